"""The samples of a recording, labrig's own or imported, which are read in blocks of bounded size."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Floats
from ..analysis.plot_series import Envelope, gaps_in, peaks
from ..analysis.sample_meter import Spikes
from ..analysis.settings import Settings
from ..analysis.summary import Summary
from ..errors import InputError
from ..guard.run_events import Event

_BLOCK_VALUES = 2**20  # so many values are in memory at a time


class SampleSource(ABC):
    """What any recording offers: its samples, spikes and summary. A subclass says where they come from."""

    path: Path
    status: str
    title: str
    simulated: bool
    samples: int
    sample_rate_hz: float
    signals: list[str]  # "u", and whichever of K, v, S and the states it has
    states: Mapping[str, list[str]] = MappingProxyType({})  # of laws and models, with their columns' labels
    unit: str
    layers: dict[str, range]  # each layer's columns, from 0
    names: list[str]  # one for each column of u
    events: list[Event]
    read_as = ""  # one line on how another program's file was read

    @abstractmethod
    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        """Return some rows of "time" or of a signal."""

    @abstractmethod
    def rows_between(self, start_s: float = -math.inf, stop_s: float = math.inf) -> slice:
        """Return the rows whose times lie between these two, both included."""

    @abstractmethod
    def _spikes_between(self, start_s: float, stop_s: float) -> Spikes: ...

    @property
    @abstractmethod
    def _settings(self) -> Settings: ...

    @abstractmethod
    def _summarise(self) -> Summary: ...

    @cached_property
    def summary(self) -> Summary:
        return self._summarise()

    @cached_property
    def time(self) -> Floats:
        return self.read("time")

    @cached_property
    def u(self) -> NDArray[np.float32]:
        return self.read("u")

    @cached_property
    def K(self) -> NDArray[np.float32]:
        return self.read("K")

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """The times of the first sample and of the last, in seconds."""
        if not self.samples:
            return 0.0, 0.0
        first_s, last_s = self.read("time", slice(1)), self.read("time", slice(self.samples - 1, None))
        return float(first_s[0]), float(last_s[0])

    def spikes(self, start_s: float = -math.inf, stop_s: float = math.inf) -> list[Floats]:
        """Return each node's spike times, in seconds."""
        found = self._spikes_between(start_s, stop_s)
        return [found.time_s[found.node == node] for node in range(len(self.names))]

    def gaps(self, start_s: float = -math.inf, stop_s: float = math.inf) -> Floats:
        """Return one time within each gap between samples that is long enough to hide a spike."""
        rows, longest_s = self.rows_between(start_s, stop_s), self._settings.longest_step_s

        def within(first: int, last: int) -> Floats:
            """Search these rows by bisection. A part that lasts no longer than its rows should has no gap."""
            if last - first < _BLOCK_VALUES:
                return gaps_in(self.read("time", slice(first, last + 1)), longest_s)
            first_s, last_s = self.read("time", slice(first, last + 1, last - first))
            if abs(last_s - first_s - (last - first - 1) / self.sample_rate_hz) <= longest_s:
                return np.empty(0)
            return np.concatenate([within(first, (first + last) // 2), within((first + last) // 2, last)])

        return within(rows.start, max(rows.stop - 1, rows.start))

    def _check_signal(self, name: str) -> None:
        if name not in ("time", "flags", *self.signals):
            raise InputError(f'{self.path} holds no "{name}", only {", ".join(self.signals)}.')

    def _blocks(self, rows: slice, multiple: int = 1) -> Iterator[slice]:
        """Cut the rows into blocks that fit in memory. Each but the last has a whole `multiple` of rows."""
        start, stop, _ = rows.indices(self.samples)
        size = max(_BLOCK_VALUES // len(self.names) // multiple, 1) * multiple
        return (slice(first, min(first + size, stop)) for first in range(start, stop, size))

    def envelope(self, name: str, start_s: float, stop_s: float, bins: int) -> Envelope:
        """Return the times, the lowest values and the highest values of about `bins` bins.

        If there are fewer samples than bins, return the samples themselves.
        """
        rows = self.rows_between(start_s, stop_s)
        span = max((rows.stop - rows.start) // bins, 1)
        parts = [
            (self.read("time", block)[::span], *peaks(self.read(name, block), span))
            for block in [*self._blocks(rows, span)] or [rows]
        ]
        time_s, low, high = map(np.concatenate, zip(*parts, strict=True))
        return time_s, low, high
