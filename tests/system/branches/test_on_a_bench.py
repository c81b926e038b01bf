"""Control-based continuation on simulated benches and on the stand-in for NI's cards."""

import sys
from pathlib import Path

import numpy as np
import pytest
from hardware.conftest import bench, standin_library  # noqa: F401
from support import experiment, interrupt, launch, sim, toml, until

import labrig
from labrig.continuation.findings import Axis
from labrig.control.branch_run import BranchRun
from labrig.control.prepare import read_plan
from labrig.watcher import Watcher

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("folder")]

PREDICTING = {"rate": "20 kHz", "compensate_latency": "model"}
NOISE = {"adc_noise_v": 0.0005, "circuit_noise": 0.001}
NEAR_THE_FOLD = {"axis": {"k": (0, 0.016)}, "knobs": {"k": 0.016}}
BENT = {
    "equations": "eps*u' = u - u^3/3 - 0.004*u^5 - v + K\nv' = u + a + S",
    "defaults": {"eps": 0.1, "a": 1.05},
    "start": {"u": -1.05, "v": -0.62},
}


def assert_alike(measured, exact):
    """Compare each measured point with the point of the equations that has the most similar waveform."""
    [fold], [exact_fold] = measured.bifurcations, exact.bifurcations
    assert (measured.status, fold["kind"]) == ("completed", "fold")
    assert fold["knob"] == pytest.approx(exact_fold["knob"], rel=0.05)
    assert measured["knob"][[0, -1]].tolist() == exact["knob"][[0, -1]].tolist()
    assert measured["stable"][[0, -1]].tolist() == [False, True]
    assert measured["control_rms"].max() < 0.01 * np.sqrt(np.mean(measured["u"] ** 2))

    def differences(branch):
        return np.std(branch["u"][..., 0] - branch["u"][..., -1], axis=1) + branch["u"].std(axis=(1, 2))

    nearest = abs(differences(measured)[:, None] - differences(exact)).argmin(axis=1)
    assert measured["period_s"] == pytest.approx(exact["period_s"][nearest], rel=1e-3)
    assert measured["multiplier"] == pytest.approx(exact["multiplier"][nearest], abs=0.15)


def test_the_branch_is_the_benchs_and_not_the_twins_even_with_stalls(pair):
    """The twin has neither the bench's curve nor its detuning, and the bench stalls."""
    built = [{"a": 0.7}, {"a": 0.77}]
    stalls = {"every": "0.4 s", "length": "0.7 ms"}
    rig = sim(PREDICTING | {"model": {"bent": BENT}}, model="bent", generator=built, stalls=stalls, **NOISE)
    truth = experiment(
        2,
        params={"k": 0.02},
        model={"bent": BENT},
        generator={"model": "bent", "a": [0.7, 0.77]},
        coupling=[{"topology": "ring", "k": "k"}],
    )
    options = {"axis": {"k": (0, 0.02)}, "knobs": {"k": 0.02}}
    measured, exact = labrig.follow(pair, rig, **options), labrig.follow(truth, "ideal", **options)
    assert exact.bifurcations[0]["knob"] > 1.2 * 0.010995
    assert measured.as_dict()["repeats"] > 0
    assert_alike(measured, exact)


def test_on_cards_it_goes_round_the_fold_and_leaves_the_outputs_safe(pair, bench):  # noqa: F811
    bench.wire(2, a=[0.7, 0.75])
    measured = labrig.follow(pair, bench.rig(**PREDICTING), **NEAR_THE_FOLD)
    assert (measured.simulated, bench.outputs_v()) == (False, [0.0, 0.0])
    assert_alike(measured, labrig.follow(pair, "ideal", **NEAR_THE_FOLD))


def has_points(path):
    try:
        return len(labrig.load(path).points) > 1
    except labrig.LabrigError:
        return False


@pytest.mark.parametrize("status", ["stopped", "interrupted"])
def test_ctrl_c_and_a_kill_keep_the_points_and_leave_the_outputs_safe(pair, bench, status):  # noqa: F811
    bench.wire(2, a=[0.7, 0.75])
    with launch(
        "follow", pair, "--axis", "k=0:0.04", "--rig", bench.rig(rate="20 kHz"), "--out", "b.h5"
    ) as process:
        until(lambda: has_points("b.h5"))
        interrupt(process) if status == "stopped" else process.kill()
        process.communicate()
    until(lambda: bench.outputs_v() == [0.0, 0.0])
    assert (labrig.load("b.h5").status, has_points("b.h5")) == (status, True)


def test_a_forced_orbit_is_held_beyond_its_fold(forced):
    measured = labrig.follow(forced, sim(PREDICTING, **NOISE), axis={"w": (1.9, 2.0)})
    [fold] = measured.bifurcations
    assert (fold["kind"], fold["knob"]) == ("fold", pytest.approx(1.958, abs=0.005))
    assert measured["stable"][[0, -1]].tolist() == [True, False]


def test_it_stops_where_the_output_limit_is_reached_and_says_so(pair):
    rig = sim(PREDICTING | {"output_limit_v": 0.06}, **NOISE)
    measured = labrig.follow(pair, rig, axis={"k": (0.015, 0.04)}, knobs={"k": 0.015})
    assert "output limit" in measured.ends[1]
    assert measured.ends[1] in measured.warnings
    coupling = measured["knob"] * abs(np.diff(measured["u"])).max(axis=(1, 2))
    assert 0.055 < coupling.max() < 0.063  # The loop gives the mean over a tick.


def test_a_bench_with_no_orbit_to_hold_gives_no_point(pair):
    with pytest.raises(labrig.RunError, match="has not settled"):
        labrig.follow("ring5", sim(PREDICTING, **NOISE), axis={"k": (0, -0.01)}, out="none.h5")
    cut = sim(PREDICTING, generator=[{"a": a, "ao_volts_per_unit": 0} for a in (0.7, 0.75)])
    with pytest.raises(labrig.RunError, match=r"could not be held|has not settled"):
        labrig.follow(pair, cut, axis={"k": (0, 0.04)}, out="none.h5")
    assert not Path("none.h5").exists()


def test_on_circuits_the_period_is_that_of_the_circuits(pair):
    if sys.platform != "linux":
        pytest.skip("On Windows the test command does not install ngspice.")
    circuits = {"netlist": "multipliers", "parameters": {"a": [0.7, 0.75]}}
    rig = toml(backend="spice", time_unit="1 ms", **PREDICTING, spice=circuits)
    running = BranchRun(read_plan(pair, rig), Axis("k", 0, 0.04))
    [point] = running.run(Watcher(progress=lambda *_: running.request_stop())).points
    free = labrig.run(pair, rig, duration="0.25 s", fast=True).summary.rate_hz[0]
    assert point["period_s"] == pytest.approx(1 / free, rel=3e-4)
    assert point["period_s"] != pytest.approx(3.49692e-3, rel=2e-3)  # This is the twin's.


def test_a_period_doubling_of_a_typed_model_is_found_by_letting_go():
    equations = "u' = -v - z + K\nv' = u + 0.2*v\nz' = 0.2 + z*(u - c)"
    model = {"rossler": {"equations": equations, "start": {"u": 1, "v": 1, "z": 0}, "period": 6}}
    file = experiment(1, params={"c": 2.5}, model=model, generator={"model": "rossler"})
    measured = labrig.follow(file, sim({"rate": "20 kHz"}, adc_noise_v=0.0005), axis={"c": (2.5, 3.2)})
    [doubling] = measured.bifurcations
    assert (doubling["kind"], doubling["knob"]) == ("period doubling", pytest.approx(2.83245, rel=0.02))
