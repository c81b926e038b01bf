"""The oscilloscope's screen: traces in their lanes, with axes, events and the trigger's mark."""

from textwrap import shorten
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QRectF, Signal
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QWheelEvent
from PySide6.QtWidgets import QGraphicsItem, QWidget

from labrig.analysis.plot_series import Envelope
from labrig.guard.run_events import Event

from ..kit.beam import SLICES
from ..kit.plotting import Curves, PlotOverlay, new_plot, screen_of
from ..kit.theme import DIM, SCREEN, TEXT, YELLOW, small_font
from ..kit.widgets import column, figure
from ..session.event_index import words_for
from ..session.feed import Picture, TraceFeed
from ..session.ring_samples import RingSamples
from .phosphor import Phosphor
from .trace_lanes import Lane

_MOST_MARKS, _MOST_LABELS = 200, 6  # the most events that are marked, and that are labelled
_BAND, _GRID, _MARK = QColor("#171b21"), QColor("#272d35"), QColor("#6f7a88")
_NOTCH = 120  # Qt reports one notch of the mouse's wheel as this angle
_VALUES_PER_FRAME = 6e6  # thinning so many values takes about 10 ms
_TEXT_HEIGHTS = 1.05  # the least distance between two labels of an axis


class _Paper(PlotOverlay):
    """A band behind every other group of lanes, each lane's zero, and the time grid."""

    def __init__(self, plot: Any) -> None:
        self.lanes: list[Lane] = []
        self._axis = plot.getAxis("bottom")
        super().__init__(plot)
        self.setZValue(-10)
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)

    def paint(self, painter: QPainter, *_: Any) -> None:
        area, to_pixels = self.boundingRect(), painter.transform()
        painter.resetTransform()  # microseconds an hour in are too fine for the painter's own arithmetic
        painter.setPen(_GRID)
        for lane in self.lanes:
            box = to_pixels.mapRect(QRectF(area.left(), lane.bottom, area.width(), lane.height))
            if lane.group % 2 == 0:
                painter.fillRect(box, _BAND)
            painter.fillRect(QRectF(box.left(), box.center().y(), box.width(), 1), _GRID)
        for _spacing, times in self._axis.tickValues(area.left(), area.right(), self._axis.width())[:1]:
            for time_s in times:
                box = to_pixels.mapRect(QRectF(time_s, area.top(), 0, area.height()))
                painter.fillRect(QRectF(box.left(), box.top(), 1, box.height()), _GRID)


def _span_s(picture: Picture) -> tuple[float, float]:
    edge_s = 1 / picture.samples.sample_rate_hz  # so that a line runs off the screen
    return picture.start_s - edge_s, picture.stop_s + edge_s


def thinned(picture: Picture, signals: set[str], bins: int) -> dict[str, Envelope]:
    """Return the envelope of each signal over the picture, in so many bins."""
    return {signal: picture.samples.envelope(signal, *_span_s(picture), bins) for signal in signals}


def is_soon_thinned(picture: Picture, signals: set[str], bins: int) -> bool:
    """Return whether `thinned` would be quick enough to run within a frame."""
    samples = picture.samples
    return (
        isinstance(samples, RingSamples)
        and sum(samples.values_to_thin(signal, *_span_s(picture), bins) for signal in signals)
        < _VALUES_PER_FRAME
    )


