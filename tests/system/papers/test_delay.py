"""The thesis on delayed feedback. Rates are spikes per time unit."""

import numpy as np
import pytest
from pytest import approx
from reference.papers import expected
from reference.papers.delay import FIRES

LONGER = {"duration": "200 tu", "settle": 50}
SETTLED = {"duration": "700 tu"}


def at_rest(a):
    return {"generator.start": {"u": -a, "v": -a + a**3 / 3}}


def test_a_longer_delay_makes_the_generator_fire(run):
    far = expected("firing_edges", "far")
    result = run("delayed-feedback", a=far["a"], tau=far["tau"])
    assert result.rates().ravel() == approx(np.ravel(far["rate"]), abs=0.015)
    assert not result("spikes", tau=0.001).any()


@pytest.mark.parametrize("case", expected("firing_edges", "edges"))
def test_the_edge_of_firing(run, case):
    (tau, gamma, sigma), largest_a = map(float, case.split()), expected("firing_edges", "edges", case)
    margin = max(0.005, sigma)  # Stronger noise blurs the edge.
    edge = [largest_a - margin, largest_a + margin]
    result = run(
        "delayed-feedback", "ideal", at_rest(largest_a), 8, tau=tau, gamma=gamma, sigma=sigma, a=edge
    )
    inside, outside = result.rates().mean(axis=(1, 2))
    assert inside > FIRES > outside


def test_the_rate_against_the_delay(run):
    reference = expected("rate_against_delay")
    result = run(
        "delayed-feedback", "ideal", LONGER | at_rest(1.06), a=1.06, gamma=-0.1, tau=reference["tau"]
    )
    assert result.rates().ravel() == approx(reference["rate"], abs=0.015)


def test_rest_and_firing_coexist_under_positive_feedback(run):
    reference, kick = expected("coexistence"), {"kind": "pulse", "amplitude": "kick", "width": 0.02}
    changes = {"generator.eps": 0.01, "generator.time_unit": "10 ms", "params.kick": 0, "stimulus": [kick]}
    knobs = {"gamma": 0.3, "kick": reference["kick"], "tau": reference["tau"]}
    rates = run("delayed-feedback", "ideal", LONGER | changes, **knobs).rates().ravel()
    assert rates == approx(np.ravel(reference["rate"]), rel=0.001)
    assert np.count_nonzero(rates) == 1


@pytest.mark.parametrize(
    ("rig", "case"), [("ideal", "travelling wave"), ("sim-clean", "travelling wave in a loop")]
)
def test_the_ring_keeps_a_travelling_wave(run, rig, case):
    result, reference = run("delayed-ring", rig, SETTLED), expected("delayed_rings", case)
    assert result.rates()[0] == approx(reference["rate"], rel=0.001)
    assert (result("lag") - reference["lag"] + 0.5) % 1 == approx(0.5, abs=0.005)
    assert result("regime") == ["travelling wave"]


@pytest.mark.parametrize(
    ("case", "changes", "regime"),
    [
        ("synchrony", SETTLED, "synchrony"),
        ("standing pattern", SETTLED, "standing pattern"),
        ("broken pattern", SETTLED, "standing pattern"),
        ("active patch", SETTLED, "partly silent"),
        ("circulating pulse", {"duration": "80 tu", "settle": 30, "generator.eps": 0.01}, "travelling wave"),
    ],
)
def test_other_starts_give_other_patterns(run, case, changes, regime):
    reference = expected("delayed_rings", case)
    start = {"layer.0.size": len(reference["rate"]), "generator.start": reference["start"]}
    result = run("delayed-ring", "ideal", changes | start, **reference["knobs"])
    assert result.rates()[0] == approx(reference["rate"], rel=0.003)
    assert result("regime") == [regime]


def test_noise_gives_random_spikes(run):
    noise = [{"kind": "gaussian", "input": "slow", "sigma": 0.05}]
    changes = {"duration": "1100 tu", "settle": 100, "stimulus": noise, **at_rest(1.05)}
    result = run("delayed-ring", "ideal", changes, a=1.05, gamma=0.02)
    for name, found in (("rate", result.rates()), ("interval_cv", result("interval_cv"))):
        trials = expected("noisy_delayed_ring", name)
        assert found.mean() == approx(np.mean(trials), abs=4 * np.std(trials, ddof=1))
    assert result("regime") == ["irregular"]
