"""`compensate_latency = true`, against the rates that the independent reference gives without it."""

import numpy as np
import pytest
from reference.papers import expected

KS = [-0.1, -0.25]


def reference_hz(rig):
    return np.array([[np.median(expected("ring_rates", rig, str(k)))] for k in KS])


def ring_errors(sweep, rig):
    """Return each trial's relative distance from the nearest regime of the equations, as k × trials, and the sweep."""
    result = sweep("ring5", rig, trials=8, duration="1.2 s", k=KS)
    rates_hz = result.rate_hz.mean(axis=-1)
    regimes_hz = [np.array(expected("ring_regimes", str(k))) for k in KS]
    errors = [
        abs(row[:, None] / each - 1).min(axis=1) for row, each in zip(rates_hz, regimes_hz, strict=True)
    ]
    return np.array(errors), result


@pytest.mark.parametrize("latency", [1, 2])
def test_one_and_two_ticks_are_cancelled_to_three_parts_in_a_thousand(sweep, rig, latency):
    errors, result = ring_errors(sweep, rig(latency, True, adc_noise_v=0.0005))
    assert errors.max() < 0.003
    assert not result.warnings


@pytest.mark.parametrize("latency", [1, 2, 5])
def test_compensation_brings_the_ring_nearer_to_the_equations(sweep, rig, latency):
    plain_hz, compensated_hz = (
        np.median(ring_errors(sweep, rig(latency, compensated))[1].rate_hz, axis=(1, 2))[:, None]
        for compensated in (False, True)
    )
    assert plain_hz == pytest.approx(reference_hz(f"latency {latency}"), abs=0.5)
    assert (abs(compensated_hz - reference_hz("ideal")) < abs(plain_hz - reference_hz("ideal")) / 2).all()


@pytest.mark.parametrize("latency", [3, 4, 5, 10])
def test_a_rate_that_is_over_two_percent_off_is_never_called_sound(sweep, rig, latency):
    errors, result = ring_errors(sweep, rig(latency, True, adc_noise_v=0.0005))
    assert not ((errors > 0.02) & (result["verdict"] == "sound")).any()
    assert latency < 10 or (errors > 0.02).any(), "At least one case must put the verdict to the test."


def test_a_compensated_delay_is_the_ideal_one(sweep, rig, write):
    experiment = write(
        {
            "duration": "300 tu",
            "settle": 100,
            "params": {"delay": 3.0},
            "generator": {"start": {"u": [1.5, -1.05], "v": -0.62}},
            "layer": [{"name": "pair", "size": 2}],
            "coupling": [{"topology": "ring", "k": 0.3, "delay": "delay"}],
        }
    )
    ideal, late, compensated = (
        1e3 * sweep(experiment, each, delay=[2.0, 2.507, 3.0])["interval_mean_s"][:, 0, 0]
        for each in ("ideal", rig(2), rig(2, True))
    )
    assert (ideal > 2).all()
    assert abs(compensated - ideal).max() < abs(late - ideal).min() / 5
    assert compensated == pytest.approx(ideal, rel=0.003)


def test_the_record_keeps_the_voltages_as_read(sweep, rig):
    result = sweep("ring5", rig(2, True, bits=14), duration="600 tu", traces=True, k=[-0.1])
    u, K = result["u"][0, 0], result["K"][0, 0]
    codes = u / (20 / 2**14)
    np.testing.assert_array_equal(codes, codes.round())
    unpredicted = -0.1 * (np.roll(u, 1, axis=1) + np.roll(u, -1, axis=1) - 2 * u)
    assert abs(K - unpredicted).max() > 0.1
