"""A span of a recording and some of its nodes, read in pieces and thinned to what a figure can show."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Floats
from ..analysis.plot_series import RUNNING_SPIKES, peaks, running_rate, with_breaks
from ..errors import InputError
from ..recording.base import Recording
from ..recording.reader import RunRecording
from ..recording.segment import rates_between
from .style import MOST_COLOURS, colours

BINS = 2000  # across a figure: about its pixels
_SPIKES_AT_ONCE = 200_000
_PIECES, _PIECE_ROWS = 50, 2000  # A long span's samples are drawn from so many pieces, of so many rows.
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}


def time_unit(largest_s: float) -> tuple[str, float]:
    """Return the name of a unit that suits times up to this one, and its length in seconds."""
    return next((unit for unit in _TIME_UNITS.items() if largest_s >= 0.9 * unit[1]), ("ns", 1e-9))


@dataclass(frozen=True)
class View:
    """The part of a recording that a figure shows."""

    recording: Recording
    nodes: list[int]  # from 0
    start_s: float
    stop_s: float
    span_given: bool = False
    nodes_given: bool = False
    notes: list[str] = field(default_factory=list)  # for the caption
    details: list[str] = field(default_factory=list)  # for a caption file, in place of the marks
    inks: dict[str, Any] = field(
        default_factory=dict
    )  # the colours that nodes and links have been given so far

    def colours(self, names: Sequence[str]) -> list[Any]:
        """Return the colours of one panel's nodes or links. Each keeps its colour in all panels of the figure."""
        everyone, palette = self.recording.names, colours(MOST_COLOURS)
        if len(names) > MOST_COLOURS:
            return colours(len(names))
        if not self.inks and len(everyone) <= MOST_COLOURS:  # Then it keeps it in other figures too.
            self.inks.update(zip(everyone, colours(len(everyone)), strict=True))
        elif not self.inks and len(self.layers) > 1:  # A later panel may show the first node of each layer.
            self.inks.update(
                zip((everyone[nodes[0]] for nodes in self.layers.values()), palette, strict=False)
            )
        for name in names:
            here, used = [self.inks.get(each) for each in names], [*self.inks.values()]
            if name not in self.inks:
                self.inks[name] = min((each for each in palette if each not in here), key=used.count)
        return [self.inks[name] for name in names]

    def run_for(self, kind: str) -> RunRecording:
        """Return the recording for a kind of figure that needs its experiment, and refuse an imported one."""
        if not isinstance(self.recording, RunRecording):
            raise InputError(
                f"--kind {kind}: {self.recording.path} holds another program's traces, and does not tell its "
                f"{kind}. Choose another kind, or give one of labrig's recordings."
            )
        return self.recording

    def last(self, periods: int) -> Self:
        """Return the view of the last periods, unless the user has named a span."""
        summary = self.recording.summary
        intervals_s = np.fmax(summary.interval_mean_s, 1 / np.array(summary.burst_rate_hz))[self.nodes]
        if self.span_given or np.isnan(intervals_s).all():
            return self
        return replace(self, start_s=max(self.start_s, self.stop_s - periods * np.nanmedian(intervals_s)))

    def settled(self) -> Self:
        """Return the view of the measured time, unless the user has named a span."""
        settle_s = self.recording._settings.settle_s
        if self.span_given or not self.start_s < settle_s < self.stop_s:
            return self
        return replace(self, start_s=settle_s)

    @property
    def time_unit(self) -> tuple[str, float]:
        return time_unit(max(abs(self.start_s), abs(self.stop_s)))

    def note_span(self) -> None:
        name, unit_s = self.time_unit
        self.notes.append(f"From {self.start_s / unit_s:.5g} to {self.stop_s / unit_s:.5g} {name}.")

    @property
    def gaps_s(self) -> Floats:
        return self.recording.gaps(self.start_s, self.stop_s)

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

    def envelope(self, signal: str = "u") -> tuple[Floats, NDArray[Any], NDArray[Any]]:
        """Return times, and the lowest and highest value of every column, with a row of NaN in each break."""
        return with_breaks(*self.recording.envelope(signal, self.start_s, self.stop_s, BINS), self.gaps_s)

    def mean_envelope(self, groups: list[list[int]]) -> tuple[Floats, NDArray[Any], NDArray[Any]]:
        """Return the envelope of the mean u of each group of nodes."""
        recording, rows = self.recording, self.recording.rows_between(self.start_s, self.stop_s)
        span, parts = max((rows.stop - rows.start) // BINS, 1), []
        for block in recording._blocks(rows, span):
            u = recording.read("u", block)
            means = np.column_stack([u[:, nodes].mean(axis=1) for nodes in groups])
            parts.append((recording.read("time", block)[::span].copy(), *peaks(means, span)))
        time_s, low, high = map(np.concatenate, zip(*parts, strict=True))
        return with_breaks(time_s, low, high, self.gaps_s)

    def samples(self, nodes: list[int], signal: str = "u") -> NDArray[Any]:
        """Return these nodes' values, or evenly spaced pieces of a long span. A row of NaN stands in each break."""
        rows = self.recording.rows_between(self.start_s, self.stop_s)
        step = max((rows.stop - rows.start) // _PIECES, _PIECE_ROWS)
        if step > _PIECE_ROWS:
            self.notes.append(f"Drawn from {_PIECES} evenly spaced pieces of the span.")
        pieces = [
            slice(first, min(first + _PIECE_ROWS, rows.stop)) for first in range(rows.start, rows.stop, step)
        ]
        time_s = np.concatenate([self.recording.read("time", piece) for piece in pieces])
        u = np.concatenate([self.recording.read(signal, piece)[:, nodes] for piece in pieces])
        after = np.flatnonzero(np.diff(time_s) > self.recording._settings.longest_step_s) + 1
        return np.insert(u, after, np.nan, axis=0)

    def spike_pieces(self) -> Iterator[list[Floats]]:
        """Yield the spike times of each of the view's nodes, for one piece of the span after another."""
        expected = np.nansum(self.recording.summary.rate_hz) * (self.stop_s - self.start_s)
        edges_s = np.linspace(self.start_s, self.stop_s, 2 + int(expected // _SPIKES_AT_ONCE))
        for first_s, last_s in itertools.pairwise(edges_s):
            trains = self.recording.spikes(math.nextafter(first_s, math.inf), last_s)
            yield [trains[node] for node in self.nodes]

    def rates_hz(self) -> Floats:
        """Return the rates of the view's nodes over the span that the user has named, or else those of the summary."""
        if not self.span_given:
            return np.array(self.recording.summary.rate_hz)[self.nodes]
        return rates_between(self.recording, self.start_s, self.stop_s)[self.nodes]

    def running_rates(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest running rate as bins × the view's nodes. A bin with no spike is NaN."""
        low, high = np.full((2, BINS, len(self.nodes)), np.nan)
        recent, gaps_s = [np.empty(0)] * len(self.nodes), self.gaps_s
        for trains in self.spike_pieces():
            for column, train in enumerate(trains):
                joined = np.concatenate([recent[column], train])
                time_s, rate_hz = running_rate(joined, gaps_s)
                np.fmin.at(low[:, column], self.bins_of(time_s), rate_hz)
                np.fmax.at(high[:, column], self.bins_of(time_s), rate_hz)
                recent[column] = joined[-RUNNING_SPIKES:]
        return low, high
