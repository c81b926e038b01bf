"""Ezhov, Ponomarenko and Prokhorov 2024. Expected values are from an independent integration."""

import numpy as np
import pytest
from pytest import approx

SECOND_HALF = {"duration": "1500 tu", "settle": 750}
MISMATCHED = {
    **SECOND_HALF,
    "generator.eps": {"mean": 0.1, "sd": 0.00115},
    "generator.a": {"mean": 1.05, "sd": 0.00115},
}
EQUATIONS_HZ = {-0.1: 165.5, -0.25: 256.5}


# With no noise at all, a 16-bit DAC rounds the first small coupling signals to zero and delays the onset.
@pytest.mark.parametrize("rig", ["ideal", {"bits": 0, "latency_ticks": 1}])
def test_the_ring_begins_to_fire_at_the_onset(run, rig):
    result = run("ring5", rig, SECOND_HALF, trials=4, k=[-0.02, -0.03, -0.032])
    assert not result("spikes")[:2].any()
    assert result("spikes", k=-0.032).all()


@pytest.mark.parametrize(
    ("rig", "rates_hz"), [("ideal", EQUATIONS_HZ), ("sim-clean", {-0.1: 161.5, -0.25: 246.2})]
)
def test_the_rate_grows_with_the_repulsion(run, rig, rates_hz):
    result = run("ring5", rig, SECOND_HALF, trials=8, k=[*rates_hz])
    for k, rate_hz in rates_hz.items():
        assert result("rate_hz", k=k) == approx(rate_hz, abs=0.5)


@pytest.mark.parametrize(
    ("ticks", "slowest_hz", "errors_percent"),
    [
        (0, 121, {-0.1: -0.9, -0.25: -1.4}),
        (1, 120, {-0.1: -2.5, -0.25: -4.0}),
        (2, 118, {-0.1: -3.9, -0.25: -6.3}),
        (5, 114, {-0.1: -7.8, -0.25: -12}),
        (10, 95, {-0.25: -19}),
        (20, 0, {}),
    ],
)
def test_latency_slows_the_ring_and_at_last_silences_it(run, ticks, slowest_hz, errors_percent):
    result = run("ring5", {"latency_ticks": ticks}, SECOND_HALF, trials=5, k=[-0.05, -0.1, -0.25])
    rates_hz = result("layer_rate_hz", k=-0.05)
    assert (rates_hz.min() if slowest_hz else rates_hz.max()) == approx(slowest_hz, abs=1)
    for k, percent in errors_percent.items():
        found = 100 * (np.median(result("layer_rate_hz", k=k)) / EQUATIONS_HZ[k] - 1)
        assert found == approx(percent, abs=0.3 if percent > -10 else 0.8)  # 0.5 Hz, and the rounding


@pytest.mark.parametrize(
    ("rig", "shares"),
    [("ideal", {122: 0.46, 135: 0.52, 155: 0.02}), ("sim-clean", {120: 0.77, 132: 0.18, 148: 0.05})],
)
def test_mismatched_rings_fall_into_three_regimes(run, rig, shares):
    rings = 96
    rates_hz = run("ring-census", rig, trials=rings)("layer_rate_hz")
    for rate_hz, share in shares.items():
        error = np.sqrt(share * (1 - share) * (1 / rings + 1 / 600))  # the reference counted 600
        assert np.mean(abs(rates_hz - rate_hz) < 5) == approx(share, abs=3 * error)


@pytest.mark.slow
@pytest.mark.parametrize("rig", ["ideal", "sim-clean"])
def test_regimes_switch_only_given_noise(run, rig):
    result = run("ring-switching", rig, trials=8, sigma=[0, 0.003])
    assert np.median(result("switches", sigma=0)) == 0
    assert np.median(result("switches", sigma=0.003)) >= 1
    assert result("rate_hz", sigma=0.003) == approx((118 + 167) / 2, abs=(167 - 118) / 2)


@pytest.mark.parametrize(("rig", "lowest_hz", "highest_hz"), [("ideal", 199, 232), ("sim-clean", 188, 224)])
def test_a_repulsive_hub_locks_all_eleven(run, rig, lowest_hz, highest_hz):
    result = run("hub", rig, MISMATCHED, trials=8, k2=-0.05, k3=[-0.15, -0.1])
    assert result("locked").all()
    assert np.ptp(result("rate_hz"), axis=-1).max() < 3
    assert lowest_hz - 3 < np.median(result("rate_hz", k3=-0.15)) < highest_hz + 3


@pytest.mark.slow
@pytest.mark.parametrize("rig", ["ideal", "sim-clean"])
def test_an_attractive_hub_is_mostly_silent(run, rig):
    hub_hz = run("hub", rig, MISMATCHED, trials=16, k2=0.025, k3=-0.15)("layer_rate_hz")[:, 1]
    assert np.mean(hub_hz == 0) >= 0.7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rig", "ring1_hz", "ring2_hz"),
    [("ideal", (173, 202), (256, 256)), ("sim-clean", (194, 194), (215, 247))],
)
def test_without_the_hub_each_ring_keeps_its_own_rate(run, rig, ring1_hz, ring2_hz):
    ring1, hub, ring2 = run("hub", rig, MISMATCHED, trials=8, k2=0, k3=-0.25)("layer_rate_hz").T
    assert not hub.any()
    assert ring1_hz[0] - 3 < np.median(ring1) < ring1_hz[1] + 3
    assert ring2_hz[0] - 3 < np.median(ring2) < ring2_hz[1] + 3
