import shutil

import h5py
import numpy as np
import pytest
from pytest import approx

import labrig
from labrig.analysis.regimes.naming import REGIMES
from labrig.plots.knob_axis import KnobAxis
from labrig.plots.page import DOUBTFUL, UNFINISHED


def marks(axes, sign):
    return [point for line in axes.lines if line.get_gid() == sign for point in line.get_xydata().tolist()]


def cells(axes):
    return axes.collections[0].get_array().filled(np.nan)


@pytest.fixture(scope="module")
def hub_maps(tmp_path_factory):
    folder, axes = tmp_path_factory.mktemp("maps"), {"k3": [-0.1, -0.25], "k2": [-0.05, 0, 0.05]}
    return [
        labrig.sweep("hub", rig, duration="0.55 s", axes=axes, trials=2, out=folder / f"{rig}.h5")
        for rig in ("sim", "ideal")
    ]


def test_one_axis_gives_the_mean_with_its_spread_and_marks_doubts(draw, ring_sweep):
    figure = draw(ring_sweep.path)
    axes, rates_hz = figure.axes[0], ring_sweep["layer_rate_hz"][[2, 1, 0, 3], :, 0]
    assert axes.lines[0].get_xdata().tolist() == [-0.1, -0.05, 0, 3]
    assert axes.lines[0].get_ydata() == approx(rates_hz.mean(axis=1))
    band = axes.collections[0].get_paths()[0].vertices
    assert set(band[band[:, 0] == -0.05, 1]) == {rates_hz[1].min(), rates_hz[1].max()}
    assert [k for k, _ in marks(axes, DOUBTFUL)] == [3]
    assert "DOUBTFUL: 4 of 16 trials (unstable" in figure.get_supxlabel()


def test_two_sweeps_give_maps_on_one_scale_and_their_difference(draw, hub_maps):
    panels = np.reshape(draw(*(sweep.path for sweep in hub_maps)).axes[:9], (3, 3))
    sim, ideal = (sweep["layer_rate_hz"].mean(axis=2)[::-1] for sweep in hub_maps)
    for layer, row in enumerate(panels):
        for axes, expected in zip(row, (sim, ideal, sim - ideal), strict=True):
            assert cells(axes) == approx(expected[..., layer])
    assert len({axes.collections[0].get_clim() for axes in panels[:, :2].flat}) == 1
    assert (panels[0, 0].get_xlabel(), panels[0, 0].get_ylabel()) == ("k2", "k3")


def test_an_unfinished_point_is_blank_and_marked(draw, hub_maps, tmp_path):
    path = shutil.copy(hub_maps[0].path, tmp_path)
    with h5py.File(path, "r+") as file:
        file["done"][0, 2], file["layer_rate_hz"][0, 2] = 0, np.nan
    figure = draw(path)
    assert np.argwhere(np.isnan(cells(figure.axes[0]))).tolist() == [[1, 2]]
    assert marks(figure.axes[0], UNFINISHED) == [[0.05, -0.1]]
    assert "UNFINISHED: 2 of 12 trials" in figure.get_supxlabel()


def test_a_point_with_no_value_does_not_pass_for_one_on_a_curve(draw, ring_sweep, tmp_path):
    path = shutil.copy(ring_sweep.path, tmp_path)
    with h5py.File(path, "r+") as file:
        file["done"][1], file["layer_rate_hz"][1] = 0, np.nan
    figure = draw(path)
    (mark,) = (
        line for line in figure.axes[0].lines if line.get_gid() == UNFINISHED and not line.get_clip_on()
    )
    assert mark.get_xydata().tolist() == [[-0.05, 0]]
    assert mark.get_transform().transform([0, 0])[1] == approx(figure.axes[0].bbox.y0)
    assert "Dotted: no value" in " ".join(figure.get_supxlabel().split())


