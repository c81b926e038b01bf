"""Starting and ending runs, sweeps, branches and probes, without ever making the window wait."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakSet

from PySide6.QtCore import QObject, QTimer, Signal

from labrig.analysis.summary import Summary
from labrig.calibration.probe import Stopped
from labrig.config.plan import Plan
from labrig.control.branch_run import BranchRun
from labrig.control.run import Run
from labrig.control.sweep_run import SweepRun
from labrig.errors import LabrigError, StillLive
from labrig.guard.checks import refuse_faults
from labrig.loop.backend import backend_class
from labrig.loop.locks import lock_rig
from labrig.storage.destination import DefaultName
from labrig.sweeps.result import Sweep
from labrig.system import off_the_loops_core
from labrig.watcher import COMPILING, Watcher

from .feed import RunFeed, compile_drawing
from .opening import Opened, open_data
from .present import measure_present
from .worker import OnFailure, Worker

T = TypeVar("T")
IDLE, STARTING, RUNNING, SWEEPING, PROBING = "idle", "starting", "running", "sweeping", "probing"
BRANCHING = "following a branch"
# In these states labrig turns the knobs by itself, and saves what it finds.
TURNING_KNOBS = (SWEEPING, BRANCHING)
# What labrig itself appends to the name of a new file.
_STAMPS = re.compile(r"(_sweep|_branch)?_\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d(_\d+)?")


def words_of(error: BaseException) -> str:
    """Return the message that the user sees for an error."""
    unknown = f"This is a fault in labrig: {error!r}. Set LABRIG_DEBUG=1 to see where."
    return str(error) if isinstance(error, LabrigError) else unknown


@dataclass
class _Halt:
    """A request to end the work that is going on."""

    asked: bool = False  # a plain flag, since a signal handler can take no lock
    stop: Callable[[], None] = lambda: None

    def calls(self, stop: Callable[[], None]) -> None:
        """Set the function that stops the work. A stop that came while the work was being set up is not lost."""
        self.stop = stop
        if self.asked:
            stop()


class Activity(QObject):
    """The state of the scope's work: a run, a sweep, a branch or a probe, of which only one goes on at a time."""

    changed = Signal()  # any attribute
    shown = Signal()  # another run or file to look at
    failed = Signal(str)
    made_safe = Signal()
    closing = Signal()
    closed = Signal()  # every worker has ended
    told = Signal(str)
    sweep_began = Signal(object, object)  # its Plan, and the Sweep that it resumes
    sweep_advanced = Signal(object)  # a Finished
    branch_advanced = Signal(float, str)  # the share of the range that is covered, and where it is now
    probe_advanced = Signal(float, str)  # the share that is done, and of what

    def __init__(self, plan: Plan | None, rig: str = "sim", timed: bool = False, out: Path | None = None):
        super().__init__()
        self.plan, self.rig_source = plan, plan.rig_source if plan else rig
        self.state, self.folder = IDLE, out.absolute().parent if out else Path.cwd()
        self.feed: RunFeed | None = None  # stays after its run has ended, to be looked at
        self.opened: Opened | None = None
        self.summary: Summary | None = None
        self.present: Summary | None = None  # of a live run's last moments
        self.cautions: list[str] = []  # of the sweep or the branch that is going on
        self.danger = ""  # why the outputs may be live with nothing running
        self.driven: Plan | None = None  # by what is going on, or went on last
        self.probe_drives = False
        self.stops = 0
        self.closing_error: BaseException | None = None
        self._unsafe: Plan | None = None
        self._timed, self._out = timed, out
        self._halt, self._while_running = _Halt(), contextlib.ExitStack()
        self._told: WeakSet[LabrigError] = WeakSet()
        self._workers: list[Worker] = []
        self._commands, self._measures, self.files = (self.new_worker() for _ in range(3))
        self._watch = QTimer(self, interval=400)
        self._watch.timeout.connect(self._look)
        self._watch.start()

    def new_worker(self, on_failure: OnFailure | None = None) -> Worker:
        """Return a new worker thread, which is closed with the window."""
        self._workers.append(Worker(on_failure or self.fail))
        return self._workers[-1]

    @property
    def run(self) -> Run | None:
        return self.feed.run if self.feed else None

    @property
    def real(self) -> bool:
        plan = self.driven if self.state in (*TURNING_KNOBS, PROBING) else self.plan
        return bool(plan and not plan.rig.simulated)

    @property
    def recording(self) -> bool:
        return bool(self.run and self.run.recording)

    @property
    def stem(self) -> str:
        """Return the stem for the names of new files, without the date in the name of a recording or a sweep."""
        source = self.opened.data.path if self.opened else self.plan.experiment_source if self.plan else ""
        return _STAMPS.sub("", Path(source).stem)[:100] or "scope"

    def fail(self, error: BaseException) -> None:
        if isinstance(error, StillLive):
            self.danger, self._unsafe = str(error), self.driven or self.plan
        if isinstance(error, LabrigError):
            self._told.add(error)
        (self.told if isinstance(error, Stopped) else self.failed).emit(words_of(error))
        self.changed.emit()

    def _enter(self, state: str, driven: Plan | None = None) -> _Halt:
        """End whatever was going on, and enter this state. Return the request by which it can be ended in turn."""
        self.make_safe()
        self.state, self._halt, self.driven = state, _Halt(), driven or self.driven
        self.feed = self.opened = self.summary = self.present = None
        self.cautions = []
        return self._halt

    def _announce(self) -> None:
        self.shown.emit()
        self.changed.emit()

    def _finish_run(self) -> None:
        """Wait on the commands' thread until the run has ended. Raise its error, unless that has been shown."""
        try:
            self._while_running.close()
        except LabrigError as error:
            if error not in self._told:
                raise

    def _compiling(self) -> None:
        self._commands.post(lambda: self.told.emit(COMPILING))

    def _start(self, plan: Plan, once: bool) -> None:
        named = DefaultName(self.stem, ".h5", self.folder) if once else None
        halt, endless = self._enter(STARTING, plan), not (self._timed or once)

        def begin() -> Run | None:
            refuse_faults(plan)
            self._finish_run()
            if halt.asked:
                return None
            run = Run(plan, endless=endless, on_compile=self._compiling)
            self._while_running.callback(run.stop)
            halt.calls(run.request_stop)
            try:
                compile_drawing()
                run.begin(self._out or named)
                self._while_running.enter_context(off_the_loops_core())
                return run
            except LabrigError:
                if halt.asked and not run.error:
                    return None
                raise
            finally:
                self._out = None if run.path else self._out  # it names one recording

        def begun(run: Run | None) -> None:
            if run and halt is self._halt:
                self.feed, self.state = RunFeed(run), RUNNING
                if self._unsafe and self._unsafe.rig == plan.rig:  # this run now answers for those outputs
                    self.danger, self._unsafe = "", None
                self._announce()
                self.told.emit(f"Recording to {run.path}" if run.path else "")

        self._commands.do(begin, begun, lambda: self._fall_idle(STARTING, halt))
        self._announce()

    def _fall_idle(self, state: str, halt: _Halt) -> None:
        if self.state == state and halt is self._halt:
            self.state = IDLE
            self.changed.emit()

    def _look(self) -> None:
        if not (feed := self.feed) or self.state != RUNNING or self._measures.jobs:
            return
        run = feed.run

        def look() -> tuple[bool, Summary, Summary | None]:
            if over := run.status != "running":
                with contextlib.suppress(LabrigError):
                    run.wait()
            summary = run.summary()
            return over, summary, None if over else measure_present(feed, summary)

        def seen(result: tuple[bool, Summary, Summary | None]) -> None:
            if feed is not self.feed:
                return
            over, self.summary, self.present = result
            self.state = IDLE if over else RUNNING
            if over and run.outputs_live:
                self.danger, self._unsafe = str(run.error), run.plan
            if over and run.path:
                self.told.emit(f"Saved {run.path}")
            if over and run.error:
                self.fail(run.error)
            self.changed.emit()

        self._measures.do(look, seen)

    def make_safe(self) -> None:
        """Ask whatever is running to stop. This waits for nothing, so a signal handler or any thread may call it."""
        self.stops += 1
        self._halt.asked = True
        self._halt.stop()

    def force_safe(self) -> None:
        """Stop what is running. If nothing is, write the safe level to real cards, whatever left them otherwise."""
        self.make_safe()
        self.changed.emit()
        real = (each for each in (self.plan, self.driven) if each and not each.rig.simulated)
        if plan := self._unsafe or (next(real, None) if self.state == IDLE else None):

            def write() -> None:
                with lock_rig(plan):
                    backend_class(plan.rig.backend).make_safe(plan.rig)

            def written(_: None) -> None:
                self.danger, self._unsafe = "", None
                self.made_safe.emit()
                self.told.emit("The outputs were set to the safe level.")

            self._commands.do(write, written, self.changed.emit)

    def _sweep(self, running: SweepRun, earlier: Sweep | None) -> None:
        post = self._commands.post
        watcher = Watcher(
            self._compiling,
            self._caution,
            finished=lambda finished: post(lambda: self.sweep_advanced.emit(finished)),
        )
        self._run_into_file(SWEEPING, running, watcher)
        self.sweep_began.emit(running.plan, earlier)

    def _follow(self, running: BranchRun) -> None:
        def progress(done: float, total: float, words: str) -> None:
            self._commands.post(lambda: self.branch_advanced.emit(done / total, words))

        self._run_into_file(BRANCHING, running, Watcher(self._compiling, self._caution, progress))

    def _caution(self, text: str) -> None:
        def note() -> None:
            self.cautions.append(text)
            self.changed.emit()

        self._commands.post(note)

    def _run_into_file(self, state: str, running: SweepRun | BranchRun, watcher: Watcher) -> None:
        """Run a sweep or a branch in this state, and open its file once it has ended."""
        halt, rig = self._enter(state, running.plan), self.rig_source

        def work() -> Opened:
            self._finish_run()
            halt.calls(running.request_stop)
            return open_data(running.run(watcher).path, rig)

        def ended(opened: Opened) -> None:
            self.opened = opened
            self.told.emit(f"Saved {opened.data.path}")

        self._commands.do(work, ended, lambda: self._fall_idle(state, halt))
        self._announce()

    def _probe(self, plan: Plan, drives: bool, job: Callable[[Watcher], T], then: Callable[[T], Any]) -> None:
        halt, post = self._enter(PROBING, plan), self._commands.post
        self.probe_drives = drives

        def progress(done: float, total: float, words: str) -> None:
            if halt.asked:
                raise Stopped
            post(lambda: self.probe_advanced.emit(done / total, words))

        def probe() -> T:
            self._finish_run()
            progress(0, 1, "starting")
            return job(Watcher(self._compiling, progress=progress, stoppable=halt.calls))

        self._commands.do(probe, then, lambda: self._fall_idle(PROBING, halt))
        self._announce()

    def close(self) -> None:
        """End all work. When this returns, the outputs are safe and every file is whole."""
        self.make_safe()
        self._watch.stop()
        self.closing.emit()
        self._commands.do(self._finish_run)
        missed = [worker.close() for worker in self._workers]
        self.closing_error = self.closing_error or next(filter(None, missed[:3]), None)  # the rest only draw
        self.state = IDLE
        self.closed.emit()
