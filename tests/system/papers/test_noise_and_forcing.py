"""Rybalova, Bogatenko, Bukh and Vadivasova 2023. Rates are spikes per time unit."""

import numpy as np
import pytest
from papers.comparing import distance_to_nearest
from pytest import approx
from reference.papers import expected
from reference.papers.noise_and_forcing import FIRES

UNFORCED = {
    "duration": "300 tu",
    "generator.time_unit": "10 ms",
    "generator.eps": 0.01,
    "layer.0.a": 1.01,
    "layer.2.a": 1.1,
    "params.s2": -0.15,
    "coupling.3.k": "k1",
    "stimulus": None,
}


def reference(study, *knobs):
    return np.array(expected(study, " ".join(map(str, knobs))))


def reading(sense):
    return {"coupling.2.sense": sense, "coupling.3.sense": sense}


def test_oscillating_generators_barely_feel_the_ring(run):
    result = run("remote-link", trials=3, a=[0.5, 0.9], s0=[0, 0.1, -0.2], s1=0)
    for a, s0 in [(0.5, 0), (0.9, 0), (0.9, 0.1), (0.9, -0.2)]:
        distances = distance_to_nearest(result.rates(a=a, s0=s0), reference("remote_link", a, s0, 0))
        assert np.median(distances) < 0.001


@pytest.mark.parametrize(("a", "s1"), [(1.01, 0), (1.05, 0), (1.1, 0), (1.2, 0), (1.1, 0.15)])
def test_the_onset_of_spikes(run, a, s1):
    onset = reference("spiking_onsets", a, s1).item()
    result = run("remote-link", trials=8, a=a, s1=s1, s0=[onset + 0.0005, onset - 0.0005])
    before, after = np.median(result.layer_rates(), axis=(1, 2))
    assert before < FIRES < after


@pytest.mark.parametrize(("a", "s0s"), [(1.01, [-0.01, -0.02, -0.1, -0.15]), (1.1, [-0.1, -0.15, -0.3])])
def test_the_rate_against_the_repulsion(run, a, s0s):
    found = run("remote-link", trials=5, a=a, s1=0, s0=s0s).layer_rates()[..., 0]
    for s0, trials in zip(s0s, found, strict=True):
        assert (
            np.median(distance_to_nearest(trials, reference("remote_link", a, s0, 0).mean(axis=-1))) < 0.003
        )


def test_a_remote_link_fires_its_ends_and_then_the_ring(run):
    result = run("remote-link", s0=[0, -0.003, -0.02])
    for s0, firing in [(0, 2), (-0.003, 2), (-0.02, 5)]:
        assert distance_to_nearest(result.rates(s0=s0), reference("remote_link", 1.1, s0, -0.15)) < 0.003
        assert np.count_nonzero(result.rates(s0=s0)) == firing
    assert result("regime", s0=0) == ["partly silent"]


@pytest.mark.parametrize("rig", ["ideal", "sim-clean"])
def test_levy_noise_fires_more_at_lower_alpha(run, rig):
    levy = expected("levy_ring")
    result = run("levy-ring", rig, {"duration": "1100 tu"}, alpha=levy["alpha"], s0=levy["s0"])
    found = result.layer_rates()[..., 0, 0]
    # One trial is compared with the mean of the reference's, so their scatter sets the tolerance. The sampled loop's
    # latency, which the reference leaves out here, is allowed another 2 %.
    mean, scatter = np.mean(levy["rate"], axis=-1), np.std(levy["rate"], axis=-1, ddof=1)
    assert (abs(found - mean) <= 4 * scatter + 0.02 * mean * (rig != "ideal")).all()
    assert (np.diff(found[:, :2], axis=0) > 0).all()


@pytest.mark.parametrize(
    ("sense", "a_hub", "silent", "firing"),
    [("layer", 1.05, -0.0035, -0.0039), ("layer", 0.5, -0.0004, -0.0006), ("node", 0.5, -0.0022, -0.0026)],
)
def test_the_hub_sets_off_the_resting_ring(run, sense, a_hub, silent, firing):
    result = run(
        "forced-hub", "ideal", UNFORCED | reading(sense), 4, a_hub=a_hub, s1=0, k1=[silent, firing, -0.01]
    )
    for k in (silent, firing):
        both = result.layer_rates(k1=k), reference("unforced_hub", sense, a_hub, 0, k)
        assert [np.median(rates[:, 0]) > 0 for rates in both] == [k == firing] * 2
    strong = reference("unforced_hub", sense, a_hub, 0, -0.01)
    assert np.median(distance_to_nearest(result.layer_rates(k1=-0.01), strong)) < 0.01


def test_the_hub_is_silent_only_in_a_window_around_zero(run):
    ks = [-0.004, -0.001, 0.003, 0.008]
    result = run("forced-hub", "ideal", UNFORCED | reading("layer"), 4, a_hub=1.05, s1=-0.02, k1=ks)
    for k, fires in zip(ks, [True, False, False, True], strict=True):
        both = result.layer_rates(k1=k), reference("unforced_hub", "layer", 1.05, -0.02, k)
        assert [np.median(rates[:, 1]) > 0 for rates in both] == [fires] * 2


@pytest.mark.parametrize("sense", ["node", "layer"])
def test_the_hub_relays_the_drive(run, sense):
    changes = reading(sense) | {"coupling.3.k": "k1"}
    result = run("forced-hub", "ideal", changes, k1=[0, 0.01, -0.01], omega=[1, 2, 3])
    for omega, k in [(1, 0), (2, 0), (3, 0), (1, 0.01), (2, 0.01), (3, 0.01), (1, -0.01)]:
        # At omega = 3 the weaker reading does not lock ring 2, whose rate then differs from start to start.
        layers = slice(2 if (sense, omega, k) == ("node", 3, 0.01) else 3)
        trials = reference("forced_hub", sense, 1.001, omega, k, k)[:, layers]
        assert distance_to_nearest(result.layer_rates(k1=k, omega=omega)[:, layers], trials) < 0.01


@pytest.mark.parametrize("sense", ["node", "layer"])
def test_the_two_readings_of_the_hub_differ(run, sense):
    result = run(
        "forced-hub", "ideal", reading(sense), a_hub=[1.001, 1.1], k1=[0, 0.009], k2=[-0.005, 0.02, 0.1]
    )
    for a_hub, k1, k2 in [(1.001, 0, -0.005), (1.1, 0.009, 0.02), (1.1, 0.009, 0.1)]:
        found = result.layer_rates(a_hub=a_hub, k1=k1, k2=k2)
        assert distance_to_nearest(found, reference("forced_hub", sense, a_hub, 1, k1, k2)) < 0.01
    assert (found[0, 2] == approx(0)) == (sense == "node")
