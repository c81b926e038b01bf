"""A span of a recording and some of its nodes, read in pieces and thinned to what a figure can show."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..analysis.curves import RUNNING_SPIKES, running_rate, with_breaks
from ..analysis.measures import BREAK_STEPS, Floats
from ..recording.base import Recording

BINS = 2000  # across a figure: about its pixels
_SPIKES_AT_ONCE = 200_000
_PIECES, _PIECE_ROWS = 50, 2000
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}


@dataclass(frozen=True)
class View:
    recording: Recording
    nodes: list[int]  # from 0
    start_s: float
    stop_s: float
    span_given: bool = False
    nodes_given: bool = False
    notes: list[str] = field(default_factory=list)  # for the caption

    def last(self, periods: int) -> Self:
        """The closing periods, unless the user has named a span."""
        intervals_s = np.array(self.recording.summary.interval_mean_s)[self.nodes]
        if self.span_given or np.isnan(intervals_s).all():
            return self
        return replace(self, start_s=max(self.start_s, self.stop_s - periods * np.nanmedian(intervals_s)))

    @property
    def time_unit(self) -> tuple[str, float]:
        largest_s = max(abs(self.start_s), abs(self.stop_s))
        return next((unit for unit in _TIME_UNITS.items() if largest_s >= 0.9 * unit[1]), ("ns", 1e-9))

    @property
    def layers(self) -> dict[str, list[int]]:
        found = {
            name: [node for node in self.nodes if node in nodes]
            for name, nodes in self.recording.layers.items()
        }
        return {name: nodes for name, nodes in found.items() if nodes}

    @property
    def bin_times_s(self) -> Floats:
        return self.start_s + (np.arange(BINS) + 0.5) * (self.stop_s - self.start_s) / BINS

    def bins_of(self, times_s: Floats) -> NDArray[np.int64]:
        shares = (times_s - self.start_s) / (self.stop_s - self.start_s)
        return np.clip((shares * BINS).astype(np.int64), 0, BINS - 1)

    def envelope(self) -> tuple[Floats, NDArray[Any], NDArray[Any]]:
        """Times, and the lowest and highest u of every node, with a row of NaN in each break."""
        return with_breaks(*self.recording.envelope("u", self.start_s, self.stop_s, BINS))

    def samples(self, nodes: list[int]) -> NDArray[Any]:
        """These nodes' u; of a long span, evenly spaced pieces. A row of NaN stands in each break."""
        rows = self.recording.rows_between(self.start_s, self.stop_s)
        step = max((rows.stop - rows.start) // _PIECES, _PIECE_ROWS)
        if step > _PIECE_ROWS:
            self.notes.append(f"Drawn from {_PIECES} evenly spaced pieces of the span.")
        pieces = [
            slice(first, min(first + _PIECE_ROWS, rows.stop)) for first in range(rows.start, rows.stop, step)
        ]
        time_s = np.concatenate([self.recording.read("time", piece) for piece in pieces])
        u = np.concatenate([self.recording.read("u", piece)[:, nodes] for piece in pieces])
        after = np.flatnonzero(np.diff(time_s) * self.recording.sample_rate_hz > BREAK_STEPS) + 1
        return np.insert(u, after, np.nan, axis=0)

    def spike_pieces(self) -> Iterator[list[Floats]]:
        """Piece after piece, the spike times of each of the view's nodes."""
        expected = np.nansum(self.recording.summary.rate_hz) * (self.stop_s - self.start_s)
        edges_s = np.linspace(self.start_s, self.stop_s, 2 + int(expected // _SPIKES_AT_ONCE))
        for first_s, last_s in itertools.pairwise(edges_s):
            trains = self.recording.spikes(math.nextafter(first_s, math.inf), last_s)
            yield [trains[node] for node in self.nodes]

    def running_rates(self) -> tuple[Floats, Floats]:
        """Bins × the view's nodes: the lowest and highest running rate, or NaN where there is no spike."""
        low, high = np.full((2, BINS, len(self.nodes)), np.nan)
        recent, gaps_s = [np.empty(0)] * len(self.nodes), self.recording.gaps(self.start_s, self.stop_s)
        for trains in self.spike_pieces():
            for column, train in enumerate(trains):
                joined = np.concatenate([recent[column], train])
                time_s, rate_hz = running_rate(joined, gaps_s)
                np.fmin.at(low[:, column], self.bins_of(time_s), rate_hz)
                np.fmax.at(high[:, column], self.bins_of(time_s), rate_hz)
                recent[column] = joined[-RUNNING_SPIKES:]
        return low, high
