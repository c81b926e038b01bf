"""Reading labrig's own recordings."""

import bisect
import json
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.plot_series import Envelope, peaks
from ..analysis.sample_meter import NO_SPIKES, SampleMeter, Spikes, joined
from ..analysis.settings import Settings
from ..analysis.summary import Summary
from ..config.plan import Plan
from ..config.sources import read_experiment, read_rig
from ..guard.run_events import Event
from ..guard.summarising import summarise, with_old_doubts
from ..network.recorded_states import SHARED, labels
from ..realtime.tick.structs import AUDITED
from ..storage.hdf5 import check_file, open_hdf5, status_of
from .base import Overrides, Recording
from .writer import EVENT_COLUMNS, MODEL_UNITS, OVERVIEW_ROWS, SIGNALS


def _with_stall(regime: dict[str, Any], stored: Summary, window_s: float) -> dict[str, Any]:
    """Return the regime with the stall that the run itself saw before it.

    A short stall does not show between the samples of a file that keeps only some ticks.
    """
    for each in stored.regimes:
        if each.get("after_stall") and abs(each["start_s"] - regime["start_s"]) <= window_s:
            return regime | {"after_stall": True, "stall_s": each["stall_s"]}
    return regime


def _between(times: Any, start_s: float, stop_s: float, count: int | None = None) -> slice:
    """Return the rows of a sorted dataset that lie between two times, without reading all of it."""
    first = bisect.bisect_left(times, start_s, hi=count)
    return slice(first, bisect.bisect_right(times, stop_s, lo=first, hi=count))


def _events(group: Any) -> list[Event]:
    datasets = [group["tick" if name == "tick" else f"event_{name}"] for name in EVENT_COLUMNS]
    columns = [(each.asstr() if each.dtype == object else each)[:].tolist() for each in datasets]
    return [Event(*row) for row in zip(*columns, strict=False)]


def _states(file: Any) -> dict[str, list[str]]:
    """Return the labels of the columns of each recorded state."""
    found = {}
    for name in ["z", "gain"] if "z" in file else []:
        found[name] = labels(file["memristor_plus"][:] - 1, file["memristor_minus"][:] - 1, "–")
    for name in file:
        if f"{name}_link" in file:
            found[name] = labels(file[f"{name}_from"][:] - 1, file[f"{name}_to"][:] - 1, "→")
        elif f"{name}_node" in file:
            found[name] = [str(node) for node in file[f"{name}_node"][:]]
        elif SHARED in file[name].attrs:
            found[name] = [SHARED]
    return found


