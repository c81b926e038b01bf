"""What the HDF5 files of recordings and sweeps share: their root attributes, and datasets with labelled axes."""

import json
import platform
import time
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import h5py
import numpy as np

from ..config.plan import Plan
from ..config.sources import rig_name
from ..network.graphs import with_drawn_links
from ..storage.hdf5 import FORMAT_VERSION

TEXT = h5py.string_dtype()


def storable(text: str) -> str:
    """Return the text as HDF5 can store it, which is as UTF-8 without null characters."""
    return text.replace("\0", " ").encode(errors="replace").decode()


def describe(file: h5py.File, kind: str, plan: Plan) -> None:
    """Write the root attributes of a new file. Its `kind` is "recording" or "sweep"."""
    packages = {name: version(name) for name in ("labrig", "numpy", "numba", "h5py")}
    file.attrs.update(
        format_version=FORMAT_VERSION,
        kind=kind,
        status="running",
        title=storable(plan.title),
        created=time.strftime("%Y-%m-%dT%H:%M:%S%z"),
        backend=plan.rig.backend,
        rig_name=storable(rig_name(plan.rig_source)),
        simulated=int(plan.rig.simulated),
        sample_rate_hz=plan.rig.rate,
        time_unit_s=plan.time_unit_s,
        versions=json.dumps({**packages, "python": platform.python_version(), "system": platform.platform()}),
        experiment=json.dumps(with_drawn_links(plan, whole_sweep=kind == "sweep").as_written()),
        rig=json.dumps(plan.rig.as_written()),
        thresholds_as_given=1,
    )


def label(
    dataset: h5py.Dataset, meaning: str, units: str = "", axes: Sequence[h5py.Dataset] | None = None
) -> Any:
    """Give a dataset its meaning, its units and its axes, and return it.

    With no `axes`, the dataset becomes an axis itself. That is how xarray learns the names of the dimensions.
    """
    dataset.attrs.update(long_name=meaning, **({"units": units} if units else {}))
    if axes is None:
        dataset.make_scale(dataset.name.rpartition("/")[2])
    for dimension, axis in enumerate(axes or ()):
        dataset.dims[dimension].attach_scale(axis)
    return dataset


def write_dataset(
    group: h5py.Group, name: str, values: Any, meaning: str, units: str = "", axes: Any = None
) -> Any:
    """Write a labelled dataset whose values are all known already, and return it."""
    if len(values) and isinstance(values[0], str):
        values = np.array([storable(text) for text in values], TEXT)
    return label(group.create_dataset(name, data=values), meaning, units, axes)
