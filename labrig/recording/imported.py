"""Traces from LabVIEW and oscilloscopes, measured like labrig's own."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.samples import SampleMeter, Spikes, joined
from ..analysis.settings import WINDOW_PERIODS, Settings
from ..analysis.summary import Summary
from ..errors import InputError
from ..formats.traces import import_traces
from .base import Overrides, Recording, sparse_caution
from .choosing import chosen_columns

_THRESHOLD, _REARM = 0.0, -1.0
_FIRST_SAMPLES = 100_000  # enough to tell the sample rate


def _voltages(names: list[str]) -> list[int]:
    """Where columns are named as in labrig's own export, only the u are generators' voltages."""
    exported = all(re.fullmatch(r"(u|K|v|S|z|gain)_?\d+", name, re.I) for name in names)
    return [index for index, name in enumerate(names) if exported and name[0] in "uU"] or [*range(len(names))]


class ImportedRecording(Recording):
    status, simulated = "imported", False

    def __init__(
        self, path: Path, overrides: Overrides, sample_rate_hz: float | None, channels: str | None
    ) -> None:
        if overrides.settle and overrides.settle.unit == "tu":
            raise InputError(f'--settle: {path} has no model time unit. Give a time such as "0.2 s".')
        self._traces = traces = import_traces(path, sample_rate_hz)
        self._overrides = overrides
        self._columns = (
            chosen_columns("--channels", channels, traces.names, {}) if channels else _voltages(traces.names)
        )
        self._guessed = not channels and len(self._columns) < len(traces.names)
        self.path, self.title, self.signals, self.events = path, path.name, ["u"], []
        self.names = [traces.names[index] for index in self._columns]
        self.unit = " or ".join(
            dict.fromkeys(traces.units[index] or "as in the file" for index in self._columns)
        )
        self.layers, self.samples = {"channels": range(len(self.names))}, len(traces.time_s)
        steps_s = np.diff(traces.time_s[:_FIRST_SAMPLES])
        self.sample_rate_hz = 1 / float(np.median(steps_s)) if len(steps_s) else 1.0

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        self._check_signal(name)
        return np.array(
            self._traces.time_s[rows] if name == "time" else self._traces.values[rows][:, self._columns]
        )

    def rows_between(self, start_s: float = -math.inf, stop_s: float = math.inf) -> slice:
        time_s = self._traces.time_s
        return slice(int(np.searchsorted(time_s, start_s)), int(np.searchsorted(time_s, stop_s, "right")))

    def _measure(self, meter: SampleMeter) -> Iterator[Spikes]:
        return (
            meter.feed(self.read("time", block), self.read("u", block)) for block in self._blocks(slice(None))
        )

    @cached_property
    def _settings(self) -> Settings:
        """A first pass finds the period, which sizes the windows."""
        step_s, length_s = 1 / self.sample_rate_hz, self.span_s[1] - self.span_s[0]
        rearm = [_REARM] * len(self.names)
        rough = Settings(self.layers, _THRESHOLD, rearm, step_s, 200 * step_s, length_s + step_s, -math.inf)
        rough = self._overrides.applied(rough, 1.0)
        rough = replace(rough, settle_s=self.span_s[0] + max(rough.settle_s, 0.0))
        meter = SampleMeter(rough, self.span_s[0])
        for _ in self._measure(meter):
            pass
        period_s = float(np.nanmin([*meter.measures()["interval_mean_s"][0], rough.window_s]))
        return replace(rough, typical_period_s=period_s, window_s=WINDOW_PERIODS * period_s)

    @cached_property
    def _spikes(self) -> Spikes:
        return joined([*self._measure(SampleMeter(self._settings, self.span_s[0]))])

    def _spikes_between(self, start_s: float, stop_s: float) -> Spikes:
        return self._spikes.rows((self._spikes.time_s >= start_s) & (self._spikes.time_s <= stop_s))

    def _level_cautions(self) -> Iterator[str]:
        _, low, high = self.envelope("u", -math.inf, math.inf, 1000)
        threshold, rearm = self._settings.threshold, self._settings.rearm[0]
        for name, lowest, highest in zip(self.names, low.min(axis=0), high.max(axis=0), strict=True):
            if lowest >= rearm or highest < threshold:
                yield (
                    f'"{name}" runs from {lowest:.3g} to {highest:.3g}, so it never rises through {threshold:g} from '
                    f"below {rearm:g} and shows no spike. If it does fire, set --threshold and --rearm."
                )

    def _summarise(self) -> Summary:
        meter = SampleMeter(self._settings, self.span_s[0])
        for _ in self._measure(meter):
            pass
        warnings = [*self._traces.warnings, *self._level_cautions(), *sparse_caution(meter)]
        if self._guessed:
            warnings.append("Only the columns named u are measured. Choose others with --channels.")
        if not meter.measures()["measured_s"][0]:
            warnings.append("Nothing was measured: --settle is longer than the file.")
        timing = {"mode": "imported", "rate_hz": self.sample_rate_hz}
        return Summary.of(meter, self.status, "not known: another program ran the loop", warnings, timing)
