"""The window: its pages, and the bars that stay in sight on all of them."""

from pathlib import Path

from PySide6.QtCore import QSettings, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMainWindow, QMenuBar, QSizePolicy, QStackedWidget, QTabBar, QWidget

from labrig.sweeps.result import Sweep

from ..bench.page import BenchPage
from ..editors.experiment import ExperimentPage
from ..editors.fields import end_typing
from ..kit.theme import apply_theme
from ..kit.widgets import column, holding, row
from ..pages.compare import ComparePage
from ..pages.figure import FigurePage
from ..pages.library import LibraryPage
from ..pages.manual import ManualPage
from ..pages.measure import MeasurePage
from ..pages.sweep_page import SweepPage
from ..panels.files import Files
from ..session.activity import PROBING, STARTING, SWEEPING
from ..session.session import Question, Session
from . import memory
from .exports import Exports
from .menus import fill_menus
from .notices import Banner, QuestionBar
from .reading import Reading
from .safe_key import SafeKey
from .status import Status, rig_words
from .toolbar import Toolbar
from .views import Views
from .workspace import Workspace

_SMALLEST, _LARGEST_AT_FIRST = QSize(1100, 560), QSize(1600, 900)


class _Stack(QStackedWidget):
    def hasHeightForWidth(self) -> bool:
        """Or any change of a layout would wrap every page's paragraphs anew, at twenty widths."""
        return False


class ScopeWindow(QMainWindow):
    def __init__(self, session: Session, settings: QSettings) -> None:
        apply_theme()
        super().__init__()
        self.session, self._settings, self._leaving = session, settings, False
        self.files, self.views = Files(session, self), Views(session)
        self.workspace, self.toolbar = (
            Workspace(session, self.views),
            Toolbar(session, self.files, settings, self.start),
        )
        self.status, self.banner, self.question = Status(session), Banner(), QuestionBar(session)
        self.reading = Reading(session)
        self._build_pages()
        self.exports = Exports(self)
        self.menus = QMenuBar(nativeMenuBar=False)
        self.menus.setSizePolicy(QSizePolicy.Policy.Minimum, QSizePolicy.Policy.Fixed)
        self.setMenuWidget(holding(row(self.menus, "    ", self.tabs, self.status.message, " ")))
        self.setCentralWidget(holding(column(self.banner, self.question, self.reading, self._stack)))
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        fill_menus(self.menus, self)
        SafeKey(self, session.force_safe)
        self.setMinimumSize(_SMALLEST)  # so that no text can push the status bar off the screen
        self.resize(self.screen().availableSize().boundedTo(_LARGEST_AT_FIRST))
        self.workspace.arrange()
        memory.recall(settings, self, self.workspace, self.traces)
        memory.fit_to_screen(self)
        self._connect()
        self.turn_to(self.traces)
        self._retitle()

    def _build_pages(self) -> None:
        session, self.traces = self.session, self.views.traces
        files, traces = self.files, self.traces
        self.measure, self.compare = MeasurePage(session, traces), ComparePage(session, traces, files)
        self.sweeps, self.library = SweepPage(session), LibraryPage(session, files)
        self.figure, self.manual = FigurePage(session, files), ManualPage()
        self.bench, self.experiment = BenchPage(session, files), ExperimentPage(session, files)
        self.pages: dict[str, QWidget] = {
            "Bench": self.bench,
            "Experiment": self.experiment,
            "Traces": traces,
            "Measure": self.measure,
            "Compare": self.compare,
            "Sweep": self.sweeps,
            "Library": self.library,
            "Figure": self.figure,
            "Manual": self.manual,
        }
        docked = (traces, self.measure, self.compare, self.sweeps)
        self.tabs, self._stack = QTabBar(drawBase=False, expanding=False), _Stack()
        self.tabs.setObjectName("pages")
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._stack.addWidget(self.workspace)
        for title, page in self.pages.items():
            self.tabs.addTab(title)
            (self.workspace.middle if page in docked else self._stack).addWidget(page)

    def _connect(self) -> None:
        session = self.session
        self.tabs.currentChanged.connect(lambda _: self.turn_to(self.page))
        session.failed.connect(self.banner.tell)
        edits = self.experiment.document.changed, self.bench.draft.document.changed
        for moved_on in (session.chosen, session.sweep_began, session.made_safe, *edits):
            moved_on.connect(lambda *_: None if session.danger else self.banner.hide())
        session.chosen.connect(lambda: memory.note_choices(self._settings, session))
        self.files.folder_chosen.connect(lambda: self._settings.setValue("last/folder", str(session.folder)))
        self.library.figure_wanted.connect(self._draw_files)
        session.shown.connect(self._follow_session)
        session.changed.connect(self._retitle)

    @property
    def page(self) -> QWidget:
        return self.pages[self.tabs.tabText(self.tabs.currentIndex())]

    def turn_to(self, page: QWidget) -> None:
        if page is self.figure and not page.isVisible():
            self.figure.take_view(self.traces.feed, self.traces.picture)
        self.show_page(page)

    def show_page(self, page: QWidget) -> None:
        """With whatever it holds."""
        with QSignalBlocker(self.tabs):
            self.tabs.setCurrentIndex(list(self.pages.values()).index(page))
        if docked := self.workspace.isAncestorOf(page):
            self.workspace.middle.setCurrentWidget(page)
        self._stack.setCurrentWidget(self.workspace if docked else page)
        page.setFocus()

    def _follow_session(self) -> None:
        session = self.session
        if session.state == SWEEPING or (session.opened and isinstance(session.opened.data, Sweep)):
            self.turn_to(self.sweeps)
        elif session.opened or (session.state == STARTING and self.page not in (self.measure, self.compare)):
            self.turn_to(self.traces)
        if session.state in (STARTING, PROBING):
            self.banner.hide()

    def start(self, once: bool = False) -> None:
        """What is being edited, if that is in sight."""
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
            "THE OUTPUTS MAY STILL BE LIVE.": bool(session.danger),
        }
        return [text for text, there in stakes.items() if there]

    def leave(self) -> None:
        """Closes, with no question."""
        self._leaving = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._leaving and (stakes := self._at_stake()):
            self.question.ask(Question(" ".join(["Quit?", *stakes]), "Quit", self.leave, lambda: True))
            return event.ignore()
        self.session.make_safe()
        self.views.timer.stop()
        memory.note_choices(self._settings, self.session)
        memory.remember(self._settings, self, self.workspace, self.traces)
        self.session.close()
        event.accept()
