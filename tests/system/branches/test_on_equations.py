"""Branches of the equations, against formulas, SciPy and published values; and their files and figures."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray
from plots.test_appearance import assert_legible
from scipy.integrate import solve_ivp
from support import experiment, in_process

import labrig
from labrig.continuation.findings import Axis
from labrig.control.branch_run import BranchRun
from labrig.control.prepare import read_plan
from labrig.watcher import Watcher

pytestmark = pytest.mark.usefixtures("folder")


def found(branch):
    return [(each["kind"], each["knob"]) for each in branch.bifurcations]


def typed(equations, start, value, **keys):
    model = {"own": {"equations": equations, "start": start, **keys}}
    return experiment(1, "500 tu", params={"p": value}, model=model, generator={"model": "own"})


def test_a_twin_that_is_not_the_experiments_network_is_warned_of(pair):
    Path("twin.toml").write_text('backend = "ideal"\n' + "[[sim.generator]]\na = 1.06\nleak = 0.01\n" * 2)
    branch = labrig.follow(pair, "twin.toml", axis={"k": (0, 0.03)})
    assert any("not the experiment's" in each for each in branch.warnings)


def test_a_pair_goes_round_its_fold_from_the_command_line(pair, monkeypatch, capsys):
    arguments = ("follow", pair, "--axis", "k=0:0.03", "--rig", "ideal", "--out", "b.h5", "--json")
    printed = json.loads(in_process(monkeypatch, capsys, *arguments).stdout)
    [fold], points = printed["bifurcations"], printed["points"]
    assert (fold["kind"], fold["knob"]) == ("fold", pytest.approx(0.0109951, abs=1e-7))
    assert [each["stable"] for each in points] == [at >= fold["after_point"] for at in range(len(points))]
    for point, period_s, multiplier in ((points[0], 3.48371e-3, 1.820), (points[-1], 3.49692e-3, 0.454)):
        assert (point["knob"], point["control_rms"]) == (0.03, 0)
        assert point["period_s"] == pytest.approx(period_s, abs=1e-8)
        assert point["multiplier"] == pytest.approx(multiplier, abs=1e-3)

    branch = labrig.load("b.h5")
    assert branch.as_dict() == printed
    with xarray.open_dataset("b.h5", engine="h5netcdf") as stored:
        assert stored.sortby("point")["knob"].values.tolist() == branch["knob"].tolist()
    assert "FOLD" in in_process(monkeypatch, capsys, "analyze", "b.h5", "--csv", "b.csv").stdout
    assert len(Path("b.csv").read_text().splitlines()) == 1 + len(points)
    assert in_process(monkeypatch, capsys, "plot", "b.h5", "b.h5", "--with-data").returncode == 0
    assert_legible(figure := labrig.plot(branch, width_mm=85))
    lines = figure.axes[0].lines
    drawn = {line.get_linestyle(): line.get_xdata() for line in lines}
    assert drawn["--"][-1] == drawn["-"][0] == drawn["None"][0] == fold["knob"]


def test_the_rest_of_a_ring_has_two_double_hopf_points():
    branch = labrig.follow("ring5", "ideal", axis={"k": (0, -0.1)}, knobs={"k": -0.01})
    exact = (1 - 1.05**2) / (2 - 2 * np.cos(2 * np.pi * np.array([2, 1]) / 5))
    assert found(branch) == [("hopf", pytest.approx(each, abs=1e-9)) for each in exact]
    assert [each["multiplicity"] for each in branch.bifurcations] == [2, 2]
    assert (branch["stable"] == (branch["knob"] > exact[0])).all()
    assert branch.points[0]["period_s"] is branch.points[0]["multiplier"] is None


@pytest.mark.parametrize(
    ("equation", "start", "expected"),
    [
        ("u' = p + u - u^3", -1.5, [("fold", 2 / 27**0.5), ("fold", -2 / 27**0.5)]),
        ("u' = (p + 0.21)*u - u^3", 0.1, [("branch point", -0.21)]),
    ],
)
def test_folds_and_branch_points_of_rest_states(equation, start, expected):
    branch = labrig.follow(typed(equation, {"u": start}, -0.9), "ideal", axis={"p": (-1, 1)})
    assert found(branch) == [(kind, pytest.approx(knob, abs=1e-6)) for kind, knob in expected]


def test_a_closed_branch_is_gone_round_once():
    branch = labrig.follow(typed("u' = 1 - p^2 - u^2", {"u": 1}, 0.3), "ideal", axis={"p": (-2, 2)})
    assert found(branch) == [("fold", pytest.approx(1)), ("fold", pytest.approx(-1))]
    assert all("closed loop" in each for each in branch.ends)


def test_an_orbit_is_followed_through_its_canards_to_the_hopf_point():
    branch = labrig.follow(
        experiment(1, params={"a": 0.97}, generator={"a": "a"}), "ideal", axis={"a": (0.97, 1.1)}
    )
    assert found(branch) == [("hopf", pytest.approx(1, abs=1e-7))]
    assert branch.bifurcations[0]["period_s"] == pytest.approx(2e-3 * np.pi * 0.1**0.5)
    assert branch["u_max"][0] > 1.5 > -0.98 > branch["u_max"][-1]


def test_a_torus_point_and_a_conserved_sum():
    # The cycle r = 1 drives an oscillator that grows at the rate p. The sum of c and d never changes.
    equations = """
    u' = u*(1 - u^2 - v^2) - v
    v' = v*(1 - u^2 - v^2) + u
    x' = (p + c + d)*x - 0.3*y + u
    y' = (p + c + d)*y + 0.3*x
    c' = d - c + u
    d' = c - d - u
    """
    start = {"u": 1, "v": 0, "x": 0, "y": 0, "c": 0.1, "d": 0.03}
    branch = labrig.follow(typed(equations, start, -0.3), "ideal", axis={"p": (-0.3, 0)})
    assert found(branch) == [("torus", pytest.approx(-0.13, abs=1e-6))]
    assert branch["multiplier"] == pytest.approx(np.exp(2 * np.pi * (branch["knob"] + 0.13)), rel=1e-5)


def test_a_period_doubling_is_met_from_both_of_its_branches():
    file = typed("u' = -v - z\nv' = u + 0.2*v\nz' = 0.2 + z*(u - p)", {"u": 1, "v": 1, "z": 0}, 2.5, period=6)
    single = labrig.follow(file, "ideal", axis={"p": (2.5, 3.5)})
    double = labrig.follow(file, "ideal", axis={"p": (2.5, 3.5)}, knobs={"p": 3.5})
    assert found(single) == [("period doubling", pytest.approx(2.83245, abs=1e-5))]  # Rössler's first
    assert found(double) == [("branch point", pytest.approx(2.83245, abs=1e-5))]

    def slopes(t, x):
        return [-x[1] - x[2], x[0] + 0.2 * x[1], 0.2 + x[2] * (x[0] - 3.5)]

    zeros = solve_ivp(slopes, (0, 300), [1, 1, 0], "DOP853", events=lambda t, x: x[0], rtol=1e-9).t_events[0]
    assert double["period_s"][-1] == pytest.approx(1e-3 * (zeros[-1] - zeros[-5]), rel=1e-5)


def test_a_forced_orbit_ends_where_the_locking_does(forced):
    branch = labrig.follow(forced, "ideal", axis={"w": (1.9, 2.0)})
    assert found(branch) == [("fold", pytest.approx(1.958, abs=5e-4))]
    assert branch["period_s"] == pytest.approx(2e-3 * np.pi / branch["knob"])


def test_a_stop_keeps_the_points_and_a_damaged_file_is_refused(pair):
    running = BranchRun(read_plan(pair, "ideal"), Axis("k", 0, 0.04))
    branch = running.run(Watcher(progress=lambda *_: len(running.points) == 3 and running.request_stop()))
    assert (branch.status, len(branch.points), branch.ends) == ("stopped", 3, [None, None])
    content = bytearray(branch.path.read_bytes())
    content[len(content) // 2] ^= 1
    branch.path.write_bytes(content)
    with pytest.raises(labrig.InputError, match="damaged"):
        labrig.load(branch.path)


def test_motion_that_is_not_periodic_gives_no_branch_and_no_file(pair):
    with pytest.raises(labrig.RunError, match="settled neither"):
        labrig.follow(pair, "ideal", axis={"k": (0, 0.04)}, knobs={"k": 0.003}, out="none.h5")
    assert not Path("none.h5").exists()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["ring5", "--axis", "k=0"], "two ends"),
        (["ring5", "--axis", "k=0:0"], "ends are the same"),
        (["ring5", "--axis", "k=0:nan"], "--axis: k"),
        (["ring5", "--axis", "k=0:1:5"], "chooses its own points"),
        (["ring5", "--axis", "q=0:1"], "--axis: q"),
        (["hub"], "follows one knob"),
        (["delayed-ring", "--axis", "a=1:1.1"], "a delay makes"),
        (["ring5", "--out", "b.csv"], "records in HDF5"),
    ],
)
def test_refusals(arguments, reason, monkeypatch, capsys):
    result = in_process(monkeypatch, capsys, "follow", *arguments, "--rig", "ideal")
    assert (result.returncode, reason in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize(
    ("formula", "reason"), [("0.01*t", "not periodic"), ("sin(t) + sin(pi*t)", "no common")]
)
def test_forcing_with_no_period_is_refused(formula, reason):
    file = experiment(
        1, params={"a": 1}, generator={"a": "a"}, stimulus=[{"kind": "formula", "formula": formula}]
    )
    with pytest.raises(labrig.InputError, match=reason):
        labrig.follow(file, "ideal", axis={"a": (1, 2)})
