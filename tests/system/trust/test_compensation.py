import numpy as np
import pytest

EQUATIONS_HZ = np.array([165.5, 256.5])  # the ring at k = -0.1 and -0.25, from an independent integration
SECOND_REGIME_HZ = 191.0  # at k = -0.1 the equations too fall into it, from one start in about a hundred


def ring_errors(sweep, rig):
    result = sweep("ring5", rig, trials=8, duration="1.2 s", k=[-0.1, -0.25])
    return result.rate_hz.mean(axis=-1) / EQUATIONS_HZ[:, None] - 1, result


@pytest.mark.parametrize("latency", [1, 2])
def test_one_and_two_ticks_are_cancelled_to_three_parts_in_a_thousand(sweep, rig, latency):
    ideal = ring_errors(sweep, "ideal")[0].mean(axis=1, keepdims=True)
    errors, result = ring_errors(sweep, rig(latency, True, adc_noise_v=0.0005))
    elsewhere = np.isclose(result.rate_hz.mean(axis=-1), SECOND_REGIME_HZ, rtol=0.01)
    assert elsewhere.sum() <= 1
    assert abs(errors - ideal)[~elsewhere].max() < 0.003
    assert not result.warnings
    assert abs(ring_errors(sweep, rig(latency))[0]).min() > 0.02


@pytest.mark.parametrize("latency", [3, 4, 5])
def test_up_to_five_ticks_the_ring_keeps_its_regime_and_nearly_its_rate(sweep, rig, latency):
    errors, result = ring_errors(sweep, rig(latency, True, adc_noise_v=0.0005))
    assert abs(np.median(errors, axis=1)).max() < 0.02
    assert (abs(errors) > 0.02).sum() <= (latency == 5)
    assert "stab" not in " ".join(result.warnings)
    assert ("inexact coupling" in result["verdict"][0, 0]) == (latency == 5)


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
