"""Ezhov, Ponomarenko and Prokhorov 2024."""

import numpy as np
import pytest
from papers.comparing import distance_to_nearest, share_tolerance
from pytest import approx
from reference.papers import expected

SECOND_HALF = {"duration": "1500 tu", "settle": 750}
MISMATCHED = {
    **SECOND_HALF,
    "generator.eps": {"mean": 0.1, "sd": 0.00115},
    "generator.a": {"mean": 1.05, "sd": 0.00115},
}
RIGS = ["ideal", "sim-clean"]


def ring_hz(rig, k):
    return np.array(expected("ring_rates", rig, str(k)))


def hub_hz(rig, k2, k3):
    return np.array(expected("hub_rates", rig, f"{k2} {k3}"))


# With no noise at all, a 16-bit DAC rounds the first small coupling signals to zero and delays the onset.
@pytest.mark.parametrize(
    ("name", "rig"), [("ideal", "ideal"), ("unrounded", {"bits": 0, "latency_ticks": 1})]
)
def test_the_ring_begins_to_fire_at_the_onset(run, name, rig):
    ks = [-0.02, -0.03, -0.032]
    fires = run("ring5", rig, SECOND_HALF, trials=4, k=ks)("spikes") > 0
    for k, found in zip(ks, fires, strict=True):
        assert {*found.ravel()} == {*(ring_hz(name, k) > 0)} == {k < -0.031}


@pytest.mark.parametrize(("name", "rig"), [("ideal", "ideal"), ("latency 1", "sim-clean")])
def test_the_rate_grows_with_the_repulsion(run, name, rig):
    result = run("ring5", rig, SECOND_HALF, trials=8, k=[-0.1, -0.25])
    for k in (-0.1, -0.25):
        assert result("rate_hz", k=k) == approx(np.median(ring_hz(name, k)), abs=0.5)


@pytest.mark.parametrize("ticks", [0, 1, 2, 5, 10, 20])
def test_latency_slows_the_ring_and_at_last_silences_it(run, ticks):
    result = run("ring5", {"latency_ticks": ticks}, SECOND_HALF, trials=5, k=[-0.05, -0.1, -0.25])
    for k in (-0.05, -0.1, -0.25):
        found_hz = result("layer_rate_hz", k=k)[:, 0]
        assert np.median(distance_to_nearest(found_hz, ring_hz(f"latency {ticks}", k))) < 0.5
    assert result("spikes", k=-0.05).any() == (ticks < 20)


@pytest.mark.parametrize("rig", RIGS)
def test_mismatched_rings_fall_into_three_regimes(run, rig):
    rings = 96
    rates_hz = run("ring-census", rig, trials=rings)("layer_rate_hz")
    for regime in expected("ring_census", rig):
        tolerance = share_tolerance(regime["share"], rings, expected("ring_census", "rings"))
        assert np.mean(abs(rates_hz - regime["rate_hz"]) < 5) == approx(regime["share"], abs=tolerance)


@pytest.mark.parametrize("rig", RIGS)
def test_regimes_switch_only_given_noise(run, rig):
    result = run("ring-switching", rig, trials=8, sigma=[0, 0.003])
    for sigma in (0, 0.003):
        lowest_hz, highest_hz = np.transpose(expected("ring_switching", rig, str(sigma)))
        jumps = np.median(highest_hz / lowest_hz) > 1.06  # the least jump in the rate that is a switch
        assert (np.median(result("switches", sigma=sigma)) >= 1) == jumps == (sigma > 0)
    assert (lowest_hz.min() < result("rate_hz", sigma=0.003)).all()
    assert (result("rate_hz", sigma=0.003) < highest_hz.max()).all()


@pytest.mark.parametrize("rig", RIGS)
def test_a_repulsive_hub_locks_all_eleven(run, rig):
    result = run("hub", rig, MISMATCHED, trials=8, k2=-0.05, k3=[-0.15, -0.1])
    assert result("locked").all()
    for k3 in (-0.15, -0.1):
        assert np.median(distance_to_nearest(result("layer_rate_hz", k3=k3), hub_hz(rig, -0.05, k3))) < 3


@pytest.mark.parametrize("rig", RIGS)
def test_an_attractive_hub_is_mostly_silent(run, rig):
    silent = run("hub", rig, MISMATCHED, trials=32, k2=0.025, k3=-0.15)("layer_rate_hz")[:, 1] == 0
    reference = hub_hz(rig, 0.025, -0.15)[:, 1] == 0
    tolerance = share_tolerance(np.r_[silent, reference].mean(), len(silent), len(reference))
    assert silent.mean() == approx(reference.mean(), abs=tolerance)
    assert silent.mean() > 0.5


@pytest.mark.parametrize("rig", RIGS)
def test_without_the_hub_each_ring_keeps_its_own_rate(run, rig):
    found_hz = run("hub", rig, MISMATCHED, trials=8, k2=0, k3=-0.25)("layer_rate_hz")
    assert not found_hz[:, 1].any()
    assert np.median(distance_to_nearest(found_hz, hub_hz(rig, 0, -0.25))) < 3
