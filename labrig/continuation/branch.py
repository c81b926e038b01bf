"""Reading a branch's file."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.summary import without_nan
from ..errors import InputError, suggest
from ..storage.export import write_csv
from ..storage.hdf5 import check_file, open_hdf5, status_of
from .writer import COLUMNS


class Branch:
    """The states that `labrig.follow` has found, in order along the branch.

    `branch["period_s"]` is an array with one value per point, and `branch["u"]` is points × phases × nodes.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.warnings = path.absolute(), check_file(path)
        with open_hdf5(path) as file:
            self.status, self.title = status_of(file, path), str(file.attrs["title"])
            self.backend, self.simulated = str(file.attrs["backend"]), bool(file.attrs["simulated"])
            self.rig_name = str(file.attrs["rig_name"])
            places = file["point"][...]
            self._values = {name: file[name][...][np.argsort(places)] for name in (*COLUMNS, "u")}
            axis, found, ends, cautions, self._repeats = (
                json.loads(file.attrs[name])
                for name in ("axis", "bifurcations", "ends", "cautions", "repeats")
            )
        self._values["stable"] = self._values["stable"] == 1
        self._values |= {"u_min": self["u"].min(axis=1), "u_max": self["u"].max(axis=1)}
        self.knob: str = axis["knob"]
        self.bifurcations: list[dict[str, Any]] = sorted(found, key=lambda each: each["place"])
        for each in self.bifurcations:
            each["after_point"] = int(np.sum(places < each.pop("place")))
        self.ends: list[str | None] = [
            ends[side]["reason"] if side in ends else None for side in ("first", "last")
        ]
        self.warnings += [
            *cautions,
            *dict.fromkeys(end["reason"] for end in ends.values() if end["is_early"]),
        ]

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._values:
            raise InputError(f'{self.path} holds no "{name}". {suggest(name, self._values)}')
        return np.array(self._values[name])

    @property
    def points(self) -> list[dict[str, Any]]:
        """Return each point's values by name. One that does not apply is None."""
        columns = {name: values.tolist() for name, values in self._values.items() if name != "u"}
        return [
            without_nan(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
        ]

    def as_dict(self) -> dict[str, Any]:
        """Return what `labrig follow --json` prints."""
        names = (
            "status",
            "title",
            "backend",
            "simulated",
            "knob",
            "points",
            "bifurcations",
            "ends",
            "warnings",
        )
        return {
            "file": str(self.path),
            **{name: getattr(self, name) for name in names},
            "repeats": self._repeats,
        }

    def export_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row for each point to a new CSV file."""
        columns = {name: self[name].tolist() for name in COLUMNS}
        for name in ("u_min", "u_max"):
            columns |= {f"{name}{node}": values.tolist() for node, values in enumerate(self[name].T, 1)}
        write_csv(Path(path), [*columns], zip(*columns.values(), strict=True))

    def __repr__(self) -> str:
        return f"<Branch {self.path}: {self.status}, {len(self['knob']):,} points along {self.knob}>"
