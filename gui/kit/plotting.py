"""pyqtgraph's axes, and lines that are quick to draw on them."""

import html
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QPolygonF, QTransform
from PySide6.QtWidgets import QGraphicsItem

from .beam import Pixels
from .theme import DIM, LINE, small_font


class TimeAxis(pg.AxisItem):  # type: ignore[misc]
    """An axis whose ticks carry their unit, and enough digits to differ from each other even after an hour."""

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        factor, unit = (1e3, "ms") if max(map(abs, self.range)) < 1 else (1.0, "s")
        digits = max(0, math.ceil(-math.log10(spacing * factor) - 1e-9))
        return [f"{round(value * factor, digits) + 0.0:.{digits}f} {unit}" for value in values]


def new_plot(left: str = "", timed: bool = True) -> Any:
    """Return a PlotItem whose range neither the mouse nor its data can change."""
    plot = pg.PlotItem(axisItems={"bottom": TimeAxis("bottom")} if timed else None, enableMenu=False)
    plot.hideButtons()
    plot.setMouseEnabled(False, False)
    plot.disableAutoRange()
    for side in ("left", "bottom", "right"):
        axis = plot.getAxis(side)
        axis.setStyle(tickFont=small_font(), maxTextLevel=0, maxTickLevel=1, tickLength=-4)
        axis.setPen(LINE)
        axis.setTextPen(DIM)
        axis.enableAutoSIPrefix(False)
        axis.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)  # text is the slowest part to draw
    if left:
        plot.setLabel("left", html.escape(left))
    return plot


def screen_of(*plots: Any) -> Any:
    """Return a widget with these plots, one above the other."""
    screen = pg.GraphicsLayoutWidget()
    screen.ci.setContentsMargins(0, 4, 6, 0)
    screen.ci.setSpacing(2)
    screen.setMinimumSize(160, 90)
    for place, plot in enumerate(plots):
        screen.addItem(plot, place, 0)
    return screen


class PlotOverlay(pg.GraphicsObject):  # type: ignore[misc]
    """Something that is painted over the whole of a plot."""

    def __init__(self, plot: Any) -> None:
        super().__init__()
        self._area = QRectF()
        plot.getViewBox().addItem(self, ignoreBounds=True)
        plot.getViewBox().sigRangeChanged.connect(self._cover)
        self._cover(plot.getViewBox())

    def _cover(self, view: Any, *_: object) -> None:
        self.prepareGeometryChange()
        self._area = view.viewRect()
        self.update()  # or a cached painting would only be moved

    def boundingRect(self) -> QRectF:
        return self._area


class Curves(PlotOverlay):
    """All of a plot's lines in one item. With an item for each, most of a frame goes on their bookkeeping."""

    def __init__(self, plot: Any) -> None:
        self.lines: list[tuple[Any, Any, QColor]] = []
        self._shapes: list[QPolygonF | QPainterPath] = []
        super().__init__(plot)

    def draw(self, lines: Iterable[tuple[Any, Any, QColor]], connect: str = "finite") -> None:
        """Show these lines, each given as x, y and a colour.

        A line breaks at a NaN, or with "pairs" after every pair.
        """
        self.lines, self._shapes = list(lines), []
        for x, y, _ in self.lines:
            if connect == "finite" and len(y) and np.isfinite(y).all():
                polygon = pg.functions.create_qpolygonf(len(y))
                points = pg.functions.ndarray_from_qpolygonf(polygon)
                points[:, 0], points[:, 1] = x, y
                self._shapes.append(polygon)
            else:
                self._shapes.append(pg.arrayToQPath(np.asarray(x), np.asarray(y), connect))
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        """Paint the lines. A dense screen gets hairlines side by side, as a wider pen is many times slower."""
        to_pixels, density = painter.transform(), painter.device().devicePixelRatioF()
        for shift in np.arange(max(round(density), 1)) / density:
            painter.setTransform(to_pixels * QTransform.fromTranslate(shift, shift))
            for shape, line in zip(self._shapes, self.lines, strict=True):
                painter.setPen(QPen(line[2], 0))
                if isinstance(shape, QPolygonF):
                    painter.drawPolyline(shape)
                else:
                    painter.drawPath(shape)


class ImageLayer(PlotOverlay):
    """An image whose pixels the caller sets. Until they are set anew, it moves and scales with the axes."""

    def __init__(self, plot: Any) -> None:
        self._view, self._place = plot.getViewBox(), QRectF()
        self.pixels, self._image = np.zeros((0, 0), np.uint32), QImage()
        super().__init__(plot)

    def clear(self) -> None:
        self.pixels.fill(0)
        self.update()

    def blank(self, place: QRectF, density: float) -> Pixels:
        """Return cleared pixels, one for each pixel of the plot, which are to show this area of it."""
        height, width = (max(round(size * density), 1) for size in (self._view.height(), self._view.width()))
        if self.pixels.shape != (height, width):
            self.pixels = np.zeros((height, width), np.uint32)
            self._image = QImage(self.pixels.data, width, height, QImage.Format.Format_ARGB32_Premultiplied)
        self._image.setDevicePixelRatio(density)
        self._place = place
        self.clear()
        return self.pixels

    def paint(self, painter: QPainter, *_: Any) -> None:
        box, size = painter.transform().mapRect(self._place), self._image.deviceIndependentSize()
        painter.resetTransform()
        # An image that fits within 3 pixels is copied sharp. One that is zoomed in on 50-fold is not drawn at all.
        if abs(box.width() - size.width()) + abs(box.height() - size.height()) < 3:
            density = self._image.devicePixelRatio()
            painter.drawImage(QPointF((box.topLeft() * density).toPoint()) / density, self._image)
        elif box.width() < 50 * size.width():
            painter.drawImage(box, self._image)
