import tracemalloc

import numpy as np
import pytest
from pytest import approx

import labrig
from labrig.analysis.plot_series import running_rate
from labrig.plots import view


def write_csv(path, time_s, *columns):
    header = ",".join(["time (s)", *(f"probe {number} (V)" for number in range(len(columns)))])
    np.savetxt(path, np.column_stack([time_s, *columns]), "%.9g", ",", header=header, comments="")
    return path


def test_traces_are_the_samples_with_a_panel_a_layer(draw, hub_run):
    figure = draw(hub_run.path, kind="traces", start="600tu", stop="0.61 s")
    assert [axes.get_title("left") for axes in figure.axes] == ["ring1", "hub", "ring2"]
    rows, line = hub_run.rows_between(0.6, 0.61), figure.axes[1].lines[0]
    assert figure.axes[-1].get_xlabel() == "time (ms)"
    assert line.get_xdata()[::2] == approx(1e3 * hub_run.time[rows])
    assert np.array_equal(line.get_ydata()[::2], hub_run.u[rows, 5])
    assert figure.get_supxlabel() == "SIMULATED."


def test_a_thinned_trace_keeps_its_peaks(draw, hub_run):
    drawn = draw(hub_run.path, kind="traces", start="0", nodes="hub").axes[0].lines[0].get_ydata()
    assert len(drawn) < hub_run.samples / 5
    assert (drawn.min(), drawn.max()) == (hub_run.u[:, 5].min(), hub_run.u[:, 5].max())


def test_the_raster_has_each_spike_of_the_nodes_in_the_order_given(draw, hub_run):
    axes = draw(hub_run.path, kind="raster", start="0.5s", nodes="hub, 1-2").axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["6", "1", "2"]
    for row, node in zip(axes.collections, (5, 0, 1), strict=True):
        assert row.get_positions() == approx(1e3 * hub_run.spikes(0.5)[node])


def test_the_running_rate_is_the_same_however_the_spikes_are_read(draw, hub_run, monkeypatch):
    whole = draw(hub_run.path, kind="rate", nodes="3").axes[0].lines[0].get_ydata()
    monkeypatch.setattr(view, "_SPIKES_AT_ONCE", 100)
    in_pieces = draw(hub_run.path, kind="rate", nodes="3").axes[0].lines[0].get_ydata()
    assert whole == approx(in_pieces, rel=1e-12)
    assert whole[::2] == approx(running_rate(hub_run.spikes()[2], hub_run.gaps())[1])


def test_the_portrait_is_one_node_against_another(draw, hub_run):
    axes = draw(hub_run.path, kind="portrait", nodes="2,9", start="0.65s").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("u2 (model units)", "u9 (model units)")
    assert np.array_equal(axes.lines[0].get_xydata(), hub_run.u[hub_run.rows_between(0.65)][:, [1, 8]])


def test_a_break_in_the_samples_stays_blank(draw, tmp_path):
    time_s = np.r_[0:1000, 2000:3000] * 1e-3
    path = write_csv(tmp_path / "broken.csv", time_s, np.cos(time_s), -time_s, 0 * time_s)
    traces, spacetime = draw(path).axes
    assert np.isnan(traces.lines[0].get_ydata()).any()
    image, at_s = spacetime.images[0].get_array(), np.linspace(0, 3, view.BINS)
    assert image.mask[:, (at_s > 1.01) & (at_s < 1.99)].all()
    for kept in (at_s < 0.99, at_s > 2.01):
        assert image[1, kept].filled(np.nan) == approx(-at_s[kept], abs=0.005)


def test_a_long_run_is_drawn_in_the_memory_of_a_short_one(tmp_path):
    recording = labrig.run(
        "ring5", "sim-clean", knobs={"k": -0.1}, duration="30 s", fast=True, out=tmp_path / "l"
    )
    whole = view.View(recording, [0, 1], *recording.span_s)
    whole.envelope()  # loads the compiled code
    tracemalloc.start()
    parts = whole.envelope(), whole.samples([0, 1]), whole.running_rates()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < recording.samples * 5 * 4 / 4
    assert np.nanmedian(parts[2]) == approx(161.5, abs=0.5)


def test_too_many_spikes_are_drawn_as_a_rate(draw, tmp_path):
    time_s = np.arange(20_000) * 1e-3
    path = write_csv(tmp_path / "dense.csv", time_s, 2 * np.sin(2 * np.pi * 50 * time_s + 1))
    assert draw(path, kind="raster", start="0").axes[0].images[0].get_array().data == approx(50, rel=0.03)


def test_a_doubtful_run_says_so(draw, tmp_path):
    recording = labrig.run("ring5", knobs={"k": 3}, duration="0.6 s", fast=True, out=tmp_path / "unstable.h5")
    assert draw(recording.path).get_supxlabel().startswith("DOUBTFUL: unstable")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "rastr"}, 'Did you mean "raster"'),
        ({"nodes": "12"}, "range within 1-11"),
        ({"nodes": "rng1"}, 'Did you mean "ring1"'),
        ({"start": "0.5"}, "needs a number and a unit"),
        ({"start": "2 s"}, "runs from 0 to 0.69998 s"),
        ({"start": "0.5 s", "stop": "0.4 s"}, "fewer than two samples"),
        ({"kind": "portrait", "nodes": "1"}, "needs from 2 to 7"),
        ({"measure": "R"}, "it is for sweeps"),
    ],
)
def test_a_wrong_option_is_explained(draw, hub_run, options, words):
    with pytest.raises(labrig.InputError, match=words):
        draw(hub_run.path, **options)
