"""Running a sweep into its file, from the start or from where it broke off."""

import contextlib
import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..compiled import announcing_compiles
from ..config import limits
from ..config.plan import Plan
from ..config.section import differing_keys
from ..config.sources import is_hdf5, read_experiment, read_rig
from ..errors import InputError, LabrigError
from ..guard.checks import refuse_fixed, refuse_uncarried
from ..guard.every_point import doubts_and_notices_of_sweep, refuse_any_trial
from ..loop.backend import Distortion
from ..storage.destination import DefaultName, Destination, file_stem, refuse_as_hdf5, space_shortage
from ..storage.hdf5 import open_hdf5, recover
from ..sweeps.on_cards import CardTrials
from ..sweeps.points import Source, trace_rows
from ..sweeps.result import Sweep
from ..sweeps.simulated import Cluster, Cores
from ..sweeps.writer import SweepWriter, sweep_bytes
from ..system import usable_cores
from ..watcher import Watcher
from .prepare import Knobs, rewritten


def with_sweep(plan: Plan, pinned: Knobs, axes: Mapping[str, Any] | None = None, **keys: Any) -> Plan:
    """Return the plan with these axes and keys in its [sweep]. A knob that is set by hand is no longer swept."""
    table = plan.sweep.as_written() | {
        key: np.asarray(value).tolist() for key, value in keys.items() if value is not None
    }
    fixed = {name.lower() for name in pinned}
    if axes is None:
        table["axes"] = {name: values for name, values in table["axes"].items() if name.lower() not in fixed}
    elif both := fixed & {name.lower() for name in axes}:
        raise InputError(f"--set and --axis both name {', '.join(sorted(both))}. Keep one of them.")
    else:
        table["axes"] = {
            name: each if isinstance(each, dict) else np.ravel(each).tolist() for name, each in axes.items()
        }
    return replace(plan, experiment=rewritten(plan.experiment, plan.experiment_source, sweep=table))


def _differences(path: Path, plan: Plan) -> list[str]:
    with open_hdf5(path) as file:
        if file.attrs["kind"] != "sweep":
            raise InputError(
                f"--resume: {path} is a {file.attrs['kind']}, not a sweep. Name the sweep's file."
            )
    # Read anew, so that keys which its release did not have stand at their defaults.
    stored = {"experiment": read_experiment(path).as_written(), "rig": read_rig(path).as_written()}
    given = {"experiment": plan.as_written(), "rig": plan.rig.as_written()}
    return [f"the {kind}'s {key}" for kind in stored for key in differing_keys(stored[kind], given[kind])]


def _file_to_resume(plan: Plan, out: Path | None) -> Path:
    source = Path(plan.experiment_source)
    if named := out or (source if is_hdf5(source) else None):
        if differences := _differences(named, plan):
            raise InputError(
                f"--resume: {named} was begun with other settings ({', '.join(differences)}). "
                f'Go on with its own: labrig sweep "{named}" --resume'
            )
        return named
    for path in sorted(Path().glob(f"{file_stem(source.stem)}_sweep_*.h5"), reverse=True):
        with contextlib.suppress(InputError):
            if not _differences(path, plan):
                return path
    raise InputError("--resume: no sweep in this folder has these settings. Name its file with --out.")


def _show_progress(watcher: Watcher, writer: SweepWriter) -> None:
    done, total = int(np.count_nonzero(writer.done)), len(writer.done)
    watcher.progress(done, total, f"{done:,} of {total:,} trials")


