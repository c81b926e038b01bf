"""The experiment's knobs: a slider and an exact field for each."""

import math

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QSlider, QWidget

from labrig.config.plan import Plan
from labrig.config.section import show_place
from labrig.config.values import Bounds
from labrig.guard.checks import fixed_knobs

from ..kit.theme import small_font
from ..kit.widgets import ElidedLabel, Label, NumberField, column, figure, holding, round_up, row, set_tip
from ..session.activity import IDLE, RUNNING
from ..session.session import Session

_POSITIONS = 500  # a slider has so many positions from zero to either end


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()  # scrolling the list must turn no knob


def _purpose(plan: Plan, where: tuple[str | int, ...]) -> str:
    """Return where a knob acts, in a word or two."""
    if where[0] == "generator":
        return "generators"
    if where[0] == "layer":
        return plan.layer_tables[int(where[1])].name
    if where[0] == "stimulus":
        return plan.stimuli[int(where[1])].kind
    if where[0] == "coupling":
        part = plan.couplings[int(where[1])]
        return f"hub – {part.layer}" if part.hub and part.layer else part.layer or part.topology
    return show_place(where[:2]).replace(",", "")


class KnobRow(QWidget):
    turned = Signal(str, float)

    def __init__(self, name: str, plan: Plan) -> None:
        super().__init__()
        self._name, value = name, plan.params[name]
        uses = [(where, knob.bounds) for where, knob in plan.knob_uses if knob.name == name]
        label = plan.label_of(name)
        every = [label.bounds, *(bounds for _, bounds in uses)]
        low = max(each.low for each in every)
        self._bounds = Bounds(
            low,
            min(each.high for each in every),
            any(each.open_low and each.low == low for each in every),
            any(each.whole for each in every),
        )
        places = "; ".join(show_place(where) for where, _ in uses) or "not used"
        self.uses = "\n".join(filter(None, [label.description, places]))
        self.field = NumberField(value, self._bounds, letters=9, needs_enter=True)
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.slider.setAccessibleName(name)
        self._ends, title = (Label(name="hint"), Label(name="hint")), Label(name[:16])
        purposes = ", ".join(dict.fromkeys(_purpose(plan, where) for where, _ in uses))
        self.purpose, self.unit = (
            ElidedLabel(" ".join(label.description.split()) or purposes or places),
            Label(label.unit[:8]),
        )
        title.setStyleSheet("font-weight: bold")
        for words in (*self._ends, self.purpose, self.unit):
            words.setFont(small_font())
        head = row(title, self.purpose, self.field)
        if label.unit:
            head.addWidget(self.unit)
        layout = column(head, row(self._ends[0], self.slider, self._ends[1]))
        layout.setSpacing(1)
        self.setLayout(layout)
        ends = [end for end in (label.min, label.max) if end is not None]
        self._usual_reach = max(map(abs, [1.5 * value, *ends, *plan.sweep.axes.get(name, [])]))
        self._reach_for(self._usual_reach)
        self.show_value(value)
        self.slider.valueChanged.connect(self._slid)
        self.field.entered.connect(self._typed)

    def _reach_for(self, size: float) -> None:
        """Make the slider reach this size. Its positions are round numbers, and none is out of bounds."""
        bounds, self._reach = self._bounds, round_up(max(size, 1e-12) if size else 0.5)
        low, high = max(bounds.low, -self._reach), min(bounds.high, self._reach)
        width = min(round_up(high - low), self._reach) if high - low > 1e-5 * self._reach else self._reach
        self._increment = max(width // _POSITIONS, 1.0) if bounds.whole else width / _POSITIONS
        first, last = math.ceil(low / self._increment - 1e-6), math.floor(high / self._increment + 1e-6)
        self.slider.blockSignals(True)
        self.slider.setRange(first + (bounds.open_low and first * self._increment <= bounds.low), last)
        self.slider.blockSignals(False)
        for label, end in zip(self._ends, (self.slider.minimum(), self.slider.maximum()), strict=True):
            label.setText(figure(end * self._increment))

    def show_value(self, value: float) -> None:
        if abs(value) > self._reach * 1.001:
            self._reach_for(1.5 * abs(value))
        self.field.show_value(value)
        self.slider.blockSignals(True)
        self.slider.setValue(round(value / self._increment))
        self.slider.blockSignals(False)

    def _slid(self, position: int) -> None:
        self.field.show_value(float(f"{position * self._increment:.10g}"))
        self.turned.emit(self._name, self.field.value)

    def show_anew(self, value: float) -> None:
        self._reach_for(self._usual_reach)  # a mistyped large value must not leave the slider coarse
        self.show_value(value)

    def _typed(self, value: float) -> None:
        self.show_anew(value)
        self.turned.emit(self._name, value)


class Knobs(QScrollArea):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.rows: dict[str, KnobRow] = {}
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._state = ""
        session.chosen.connect(self._rebuild)
        session.changed.connect(self._refresh)
        self._rebuild()

    def _rebuild(self) -> None:
        plan, self._state = self._session.plan, ""
        self.rows = {name: KnobRow(name, plan) for name in plan.params} if plan else {}
        for knob in self.rows.values():
            knob.turned.connect(self._session.turn)
        hint = Label("No knobs. Name numbers under [params] in an experiment to turn them here.", "hint")
        hint.setWordWrap(True)
        self.setWidget(holding(column(*(self.rows.values() or [hint]), None, margin=6)))
        self._refresh()

    def _refresh(self) -> None:
        session = self._session
        if not (plan := session.plan):
            return
        if session.state != self._state:
            self._state, fixed = session.state, fixed_knobs(plan, session.state == RUNNING)
            for name, knob in self.rows.items():
                knob.setEnabled(name not in fixed and session.state in (IDLE, RUNNING))
                set_tip(knob, f"{name} cannot be turned: {fixed[name]}" if name in fixed else knob.uses)
        values = session.knobs
        for name, knob in self.rows.items():  # a refused turn springs back
            in_hand = session.turning or knob.slider.isSliderDown() or knob.field.isModified()
            if not in_hand and knob.field.value != values[name]:
                knob.show_anew(values[name])
