"""The diagram of an experiment's steps: each knob's value over time, and the stages between the steps."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from labrig.config.plan import Floats, Plan
from labrig.config.protocol import COUPLED, stages_s
from labrig.config.units import show_seconds
from labrig.network.knob_courses import knob_courses

from ..kit.drawing import drawing_on
from ..kit.theme import HUES, PANEL, SCREEN, TEXT
from ..kit.widgets import figure
from ..session.feed import Picture, TraceFeed

_MOST_KNOBS = 5  # more lanes would be too low to read
_ALIGN = Qt.AlignmentFlag


class ProtocolView(QWidget):
    title = "Steps"
    every_s = 0.2

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(160, 90)
        self.setToolTip("The knobs that steps set, as the file has them. The numbered bands are the stages.")
        self.plan: Plan | None = None
        self.now_s: float | None = None
        self.knobs: dict[str, Floats] = {}

    def offer(self, feed: TraceFeed | None) -> None:
        if feed:
            self.show_plan(feed.plan)

    def draw(self, feed: TraceFeed, picture: Picture, following: bool) -> None:
        self.now_s = picture.stop_s
        self.update()

    def show_plan(self, plan: Plan | None) -> None:
        self.plan, self.now_s, self.knobs = plan, None, {}
        if plan and plan.steps:
            (self._time_s, self.knobs), self._stages_s = knob_courses(plan), stages_s(plan)
        self.update()

    def _draw_knob(self, painter: QPainter, lane: QRectF, name: str, colour: QColor) -> None:
        values, text = self.knobs[name], painter.fontMetrics().height()
        low, high = values.min(), values.max()
        x = lane.left() + lane.width() * self._time_s / self._time_s[-1]
        y = lane.bottom() - 3 - max(lane.height() - text - 6, 2) * (values - low) / (high - low or 1)
        painter.setPen(QPen(colour, 1.6))
        painter.drawPolyline(QPolygonF([QPointF(*point) for point in zip(x, y, strict=True)]))
        words = "coupling: off … on" if name == COUPLED else f"{name}: {figure(low, 3)} … {figure(high, 3)}"
        painter.drawText(lane, _ALIGN.AlignLeft | _ALIGN.AlignTop, f" {words}")

    def paintEvent(self, event: QPaintEvent) -> None:
        with drawing_on(self) as painter:
            if not self.knobs:
                painter.drawText(self.rect(), _ALIGN.AlignCenter, "This experiment has no steps.")
                return
            text, whole = painter.fontMetrics().height() + 2, QRectF(self.rect()).adjusted(6, 0, -6, 0)
            area, per_s = whole.adjusted(0, text, 0, -text), whole.width() / self._time_s[-1]
            for number, (start_s, _, stop_s) in enumerate(self._stages_s, 1):
                band = QRectF(area.left() + per_s * start_s, 0, per_s * (stop_s - start_s), area.bottom())
                painter.fillRect(band, QColor(PANEL if number % 2 else SCREEN))
                if band.width() > text:
                    painter.drawText(band, _ALIGN.AlignHCenter | _ALIGN.AlignTop, str(number))
            more = f"{len(self.knobs) - _MOST_KNOBS} more left out" if len(self.knobs) > _MOST_KNOBS else ""
            ends = {_ALIGN.AlignLeft: "0", _ALIGN.AlignRight: show_seconds(self._time_s[-1])}
            for side, words in (ends | {_ALIGN.AlignHCenter: more}).items():
                painter.drawText(whole, side | _ALIGN.AlignBottom, words)
            height = area.height() / len(names := [*self.knobs][:_MOST_KNOBS])
            for at, name in enumerate(names):
                lane = QRectF(area.left(), area.top() + at * height, area.width(), height)
                self._draw_knob(painter, lane, name, QColor(HUES[at]))
            if self.now_s is not None:
                x = min(area.left() + per_s * self.now_s, area.right())
                painter.fillRect(QRectF(x, 0, 1.5, area.bottom()), QColor(TEXT))
