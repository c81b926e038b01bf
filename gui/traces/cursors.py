"""Two cursors in time and two in voltage."""

import pyqtgraph as pg
from PySide6.QtCore import Qt

from labrig.config.units import show_hertz, show_seconds

from ..kit.theme import TEXT, YELLOW
from ..kit.widgets import ElidedLabel, figure
from .screen import Screen
from .trace_lanes import lane_at


class Cursors(ElidedLabel):
    """The cursors, and the label that reads them out.

    Each voltage is read on the axis of the lane in which its cursor lies.
    """

    def __init__(self, screen: Screen) -> None:
        super().__init__(name="readout")
        self._screen = screen
        pen = pg.mkPen(TEXT, style=Qt.PenStyle.DashLine)
        self.times, self.levels = (
            [pg.InfiniteLine(0, angle, pen, movable=True, hoverPen=pg.mkPen(YELLOW, width=2)) for _ in "ab"]
            for angle in (90, 0)
        )
        for line in (*self.times, *self.levels):
            line.setZValue(10)
            line.setCursor(Qt.CursorShape.SizeHorCursor if line.angle else Qt.CursorShape.SizeVerCursor)
            line.sigPositionChanged.connect(lambda _: self.read())
            screen.view.addItem(line, ignoreBounds=True)
        self.switch(False)

    def switch(self, on: bool) -> None:
        self._on = on
        for item in (self, *self.times, *self.levels):
            item.setVisible(on)
        if on and self._screen.lanes:
            lane = self._screen.lanes[0]
            for line, sign in zip(self.levels, (-1, 1), strict=True):
                line.setValue(lane.y_of(sign * lane.scale.volts))
            self._gather()

    def _gather(self) -> None:
        left, right = self._screen.view.viewRange()[0]
        for line, share in zip(self.times, (0.3, 0.7), strict=True):
            line.setValue(left + share * (right - left))

    def follow(self) -> None:
        """Update the readout after the screen has changed. If both time cursors have left it, bring them back."""
        if self._on:
            left, right = self._screen.view.viewRange()[0]
            if not any(left <= line.value() <= right for line in self.times):
                self._gather()
            self.read()

    def read(self) -> None:
        if lanes := self._screen.lanes:
            apart_s = abs(self.times[1].value() - self.times[0].value())
            heights = sorted(line.value() for line in self.levels)
            low, high = (lane_at(lanes, y).volts_at(y) for y in heights)
            unit = min(lane_at(lanes, y).unit for y in heights)  # none, if either lane has none
            rate = show_hertz(1 / apart_s, 4) if apart_s else "–"
            volts = f"{figure(high - low, 3)} {unit}   (from {figure(low, 3)} to {figure(high, 3)})"
            self.setText(f"Δt = {show_seconds(apart_s, 4)}      1/Δt = {rate}      ΔV = {volts}")
