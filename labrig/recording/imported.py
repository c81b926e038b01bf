"""Traces from LabVIEW, oscilloscopes and other programs, which are measured like labrig's own."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Floats
from ..analysis.sample_meter import SampleMeter, Spikes, joined
from ..analysis.settings import WINDOW_PERIODS, Settings
from ..analysis.spike_levels import choose_levels
from ..analysis.summary import Summary
from ..config.units import show_hertz, show_seconds
from ..errors import InputError
from ..guard.summarising import summarise_import
from ..importing.headings import Heading
from ..importing.import_options import ImportOptions
from ..importing.traces import ImportedTraces, import_traces
from .base import Overrides, Recording
from .resampling import SampleSpacing, resampled, sample_spacing
from .selection import chosen_columns
from .spectral import resolving_step_s

_THRESHOLD, _REARM = 0.0, -1.0
_ENVELOPE_POINTS = 2**16
_MOST_NAMED = 8  # the line on how a file was read names so many channels


def _voltages(names: list[str]) -> list[int]:
    """Return the columns to measure. If they are named as in labrig's own export, only the u are voltages."""
    exported = all(re.fullmatch(r"(u|K|v|S|z|gain)_?\d+", name, re.I) for name in names)
    exported |= {"u1", "K1"} <= {*names}  # then the states may have any names
    voltages = [index for index, name in enumerate(names) if exported and re.fullmatch(r"u_?\d+", name, re.I)]
    return voltages or [*range(len(names))]


def _reading(traces: ImportedTraces, channels: list[int], spacing: SampleSpacing) -> str:
    """Return the line that tells the user how the file was read."""

    def with_unit(channel: int) -> str:
        own, unit = traces.file_units[channel], traces.units[channel]
        scaled = f"{own} to V" if Heading("", own).volts not in (None, 1) else unit
        return f"{traces.names[channel]} [{scaled or 'no unit'}]"

    rate = show_hertz(1 / spacing.usual_s, 6)
    if spacing.grid_s:
        rate = f"uneven steps, mostly {show_seconds(spacing.fine_s)} to {show_seconds(spacing.coarse_s)}"
    listed = ", ".join(map(with_unit, channels[:_MOST_NAMED]))
    if len(channels) > _MOST_NAMED:
        listed += f" and {len(channels) - _MOST_NAMED} more"
    kind = "1 channel" if len(channels) == 1 else f"{len(channels)} channels"
    return (
        f"Read as: time from {traces.time_source}; {rate}; {len(traces.time_s):,} samples; "
        f"{kind}{' in rows' if traces.transposed else ''}: {listed}"
    )


class ImportedRecording(Recording):
    status, simulated = "imported", False

    def __init__(self, path: Path, overrides: Overrides, options: ImportOptions) -> None:
        if overrides.settle and overrides.settle.unit == "tu":
            raise InputError(f'--settle: {path} has no model time unit. Give a time such as "0.2 s".')
        self._traces = traces = import_traces(path, options)
        self._overrides, channels = overrides, options.channels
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
        self._spacing = sample_spacing(traces.time_s)
        self.sample_rate_hz = 1 / self._spacing.usual_s
        self.read_as = _reading(traces, self._columns, self._spacing)

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        self._check_signal(name)
        return np.array(
            self._traces.time_s[rows] if name == "time" else self._traces.values[rows][:, self._columns]
        )

    def rows_between(self, start_s: float = -math.inf, stop_s: float = math.inf) -> slice:
        time_s = self._traces.time_s
        return slice(int(np.searchsorted(time_s, start_s)), int(np.searchsorted(time_s, stop_s, "right")))

    def _measured(self, settings: Settings) -> tuple[SampleMeter, Spikes]:
        grid_s, start_s = self._spacing.grid_s, self.span_s[0]
        meter, spikes = SampleMeter(replace(settings, step_s=grid_s or settings.step_s), start_s), []
        for block in self._blocks(slice(None)):
            if grid_s:
                rows = slice(block.start, block.stop + 1)  # up to the next block's first sample
                samples = self.read("time", rows), self.read("u", rows)
                spikes += [
                    meter.feed(*part)
                    for part in resampled(*samples, start_s, grid_s, settings.longest_step_s)
                ]
            else:
                spikes.append(meter.feed(self.read("time", block), self.read("u", block)))
        return meter, joined(spikes)

    @cached_property
    def _result(self) -> tuple[SampleMeter, Spikes]:
        return self._measured(self._settings)

    def _chosen_levels(self, silent: NDArray[np.bool_], start_s: float) -> Floats:
        """Return the threshold and the rearm × channels, for those of the silent ones that clearly oscillate."""
        levels, undriven = np.full((2, len(silent)), np.nan), [False] * len(silent)
        # The envelope of a long file may blur its cycles, so its last samples are tried as well.
        last_s = self.read("time", slice(-_ENVELOPE_POINTS, None))[0]
        for from_s in sorted({start_s, max(start_s, last_s)}):
            _, low, high = self.envelope("u", from_s, math.inf, _ENVELOPE_POINTS)
            levels = np.fmax(levels, choose_levels(low, high, silent & np.isnan(levels[0]), undriven))
        return levels

    @cached_property
    def _settings(self) -> Settings:
        """A first pass finds the period, which sizes the windows."""
        step_s, length_s = self._spacing.coarse_s, self.span_s[1] - self.span_s[0]
        rearm = [_REARM] * len(self.names)
        rough = Settings(self.layers, _THRESHOLD, rearm, step_s, 200 * step_s, length_s + step_s, -math.inf)
        rough = self._overrides.applied(rough, 1.0)
        rough = replace(rough, settle_s=self.span_s[0] + max(rough.settle_s, 0.0))
        found = self._measured(rough)[0].measures()
        if not self._overrides.moves_levels and (silent := found["spikes"][0] == 0).any():
            rough = replace(rough, chosen_levels=self._chosen_levels(silent, rough.settle_s)[..., None])
            found = self._measured(rough)[0].measures()
        period_s = float(np.nanmin([*found["interval_mean_s"][0], rough.window_s]))
        fine_s = resolving_step_s(self, slice(0, self.samples), range(len(self.names)))
        return replace(
            rough,
            typical_period_s=period_s,
            window_s=WINDOW_PERIODS * period_s,
            spectrum_step_s=fine_s,
            any_waveform=True,
        )

    def _spikes_between(self, start_s: float, stop_s: float) -> Spikes:
        _, spikes = self._result
        return spikes.rows((spikes.time_s >= start_s) & (spikes.time_s <= stop_s))

    def _level_cautions(self) -> Iterator[str]:
        _, low, high = self.envelope("u", -math.inf, math.inf, 1000)
        channels = zip(self.names, low.min(axis=0), high.max(axis=0), *self._settings.levels, strict=True)
        for name, lowest, highest, threshold, rearm in channels:
            if lowest >= rearm or highest < threshold:
                yield (
                    f'"{name}" runs from {lowest:.3g} to {highest:.3g}, so it never rises through {threshold:g} from '
                    f"below {rearm:g} and shows no spike. If it does fire, set --threshold and --rearm."
                )

    def _summarise(self) -> Summary:
        meter, _ = self._result
        warnings = [*self._traces.warnings, *self._level_cautions()]
        if self._guessed:
            warnings.append("Only the columns named u are measured. Choose others with --channels.")
        timing = {"mode": "imported", "rate_hz": self.sample_rate_hz}
        return summarise_import(meter, warnings, timing)