class RunRecording(Recording):
    """A recording that labrig wrote."""

    unit = MODEL_UNITS

    def __init__(self, path: Path, overrides: Overrides) -> None:
        self.path, self._overrides = path.absolute(), overrides
        self._file_warnings = check_file(path)
        with open_hdf5(path) as file:
            self._attributes = dict(file.attrs)
            self.status, self.title = status_of(file, path), str(file.attrs["title"])
            self.simulated, self.sample_rate_hz = (
                bool(file.attrs["simulated"]),
                float(file.attrs["sample_rate_hz"]),
            )
            self.states = _states(file)
            self.signals = [*(name for name in SIGNALS if name in file), *self.states]
            self.samples = min(len(file[name]) for name in ("time", "flags", *self.signals))
            layers = file["layer"].asstr()[:].tolist()
            self.events = _events(file["events"])
        self.names = [str(node + 1) for node in range(len(layers))]
        self.layers = {
            name: range(layers.index(name), layers.index(name) + layers.count(name))
            for name in dict.fromkeys(layers)
        }

    @cached_property
    def _plan(self) -> Plan:
        plan = Plan(read_experiment(self.path), read_rig(self.path), str(self.path), str(self.path))
        member = self._attributes.get("sweep_member")
        return plan if member is None else plan.for_members(member)

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        self._check_signal(name)
        with open_hdf5(self.path) as file:
            return np.asarray(file[name][slice(*rows.indices(self.samples))])

    def rows_between(self, start_s: float = -math.inf, stop_s: float = math.inf) -> slice:
        with open_hdf5(self.path) as file:
            return _between(file["time"], start_s, stop_s, self.samples)

    def envelope(self, name: str, start_s: float, stop_s: float, bins: int) -> Envelope:
        self._check_signal(name)
        with open_hdf5(self.path) as file:
            overview = file["overview"]
            rows = _between(overview["start"], start_s - OVERVIEW_ROWS / self.sample_rate_hz, stop_s)
            if span := (rows.stop - rows.start) // bins:
                low, high = overview[f"{name}_low"][rows], overview[f"{name}_high"][rows]
                return overview["start"][rows][::span], peaks(low, span)[0], peaks(high, span)[1]
        return super().envelope(name, start_s, stop_s, bins)

    def _stored_spikes(self, start_s: float, stop_s: float) -> Spikes:
        with open_hdf5(self.path) as file:
            group = file["spikes"]
            rows = _between(group["spike_time"], start_s, stop_s, len(group["spike_node"]))
            return Spikes(group["spike_time"][rows], group["spike_node"][rows].astype(np.int64) - 1)

    @cached_property
    def _refound_spikes(self) -> Spikes:
        """The spikes that other levels than those of the experiment find in the stored samples."""
        return joined([*self._measure(SampleMeter(self._settings, self.span_s[0]))])

    def _spikes_between(self, start_s: float, stop_s: float) -> Spikes:
        if not self._has_other_levels(self._settings):
            return self._stored_spikes(start_s, stop_s)
        return self._refound_spikes.rows(_between(self._refound_spikes.time_s, start_s, stop_s))

    def _has_other_levels(self, settings: Settings) -> bool:
        """Tell whether the user or the signal has set the levels, in which case the stored spikes do not serve."""
        return self._overrides.moves_levels or not np.isnan(settings.chosen_levels).all()

    def _settings_after(self, summary: Summary | None) -> Settings:
        """Return the settings for this file, with any spike levels that the summary chose from the signal."""
        settings = self._overrides.applied(Settings.of(self._plan), self._plan.time_unit_s)
        if summary and settings.level_groups:
            levels = np.array([summary.chosen_threshold, summary.chosen_rearm])
            settings = replace(settings, chosen_levels=levels[..., None])
        if self._attributes["every"] > 1:
            finds_spikes, step_s = self._has_other_levels(settings), 1 / self.sample_rate_hz
            settings = replace(
                settings, step_s=step_s, loop_turn_s=0.0, finds_spikes=finds_spikes, level_groups=[]
            )
        return settings

    @cached_property
    def _settings(self) -> Settings:
        may_choose = Settings.of(self._plan).level_groups
        return replace(self._settings_after(self.summary if may_choose else None), level_groups=[])

    def _feed_audit(self, meter: SampleMeter) -> None:
        with open_hdf5(self.path) as file:
            if "audit" in file:
                stored = [
                    name for name in AUDITED if name in file["audit"]
                ]  # An older file lacks the last ones.
                start_s, *fields = (file["audit"][name][:] for name in ("audit_start", *stored))
                meter.feed_audits(start_s, np.column_stack(fields))

    def _measure(self, meter: SampleMeter) -> Iterator[Spikes]:
        """Feed all samples to the meter, and yield the spikes that it finds in each block."""
        self._feed_audit(meter)
        since_s = -math.inf
        for block in self._blocks(slice(None)):
            time_s, v = self.read("time", block), self.read("v", block) if "v" in self.signals else None
            given = NO_SPIKES
            if meter.settings.reset_nodes or not meter.settings.finds_spikes:
                given = self._stored_spikes(since_s, time_s[-1])
            if meter.settings.finds_spikes:
                given = given.rows(np.isin(given.node, meter.settings.reset_nodes))
            meter.feed_shared(time_s, partial(self.read, rows=block))
            since_s = math.nextafter(time_s[-1], math.inf)
            yield meter.feed(time_s, self.read("u", block), v, self.read("flags", block), given)

    def _stored_summary(self) -> Summary | None:
        if "summary" not in self._attributes:  # the run was interrupted, or is still going on
            return None
        data = json.loads(self._attributes["summary"])
        return (
            Summary.from_dict(data)
            if "doubts" in data
            else with_old_doubts(Summary.from_dict(data), self._plan)
        )

    def _summarise(self) -> Summary:
        summary = self._stored_or_new_summary()
        return replace(summary, warnings=[*summary.warnings, *self._file_warnings])

    def _stored_or_new_summary(self) -> Summary:
        stored = self._stored_summary()
        if stored and self._overrides == Overrides():
            return stored
        meter, every = SampleMeter(self._settings_after(stored), self.span_s[0]), self._attributes["every"]
        for _ in self._measure(meter):
            pass
        timing = json.loads(self._attributes["timing"])
        summary = summarise(
            self._plan, meter, self.status, self.events, timing, stored if every > 1 else None
        )
        if every == 1:
            return summary
        what = "spikes, R and D" if meter.settings.finds_spikes else "R and D"
        note = f"This file keeps one tick in {every}. Here {what} come from those alone."
        if not stored:
            return replace(summary, warnings=[*summary.warnings, f"{note} The troubles may be undercounted."])
        regimes = [_with_stall(regime, stored, meter.settings.window_s) for regime in summary.regimes]
        return replace(summary, warnings=[*summary.warnings, note], regimes=regimes)
