"""Keeping the traces and the panels beside them up to date, within a budget of time."""

import time

from PySide6.QtCore import QObject, Qt, QTimer

from labrig.errors import LabrigError
from labrig.recording.base import Recording

from ..panels.live_plots import Panel, Portrait, Raster, Rates
from ..panels.network_view import NetworkView
from ..panels.protocol_view import ProtocolView
from ..panels.states_panel import States
from ..session.activity import BRANCHING, IDLE, PROBING, STARTING, SWEEPING
from ..session.feed import FileFeed, TraceFeed
from ..session.session import Session
from ..traces.oscilloscope import Oscilloscope

AnyPanel = Panel | NetworkView | ProtocolView
_FRAME_MS = 14  # a little shorter than the frame of a 60 Hz screen
_SLOW_FRAME_MS, _SLOW_SPAN_S = 26, 1.0  # a long time base gains nothing from more frames


class Views(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.traces = session, Oscilloscope(session.new_worker())
        self.network, self.raster, self.portrait = NetworkView(), Raster(), Portrait()
        self.rates, self.states, self.protocol = Rates(), States(), ProtocolView()
        self.panels: list[AnyPanel] = [
            self.network,
            self.portrait,
            self.raster,
            self.protocol,
            self.rates,
            self.states,
        ]
        self._due_s = dict.fromkeys(self.panels, 0.0)
        self._in_sight: set[AnyPanel] = set()
        self._rested_s = 0.0
        self.timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self._frame)
        self.timer.start()
        choices = (self.portrait.up, self.portrait.across, self.states.signal, self.states.span)
        for signal in (self.traces.moved, *(choice.activated for choice in choices)):
            signal.connect(lambda *_: self._due_s.update(dict.fromkeys(self.panels, 0.0)))
        session.shown.connect(self._show)
        session.changed.connect(self._follow)
        self._show()

    def set_in_sight(self, panel: AnyPanel, seen: bool) -> None:
        if seen:
            self._in_sight.add(panel)
        else:
            self._in_sight.discard(panel)

    def _show(self) -> None:
        session, opened = self._session, self._session.opened
        feed: TraceFeed | None = session.feed
        if opened and isinstance(opened.data, Recording):
            feed = FileFeed(opened.data, opened.plan)
        for panel in self.panels:
            panel.offer(feed)
        self.traces.show_feed(feed)
        self._follow()

    def _follow(self) -> None:
        session = self._session
        if session.run and session.state == IDLE:
            self.traces.run_ended()
        elif not self.traces.feed:
            self.network.show_plan(session.plan)
            self.protocol.show_plan(session.plan)
            idle = "Press Start to enable the outputs." if session.real else "Press Start."
            busy = {
                STARTING: "Starting…",
                SWEEPING: "A sweep is running.",
                BRANCHING: "A branch is being followed.",
                PROBING: "The bench is being measured.",
            }
            self.traces.display.clear(busy.get(session.state, idle))

    def _frame(self) -> None:
        """Draw the traces, and at most one panel. A rest follows a slow frame, to leave time for the recorder."""
        began_s, traces = time.perf_counter(), self.traces
        if began_s < self._rested_s or traces.window().isMinimized():
            return
        frame_ms = _FRAME_MS if traces.isVisible() and traces.span_s < _SLOW_SPAN_S else _SLOW_FRAME_MS
        if frame_ms != self.timer.interval():
            self.timer.setInterval(frame_ms)
        traces.advance()
        due = [panel for panel in self._in_sight if self._due_s[panel] <= began_s and panel.isVisible()]
        if due and traces.feed and (picture := traces.newest):
            panel = min(due, key=self._due_s.__getitem__)
            self._due_s[panel] = float("inf") if traces.frozen else began_s + panel.every_s
            try:
                panel.draw(traces.feed, picture, not traces.frozen)
            except LabrigError as error:
                self._session.fail(error)
        if not traces.frozen:
            self._due_s = {panel: min(due_s, began_s + panel.every_s) for panel, due_s in self._due_s.items()}
        ended_s = time.perf_counter()
        overrun_s = ended_s - began_s - frame_ms / 1e3
        self._rested_s = ended_s + overrun_s / 2
