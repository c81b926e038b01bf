"""Whether a single node is locked to its periodic drive, with p spikes in q cycles of the drive."""

import numpy as np

from ...compiled import compiled_on_arrays
from ..arrays import Floats, Ints
from .lags import FEWEST_SPIKES, mean_interval, shift_between

_MOST_SPIKES, _MOST_CYCLES = 8, 12  # the largest p and q
# Both are in units of 1/p of the drive's cycle, which is how far apart the phases of the p spikes lie.
_WANDER = 0.1  # the standard deviation of a locked spike's phase
_DRIFT = 0.05  # over all spikes that are judged


@compiled_on_arrays
def _wander(times: Floats, spikes: int, cycles: int) -> float:
    """Return the standard deviation of the times about a pattern of so many spikes in so many cycles."""
    squares = 0.0
    for first in range(spikes):
        own = times[first::spikes]
        squares += (own - cycles * np.arange(len(own))).var() * len(own)
    return float(np.sqrt(squares / len(times)))


@compiled_on_arrays
def _locking(times: Floats) -> tuple[float, float]:
    """Return p and q for spike times that are given in cycles of the drive, or two zeros."""
    for spikes in range(1, min(_MOST_SPIKES, (len(times) - 1) // 2) + 1):
        shift, variance = shift_between(times[spikes:], times)
        cycles = round(shift)
        drift = abs(shift - cycles) * (len(times) - spikes) / spikes
        is_steady = drift <= max(_DRIFT / spikes, 3 * np.sqrt(max(variance, 0.0)))
        if cycles >= 1 and is_steady and _wander(times, spikes, cycles) <= _WANDER / spikes:
            return float(spikes), float(cycles)
    return 0.0, 0.0


@compiled_on_arrays
def find_entrainment(times_s: Floats, firsts: Ints, periods_s: Floats, found: Floats) -> None:
    """Fill in p and q for each lane, or zeros if its node is not locked. Its spikes are times_s[lane, 0, first:].

    A lane is left as it is if its node hardly fires, or if its drive is too quick or too slow to lock it.
    """
    for lane in range(len(periods_s)):
        times = times_s[lane, 0, firsts[lane, 0] :] / periods_s[lane]
        if (
            len(times) >= FEWEST_SPIKES
            and 1 / (_MOST_SPIKES + 0.5) < mean_interval(times) < _MOST_CYCLES + 0.5
        ):
            found[lane, 0], found[lane, 1] = _locking(times)
