"""The lags, by which each node's spikes follow those of the first firing node. That node's spikes are the beats."""

import math

import numpy as np

from ...compiled import compiled_on_arrays
from ..arrays import Floats, Ints

FEWEST_SPIKES = 3
_WANDER = 0.1  # of an interval: a time whose standard deviation is larger is not steady
STRICT = 0.02  # the same, where chance could pass for a pattern
_IN_ONE_VOLLEY = 0.1  # of an interval: two spikes that are closer than this belong together
_FEW_SPIKES = 5  # Fewer can look steady by chance, and are judged by STRICT.
_LONGEST_REPEAT = 12  # spikes
_CLEARLY = 16.0  # times less variance, which chance does not give
_DRIFT = 0.35  # of an interval, over the window: a lag that drifts so far has a deviation of _WANDER


@compiled_on_arrays
def wrapped(cycles: float) -> float:
    """Return a phase in cycles, from −0.5 to 0.5."""
    return float(cycles - np.floor(cycles + 0.5))


@compiled_on_arrays
def shift_between(later: Floats, earlier: Floats) -> tuple[float, float]:
    """Return the mean time from each spike of one train to the same spike of the other, and its variance."""
    count, total, squares = min(len(later), len(earlier)), 0.0, 0.0
    for spike in range(count):
        total += later[spike] - earlier[spike]
        squares += (later[spike] - earlier[spike]) ** 2
    return total / count, squares / count - (total / count) ** 2


