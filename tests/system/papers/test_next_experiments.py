"""The six ready experiments that need equations. Rates are spikes per time unit."""

import numpy as np
import pytest
from equations.inline import TICK_TU, frames_of
from pytest import approx
from reference.papers import expected

import labrig


@pytest.mark.parametrize("name", ["one-way-ring", "synaptic-pair", "adaptive-pair"])
def test_rates_lags_and_synchrony(run, name):
    result, reference = run(name), expected(name.replace("-", "_"))
    assert result.rates()[0] == approx(reference["rate"], rel=0.001)
    assert (result("lag") - reference["lag"] + 0.5) % 1 == approx(0.5, abs=0.005)
    assert result("R") == approx(reference["R"], abs=0.005)


@pytest.mark.parametrize("case", range(3))
def test_delayed_feedback_of_the_mean_field(run, case):
    reference = {name: values[case] for name, values in expected("mean_field").items()}
    result = run("mean-field", k=reference["k"], tau=reference["tau"])
    if reference["R"] > 0.5:  # Out of synchrony the nodes are chaotic, and their single rates do not repeat.
        assert result.rates()[0] == approx(reference["rate"], rel=0.003)
    assert result("R") == approx(reference["R"], abs=0.005)


def test_the_chimera(folder):
    """It is chaotic, so its rates hold only to 1 %, and the size of its coherent part to a few nodes."""
    summary, reference = labrig.run("chimera", "ideal").summary, expected("chimera")
    rates, reference_rates = np.array(summary.rate_hz) / 1000, np.array(reference["rate"])
    assert [rates.min(), rates.max()] == approx([reference_rates.min(), reference_rates.max()], rel=0.01)
    coherent, reference_coherent = ((each < 1.003 * each.min()).sum() for each in (rates, reference_rates))
    assert coherent == approx(reference_coherent, abs=8)
    assert approx(reference["R"], abs=0.03) == summary.R
    assert summary.regime == "chimera"


def test_a_generator_bursts_with_the_software_neuron_that_drives_it(folder):
    u = frames_of("software-burster")["u"][100_000:]
    for trace, burst in zip(u.T, expected("software_burster", "intervals"), strict=True):
        intervals = np.diff(np.flatnonzero((trace[:-1] < 0) & (trace[1:] >= 0))) * TICK_TU
        bursts = intervals[intervals[:3].argmax() + 1 :][:36].reshape(12, 3)
        assert bursts == approx(np.tile(burst, (12, 1)), rel=0.003, abs=TICK_TU)
