"""The layout of a recording, and appending to it."""

import contextlib
import json
import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import h5py
import numpy as np

from ..analysis.accumulating.loop_errors import combined
from ..analysis.arrays import Floats
from ..analysis.plot_series import peaks
from ..analysis.sample_meter import Spikes
from ..analysis.summary import Summary
from ..config.plan import Plan
from ..errors import LabrigError
from ..guard.run_events import Event
from ..loop.ring import Frames, frame_columns, signals_among
from ..network.recorded_states import SHARED, State, recorded_states
from ..realtime.flags import NAMES, OSCILLATING, stored_type
from ..realtime.tick.structs import AUDITED
from ..storage.destination import Destination
from ..storage.hdf5 import Store, recover
from .datasets import TEXT, describe, label, storable, write_dataset

OVERVIEW_ROWS = 512  # samples behind each row of /overview
MODEL_UNITS = "model units"
SIGNALS = {
    "u": "fast variable, as read",
    "K": "signal written to the fast input",
    "v": "slow variable, as read",
    "S": "signal written to the slow input",
}
EVENT_COLUMNS = {
    "tick": np.int64,
    "time": np.float64,
    "kind": TEXT,
    "name": TEXT,
    "value": np.float64,
    "text": TEXT,
}
_AUDIT_MEANINGS = (
    "summed squares of K less the law's value, over the outputs that were checked",
    "summed squares of the law's value",
    "the same, were the voltages only a tenth of a spike apart",
    "summed squares of the prediction's miss in u, as a mean over the nodes",
    "ticks on which the prediction had diverged",
    "largest distance in u from the start, once steered there",
    "largest distance in v from the start, as estimated",
    "summed squares of the trim, as a mean over the circuits",
)
_AUDIT_ROWS = 2048  # the most ticks behind a row of /audit
_CHUNK_BYTES = 2**17  # a commit rewrites the last chunk of each dataset, so chunks are no larger than this


def bytes_per_second(plan: Plan) -> float:
    columns = frame_columns(plan)
    values: int = sum(columns[name].stop - columns[name].start for name in signals_among(columns))
    sample_bytes = 8 + stored_type().itemsize + 4 * values  # the time, the flags and the signals
    return sample_bytes * plan.rig.rate / plan.record_every


