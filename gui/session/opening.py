"""Opening a recording, another program's traces, a sweep or a branch."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labrig.analysis.summary import Summary
from labrig.config.plan import Plan
from labrig.config.sources import is_hdf5, read_rig
from labrig.continuation.branch import Branch
from labrig.control.prepare import read_plan
from labrig.importing.traces import SUFFIXES
from labrig.recording.base import Recording
from labrig.sweeps.result import Sweep
from labrig.verbs import load

from .feed import compile_drawing


@dataclass(frozen=True)
class Opened:
    data: Recording | Sweep | Branch
    summary: Summary | None = None
    plan: Plan | None = None  # as it ran; another program's traces have none
    plan_to_run: Plan | None = None  # the same experiment on the rig that is chosen now


def holds_data(path: Path) -> bool:
    """Tell whether the file holds traces or results, and not an experiment."""
    if path.suffix.lower() == ".txt":  # a table, or an experiment that Notepad saved
        try:
            with path.open("rb") as file:
                return b"layer]" not in file.read(2**20).replace(b"\0", b"").lower()
        except OSError:
            return False
    return is_hdf5(path) or path.suffix.lower() in (*SUFFIXES, ".h5", ".hdf5")


def open_data(path: Path, rig: str, **reading: Any) -> Opened:
    """Open a file. All that is slow is done here, so that the window never waits for it."""
    data = load(path, **reading)
    plans = (read_plan(path, path), read_plan(path, rig)) if is_hdf5(path) else ()
    if not plans:
        read_rig(rig)
    if isinstance(data, Sweep | Branch):
        _ = data.warnings  # kept from now on
        return Opened(data, None, *plans)
    compile_drawing()
    data.envelope("u", data.span_s[0], data.span_s[0], 1)  # compiles
    data.spikes(0.0, 0.0)
    return Opened(data, data.summary, *plans)
