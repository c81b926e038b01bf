"""The verdicts with their warnings, and the list of what happened."""

import html
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem, QTextEdit

from labrig.analysis.summary import Summary
from labrig.config.units import show_seconds
from labrig.guard.run_events import CHANGES, Event
from labrig.guard.verdict import SOUND
from labrig.recording.base import Recording
from labrig.sweeps.result import Sweep, overall_verdict

from ..kit.displays import cell
from ..kit.theme import DIM
from ..kit.widgets import counted, figure
from ..session.activity import RUNNING, SWEEPING
from ..session.event_index import in_order, words_for
from ..session.session import Session

_MOST_EVENTS = 2000  # older events leave the list
_PULSES_PER_TRAIN = 20  # only so many pulses of each stimulus are listed
_MOST_LAYERS, _MOST_STAGES = 20, 50  # the panel lists no more of either
ERROR_TIP = "By how much the coupling that acted differs from the equations'. See Trust, in the manual."
UNMEASURED, SETTLING = "nothing measured yet", "settling"


def verdict_of(summary: Summary) -> str:
    return UNMEASURED if summary.verdict == SOUND and not summary.measured_s else summary.verdict


def coupling_error(summary: Summary | None) -> str:
    error = summary.coupling_error if summary else math.nan
    return "" if math.isnan(error) else f"{100 * error:.1f} %"


def _rate(rates_hz: list[float]) -> str:
    """Return the nodes' mean rate if they agree within 1 %, and otherwise the range of their rates."""
    low, high = min(rates_hz), max(rates_hz)
    return f"{cell(low)} to {cell(high)}" if high > 1.01 * low else cell(sum(rates_hz) / len(rates_hz))


def _facts(summary: Summary) -> list[str]:
    lines = []
    for name, nodes in list(summary.layers.items())[:_MOST_LAYERS]:
        rate = _rate([summary.rate_hz[node - 1] for node in nodes])
        synchrony = f", R = {figure(summary.layer_R[name], 2)}" if len(nodes) > 1 else ""
        lines.append(f"{name}: {rate} Hz{synchrony}")
    error = coupling_error(summary)
    return [*lines, f"Coupling error {error}"] if error else lines


def _stages(summary: Summary) -> str:
    lines = []
    for number, stage in list(enumerate(summary.stages, 1))[-_MOST_STAGES:]:
        found = f"{_rate(stage['rate_hz'])} Hz, {stage['regime']}" if stage["measured_s"] else "not measured"
        lines.append(f"{number}, from {show_seconds(stage['start_s'], 3)}: {found}")
    return _section("Stages", lines, []) if lines else ""


def _section(head: str, facts: list[str], warnings: list[str]) -> str:
    lines = "".join(f"<br>{html.escape(line)}" for line in facts)
    warned = "".join(f'<p style="color: {DIM}">Warning: {html.escape(text)}</p>' for text in warnings)
    return f"<p><b>{html.escape(head)}</b>{lines}</p>{warned}"


class Verdict(QTextEdit):
    """The present verdict, and what `labrig run` would print at this moment."""

    def __init__(self, session: Session) -> None:
        super().__init__(readOnly=True, placeholderText="How far the result can be trusted appears here.")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self._session, self._shown = session, ""
        session.changed.connect(self._refresh)

    def _of_run(self, summary: Summary) -> str:
        session, now = self._session, ""
        if session.state == RUNNING:
            present = session.present
            now = _section(
                f"Now: {present.verdict if present else SETTLING}", _facts(present) if present else [], []
            )
        facts = (
            [f"Averaged over {show_seconds(summary.measured_s, 3)}", *_facts(summary)]
            if summary.measured_s
            else []
        )
        if facts and (
            changes := len({each.tick for each in _logged(session) if each.kind in (*CHANGES, "step")})
        ):
            facts[0] += f", across {counted(changes, 'change')}"
        return now + _stages(summary) + _section(f"Whole run: {verdict_of(summary)}", facts, summary.warnings)

    def _refresh(self) -> None:
        session, opened = self._session, self._session.opened
        if session.summary:
            text = self._of_run(session.summary)
        elif opened and isinstance(opened.data, Sweep):
            text = _section(f"Sweep: {overall_verdict(opened.data)}", [], opened.data.warnings)
        else:
            text = (
                _section("Sweep", [], session.cautions)
                if session.state == SWEEPING and session.cautions
                else ""
            )
        if text != self._shown and not self.textCursor().hasSelection():
            self._shown, scrolled = text, self.verticalScrollBar().value()
            self.setHtml(text)
            self.verticalScrollBar().setValue(scrolled)


def _logged(session: Session) -> list[Event]:
    data = session.opened and session.opened.data
    return session.run.events if session.run else data.events if isinstance(data, Recording) else []


class EventList(QListWidget):
    chosen = Signal(float)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._restart()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWordWrap(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setToolTip("Double-click an event to see the traces around it.")
        self.itemActivated.connect(lambda item: self.chosen.emit(item.data(Qt.ItemDataRole.UserRole)))
        session.shown.connect(self._restart)
        session.changed.connect(self._refresh)

    def _restart(self) -> None:
        self.clear()
        self._seen, self._pulses = 0, Counter[str]()

    def _listed(self, events: list[Event]) -> Iterator[Event]:
        """Yield the events to list, without the later pulses of a train, which would crowd out all else."""
        for event in events:
            self._pulses[event.name] += event.kind == "stimulus"
            if event.kind != "stimulus" or self._pulses[event.name] < _PULSES_PER_TRAIN:
                yield event
            elif self._pulses[event.name] == _PULSES_PER_TRAIN:
                yield replace(event, text=f"{event.text}; later ones are not listed here")

    def _refresh(self) -> None:
        events = _logged(self._session)
        new, self._seen = in_order(self._listed(events[self._seen :])), len(events)
        for event in new[-_MOST_EVENTS:]:
            item = QListWidgetItem(f"{event.time_s:.3f} s   {words_for(event)}")
            item.setData(Qt.ItemDataRole.UserRole, event.time_s)
            self.addItem(item)
        while self.count() > _MOST_EVENTS:
            self.takeItem(0)
        if new:
            self.scrollToBottom()
