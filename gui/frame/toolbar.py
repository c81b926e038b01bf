"""The bar along the top: which experiment on which rig, start, record, and the safe button."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QToolBar

from labrig.config.sources import Kind, ready_files
from labrig.config.values import Bounds
from labrig.storage.destination import DefaultName

from ..kit.widgets import Choice, Label, NumberField, button, holding, row, set_tip
from ..panels.file_dialogs import Files
from ..session.activity import IDLE
from ..session.session import SAFE_KEY, Session
from .status import rig_words

_RECENT = 6  # so many recent files are listed
_ROOMY = 1240  # in a narrower window, in pixels, the captions are left out
_MOST_PAST_S = 10.0  # the loop's ring holds only a little more of the past


class Chooser(Choice):
    """A list of the ready files and the recent ones, with a way to any other. Choosing one again reads it again."""

    def __init__(
        self, kind: Kind, settings: QSettings, choose: Callable[[str], None], browse: Callable[[], None]
    ):
        super().__init__(letters=14 if kind == "experiment" else 9)
        self._kind, self._settings, self._choose, self._browse = kind, settings, choose, browse
        self._source = ""
        self.view().setMinimumWidth(260)
        self.setMinimumWidth(80)
        self.activated.connect(self._chosen)

    def show_source(self, source: str) -> None:
        if source == self._source:
            return
        self._source, ready, key = source, ready_files(self._kind), f"recent/{self._kind}"
        recent = [each for each in str(self._settings.value(key, "")).split("\n") if each]
        if source not in ready:
            source = str(Path(source).absolute()) if Path(source).exists() else source
            recent = list(dict.fromkeys([source, *recent]))[:_RECENT]
            self._settings.setValue(key, "\n".join(each for each in recent if Path(each).exists()))
        self.clear()
        for each in (*ready, *recent):
            self.addItem(Path(each).name, each)
        self.insertSeparator(self.count())
        self.addItem("Open a file…")
        self._index = self.findData(source)
        self.setCurrentIndex(self._index)
        set_tip(self, source)

    def _chosen(self, index: int) -> None:
        source = self.itemData(index)
        self.setCurrentIndex(self._index)  # until the file has been read
        if source:
            self._choose(source)
        else:
            self._browse()


class Toolbar(QToolBar):
    def __init__(
        self, session: Session, files: Files, settings: QSettings, start: Callable[[bool], None]
    ) -> None:
        super().__init__("Run")
        self._session = session
        self.setObjectName("run")
        self.setMovable(False)
        self.toggleViewAction().setVisible(False)  # the safe button cannot be hidden
        self.experiment = Chooser("experiment", settings, session.open, files.open_experiment)
        self.rig = Chooser("rig", settings, session.choose_rig, files.open_rig)
        self.badge = Label()
        self.badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.start = button("▶ Start", lambda: start(False), "Until it is stopped (F5)")
        self.once = button(
            "Run once",
            lambda: start(True),
            "For the experiment's duration, recorded from its first tick (Ctrl+F5)",
        )
        self.stop = button(
            "■ Stop", session.make_safe, "Ends the run, with the outputs at the safe level (Shift+F5)"
        )
        self.record = button("", self._record, "The loop goes on either way (F9)", checkable=True)
        self.record.setMinimumWidth(self.fontMetrics().horizontalAdvance("■ End recording") + 20)
        self.past = NumberField(
            5.0, Bounds(0.0, _MOST_PAST_S), 3, "A recording begins with this much of what has already run"
        )
        self.safe = button(
            f"OUTPUTS TO SAFE  ({SAFE_KEY})", session.force_safe, "At once. It ends the run, sweep or branch."
        )
        self.safe.setObjectName("safe")
        self.safe.pressed.connect(session.make_safe)  # without waiting for the release
        self._captions = Label("Experiment"), Label(" Rig")
        choices = (self._captions[0], self.experiment, self._captions[1], self.rig, self.badge)
        recording = (self.record, "from", self.past, "s ago")
        running = (self.start, self.once, self.stop)
        self.addWidget(holding(row(*choices, None, *running, None, *recording, None, self.safe)))
        session.changed.connect(self._refresh)
        self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        for caption in self._captions:  # to leave the safe button its room
            caption.setVisible(self.width() >= _ROOMY)

    def _record(self) -> None:
        session = self._session
        if session.recording:
            session.command(lambda run: run.stop_recording(), lambda run: f"Saved {run.path}")
        elif self.past.commit():
            path, past_s = DefaultName(session.stem, ".h5", session.folder), self.past.value
            session.command(
                lambda run: run.record(path, past_s),
                lambda run: f"{'Recording to' if run.recording else 'Saved'} {run.path}",
            )

    def _refresh(self) -> None:
        session = self._session
        source = (
            session.plan.experiment_source
            if session.plan
            else session.opened and str(session.opened.data.path)
        )
        self.experiment.show_source(source or "ring5")
        self.rig.show_source(session.rig_source)
        self.badge.say(
            *rig_words(session), session.plan.rig.title if session.plan and not session.opened else ""
        )
        for chooser in (self.experiment, self.rig):
            chooser.setEnabled(session.may_switch)
        self.start.setEnabled(session.state == IDLE and bool(session.plan))
        self.once.setEnabled(session.may_run_once)
        self.stop.setEnabled(session.state != IDLE)
        self.record.setEnabled(bool(session.run))  # once it has ended, for its last seconds
        self.record.setChecked(session.recording)
        self.record.setText("■ End recording" if session.recording else "● Record")
