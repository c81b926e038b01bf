"""Rybalova, Bogatenko, Bukh and Vadivasova 2023. Rates are per time unit, from an independent integration."""

import numpy as np
import pytest
from pytest import approx

FIRES = 0.03
SUM = {"coupling.2.sense": "layer", "coupling.3.sense": "layer"}
UNFORCED = {
    "duration": "300 tu",
    "generator.time_unit": "10 ms",
    "generator.eps": 0.01,
    "layer.0.a": 1.01,
    "layer.2.a": 1.1,
    "params.s1": 0,
    "params.s2": -0.15,
    "coupling.3.k": "k1",
    "stimulus": None,
}


def test_oscillating_generators_barely_feel_the_ring(run):
    result = run("remote-link", a=[0.5, 0.9], s0=[0, 0.1, -0.2], s1=0)
    for a, s0, rate in [(0.5, 0, 0.4741), (0.9, 0, 0.3490), (0.9, 0.1, 0.3490), (0.9, -0.2, 0.3436)]:
        assert result.rates(a=a, s0=s0) == approx(rate, abs=0.001)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("a", "s1", "onset"),
    [(1.01, 0, -0.0062), (1.05, 0, -0.0287), (1.1, 0, -0.0583), (1.2, 0, -0.1224), (1.1, 0.15, -0.0586)],
)
def test_the_onset_of_spikes(run, a, s1, onset):
    result = run("remote-link", trials=8, a=a, s1=s1, s0=[onset + 0.0005, onset - 0.0005])
    before, after = np.median(result.layer_rates(), axis=(1, 2))
    assert before < FIRES < after


@pytest.mark.parametrize(
    ("a", "rates", "tolerance"),
    [
        (1.01, {-0.01: 0.156, -0.02: 0.219, -0.1: 0.272, -0.15: 0.249}, 0.003),
        (1.1, {-0.1: 0.186, -0.15: 0.211, -0.3: 0.2245}, 0.004),
    ],
)
def test_the_rate_against_the_repulsion(run, a, rates, tolerance):
    found = run("remote-link", trials=4, a=a, s1=0, s0=[*rates]).layer_rates()[..., 0]
    # The ring is multistable, so one start in four must find the listed regime.
    assert abs(found.T - [*rates.values()]).min(axis=0) == approx(0, abs=tolerance)


def test_a_remote_link_fires_its_ends_and_then_the_ring(run):
    result = run("remote-link", s0=[0, -0.003, -0.02])
    assert result.rates(s0=0)[0] == approx([0.180, 0, 0.180, 0, 0], abs=0.003)
    assert result.rates(s0=-0.003)[0] == approx([0.184, 0, 0.184, 0, 0], abs=0.003)
    assert result.rates(s0=-0.02) == approx(0.190, abs=0.003)
    assert result("regime", s0=0) == ["partly silent"]


@pytest.mark.parametrize("rig", ["ideal", pytest.param("sim-clean", marks=pytest.mark.slow)])
def test_levy_noise_fires_more_at_lower_alpha(run, rig):
    result = run("levy-ring", rig, {"duration": "1100 tu"}, s0=[0, -0.03, -0.15], alpha=[2, 1.8, 1.6])
    uncoupled, weak, strong = result.layer_rates()[..., 0, 0]
    assert uncoupled[0] < 0.001
    assert uncoupled[1] == approx(0.015, abs=0.005)
    assert uncoupled[2] == approx(0.032, abs=0.007)
    assert weak == approx([0.059, 0.112, 0.148], abs=0.02)
    assert strong == approx([0.222, 0.222, 0.224], abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sense", "a_hub", "silent", "firing"),
    [(SUM, 1.05, -0.0035, -0.0039), (SUM, 0.5, -0.0004, -0.0006), ({}, 0.5, -0.0022, -0.0026)],
)
def test_the_hub_sets_off_the_resting_ring(run, sense, a_hub, silent, firing):
    result = run("forced-hub", "ideal", UNFORCED | sense, 4, a_hub=a_hub, k1=[silent, firing, -0.01])
    ring1 = np.median(result.layer_rates()[..., 0], axis=-1)
    assert ring1[0] == 0 < ring1[1]
    if a_hub == 0.5:  # the rings lock to each other, at half the hub's rate
        assert np.median(result.layer_rates(k1=-0.01), axis=0) == approx([0.23, 0.46, 0.23], abs=0.01)


@pytest.mark.parametrize(
    ("sense", "relayed"),
    [
        ({}, {1: [0.159] * 3, 2: [0.296, 0.296, 0.226]}),
        (SUM, {1: [0.159] * 3, 2: [0.280] * 3, 3: [0.239] * 3}),
    ],
)
def test_the_hub_relays_the_drive(run, sense, relayed):
    result = run("forced-hub", "ideal", sense | {"coupling.3.k": "k1"}, k1=[0, 0.01, -0.01], omega=[1, 2, 3])
    for omega, rate in {1: 0.159, 2: 0.302, 3: 0.239}.items():
        assert result.layer_rates(k1=0, omega=omega)[0] == approx([rate, 0, 0], abs=0.01)
    for omega, rates in relayed.items():
        assert result.layer_rates(k1=0.01, omega=omega)[0] == approx(rates, abs=0.01)
    assert result.layer_rates(k1=-0.01, omega=1) == approx(0.257 if sense else 0.239, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("sense", "own_rate"), [({}, 0.203), (SUM, 0.225)])
def test_the_two_readings_of_the_hub_differ(run, sense, own_rate):
    result = run("forced-hub", "ideal", sense, a_hub=[1.001, 1.1], k1=[0, 0.009], k2=[-0.005, 0.02, 0.1])
    rates = result.layer_rates(a_hub=1.001, k1=0, k2=-0.005)[0]
    assert rates == approx([0.159, own_rate, own_rate], abs=0.01)
    assert result.layer_rates(a_hub=1.1, k1=0.009, k2=0.02) == approx(0.159, abs=0.01)
    strong = result.layer_rates(a_hub=1.1, k1=0.009, k2=0.1)[0]
    assert strong[2] > 0.03 if sense else strong == approx([0.159, 0, 0], abs=0.01)


@pytest.mark.slow
def test_the_hub_is_silent_only_in_a_window_around_zero(run):
    changes = UNFORCED | SUM | {"params.s1": -0.02}
    result = run("forced-hub", "ideal", changes, 4, a_hub=1.05, k1=[-0.004, -0.001, 0.003, 0.008])
    assert (np.median(result.layer_rates()[..., 1], axis=-1) > 0).tolist() == [True, False, False, True]
