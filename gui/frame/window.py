"""The window: its pages, and the bars that stay in sight on all of them."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMainWindow, QMenuBar, QSizePolicy, QStackedWidget, QTabBar, QWidget

from labrig.config.plan import Plan
from labrig.errors import InputError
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
from ..panels.charts import Panel
from ..panels.files import Files
from ..session.activity import PROBING, STARTING, SWEEPING
from ..session.session import Question, Session
from . import memory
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
        self._offer_figures()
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
        self._show_page(page)

    def _show_page(self, page: QWidget) -> None:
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
        self._show_page(self.figure)
        self.figure.take_files(paths)

    def _offer_figures(self) -> None:
        """On a right click."""

        def offer(view: QWidget, kind: str, export: Callable[[], None]) -> None:
            view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
            view.addAction(f"Export as a figure: {kind}…", export)

        kinds: dict[QWidget, Sequence[str]] = {
            self.traces.display: ["traces"],
            self.measure.canvas: ["spectrum", "spacetime"],
            self.measure.table: ["profile", "phases"],
            **{panel: panel.figure_kinds for panel in self.views.panels if isinstance(panel, Panel)},
        }
        for view, own in kinds.items():
            for kind in own:
                offer(view, kind, partial(self._export_view, kind))
        offer(self.views.network, "network", self._export_network)
        offer(self.views.protocol, "steps", lambda: self._export_plan(self.views.protocol.plan, "steps"))
        edited = self.experiment
        offer(edited.network, "network", lambda: self._export_plan(edited.network.plan, "network"))
        offer(edited.protocol, "steps", lambda: self._export_plan(edited.protocol.plan, "steps"))
        offer(self.sweeps.map.canvas, "sweep", self.export_figure)
        for view in (*self.compare.screens, self.compare.table):
            offer(view, "both sides", self._export_comparison)

    def export_figure(self) -> None:
        """Of the page that is in sight."""
        kinds: dict[QWidget, str] = {self.traces: "traces", self.measure: "spectrum"}
        if self.page is self.compare:
            self._export_comparison()
        elif self.page is self.experiment:
            self._export_plan(self.experiment.network.plan, "network")
        else:
            measure = self.sweeps.map.measure_name if self.page is self.sweeps else ""
            self._export_view(kinds.get(self.page, ""), measure)

    def _export_view(self, kind: str, measure: str = "") -> None:
        options = self.views.portrait.figure_options if kind == "portrait" else {"measure": measure}
        self.figure.take_view(self.traces.feed, self.traces.picture, kind, **options)
        self._show_page(self.figure)

    def _export_network(self) -> None:
        """The panel follows a run even while the traces wait for a trigger, and shows the experiment before one."""
        if self.traces.feed and (picture := self.traces.newest):
            self.figure.take_view(self.traces.feed, picture, "network")
            self._show_page(self.figure)
        else:
            self._export_plan(self.views.network.plan, "network")

    def _export_plan(self, plan: Plan | None, kind: str) -> None:
        if not plan:
            return self.session.fail(InputError(f"There is no experiment here whose {kind} could be drawn."))
        self.figure.take_plan(plan, kind)
        self._show_page(self.figure)

    def _export_comparison(self) -> None:
        if not self.compare.compared:
            return self.session.fail(
                InputError("There is no comparison to export until both sides are shown.")
            )
        self.figure.take_comparison(self.compare.compared, self.compare.against.currentData())
        self._show_page(self.figure)

    def export_picture(self) -> None:
        views = {self.traces: self.traces.display, self.sweeps: self.sweeps.map.canvas}
        self.files.export_picture(views.get(self.page, self.page))

    def export_data(self) -> None:
        if self.page is self.sweeps:
            self.files.export_sweep()
        elif isinstance(self.page, MeasurePage | ComparePage):
            self.files.export_table(self.page.table)
        else:
            self.files.export_traces(self.traces.picture)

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
