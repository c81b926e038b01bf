"""Counting the large swings that end above the threshold, yet were no spike since u had not fallen to `rearm`."""

import math

import numpy as np

from ...compiled import Lanes, Struct, Table, anywhere, compiled, maximum, minimum, where
from ..arrays import Floats

_LARGE = 0.3  # of the node's whole range
_NO_TROUGH = -math.inf
_FEWEST = 3
_NOTABLE = 0.05  # of the spikes that were counted
_NOTABLE_ON_TOP = (
    2.0  # the same, if u stays above the threshold: a neighbour's kick can put a hump on a spike
)


class Swing(Struct):
    lowest: Lanes
    highest: Lanes
    size: Lanes  # that a swing must have
    direction: Lanes
    extreme: Lanes
    spikes: Lanes  # as of the last rise; -1 if that is not known
    uncounted: Lanes
    trough: Lanes  # the highest from which one of those rose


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
def follow_swing(swing: Swing, u: Lanes, threshold: Lanes, spikes: Lanes) -> None:
    swing.lowest, swing.highest = minimum(swing.lowest, u), maximum(swing.highest, u)
    size = _LARGE * (swing.highest - swing.lowest)
    onward = (u - swing.extreme) * swing.direction
    turning = (onward < -swing.size) & ((swing.direction > 0.0) | (u >= threshold))
    risen = turning & (swing.direction < 0.0)
    missed, grown = risen & (spikes == swing.spikes), size > 1.25 * swing.size
    if anywhere(missed | grown):  # what was large before the range was known may have been noise
        swing.uncounted = where(grown, 0.0, swing.uncounted + where(missed, 1.0, 0.0))
        trough = where(missed, maximum(swing.trough, swing.extreme), swing.trough)
        swing.trough, swing.size = where(grown, _NO_TROUGH, trough), where(grown, size, swing.size)
    swing.spikes = where(risen, spikes, swing.spikes)
    swing.direction = where(turning, -swing.direction, swing.direction)
    swing.extreme = where(turning | (onward > 0.0), u, swing.extreme)


def uncounted_and_trough(swings: Table, spikes: Floats, threshold: Floats) -> tuple[Floats, Floats]:
    """Nodes × lanes: 0 and NaN, unless they are enough to matter."""
    uncounted, trough = swings["uncounted"], swings["trough"]
    share = np.where(trough < threshold, _NOTABLE, _NOTABLE_ON_TOP)
    notable = (uncounted >= _FEWEST) & (uncounted > share * spikes)
    return np.where(notable, uncounted, 0.0), np.where(notable, trough, np.nan)
