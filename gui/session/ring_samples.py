"""A run's last seconds, read from the loop's ring only as far as they are looked at."""

import bisect
import math
import threading
from collections.abc import Callable
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labrig.analysis.arrays import Floats
from labrig.analysis.plot_series import Envelope
from labrig.analysis.sample_meter import NO_SPIKES, Spikes
from labrig.analysis.settings import Settings
from labrig.analysis.summary import Summary
from labrig.compiled import compiled_on_arrays
from labrig.config.plan import Plan
from labrig.errors import RunError
from labrig.loop.ring import Frames, Ring, signals_among
from labrig.recording.base import Recording

Samples = NDArray[np.float32]
_FEWEST_A_BIN = 3  # ticks; fewer are quicker to draw as they are


@compiled_on_arrays
def _gather(bins: NDArray[np.int64], values: Samples, first: int, low: Samples, high: Samples) -> None:
    """Widen each row's bin to hold its values, from the column `first` on."""
    for row in range(len(bins)):
        given, lowest, highest = values[row, first:], low[bins[row]], high[bins[row]]
        for column in range(len(lowest)):
            lowest[column] = lowest[column] if lowest[column] < given[column] else given[column]
        for column in range(len(highest)):
            highest[column] = highest[column] if highest[column] > given[column] else given[column]


def compile_thinning() -> None:
    _gather(np.zeros(1, np.int64), np.zeros((1, 1), np.float32), 0, *np.zeros((2, 1, 1), np.float32))


class Thinned:
    """One signal's extremes in bins of time. The bins are fixed, so a frame has to add only what is new."""

    def __init__(self, ticks_a_bin: int = 0, bins: range = range(0), width: int = 0) -> None:
        self.ticks_a_bin, self.bins = ticks_a_bin, bins
        self.low, self.high = np.full((2, len(bins), width), np.nan, np.float32)
        self.whole_until = bins.start

    def known(self, ticks_a_bin: int, bins: range) -> int:
        """Return how many of these bins are already complete, counted from the first."""
        fits = self.ticks_a_bin == ticks_a_bin and self.bins.start <= bins.start
        return max(min(self.whole_until, bins.stop) - bins.start, 0) if fits else 0

    def take_over(self, earlier: "Thinned") -> None:
        if count := earlier.known(self.ticks_a_bin, self.bins):
            shared = slice(self.bins.start - earlier.bins.start, self.bins.start - earlier.bins.start + count)
            self.low[:count], self.high[:count] = earlier.low[shared], earlier.high[shared]
            self.whole_until += count


