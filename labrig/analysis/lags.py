"""By how much each node's spikes follow the first firing node's."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled_on_arrays

FEWEST_SPIKES = 3
_WANDER = 0.1  # of an interval: a time whose standard deviation is larger is not steady
_LONGEST_REPEAT = 12

Floats = NDArray[np.float64]


@compiled_on_arrays
def wrapped(cycles: float) -> float:
    return float(cycles - np.floor(cycles + 0.5))


@compiled_on_arrays
def _shift(later: Floats, earlier: Floats) -> tuple[float, float]:
    """The mean time from each spike of one train to the same spike of the other, and its variance."""
    count, total, squares = min(len(later), len(earlier)), 0.0, 0.0
    for spike in range(count):
        total += later[spike] - earlier[spike]
        squares += (later[spike] - earlier[spike]) ** 2
    return total / count, squares / count - (total / count) ** 2


@compiled_on_arrays
def spikes_per_repeat(spikes: Floats) -> int:
    """After how many spikes the intervals repeat; 0 if they do not."""
    for repeat in range(1, min((len(spikes) - 1) // 2, _LONGEST_REPEAT) + 1):
        period, variance = _shift(spikes[repeat:], spikes)
        if variance < (0.5 * _WANDER * period / repeat) ** 2:
            return repeat
    return 0


@compiled_on_arrays
def _lag_in_step(spikes: Floats, beats: Floats, wander: float) -> float:
    """Where each spike falls between two beats, if that stays the same."""
    beat, count, first, total, squares = 0, 0, 0.0, 0.0, 0.0
    for spike in spikes:
        while beat + 2 < len(beats) and beats[beat + 1] <= spike:
            beat += 1
        phase = (spike - beats[beat]) / (beats[beat + 1] - beats[beat])
        if 0.0 <= phase <= 1.0:
            first = first if count else phase
            offset = wrapped(phase - first)
            count, total, squares = count + 1, total + offset, squares + offset * offset
    if not count or squares / count - (total / count) ** 2 > wander**2:
        return np.nan
    return wrapped(first + total / count)


@compiled_on_arrays
def _lag_in_pattern(spikes: Floats, beats: Floats, repeat: int) -> float:
    """The shift that best lays one train on the other, as a share of the pattern that both repeat."""
    period = _shift(beats[repeat:], beats)[0]
    own_period, variance = _shift(spikes[repeat:], spikes)
    if variance + (own_period - period) ** 2 > (_WANDER * period / repeat) ** 2:
        return np.nan
    best, least = 0.0, np.inf
    for offset in range(repeat):
        shift, variance = _shift(spikes[offset:], beats)
        if variance < least:
            best, least = shift, variance
    return wrapped(best / period)


@compiled_on_arrays
def find_lags(trains: Floats, counts: NDArray[np.int64], lags: Floats) -> int:
    """Fills in the lags in cycles, NaN for a node that is not locked. Returns a cycle's spikes if all are."""
    leader = 0
    while leader + 1 < len(counts) and not counts[leader]:
        leader += 1
    beats, locked = trains[leader, : counts[leader]], 0
    interval, variance = _shift(beats[1:], beats) if len(beats) >= FEWEST_SPIKES else (0.0, 0.0)
    # Between rare, random spikes, even a ragged volley is a small share of the interval.
    wander = _WANDER if variance < (_WANDER * interval) ** 2 else _WANDER / 5
    for node in range(len(counts)):
        comparable = len(beats) >= FEWEST_SPIKES and abs(counts[node] - len(beats)) <= 1
        lags[node] = _lag_in_step(trains[node, : counts[node]], beats, wander) if comparable else np.nan
        locked += not np.isnan(lags[node])
    if locked == len(counts):
        return 1
    repeat = spikes_per_repeat(beats)
    for node in range(len(counts)):
        comparable = repeat > 1 and abs(counts[node] - len(beats)) <= 2
        if not comparable or np.isnan(_lag_in_pattern(trains[node, : counts[node]], beats, repeat)):
            return 0
    for node in range(len(counts)):
        lags[node] = _lag_in_pattern(trains[node, : counts[node]], beats, repeat)
    return repeat
