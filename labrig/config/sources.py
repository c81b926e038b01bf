"""This module finds and reads experiment and rig files, both the user's own and the ready ones."""

import json
import os
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from ..errors import InputError, suggest
from ..plugins import backend_names, load_backend
from ..text import read_text
from . import limits
from .experiment import Experiment, parse_experiment
from .rig import Rig
from .section import entry, validate
from .toml import parse_toml
from .values import find_name

Source = str | os.PathLike[str]
Kind = Literal["experiment", "rig"]


def is_hdf5(source: Source) -> bool:
    """Return whether this is an HDF5 file.

    Its first bytes decide, since --out takes any name. Its suffix counts too, so that a damaged file is reported as
    damaged.
    """
    try:
        with Path(source).open("rb") as file:
            return file.read(4) == b"\x89HDF" or Path(source).suffix.lower() in (".h5", ".hdf5")
    except (OSError, ValueError):
        return False


def ready_files(kind: Kind) -> dict[str, Path]:
    folder = Path(str(resources.files("labrig.configs"))) / f"{kind}s"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def locate(source: Source, kind: Kind) -> Path:
    """Return the path of a file or of a ready name. A file comes first, and may have Notepad's hidden ".txt"."""
    name, ready = os.fspath(source), ready_files(kind)
    if os.path.isfile(name):  # noqa: PTH113 (unlike Path's, it never raises)
        return Path(name)
    if name.lower() in ready:
        return ready[name.lower()]
    for ending in (".toml", ".txt", ".toml.txt"):
        if os.path.isfile(name + ending):  # noqa: PTH113
            return Path(name + ending)
    if kind == "experiment" and name.lower() in ready_files("rig"):
        raise InputError(f"{name}: this is a ready rig, not an experiment. Give it after --rig.")
    nearby = sorted(str(path) for path in Path(name).parent.glob("*.toml"))
    raise InputError(
        f"{name}: there is no such {kind} file or ready {kind}. {suggest(name, [*ready, *nearby])}"
    )


def read_table(source: Source, kind: Kind) -> tuple[dict[str, Any], Path, str]:
    """Return a file's table, which is not validated yet, with its path and its text.

    A recording or a sweep gives the experiment or rig that it ran, and no text.
    """
    path = locate(source, kind)
    if not is_hdf5(path):
        text = read_text(path, limits.TOML_BYTES)
        return parse_toml(text, path), path, text
    from ..storage.hdf5 import open_hdf5  # h5py is slow to import.

    with open_hdf5(path) as file:
        table = json.loads(file.attrs[kind])
        if "thresholds_as_given" not in file.attrs:  # Older releases stored a model's default threshold too.
            for model in table.get("model", {}).values():
                if model.get("threshold") == 0:
                    del model["threshold"]
        return table, path, ""


def replayed_member(source: Source) -> int | None:
    """Return the number of the sweep's trial that this recording replays, or None if it replays none."""
    if not is_hdf5(source):
        return None
    from ..storage.hdf5 import open_hdf5

    with open_hdf5(Path(source)) as file:
        return int(file.attrs["sweep_member"]) if "sweep_member" in file.attrs else None


def rig_name(source: Source) -> str:
    """Return the name by which results are labelled: that of the ready rig, or of its file without the suffix."""
    if not is_hdf5(source):
        return Path(source).name.removesuffix(".txt").removesuffix(".toml")
    from ..storage.hdf5 import open_hdf5

    with open_hdf5(Path(source)) as file:
        return str(file.attrs.get("rig_name", file.attrs["backend"]))


def read_experiment(source: Source) -> Experiment:
    data, path, text = read_table(source, "experiment")
    if entry(data, "backend") is not None:
        raise InputError(f"{source}: this is a rig file. Give it after --rig.")
    return parse_experiment(data, os.fspath(source), path.parent, text)


def parse_rig(data: dict[str, Any], source: str, text: str = "", folder: Path | None = None) -> Rig:
    """Validate a rig's table. Other files that it names are read only if its `folder` is given."""
    if entry(data, "backend") is None:
        raise InputError(
            f"{source}: backend: this key is missing. A rig file names one of: {', '.join(backend_names())}."
        )
    try:
        name = find_name(entry(data, "backend"), backend_names(), "backend")
    except ValueError as error:
        raise InputError(f"{source}: backend: {error}") from None
    models = entry(data, "model")
    context = {"text": text, "folder": folder, "models": [*models] if isinstance(models, dict) else []}
    schema: type[Rig] = load_backend(name).rig_schema
    return validate(schema, data, source, context).model_copy(update={"backend": name})


def read_rig(source: Source) -> Rig:
    data, path, text = read_table(source, "rig")
    return parse_rig(data, os.fspath(source), text, None if is_hdf5(path) else path.parent)
