"""The live pages, with the panels docked around them."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QSizePolicy, QStackedWidget, QTabWidget, QWidget

from ..panels.actions import Actions
from ..panels.knob_panel import Knobs
from ..panels.log import EventList, Verdict
from ..session.session import Session
from .views import Views

_LEFT, _RIGHT = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea


class Workspace(QMainWindow):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.middle, self._views = QStackedWidget(), views
        self.setCentralWidget(self.middle)
        self.knobs, self.doing = Knobs(session), Actions(session)
        self.verdict, self.log = Verdict(session), EventList(session)
        self.doing.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        parts: dict[str, QWidget] = {
            "Knobs": self.knobs,
            "Actions": self.doing,
            "Verdict": self.verdict,
            "Log": self.log,
            **{panel.title: panel for panel in views.panels},
        }
        self.docks = {title: QDockWidget(title, self) for title in parts}
        for title, dock in self.docks.items():
            dock.setObjectName(title)
            dock.setWidget(parts[title])
        for panel in views.panels:
            self.docks[panel.title].visibilityChanged.connect(partial(views.set_in_sight, panel))
        self._stepped = False
        session.shown.connect(lambda: self._bring_steps(bool(session.plan and session.plan.steps)))
        self.log.chosen.connect(views.traces.centre_on)

    def _bring_steps(self, stepped: bool) -> None:
        """Bring the panel of steps to the front for an experiment that has any, and put it back for one that has
        none.
        """
        if stepped != self._stepped:
            self._stepped = stepped
            self.docks["Steps" if stepped else "Spikes"].raise_()

    def arrange(self) -> None:
        """Put the panels in their usual places. Heights and widths are in percent of the window's."""
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.South)
        size, states = self.window().size(), self._views.states.title
        columns: dict[Qt.DockWidgetArea, dict[tuple[str, ...], int]] = {
            _LEFT: {("Knobs",): 28, ("Actions",): 20, ("Verdict", "Log"): 38},
            _RIGHT: {("Network", "u against u"): 30, ("Spikes", "Steps"): 22, ("Rate and R", states): 36},
        }
        for area, places in columns.items():
            firsts = [self.docks[titles[0]] for titles in places]
            for dock in (self.docks[title] for titles in places for title in titles):
                dock.setFloating(False)
                self.addDockWidget(area, dock, Qt.Orientation.Vertical)
                dock.show()
            for first, titles in zip(firsts, places, strict=True):
                for title in titles[1:]:
                    self.tabifyDockWidget(first, self.docks[title])
                first.raise_()
            heights = [share * size.height() // 100 for share in places.values()]
            self.resizeDocks(firsts, heights, Qt.Orientation.Vertical)
            width = size.width() * (19 if area == _LEFT else 23) // 100
            self.resizeDocks(firsts, [width] * len(firsts), Qt.Orientation.Horizontal)
