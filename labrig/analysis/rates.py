"""The spike rate and the intervals, for a whole run, a window, a stage or an excerpt; and the ratio of two rates."""

from typing import Any, NamedTuple

import numpy as np

from .accumulating.sums import Sums
from .arrays import Floats, ratio, variance

SAME_RATE = 0.015  # Rates that differ by more than this share are never one rate: 3 Hz in 200.
PERIODS_TO_COUNT = (
    40  # In a shorter stage or excerpt, one spike more or less spoils a rate that rests on the count.
)
_PERIODS_TO_BE_SILENT = 4
_MANY_SPIKES = 20
_IRREGULAR_CV = 0.2  # Above this, leaving out the intervals that hold a gap would bias the mean.
_SLIP = 0.75  # cycles; the rest of a whole one allows for jitter at the two ends
_SLIP_PER_GAP = 0.25  # cycles by which each gap makes the count of cycles uncertain
_RATIOS = np.array(sorted({(p / q, q) for p in range(4, 0, -1) for q in range(1, 5) if np.gcd(p, q) == 1}))


class TrainEnds(NamedTuple):
    """What the kept spike times tell of the two ends of a span. Each field is nodes × lanes, and 0 if not known."""

    leading_s: Any = 0.0  # the interval that led to the span's first spike
    longest_s: Any = 0.0  # the longest interval within the span
    repeat: Any = 0.0  # the number of intervals after which they repeat, if that is two or more
    surplus_s: Any = 0.0  # the time of the last intervals, which do not make a whole repeat
    repeating_mean_s: Any = 0.0  # the mean of the latest intervals that were seen to repeat


class SpikeRates(NamedTuple):
    """Each field is nodes × lanes."""

    rate_hz: Floats
    interval_mean_s: Floats
    interval_cv: Floats


def _usable_intervals(sums: Sums) -> Floats:
    """Return the count, the sum and the sum of squares of the intervals that give an unbiased mean.

    An interval with a gap in it may hide a spike, so a regular train is best measured without it. But a gap falls
    more often into a long interval than into a short one. So an irregular train keeps those intervals, without the
    time of their gaps, and then loses spikes and time in the same proportion.
    """
    every, broken = (
        np.array([sums[f"{part} {key}"] for key in ("count", "total_s", "squares")])
        for part in ("intervals", "broken")
    )
    count, total_s, squares = whole = every - broken
    mean_s = ratio(total_s, count)
    is_even = np.sqrt(variance(total_s, squares, count)) <= _IRREGULAR_CV * mean_s
    # Even intervals may be those within bursts, if every pause held a gap.
    is_typical = abs(broken[1] / mean_s - broken[0]) <= broken[0]
    return np.where(is_even & is_typical, whole, every)


def spike_rates(sums: Sums, ends: TrainEnds | None = None, excerpt_period_s: float = 0.0) -> SpikeRates:
    """Return the rates and the intervals over the span of the sums.

    The rate of a node that fired throughout is 1 / mean interval, where the mean is over whole repeats of the
    intervals. For any other node it is spikes / time. An excerpt of a run may lose a spike at its start. Give
    its typical period, and the rate is NaN where it would rest on the count over too few periods.
    """
    spikes, span_s, ends = sums["spikes"], sums["covered_s"][0], ends or TrainEnds()
    count, total_s, squares = _usable_intervals(sums)
    cv = np.sqrt(variance(total_s, squares, count * (count > 1))) / ratio(total_s, count)

    is_unbroken = sums["broken count"] == 0
    leading_s = np.where(is_unbroken & (count == spikes), ends.leading_s, 0.0)  # It began before the span.
    count, total_s = count - (leading_s > 0), total_s - leading_s
    repeat = np.where(is_unbroken & (count == spikes - 1), ends.repeat, 0.0)
    surplus = np.where(repeat > 0, count % np.maximum(repeat, 1), 0.0)
    mean_s = ratio(total_s - np.where(surplus > 0, ends.surplus_s, 0.0), count - surplus)

    # The time before the first spike and after the last would hold so many spikes more than the node had.
    idle_s = span_s - (sums["intervals total_s"] - leading_s)
    missing = idle_s / ratio(total_s, count) - (spikes - sums["intervals count"] + (leading_s > 0))
    throughout = abs(missing) <= np.where((spikes >= _MANY_SPIKES) | (excerpt_period_s > 0), 2.0, 1.1)
    throughout |= (repeat > 0) & (idle_s <= 2.1 * ends.longest_s)

    # The sums cannot be cut to whole repeats across a gap. The latest repeats stand for all, if they fit the count.
    fits_count = abs(ratio(span_s, ends.repeating_mean_s) - spikes) <= ends.repeat
    mean_s = np.where(~is_unbroken & fits_count, ends.repeating_mean_s, mean_s)
    throughout |= ~is_unbroken & fits_count

    can_count = span_s >= excerpt_period_s * np.where(spikes > 0, PERIODS_TO_COUNT, _PERIODS_TO_BE_SILENT)
    return SpikeRates(
        np.where(throughout, 1 / mean_s, np.where(can_count, ratio(spikes, span_s), np.nan)), mean_s, cv
    )


def keep_pace(first_hz: Floats, second_hz: Floats, sums: Sums) -> Any:
    """Tell whether two rates are so close that neither gains a whole cycle over the span of the sums."""
    difference_hz = abs(first_hz - second_hz)
    most_cycles = _SLIP + _SLIP_PER_GAP * np.sqrt(sums["gaps"][0])
    return (difference_hz <= SAME_RATE * first_hz) & (difference_hz * sums["covered_s"][0] < most_cycles)


def layer_locking(rate_hz: Floats, in_step: Any, layers: list[slice], sums: Sums) -> Floats:
    """Return layers × layers × lanes: the ratio p / q, up to 4:1, in which two layers are locked, or else NaN.

    `in_step` tells which nodes are locked to the first node. Where it can decide, it does, as it is the finer test.
    """
    all_in_step = np.array([in_step[nodes].all(axis=0) for nodes in layers])
    none_in_step = np.array([~in_step[nodes].any(axis=0) for nodes in layers])
    one_rate = np.array(
        [keep_pace(rate_hz[nodes].min(axis=0), rate_hz[nodes].max(axis=0), sums) for nodes in layers]
    )
    mean_hz = np.array([rate_hz[nodes].mean(axis=0) for nodes in layers])
    mean_hz = np.where((all_in_step | (none_in_step & one_rate)) & (mean_hz > 0), mean_hz, np.nan)

    ratios, denominators = _RATIOS.T
    nearest = np.searchsorted((ratios[1:] + ratios[:-1]) / 2, mean_hz[:, None] / mean_hz)
    found, q = ratios[nearest], denominators[nearest]
    is_locked = keep_pace(q * mean_hz[:, None], q * found * mean_hz, sums)
    is_locked &= (found != 1) | (all_in_step[:, None] == all_in_step)
    return np.where(
        all_in_step[:, None] & all_in_step & ~np.isnan(mean_hz), 1.0, np.where(is_locked, found, np.nan)
    )
