"""The layout of a sweep's file, and filling it in."""

import functools
import itertools
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ..analysis.accumulating.phase_response import mean_and_spread
from ..analysis.measures import MEASURES, Measure
from ..analysis.own_measures import MeasureTable, own_measures
from ..analysis.settings import Settings
from ..config.plan import Plan
from ..realtime.flags import NAMES
from ..recording.datasets import TEXT, describe, label, write_dataset
from ..recording.writer import MODEL_UNITS, SIGNALS, column_axis
from ..storage.destination import Destination
from ..storage.hdf5 import Store
from ..storage.link_states import FINAL, end_names
from .attractors.census import ATTRACTOR
from .final_states import has_several_graphs, widest_states
from .points import CODES, KEPT_SPIKES, MISSING, SPIKE_TIMES, TRACED, Finished, Members, trace_rows

PER_TRIAL = MeasureTable(
    {
        **MEASURES,
        "verdict": Measure((), str, "", "how far the trial can be trusted"),
        "repeats": Measure((), int, "", "times run again after a stall"),
    }
)
PER_POINT = {
    "phase_mean": Measure(
        (),
        float,
        "cycles",
        "circular mean of the phase over the trials",
        label="mean phase",
        circular_from=0.0,
    ),
    "phase_spread": Measure(
        (), float, "cycles", "shortest arc that holds the phases of all trials", label="phase spread"
    ),
}
_TRACES = {name: Measure(("time", "node"), np.float32, MODEL_UNITS, SIGNALS[name]) for name in TRACED}
_SPIKES = {SPIKE_TIMES: Measure(("node", "last_spike"), float, "s", "times of the last spikes")}
# The names of datasets, which a knob's coordinate must not take.
_TAKEN = {
    *PER_TRIAL,
    *PER_POINT,
    *_TRACES,
    *_SPIKES,
    "last_spike",
    ATTRACTOR,
    "done",
    CODES,
    "doubts",
    FINAL,
    "trial",
    "node",
    "layer",
    "other_layer",
    "trouble",
    "stage",
    "time",
    "node_layer",
}
_CHUNK_VALUES, _TRACE_CHUNK_VALUES = (
    2**11,
    2**15,
)  # a commit rewrites each chunk that it touches, so they are small


def coordinate_name(knob: str) -> str:
    return f"knob_{knob}" if knob in _TAKEN else knob


def coordinates_in(file: h5py.File) -> dict[str, str]:
    """Return the name of each swept knob's dataset.

    In an older file, a knob may have a name that a measure has since taken.
    """
    knobs = json.loads(file.attrs["axes"])
    return {knob: coordinate_name(knob) if coordinate_name(knob) in file else knob for knob in knobs}


def sweep_bytes(plan: Plan, traces: bool) -> int:
    """Estimate the size of the sweep's file."""
    sweep, layers = plan.sweep, len(plan.layers)
    per_node = sum(measure.dimensions == ("node",) for measure in MEASURES.values())
    node_values = plan.nodes * (per_node + KEPT_SPIKES + trace_rows(plan) * traces)
    other_values = (
        layers + 6
    ) ** 2  # roughly those of pairs of layers, of single layers and of the whole network
    final_values = sum(len(state.rows) for state in widest_states(plan)) * (
        3 if has_several_graphs(plan) else 1
    )
    return 8 * sweep.points * sweep.trials * (node_values + other_values + final_values)


