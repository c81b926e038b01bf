"""compensate_latency = "model"."""

import numpy as np
import pytest
from support import experiment
from trust.rings import BENT, EQUATIONS_HZ, loop, mean_hz, ring, run

import labrig
from labrig.control.prepare import read_plan
from labrig.guard.cautions import cautions
from labrig.network.stability import margin

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize("k", EQUATIONS_HZ)
@pytest.mark.parametrize(("khz", "latency", "within"), [(20, 1, 0.002), (10, 1, 0.005), (50, 25, 0.003)])
def test_the_ring_has_the_equations_rate(k, khz, latency, within):
    recording = run(ring(k), loop(khz, latency_ticks=latency))
    assert mean_hz(recording) == pytest.approx(EQUATIONS_HZ[k], rel=within)
    assert recording.summary.verdict == ("long horizon" if latency == 25 else "sound")
    assert recording.summary.prediction_miss < 0.01


@pytest.mark.parametrize("khz", [20, 10])
def test_a_bent_circuit_keeps_its_own_rate_and_shows_in_the_misses(khz):
    own_hz = mean_hz(run(ring(generator={"model": "bent"}, model={"bent": BENT}), "ideal"))
    plain, predicted = (run(ring(), loop(khz, mode, model="bent")) for mode in (False, "model"))
    assert mean_hz(predicted) == pytest.approx(own_hz, rel=0.01)
    assert mean_hz(plain) != pytest.approx(own_hz, rel=0.03)
    assert predicted.summary.coupling_error < plain.summary.coupling_error / 4
    assert predicted.summary.prediction_miss > 0.01


def test_it_knows_the_calibration_and_not_the_simulators_own_values():
    built = [{"eps": 0.13}] * 5
    hidden, calibrated = (
        run(ring(), loop(top=top, generator=built)).summary.prediction_miss
        for top in ({}, {"channel": [{"measured": each} for each in built]})
    )
    assert calibrated < hidden / 5


@pytest.mark.parametrize("flaws", [{"scan_rate": "200 kHz"}, {"missed_ticks": 0.02}])
def test_a_scan_and_missed_ticks_are_allowed_for(flaws):
    assert mean_hz(run(ring(), loop(**flaws))) == pytest.approx(EQUATIONS_HZ[-0.1], rel=0.003)


@pytest.mark.parametrize("name", ["synaptic-pair", "adaptive-pair", "software-burster"])
def test_laws_with_states_and_software_neurons_are_predicted(name):
    ideal, predicted = (run(name, rig).summary for rig in ("ideal", loop(latency_ticks=2)))
    assert predicted.rate_hz == pytest.approx(ideal.rate_hz, rel=0.005)


def test_a_delay_and_a_pulse_keep_their_times():
    pulse = {"kind": "pulse", "nodes": [1], "start": 5, "width": 0.5, "amplitude": 1}
    coupling = {"topology": "ring", "k": 0.3, "delay": 2.507}
    file = experiment(
        2, "60 tu", generator={"start": {"u": -1.05, "v": -0.664}}, coupling=[coupling], stimulus=[pulse]
    )
    ideal, plain, predicted = (run(file, rig).spikes()[1] for rig in ("ideal", loop(20, False), loop()))
    assert len(ideal) > 5
    assert predicted == pytest.approx(ideal, abs=2e-5)
    assert abs(plain[0] - ideal[0]) > 5e-5


@pytest.mark.usefixtures("batched")
def test_a_sweep_gives_what_its_runs_give():
    file, rig = ring("k", params={"k": -0.1}), loop(scan_rate="200 kHz")
    sweep = labrig.sweep(file, rig, axes={"k": [*EQUATIONS_HZ]}, workers=1)
    assert sweep.rate_hz.mean(axis=(1, 2)) == pytest.approx([*EQUATIONS_HZ.values()], rel=0.002)
    alone = run(sweep.path, None, point=2, trial=1).summary
    assert alone.coupling_error == pytest.approx(sweep["coupling_error"][1, 0], rel=1e-4)


def test_an_estimate_that_diverges_never_reaches_an_output():
    runaway = {"equations": "u' = -exp(5*u^2) + K", "start": {"u": -1.0}}
    file = ring(generator={"model": "runaway", "start": {"u": -1.0}}, model={"runaway": runaway})
    recording = run(file, loop(model="bent"))
    u, K = recording.u.astype(float), recording.K
    on_samples = -0.1 * (np.roll(u, 1, axis=1) + np.roll(u, -1, axis=1) - 2 * u)
    np.testing.assert_allclose(K, on_samples, atol=1e-6)
    assert "prediction lost" in recording.summary.verdict


def test_a_gain_that_the_plain_loop_cannot_carry_is_carried():
    file = experiment(
        2, "200 tu", settle=50, generator={"a": [0.5, 0.7]}, coupling=[{"topology": "ring", "k": 5}]
    )
    assert margin(read_plan(file, loop(20, False))) < 0.25 < 10 < margin(read_plan(file, loop()))
    summary = run(file, loop()).summary
    assert (summary.verdict, summary.regime) == ("sound", "synchrony")


@pytest.mark.parametrize("compensated", [False, True])
def test_repelling_links_are_not_called_unstable_where_they_do_not_oscillate(compensated):
    file, rig = ring(-1.5), loop(50, compensated, top={"output_limit_v": 100}, range_v=100)
    assert "stab" not in " ".join(cautions(read_plan(file, rig)))
    assert run(file, rig).summary.trouble_ticks["oscillating"] == 0


def test_a_misspelt_mode_is_refused_with_the_choices():
    with pytest.raises(labrig.InputError, match=r'compensate_latency: write false, true, or "model"'):
        read_plan("ring5", loop(compensated="modell"))


def test_a_simulated_generator_that_was_set_anew_keeps_its_measured_mismatch():
    rig = loop(top={"channel": [{"measured": {"model": "fhn", "eps": 0.11, "a": 1.04}}] * 2})
    believed = read_plan(experiment(generator={"a": [1.05, 0.8]}), rig).believed
    assert (believed["a"][:, 0].tolist(), believed["eps"][:, 0].tolist()) == (
        [1.04, pytest.approx(0.8 * 1.04 / 1.05)],
        [0.11, 0.11],
    )
