"""The thesis on delayed feedback. Rates are per time unit, from an independent integration."""

import numpy as np
import pytest
from pytest import approx

FIRES = 0.03
LONGER = {"duration": "200 tu", "settle": 50}
SETTLED = {"duration": "700 tu"}
NOISE = [{"kind": "gaussian", "input": "slow", "sigma": 0.05}]


def at_rest(a):
    return {"generator.start": {"u": -a, "v": -a + a**3 / 3}}


def start(u, v):
    return {"layer.0.size": len(u), "generator.start": {"u": np.array(u).tolist(), "v": np.array(v).tolist()}}


def cosine(nodes):
    return start(2 * np.cos(2 * np.pi * np.arange(nodes) / nodes), 0.0)


def test_a_longer_delay_makes_the_generator_fire(run):
    result = run("delayed-feedback", a=[1.1, 1.2], tau=[0.001, 0.002])
    assert not result("spikes", tau=0.001).any()
    assert result.rates(tau=0.002).ravel() == approx([0.493, 0.430], abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tau", "gamma", "sigma", "largest_a", "tolerance"),
    [
        (0.001, -0.5, 0.001, 1.010, 0.005),
        (0.001, -1, 0.001, 1.023, 0.005),
        (0.002, -0.3, 0.001, 1.013, 0.005),
        (0.002, -0.5, 0.001, 1.023, 0.005),
        (0.002, -0.6, 0.001, 1.137, 0.005),
        (0.002, 0, 0.001, 1.006, 0.005),
        (0.002, 0, 0.01, 1.07, 0.01),
    ],
)
def test_the_edge_of_firing(run, tau, gamma, sigma, largest_a, tolerance):
    edge = [largest_a - tolerance, largest_a + tolerance]
    result = run(
        "delayed-feedback", "ideal", at_rest(largest_a), 8, tau=tau, gamma=gamma, sigma=sigma, a=edge
    )
    inside, outside = result.rates().mean(axis=(1, 2))
    assert inside > FIRES > outside


def test_the_rate_against_the_delay(run):
    rates = {0.01: 0, 0.05: 0.27, 0.5: 0.207, 1: 0.185, 2: 0.305}
    result = run("delayed-feedback", "ideal", LONGER | at_rest(1.06), a=1.06, gamma=-0.1, tau=[*rates])
    assert result.rates().ravel() == approx([*rates.values()], abs=0.015)


def test_rest_and_firing_coexist_under_positive_feedback(run):
    kick = {"kind": "pulse", "amplitude": "kick", "width": 0.02}
    changes = {"generator.eps": 0.01, "generator.time_unit": "10 ms", "params.kick": 0, "stimulus": [kick]}
    result = run("delayed-feedback", "ideal", LONGER | changes, gamma=0.3, kick=[0.001, 1.5], tau=[0.1, 3])
    assert 1 / result.rates(kick=1.5, tau=3) == approx(3.016, abs=0.005)
    assert not result("spikes", kick=0.001).any()
    assert not result("spikes", tau=0.1).any()


@pytest.mark.parametrize("rig", ["ideal", "sim-clean"])
def test_the_ring_keeps_a_travelling_wave(run, rig):
    result = run("delayed-ring", rig, SETTLED)
    assert result.rates() == approx(0.2400, abs=0.002)
    assert abs((np.diff(result("lag")) + 0.5) % 1 - 0.5) == approx(1 / 20, abs=0.005)
    assert result("regime") == ["travelling wave"]


@pytest.mark.parametrize(
    ("changes", "knobs", "rate", "regime"),
    [
        ({"generator.start": {"u": {"mean": 2, "sd": 0.01}, "v": 0}}, {}, 0.2329, "synchrony"),
        (cosine(10), {"tau": 0.5}, 0.2278, "standing pattern"),
        (cosine(20), {"gamma": 0.02, "tau": 0}, 0.2417, "standing pattern"),
    ],
)
def test_other_starts_give_other_patterns(run, changes, knobs, rate, regime):
    result = run("delayed-ring", "ideal", SETTLED | changes, **knobs)
    assert result.rates() == approx(rate, abs=0.002)
    assert result("regime") == [regime]


@pytest.mark.slow
def test_noise_gives_random_spikes(run):
    changes = {"duration": "1100 tu", "settle": 100, "stimulus": NOISE, **at_rest(1.05)}
    result = run("delayed-ring", "ideal", changes, a=1.05, gamma=0.02)
    assert result.rates().mean() == approx(0.030, abs=0.007)
    assert result("interval_cv").mean() == approx(0.87, abs=0.1)
    assert result("regime") == ["irregular"]


@pytest.mark.slow
def test_a_pulse_circulates(run):
    rest = at_rest(1.05)["generator.start"]
    changes = start([2, *[rest["u"]] * 48, -2], [*[rest["v"]] * 49, 1]) | {"generator.eps": 0.01}
    result = run("delayed-ring", "ideal", {"duration": "80 tu", "settle": 30} | changes, a=1.05)
    assert result.rates() == approx(0.1527, abs=0.002)
    assert result("regime") == ["travelling wave"]


def test_an_active_patch_stays_where_it_is(run):
    rest = at_rest(1.03)["generator.start"]
    changes = SETTLED | start([2, *[rest["u"]] * 19], rest["v"])
    result = run("delayed-ring", "ideal", changes, a=1.03, gamma=0.05, tau=3.4)
    assert np.sort(result.rates()[0]) == approx([0] * 15 + [0.1317] * 5, abs=0.002)
    assert result("regime") == ["partly silent"]
