"""Kasatkin's phase reset by one pulse. Expected values are from an independent integration."""

import pytest
from pytest import approx

PERIOD_TU = 51.165
RESET = 0.03  # the largest spread, in cycles, that counts as one
END_NODE = {"stimulus.0.nodes": [1]}
LONG, SHORT = 0.7 * PERIOD_TU, 0.5 * PERIOD_TU


def off_by(phase, expected):
    return (phase - expected + 0.5) % 1 - 0.5


@pytest.mark.parametrize(
    ("name", "changes", "d", "spread", "phase"),
    [
        ("phase-reset-chain", END_NODE, 0.1, (0.203, 0.01), (0.98, 0.02)),
        ("phase-reset-chain", END_NODE, 0.2, (0.0289, 0.001), (0.476, 0.005)),
        ("phase-reset-chain", {}, 0.1, (0.0258, 0.001), (0.986, 0.005)),
        ("phase-reset-global", {}, 0.1, (0.0258, 0.001), (0.986, 0.005)),
        ("phase-reset-global", {}, 0.2, (0.0154, 0.001), (0.543, 0.005)),
    ],
)
def test_one_pulse_gathers_the_phases(run, name, changes, d, spread, phase):
    result = run(name, changes=changes, trials=48, d=d, width=LONG)
    assert result("period_s") / 0.2e-3 == approx(PERIOD_TU, abs=0.01)
    assert result("phase_spread") == approx(spread[0], abs=spread[1])
    assert off_by(result("phase_mean"), phase[0]) == approx(0, abs=phase[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("width", "phases"),
    [(SHORT, {4: 0.882, 5: 0.171, 6: 0.451, 7: 0.719, 8: 0.978}), (LONG, {4: 0.388, 5: 0.766, 6: 0.125})],
)
def test_the_amplitude_chooses_the_phase(run, width, phases):
    result = run("phase-reset-chain", trials=8, width=width, amplitude=[*phases])
    assert off_by(result("phase_mean"), [*phases.values()]) == approx(0, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "d", "width", "threshold"),
    [(END_NODE, 0.2, SHORT, 4.3), (END_NODE, 0.2, LONG, 3.0), ({}, 0.1, SHORT, 3.5), ({}, 0.1, LONG, 2.6)],
)
def test_the_least_amplitude_that_resets(run, changes, d, width, threshold):
    amplitudes = [threshold - 0.25, threshold + 0.25]
    below, above = run("phase-reset-chain", "ideal", changes, 24, d=d, width=width, amplitude=amplitudes)(
        "phase_spread"
    )
    assert below > RESET >= above


def test_the_sampled_loop_resets_the_global_ensemble(run):
    result = run("phase-reset-global", "sim-clean", trials=30, width=LONG)
    assert result("phase_spread") <= 0.025
    assert result("phase_mean") == approx(0.54, abs=0.04)


def identical(nodes):
    return {"layer.0.size": nodes, "generator.eps": 0.02, "duration": "11200 tu", **END_NODE}


@pytest.mark.slow
@pytest.mark.parametrize(("nodes", "threshold"), [(3, 2.6), (5, 2.4), (10, 4.6)])
def test_the_threshold_grows_with_the_ensemble_only_beyond_five(run, nodes, threshold):
    amplitudes = [0.9 * threshold, 1.1 * threshold]
    result = run("phase-reset-global", "ideal", identical(nodes), 24, d=0.1, amplitude=amplitudes)
    below, above = result("phase_spread")
    assert below > RESET >= above


@pytest.mark.slow
def test_a_chain_of_five_is_not_reset_from_its_end(run):
    result = run("phase-reset-chain", "ideal", identical(5), 24, amplitude=[10, 60])
    assert (result("phase_spread") > 0.3).all()


def test_negative_pulses_must_be_far_stronger(run):
    spreads = run("phase-reset-chain", trials=16, amplitude=[-3, -11])("phase_spread")
    assert spreads[0] > RESET >= spreads[1]
