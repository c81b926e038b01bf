"""Checking a spike rule that the user did not set against the clear oscillations of u.

The small oscillations of a neuron are no spikes, so a cycle that the rule leaves out matters in only two cases:

- The heights are graded. Such cycles adjoin a counted one in its rhythm, with no jump in height, and do not just
  end the oscillation.
- They are an oscillation in their own right, which lasts and does not die away.
"""

import numpy as np

from ..compiled import compiled_on_arrays
from .arrays import Floats, Ints
from .spike_levels import EVEN, SHORTEST_CYCLE, Levels, is_fhn_at_rest, is_ripple, rises_through

_CLEAR = 0.1  # of the range of u: a smaller swing is no cycle
_LEAST = 0.01  # of the distance between the two levels, for where u has next to no range
_ALIKE = 2.0  # Two cycles in a row are alike if the ratio of their heights is smaller.
_STEADY = (
    0.8  # In the later half of a steady row of cycles, the lowest has this share of the highest's height.
)
_FEWEST, _MANY = 4, 20  # cycles of an oscillation that fills much of its stage, and of any other that lasts
_FEWEST_GRADED, _NOTABLE = 3, 0.02  # Graded cycles matter from this number, and this share of the spikes.


@compiled_on_arrays
def _turns(low: Floats, high: Floats, size: float) -> Ints:
    """Return the points of the troughs and the peaks in turn, from a trough on. Smaller swings are passed over."""
    found, count, extreme, rising = np.empty(len(low), np.int64), 0, 0, False
    for point in range(1, len(low)):
        if high[point] > high[extreme] if rising else low[point] < low[extreme]:
            extreme = point
        elif low[point] < high[extreme] - size if rising else high[point] > low[extreme] + size:
            found[count], count, extreme, rising = extreme, count + 1, point, not rising
    return found[:count]


def uncounted_cycles(
    low: Floats, high: Floats, levels: Levels, is_driven: bool, stage_points: float
) -> tuple[int, int]:
    """Return how many cycles of one envelope the levels leave out: the graded ones, and the lasting ones.

    The envelope lies within one stage, whose whole length is `stage_points`.
    """
    size = max(_CLEAR * (high.max() - low.min()), _LEAST * (levels.threshold - levels.rearm))
    turns = _turns(low, high, float(size))[2:]  # The rule may not have been armed for the first cycle.
    troughs, peaks = turns[::2], turns[1:-1:2]
    is_counted = np.diff(np.searchsorted(rises_through(low, high, *levels), troughs, "right")) > 0
    if is_counted.all():
        return 0, 0
    # The higher trough is the base, since the recovery after a spike is no swing of its own.
    heights = high[peaks] - np.maximum(low[troughs[:-1]], low[troughs[1:]])
    lengths = np.diff(troughs)
    is_like_next = (
        (np.maximum(heights[:-1], heights[1:]) < _ALIKE * np.minimum(heights[:-1], heights[1:]))
        & (np.maximum(lengths[:-1], lengths[1:]) <= EVEN * np.minimum(lengths[:-1], lengths[1:]))
        & (lengths[1:] >= SHORTEST_CYCLE)
    )
    # A row is some like cycles, of which all are counted or none. Cycle i is joined to the one before it.
    is_joined = np.concatenate([[False], is_like_next, [False]])
    starts = np.flatnonzero(~is_joined[:-1] | np.diff(is_counted, prepend=False))
    stops = np.append(starts[1:], len(peaks))
    may_matter = ~is_counted[starts] & (is_joined[starts] | is_joined[stops] | (stops - starts >= _FEWEST))
    graded = lasting = 0
    for start, stop in zip(starts[may_matter], stops[may_matter], strict=True):
        points, later = slice(troughs[start], troughs[stop]), heights[(start + stop) // 2 : stop]
        mean = (low[points] + high[points]).mean() / 2
        if is_fhn_at_rest(high[points].max(), mean):
            continue
        fills_stage = lengths[start:stop].sum() >= stage_points / 4  # The envelope may hold only half of it.
        lasts = stop - start >= (_FEWEST if fills_stage else _MANY)
        is_steady = later.min() >= _STEADY * later.max() and not (is_driven and is_ripple(later.max(), mean))
        if lasts and (is_steady or is_joined[start]):
            lasting += stop - start
        elif is_joined[stop] or (is_joined[start] and is_counted[stop:].any()):
            graded += stop - start
    return int(graded), int(lasting)


def notable_cycles(uncounted: Floats, spikes: Floats) -> Floats:
    """Return the uncounted cycles where they matter, and 0 elsewhere. A node with no spike is judged apart."""
    graded, lasting = uncounted
    matter = (lasting > 0) | ((graded >= _FEWEST_GRADED) & (graded > _NOTABLE * spikes))
    return np.where(matter & (spikes > 0), graded + lasting, 0.0)