@compiled_on_arrays
def spikes_per_repeat(spikes: Floats) -> int:
    """Return after how many spikes the intervals repeat, or 0 if they do not."""
    for repeat in range(1, min((len(spikes) - 1) // 2, _LONGEST_REPEAT) + 1):
        period, variance = shift_between(spikes[repeat:], spikes)
        wander = _WANDER if len(spikes) >= 3 * repeat + _FEW_SPIKES else STRICT
        if variance < (0.5 * wander * period / repeat) ** 2:
            return repeat
    return 0


@compiled_on_arrays
def mean_interval(spikes: Floats) -> float:
    return float(spikes[-1] - spikes[0]) / (len(spikes) - 1)


@compiled_on_arrays
def is_even(spikes: Floats) -> bool:
    """Tell whether the intervals are all about the same."""
    interval, variance = shift_between(spikes[1:], spikes)
    return variance < (_WANDER * interval) ** 2


@compiled_on_arrays
def _own_cycle(spikes: Floats) -> int:
    """Return the same as `spikes_per_repeat`, but find a slight alternation too, if it stands clear of the noise."""
    if len(spikes) < FEWEST_SPIKES or not is_even(spikes):
        return spikes_per_repeat(spikes)
    interval, variance = shift_between(spikes[1:], spikes)
    if variance > (STRICT * interval) ** 2:
        for repeat in range(2, (len(spikes) - _FEW_SPIKES) // 3 + 1):
            if _CLEARLY * shift_between(spikes[repeat:], spikes)[1] < variance:
                return repeat
    return 1


@compiled_on_arrays
def lag_and_wander(spikes: Floats, beats: Floats) -> tuple[float, float]:
    """Return the mean and the standard deviation of where the spikes fall between two beats, in cycles."""
    beat, count, first, total, squares = 0, 0, 0.0, 0.0, 0.0
    for spike in spikes:
        while beat + 2 < len(beats) and beats[beat + 1] <= spike:
            beat += 1
        phase = (spike - beats[beat]) / (beats[beat + 1] - beats[beat])
        if 0.0 <= phase <= 1.0:
            first = first if count else phase
            offset = wrapped(phase - first)
            count, total, squares = count + 1, total + offset, squares + offset * offset
    if count < 2:
        return np.nan, np.inf
    return wrapped(first + total / count), math.sqrt(max(squares / count - (total / count) ** 2, 0.0))


@compiled_on_arrays
def _lag_in_step(spikes: Floats, beats: Floats, beats_even: bool) -> float:
    """Return the lag of a node that fires once at each beat, or NaN if the lag is not steady."""
    if min(len(spikes), len(beats)) < 2 or abs(len(spikes) - len(beats)) > 1:
        return np.nan
    lag, wander = lag_and_wander(spikes, beats)
    if len(beats) < _FEW_SPIKES:
        return lag if beats_even and wander <= STRICT else np.nan
    # Between rare, random spikes, even a ragged volley is a small share of the interval. And a lag that
    # alternates is never at its mean.
    steady = wander <= STRICT or (
        wander <= _WANDER and beats_even and is_even(spikes) and _own_cycle(spikes) == _own_cycle(beats) == 1
    )
    return lag if steady else np.nan


@compiled_on_arrays
def _keeps_cycle(spikes: Floats, beats: Floats, repeat: int) -> bool:
    """Tell whether a node's intervals repeat after so many spikes, in the same time as those of the beats."""
    if abs(len(spikes) - len(beats)) > 2:
        return False
    period = shift_between(beats[repeat:], beats)[0]
    own_period, variance = shift_between(spikes[repeat:], spikes)
    repeats = variance + (own_period - period) ** 2 <= (_WANDER * period / repeat) ** 2
    return repeats and abs(own_period - period) * len(beats) <= _DRIFT * period


@compiled_on_arrays
def _shared_cycle(times_s: Floats, firsts: Ints, beats: Floats) -> int:
    """Return the spikes in a cycle of several that all nodes keep, or 0. The beats themselves may be even."""
    repeat = spikes_per_repeat(beats)
    for node in range(len(firsts) if repeat == 1 else 0):
        repeat = max(repeat, _own_cycle(times_s[node, firsts[node] :]))
    if repeat < 2 or len(beats) <= 2 * repeat:
        return 0
    for node in range(len(firsts)):
        if not _keeps_cycle(times_s[node, firsts[node] :], beats, repeat):
            return 0
    return repeat


@compiled_on_arrays
def _lag_in_pattern(spikes: Floats, beats: Floats, repeat: int) -> float:
    """Return the shift that lays one train on the other, in their cycles. It is NaN if none does, or two do alike."""
    period = shift_between(beats[repeat:], beats)[0]
    best, least, next_least = 0.0, np.inf, np.inf
    for offset in range(repeat):
        shift, variance = shift_between(spikes[offset:], beats)
        next_least = min(next_least, max(variance, least))
        if variance < least:
            best, least = shift, variance
    fits = least <= (_WANDER * period / repeat) ** 2 and next_least > 2 * least
    return wrapped(best / period) if fits else np.nan


@compiled_on_arrays
def _fire_together(times_s: Floats, firsts: Ints, beats: Floats) -> bool:
    """Tell whether all nodes fire at every beat. They are then in phase, even if they take turns at leading."""
    for node in range(len(firsts)):
        lag, wander = lag_and_wander(times_s[node, firsts[node] :], beats)
        if not abs(lag) + wander <= _IN_ONE_VOLLEY:
            return False
    return True


@compiled_on_arrays
def find_lags(times_s: Floats, firsts: Ints, lags: Floats, cycles: Ints) -> None:
    """Fill in each node's lag in cycles, or NaN, and each lane's spikes in a cycle, or 0 if its lags are not steady.

    A node's spikes are times_s[lane, node, first:].
    """
    lanes, nodes, most = times_s.shape
    for lane in range(lanes):
        leader = 0
        while leader + 1 < nodes and firsts[lane, leader] == most:
            leader += 1
        beats, locked = times_s[lane, leader, firsts[lane, leader] :], 0
        enough = len(beats) >= FEWEST_SPIKES
        even = enough and is_even(beats)
        for node in range(nodes):
            spikes = times_s[lane, node, firsts[lane, node] :]
            lags[lane, node] = _lag_in_step(spikes, beats, even) if enough else np.nan
            locked += not math.isnan(lags[lane, node])
        # Alone, a node can only be in step with itself.
        cycles[lane] = locked == nodes and (nodes > 1 or spikes_per_repeat(beats) > 0)
        repeat = 0 if cycles[lane] else _shared_cycle(times_s[lane], firsts[lane], beats)
        together = repeat > 0 and _fire_together(times_s[lane], firsts[lane], beats)
        for node in range(nodes if repeat else 0):
            spikes, lag = times_s[lane, node, firsts[lane, node] :], lags[lane, node] / repeat
            if together:
                lag = lag_and_wander(spikes, beats)[0] / repeat
            elif math.isnan(lag) or not even or _own_cycle(beats) > 1:
                lag = _lag_in_pattern(spikes, beats, repeat)
            lags[lane, node], cycles[lane] = lag, repeat
