"""Each ready experiment does what the head of its file says, at the rate that the independent reference gives."""

import numpy as np
import pytest
from reference.papers import expected

import labrig
from labrig.config.sources import ready_files

# All nodes keep one rate, but not one phase. Which pattern a multistable network takes depends on its start.
OUT_OF_PHASE = {"antiphase", "clusters", "standing pattern", "travelling wave"}


def mean_rate(*keys):
    return [np.mean(expected(*keys))]


def of_eleven_nodes(*keys):
    return np.average(expected(*keys), axis=-1, weights=[5, 1, 5])


def between(lowest, highest):
    return np.geomspace(lowest, highest, 100)


CENSUS_HZ = [regime["rate_hz"] for regime in expected("ring_census", "ideal")]
SWITCHING_HZ = np.ravel(expected("ring_switching", "ideal", "0.005"))
LEVY = np.array(expected("levy_ring", "rate"))[1, 1]
MEMRISTIVE_PAIR = [expected("memristors", "against z0", "rate")[0][3]]
# Each experiment has its possible regimes, the mean rates per tu that the reference finds, and a relative tolerance.
# That is 0.3 % unless mismatch, noise or chaos moves the rate, or a pulse or a step lies within the measured time.
READY = {
    "adaptive-control": ({"irregular"}, [np.mean(expected("adaptive_control", "rate")[1])], 0.003),
    "adaptive-pair": ({"synchrony"}, mean_rate("adaptive_pair", "rate"), 0.003),
    "chimera": ({"chimera"}, mean_rate("chimera", "rate"), 0.01),
    "delayed-feedback": ({"synchrony"}, [expected("firing_edges", "far", "rate")[0][1]], 0.03),
    "delayed-ring": ({"travelling wave"}, mean_rate("delayed_rings", "travelling wave", "rate"), 0.003),
    "driven-neurons": ({"irregular"}, mean_rate("driven_neurons", "rate"), 0.003),
    "forced-hub": ({"synchrony"}, of_eleven_nodes("forced_hub", "node 1.001 1 0.01 0.01"), 0.003),
    "hub": (OUT_OF_PHASE, of_eleven_nodes("hub_rates", "ideal", "-0.05 -0.15") / 1000, 0.01),
    "hysteresis": ({"synchrony"}, expected("hysteresis", "whole run")[1], 0.01),
    "levy-ring": ({"irregular"}, between(LEVY.min(), LEVY.max()), 0.25),
    "mean-field": ({"irregular"}, [np.mean(expected("mean_field", "rate")[1])], 0.03),
    "memristive-pair": ({"standing pattern"}, MEMRISTIVE_PAIR, 0.003),
    "memristive-pair-k": ({"standing pattern"}, MEMRISTIVE_PAIR, 0.003),
    "memristive-ring10": (OUT_OF_PHASE, mean_rate("memristors", "capped memristive-ring10", "rate"), 0.003),
    "memristive-ring6": (OUT_OF_PHASE, mean_rate("memristors", "capped memristive-ring6", "rate"), 0.003),
    "one-way-ring": ({"travelling wave"}, mean_rate("one_way_ring", "rate"), 0.003),
    "pair": ({"antiphase"}, expected("pair_rates"), 0.003),
    "phase-reset-chain": ({"synchrony"}, [1 / expected("phase_resets", "middle of a chain", "period")], 0.05),
    "phase-reset-global": ({"synchrony"}, [1 / expected("phase_resets", "stronger global", "period")], 0.05),
    "phase-response": ({"synchrony"}, expected("free_generator"), 0.01),
    "remote-link": (OUT_OF_PHASE, np.mean(expected("remote_link", "1.1 -0.02 -0.15"), axis=-1), 0.003),
    "ring-census": (OUT_OF_PHASE, np.divide(CENSUS_HZ, 1000), 0.03),
    "ring-switching": (
        OUT_OF_PHASE | {"irregular"},
        between(min(SWITCHING_HZ), max(SWITCHING_HZ)) / 1000,
        0.01,
    ),
    "ring5": (OUT_OF_PHASE, np.divide(expected("ring_rates", "ideal", "-0.05"), 1000), 0.003),
    "small-world": (OUT_OF_PHASE, [expected("small_world", "rate")[2][0]], 0.003),
    "software-burster": ({"synchrony"}, mean_rate("software_burster", "rate"), 0.03),
    "stdp-window": (OUT_OF_PHASE, mean_rate("stdp_window", "rate"), 0.003),
    "synaptic-pair": ({"antiphase"}, mean_rate("synaptic_pair", "rate"), 0.003),
}
TIME_UNITS_S = {
    "delayed-feedback": 0.1,
    "forced-hub": 0.005,
    "levy-ring": 0.01,
    "phase-reset-chain": 0.0002,
    "phase-reset-global": 0.0002,
    "remote-link": 0.01,
}
# A tick's latency at 50 kHz puts the coupling of these over 12 % off.
INEXACT = ("chimera", "delayed-ring", "driven-neurons", "memristive-pair", "memristive-pair-k", "small-world")
# A notice says that the guard cannot judge the stability of their loop through [shared].
UNJUDGED = ("adaptive-control",)


@pytest.mark.parametrize("name", sorted({*ready_files("experiment")} - {"chimera"}))  # That has its own test.
def test_the_equations_give_the_regime_and_the_rate(folder, name):
    regimes, rates, tolerance = READY[name]
    summary = labrig.run(name, "ideal", fast=True).summary
    assert (summary.verdict, summary.warnings) == ("sound", [])
    assert summary.regime in regimes
    time_unit_s = TIME_UNITS_S.get(name, 0.001)
    assert abs(np.mean(summary.rate_hz) * time_unit_s / np.array(rates) - 1).min() < tolerance


@pytest.mark.parametrize("name", ready_files("experiment"))
def test_the_simulated_bench_keeps_the_regime(folder, name):
    summary = labrig.run(name, "sim", fast=True).summary
    assert (summary.verdict, len(summary.warnings)) == (
        ("inexact coupling", 1) if name in INEXACT else ("sound", name in UNJUDGED)
    )
    # The mean field has synchrony as a second stable state, into which a tick's latency tips it.
    assert summary.regime in ({"synchrony"} if name == "mean-field" else READY[name][0])
    assert min(summary.spikes) >= 10
