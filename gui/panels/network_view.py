"""The diagram of the network: a circle of nodes for each layer, and each link with its sign and strength."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from labrig.config.plan import Plan
from labrig.network.strengths import LinkStates
from labrig.plots.diagram_layout import Diagram, NodePlaces, lay_out
from labrig.recording.settings_at import link_states_at

from ..kit.drawing import drawing_on
from ..kit.theme import DIM, LINE, ORANGE, SCREEN, SKY, node_colours
from ..session.feed import Picture, TraceFeed

_CENTRED = Qt.AlignmentFlag.AlignCenter


def _point(place: complex) -> QPointF:
    return QPointF(place.real, place.imag)


class NetworkView(QWidget):
    title = "Network"
    every_s = 0.25

    def __init__(self, unknown: str = "This file does not tell its network.") -> None:
        super().__init__()
        self._unknown = unknown
        self.setMinimumSize(160, 110)
        self.setToolTip("A thicker link is stronger. An arrow marks a link that is not the same both ways.")
        self.plan: Plan | None = None
        self._coupled, self._diagram = True, Diagram({})

    @property
    def links(self) -> dict[tuple[int, int], float]:
        return self._diagram.links

    def offer(self, feed: TraceFeed | None) -> None:
        if feed:
            self.show_plan(*feed.network_at(0.0))

    def draw(self, feed: TraceFeed, picture: Picture, following: bool) -> None:
        plan, coupled = feed.network_at(picture.stop_s)
        self.show_plan(plan, coupled, link_states_at(plan, picture.samples, picture.stop_s) if plan else None)

    def show_plan(self, plan: Plan | None, coupled: bool = True, states: LinkStates | None = None) -> None:
        if plan == self.plan and coupled == self._coupled and states is None:
            return
        self.plan, self._coupled = plan, coupled
        self._diagram = Diagram.of(plan, states) if plan else Diagram({})
        self.update()

    def _pen(self, k: float, width: float) -> QPen:
        pen = QPen(QColor(LINE if not k or not self._coupled else SKY if k > 0 else ORANGE), width)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        if k < 0:
            pen.setDashPattern([5 / width, 2.5 / width])
        return pen

    def _draw_links(self, painter: QPainter, layout: NodePlaces) -> None:
        for k, width, start, end, arrowhead in self._diagram.strokes(layout):
            painter.setPen(pen := self._pen(k, width))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            if start == end:
                painter.drawEllipse(_point(start), layout.radius, layout.radius)
            else:
                painter.drawLine(_point(start), _point(end))
            if arrowhead:
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(pen.color())
                painter.drawPolygon(QPolygonF([*map(_point, arrowhead)]))

    def _draw_key(self, painter: QPainter, line: QRectF) -> None:
        left = line.left() + 8
        if left_out := self._diagram.left_out:
            corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
            painter.setPen(QColor(DIM))
            painter.drawText(line.translated(-4, -line.height()), corner, f"{left_out:,} links left out")
        for sign, words in (self._diagram.key() if self._coupled else {0.0: "coupling is OFF"}).items():
            painter.setPen(self._pen(sign, 2.0))
            painter.drawLine(QPointF(left, line.center().y()), QPointF(left + 14, line.center().y()))
            painter.setPen(QColor(DIM))
            painter.drawText(line.adjusted(left + 18, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, words)
            left += 28 + painter.fontMetrics().horizontalAdvance(words)

    def paintEvent(self, event: QPaintEvent) -> None:
        with drawing_on(self) as painter:
            if not self.plan:
                painter.drawText(self.rect(), _CENTRED, self._unknown)
                return
            text, layers = painter.fontMetrics().height() + 4, self.plan.layers
            layout = lay_out(layers, complex(4, text), self.width() - 8, self.height() - 2 * text)
            for name, (left, width) in layout.columns.items():
                shown = painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, int(width))
                painter.drawText(QRectF(left, 2, width, text), _CENTRED, shown)
            self._draw_links(painter, layout)
            for (node, place), colour in zip(layout.places.items(), node_colours(layers), strict=True):
                painter.setPen(QColor(SCREEN))
                painter.setBrush(colour)
                painter.drawEllipse(_point(place), layout.radius, layout.radius)
                if layout.radius > 7:
                    painter.drawText(
                        QRectF(place.real - 15, place.imag - 15, 30, 30), _CENTRED, str(node + 1)
                    )
            self._draw_key(painter, QRectF(0, self.height() - text, self.width(), text))