def _chunks(shape: tuple[int, ...], most: int) -> tuple[int, ...]:
    """Return a chunk's shape of at most `most` values.

    It takes whole rows from the last axis back, so that trials that are close in number lie close on disk.
    """
    return tuple(min(size, max(most // math.prod(shape[axis + 1 :]), 1)) for axis, size in enumerate(shape))


def _boxes(start: int, stop: int, shape: tuple[int, ...]) -> Iterator[tuple[Any, int]]:
    """Cut a range of flat indices into rectangular selections, each with its size."""
    inner = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    while start < stop:
        axis = next(axis for axis, size in enumerate(inner) if start % size == 0 and size <= stop - start)
        index = [int(each) for each in np.unravel_index(start, shape)]
        count = min((stop - start) // inner[axis], shape[axis] - index[axis])
        yield (*index[:axis], slice(index[axis], index[axis] + count)), count * inner[axis]
        start += count * inner[axis]


def _selections(members: Members, shape: tuple[int, ...]) -> list[tuple[Any, slice]]:
    """Return the boxes in the file that these members fill, each with its rows among the members."""
    runs = np.split(members, np.flatnonzero(np.diff(members) != 1) + 1)
    boxes = [box for run in runs for box in _boxes(int(run[0]), int(run[-1]) + 1, shape)]
    ends = itertools.accumulate(size for _, size in boxes)
    return [(box, slice(end - size, end)) for (box, size), end in zip(boxes, ends, strict=True)]


def _lay_out_final_axes(file: h5py.File, plan: Plan) -> dict[str, Measure]:
    """Write the axes along the columns of the final states, and describe the datasets that each trial fills."""
    group, datasets = file.create_group(FINAL), {}
    for state in widest_states(plan):
        if state.ends is None or not has_several_graphs(plan):
            axis = column_axis(group, state) if state.owner else file["node"]
        else:  # Each trial has its own links.
            axis = write_dataset(
                group, f"{state.name}_link", np.arange(1, len(state.rows) + 1), "link number"
            )
            for name, end in zip(end_names(state.name), ("first", "second"), strict=True):
                datasets[name] = Measure((axis.name,), int, "", f"node at the link's {end} end; 0 for a mean")
        datasets[state.name] = Measure(
            (axis.name,), float, MODEL_UNITS, f"{state.meaning}, at the trial's end"
        )
    return datasets


def own_measures_in(file: h5py.File) -> list[str]:
    """Return the names of the measures that the sweep's experiment defines. An older file has none."""
    return [*json.loads(file.attrs.get("own_measures", "[]"))]


def final_states_in(file: h5py.File) -> list[str]:
    """Return the names of the datasets that hold something of each trial's final state."""
    group = file[FINAL] if f"{FINAL}/u" in file else {}
    return [f"{FINAL}/{name}" for name, dataset in group.items() if dataset.ndim > 1]


def _lay_out(file: h5py.File, plan: Plan, traces: bool) -> None:
    sweep, layers = plan.sweep, plan.layers
    axes = [
        write_dataset(file, coordinate_name(name), values, f"knob {name}")
        for name, values in sweep.axes.items()
    ]
    trial = write_dataset(file, "trial", np.arange(1, sweep.trials + 1), "trial number")
    node = write_dataset(file, "node", np.arange(1, plan.nodes + 1), "node number")
    write_dataset(
        file,
        "node_layer",
        [name for name, nodes in layers.items() for _ in nodes],
        "the node's layer",
        axes=[node],
    )
    write_dataset(file, "last_spike", np.arange(-KEPT_SPIKES, 0), "place of the spike, with -1 for the last")
    write_dataset(file, "layer", [*layers], "layer name")
    write_dataset(file, "other_layer", [*layers], "layer name")
    write_dataset(file, "trouble", [*NAMES.values()], "kind of trouble")
    if stages := len(Settings.of(plan.for_members(0)).stages_s):
        write_dataset(file, "stage", np.arange(1, stages + 1), "stage number")
    if traces:
        time_s = np.arange(trace_rows(plan)) * plan.record_every / plan.rig.rate
        write_dataset(file, "time", time_s, "time from the start of the trial", "s")

    def create(name: str, measure: Measure, leading: list[Any]) -> None:
        scales = [*leading, *(file[dimension] for dimension in measure.dimensions)]
        shape = tuple(map(len, scales))
        options: dict[str, Any] = {"dtype": TEXT}
        if measure.kind is not str:
            options = {
                "dtype": measure.kind,
                "fletcher32": bool(shape),  # HDF5 has no checksum for text or a lone number
                "fillvalue": 0 if name == "done" else MISSING.get(measure.kind, np.nan),
            }
        chunks = _chunks(shape, _TRACE_CHUNK_VALUES if name in _TRACES | _SPIKES else _CHUNK_VALUES) or None
        label(
            file.create_dataset(name, shape, chunks=chunks, **options), measure.meaning, measure.units, scales
        )

    done = {"done": Measure((), np.int8, "", "1 once the trial has been run")}
    codes = {CODES: Measure((), str, "", "the codes of the trial's doubts, as a JSON list")}
    for name, measure in {**PER_TRIAL, **done, **codes, **_SPIKES, **(_TRACES if traces else {})}.items():
        if stages or "stage" not in measure.dimensions:
            create(name, measure, [*axes, trial])
    for name, measure in PER_POINT.items():
        create(name, measure, axes)
    file.attrs["own_measures"] = json.dumps(own := own_measures(plan))
    for name in own:
        create(name, PER_TRIAL[name], [*axes, trial])
    for name, measure in _lay_out_final_axes(file, plan).items():
        create(f"{FINAL}/{name}", measure, [*axes, trial])


def _with_columns(values: NDArray[Any], stored: int) -> NDArray[Any]:
    """Return as many columns as the file has.

    A labrig with fewer or more flags may have begun the file, and another trial's graph may have more links.
    """
    unknown = max(stored - values.shape[1], 0)
    blank = MISSING[int if values.dtype.kind == "i" else float]
    return np.pad(values[:, :stored], ((0, 0), (0, unknown)), constant_values=blank)


class SweepWriter:
    """Fills in a sweep's file, and commits each batch of trials as it comes."""

    def __init__(self, store: Store) -> None:
        self.store = store
        names = {*PER_TRIAL, *_TRACES, *_SPIKES, "done", CODES} - {*coordinates_in(store.file).values()}
        names |= {*own_measures_in(store.file), *final_states_in(store.file)}
        self._datasets = {name: store.file[name] for name in names if name in store.file}
        self.done: NDArray[np.bool_] = store.file["done"][...].ravel() == 1

    @classmethod
    def resume(cls, path: Path, plan: Plan) -> "SweepWriter":
        store = Store.reopen(path, power_safe=not plan.rig.simulated)
        try:
            store.file.attrs.modify("status", "running")
            store.commit()
            return cls(store)
        except BaseException:
            store.discard()
            raise

    @classmethod
    def create(
        cls, path: Destination, asked: Plan, plan: Plan, traces: bool, notes: dict[str, Any]
    ) -> "SweepWriter":
        """Create the file. `asked` differs from `plan` only if the cards do not give quite the rate asked for."""
        with Store.creating(path, power_safe=not plan.rig.simulated) as store:
            describe(store.file, "sweep", asked)
            store.file.attrs.update(sample_rate_hz=plan.rig.rate, axes=json.dumps([*plan.sweep.axes]))
            store.file.attrs.update({name: json.dumps(value) for name, value in notes.items()})
            _lay_out(store.file, plan, traces)
        return cls(store)

    def _erase(self, members: Members) -> None:
        """Make these members as they were before they had been run."""
        for member in members[self.done[members]]:
            place = np.unravel_index(member, self._datasets["done"].shape)
            for dataset in self._datasets.values():
                dataset[place] = "" if dataset.dtype == object else dataset.fillvalue
        self.done[members] = False

    def add_caution(self, text: str) -> bool:
        """Keep a warning in the file from the next commit on, and return whether it is new."""
        cautions = json.loads(self.store.file.attrs["cautions"])
        if text in cautions:
            return False
        self.store.file.attrs["cautions"] = json.dumps([*cautions, text])
        return True

    def add(self, finished: Finished) -> None:
        """Members that are done already stay as they are, unless these make them void."""
        if finished.outdated is not None:
            self._erase(finished.outdated)
        fresh = ~self.done[finished.members]
        if not fresh.any():
            return
        shape = self._datasets["done"].shape
        selections = _selections(finished.members[fresh], shape)
        codes = np.array([*map(functools.cache(json.dumps), finished.values[CODES])], object)
        for name, values in {**finished.values, CODES: codes, "done": np.ones(len(fresh), np.int8)}.items():
            if name not in self._datasets:  # the sweep was begun before there was such a measure
                continue
            dataset, values = self._datasets[name], values[fresh]
            if values.dtype == np.float64 and np.isnan(values).all():
                continue  # A measure that does not apply is NaN in the file already.
            if values.ndim == 2 and values.shape[1] != dataset.shape[-1]:
                values = _with_columns(values, dataset.shape[-1])
            for box, rows in selections:
                dataset[box] = values[rows].reshape(-1, *shape[len(box) :], *values.shape[1:])
        self.store.commit()
        self.done[finished.members] = True

    def close(self, status: str) -> None:
        file = self.store.file
        file["phase_mean"][...], file["phase_spread"][...] = mean_and_spread(file["phase"][...])
        file.attrs.modify("status", status)
        self.store.close()
