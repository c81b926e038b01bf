"""The census of attractors, through sweeps, tables, figures and the scope's map."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
import reference
from plots.test_appearance import assert_legible
from support import experiment

import labrig
from labrig.cli.show import show_sweep
from labrig.config.plan import Plan
from labrig.config.sources import read_experiment, read_rig
from labrig.errors import InputError
from labrig.gui.pages.sweep_map import Points
from labrig.plots.page import MIXED
from labrig.sweeps.attractors.symmetry import symmetry_classes
from labrig.sweeps.points import CODES, SPIKE_TIMES, Finished

pytestmark = pytest.mark.usefixtures("folder")

STARTS = [-1.8, -1.05, 1.5]
# With delayed coupling, a pair either rests or hands one spike back and forth.
PAIR = {
    "duration": "80 tu",
    "settle": "30 tu",
    "params": {"u1": 0.0, "u2": 0.0},
    "generator": {"eps": 0.1, "a": 1.05, "start": {"u": ["u1", "u2"], "v": -0.66}},
    "coupling": [{"topology": "chain", "k": 0.3, "delay": 2.0}],
}


@pytest.fixture(scope="module")
def rings(tmp_path_factory):
    path = tmp_path_factory.mktemp("census") / "rings.h5"
    return labrig.sweep("ring-census", "sim-clean", axes={"k": [-0.02, -0.05, -0.051]}, trials=160, out=path)


def test_the_basins_of_a_bistable_pair_are_those_of_the_reference():
    u = np.stack(np.meshgrid(STARTS, STARTS, indexing="ij"), axis=-1).reshape(-1, 2)
    course = reference.integrate(
        reference.fhn(eps=0.1, a=1.05),
        lambda u, past, **_: {"K": 0.3 * (past("u", 2.0)[..., ::-1] - u)},
        {"u": u, "v": np.full(u.shape, -0.66)},
        60,
        settle=30,
        longest_delay=2,
    )
    rates_hz = 1000 * reference.rates(course)[:, 0]
    sweep = labrig.sweep(experiment(**PAIR), "ideal", axes={"u1": STARTS, "u2": STARTS})
    assert sweep["attractor"].ravel().tolist() == np.where(rates_hz > 0, 1, 2).tolist()
    assert 1 / np.diff(sweep.spikes(2, 1)[0]) == pytest.approx(rates_hz[1], rel=2e-3)
    assert sweep.spikes(2, 1)[0].min() > 0.03 and not len(sweep.spikes(1, 1)[0])
    figure = labrig.plot(sweep, kind="attractors", width_mm=85)
    assert "basins of attraction" in figure.caption.footer
    assert_legible(figure)


def test_the_ring_has_its_three_states_at_both_couplings(rings):
    numbers, rates_hz = rings["attractor"], rings["layer_rate_hz"][..., 0]
    assert len({*numbers[0]}) == 1 and numbers[0, 0] not in [0, *numbers[1:].flat]
    for expected_hz in (120, 132, 148):
        is_near = abs(rates_hz / expected_hz - 1) < 0.025
        number = np.bincount(numbers[1][is_near[1]]).argmax()
        assert number > 0 and np.mean(numbers[1][is_near[1]] == number) > 0.9
        assert is_near[numbers == number].all() and number in numbers[2]


def test_no_table_gives_a_rate_that_no_trial_had(rings, capsys):
    show_sweep(rings)
    rows = [
        line.split(")")[1].split() for line in capsys.readouterr().out.splitlines() if line[:6] == "-0.05 "
    ]
    rates_hz = rings["layer_rate_hz"][1, :, 0]
    assert len(rows) >= 3 and all(abs(rates_hz - float(row[0])).min() < 0.5 for row in rows)
    rings.export_csv("rings.csv")
    with Path("rings.csv").open(encoding="utf-8-sig") as file:
        assert [int(row["attractor"]) for row in csv.DictReader(file)] == rings["attractor"].ravel().tolist()


def test_the_scope_shows_the_commonest_state_of_a_file_and_of_a_running_sweep(rings):
    live, members = Points(rings.plan, 0), np.arange(rings.done.size)
    times_s = np.full((len(members), 5, 64), np.nan)
    for member in members:
        for node, each in enumerate(rings.spikes(member // 160 + 1, member % 160 + 1)):
            times_s[member, node, 64 - len(each) :] = each
    values = {name: rings[name].ravel() for name in ("regime", "verdict")}
    values |= {CODES: rings.doubt_codes.ravel(), SPIKE_TIMES: times_s}
    live.add(Finished(members, values | {"layer_rate_hz": rings["layer_rate_hz"].reshape(-1, 1)}))
    for points in (live, Points.of(rings)):
        assert points.mean(next(iter(points.measures)))[1] == pytest.approx(120, abs=1)


def test_a_figure_marks_a_mean_over_different_states(rings):
    figure = labrig.plot(rings)
    [marks] = figure.findobj(lambda artist: artist.get_gid() == MIXED)
    assert marks.get_xdata().tolist() == [-0.051, -0.05] and MIXED in figure.caption.footer


@pytest.mark.parametrize("width_mm", [85, None])
def test_the_figure_draws_the_shares_along_an_axis(rings, width_mm):
    figure = labrig.plot(rings, kind="attractors", width_mm=width_mm)
    commonest = figure.axes[0].lines[0].get_ydata()
    assert np.nan_to_num(commonest[::-1]) == pytest.approx(100 * (rings["attractor"] == 1).mean(axis=1))
    assert_legible(figure)


def test_a_chaotic_oscillator_has_no_crowd_of_states():
    lorenz = "u' = 10*(v - u)\nv' = u*(28 - w) - v\nw' = u*v - 8*w/3"
    text = experiment(
        nodes=1,
        duration="200 tu",
        model={"lorenz": {"equations": lorenz, "start": {"u": 1.0, "v": 1.0, "w": 20.0}}},
        generator={"model": "lorenz", "start": {"u": {"min": 1.0, "max": 5.0}}},
        measure={"threshold": 10.0, "rearm": 7.0},
    )
    sweep = labrig.sweep(text, "ideal", trials=12)
    assert sweep["spikes"].min() > 50 and not sweep["attractor"].any()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"generator": {"a": {"mean": 1.05, "sd": 0.01}}}, [[0, 1, 2, 3]]),
        ({"generator": {"a": [0.9, 1.05, 1.05, 1.05]}}, [[0], [1, 3], [2]]),
        ({"stimulus": [{"kind": "sine", "nodes": [2], "amplitude": 0.1, "omega": 1}]}, [[0, 2], [1], [3]]),
        ({"coupling": [{"topology": "chain", "k": 0.1}]}, [[0, 3], [1, 2]]),
    ],
)
def test_the_symmetry_is_that_of_the_experiment_as_written(keys, expected):
    text = experiment(4, **{"coupling": [{"topology": "ring", "k": 0.1}], **keys})
    plan = Plan(read_experiment(text), read_rig("ideal"))
    assert sorted(each.tolist() for each in symmetry_classes(plan).nodes) == expected


def test_an_old_sweep_resumes_and_says_why_it_has_no_attractors():
    [stored, *_] = sorted((Path(__file__).parents[2] / "fixtures").rglob("sweep-v1.h5"))
    sweep = labrig.sweep(shutil.copy(stored, "old.h5"), resume=True)
    assert sweep.done.all() and "attractor" not in sweep.measures
    with pytest.raises(InputError, match="too old to hold spike times"):
        labrig.plot(sweep, kind="attractors")