def test_sweeps_are_compared_whatever_the_order_of_their_axes_and_unlike_settings_are_named(draw, tmp_path):
    axes, options = {"k3": [-0.1, -0.25], "k2": [-0.05, 0, 0.05]}, {"duration": "0.55 s", "trials": 1}
    first = labrig.sweep("hub", axes=axes, out=tmp_path / "a.h5", **options)
    turned = dict(reversed(axes.items()))
    second = labrig.sweep("hub", axes=turned, knobs={"k1": -0.1}, out=tmp_path / "b.h5", **options)
    figure = draw(first.path, second.path, measure="R")
    assert cells(figure.axes[2]) == approx((first.R[..., 0] - second.R[..., 0].T)[::-1])
    assert "THE EXPERIMENTS DIFFER in k1." in " ".join(figure.get_supxlabel().split())


def test_a_third_axis_gives_a_map_for_each_of_its_values(draw, tmp_path):
    axes = {"a": [0.9, 1, 1.1], "s1": [0, -0.15], "s0": [-0.1, -0.01, -0.001]}
    sweep = labrig.sweep("remote-link", duration="120 tu", axes=axes, out=tmp_path / "three.h5")
    first, second, _ = draw(sweep.path, nodes="3").axes
    assert (first.get_title("left"), second.get_title("left")) == ("node 3, s1 = −0.15", "node 3, s1 = 0")
    assert cells(second) == approx(sweep.rate_hz[:, 0, :, 0, 2])


def test_a_histogram_counts_regimes_and_rates(draw, ring_sweep):
    regimes, rates = draw(ring_sweep.path, kind="histogram").axes
    expected = [100 * np.mean(ring_sweep["regime"] == name) for name in REGIMES]
    assert [bar.get_width() for bar in regimes.patches] == approx(expected)
    assert rates.patches[0].get_data().values.sum() == approx(100)


def test_a_map_of_regimes_shows_the_commonest(draw, hub_maps):
    codes = cells(draw(hub_maps[1].path, measure="regime").axes[0])
    assert REGIMES[int(codes[0, 1])] == "partly silent"  # the hub is cut off


def test_the_default_measure_suits_the_experiment(draw, tmp_path):
    pair = labrig.sweep("memristive-pair", duration="10.1 s", axes={"z0": [-2, -1]}, out=tmp_path / "pair.h5")
    assert draw(pair.path).axes[0].lines[0].get_ydata() == approx(pair.R[:, 0])
    reset = labrig.sweep("phase-reset-chain", axes={"width": [10, 36]}, trials=8, out=tmp_path / "reset.h5")
    axes = draw(reset.path).axes[0]
    assert axes.lines[0].get_ydata() == approx(reset["phase_spread"])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("width (tu)", "phase spread (cycles)")
    assert draw(reset.path, measure="phase").axes[0].lines[0].get_ydata() == approx(reset["phase_mean"])


@pytest.mark.parametrize(
    ("values", "is_log", "edges"),
    [
        ([1, 2, 3], False, [0.5, 1.5, 2.5, 3.5]),
        ([1, 4, 16], True, [0.5, 2, 8, 32]),
        ([-16, -4, -1], True, [-32, -8, -2, -0.5]),
        ([0, 1, 100], False, [-0.5, 0.5, 1.5, 2.5]),
        ([0, 1, 0], False, [-0.5, 0.5, 1.5, 2.5]),
    ],
)
def test_an_axis_finds_its_scale(values, is_log, edges):
    axis = KnobAxis("k", "", np.array(values, float))
    assert (axis.is_log, axis.edges) == (is_log, approx(edges))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"measure": "regim"}, 'Did you mean "regime"'),
        ({"kind": "map"}, "too few axes"),
        ({"kind": "raster"}, "replay a trial"),
        ({"measure": "R", "nodes": "1"}, "not a measure of single nodes"),
    ],
)
def test_a_wrong_option_is_explained(draw, ring_sweep, options, words):
    with pytest.raises(labrig.InputError, match=words):
        draw(ring_sweep.path, **options)


def test_only_like_sweeps_are_compared(draw, ring_sweep, hub_maps, hub_run):
    with pytest.raises(labrig.InputError, match="different axes"):
        draw(ring_sweep.path, hub_maps[0].path, measure="R")
    with pytest.raises(labrig.InputError, match="two recordings or two sweeps"):
        draw(ring_sweep.path, hub_run.path)
