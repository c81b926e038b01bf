"""The pages of the window, and turning from one to another."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QTabBar, QWidget

from ..bench.bench_page import BenchPage
from ..editors.experiment_page import ExperimentPage
from ..pages.branch_page import BranchPage
from ..pages.compare import ComparePage
from ..pages.figure_page import FigurePage
from ..pages.library_page import LibraryPage
from ..pages.manual import ManualPage
from ..pages.measure import MeasurePage
from ..pages.sweep_page import SweepPage
from ..panels.file_dialogs import Files
from ..session.session import Session
from .views import Views
from .workspace import Workspace


class _Stack(QStackedWidget):
    def hasHeightForWidth(self) -> bool:
        """Say no, or any change of a layout would wrap every page's paragraphs anew, at twenty widths."""
        return False


class PagedWindow(QMainWindow):
    """A window that holds all pages. `ScopeWindow` adds the bars and the menus around them."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.files, self.views = Files(session, self), Views(session)
        self.workspace = Workspace(session, self.views)
        self._build_pages()

    def _build_pages(self) -> None:
        session, self.traces = self.session, self.views.traces
        files, traces = self.files, self.traces
        self.measure, self.compare = MeasurePage(session, traces), ComparePage(session, traces, files)
        self.sweeps, self.library = SweepPage(session), LibraryPage(session, files)
        self.branches = BranchPage(session)
        self.figure, self.manual = FigurePage(session, files), ManualPage()
        self.bench, self.experiment = BenchPage(session, files), ExperimentPage(session, files)
        self.pages: dict[str, QWidget] = {
            "Bench": self.bench,
            "Experiment": self.experiment,
            "Traces": traces,
            "Measure": self.measure,
            "Compare": self.compare,
            "Sweep": self.sweeps,
            "Branch": self.branches,
            "Library": self.library,
            "Figure": self.figure,
            "Manual": self.manual,
        }
        docked = (traces, self.measure, self.compare, self.sweeps, self.branches)
        self.tabs, self._stack = QTabBar(drawBase=False, expanding=False), _Stack()
        self.tabs.setObjectName("pages")
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._stack.addWidget(self.workspace)
        for title, page in self.pages.items():
            self.tabs.addTab(title)
            (self.workspace.middle if page in docked else self._stack).addWidget(page)

    @property
    def page(self) -> QWidget:
        return self.pages[self.tabs.tabText(self.tabs.currentIndex())]

    def turn_to(self, page: QWidget) -> None:
        if page is self.figure and not page.isVisible():
            self.figure.take_view(self.traces.feed, self.traces.picture)
        self.show_page(page)

    def show_page(self, page: QWidget) -> None:
        """Bring a page to the front as it is, without giving it the present view."""
        with QSignalBlocker(self.tabs):
            self.tabs.setCurrentIndex(list(self.pages.values()).index(page))
        if docked := self.workspace.isAncestorOf(page):
            self.workspace.middle.setCurrentWidget(page)
        self._stack.setCurrentWidget(self.workspace if docked else page)
        page.setFocus()
