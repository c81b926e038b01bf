"""What a folder's recordings and sweeps are, without reading their samples."""

import functools
import os
import time
from dataclasses import dataclass, field
from pathlib import Path

from labrig.config.sources import read_experiment
from labrig.config.units import show_seconds
from labrig.continuation.branch import Branch
from labrig.errors import InputError, LabrigError
from labrig.storage.hdf5 import open_hdf5
from labrig.sweeps.result import Sweep, overall_verdict
from labrig.verbs import load

from ..kit.widgets import counted, figure
from .event_index import in_order, words_for

RECORDING, SWEEP, BRANCH = "recording", "sweep", "branch"
_MOST_CHANGES = 30  # that are listed for one recording


@dataclass(frozen=True)
class CatalogueEntry:
    """One row of the library: what a recording or a sweep is."""

    path: Path
    date: str
    kind: str = ""  # none if the file cannot be read
    title: str = ""
    simulated: bool = False
    status: str = ""
    extent: str = ""
    knobs: str = ""
    verdict: str = ""
    resumable: bool = False
    notes: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _described(path: Path) -> CatalogueEntry:
    data, knobs = load(path), {name: figure(value, 6) for name, value in read_experiment(path).params.items()}
    with open_hdf5(path) as file:
        date, summarised = str(file.attrs["created"])[:19].replace("T", " "), "summary" in file.attrs
    if isinstance(data, Sweep):
        knobs |= {name: f"{figure(values[0])} … {figure(values[-1])}" for name, values in data.axes.items()}
    listed = ", ".join(f"{name} = {value}" for name, value in knobs.items())
    entry = functools.partial(
        CatalogueEntry,
        path,
        date,
        title=data.title,
        simulated=data.simulated,
        status=data.status,
        knobs=listed,
    )
    if isinstance(data, Branch):
        return entry(kind=BRANCH, extent=counted(len(data["knob"]), "point"), warnings=data.warnings)
    if isinstance(data, Sweep):
        trials, whole = counted(data.done.size, "trial"), bool(data.done.all())
        return entry(
            kind=SWEEP,
            extent=trials if whole else f"{data.done.sum():,} of {trials}",
            verdict=overall_verdict(data),
            resumable=not whole and data.status != "running",
            warnings=data.warnings,
        )
    changes = in_order(each for each in data.events if each.kind not in ("note", "warning", "stimulus"))
    return entry(
        kind=RECORDING,
        extent=show_seconds(data.span_s[1] - data.span_s[0]),
        verdict=data.summary.verdict if summarised else data.status,  # or all its samples would be read
        notes=[words_for(each) for each in data.events if each.kind == "note"],
        changes=[f"{each.time_s:.3f} s   {words_for(each)}" for each in changes[:_MOST_CHANGES]],
        warnings=data.summary.warnings if summarised else [],
    )


@functools.lru_cache(20_000)
def _entry(path: Path, changed_s: float, size: int) -> CatalogueEntry:
    """Describe a file. The time and the size are arguments so that a changed file is not taken from the cache."""
    try:
        return _described(path)
    except LabrigError as error:
        date = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(changed_s))
        return CatalogueEntry(path, date, verdict="cannot be read", warnings=[str(error)])


def catalogue(folder: Path) -> list[CatalogueEntry]:
    """Describe the folder's recordings and sweeps, the newest first."""
    try:
        files = [(Path(each), each.stat()) for each in os.scandir(folder) if each.is_file()]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Choose another folder.") from None
    entries = [
        _entry(path, stat.st_mtime, stat.st_size)
        for path, stat in files
        if path.suffix.lower() in (".h5", ".hdf5")
    ]
    fresh = [_entry.__wrapped__(each.path, 0, 0) if each.status == "running" else each for each in entries]
    return sorted(fresh, key=lambda entry: (entry.date, entry.path.name), reverse=True)
