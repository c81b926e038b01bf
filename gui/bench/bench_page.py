"""The Bench page, which leads through the steps of setting up a rig."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QProgressBar, QStackedWidget, QWidget

from ..kit.theme import ORANGE
from ..kit.widgets import Label, Paragraph, button, column, holding, outline, row
from ..panels.file_dialogs import Files
from ..session.activity import PROBING
from ..session.session import Session
from .cards import Cards, Pins
from .draft import Draft
from .input_monitor import Watching
from .measuring import Calibrating, LoopBack, Saving, TimingCheck


class BenchPage(QWidget):
    def __init__(self, session: Session, files: Files) -> None:
        super().__init__()
        self._session, self.draft = session, Draft(session)
        kinds = (Cards, Pins, Watching, TimingCheck, LoopBack, Calibrating, Saving)
        self.steps = [kind(self.draft, files) for kind in kinds]
        self.inputs = next(step.traces for step in self.steps if isinstance(step, Watching))
        self.list, self._stack = outline(), QStackedWidget()
        self.list.addItems([""] * len(kinds))
        for at, step in enumerate(self.steps):
            self._stack.addWidget(step)
            step.judged.connect(partial(self._mark, at))
        self.next = button("Next step  ▸", lambda: self.list.setCurrentRow(self.list.currentRow() + 1))
        self.progress, self.doing = QProgressBar(maximum=100, textVisible=False), Paragraph()
        self.badge = Label()
        self.badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        side = holding(column(self.badge, self.list, self.doing, self.progress, self.next))
        side.setFixedWidth(200)
        self.setLayout(row(side, " ", self._stack, margin=6))
        self.list.currentRowChanged.connect(self._turn)
        self.draft.begun.connect(self._restart)
        session.probe_advanced.connect(self._advance)
        session.changed.connect(self._refresh)
        self.draft.checker.judged.connect(self._refresh)
        self._restart()
        self.list.setCurrentRow(0)

    def _restart(self) -> None:
        for at in range(len(self.steps)):
            self._mark(at, None)
            usable = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
            self.list.item(at).setFlags(
                usable if self.draft.document.text or not at else Qt.ItemFlag.NoItemFlags
            )
        self._refresh()

    def _mark(self, at: int, well: bool | None) -> None:
        sign = "" if well is None else "  ✓" if well else "  ⚠"
        self.list.item(at).setText(f"{at + 1}   {self.steps[at].title}{sign}")
        self.list.item(at).setData(Qt.ItemDataRole.ForegroundRole, QColor(ORANGE) if well is False else None)

    def _turn(self, at: int) -> None:
        self.steps[self._stack.currentIndex()].leave()
        self._stack.setCurrentIndex(at)
        self._refresh()

    def _advance(self, share: float, words: str) -> None:
        self.progress.setValue(round(100 * min(share, 1)))
        self.doing.setText(words)

    def _refresh(self) -> None:
        """Show which rig the steps act on. It is the one that is being set up, and not the chosen one."""
        if plan := self.draft.checker.finding.plan:
            words, tone = ("a SIMULATED rig", "simulated") if plan.rig.simulated else ("REAL CARDS", "warn")
            self.badge.say(f"Setting up {words}", tone)
        self.badge.setVisible(bool(plan))
        for part in (self.progress, self.doing):
            part.setVisible(
                self._session.state == PROBING and not isinstance(self._stack.currentWidget(), Watching)
            )
        self.next.setEnabled(bool(self.draft.document.text) and self.list.currentRow() < len(self.steps) - 1)
