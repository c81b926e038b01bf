"""The scope's window: the bars and menus that stay in sight around all of its pages."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, QSize
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMenuBar, QSizePolicy

from labrig.continuation.branch import Branch
from labrig.sweeps.result import Sweep

from ..editors.fields import end_typing
from ..kit.theme import apply_theme
from ..kit.widgets import column, holding, row
from ..session.activity import BRANCHING, PROBING, STARTING, SWEEPING
from ..session.session import SAFE_KEY, Question, Session
from . import preferences
from .exports import Exports
from .import_bar import ImportBar
from .menus import MenuItem, fill_menus
from .message_bars import Banner, QuestionBar
from .paged_window import PagedWindow
from .safe_key import SafeKey
from .status import Status, rig_words
from .toolbar import Toolbar

_SMALLEST, _LARGEST_AT_FIRST = QSize(1100, 560), QSize(1600, 900)


class ScopeWindow(PagedWindow):
    def __init__(self, session: Session, settings: QSettings) -> None:
        apply_theme()
        super().__init__(session)
        self._settings, self._leaving = settings, False
        self.toolbar = Toolbar(session, self.files, settings, self.start)
        self.status, self.banner, self.question = Status(session), Banner(), QuestionBar(session)
        self.reading = ImportBar(session)
        self.exports = Exports(self)
        self.menus = QMenuBar(nativeMenuBar=False)
        self.menus.setSizePolicy(QSizePolicy.Policy.Minimum, QSizePolicy.Policy.Fixed)
        self.setMenuWidget(holding(row(self.menus, "    ", self.tabs, self.status.message, " ")))
        self.setCentralWidget(holding(column(self.banner, self.question, self.reading, self._stack)))
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        fill_menus(self.menus, self._menu_items(), self.workspace.docks.values())
        SafeKey(self, session.force_safe)
        self.setMinimumSize(_SMALLEST)  # so that no text can push the status bar off the screen
        self.resize(self.screen().availableSize().boundedTo(_LARGEST_AT_FIRST))
        self.workspace.arrange()
        preferences.recall(settings, self, self.workspace, self.traces)
        preferences.fit_to_screen(self)
        self._connect()
        self.turn_to(self.traces)
        self._retitle()

    def _menu_items(self) -> dict[str, list[MenuItem]]:
        files, bar, traces = self.files, self.toolbar, self.traces
        # The digits run out before the last page, the manual, which has F1.
        pages = zip(self.pages.items(), [*(f"Ctrl+{digit}" for digit in range(1, 10)), ""], strict=True)
        return {
            "&File": [
                ("Open &experiment…", files.open_experiment, "Ctrl+O"),
                ("Open &rig…", files.open_rig, ""),
                ("&Open recording or sweep…", files.open_data, "Ctrl+Shift+O"),
                None,
                ("&Save knobs as experiment…", files.save_knobs, ""),
                ("Sa&ve", self.save, "Ctrl+S"),
                ("&Folder for recordings…", files.choose_folder, ""),
                None,
                ("Export view as fi&gure…", self.exports.as_figure, "Ctrl+G"),
                ("Export view as &CSV…", self.exports.as_csv, "Ctrl+E"),
                ("Export view for &MATLAB…", lambda: files.export_mat(traces.picture), ""),
                ("Export view as &picture…", self.exports.as_picture, "Ctrl+P"),
                ("Export &window as picture…", lambda: files.export_picture(self), ""),
                None,
                ("&Quit", self.close, "Ctrl+Q"),
            ],
            "&Run": [
                ("&Start", self.start, "F5"),
                ("Run once, &and record it", partial(self.start, True), "Ctrl+F5"),
                ("S&top", bar.stop.click, "Shift+F5"),
                ("&Record, or end recording", bar.record.click, "F9"),
                ("&Outputs to safe", self.session.force_safe, SAFE_KEY),
            ],
            "&View": [
                *((title, partial(self.turn_to, page), key) for (title, page), key in pages),
                None,
                ("&Freeze", traces.freeze.click, "F8"),
                ("&Cursors", traces.measure.click, "F7"),
                None,
                ("&Reset layout", self.workspace.arrange, ""),
            ],
            "&Help": [("Open the &manual", partial(self.turn_to, self.manual), "F1")],
        }

    def _connect(self) -> None:
        session = self.session
        self.tabs.currentChanged.connect(lambda _: self.turn_to(self.page))
        session.failed.connect(self.banner.tell)
        edits = self.experiment.document.changed, self.bench.draft.document.changed
        for moved_on in (session.chosen, session.sweep_began, session.made_safe, *edits):
            moved_on.connect(lambda *_: None if session.danger else self.banner.hide())
        session.chosen.connect(lambda: preferences.note_choices(self._settings, session))
        self.files.folder_chosen.connect(lambda: self._settings.setValue("last/folder", str(session.folder)))
        self.library.figure_wanted.connect(self._draw_files)
        session.shown.connect(self._follow_session)
        session.changed.connect(self._retitle)

    def _follow_session(self) -> None:
        session = self.session
        if session.state == SWEEPING or (session.opened and isinstance(session.opened.data, Sweep)):
            self.turn_to(self.sweeps)
        elif session.state == BRANCHING or (session.opened and isinstance(session.opened.data, Branch)):
            self.turn_to(self.branches)
        elif session.opened or (session.state == STARTING and self.page not in (self.measure, self.compare)):
            self.turn_to(self.traces)
        if session.state in (STARTING, PROBING, BRANCHING):
            self.banner.hide()

    def start(self, once: bool = False) -> None:
        """Start the experiment that is being edited if that is in sight, and otherwise the chosen one."""
        if self.page is self.experiment:
            self.experiment.run(once)
        else:
            self.session.start(once)

    def save(self) -> None:
        if self.page is self.experiment:
            self.experiment.save()
        else:
            self.files.save_knobs()

    def _draw_files(self, paths: list[Path]) -> None:
        self.show_page(self.figure)
        self.figure.take_files(paths)

    def _retitle(self) -> None:
        experiment = self.toolbar.experiment.currentText()
        self.setWindowTitle(f"{rig_words(self.session)[0]} – {experiment} – labrig scope")

    def _at_stake(self) -> list[str]:
        session = self.session
        end_typing(self)
        stakes = {
            "The experiment's edits have not been saved.": self.experiment.document.unsaved,
            "The rig that is being set up has not been saved.": self.bench.draft.document.unsaved,
            "A recording is under way, and would end here.": session.recording,
            "A sweep is under way. Its finished points would be kept.": session.state == SWEEPING,
            "A branch is being followed. Its points so far would be kept.": session.state == BRANCHING,
            "THE OUTPUTS MAY STILL BE LIVE.": bool(session.danger),
        }
        return [text for text, there in stakes.items() if there]

    def leave(self) -> None:
        """Close the window without asking."""
        self._leaving = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._leaving and (stakes := self._at_stake()):
            self.question.ask(Question(" ".join(["Quit?", *stakes]), "Quit", self.leave, lambda: True))
            return event.ignore()
        self.session.make_safe()
        self.views.timer.stop()
        preferences.note_choices(self._settings, self.session)
        preferences.remember(self._settings, self, self.workspace, self.traces)
        self.session.close()
        event.accept()
