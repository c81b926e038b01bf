"""Nodes at different rates whose spikes all repeat in one cycle, as when one fires at every second spike of another."""

import numpy as np
from numpy.typing import NDArray

from ...compiled import compiled_on_arrays
from ..arrays import Floats, Ints
from .lags import STRICT, lag_and_wander, shift_between
from .spike_trains import MOST, Trains

_FEWEST_CYCLES = 5  # Fewer could agree by chance.
_LONGEST_CYCLE = 4  # spikes of the slowest node


@compiled_on_arrays
def _share_a_cycle(times_s: Floats, firsts: Ints, slowest: int, starts: Floats) -> bool:
    """Tell whether all nodes repeat their spikes in a cycle of up to a few spikes of the slowest node."""
    for spikes in range(1, _LONGEST_CYCLE + 1):
        count = 0
        for spike in range(firsts[slowest], MOST, spikes):
            starts[count], count = times_s[slowest, spike], count + 1
        if count <= _FEWEST_CYCLES:
            return False
        cycle, variance = shift_between(starts[1:count], starts[:count])
        shared = variance < (STRICT * cycle) ** 2
        for node in range(len(firsts)):
            shared = shared and lag_and_wander(starts[:count], times_s[node, firsts[node] :])[1] <= STRICT
        if shared:
            return True
    return False


def find_ratios(trains: Trains, window_s: float) -> NDArray[np.bool_]:
    """Tell for each lane whether its nodes fire at different rates, but in one common cycle."""
    firsts, starts = trains.firsts(window_s, MOST), np.empty(MOST)
    found = np.asarray(np.ptp(firsts, axis=1) > 1)
    for lane in np.flatnonzero(found):
        found[lane] = _share_a_cycle(trains.times_s[lane], firsts[lane], int(firsts[lane].argmax()), starts)
    return found
