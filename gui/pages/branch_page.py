"""Following a branch along one knob, and showing what was found."""

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QProgressBar, QWidget

from labrig.continuation.branch import Branch

from ..kit.displays import ImageView, Report
from ..kit.widgets import button, column, counted, figure, row, set_tip
from ..session.activity import BRANCHING, TURNING_KNOBS, words_of
from ..session.session import Session
from .figure_page import figure_image
from .sweep_page import AxisRow

_EMPTY = "No branch yet. Choose a knob and its range, and press Follow. Or open a branch's file."
_UNDER_WAY = "The figure appears when the branch ends, or when you stop it."


def _findings(branch: Branch) -> list[str]:
    """Return a line for each bifurcation, and for each end that the warnings do not already explain."""
    found = [f"{each['kind']} at {branch.knob} = {figure(each['knob'], 6)}" for each in branch.bifurcations]
    ends = zip(("First", "Last"), branch.ends, strict=True)
    return found + [f"{side} end: {why}" for side, why in ends if why and why not in branch.warnings]


class BranchPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._worker = session, session.new_worker(self._refuse)
        self._branch: Branch | None = None
        self.start = button("Follow", self._follow)
        self.stop = button("Stop", session.make_safe, "The points found so far are kept")
        self.axis, self.progress = AxisRow(), QProgressBar(maximum=100)
        self.diagram, self.report = ImageView(_EMPTY), Report()
        body = row()
        body.addWidget(self.diagram, 2)
        body.addWidget(self.report, 1)
        layout = column(row(self.start, self.stop, " ", self.axis), self.progress, margin=4)
        layout.addLayout(body, 1)
        self.setLayout(layout)
        session.chosen.connect(self._offer)
        session.changed.connect(self._refresh)
        session.shown.connect(lambda: self._advance(0.0, "Finding the first point…"))
        session.branch_advanced.connect(self._advance)
        self._offer()

    def _offer(self) -> None:
        if plan := self._session.plan:
            self.axis.offer(plan, next(iter(plan.sweep.axes or plan.params), None))
        self._refresh()

    def _refresh(self) -> None:
        session, opened = self._session, self._session.opened
        free, under_way = (
            bool(session.plan) and session.state not in TURNING_KNOBS,
            session.state == BRANCHING,
        )
        self.axis.setEnabled(free)
        self.start.setEnabled(free and not session.recording)
        set_tip(
            self.start, "Stop recording first" if session.recording else "Ends the live run, if there is one"
        )
        self.stop.setEnabled(under_way)
        self.progress.setVisible(under_way)
        branch = opened.data if opened and isinstance(opened.data, Branch) else None
        is_new, self._branch = branch is not self._branch, branch
        if not branch:
            self.diagram.show_image(None, _UNDER_WAY if under_way else _EMPTY)
            self.report.show_parts("", [], session.cautions if under_way else [])
        elif is_new:
            self._show(branch)

    def _follow(self) -> None:
        axis = self.axis
        if axis.first.commit() and axis.last.commit():
            self._session.follow(axis.chosen_knob, axis.first.value, axis.last.value)

    def _advance(self, share: float, words: str) -> None:
        self.progress.setValue(round(100 * min(share, 1)))
        self.progress.setFormat(words)

    def _show(self, branch: Branch) -> None:
        def drawn(image: QImage) -> None:
            if branch is self._branch:
                self.diagram.show_image(image)

        head = f"{counted(len(branch['knob']), 'point')}, {branch.status}"
        self.report.show_parts(head, _findings(branch), branch.warnings)
        self.diagram.show_image(None, "Drawing…")
        self._worker.do_newest(lambda: figure_image([branch], {}), drawn)

    def _refuse(self, error: BaseException) -> None:
        if self._branch and not self._worker.jobs:
            self.diagram.show_image(None, words_of(error))
