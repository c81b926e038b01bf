"""Levels are chosen from any signal that clearly oscillates, and never from noise."""

import functools

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp

from labrig.analysis.spike_levels import choose_levels

PHASE = np.arange(6000) / 97.3  # in cycles: there are 61.7


def levels(*signals, driven=False):
    u = np.column_stack(signals).astype(np.float32)
    return choose_levels(u, u, np.ones(len(signals), bool), [driven] * len(signals))


def count(u):
    """The rises through the chosen threshold after a fall below the chosen rearm."""
    threshold, rearm = levels(u)[:, 0]
    is_high = (u >= threshold)[(u >= threshold) | (u < rearm)]
    return int((np.diff(is_high.astype(int)) > 0).sum())


def peaks_at(times, width=0.04):
    return np.exp(-(((PHASE[:, None] - times) / width) ** 2)).sum(axis=1)


def noise(seed, size=None):
    return np.random.default_rng(seed).normal(size=size or len(PHASE))


SINE = np.sin(2 * np.pi * (PHASE - 0.4))
RANDOM_TIMES = np.cumsum(0.4 + np.random.default_rng(1).exponential(1.5, 25))
OSCILLATING = {
    "sine": (SINE, 62),
    "noisy sine": (SINE + 0.2 * noise(1), 62),
    "square": (np.sign(SINE), 62),
    "sawtooth": ((PHASE + 0.1) % 1, 62),
    "narrow spikes": (peaks_at(np.arange(61) + 0.5) + 0.03 * noise(2), 61),
    "downward spikes": (-peaks_at(np.arange(61) + 0.5), 61),
    "random spikes": (peaks_at(RANDOM_TIMES) + 0.03 * noise(3), 25),
    "bursts": (peaks_at((np.arange(0.5, 60, 6)[:, None] + 0.3 * np.arange(5)).ravel()), 50),
    "alternating heights": (
        peaks_at(np.arange(0.5, 61, 2), 0.1) + 0.6 * peaks_at(np.arange(1.5, 61, 2), 0.1),
        61,
    ),
    "three and a half periods": (SINE[:340], 4),
    "one glitch": (SINE + 30 * (np.arange(6000) == 4000), 62),
    "switched on": (np.where(PHASE > 30.15, SINE, -1.0), 32),
    "rising frequency": (np.sin(2 * np.pi * (PHASE * (1 + PHASE / 100) - 0.4)), 100),
}


@pytest.mark.parametrize("name", OSCILLATING)
@pytest.mark.parametrize(("scale", "offset"), [(0.1, 0.26), (0.03, -0.045), (200, 512), (1e-8, 0), (10, -50)])
def test_every_cycle_is_counted_in_any_units(name, scale, offset):
    u, cycles = OSCILLATING[name]
    assert count(scale * u + offset) == pytest.approx(cycles, abs=name == "one glitch")


@functools.cache
def chaos(name):
    slopes = {
        "Rössler": lambda t, s: [-s[1] - s[2], s[0] + 0.2 * s[1], 0.2 + s[2] * (s[0] - 5.7)],
        "Lorenz": lambda t, s: [
            (s[1] - s[0]),
            (s[0] * (28 - s[2]) - s[1]) / 10,
            (s[0] * s[1] - 8 / 3 * s[2]) / 10,
        ],
    }[name]
    return solve_ivp(slopes, (0, 700), [1, 1, 1], t_eval=np.arange(100, 700, 0.1), rtol=1e-6).y


@pytest.mark.parametrize(("name", "state"), [("Rössler", 0), ("Rössler", 1), ("Lorenz", 2)])
def test_chaos_is_counted_by_its_turns(name, state):
    u = chaos(name)[state]
    turns = len(signal.find_peaks(u, prominence=0.02 * np.ptp(u))[0])
    assert count(0.01 * u + 0.26) == pytest.approx(turns, abs=1)


def filtered(values, *poles):
    return signal.lfilter([1], np.poly(poles).real, values)


NOISES = {
    "white": lambda x: x,
    "uniform": lambda x: np.argsort(x),
    "red": lambda x: filtered(x, 0.95),
    "smooth": lambda x: filtered(x, 0.98, 0.98),
    "random walk": np.cumsum,
    "resonant": lambda x: filtered(x, 0.98 * np.exp(0.2j), 0.98 * np.exp(-0.2j)),
    "flicker of a converter": lambda x: np.round(0.2 * x + 0.3),
    "slow flicker": lambda x: np.sign(filtered(x, 0.95)),
    "long tails": lambda x: x / np.roll(x, 1000),
    "one long tail": lambda x: np.exp(filtered(x, 0.8)),
    "on a drift": lambda x: x + np.linspace(0, 20, len(x)),
}


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize("size", [1500, 6000])
def test_noise_gets_no_levels(name, size):
    for seed in range(25):
        assert np.isnan(levels(0.01 * NOISES[name](noise(seed, size)) + 3)).all(), seed


@pytest.mark.parametrize("u", [0 * SINE + 2, np.exp(-PHASE / 10) * SINE, np.exp(-PHASE / 200) * SINE, PHASE])
def test_what_stands_still_or_dies_away_or_runs_on_gets_no_levels(u):
    assert np.isnan(levels(0.1 * u + 0.5)).all()


def test_motion_below_threshold_gets_no_levels():
    assert np.isnan(levels(-1.05 + 0.3 * SINE)).all()
    assert np.isnan(levels(-65 + 2 * SINE, driven=True)).all()
    assert np.isnan(levels(5 + SINE, 5 + 0.05 * SINE)).tolist() == [[False, True]] * 2