def _growing(group: h5py.Group, name: str, kind: Any, *width: int, rows: int) -> Any:
    """Create a dataset that rows can be appended to.

    A chunk takes its whole size on disk, so `rows` says how many rows are worth setting aside at a time.
    """
    rows = max(min(rows, _CHUNK_BYTES // (np.dtype(kind).itemsize * max((*width, 1)))), 1)
    return group.create_dataset(
        name, (0, *width), kind, maxshape=(None, *width), chunks=(rows, *width), fletcher32=kind is not TEXT
    )


def column_axis(file: h5py.Group, state: State) -> Any:
    """Return the axis along a state's columns. For a state of links, also write the ends of the links."""
    if state.is_shared:
        return file[SHARED] if SHARED in file else write_dataset(file, SHARED, [1], "the network as a whole")
    if state.ends is None:
        return write_dataset(file, f"{state.name}_node", state.rows + 1, "node number")
    ends = {"from": "node that the link acts from; 0 for a mean", "to": "node that the link acts on"}
    stem, axis = state.name, f"{state.name}_link"
    if state.owner == "memristor":
        ends = {"plus": "node whose u enters z' with +", "minus": "node whose u enters z' with -"}
        stem = axis = "memristor"
    if axis not in file:
        write_dataset(file, axis, np.arange(1, len(state.rows) + 1), f"{axis.rpartition('_')[2]} number")
        for (end, meaning), nodes in zip(ends.items(), state.ends, strict=True):
            write_dataset(file, f"{stem}_{end}", nodes + 1, meaning, axes=[file[axis]])
    return file[axis]


def _lay_out_signals(file: h5py.File, plan: Plan) -> None:
    rows = max(plan.ticks // plan.record_every, 1024)
    time = label(_growing(file, "time", np.float64, rows=rows), "time from the start of the run", "s")
    node = write_dataset(file, "node", np.arange(1, plan.nodes + 1), "node number")
    layers = [name for name, nodes in plan.layers.items() for _ in nodes]
    write_dataset(file, "layer", layers, "the node's layer", axes=[node])
    states = recorded_states(plan)
    across = dict.fromkeys(SIGNALS, node) | {state.name: column_axis(file, state) for state in states}
    meanings = SIGNALS | {state.name: state.meaning for state in states}
    flags = label(
        _growing(file, "flags", stored_type(), rows=rows), "troubles since the sample before", axes=[time]
    )
    bits = {bit: name for bit, name in NAMES.items() if bit != OSCILLATING}
    flags.attrs.update(flag_masks=np.array([*bits], flags.dtype), flag_meanings=" ".join(bits.values()))

    overview = file.create_group("overview")
    starts = label(_growing(overview, "start", np.float64, rows=256), "time of the first sample", "s")
    for name in frame_columns(plan).keys() & meanings.keys():
        width = len(across[name])
        label(
            _growing(file, name, np.float32, width, rows=rows),
            meanings[name],
            MODEL_UNITS,
            [time, across[name]],
        )
        for end in ("low", "high"):
            dataset = _growing(overview, f"{name}_{end}", np.float32, width, rows=256)
            label(dataset, f"{end}est {name} of {OVERVIEW_ROWS} samples", MODEL_UNITS, [starts, across[name]])
    for state in (each for each in states if each.is_shared):
        file[state.name].attrs[SHARED] = state.own_name


def _lay_out_audit(file: h5py.File) -> None:
    audit = file.create_group("audit")
    start = label(
        _growing(audit, "audit_start", np.float64, rows=256), "time of the stretch's first tick", "s"
    )
    for name, meaning in zip(AUDITED, _AUDIT_MEANINGS, strict=True):
        label(_growing(audit, name, np.float64, rows=256), meaning, axes=[start])


def _lay_out_lists(file: h5py.File, plan: Plan) -> None:
    spikes = file.create_group("spikes")
    when = label(_growing(spikes, "spike_time", np.float64, rows=2048), "time of the spike", "s")
    label(_growing(spikes, "spike_node", np.int32, rows=2048), "node number", axes=[when])

    events = file.create_group("events")
    ticks = label(_growing(events, "tick", np.int64, rows=64), "first tick after the event")
    for name, kind in list(EVENT_COLUMNS.items())[1:]:
        dataset = _growing(events, f"event_{name}", kind, rows=64)
        label(dataset, f"the event's {name}", "s" if name == "time" else "", [ticks])

    drawn = file.create_group("generators")
    write_dataset(drawn, "model", plan.model_names, "generator model", axes=[file["node"]])
    source = "as simulated" if plan.rig.simulated else "as calibrated, or else as the experiment assumes"
    states = {state for model in plan.models for state in model.start}
    for key, values in plan.generators.items():
        name, known = f"start_{key}" if key in states else key, values[:, 0]
        if key in states and not (plan.rig.can_set("start") or plan.steers):
            known = np.where(plan.is_software, known, np.nan)
        if not np.isnan(known).all() and name not in drawn:
            write_dataset(drawn, name, known, f"{name}, {source}", axes=[file["node"]])
    if plan.is_software.any():
        write_dataset(
            drawn,
            "software",
            plan.is_software.astype(np.int8),
            "1 for a software neuron",
            axes=[file["node"]],
        )


class RecordingWriter:
    """Appends a run's frames, spikes and events to a new file. They are safe from the next `commit` on."""

    def __init__(self, path: Destination, plan: Plan, timing: dict[str, Any]) -> None:
        self._every = plan.record_every
        self._rate_hz = plan.rig.rate
        self._datasets: dict[str, Any] = {}
        self._unkept_flags = 0
        self._audits: list[Floats] = []
        self._first_measured = math.ceil(plan.settle_tu / plan.tick_tu - 0.5)
        self._awaiting_overview: Frames | None = None
        with Store.creating(path, power_safe=not plan.rig.simulated) as self.store:
            file = self.store.file
            describe(file, "recording", plan)
            file.attrs.update(
                timing=json.dumps(timing), every=self._every, sample_rate_hz=self._rate_hz / self._every
            )
            if plan.members is not None:
                file.attrs["sweep_member"] = plan.members[0]
            _lay_out_signals(file, plan)
            _lay_out_audit(file)
            _lay_out_lists(file, plan)

    def _append(self, name: str, values: Any) -> None:
        if len(values):
            if name not in self._datasets:
                self._datasets[name] = self.store.file[name]
            dataset = self._datasets[name]
            dataset.resize(len(dataset) + len(values), axis=0)
            dataset[-len(values) :] = values

    def _thinned(self, frames: Frames) -> tuple[Frames, Any]:
        """Return the frames that the file keeps, each with all flags that were raised since the one before."""
        flags = frames["flags"][:, 0].astype(np.uint32)
        if self._every == 1:
            return frames, flags
        kept = np.flatnonzero(frames.ticks % self._every == 0)
        flags[0] |= self._unkept_flags
        merged = np.bitwise_or.reduceat(np.append(flags, np.uint32(0)), np.append(0, kept + 1))
        self._unkept_flags = merged[-1]
        return frames.rows(kept), merged[:-1]

    def _add_overview(self, frames: Frames) -> None:
        self._append("overview/start", frames.ticks[::OVERVIEW_ROWS] / self._rate_hz)
        for end, values in zip(("low", "high"), peaks(frames.values, OVERVIEW_ROWS), strict=True):
            for name in signals_among(frames.columns):
                self._append(f"overview/{name}_{end}", values[:, frames.columns[name]])

    def _add_audit(self, frames: Frames) -> None:
        """Sum the frames' audits into rows, one of which begins exactly where the measures begin."""
        stretches = (frames.ticks - self._first_measured) // _AUDIT_ROWS
        firsts = np.flatnonzero(np.diff(stretches, prepend=stretches[0] - 1))
        self._audits.append(
            np.column_stack([frames.ticks[firsts] / self._rate_hz, combined(frames.audits, firsts)])
        )

    def add_frames(self, frames: Frames) -> None:
        self._add_audit(frames)
        frames, flags = self._thinned(frames)
        self._append("time", frames.ticks / self._rate_hz)
        self._append("flags", flags)
        for name in signals_among(frames.columns):
            self._append(name, frames[name])
        if left := self._awaiting_overview:
            frames = Frames(
                np.append(left.ticks, frames.ticks), np.vstack([left.values, frames.values]), left.columns
            )
        whole = len(frames) - len(frames) % OVERVIEW_ROWS
        self._add_overview(frames.rows(slice(whole)))
        self._awaiting_overview = frames.rows(slice(whole, None))

    def add_spikes(self, spikes: Spikes) -> None:
        self._append("spikes/spike_time", spikes.time_s)
        self._append("spikes/spike_node", spikes.node + 1)

    def add_events(self, events: Sequence[Event]) -> None:
        for (name, kind), column in zip(
            EVENT_COLUMNS.items(), zip(*map(astuple, events), strict=True), strict=False
        ):
            values = np.array([*map(storable, column)] if kind is TEXT else column, kind)
            self._append("events/tick" if name == "tick" else f"events/event_{name}", values)

    def _append_audits(self) -> None:
        for name, column in zip(
            ("audit_start", *AUDITED), np.vstack(self._audits).T if self._audits else (), strict=False
        ):
            self._append(f"audit/{name}", column)
        self._audits.clear()

    def commit(self) -> None:
        self._append_audits()
        self.store.commit()

    def close(self, summary: Summary) -> None:
        self._append_audits()
        if self._awaiting_overview:
            self._add_overview(self._awaiting_overview)
        self.store.file.attrs.update(status=summary.status, summary=json.dumps(summary.as_dict()))
        self.store.close()

    def abandon(self) -> None:
        """After a failure, keep what was committed, and mark the file as failed if the disk allows it."""
        with contextlib.suppress(LabrigError, OSError, ValueError):
            self.store.close()
        with contextlib.suppress(LabrigError):
            recover(self.store.path, "failed")
