"""Traces on disk, labrig's own or imported, read in pieces of bounded size."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.curves import Envelope, gaps_in, peaks
from ..analysis.measures import SAMPLES_PER_PERIOD, Floats
from ..analysis.meter import Meter
from ..analysis.sample_meter import Spikes
from ..analysis.settings import Settings
from ..analysis.summary import Summary
from ..config.units import Time
from ..errors import InputError
from ..guard.report import Event
from ..storage.export import write_csv
from ..storage.mat import write_mat
from .matlab import mat_variables
from .spectral import spectra_between

_BLOCK_VALUES = 2**20


@dataclass(frozen=True)
class Overrides:
    """The user's changes to how a file is measured."""

    threshold: float | None = None
    rearm: float | None = None
    settle: Time | None = None

    def applied(self, settings: Settings, time_unit_s: float) -> Settings:
        if self.threshold is not None:
            settings = replace(settings, threshold=self.threshold)
        if self.rearm is not None:
            settings = replace(settings, rearm=[self.rearm] * len(settings.rearm))
        if self.settle is not None:
            settings = replace(settings, settle_s=self.settle.tu(time_unit_s) * time_unit_s)
        threshold, rearm = min(zip(*settings.levels, strict=True), key=lambda pair: pair[0] - pair[1])
        if not rearm < threshold:
            raise InputError(f"--rearm: {rearm:g} is not below the threshold, {threshold:g}. Lower it.")
        return settings


def sparse_caution(meter: Meter) -> list[str]:
    """For spikes found in samples that labrig did not take at its own full rate."""
    samples = np.nanmin([*meter.measures()["interval_mean_s"][0], math.inf]) / meter.settings.step_s
    text = (
        f"There are only {samples:.2g} samples from one spike to the next. Spikes can pass between two samples, "
        f"so the rates may be far too low. Record at least {SAMPLES_PER_PERIOD} samples a period."
    )
    return [text] if meter.settings.finds_spikes and samples < SAMPLES_PER_PERIOD else []


class Recording(ABC):
    """No file stays open. `time`, `u` and `K` load whole; `read` and `envelope` serve files of any length."""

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
    names: list[str]  # one a column of u
    events: list[Event]
    read_as = ""  # one line on how another program's file was read

    @abstractmethod
    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        """Some rows of "time" or of a signal."""

    @abstractmethod
    def rows_between(self, start_s: float = -math.inf, stop_s: float = math.inf) -> slice: ...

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
        """The times of the first sample and the last."""
        if not self.samples:
            return 0.0, 0.0
        return float(self.read("time", slice(1))[0]), float(
            self.read("time", slice(self.samples - 1, None))[0]
        )

    def spikes(self, start_s: float = -math.inf, stop_s: float = math.inf) -> list[Floats]:
        """Each node's spike times in seconds."""
        found = self._spikes_between(start_s, stop_s)
        return [found.time_s[found.node == node] for node in range(len(self.names))]

    def gaps(self, start_s: float = -math.inf, stop_s: float = math.inf) -> Floats:
        """A time within each break that is long enough to hide a spike."""
        rows, longest_s = self.rows_between(start_s, stop_s), self._settings.longest_step_s

        def within(first: int, last: int) -> Floats:
            if last - first < _BLOCK_VALUES:
                return gaps_in(self.read("time", slice(first, last + 1)), longest_s)
            first_s, last_s = self.read("time", slice(first, last + 1, last - first))
            if abs(last_s - first_s - (last - first - 1) / self.sample_rate_hz) <= longest_s:
                return np.empty(0)
            return np.concatenate([within(first, (first + last) // 2), within((first + last) // 2, last)])

        return within(rows.start, max(rows.stop - 1, rows.start))

    def spectrum(self, start_s: float = -math.inf, stop_s: float = math.inf) -> tuple[Floats, Floats]:
        """Frequencies in Hz, and the power density of u as frequencies × nodes."""
        found = spectra_between(self, start_s, stop_s, [[node] for node in range(len(self.names))])
        return found.frequency_hz, found.density

    def autocorrelation(self, start_s: float = -math.inf, stop_s: float = math.inf) -> tuple[Floats, Floats]:
        """Lags in seconds, and the autocorrelation of u as lags × nodes."""
        found = spectra_between(self, start_s, stop_s, [[node] for node in range(len(self.names))])
        return found.lag_s, found.autocorrelation

    def _check_signal(self, name: str) -> None:
        if name not in ("time", "flags", *self.signals):
            raise InputError(f'{self.path} holds no "{name}", only {", ".join(self.signals)}.')

    def _blocks(self, rows: slice, multiple: int = 1) -> Iterator[slice]:
        start, stop, _ = rows.indices(self.samples)
        size = max(_BLOCK_VALUES // len(self.names) // multiple, 1) * multiple
        return (slice(first, min(first + size, stop)) for first in range(start, stop, size))

    def envelope(self, name: str, start_s: float, stop_s: float, bins: int) -> Envelope:
        """Times, and the lowest and highest value of about `bins` bins; the samples themselves if fewer."""
        rows = self.rows_between(start_s, stop_s)
        span = max((rows.stop - rows.start) // bins, 1)
        parts = [
            (self.read("time", block)[::span], *peaks(self.read(name, block), span))
            for block in [*self._blocks(rows, span)] or [rows]
        ]
        time_s, low, high = map(np.concatenate, zip(*parts, strict=True))
        return time_s, low, high

    def export_csv(
        self, path: str | os.PathLike[str], start_s: float = -math.inf, stop_s: float = math.inf
    ) -> None:
        """Every sample of every signal between two times."""
        header = ["time (s)"]
        for name in self.signals:
            numbered = [f"{name}{column + 1}" for column in range(self.read(name, slice(0)).shape[1])]
            header += numbered if len(self.signals) > 1 else self.names

        def rows() -> Iterator[list[Any]]:
            for block in self._blocks(self.rows_between(start_s, stop_s)):
                values = np.hstack([self.read(name, block) for name in self.signals])
                yield from (
                    [time_s, *row] for time_s, row in zip(self.read("time", block), values, strict=True)
                )

        write_csv(Path(path), header, rows())

    def export_mat(
        self, path: str | os.PathLike[str], start_s: float = -math.inf, stop_s: float = math.inf
    ) -> None:
        """The same for MATLAB, Octave and Origin, with the spikes, the events and the whole run's measures."""
        blocks = [*self._blocks(self.rows_between(start_s, stop_s))]
        write_mat(Path(path), mat_variables(self, blocks, start_s, stop_s))

    def __repr__(self) -> str:
        return f"<Recording {self.path}: {self.status}, {len(self.names)} nodes, {self.samples:,} samples>"
