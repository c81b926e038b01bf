"""Bursts: runs of spikes, parted by pauses that are clearly longer than any interval within them."""

import math

import numpy as np

from ...compiled import compiled_on_arrays
from ..arrays import Floats, Ints

_FEWEST_PAUSES = 3
_LONG = 3.0  # the median pause, over the median interval within bursts
_CLEAR = 1.5  # the shortest pause, over the longest interval within bursts
_BEYOND_CHANCE = 14.0  # the pauses' count, times the logarithm of that ratio


@compiled_on_arrays
def sort_intervals(spikes: Floats, scratch: Floats, always: bool) -> Floats:
    """Return the intervals in ascending order. Unless `always` is set, return none if they are too even for bursts."""
    count, shortest, longest = max(len(spikes) - 1, 0), np.inf, 0.0
    for spike in range(count):
        interval = spikes[spike + 1] - spikes[spike]
        shortest, longest = min(shortest, interval), max(longest, interval)
    count = count if always or longest >= _LONG * shortest else 0
    for spike in range(count):  # numba's own sort takes seconds to compile
        interval, place = spikes[spike + 1] - spikes[spike], spike
        while place and scratch[place - 1] > interval:
            scratch[place] = scratch[place - 1]
            place -= 1
        scratch[place] = interval
    return scratch[:count]


@compiled_on_arrays
def find_onsets(spikes: Floats, ordered: Floats, onsets: Ints) -> int:
    """Fill in which spikes follow a pause, and return their count. It is 0 unless the train ends in bursts.

    The pauses are the intervals above the widest empty band among those in `ordered`.
    """
    count, within, band = len(ordered), 0, _CLEAR
    for place in range(max(count // 3, 2), count - _FEWEST_PAUSES + 1):
        if ordered[place] > band * ordered[place - 1]:
            within, band = place, ordered[place] / ordered[place - 1]
    if not within or ordered[(within + count) // 2] < _LONG * ordered[within // 2]:
        return 0
    # A few random intervals leave bands too, but then the long ones differ as much among themselves.
    alike = 3 * math.log(ordered[-1] / ordered[within]) < math.log(band)
    if not alike and (count - within) * math.log(band) < _BEYOND_CHANCE:
        return 0
    bursts, largest = 0, 0
    for spike in range(1, len(spikes)):
        if spikes[spike] - spikes[spike - 1] >= ordered[within]:
            largest = max(largest, spike - onsets[bursts - 1]) if bursts else 0
            onsets[bursts] = spike
            bursts += 1
    return bursts if len(spikes) - onsets[bursts - 1] <= 2 * largest else 0


@compiled_on_arrays
def may_be_a_few_bursts(ordered: Floats) -> bool:
    """Tell whether the longest one or two intervals stand out as pauses, which are too few to be sure of bursts."""
    found = False
    for pauses in range(1, min(_FEWEST_PAUSES, len(ordered))):
        found = found or ordered[-pauses] > _LONG * ordered[-pauses - 1]
    return found


@compiled_on_arrays
def size_and_rate(spikes: Floats, onsets: Ints) -> tuple[float, float]:
    """Return the spikes per burst and the bursts per second, over the whole bursts between the onsets."""
    if not len(onsets):
        return np.nan, np.nan
    bursts = len(onsets) - 1
    return (onsets[-1] - onsets[0]) / bursts, bursts / (spikes[onsets[-1]] - spikes[onsets[0]])


def bursts_in(spike_times_s: Floats) -> tuple[float, float]:
    """Return the spikes per burst and the bursts per second. Both are NaN for a train with no bursts."""
    spikes, onsets = np.ascontiguousarray(spike_times_s, np.float64), np.empty(len(spike_times_s), np.int64)
    ordered = np.sort(np.diff(spikes))
    return size_and_rate(spikes, onsets[: find_onsets(spikes, ordered, onsets)])
