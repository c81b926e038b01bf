"""The layout of a branch's file, and filling it in."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..analysis.summary import without_nan
from ..config.plan import Plan
from ..recording.datasets import describe, label, write_dataset
from ..recording.writer import MODEL_UNITS
from ..storage.destination import Destination
from ..storage.hdf5 import Store
from .findings import PHASES, Axis, Bifurcation, End, Point

# Each dataset with one value per point has its type, its meaning and its units here.
COLUMNS: dict[str, tuple[type, str, str]] = {
    "knob": (float, "value of the knob", ""),
    "period_s": (float, "period", "s"),
    "multiplier": (float, "size of the largest Floquet multiplier, but for the trivial one", ""),
    "stable": (np.int8, "1 if the state is stable", ""),
    "control_rms": (float, "rms of the control that was left", MODEL_UNITS),
    "gain": (float, "gain of the control", ""),
    "knob_error": (float, "estimated error of the knob", ""),
    "multiplier_error": (float, "standard error of the multiplier", ""),
}
_COMMIT_S = 0.5  # Points that come more quickly than this are committed together.


class BranchWriter:
    """The file holds the points in the order in which they were found, and `point` gives their order on the branch."""

    def __init__(self, out: Destination, plan: Plan, axis: Axis) -> None:
        self._waiting: list[tuple[int, Point]] = []
        self._committed_s = 0.0
        self.bifurcations: Sequence[tuple[float, Bifurcation]] = ()  # Each has its place among the points.
        self.ends: dict[str, End] = {}
        self.notes: dict[str, Any] = {"cautions": [], "timing": {}, "repeats": 0}
        with Store.creating(out) as self.store:
            file = self.store.file
            describe(file, "branch", plan)
            file.attrs["axis"] = json.dumps(axis._asdict())

            def growing(name: str, kind: type, *shape: int) -> Any:
                chunks = (1 if shape else 256, *shape)
                return file.create_dataset(name, (0, *shape), kind, maxshape=(None, *shape), chunks=chunks)

            point = label(
                growing("point", np.int64), "place along the branch, counted from the first point found"
            )
            phase = write_dataset(file, "phase", np.arange(PHASES) / PHASES, "phase", "cycles")
            node = write_dataset(file, "node", np.arange(1, plan.nodes + 1), "node number")
            label(
                growing("u", np.float64, PHASES, plan.nodes),
                "one period of u",
                MODEL_UNITS,
                [point, phase, node],
            )
            for name, (kind, meaning, units) in COLUMNS.items():
                label(growing(name, kind), meaning, units, [point])
            self._write()

    def add(self, place: int, point: Point) -> None:
        self._waiting.append((place, point))

    def _write(self) -> None:
        file, waiting, self._waiting = self.store.file, self._waiting, []
        for name in ("point", "u", *COLUMNS) if waiting else ():
            file[name].resize(len(file[name]) + len(waiting), axis=0)
            file[name][-len(waiting) :] = [
                at if name == "point" else getattr(each, name) for at, each in waiting
            ]
        bifurcations = [without_nan({**asdict(each), "place": place}) for place, each in self.bifurcations]
        ends = {side: end._asdict() for side, end in self.ends.items()}
        for name, value in {"bifurcations": bifurcations, "ends": ends, **self.notes}.items():
            if file.attrs.get(name) != (text := json.dumps(value)):
                file.attrs[name] = text

    def commit(self, at_once: bool) -> None:
        if at_once or time.monotonic() > self._committed_s + _COMMIT_S:
            self._write()
            self.store.commit()
            self._committed_s = time.monotonic()

    def close(self, status: str) -> None:
        try:
            self._write()
            self.store.file.attrs.modify("status", status)
            self.store.close()
        finally:
            self.store.discard()
