"""What the user chooses and changes, and what is asked before real outputs obey."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import Signal

from labrig.config.plan import Plan
from labrig.config.protocol import state_at
from labrig.config.sources import is_hdf5, read_rig
from labrig.control.branch_run import BranchRun, chosen_axis
from labrig.control.prepare import read_plan
from labrig.control.run import Run
from labrig.control.sweep_run import SweepRun
from labrig.errors import InputError, LabrigError, RunError
from labrig.guard.risks import risks, risks_of_sweep
from labrig.storage.destination import DefaultName
from labrig.sweeps.result import Sweep
from labrig.watcher import Watcher

from ..kit.widgets import counted, figure
from .activity import IDLE, PROBING, RUNNING, TURNING_KNOBS, Activity
from .opening import Opened, holds_data, open_data

T = TypeVar("T")
SAFE_KEY = "F12"


@dataclass(frozen=True)
class Question:
    """A question to the user. `act` follows on a yes, and `stands` tells whether it is still open."""

    text: str
    yes: str
    act: Callable[[], object]
    stands: Callable[[], bool]


def _listed(knobs: dict[str, float]) -> str:
    return ", ".join(f"{name} = {figure(value, 10)}" for name, value in knobs.items())


def _now(run: Run) -> Plan:
    return state_at(run.plan, round(run.time_s * run.plan.rig.rate))[0]


def _warning_of(plan: Plan, what: str) -> str:
    return (
        f"{what} will drive {counted(plan.channels, 'generator')} through the real cards of "
        f"{Path(plan.rig_source).name}, with up to ±{plan.rig.output_limit_v:g} V. "
        f"{SAFE_KEY} brings the outputs to the safe level."
    )


class Session(Activity):
    chosen = Signal()  # another experiment or rig
    asked = Signal(object)  # a Question

    def __init__(self, plan: Plan | None, rig: str = "sim", timed: bool = False, out: Path | None = None):
        super().__init__(plan, rig, timed, out)
        self.foreign = ""  # another program's file, that is being viewed or was just refused
        self._allowed = False
        self._wanted_knobs: dict[str, float] = {}

    def ask(self, text: str, yes: str, act: Callable[[], object]) -> None:
        """Put a question to the user. A stop, or another start, takes it back."""
        stops = self.stops
        self.asked.emit(Question(text, yes, act, lambda: stops == self.stops))

    @property
    def may_switch(self) -> bool:
        """Tell whether other work may begin. What drives real outputs, or is being saved, must be stopped first."""
        if self.state == PROBING:
            return not self.probe_drives
        return self.state == IDLE or not (self.real or self.recording or self.state in TURNING_KNOBS)

    def _can_switch(self) -> bool:
        if not self.may_switch:
            self.fail(RunError("Press Stop first. This would cut short what is running."))
        return self.may_switch

    def open(self, source: str) -> None:
        """Open an experiment, or a file to view."""
        rig = self.rig_source
        if holds_data(Path(source)):
            self.view(source)
        elif self._can_switch():
            self.files.do(lambda: read_plan(source, rig), self.take, self.changed.emit)

    def view(self, source: str, **reading: str) -> None:
        """Show a file. `reading` has options of `labrig.load`."""
        rig = self.rig_source

        def tried() -> None:
            self.foreign = source if Path(source).is_file() and not is_hdf5(source) else ""
            self.changed.emit()

        if self._can_switch():
            self.told.emit(f"Opening {source}…")
            self.files.do(lambda: open_data(Path(source), rig, **reading), self.take, tried)

    def choose_rig(self, source: str, starting: bool = True) -> None:
        plan, timed = self.plan, self._timed

        def on_rig() -> Plan:
            return replace(plan or read_plan(), rig=read_rig(source), rig_source=source)

        if self._can_switch():
            self.files.do(on_rig, lambda read: self.take(read, timed, starting), self.changed.emit)

    def take(self, read: Plan | Opened, timed: bool = False, starting: bool = True) -> None:
        """Make this plan or file the chosen one. With `starting`, a plan on a simulated rig starts at once."""
        if not self._can_switch():
            return
        self._enter(IDLE)
        self._timed, self._allowed = timed, False
        self.foreign = str(read.data.path) if isinstance(read, Opened) and not read.plan else ""
        if isinstance(read, Opened):
            self.plan, self.opened, self.summary = read.plan_to_run, read, read.summary
        else:
            self.plan, self.rig_source = read, read.rig_source
        self.chosen.emit()
        self._announce()
        self.told.emit(f"Viewing {read.data.path}" if isinstance(read, Opened) else "")
        if isinstance(read, Plan) and starting and not self.real:
            self.start()

    def force_safe(self) -> None:
        self._allowed = False
        super().force_safe()

    def _with_consent(self, plan: Plan, concerns: list[str], act: Callable[[], None]) -> None:
        """Act once the user has agreed.

        Real cards need that for each new plan, after the safe key, and for any risk.
        """
        chosen = self.plan

        def agreed() -> None:
            if self.plan is chosen:
                self._allowed = True
                act()

        if plan.rig.simulated:
            return self.ask(" ".join(concerns), "Start", act) if concerns else act()
        if self._allowed and not concerns:
            return act()
        knobs = _listed(plan.params)
        what = f"{Path(plan.experiment_source).name}, with its coupling on{knobs and ' and '}{knobs[:200]},"
        steps = (
            [f"It has {counted(len(plan.steps), 'step')}, which will follow by the clock."]
            if plan.steps
            else []
        )
        self.ask("\n".join([_warning_of(plan, what), *steps, *concerns]), "Enable outputs", agreed)

    @property
    def may_run_once(self) -> bool:
        return bool(self.plan) and (self.state == IDLE or (self.state == RUNNING and self.may_switch))

    def start(self, once: bool = False) -> None:
        """Start the chosen plan.

        With `once` it runs for the experiment's duration, and is recorded from the first tick.
        """
        if not (plan := self.plan) or not (self.may_run_once if once else self.state == IDLE):
            return
        concerns, stops = [], self.stops
        if (
            self.feed
            and not self.feed.run.coupled
            and any(each.kind == "coupling" for each in self.feed.logged())
        ):
            concerns.append("The coupling was OFF when the last run ended. A new run starts with it on.")

        def go_on(found: list[str]) -> None:
            if plan is self.plan and stops == self.stops:
                self._with_consent(plan, [*concerns, *found], lambda: self._start(plan, once))

        if plan.rig.simulated:
            go_on([])
        else:
            self._commands.do(lambda: risks(plan), go_on)

    def sweep(self, plan: Plan, resumed: Sweep | None = None) -> None:
        if self.recording or self.state in (*TURNING_KNOBS, PROBING):
            return self.fail(RunError("Press Stop first. A sweep would cut short what is running."))
        path = resumed.path if resumed else DefaultName(f"{self.stem}_sweep", ".h5", self.folder)
        stops = self.stops

        def checked() -> tuple[SweepRun, list[str]]:
            running = SweepRun(plan, path, resume=bool(resumed))
            return running, [] if plan.rig.simulated else risks_of_sweep(plan)

        def go_on(result: tuple[SweepRun, list[str]]) -> None:
            if stops == self.stops:
                self._with_consent(plan, result[1], lambda: self._sweep(result[0], resumed))

        self.files.do(checked, go_on)

    def follow(self, knob: str | None, first: float, last: float) -> None:
        """Follow a branch of the chosen plan. Real cards always ask, since the guard cannot judge the control."""
        if self.recording or self.state in (*TURNING_KNOBS, PROBING):
            return self.fail(RunError("Press Stop first. A branch would cut short what is running."))
        if not (plan := self.plan) or not knob:
            return self.fail(
                InputError("A branch follows one knob. Choose it, or add one to the experiment.")
            )
        path, stops = DefaultName(f"{self.stem}_branch", ".h5", self.folder), self.stops
        control = (
            f"labrig will turn {knob} between {figure(first, 10)} and {figure(last, 10)}. "
            "The control that holds each orbit may drive the outputs up to the output limit."
        )

        def checked() -> tuple[BranchRun, list[str]]:
            try:
                running = BranchRun(plan, chosen_axis(plan, {knob: (first, last)}), path)
            except InputError as error:
                raise InputError(str(error).removeprefix("--axis: ")) from None
            return running, [] if plan.rig.simulated else [control, *running.risks()]

        def go_on(result: tuple[BranchRun, list[str]]) -> None:
            running, concerns = result
            if plan is self.plan and stops == self.stops:
                self._with_consent(running.plan, concerns, lambda: self._follow(running))

        self.files.do(checked, go_on)

    def resume(self, path: Path) -> None:
        """Go on with a sweep.

        One on cards or a netlist uses the chosen rig, which must be the one that it began with.
        """
        rig = self.rig_source

        def go_on(opened: Opened) -> None:
            sweep, plan = opened.data, opened.plan
            assert isinstance(sweep, Sweep) and plan and opened.plan_to_run
            if plan.rig.external_solver or not sweep.simulated:
                plan = opened.plan_to_run
            if plan.rig.simulated and not sweep.simulated:
                self.fail(InputError(f"{path.name} was made on real cards. Choose their rig first."))
            elif self._can_switch():
                self.take(opened)
                self.sweep(plan, sweep)

        self.files.do(lambda: open_data(path, rig), go_on)

    def probe(self, plan: Plan, drives: str, job: Callable[[Watcher], T], then: Callable[[T], Any]) -> None:
        """Measure the rig itself. `drives` says what will drive the outputs, if anything will."""

        def begin() -> None:
            if self._can_switch():
                self._probe(plan, bool(drives), job, then)

        if not drives or plan.rig.simulated:
            begin()
        elif self._can_switch():
            self.ask(_warning_of(plan, drives), "Enable outputs", begin)

    def command(self, act: Callable[[Run], object], done: Callable[[Run], str] | None = None) -> None:
        """Send a command to the run. `done` gives the words for its success."""
        if run := self.run:
            self._commands.do(
                lambda: act(run), lambda _: self.told.emit(done(run)) if done else None, self.changed.emit
            )

    def change(self, what: str, judge: Callable[[Run], list[str]], act: Callable[[Run], object]) -> None:
        """Send a command. On real cards the user is asked first, if `judge` finds a risk in it."""
        if not (run := self.run):
            return

        def attempt(judged: bool) -> list[str]:
            found = [] if judged or run.plan.rig.simulated else judge(run)
            if not found:
                act(run)
            return found

        def ended(found: list[str]) -> None:
            if run is not self.run:
                return
            if found:
                self.ask(" ".join([f"{what}?", *found]), "Do it anyway", lambda: send(True))
            elif self.plan and self.plan.params != run.plan.params:  # not as its steps have set them
                self.plan = self.plan.turned(run.plan.params)

        def send(judged: bool) -> None:
            self._commands.do(lambda: attempt(judged), ended, self.changed.emit)

        send(False)

    def couple(self, on: bool) -> None:
        self.change(
            "Switch the coupling on", lambda run: risks(run.plan) if on else [], lambda run: run.couple(on)
        )

    def pulse(self, amplitude: float, width_tu: float, nodes: list[int] | None) -> None:
        self.change(
            f"Fire a pulse of {figure(amplitude)}",
            lambda run: risks(_now(run), _now(run), amplitude),
            lambda run: run.pulse(amplitude, width_tu, nodes),
        )

    def turn(self, name: str, value: float) -> None:
        """Turn a knob. A dragged slider outruns the loop's answers, so only its newest value waits."""
        if self.state == RUNNING:
            waiting, run = bool(self._wanted_knobs), self.run
            self._wanted_knobs[name] = value
            if not waiting:
                self._commands.do(lambda: None, lambda _: self._send_knobs(run))
        elif self.plan and self.state == IDLE:
            try:
                self.plan = self.plan.turned({name: value})
            except LabrigError as error:
                self.fail(error)
            self.changed.emit()

    @property
    def knobs(self) -> dict[str, float]:
        """Return the knobs as they stand. While a run goes on, its steps move them."""
        return self.run.knobs if self.run and self.state == RUNNING else self.plan.params if self.plan else {}

    @property
    def turning(self) -> bool:
        return self.state == RUNNING and bool(self._wanted_knobs or self._commands.jobs)

    def _send_knobs(self, meant_for: Run | None) -> None:
        wanted, self._wanted_knobs = self._wanted_knobs, {}
        if meant_for is self.run:
            self.change(
                f"Set {_listed(wanted)}",
                lambda run: (
                    risks(_now(run).turned(wanted), _now(run)) or risks(run.plan.turned(wanted), run.plan)
                ),
                lambda run: run.set(wanted),
            )
