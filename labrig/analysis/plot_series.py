"""What figures and the scope draw besides the samples: running rates, phase differences and envelopes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled_on_arrays
from .arrays import Floats
from .settings import BREAK_STEPS

RUNNING_SPIKES = 20

Envelope = tuple[Floats, NDArray[np.float32], NDArray[np.float32]]


def running_rate(spike_times_s: Floats, gaps_s: Floats) -> tuple[Floats, Floats]:
    """Return spike times, and the rate in Hz over the intervals up to each. An interval with a gap is left out."""
    whole = np.diff(np.searchsorted(gaps_s, spike_times_s)) == 0
    elapsed_s = np.concatenate([[0.0], np.diff(spike_times_s)[whole].cumsum()])
    spans_s = elapsed_s[RUNNING_SPIKES:] - elapsed_s[:-RUNNING_SPIKES]
    return spike_times_s[1:][whole][RUNNING_SPIKES - 1 :], RUNNING_SPIKES / spans_s


def phase_difference(spike_times_s: Floats, beats_s: Floats, gaps_s: Floats) -> tuple[Floats, Floats]:
    """Return spike times, and how far each is behind the beat before it, from 0 to 1 cycle.

    A spike is left out if there is a gap between its two beats.
    """
    before = np.searchsorted(beats_s, spike_times_s, "right") - 1
    between = (before >= 0) & (before + 1 < len(beats_s))
    time_s, first_s, next_s = spike_times_s[between], beats_s[before[between]], beats_s[before[between] + 1]
    whole = np.searchsorted(gaps_s, first_s) == np.searchsorted(gaps_s, next_s)
    return time_s[whole], ((time_s - first_s) / (next_s - first_s))[whole]


def gaps_in(time_s: Floats, longest_step_s: float) -> Floats:
    """Return the middle of each step between samples that is longer than `longest_step_s`."""
    before = np.flatnonzero(np.diff(time_s) > longest_step_s)
    return (time_s[before] + time_s[before + 1]) / 2


def with_breaks(
    time_s: Floats, low: NDArray[Any], high: NDArray[Any], gaps_s: Floats | None = None
) -> Envelope:
    """Insert a row of NaN into each break, so that no line crosses it. Given `gaps_s`, only those are breaks."""
    step_s = np.median(np.diff(time_s)) if len(time_s) > 1 else 0.0
    broken = np.diff(time_s) > BREAK_STEPS * step_s
    if gaps_s is not None:
        broken &= np.diff(np.searchsorted(gaps_s, time_s)) > 0
    if not len(after := np.flatnonzero(broken) + 1):
        return time_s, low, high
    return (
        np.insert(time_s, after, time_s[after - 1] + step_s),
        np.insert(low, after, np.nan, axis=0),
        np.insert(high, after, np.nan, axis=0),
    )


@compiled_on_arrays
def _peaks(
    values: NDArray[np.float32], span: int, low: NDArray[np.float32], high: NDArray[np.float32]
) -> None:
    for group in range(len(low)):
        lowest, highest = low[group], high[group]
        for row in range(group * span, min((group + 1) * span, len(values))):
            for column in range(values.shape[1]):
                lowest[column] = min(lowest[column], values[row, column])
                highest[column] = max(highest[column], values[row, column])


def peaks(values: NDArray[np.float32], span: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return the lowest and the highest of each `span` rows, so that thinning a trace loses no spike."""
    values = np.require(values, np.float32, ["C", "W"])
    low, high = values[::span].copy(), values[::span].copy()
    _peaks(values, span, low, high)
    return low, high