class Screen(QWidget):
    wheeled = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.plot = new_plot()
        self.view = self.plot.getViewBox()
        self.canvas = screen_of(self.plot)
        self.setLayout(column(self.canvas))
        self.plot.showAxis("right")
        self.plot.getAxis("right").setTextPen(TEXT)
        self.plot.getAxis("right").setStyle(tickLength=0)
        self.lanes: list[Lane] = []
        self.phosphor, self._marks, self._paper = (
            Phosphor(self.plot),
            Curves(self.plot),
            _Paper(self.plot),
        )
        self._marks.setZValue(-5)  # a mark must not hide the spike that its event caused
        self.level = pg.TargetItem(size=11, symbol="t2", pen=SCREEN, brush=YELLOW, hoverBrush=TEXT)
        self.level.setToolTip("The trigger. Drag it up or down to set the level.")
        self.caption, self._origin = self._text(TEXT, (0, 0)), self._text(DIM, (1, 0))
        self._labels = [self._text(TEXT, (0, 1), fill=SCREEN) for _ in range(_MOST_LABELS)]
        self.view.addItem(self.level, ignoreBounds=True)
        self._axes_shown: object = None
        self._top, self._wheel = 0.0, 0
        self.canvas.viewport().installEventFilter(self)

    def _text(self, colour: str, anchor: tuple[float, float], fill: str | None = None) -> Any:
        text = pg.TextItem("", colour, anchor=anchor, fill=fill)
        text.setFont(small_font())
        text.setZValue(5)
        self.view.addItem(text, ignoreBounds=True)
        return text

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QWheelEvent):
            self._wheel += event.angleDelta().y()  # a touchpad sends parts of a notch
            if notches := int(self._wheel / _NOTCH):
                self._wheel = 0
                self.wheeled.emit(-notches)
        return False

    def clear(self, words: str) -> None:
        self.lanes = self._paper.lanes = []
        self.phosphor.clear()
        self._marks.draw([])
        for item in (self.level, self._origin, *self._labels):
            item.hide()
        self.view.setXRange(0, 0.05, padding=0)
        self._draw_axes()
        self._write(self.caption, words, 0, self._top)

    def _draw_axes(self) -> None:
        shown = (
            [(each.name, each.middle, each.scale.volts, each.unit) for each in self.lanes],
            self.view.height(),
        )
        if shown == self._axes_shown:
            return
        self._axes_shown, self._paper.lanes = shown, self.lanes
        bottom = self.lanes[-1].bottom if self.lanes else -1.0
        metrics = QFontMetrics(small_font())
        text = metrics.ascent() * -bottom / max(self.view.height() - 22, 1)  # a label's height, in y
        self._top = 1.9 * text
        self.view.setYRange(bottom - text / 2, self._top, padding=0)
        volts, names = [], []
        for lane in self.lanes:
            tick = lane.y_of(lane.scale.volts) - lane.middle
            signs = (0, 1, -1) if lane.height - 2 * tick > text else (0, 1) if tick > 0.9 * text else (1,)
            volts += [
                (lane.middle + sign * tick, f"{figure(sign * lane.scale.volts)} {lane.unit}")
                for sign in signs
            ]
            names.append((lane.middle, lane.name))
        for side, ticks, room in (("left", volts, 0.9 * text), ("right", names, _TEXT_HEIGHTS * text)):
            kept: list[tuple[float, str]] = []
            for tick in sorted(ticks, reverse=True):
                if not kept or kept[-1][0] - tick[0] > room:
                    kept.append(tick)
            axis = self.plot.getAxis(side)
            axis.setTicks([kept])
            axis.setWidth(max(map(metrics.horizontalAdvance, ["0.15 V", *(text for _, text in kept)])) + 10)
        self._paper.update()

    def show_span(self, picture: Picture) -> None:
        edges = [round(time_s - picture.origin_s, 9) for time_s in (picture.start_s, picture.stop_s)]
        if edges != self.view.viewRange()[0]:
            self.view.setXRange(*edges, padding=0)

    @property
    def needs(self) -> tuple[set[str], int]:
        """The signals that are shown, and the number of bins into which they must be thinned."""
        pixels = max(int(self.view.width() * self.devicePixelRatioF()), 100)
        return {lane.signal for lane in self.lanes}, SLICES * pixels

    def draw(self, feed: TraceFeed, picture: Picture, at_once: bool, envelopes: dict[str, Envelope]) -> None:
        for signal, (_, low, high) in envelopes.items():
            lanes = [lane for lane in self.lanes if lane.signal == signal]
            if lanes and len(low):
                ends = np.array([np.fmin.reduce(low), np.fmax.reduce(high)])
                volts = feed.volts(signal, ends, [node for lane in lanes for node in lane.nodes])
                lanes[0].scale.fit(float(abs(volts[np.isfinite(volts)]).max(initial=0)), at_once)
        self._draw_axes()
        self.phosphor.draw(feed, picture, envelopes, self.lanes, self.devicePixelRatioF())
        left, right = self.view.viewRange()[0]
        origin = f"0 is at {picture.origin_s:.4f} s" if feed.live and at_once else ""
        self._write(self.caption, feed.caption, left, self._top)
        self._write(self._origin, origin, right, self._top)
        self._mark(feed.timeline.between(picture.start_s, picture.stop_s), picture)

    def _write(self, item: Any, text: str, x: float, y: float) -> None:
        if item.toPlainText() != text:
            item.setText(text)
        item.setPos(x, y)
        item.setVisible(bool(text))

    def _mark(self, events: list[Event], picture: Picture) -> None:
        events = events[:: len(events) // _MOST_MARKS + 1]
        x, bottom = (
            np.array([event.time_s - picture.origin_s for event in events]),
            self.view.viewRange()[1][0],
        )
        self._marks.draw([(x.repeat(2), np.tile([bottom, 0], len(x)), _MARK)] if events else [], "pairs")
        labels, free_from = iter(self._labels), -np.inf
        for at, event in zip(x, events, strict=True):
            if at >= free_from and (label := next(labels, None)):
                self._write(label, shorten(words_for(event), 34, placeholder="…"), at, bottom)
                free_from = at + (picture.stop_s - picture.start_s) / (_MOST_LABELS - 1)
        for label in labels:
            label.hide()
