"""A live run, whose knobs can be turned."""

import atexit
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

from ..analysis.arrays import Floats
from ..analysis.meter import Window
from ..analysis.sample_meter import warm_up
from ..analysis.summary import Summary
from ..compiled import announcing_compiles
from ..config.plan import Plan
from ..config.saving import save_experiment
from ..config.values import NOT_NEGATIVE
from ..errors import InputError, LabrigError, RunError
from ..guard.cautions import Caution, doubts_and_notices
from ..guard.run_events import Event
from ..loop.process import LoopProcess
from ..loop.ring import Frames, Ring
from ..storage.destination import Destination
from .changes import LiveChanges, argument
from .follower import Monitor
from .logbook import Logbook
from .prepare import Knobs
from .recorder import Recorder, recording_path


class Run:
    """A run, as `labrig.start` makes it. Any thread may call it. Each change acts whole, and returns its first tick."""

    def __init__(
        self,
        plan: Plan,
        fast: bool = False,
        endless: bool = False,
        on_compile: Callable[[], None] = lambda: None,
        on_caution: Callable[[str], None] = lambda text: None,
    ) -> None:
        """Start the loop's process, which enables no output until `begin`."""
        if fast and not plan.rig.simulated:
            raise InputError(f"--fast: {plan.rig_source} is real, and keeps its own pace. Leave --fast out.")
        self._endless, self._on_compile = endless, on_compile
        self._loop = LoopProcess(
            plan,
            paced=not (fast or plan.rig.external_solver) and (endless or not plan.rig.continuous),
            endless=endless,
            on_compile=on_compile,
        )
        self._log = Logbook(self._loop, on_caution)
        self._changes = LiveChanges(self._loop, self._log, plan)
        self._timing: dict[str, Any] = {}
        self._monitor: Monitor | None = None
        self._recorder: Recorder | None = None
        atexit.register(self._close)

    def begin(self, out: Destination | None) -> Self:
        """Enable the outputs and start the loop. This is not public, since `labrig.start` has called it."""
        try:
            with announcing_compiles(self._on_compile):
                warm_up(self._loop.plan)  # while the loop's process starts
            timing = self._loop.wait_ready()
            plan = self._changes.plan = self._loop.plan
            self._timing = timing.as_recorded(plan)
            of_timing = [
                Caution("distortion" if text in timing.distortions else "timing", text)
                for text in timing.warnings
            ]
            self._log.settings(0, plan, True, [*of_timing, *doubts_and_notices(plan)])
            self._monitor = Monitor(self._loop, plan, self._log, self._free_the_ring)
            if out:
                self.record(out)
            self._monitor.thread.start()
            self._loop.go()
        except BaseException:
            self._close()
            raise
        return self

    def _free_the_ring(self) -> None:
        followers = (each for each in (self._monitor, self._recorder) if each and each.cursor < each.until)
        self._loop.ring.levers["consumed"] = min((each.cursor for each in followers), default=0)

    @property
    def status(self) -> str:
        """Return "running", "completed", "stopped" or "failed"."""
        return "failed" if self.error else self._loop.ended.status if self._loop.ended else "running"

    @property
    def error(self) -> LabrigError | None:
        errors = (part.error for part in (self._loop.ended, self._recorder, self._monitor) if part)
        return next(filter(None, errors), None)

    @property
    def outputs_live(self) -> bool:
        """Tell whether the outputs are driven. This stays true if the safe level could not be reached."""
        return not self._loop.ended.safe if self._loop.ended else self._loop.started

    @property
    def plan(self) -> Plan:
        """Return the experiment on its rig, with the knobs as they stand. This is not public."""
        return self._changes.plan

    @property
    def ring(self) -> Ring:
        """Return the shared memory that holds the loop's last frames. This is not public."""
        return self._loop.ring

    @property
    def pid(self) -> int:
        """Return the id of the loop's process. This is not public."""
        return self._loop.pid

    @property
    def coupled(self) -> bool:
        return self._changes.now()[1]

    @property
    def events(self) -> list[Event]:
        return self._log.events()

    @property
    def knobs(self) -> dict[str, float]:
        """Return the knobs as they stand, after any steps."""
        return dict(self._changes.now()[0].params)

    @property
    def time_s(self) -> float:
        return self._log.tick / self.plan.rig.rate

    @property
    def path(self) -> Path | None:
        """Return the file that is being recorded, or the last one."""
        return self._recorder.path if self._recorder else None

    @property
    def recording(self) -> bool:
        return bool(self._recorder and self._recorder.thread.is_alive())

    def set(self, knobs: Knobs | None = None, /, **named: float) -> int:
        """Turn knobs: `run.set(k=-0.1)`."""
        return self._changes.turn({**(knobs or {}), **named})

    def couple(self, on: bool) -> int:
        """Switch all links off or on. Stimuli go on regardless."""
        return self._changes.couple(bool(on))

    def reset_memristors(self) -> int:
        """Take the states of all laws back to their start."""
        return self._changes.reset_laws()

    def pulse(self, amplitude: float, width_tu: float, nodes: Sequence[int] | None = None) -> int:
        """Add a pulse to the fast input of these nodes, counted from 1, or of all."""
        return self._changes.pulse(amplitude, width_tu, nodes)

    def note(self, text: str) -> int:
        """Add a note to the recording, at the present tick."""
        return self._changes.note(str(text))

    def save_experiment(self, path: str | os.PathLike[str]) -> None:
        """Write a new experiment file with the knobs as they stand."""
        save_experiment(self.plan, Path(path))

    def _history(self) -> tuple[str, list[Event]]:
        with self._changes.lock:
            return self.status, self._log.events()

    def record(self, out: str | os.PathLike[str] | None = None, past_s: float = 0.0) -> Path:
        """Start a new file, beginning with up to `past_s` seconds that have already run, even after the end."""
        past = round(argument("past_s", past_s, NOT_NEGATIVE) * self.plan.rig.rate)
        with self._changes.lock:
            if self.recording:
                raise RunError(f"{self.path} is being recorded. Stop that first.")
            if self._loop.ended and not past:
                raise RunError("The run has ended. Give past_s to save its last seconds.")
            path = recording_path(self.plan, out)
            cursor, tick = self._loop.ring.rewound(past)
            plan, standing = self._log.state_at(tick)
            recorder = Recorder(
                self._loop,
                plan,
                self._log,
                path,
                cursor,
                tick,
                self._timing,
                self._history,
                self._free_the_ring,
            )
            recorder.note(*standing)
            if not self._endless and (shortage := recorder.shortage()):
                self._log.add(tick, "warning", text=shortage)
            self._recorder = recorder
            self._loop.entrust(recorder.path)
            recorder.thread.start()
        if self._loop.ended:
            self.stop_recording()
        return recorder.path

    def stop_recording(self) -> None:
        """Close the file. The loop goes on."""
        if recorder := self._recorder:
            recorder.until = min(recorder.until, self._loop.ring.published)
            recorder.thread.join()
            self._loop.entrust(None)
            if recorder.error:
                raise recorder.error

    def latest(self, seconds: float) -> Frames:
        """Return a copy of the last ticks. It has `.ticks`, and `["u"]`, `["K"]` and so on, each ticks × nodes."""
        return self._loop.ring.latest(max(round(seconds * self.plan.rig.rate), 1))

    def spikes(self, start_s: float = 0.0) -> list[Floats]:
        """Return each node's spike times from `start_s` on, within the last minute."""
        assert self._monitor
        return self._monitor.spikes(start_s)

    @property
    def spikes_until_s(self) -> float:
        """Return the time up to which spikes have been sought, a little behind the loop. This is not public."""
        return self._monitor.reached_s if self._monitor else 0.0

    def gaps(self) -> Floats:
        """Return a time within each break of the last minute that is long enough to hide a spike."""
        assert self._monitor
        return self._monitor.gaps_s

    def windows(self) -> list[Window]:
        """Return R, the mean rate and the regime for each recent window of time."""
        assert self._monitor
        return self._monitor.windows()

    def summary(self) -> Summary:
        """Return the summary of the whole run so far."""
        assert self._monitor
        return self._monitor.summary(self.status, self._log.events(), self._timing)

    def _settle(self, timeout_s: float | None) -> bool:
        if not self._loop.over.wait(timeout_s):
            return False
        for follower in (self._monitor, self._recorder):
            if follower and follower.thread.is_alive():
                follower.thread.join()
        atexit.unregister(self._close)
        return True

    def _close(self) -> None:
        self._loop.request_stop()
        self._settle(None)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait until the run is over and its file is closed.

        Return False if the time ran out. Raise if the run failed.
        """
        while not self._settle(
            0.1 if timeout_s is None else timeout_s
        ):  # on Windows only a timed wait sees Ctrl-C
            if timeout_s is not None:
                return False
        if self.error:
            raise self.error
        return True

    def request_stop(self) -> None:
        """Send the outputs to the safe level and end the run, without waiting."""
        self._loop.request_stop()

    def stop(self) -> None:
        self.request_stop()
        self.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._close() if kind else self.stop()
