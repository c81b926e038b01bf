"""The plots beside the traces: spikes, one node against another, and rates and R."""

from typing import Any

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from labrig.analysis.plot_series import RUNNING_SPIKES, running_rate
from labrig.config.units import show_seconds

from ..kit.beam import paint_traces
from ..kit.plotting import Curves, ImageLayer, new_plot, screen_of
from ..kit.theme import LINE, SKY, TEXT, small_font
from ..kit.widgets import Choice, ElidedLabel, Paragraph, column, figure, round_up, row
from ..session.feed import Picture, TraceFeed

_HISTORY_S = 20.0  # the rates of a live run are shown for so long
_MOST_SPIKES_S = 60.0  # the longest span whose spikes are read at once
_RASTER_PERIODS = 12  # the raster of a live run shows at least so many periods
_MOST_CURVES = 32  # more curves, or more points in a portrait, would slow the frames
_MOST_POINTS = 4000
_ANY_HEIGHT = 2**24 - 1  # Qt takes this maximum for none
_SILENCE = 10  # no line is drawn across a wait of over so many mean intervals


def fit_axes(plot: Any, start_s: float, stop_s: float, values: list[Any], least: float) -> None:
    """Fit a plot's range to the values.

    `least` is the narrowest range as a share of the values, so that a steady value does not show its noise.
    """
    finite = np.concatenate([[], *map(np.ravel, values)])
    finite = finite[np.isfinite(finite)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    spare = max(least * max(abs(low), abs(high), 1e-9) - (high - low), 0) / 2 + 0.08 * (high - low)
    plot.setRange(xRange=(start_s, stop_s), yRange=(low - spare, high + spare), padding=0)


class Panel(QWidget):
    """A plot beside the traces."""

    title: str
    figure_kinds: tuple[str, ...]  # of `labrig plot`
    every_s = 0.25  # between two drawings of a run

    def __init__(self, *plots: Any) -> None:
        super().__init__()
        self.hint = Paragraph()
        self.hint.setFont(small_font())
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.curves = [Curves(plot) for plot in plots]
        self.plots = plots
        self.canvas = screen_of(*plots)
        self.setLayout(column(self.canvas, self.hint))
        self.say("")

    def say(self, words: str) -> None:
        self.canvas.ci.show()
        self.hint.setText(words)
        self.hint.setVisible(bool(words))

    def clear(self, words: str = "") -> None:
        self.say(words)
        self.canvas.ci.hide()  # bare axes would tell of the last run
        for curves in self.curves:
            curves.draw([])

    @property
    def figure_options(self) -> dict[str, str]:
        return {}

    def offer(self, feed: TraceFeed | None) -> None:
        self.clear()

    def draw(self, feed: TraceFeed, picture: Picture, following: bool) -> None:
        """Draw the picture's span. While `following` a run, a panel may look further back than that."""
        raise NotImplementedError


class Raster(Panel):
    title = "Spikes"
    figure_kinds = ("raster",)

    def __init__(self) -> None:
        super().__init__(new_plot("node"))
        self.plots[0].invertY(True)
        self.strokes = ImageLayer(self.plots[0])

    def offer(self, feed: TraceFeed | None) -> None:
        self.clear()
        count = len(feed.names) if feed else 1
        self.plots[0].setYRange(0.4, count + 0.6, padding=0)
        numbers = range(1, count + 1, count // 7 + 1)
        self.plots[0].getAxis("left").setTicks([[(number, str(number)) for number in numbers]])

    def draw(self, feed: TraceFeed, picture: Picture, following: bool) -> None:
        start_s, stop_s = picture.start_s, picture.stop_s
        if following:
            rate_hz = next((each.rate_hz for each in feed.windows()[-1:] if each.rate_hz > 1), 1.0)
            least_s = round_up(_RASTER_PERIODS / rate_hz)
            span_s = min(max(stop_s - start_s, least_s), 2 * least_s)  # more would merge into bands
            stop_s = min(stop_s, feed.spikes_until_s)  # or the rest would look like a silence
            start_s = stop_s - span_s
        if stop_s - start_s > _MOST_SPIKES_S:
            return self.clear("Zoom in to a minute to see spikes.")
        self.say("")
        count = len(feed.names)
        pixels = self.strokes.blank(
            QRectF(start_s, 0.4, stop_s - start_s, count + 0.2), self.devicePixelRatioF()
        )
        (height, width), rows = pixels.shape, pixels.shape[0] / (count + 0.2)
        for node, times in enumerate(feed.spikes(start_s, stop_s)):
            top, bottom = (np.full((len(times), 1), node + share) for share in (0.22, 0.98))
            x, colour = (times - start_s) / (stop_s - start_s) * width, feed.colours[node].rgb()
            paint_traces(pixels, x, top, bottom, [0, rows, 0, height], [colour], 0.0, 0.0)
        self.plots[0].setXRange(start_s, stop_s, padding=0)


class Portrait(Panel):
    title = "u against u"
    figure_kinds = ("portrait",)

    def __init__(self) -> None:
        super().__init__(new_plot(timed=False))
        self.up, self.across, self._unit = Choice(letters=2), Choice(letters=2), ElidedLabel()
        layout: Any = self.layout()
        layout.insertLayout(0, row(self.up, "against", self.across, self._unit, margin=2))

    def offer(self, feed: TraceFeed | None) -> None:
        self.clear()
        if feed:
            names = [feed.name_of("u", node) for node in range(len(feed.names))]
            self.up.refill(names, 1)
            self.across.refill(names, 0)

    @property
    def figure_options(self) -> dict[str, str]:
        return {"nodes": f"{self.across.currentIndex() + 1},{self.up.currentIndex() + 1}"}

    def draw(self, feed: TraceFeed, picture: Picture, following: bool) -> None:
        self.say("")
        rows = picture.samples.rows_between(picture.start_s, picture.stop_s)
        shown_s = min(rows.stop - rows.start, _MOST_POINTS) / picture.samples.sample_rate_hz
        nodes = [self.across.currentIndex(), self.up.currentIndex()]
        self._unit.setText(f"{min(map(feed.unit_of, nodes))}, last {show_seconds(shown_s, 2)}".lstrip(", "))
        u = picture.samples.read("u", slice(max(rows.start, rows.stop - _MOST_POINTS), rows.stop))
        volts = feed.volts("u", u, nodes)
        self.curves[0].draw([(*volts.T, QColor(SKY))])  # type: ignore[list-item]
        reach = float(np.ceil(2.2 * abs(volts[np.isfinite(volts)]).max(initial=0.01))) / 2
        self.plots[0].setRange(xRange=(-reach, reach), yRange=(-reach, reach), padding=0)


class Rates(Panel):
    title = "Rate and R"
    figure_kinds = ("rate", "synchrony")
    every_s = 0.5

    def __init__(self) -> None:
        super().__init__(new_plot("rate (Hz)"), new_plot("R"))
        rate, synchrony = self.plots
        self.marks = Curves(rate)
        for plot in self.plots:
            plot.getAxis("left").setWidth(52)
        synchrony.setYRange(-0.08, 1.08, padding=0)
        synchrony.getAxis("left").setTicks([[(0, "0"), (0.5, "0.5"), (1, "1")]])
        rate.setToolTip(f"Each node's rate over its last {RUNNING_SPIKES} intervals")

    def offer(self, feed: TraceFeed | None) -> None:
        self.clear()
        live = not feed or feed.live  # a file keeps R for its whole length only
        self.plots[1].setVisible(live)
        self.plots[0].setContentsMargins(0, 0, 0, 6 if live else 0)
        self.plots[1].setMaximumHeight(_ANY_HEIGHT if live else 0)
        self.plots[0].showAxis("bottom", not live)

    def draw(self, feed: TraceFeed, picture: Picture, following: bool) -> None:
        start_s, stop_s = picture.start_s, picture.stop_s
        if feed.live:
            start_s = max(stop_s - _HISTORY_S, 0.0)
        if stop_s - start_s > _MOST_SPIKES_S:
            return self.clear("Zoom in to a minute to see rates.")
        lines, spikes, gaps_s = [], feed.spikes(start_s - 2.0, stop_s), feed.gaps(start_s - 2.0, stop_s)
        for node in range(0, len(spikes), len(spikes) // _MOST_CURVES + 1):
            time_s, rate_hz = running_rate(spikes[node], gaps_s)
            kept = slice(max(time_s.searchsorted(start_s) - 1, 0), None, len(time_s) // 600 + 1)
            silent_s = _SILENCE * kept.step / rate_hz[kept][:-1]
            breaks = np.flatnonzero(np.diff(time_s[kept]) > silent_s) + 1
            x, y = (np.insert(each[kept], breaks, np.nan) for each in (time_s, rate_hz))
            lines.append((x, y, feed.colours[node]))
        self.curves[0].draw(lines)
        fit_axes(self.plots[0], start_s, stop_s, [line[1] for line in lines], least=0.04)
        changes_s = np.unique(
            [each.time_s for each in feed.timeline.changes if start_s < each.time_s < stop_s]
        )
        heights = np.tile(self.plots[0].viewRange()[1], len(changes_s))
        self.marks.draw([(changes_s.repeat(2), heights, QColor(LINE))] if len(changes_s) else [], "pairs")
        windows = [each for each in feed.windows() if start_s <= each.end_s <= stop_s]
        points = np.array([(each.end_s, each.R) for each in windows]).reshape(-1, 2)
        self.curves[1].draw([(points[:, 0], points[:, 1], QColor(TEXT))])
        self.plots[1].setXRange(start_s, stop_s, padding=0)
        last = windows[-1] if windows else None
        words = (
            f"nodes' mean {figure(last.rate_hz)} Hz, R = {figure(last.R, 2)}, {last.regime}" if last else ""
        )
        self.say(words)
