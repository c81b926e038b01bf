"""Following the large swings of u, apart from the spike rule.

A swing that ends above the threshold, yet was no spike since u had not fallen to `rearm`, is an uncounted spike.
Swings that keep growing are a divergence.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...compiled import Lanes, Struct, Table, anywhere, compiled, maximum, minimum, where
from ..arrays import Floats

_LARGE = 0.3  # of the node's whole range
_GROWTH = 1.25  # The range has grown once it passes its last value by this factor.
_NO_TROUGH = -math.inf
_FEWEST = 3  # uncounted spikes that matter
_NOTABLE = 0.05  # of the spikes that were counted
_NOTABLE_ON_TOP = (
    2.0  # the same, if u stays above the threshold: a neighbour's kick can put a hump on a spike
)
# A range is unbounded if it has grown so often, which no single spike does, has passed so wide a span, and has still
# grown within this last share of the measured time.
_MANY_GROWTHS, _WIDE_RANGE, _LATELY = 20, 1000.0, 0.15


class Swing(Struct):
    lowest: Lanes
    highest: Lanes
    size: Lanes  # that a swing must have
    growths: Lanes  # how often that size has grown
    grown_s: Lanes  # and when it last did
    direction: Lanes  # 1 while u rises, and -1 while it falls
    extreme: Lanes  # of this rise or fall so far
    spikes: Lanes  # the node's count at the last rise; -1 if that is not known
    uncounted: Lanes
    trough: Lanes  # the highest from which an uncounted spike rose


def new_swings(threshold: Floats, rearm: Floats, lanes: int) -> Table:
    return Table(Swing, len(rearm), lanes).fill(
        lowest=np.inf,
        highest=-np.inf,
        size=0.5 * (threshold - rearm),
        direction=-1.0,
        extreme=np.inf,
        spikes=-1.0,
        trough=_NO_TROUGH,
    )


@compiled
def follow_swing(swing: Swing, u: Lanes, threshold: Lanes, spikes: Lanes, time_s: float) -> None:
    """Take one sample. `spikes` is how many the spike rule has counted so far."""
    swing.lowest, swing.highest = minimum(swing.lowest, u), maximum(swing.highest, u)
    size = _LARGE * (swing.highest - swing.lowest)
    onward = (u - swing.extreme) * swing.direction
    turning = (onward < -swing.size) & ((swing.direction > 0.0) | (u >= threshold))
    risen = turning & (swing.direction < 0.0)
    missed, grown = risen & (spikes == swing.spikes), size > _GROWTH * swing.size
    if anywhere(missed | grown):  # What was large before the range was known may have been noise.
        swing.growths += where(grown, 1.0, 0.0)
        swing.grown_s = where(grown, time_s, swing.grown_s)
        swing.uncounted = where(grown, 0.0, swing.uncounted + where(missed, 1.0, 0.0))
        trough = where(missed, maximum(swing.trough, swing.extreme), swing.trough)
        swing.trough, swing.size = where(grown, _NO_TROUGH, trough), where(grown, size, swing.size)
    swing.spikes = where(risen, spikes, swing.spikes)
    swing.direction = where(turning, -swing.direction, swing.direction)
    swing.extreme = where(turning | (onward > 0.0), u, swing.extreme)


def uncounted_and_trough(swings: Table, spikes: Floats, threshold: Floats) -> tuple[Floats, Floats]:
    """Return the uncounted spikes and their highest trough as nodes × lanes. Too few to matter give 0 and NaN."""
    uncounted, trough = swings["uncounted"], swings["trough"]
    share = np.where(trough < threshold, _NOTABLE, _NOTABLE_ON_TOP)
    notable = (uncounted >= _FEWEST) & (uncounted > share * spikes)
    return np.where(notable, uncounted, 0.0), np.where(notable, trough, np.nan)


def growing_range(swings: Table, began_s: float, now_s: float, is_accelerating: NDArray[np.bool_]) -> Floats:
    """Return the range of u as nodes × lanes where it keeps growing, and NaN elsewhere."""
    ranges = swings["highest"] - swings["lowest"]
    is_recent = now_s - swings["grown_s"] < _LATELY * (now_s - began_s)
    is_unbounded = (swings["growths"] >= _MANY_GROWTHS) & (ranges > _WIDE_RANGE) & is_recent
    return np.where(is_unbounded | is_accelerating, ranges, np.nan)
