"""The trigger's controls, and its mark on the screen."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from labrig.analysis.rising_edges import LEAD

from ..kit.widgets import Choice, NumberField, row
from ..session.feed import RingFeed, TraceFeed
from .screen import Screen
from .trace_lanes import Lane
from .trigger import AUTO, EVENT_SOURCES, MODES, NORMAL, OFF, SINGLE, ScopeTrigger


class TriggerBar(QWidget):
    changed = Signal()

    def __init__(self, screen: Screen) -> None:
        super().__init__()
        self._screen, self.trigger = screen, ScopeTrigger()
        self.mode = Choice(
            MODES, "Auto runs free if no edge comes. Normal waits for one. Single takes one and holds it."
        )
        self.mode.setCurrentText(AUTO)
        self.source = Choice(
            tip="A trace; any pulse; or any step of the protocol, a knob or the coupling", letters=4
        )
        self.source.view().setMinimumWidth(150)
        self.edge, self.level = (
            Choice(("Rising", "Falling")),
            NumberField(0.0, letters=5, tip="The trigger's level"),
        )
        self.setLayout(row("Trigger", self.mode, self.source, self.edge, self.level, "V"))
        self.source.activated.connect(lambda _: self._await_events())
        for signal in (self.mode.activated, self.source.activated, self.edge.activated, self.level.entered):
            signal.connect(lambda _: self.changed.emit())
        screen.level.sigPositionChanged.connect(lambda _: self._drag_level())

    def offer(self, feed: TraceFeed) -> None:
        traces = [feed.name_of(name, node) for name in feed.signals for node in range(len(feed.names))]
        sources, known = [*traces, *EVENT_SOURCES], self.source.currentText()
        self.source.refill(sources, sources.index(known) if known in sources else 0)

    def _await_events(self) -> None:
        """Change to Normal for a source of events. They are rare, and Auto would soon wipe each from the screen."""
        if self.source.currentText() in EVENT_SOURCES and self.mode.currentText() != SINGLE:
            self.mode.setCurrentText(NORMAL)

    def arm(self, feed: RingFeed, span_s: float) -> None:
        trigger, on_trace = self.trigger, self.source.currentText() not in EVENT_SOURCES
        signal, trigger.node = divmod(self.source.currentIndex(), len(feed.names))
        trigger.signal = feed.signals[signal] if on_trace else self.source.currentText()
        trigger.mode, trigger.level_v = self.mode.currentText(), self.level.value
        trigger.rising = self.edge.currentIndex() == 0
        trigger.arm(feed.time_s - (0 if trigger.mode == SINGLE else span_s))
        for control in (self.edge, self.level):
            control.setEnabled(on_trace)

    @property
    def _lane(self) -> Lane | None:
        trigger = self.trigger
        own = (
            each
            for each in self._screen.lanes
            if each.signal == trigger.signal and trigger.node in each.nodes
        )
        return next(own, None)

    def place_mark(self) -> None:
        lane, (left, right) = self._lane, self._screen.view.viewRange()[0]
        self._screen.level.setVisible(bool(lane) and self.trigger.mode != OFF)
        if lane:
            y = min(max(lane.y_of(self.trigger.level_v), lane.bottom), lane.top)
            self._screen.level.setPos(left + LEAD * (right - left), y)

    def _drag_level(self) -> None:
        if self._screen.level.moving and (lane := self._lane):
            y = min(max(self._screen.level.pos().y(), lane.bottom), lane.top)
            self.trigger.level_v = float(f"{lane.volts_at(y):.2g}")
            self.level.show_value(self.trigger.level_v)
