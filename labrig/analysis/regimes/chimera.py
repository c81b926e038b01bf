"""A chimera: along one ring or chain, a coherent domain beside one that has neither its order nor its rate."""

import numpy as np
from numpy.typing import NDArray

from ...compiled import compiled_on_arrays
from ..arrays import Floats, Ints
from ..rates import SAME_RATE
from .lags import is_even, lag_and_wander, mean_interval, wrapped
from .spike_trains import MOST, Trains

_FEWEST_NODES = 10
_FEWEST_SPIKES = 12
_SMALLEST_DOMAIN = 5  # nodes, or a sixteenth of them if that is more
_SMOOTH = 0.08  # cycles between neighbours
_STEADY = 0.03  # cycles by which a lag within the coherent domain wanders
_MOSTLY = 0.8  # even random phases put some neighbours in order


@compiled_on_arrays
def _best_stretch(marks: Ints, length: int) -> tuple[int, float]:
    """Return the middle of the stretch round the ring that has the most marks, and the share of it that is marked."""
    middle, most, count = 0, 0, 0
    for place in range(len(marks) + length):
        count += marks[place % len(marks)] - (marks[place - length] if place >= length else 0)
        if count > most:
            middle, most = (place - length // 2) % len(marks), count
    return middle, most / length


@compiled_on_arrays
def _is_chimera(times_s: Floats, firsts: Ints, line: Ints) -> bool:
    """Tell whether one stretch is coherent, while in another most nodes are out of order and off its rate."""
    nodes, least = len(line), max(_SMALLEST_DOMAIN, len(line) // 16)
    lags, wanders, marks = np.empty(nodes), np.empty(nodes), np.empty(nodes, np.int64)
    for place in range(nodes):  # behind the node before
        node, before = line[place], line[place - 1]
        lags[place], wanders[place] = lag_and_wander(
            times_s[node, firsts[node] :], times_s[before, firsts[before] :]
        )
        marks[place] = abs(lags[place]) <= _SMOOTH and wanders[place] <= _STEADY
    middle, smooth = _best_stretch(marks, least - 1)
    beats, coherent = times_s[line[middle], firsts[line[middle]] :], 0
    for place in range(nodes):
        spikes, after = times_s[line[place], firsts[line[place]] :], (place + 1) % nodes
        coherent += marks[place] and lag_and_wander(spikes, beats)[1] <= _STEADY
        # Neighbours that keep an even step at a rate of their own are a cluster, and not out of order.
        bent = (
            abs(wrapped(lags[after] - lags[place])) > _SMOOTH or min(wanders[place], wanders[after]) > _SMOOTH
        )
        marks[place] = bent and abs(mean_interval(spikes) / mean_interval(beats) - 1) > SAME_RATE
    return (
        is_even(beats) and smooth == 1 and coherent >= least - 1 and _best_stretch(marks, least)[1] >= _MOSTLY
    )


def find_chimeras(trains: Trains, line: Ints, window_s: float) -> NDArray[np.bool_]:
    """Tell for each lane whether the nodes along the line form a chimera."""
    if len(line) < _FEWEST_NODES:
        return np.zeros(len(trains.counts), bool)
    firsts = trains.firsts(window_s, MOST)
    found = np.asarray((MOST - firsts >= _FEWEST_SPIKES).all(axis=1))
    for lane in np.flatnonzero(found):
        found[lane] = _is_chimera(trains.times_s[lane], firsts[lane], line)
    return found
