"""Kasatkin's phase reset by one pulse."""

import numpy as np
import pytest
from pytest import approx
from reference.papers import expected
from reference.papers.phase_reset import RESET

CHAIN, GLOBAL = "phase-reset-chain", "phase-reset-global"
END_NODE = {"stimulus.0.nodes": [1]}
TIME_UNIT_S = 0.2e-3


def identical(nodes):
    return {"layer.0.size": nodes, "generator.eps": 0.02, "duration": "11200 tu", **END_NODE}


@pytest.fixture
def spreads(run):
    """Run a case of the reference, compare the period, the spreads and the phases, and return the spreads."""

    def spreads(study, case, name, changes=None, rig="ideal", tolerance=0.001):
        reference = expected(study, case)
        result = run(name, rig, changes, reference["trials"], **reference["knobs"])
        assert result("period_s") / TIME_UNIT_S == approx(reference["period"], abs=10 * tolerance)
        assert result("phase_spread") == approx(reference["spread"], rel=0.05, abs=tolerance)
        phase_errors = (result("phase_mean") - reference["phase"] + 0.5) % 1 - 0.5
        gathered = np.array(reference["spread"]) < 0.25  # Scattered phases have no mean to speak of.
        assert phase_errors[gathered] == approx(0, abs=5 * tolerance)
        return result("phase_spread")

    return spreads


@pytest.mark.parametrize(
    ("case", "name", "changes", "resets"),
    [
        ("end of a chain", CHAIN, END_NODE, False),
        ("end of a stronger chain", CHAIN, END_NODE, True),
        ("middle of a chain", CHAIN, {}, True),
        ("global", GLOBAL, {}, True),
        ("stronger global", GLOBAL, {}, True),
    ],
)
def test_one_pulse_gathers_the_phases(spreads, case, name, changes, resets):
    assert (spreads("phase_resets", case, name, changes) <= RESET) == resets


@pytest.mark.parametrize("case", ["short pulses", "long pulses"])
def test_the_amplitude_chooses_the_phase(spreads, case):
    assert (spreads("phase_resets", case, CHAIN) <= RESET).all()


@pytest.mark.parametrize("length", ["short", "long"])
@pytest.mark.parametrize(("place", "changes"), [("end", END_NODE), ("middle", {})])
def test_the_least_amplitude_that_resets(spreads, place, changes, length):
    below, above = spreads("reset_thresholds", f"{place}, {length}", CHAIN, changes)
    assert below > above


def test_the_sampled_loop_resets_the_global_ensemble(spreads):
    assert spreads("phase_resets", "in a loop", GLOBAL, rig="sim-clean", tolerance=0.005) <= RESET


@pytest.mark.parametrize("nodes", [3, 5, 10])
def test_the_threshold_grows_with_the_ensemble_only_beyond_five(spreads, nodes):
    below, above = spreads("reset_thresholds", f"ensemble of {nodes}", GLOBAL, identical(nodes))
    assert below > above


def test_a_chain_of_five_is_not_reset_from_its_end(spreads):
    assert (spreads("phase_resets", "chain of five", CHAIN, identical(5)) > RESET).all()


def test_negative_pulses_must_be_far_stronger(spreads):
    weak, strong = spreads("phase_resets", "negative pulses", CHAIN)
    assert weak > RESET >= strong