class RingSamples(Recording):
    """The samples in the loop's ring, with the interface of a file. The loop overwrites them, unless they are kept."""

    def __init__(self, ring: Ring, plan: Plan, names: list[str], thinned: dict[str, Thinned]) -> None:
        self._ring, self._plan, self._thinned = ring, plan, thinned
        self._first = ring.rewound(ring.rows)[0]
        self.path, self.names, self.samples = Path("the live run"), names, ring.published - self._first
        self.sample_rate_hz, self.layers = plan.rig.rate, plan.layers
        self.signals = signals_among(ring.columns)
        self._kept: Frames | None = None
        self._keeping = False

    def keep(self) -> None:
        """Copy the samples out of the ring in another thread, while the window goes on."""

        def copy() -> None:
            frames = self._ring.read(self._first, self.samples)[0]
            self._kept = None if frames.lost else frames

        if not self._keeping:
            self._keeping = True
            threading.Thread(target=copy, name="labrig scope copy", daemon=True).start()

    @property
    def ageing(self) -> bool:
        """Tell whether half of the time in which the samples can still be kept has passed."""
        return self._ring.published - self._first > (self._ring.rows + self.samples) // 2

    @property
    def _rows_lost(self) -> int:
        """Return how many of the first rows have been overwritten, or are about to be."""
        safe_rows = self._ring.rows * 15 // 16  # the loop may reach the rest while they are being read
        lost = self._ring.published - self._first - safe_rows
        return max(lost, 0) if self._kept is None else 0

    @property
    def overwritten(self) -> bool:
        return self._rows_lost > 0

    def _pieces(self, rows: slice) -> list[Frames]:
        """Return views of these rows. There are two where the ring wraps round."""
        start, stop, _ = rows.indices(self.samples)
        if self._kept is not None:
            return [self._kept.rows(slice(start, stop))]
        ring, count = self._ring, max(stop - start, 0)
        first, whole = (self._first + start) % ring.rows, Frames(ring.ticks, ring.values, ring.columns)
        wrapped = first + count - ring.rows
        return [
            whole.rows(slice(first, first + count)),
            *([whole.rows(slice(wrapped))] if wrapped > 0 else []),
        ]

    def _copied(self, rows: slice, take: Callable[[Frames], NDArray[Any]]) -> NDArray[Any]:
        copied = np.concatenate([take(piece) for piece in self._pieces(rows)])
        if rows.indices(self.samples)[0] < self._rows_lost:
            raise RunError("That stretch of the run is no longer in memory. Freeze the screen first.")
        return copied

    def frames(self, rows: slice) -> Frames:
        values, ticks = self._copied(rows, attrgetter("values")), self._copied(rows, attrgetter("ticks"))
        return Frames(ticks, values, self._ring.columns)

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        if name == "time":
            ticks: NDArray[np.int64] = self._copied(rows, attrgetter("ticks"))
            return ticks[:: rows.step] / self.sample_rate_hz
        return self._copied(rows, itemgetter(name))[:: rows.step]

    def read_column(self, name: str, column: int, rows: slice) -> Samples:
        return self._copied(rows, lambda piece: piece[name][:, column])

    def pulses(self, after_s: float, until_s: float) -> Floats:
        """Return the times at which the experiment's pulses began. The log does not list them all."""
        if "fired" not in self._ring.columns:
            return np.empty(0)
        rows = slice(*(self.rows_between(stop_s=time_s).stop for time_s in (after_s, until_s)))
        return self.read("time", rows)[self.read("fired", rows).any(axis=1)]

    def _rows_before(self, tick: float) -> int:
        lost = min(self._rows_lost, self.samples)
        found = sum(bisect.bisect_left(each.ticks, tick) for each in self._pieces(slice(lost, None)))
        return lost + found if found else 0

    def rows_between(self, start_s: float = -math.inf, stop_s: float = math.inf) -> slice:
        first, last = start_s * self.sample_rate_hz - 1e-4, stop_s * self.sample_rate_hz + 1e-4
        return slice(self._rows_before(first), self._rows_before(last))

    def _bins(self, start_s: float, stop_s: float, bins: int) -> tuple[int, range]:
        """Return the ticks in a bin, and the bins' numbers. There are none where the ticks are drawn as they are."""
        size = int((stop_s - start_s) * self.sample_rate_hz / bins + 1e-6)
        if size < _FEWEST_A_BIN:
            return 0, range(0)
        first, last = (int(time_s * self.sample_rate_hz // size) for time_s in (start_s, stop_s))
        return size, range(first, last + 1)

    def values_to_thin(self, name: str, start_s: float, stop_s: float, bins: int) -> int:
        """Return how many values `envelope` would have to read, given that it goes on from its last result."""
        size, numbers = self._bins(start_s, stop_s, bins)
        known = self._thinned.get(name, Thinned()).known(size, numbers)
        columns = self._ring.columns[name]
        return int(min((len(numbers) - known) * size, self.samples) * (columns.stop - columns.start))

    def envelope(self, name: str, start_s: float, stop_s: float, bins: int) -> Envelope:
        """Return the times and the extremes of about `bins` bins. A bin in which no tick ran is NaN."""
        size, numbers = self._bins(start_s, stop_s, bins)
        if not size:
            rows = self.rows_between(start_s, stop_s)
            values = self.read(name, rows)
            return self.read("time", rows), values, values
        columns, first, last = self._ring.columns[name], numbers[0], numbers[-1]
        thinned = Thinned(size, numbers, columns.stop - columns.start)
        thinned.take_over(self._thinned.get(name, Thinned()))
        new = slice(self._rows_before(thinned.whole_until * size), self._rows_before((last + 1) * size))
        for piece in filter(len, self._pieces(new)):
            places = np.clip(piece.ticks // size - first, 0, last - first)  # the loop may have overtaken us
            _gather(places, piece.values, columns.start, thinned.low, thinned.high)
            thinned.whole_until = int(piece.ticks[-1]) // size
        self._thinned[name] = thinned
        time_s = np.arange(first, last + 1, dtype=np.float64) * size / self.sample_rate_hz
        return time_s, thinned.low, thinned.high

    def _spikes_between(self, start_s: float, stop_s: float) -> Spikes:
        return NO_SPIKES  # the run has them

    @property
    def _settings(self) -> Settings:
        return Settings.of(self._plan)

    def _summarise(self) -> Summary:
        raise RunError("Only the whole run has a summary.")
