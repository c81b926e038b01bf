"""Setting up a sweep, running it, and watching its map fill in."""

from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QProgressBar, QWidget

from labrig.config.plan import Plan
from labrig.config.protocol import stages_s
from labrig.config.values import Bounds
from labrig.control.sweep_run import with_sweep
from labrig.errors import InputError
from labrig.sweeps.points import Finished
from labrig.sweeps.result import Sweep

from ..kit.widgets import (
    Choice,
    ElidedLabel,
    NumberField,
    Part,
    button,
    column,
    figure,
    holding,
    row,
    set_tip,
)
from ..session.activity import IDLE, SWEEPING, TURNING_KNOBS
from ..session.feed import caption_of
from ..session.session import Session
from .sweep_map import Points, SweepMap

_NO_KNOB = "(none)"


class AxisRow(QWidget):
    """A knob and its range. With a title it is a sweep's axis, which also has a number of points."""

    def __init__(self, title: str = "") -> None:
        super().__init__()
        self._plan: Plan | None = None
        self.knob, self.first, self.last = (
            Choice(letters=8),
            NumberField(0, letters=8),
            NumberField(1, letters=8),
        )
        self.count = NumberField(11, Bounds(2, whole=True), letters=4)
        self.knob.activated.connect(lambda _: self._suggest())
        points: list[Part] = ["in", self.count, f"points, {title}"] if title else []
        self.setLayout(row(self.knob, "from", self.first, "to", self.last, *points, None))

    @property
    def chosen_knob(self) -> str | None:
        return self.knob.currentText() if self.knob.currentIndex() > 0 else None

    def offer(self, plan: Plan, name: str | None) -> None:
        self._plan, names = plan, [_NO_KNOB, *plan.params]
        self.knob.refill(names, names.index(name or _NO_KNOB))
        self._suggest()

    def _suggest(self) -> None:
        for field in (self.first, self.last, self.count):
            field.setEnabled(self.knob.currentIndex() > 0)
        if self._plan and (name := self.knob.currentText()) != _NO_KNOB:
            values = self._plan.sweep.axes.get(name, [])
            ends = (values[0], values[-1]) if len(values) > 1 else (0.0, 2 * self._plan.params[name] or 1.0)
            for field, value in zip(
                (self.first, self.last, self.count),
                (*ends, len(values) if len(values) > 1 else 11),
                strict=True,
            ):
                field.show_value(value)

    def axis(self) -> dict[str, Any]:
        span = {"from": self.first.value, "to": self.last.value, "points": int(self.count.value)}
        return {self.chosen_knob: span} if self.chosen_knob else {}


class SweepPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.start = button("Run sweep", self._run)
        self.abort = button("Abort", session.make_safe, "Finished points are kept")
        self.trials = NumberField(1, Bounds(1, whole=True), letters=4, tip="Trials at each point")
        self.own_axes, self._described = QCheckBox("Choose axes"), ElidedLabel()
        self.axes = [AxisRow("vertical"), AxisRow("horizontal")]
        self._form, self.progress, self.map = holding(column(*self.axes)), QProgressBar(), SweepMap()
        self.progress.setFormat("%v of %m trials")
        self._redraw = QTimer(self, singleShot=True, interval=150)
        self._redraw.timeout.connect(self.map.redraw)
        top = row(self.start, self.abort, " Trials", self.trials, self.own_axes, self._described)
        self.setLayout(column(top, self._form, self.progress, self.map, margin=4))
        self.own_axes.toggled.connect(lambda _: self._refresh())
        self.map.picked.connect(self._turn_to)
        session.chosen.connect(self._offer)
        session.changed.connect(self._refresh)
        session.sweep_began.connect(self._began)
        session.sweep_advanced.connect(self._advanced)
        self._offer()

    def _offer(self) -> None:
        plan, opened = self._session.plan, self._session.opened
        if opened and isinstance(sweep := opened.data, Sweep):
            self._show(Points.of(sweep), caption_of(sweep.title, sweep.simulated))
        else:
            self._show(None)
        if plan:
            axes = plan.sweep.axes
            names = [_NO_KNOB, _NO_KNOB, *(axes or list(plan.params)[:1])]
            for axis, name in zip(self.axes, names[-2:], strict=True):
                axis.offer(plan, name)
            self.trials.show_value(plan.sweep.trials)
            self.own_axes.setChecked(not axes)
            spans = (
                f"{name}: {figure(each[0])} to {figure(each[-1])} in {len(each)}"
                for name, each in axes.items()
            )
            self._described.setText(";  ".join(spans))
        self._refresh()

    def _refresh(self) -> None:
        session, own = self._session, self.own_axes.isChecked()
        free = bool(session.plan) and session.state not in TURNING_KNOBS
        for widget in (self.trials, self.own_axes, self._form):
            widget.setEnabled(free)
        self.start.setEnabled(free and not session.recording)
        set_tip(
            self.start, "Stop recording first" if session.recording else "Ends the live run, if there is one"
        )
        self.abort.setEnabled(session.state == SWEEPING)
        self._form.setVisible(own)
        self._described.setEnabled(not own)

    def _run(self) -> None:
        fields = [self.trials, *self._form.findChildren(NumberField)]
        if not (plan := self._session.plan) or not all(field.commit() for field in fields):
            return
        axes = self.axes[0].axis() | self.axes[1].axis() if self.own_axes.isChecked() else None
        try:
            if axes is not None and len(axes) < sum(bool(each.axis()) for each in self.axes):
                raise InputError("Both axes name the same knob. Choose another for one of them.")
            self._session.sweep(with_sweep(plan, {}, axes, trials=int(self.trials.value)))
        except InputError as error:
            self._session.fail(error)

    def _show(self, points: Points | None, caption: str = "") -> None:
        self.map.show_points(points, caption or "No sweep yet. Run one, or open its file.")
        self.progress.setVisible(bool(points))
        if points:
            self.progress.setRange(0, points.done.size)
            self.progress.setValue(int(points.done.sum()))

    def _began(self, plan: Plan, earlier: Sweep | None) -> None:
        caption = caption_of(plan.title, plan.rig.simulated)
        fresh = Points(plan, len(stages_s(plan)))
        self._show(Points.of(earlier) if earlier else fresh, caption or " ")

    def _advanced(self, finished: Finished) -> None:
        if points := self.map.points:
            points.add(finished)
            self.progress.setValue(int(points.done.sum()))
            if not self._redraw.isActive():
                self._redraw.start()

    def _turn_to(self, knobs: dict[str, float]) -> None:
        if self._session.state == IDLE or self._session.run:
            for name, value in knobs.items():
                self._session.turn(name, value)
            self._session.told.emit(
                "Knobs set to " + ", ".join(f"{name} = {value:g}" for name, value in knobs.items())
            )
