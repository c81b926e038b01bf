"""Exporting each view as a figure, as a picture of the screen, or as CSV."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from labrig.config.plan import Plan
from labrig.errors import InputError

from ..pages.compare import ComparePage
from ..pages.measure import MeasurePage
from ..panels.live_plots import Panel
from ..session.feed import Picture, RingFeed
from .paged_window import PagedWindow


def _offer(view: QWidget, kind: str, export: Callable[[], None]) -> None:
    view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
    view.addAction(f"Export as a figure: {kind}…", export)


class Exports:
    """The exports of the window. The public methods export the page that is in sight.

    Each view also offers its figures on a right click.
    """

    def __init__(self, window: PagedWindow) -> None:
        self._window, views, edited = window, window.views, window.experiment
        kinds: dict[QWidget, Sequence[str]] = {
            window.traces.display: ["traces"],
            window.measure.canvas: ["spectrum", "spacetime"],
            window.measure.table: ["profile", "phases"],
        }
        for view, own in kinds.items():
            for kind in own:
                _offer(view, kind, partial(self._of_view, kind))
        for panel in (each for each in views.panels if isinstance(each, Panel)):
            for kind in panel.figure_kinds:
                _offer(panel, kind, partial(self._of_panel, panel, kind))
        _offer(views.network, "network", self._of_network)
        _offer(views.protocol, "steps", lambda: self._of_plan(views.protocol.plan, "steps"))
        _offer(edited.network, "network", lambda: self._of_plan(edited.network.plan, "network"))
        _offer(edited.protocol, "steps", lambda: self._of_plan(edited.protocol.plan, "steps"))
        _offer(window.sweeps.map.canvas, "sweep", self.as_figure)
        for kind in ("traces", "spectrum"):
            _offer(window.bench.inputs.display, kind, partial(self._of_inputs, kind))
        for view in (*window.compare.screens, window.compare.table):
            _offer(view, "both sides", self._of_comparison)

    def as_figure(self) -> None:
        window, page = self._window, self._window.page
        kinds: dict[QWidget, str] = {window.traces: "traces", window.measure: "spectrum"}
        if page is window.compare:
            self._of_comparison()
        elif page is window.bench:
            self._of_inputs("traces")
        elif page is window.experiment:
            self._of_plan(window.experiment.network.plan, "network")
        elif page is window.sweeps:
            self._of_view("", measure=window.sweeps.map.measure_name)
        else:
            self._of_view(kinds.get(page, ""))

    def as_picture(self) -> None:
        window = self._window
        views = {window.traces: window.traces.display, window.sweeps: window.sweeps.map.canvas}
        window.files.export_picture(views.get(window.page, window.page))

    def as_csv(self) -> None:
        window = self._window
        if window.page is window.sweeps:
            window.files.export_sweep()
        elif window.page is window.branches:
            window.files.export_branch()
        elif isinstance(window.page, MeasurePage | ComparePage):
            window.files.export_table(window.page.table)
        elif window.page is not window.bench:
            window.files.export_traces(window.traces.picture)
        elif watched := self._watched_inputs():
            window.files.export_traces(watched[1], stem="inputs")

    def _watched_inputs(self) -> tuple[RingFeed, Picture] | None:
        """Return the inputs that the Bench shows. If there are none, tell the user and return None."""
        inputs = self._window.bench.inputs
        if inputs.isVisible() and isinstance(inputs.feed, RingFeed) and inputs.picture:
            return inputs.feed, inputs.picture
        self._window.session.fail(
            InputError("The Bench exports the inputs that it shows. Go to Watch the inputs, and press Watch.")
        )
        return None

    def _of_inputs(self, kind: str) -> None:
        if watched := self._watched_inputs():
            self._window.figure.take_inputs(*watched, kind)
            self._window.show_page(self._window.figure)

    def _of_view(self, kind: str, **options: str) -> None:
        window = self._window
        window.figure.take_view(window.traces.feed, window.traces.picture, kind, **options)
        window.show_page(window.figure)

    def _of_panel(self, panel: Panel, kind: str) -> None:
        self._of_view(kind, **panel.figure_options)

    def _of_network(self) -> None:
        """Export the network as its panel shows it.

        The panel follows a run even while the traces wait for a trigger, and shows the experiment before a run.
        """
        window = self._window
        if window.traces.feed and (picture := window.traces.newest):
            window.figure.take_view(window.traces.feed, picture, "network")
            window.show_page(window.figure)
        else:
            self._of_plan(window.views.network.plan, "network")

    def _of_plan(self, plan: Plan | None, kind: str) -> None:
        window = self._window
        if not plan:
            return window.session.fail(
                InputError(f"There is no experiment here whose {kind} could be drawn.")
            )
        window.figure.take_plan(plan, kind)
        window.show_page(window.figure)

    def _of_comparison(self) -> None:
        window, compare = self._window, self._window.compare
        if not compare.compared:
            return window.session.fail(
                InputError("There is no comparison to export until both sides are shown.")
            )
        window.figure.take_comparison(compare.compared, compare.against.currentData())
        window.show_page(window.figure)
