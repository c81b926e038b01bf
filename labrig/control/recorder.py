"""Recording a live run: the file's name, and the thread that fills it."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..analysis.sample_meter import Spikes
from ..config.plan import Plan
from ..guard.run_events import Event
from ..guard.wiring_watch import WIRING
from ..loop.process import LoopProcess
from ..loop.ring import Frames
from ..recording.writer import RecordingWriter, bytes_per_second
from ..storage.destination import DefaultName, Destination, refuse_as_hdf5, space_shortage
from .follower import Follower
from .logbook import Logbook

_COMMIT_S = 0.25  # between commits of the file: the most that a kill can lose


def recording_path(plan: Plan, out: str | os.PathLike[str] | None) -> Destination:
    if out is None:
        return DefaultName(Path(plan.experiment_source).stem)
    path = out if isinstance(out, DefaultName) else Path(out)
    refuse_as_hdf5(path)
    return path


class Recorder(Follower):
    """A follower that writes a file. `history` returns the run's status, and its events in the order of the log."""

    def __init__(
        self,
        loop: LoopProcess,
        plan: Plan,
        log: Logbook,
        path: Destination,
        cursor: int,
        first_tick: int,
        timing: dict[str, Any],
        history: Callable[[], tuple[str, list[Event]]],
        on_progress: Callable[[], None],
    ) -> None:
        super().__init__(loop, plan, log, cursor, first_tick / plan.rig.rate, on_progress)
        self._first_tick = self._next_tick = first_tick
        self._writer = RecordingWriter(path, plan, timing)
        self._timing, self._history = timing, history
        self._events: list[Event] = []
        self._events_seen, self._committed_s = 0, time.monotonic()

    @property
    def path(self) -> Path:
        """Return where the file now is. It may be moved while it is being written."""
        return self._writer.store.path

    def note(self, *events: Event) -> None:
        self._events += events
        self._writer.add_events(events)

    def shortage(self) -> str:
        """Return a warning if the rest of the run will not fit on the disk, or else an empty string."""
        left_s = (self._plan.ticks - self._first_tick) / self._plan.rig.rate
        found = space_shortage(self.path, bytes_per_second(self._plan) * left_s)
        remedy = "Shorten the run, free some space, or keep fewer ticks with every = n under [record]."
        return f"{found} {remedy}" if found else ""

    def _catch_up(self) -> str:
        status, events = self._history()
        fresh = (each for each in events[self._events_seen :] if each.tick >= self._first_tick)
        # The others come from its own frames.
        self.note(
            *(
                each
                for each in fresh
                if each.kind != "stimulus" and (each.kind, each.name) != ("warning", WIRING)
            )
        )
        self._events_seen = len(events)
        warnings, tick = self._writer.store.warnings, self._next_tick
        while warnings:
            self.note(Event(tick, tick / self._plan.rig.rate, "warning", text=warnings.pop(0)))
        return status

    def _take(self, frames: Frames, spikes: Spikes) -> None:
        if frames.lost:
            text = f"{frames.lost:,} ticks ran but were not recorded: the disk or the computer stalled for too long."
            self.note(
                Event(
                    self._next_tick,
                    self._next_tick / self._plan.rig.rate,
                    "gap",
                    "unrecorded",
                    frames.lost,
                    text,
                )
            )
        if len(frames):
            self._next_tick = int(frames.ticks[-1]) + 1
            self._writer.add_frames(frames)
            self._writer.add_spikes(spikes)
            self.note(*self._events_in(frames))
        if time.monotonic() - self._committed_s > _COMMIT_S:
            self._catch_up()
            self._writer.commit()
            self._committed_s = time.monotonic()

    def _finish(self) -> None:
        status = self._catch_up()
        self._writer.close(
            self.summary("completed" if status == "running" else status, self._events, self._timing)
        )

    def _follow(self) -> None:
        super()._follow()
        if self.error:
            self._writer.abandon()
