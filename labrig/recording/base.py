"""The public class of a recording, which adds spectra and exports to a source of samples."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.settings import Settings
from ..config.units import Time
from ..errors import InputError
from ..network.recorded_states import SHARED
from ..storage.export import write_csv
from ..storage.mat import write_mat
from .matlab import mat_variables
from .source import SampleSource
from .spectral import spectra_between


@dataclass(frozen=True)
class Overrides:
    """The user's changes to how a file is measured."""

    threshold: float | None = None
    rearm: float | None = None
    settle: Time | None = None

    @property
    def moves_levels(self) -> bool:
        return self.threshold is not None or self.rearm is not None

    def applied(self, settings: Settings, time_unit_s: float) -> Settings:
        """Return the settings with these changes."""
        if self.moves_levels:
            settings = replace(settings, level_groups=[], reset_nodes=[])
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


class Recording(SampleSource):
    """The traces of a run, or of another program's file.

    No file stays open. `time`, `u` and `K` are loaded whole, while `read` and `envelope` serve files of any length.
    """

    def spectrum(self, start_s: float = -math.inf, stop_s: float = math.inf) -> tuple[Floats, Floats]:
        """Return the frequencies in Hz, and the power density of u as frequencies × nodes."""
        found = spectra_between(self, start_s, stop_s, [[node] for node in range(len(self.names))])
        return found.frequency_hz, found.density

    def autocorrelation(self, start_s: float = -math.inf, stop_s: float = math.inf) -> tuple[Floats, Floats]:
        """Return the lags in seconds, and the autocorrelation of u as lags × nodes."""
        found = spectra_between(self, start_s, stop_s, [[node] for node in range(len(self.names))])
        return found.lag_s, found.autocorrelation

    def export_csv(
        self, path: str | os.PathLike[str], start_s: float = -math.inf, stop_s: float = math.inf
    ) -> None:
        """Write every sample of every signal between two times to a new CSV file."""
        header = ["time (s)"]
        for name in self.signals:
            numbered = [f"{name}{column + 1}" for column in range(self.read(name, slice(0)).shape[1])]
            numbered = [name] if self.states.get(name) == [SHARED] else numbered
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
        """Write the samples between two times for MATLAB, Octave and Origin.

        The file also has the spikes and the events of that span, and the measures of the whole run.
        """
        blocks = [*self._blocks(self.rows_between(start_s, stop_s))]
        write_mat(Path(path), mat_variables(self, blocks, start_s, stop_s))

    def __repr__(self) -> str:
        return f"<Recording {self.path}: {self.status}, {len(self.names)} nodes, {self.samples:,} samples>"
