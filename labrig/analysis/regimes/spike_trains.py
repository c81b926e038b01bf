"""Each node's latest spikes: the rings in which a tally keeps them, and the trains from which regimes are judged."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...compiled import BATCH_WIDTH, Slot, Table, compiled_on_arrays
from ..accumulating.tally import RECENT
from ..arrays import Floats, Ints
from ..rates import TrainEnds
from .bursts import find_onsets, may_be_a_few_bursts, size_and_rate, sort_intervals

MOST = 32  # spikes of a node from which its regime is judged
OVERDUE = 1.5  # A node has fallen silent once it has not fired for so many of its long intervals.
_EVEN_CV = 1e-3  # Intervals that vary less than this are equal, but for the error of interpolation.


class Trains(NamedTuple):
    """The last spikes of each node in each lane."""

    times_s: Floats  # lanes × nodes × MOST, with the latest spike last and NaN before the earliest
    counts: Ints  # lanes × nodes: how many spikes are known, which may be more than MOST; 0 for a silent node

    def of(self, lanes: slice | NDArray[np.bool_], nodes: slice = slice(None)) -> Self:
        """Return the trains of these lanes and nodes."""
        times_s, counts = self.times_s[lanes, nodes], self.counts[lanes, nodes]
        return type(self)(np.ascontiguousarray(times_s), counts)

    def replaced(self, where: NDArray[np.bool_], other: Self) -> Self:
        """Return these trains, but the other's for the chosen lanes × nodes."""
        return type(self)(
            np.where(where[..., None], other.times_s, self.times_s),
            np.where(where, other.counts, self.counts),
        )

    def firsts(self, window_s: float, fewest: int) -> Ints:
        """Return the index at which each train enters the window that starts at `window_s`.

        The window is stretched back to hold `fewest` spikes of each node, and cut so that no node has more than MOST.
        """
        start_s = np.fmin.reduce(self.times_s[..., -fewest:], axis=(1, 2), initial=window_s)
        kept_since_s = np.where(self.counts > MOST, self.times_s[..., 0], -np.inf).max(axis=1)
        return np.asarray(
            MOST - (self.times_s >= np.maximum(start_s, kept_since_s)[:, None, None]).sum(axis=2)
        )


class RecentSpikes(NamedTuple):
    spikes: Trains
    onsets: Trains  # the first spike of each burst
    spikes_per_burst: Floats  # lanes × nodes, like the two arrays below
    burst_rate_hz: Floats
    unclear: NDArray[np.bool_]  # whether the node has made one or two pauses, and so may be bursting


@compiled_on_arrays
def _read(
    rings: Floats, totals: Floats, since_s: float, window_s: float, now_s: float, found: RecentSpikes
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
def _repeat(intervals: Floats) -> int:
    """Return after how many intervals they repeat, or 0 if they are all alike or never repeat. The latest is first."""
    count, total, squares = len(intervals), 0.0, 0.0
    for interval in intervals:
        total, squares = total + interval, squares + interval * interval
    spread = np.sqrt(max(squares / count - (total / count) ** 2, 0.0))
    for repeat in range(1, (count + 1) // 2 + 1 if spread > _EVEN_CV * total / count else 0):
        compared = min(count - repeat, max(count // 2, repeat))  # The earlier half may hold a transient.
        place = 0
        while place < compared and abs(intervals[place] - intervals[place + repeat]) < 0.25 * spread:
            place += 1
        if place == compared:
            return repeat if repeat > 1 else 0
    return 0


@compiled_on_arrays
def _read_ends(rings: Floats, totals: Floats, counts: Floats, found: Floats) -> None:
    """Fill in the fields of `TrainEnds` × nodes × lanes, for the last `counts` spikes of each node."""
    (nodes, lanes), width = totals.shape, rings.shape[2]
    intervals = np.empty(RECENT)
    for lane in range(lanes):
        for node in range(nodes):
            ring = rings[lane // width, node * RECENT :, lane % width]
            total, count = int(totals[node, lane]), int(counts[node, lane])
            kept, longest_s = 0, 0.0
            for back in range(1, min(count + 1, total, RECENT)):
                interval_s = ring[(total - back) % RECENT] - ring[(total - back - 1) % RECENT]
                if back == count:
                    found[0, node, lane] = interval_s
                else:
                    intervals[kept], kept, longest_s = interval_s, kept + 1, max(longest_s, interval_s)
            repeat = _repeat(intervals[:kept]) if kept else 0
            found[1, node, lane], found[2, node, lane] = longest_s, repeat
            for place in range((count - 1) % repeat if repeat else 0):
                found[3, node, lane] += intervals[place]
            repeated = max(kept // 2 // repeat, 1) * repeat if repeat else 0
            for place in range(repeated):
                found[4, node, lane] += intervals[place] / repeated


def _last_of(rings: Floats, totals: Floats, count: int) -> Floats:
    """Return lanes × nodes × count: the last entries of each ring, with the latest last."""
    (nodes, lanes), width = totals.shape, rings.shape[2]
    places = (totals.T.astype(np.int64)[..., None] + np.arange(-count, 0)) % RECENT
    vector, lane = np.divmod(np.arange(lanes)[:, None, None], width)
    return np.asarray(rings[vector, places + RECENT * np.arange(nodes)[:, None], lane])


class Rings:
    """The rings into which a tally writes. They are too large to copy for each window, so they are read in place.

    In each method, `totals` is how many spikes each node has had in all, as nodes × lanes.
    """

    def __init__(self, nodes: int, lanes: int, with_amplitudes: bool) -> None:
        width = BATCH_WIDTH if lanes > 1 else 1
        vectors, rows = -(-lanes // width), nodes * RECENT
        self._times_s = np.zeros((vectors, rows, width))
        self._amplitudes = np.zeros((vectors, rows * with_amplitudes, width))
        self.times = Table(Slot, rows, lanes, memory=self._times_s)
        self.amplitudes = Table(Slot, rows * with_amplitudes, lanes, memory=self._amplitudes)

    def ends(self, totals: Floats, counts: Floats) -> TrainEnds:
        """Return what is known of the ends of the span that holds each node's last `counts` spikes."""
        found = np.zeros((len(TrainEnds._fields), *totals.shape))
        _read_ends(self._times_s, totals, counts, found)
        return TrainEnds(*found)

    def last_amplitudes(self, totals: Floats) -> Floats:
        """Return lanes × nodes × MOST: the range of u in the cycle before each of the last spikes."""
        return _last_of(self._amplitudes, totals, MOST)

    def last_times(self, totals: Floats, count: int) -> Floats:
        """Return lanes × nodes × count: the times of the last spikes, with NaN before a node's first."""
        has_happened = totals.T[..., None] + np.arange(-count, 0) >= 0
        return np.where(has_happened, _last_of(self._times_s, totals, count), np.nan)

    def read(self, totals: Floats, since_s: float, window_s: float, now_s: float) -> RecentSpikes:
        """Return the spikes from `since_s` to `now_s`, of the nodes that still fire in the window from `window_s`."""
        shape = totals.shape[::-1]
        spikes, onsets = (
            Trains(np.full((*shape, MOST), np.nan), np.zeros(shape, np.int64)) for _ in range(2)
        )
        found = RecentSpikes(spikes, onsets, np.empty(shape), np.empty(shape), np.empty(shape, np.bool_))
        _read(self._times_s, totals, float(since_s), float(window_s), float(now_s), found)
        return found