class SweepRun:
    """A sweep that has passed every check. `run` blocks, and any thread may call `request_stop`."""

    def __init__(
        self,
        plan: Plan,
        out: Destination | None = None,
        *,
        resume: bool = False,
        traces: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        if workers is not None and not 1 <= workers <= 1024:
            raise InputError(f"--workers: {workers} will not do. Give 1 to 1024.")
        if scheduler and not plan.rig.simulated:
            raise InputError(f"--scheduler: {plan.rig_source} is real, so its points run here. Leave it out.")
        refuse_fixed(plan, plan.sweep.axes)
        refuse_uncarried(plan)
        refuse_any_trial(plan)
        self.plan, self._resume, self._workers, self._scheduler = plan, resume, workers, scheduler
        self._traces_asked = traces
        if resume:
            self._out: Destination = _file_to_resume(plan, Path(out) if out else None)
            begun = Sweep(self.path)
            self.plan = plan.with_keys(drawn=begun.plan.experiment.drawn)
            traces, share_left = "u" in begun.measures, 1 - begun.done.mean()
        else:
            self._out = out or DefaultName(f"{Path(plan.experiment_source).stem}_sweep")
            refuse_as_hdf5(self._out)
            share_left = 1.0
        if traces and trace_rows(plan) * plan.nodes > limits.SWEEP_TRACE_SAMPLES:
            raise InputError(
                f"--traces: a trial's samples are past the limit of {limits.SWEEP_TRACE_SAMPLES:,}. Keep fewer with "
                "every = n under [record], or replay single trials with labrig run --point."
            )
        if shortage := space_shortage(self.path, sweep_bytes(plan, traces) * share_left):
            raise InputError(
                f"{self.path}: {shortage} Free some space, or run fewer trials{' or no --traces' if traces else ''}."
            )
        self._traces, self._stopping = traces, threading.Event()
        self._running: Source | None = None

    @property
    def path(self) -> Path:
        return Path(self._out)

    def request_stop(self) -> None:
        """End the sweep, without waiting. The finished points are kept."""
        self._stopping.set()
        if self._running:
            self._running.interrupt()

    def _source(self, watcher: Watcher) -> Source:
        if not self.plan.rig.simulated:
            return CardTrials(self.plan, self._traces, self._stopping, watcher.compiling)
        if self._scheduler:
            return Cluster(self.plan, self._traces, self._stopping, self._scheduler)
        return Cores(self.plan, self._traces, self._stopping, self._workers or usable_cores())

    def _writer(self, source: Source, watcher: Watcher) -> SweepWriter:
        timing = source.open()
        doubts, notices = doubts_and_notices_of_sweep(source.plan)
        warned = [*(text for text in timing.warnings if not isinstance(text, Distortion)), *notices]
        if self._traces_asked and not self._traces:
            warned.append(f"--traces: {self.path} was begun without them, and goes on without.")
        if self._resume:
            writer = SweepWriter.resume(self.path, self.plan)
        else:
            notes = {"timing": timing.as_recorded(source.plan), "cautions": warned}
            writer = SweepWriter.create(self._out, self.plan, source.plan, self._traces, notes)
        # The doubts are not stored with the notices, since each trial gets its own.
        for text in [*timing.distortions, *doubts, *warned]:
            watcher.caution(text)
        return writer

    def run(self, watcher: Watcher | None = None) -> Sweep:
        watcher, writer = watcher or Watcher(), None
        try:
            with announcing_compiles(watcher.compiling), contextlib.closing(self._source(watcher)) as source:
                self._running = source
                writer = self._writer(source, watcher)
                _show_progress(watcher, writer)
                for finished in source.run(writer.done.copy()):
                    if finished.notice and writer.add_caution(finished.notice):
                        watcher.caution(finished.notice)
                    writer.add(finished)
                    watcher.finished(finished)
                    _show_progress(watcher, writer)
        except BaseException:
            if writer:
                with contextlib.suppress(LabrigError):
                    writer.close("failed")
                with contextlib.suppress(LabrigError):
                    recover(writer.store.path, "failed")
            raise
        writer.close("completed" if writer.done.all() else "stopped")
        self._out = writer.store.path  # the file may have been moved meanwhile
        for text in writer.store.warnings:
            watcher.caution(text)
        return Sweep(self.path)
