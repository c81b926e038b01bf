"""The small oscillations of a neuron are told from cycles that the spike rule should have counted."""

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp

from labrig.analysis.spike_levels import Levels
from labrig.analysis.uncounted_cycles import uncounted_cycles

TIME = np.arange(0, 700, 0.1)


def missed(u):
    u = np.array(u)
    levels = Levels(u.min() + 0.6 * np.ptp(u), u.min() + 0.4 * np.ptp(u))
    return sum(uncounted_cycles(u, u, levels, False, len(u)))


NEURONS = {
    "FitzHugh-Rinzel": (
        lambda t, s: [
            s[0] - s[0] ** 3 / 3 - s[1] + s[2] + 0.3125,
            0.08 * (0.7 + s[0] - 0.8 * s[1]),
            0.0001 * (-0.775 - s[0] - s[2]),
        ],
        [-1, -0.4, 0],
        8000,
    ),
    "Hindmarsh-Rose": (
        lambda t, s: [
            s[1] - s[0] ** 3 + 3 * s[0] ** 2 - s[2] + 2.5,
            1 - 5 * s[0] ** 2 - s[1],
            0.006 * (4 * (s[0] + 1.6) - s[2]),
        ],
        [-1, -5, 2],
        1500,
    ),
    "Koper": (
        lambda t, s: [(-10 * s[1] + 3 * s[0] - s[0] ** 3 + 7) / 0.1, s[0] - 2 * s[1] + s[2], s[1] - s[2]],
        [1, 1, 1],
        100,
    ),
}


@pytest.mark.parametrize("name", NEURONS)
def test_bursts_and_mixed_modes_leave_nothing_out(name):
    slopes, start, until = NEURONS[name]
    times = np.linspace(until / 4, until, 8000)
    u = solve_ivp(slopes, (0, until), start, "LSODA", times, rtol=1e-7, atol=1e-9).y[0]
    assert np.ptp(u) > 2
    assert missed(u + 10) == 0  # The offset hides that it rests where a generator does.


def test_noise_between_spikes_is_no_oscillation():
    noise = signal.lfilter([1], [1, -0.9], np.random.default_rng(1).normal(size=len(TIME)))
    assert missed(np.exp(-((TIME % 50 - 25) ** 2)) + 0.02 * noise) == 0


@pytest.mark.parametrize(
    "height", [1 + 0.9 * np.sin(TIME / 20), np.exp(-TIME / 300), 1 - 0.85 * (TIME > 350)]
)
def test_cycles_that_shrink_below_the_levels_are_found(height):
    is_too_small = height < 0.2 * height.max()
    cycles = is_too_small.mean() * TIME[-1] / (2 * np.pi)
    # The smallest cycles are not seen, so the number is a lower bound. It must be enough for a doubt.
    assert 3 <= missed(height * np.sin(TIME)) <= cycles + 1
