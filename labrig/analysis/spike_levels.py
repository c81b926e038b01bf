"""Choosing the levels of the spike rule from a signal in which the default rule finds no spike.

Several pairs of levels are tried, and a pair is accepted if its crossings show one of two things that noise lacks:

- A rhythm: nearly every interval is close to the one before it, and the oscillation is not dying away.
- All-or-none events: nearly every crossing goes on to full height, and u seldom lingers half way.

The method finds nothing where the amplitude varies as widely as that of noise, as in some kinds of chaos.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled_on_arrays
from .arrays import Floats, Ints

# The threshold and the rearm, as shares of the way from the lowest u to the highest. Earlier pairs are preferred.
_PAIRS: tuple[tuple[float, float], ...] = (
    (0.5, 0.25),
    (0.5, 0.15),
    (0.5, 0.35),
    (0.7, 0.3),
    (0.8, 0.2),
    (0.35, 0.2),
    (0.75, 0.55),
)
_PAIRS += ((0.5, 0.4), (0.55, 0.45), (0.6, 0.5))  # These narrow ones catch the small cycles of chaos.
_FEWEST_CYCLES, _FEWEST_EVENTS = 2, 5
_MANY_CYCLES = 30  # Fewer could be even by chance, so the waveform must then repeat as well.
SHORTEST_CYCLE = 4  # points; white noise crosses any two levels more often
EVEN = 1.5  # Two intervals in a row keep the rhythm if their ratio is smaller. A missed cycle makes it 2.
_MOST_UNEVEN = 0.05  # of the intervals
_STEADY_SWING = 0.6  # The smallest swing in a part of the signal is at least this share of the largest.
_SAME_HEIGHT = 0.05  # Amplitudes that differ by less than this share are the same.
_FULL_HEIGHT = 0.85  # of the crossings; in Gaussian noise under 0.6 go on so far
_MOST_HALF_WAY = 0.2  # of the time; a sine spends as much in the middle 0.3 of its range, and noise over 0.5
_FEWEST_VALUES = 5  # An idle converter flickers between fewer codes.
_RESOLUTION = 1e-5  # of the size of u: a smaller swing is lost in the rounding of float32 samples
_FHN_REST = (-1.6, -0.6)  # A resting FitzHugh-Nagumo generator has its mean u in here.
_RIPPLE = 0.25  # of the size of the mean: a driven node that swings less only follows its drive
_FAINT = 0.2  # of the largest swing among like nodes: a smaller one is crosstalk, or motion below threshold


class Levels(NamedTuple):
    threshold: float
    rearm: float


@compiled_on_arrays
def rises_through(low: Floats, high: Floats, threshold: float, rearm: float) -> Ints:
    """Return the points at which the signal has risen through the threshold after a fall below rearm."""
    found, count, armed = np.empty(len(low), np.int64), 0, False
    for point in range(len(low)):
        if armed and high[point] >= threshold:
            found[count], count, armed = point, count + 1, False
        elif low[point] < rearm:
            armed = True
    return found[:count]


def _is_sustained(low: Floats, high: Floats, crossings: Ints, levels: Levels) -> bool:
    """Tell whether the amplitude neither grows nor dies away. The rhythm may be switched on or off."""
    parts = 4 if len(crossings) > 8 else 2  # Each part then holds a whole cycle.
    starts = np.arange(parts) * len(low) // parts
    swings = np.maximum.reduceat(high, starts) - np.minimum.reduceat(low, starts)
    if swings.min() >= _STEADY_SWING * swings.max():
        is_monotonic = abs(np.sign(np.diff(swings)).sum()) == parts - 1
        return bool(not is_monotonic or swings.min() >= (1 - _SAME_HEIGHT) * swings.max())
    lower, higher = np.quantile(np.maximum.reduceat(high, crossings)[:-1], [0.2, 0.8])
    return bool(
        len(crossings) > 2 * _FEWEST_EVENTS and higher - lower < _SAME_HEIGHT * (higher - levels.rearm)
    )


def _repeats(values: Floats, period: int) -> bool:
    """Tell whether the signal is ten times closer to itself after a period than after half of one, in mean square."""
    after_whole, after_half = (np.mean((values[lag:] - values[:-lag]) ** 2) for lag in (period, period // 2))
    return bool(after_whole < 0.1 * after_half)


class _Candidate(NamedTuple):
    levels: Levels
    crossings: int
    uneven: float  # the share of the intervals that break the rhythm
    shows_rhythm: bool
    shows_events: bool


def _candidates(low: Floats, high: Floats, bottom: float, top: float) -> Iterator[_Candidate]:
    """Try each pair of levels between the bottom and the top. Leave out those with too few or too quick crossings."""
    swing, middle = top - bottom, (low + high) / 2
    is_two_state = (
        np.mean(abs(middle - (bottom + top) / 2) < 0.15 * swing) < _MOST_HALF_WAY
        and len(np.unique(middle)) >= _FEWEST_VALUES
    )
    for threshold, rearm in _PAIRS:
        levels = Levels(bottom + threshold * swing, bottom + rearm * swing)
        crossings = rises_through(low, high, *levels)
        intervals = np.diff(crossings)
        if len(intervals) < _FEWEST_CYCLES or (period := int(np.median(intervals))) < SHORTEST_CYCLE:
            continue
        uneven = float(np.mean(abs(np.diff(np.log(intervals))) > math.log(EVEN)))
        shows_rhythm = (
            uneven <= _MOST_UNEVEN
            and (len(intervals) >= _MANY_CYCLES or _repeats(middle, period))
            and _is_sustained(low, high, crossings, levels)
        )
        full_height = bottom + min(max(threshold + 0.2, 0.7), 0.95) * swing
        events = len(rises_through(low, high, full_height, levels.rearm - 0.1 * swing)) if is_two_state else 0
        shows_events = events >= max(_FULL_HEIGHT * len(crossings), _FEWEST_EVENTS)
        yield _Candidate(levels, len(crossings), uneven, shows_rhythm, shows_events)


def _best(candidates: list[_Candidate], most_crossings: int) -> Levels:
    """Return the levels whose count the most others confirm, and among those the ones with the evenest rhythm.

    Levels with far fewer crossings than the accepted ones see only every second spike, or one of each burst.
    Levels with far more lie in the noise.
    """
    near = [each for each in candidates if 0.8 <= each.crossings / most_crossings <= 1.25]

    def rank(candidate: _Candidate) -> tuple[int, float]:
        return -sum(abs(each.crossings - candidate.crossings) <= 1 for each in near), candidate.uneven

    return min(near, key=rank).levels


def _levels_of(low: Floats, high: Floats) -> Levels | None:
    """Return the best levels for one signal, or None if it does not clearly oscillate."""
    for first in (0, len(low) // 2):  # The first half may hold a transient.
        low, high = low[first:], high[first:]
        whole = low.min(), high.max()
        usual = np.quantile(low, 0.01), np.quantile(high, 0.99)
        has_glitch = usual[1] - usual[0] < 0.5 * (whole[1] - whole[0])
        for bottom, top in (whole, usual) if has_glitch else (whole,):
            if top - bottom <= _RESOLUTION * max(abs(bottom), abs(top)):
                continue
            candidates = [*_candidates(low, high, bottom, top)]
            # Any noise with long tails looks like events once the tails are cut off.
            trusts_events = (bottom, top) == whole
            counts = [
                each.crossings
                for each in candidates
                if each.shows_rhythm or (each.shows_events and trusts_events)
            ]
            if counts:
                digits = 2 - math.floor(math.log10(top - bottom))
                return Levels(
                    *(round(float(level), digits) + 0.0 for level in _best(candidates, max(counts)))
                )
    return None


def is_fhn_at_rest(top: Any, mean: Any) -> Any:
    """Tell whether a u with this highest value and this mean looks like a generator below its threshold."""
    return (top < 0) & (mean > _FHN_REST[0]) & (mean < _FHN_REST[1])


def is_ripple(swing: Any, mean: Any) -> Any:
    """Tell whether a driven node swings so little that it only follows its drive."""
    return swing < _RIPPLE * abs(mean)


def choose_levels(
    low: NDArray[Any], high: NDArray[Any], wanted: NDArray[np.bool_], is_driven: Sequence[bool]
) -> Floats:
    """Return the threshold and the rearm of some like nodes, as 2 × nodes. They are NaN where none are chosen.

    `low` and `high` are points × nodes: the lowest and the highest u within each of a row of equal times. They may
    both be the samples themselves. Only the nodes in `wanted` get levels, and the others serve for comparison.
    """
    found = np.full((2, low.shape[1]), np.nan)
    if len(low) < 2 * _FEWEST_CYCLES * SHORTEST_CYCLE:
        return found
    later = slice(len(low) // 2, None)
    with np.errstate(all="ignore"):  # A node may have diverged.
        tops, means = high[later].max(axis=0), (low[later] + high[later]).mean(axis=0) / 2
        swings = tops - low[later].min(axis=0)
        is_finite = np.isfinite(high.max(axis=0) - low.min(axis=0))
        is_resting = is_fhn_at_rest(tops, means) | (np.asarray(is_driven) & is_ripple(swings, means))
        is_faint = swings < _FAINT * np.fmax.reduce(swings)
    for node in np.flatnonzero(wanted & is_finite & ~(is_resting | is_faint)):
        if levels := _levels_of(*(np.array(each[:, node], np.float64) for each in (low, high))):
            found[:, node] = levels
    return found
