"""Each node's latest spikes, as a tally keeps them and as the regimes are judged from them."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...compiled import BATCH_WIDTH, Slot, Table, compiled_on_arrays
from ..accumulating.tally import RECENT
from ..arrays import Floats, Ints
from .bursts import find_onsets, may_be_a_few_bursts, size_and_rate, sort_intervals

MOST = 32  # spikes of a node to judge by
OVERDUE = 1.5  # times its long intervals, after which a node has fallen silent


class Trains(NamedTuple):
    times_s: Floats  # lanes × nodes × MOST, the last spike last; NaN before the first
    counts: Ints  # lanes × nodes: how many are known, which may be more; 0 for a node that is silent

    def of(self, lanes: slice | NDArray[np.bool_], nodes: slice = slice(None)) -> Self:
        times_s, counts = self.times_s[lanes, nodes], self.counts[lanes, nodes]
        return type(self)(np.ascontiguousarray(times_s), counts)

    def replaced(self, where: NDArray[np.bool_], other: Self) -> Self:
        """`where` is lanes × nodes."""
        return type(self)(
            np.where(where[..., None], other.times_s, self.times_s),
            np.where(where, other.counts, self.counts),
        )

    def firsts(self, window_s: float, fewest: int) -> Ints:
        """Where each train enters the window, once that is stretched to hold `fewest` and cut to hold MOST."""
        start_s = np.fmin.reduce(self.times_s[..., -fewest:], axis=(1, 2), initial=window_s)
        kept_since_s = np.where(self.counts > MOST, self.times_s[..., 0], -np.inf).max(axis=1)
        return np.asarray(
            MOST - (self.times_s >= np.maximum(start_s, kept_since_s)[:, None, None]).sum(axis=2)
        )


class Recent(NamedTuple):
    spikes: Trains
    onsets: Trains  # the first spike of each burst
    spikes_per_burst: Floats  # lanes × nodes, like those below
    burst_rate_hz: Floats
    unclear: NDArray[np.bool_]  # whether it has one or two pauses, and so may burst


@compiled_on_arrays
def _read(
    rings: Floats, totals: Floats, since_s: float, window_s: float, now_s: float, found: Recent
) -> None:
    (nodes, lanes), width = totals.shape, rings.shape[2]
    (spikes_s, spike_counts), (onsets_s, onset_counts), sizes, rates_hz, unclear = found
    kept, scratch, onsets = np.empty(RECENT), np.empty(RECENT), np.empty(RECENT, np.int64)
    for lane in range(lanes):
        ring = rings[lane // width, :, lane % width]
        for node in range(nodes):
            count, total = 0, int(totals[node, lane])
            for back in range(1, min(total, RECENT) + 1):
                time_s = ring[node * RECENT + (total - back) % RECENT]
                if time_s < since_s:
                    break
                if time_s <= now_s:
                    count += 1
                    kept[RECENT - count] = time_s
            train, in_window = kept[RECENT - count :], count > 0 and kept[-1] >= window_s
            ordered = sort_intervals(train, scratch, not in_window)
            bursts = find_onsets(train, ordered, onsets)
            sizes[lane, node], rates_hz[lane, node] = size_and_rate(train, onsets[:bursts])
            unclear[lane, node] = not bursts and count < RECENT and may_be_a_few_bursts(ordered)
            # The window may lie between two spikes. The very longest interval may have been a time of rest.
            if in_window or (count > 1 and now_s - train[-1] < OVERDUE * ordered[max(count - 3, 0)]):
                spike_counts[lane, node], onset_counts[lane, node] = count, bursts
                for back in range(1, min(count, MOST) + 1):
                    spikes_s[lane, node, MOST - back] = train[count - back]
                for back in range(1, min(bursts, MOST) + 1):
                    onsets_s[lane, node, MOST - back] = train[onsets[bursts - back]]


@compiled_on_arrays
def _read_intervals(
    rings: Floats, totals: Floats, counts: Floats, longest_s: Floats, leading_s: Floats
) -> None:
    (nodes, lanes), width = totals.shape, rings.shape[2]
    for lane in range(lanes):
        for node in range(nodes):
            ring = rings[lane // width, node * RECENT :, lane % width]
            total, count = int(totals[node, lane]), int(counts[node, lane])
            for back in range(1, min(count + 1, total, RECENT)):
                interval_s = ring[(total - back) % RECENT] - ring[(total - back - 1) % RECENT]
                if back == count:
                    leading_s[node, lane] = interval_s
                else:
                    longest_s[node, lane] = max(longest_s[node, lane], interval_s)


class Rings:
    """A tally writes into `table`. It is too large to copy for each window, so it is read in place."""

    def __init__(self, nodes: int, lanes: int) -> None:
        width = BATCH_WIDTH if lanes > 1 else 1
        self._times_s = np.zeros((-(-lanes // width), nodes * RECENT, width))
        self.table = Table(Slot, nodes * RECENT, lanes, memory=self._times_s)

    def longest_and_leading_s(self, totals: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """The longest interval among each node's last `counts` spikes, and the one that led to the first of them.

        Each is nodes × lanes, and 0 where there is none, or none is kept.
        """
        longest_s, leading_s = np.zeros(totals.shape), np.zeros(totals.shape)
        _read_intervals(self._times_s, totals, counts, longest_s, leading_s)
        return longest_s, leading_s

    def read(self, totals: Floats, since_s: float, window_s: float, now_s: float) -> Recent:
        """`totals` is how many spikes each node has had, nodes × lanes. Only those up to `now_s` count."""
        shape = totals.shape[::-1]
        spikes, onsets = (
            Trains(np.full((*shape, MOST), np.nan), np.zeros(shape, np.int64)) for _ in range(2)
        )
        found = Recent(spikes, onsets, np.empty(shape), np.empty(shape), np.empty(shape, np.bool_))
        _read(self._times_s, totals, float(since_s), float(window_s), float(now_s), found)
        return found
