"""The panel of all that a run records beside u and K: v and S, memristors, shared variables and other states."""

from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLabel, QSizePolicy

from labrig.network.recorded_states import recorded_states

from ..kit.beam import SLICES, paint_traces
from ..kit.plotting import ImageLayer, new_plot
from ..kit.theme import HUES, small_font
from ..kit.widgets import Choice, row
from ..session.feed import Picture, TraceFeed
from ..traces.phosphor import bin_times
from .live_plots import Panel, fit_axes

_MOST_CURVES, _MOST_NAMED = 32, 6  # the most curves that are drawn, and the most that get a legend
_LONG_S = 5.0  # the span in which slow states show their course
_SPANS = ("last 5 s", "as the traces")


@dataclass(frozen=True)
class _Signal:
    name: str
    meaning: str
    labels: list[str]
    colours: list[QColor]


def _signals_of(feed: TraceFeed) -> list[_Signal]:
    """Return the signals that can be shown. The memristors' gain comes first, since it is what acts."""
    if not feed.plan:
        return []
    found = []
    for state in sorted(recorded_states(feed.plan), key=lambda state: state.name != "gain"):
        hues = [QColor(HUES[at % len(HUES)]) for at in range(min(len(state.rows), _MOST_CURVES))]
        colours = (
            [feed.colours[node] for node in state.rows]
            if state.ends is None and not state.is_shared
            else hues
        )
        found.append(_Signal(state.name, state.meaning, state.labels, colours))
    slow = {"v": "slow variable", "S": "slow input"}
    found += (_Signal(name, meaning, feed.names, feed.colours) for name, meaning in slow.items())
    recorded = feed.recent().signals
    return [each for each in found if each.name in recorded]


class States(Panel):
    title = "States"
    figure_kinds = ("states",)
    every_s = 0.5

    def __init__(self) -> None:
        super().__init__(new_plot())
        self.strokes, self.legend = ImageLayer(self.plots[0]), QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self.legend.setFont(small_font())
        self.legend.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._signals: list[_Signal] = []
        self.signal, self.span = Choice(tip="In model units", letters=6), Choice(_SPANS)
        self.signal.activated.connect(lambda _: self._suit_span())
        layout: Any = self.layout()
        layout.insertLayout(0, row(self.signal, self.span, margin=2))
        layout.insertWidget(2, self.legend)

    def offer(self, feed: TraceFeed | None) -> None:
        self._signals, known = _signals_of(feed) if feed else [], self.signal.currentText()
        names = [each.name for each in self._signals]
        self.signal.refill(names, names.index(known) if known in names else 0)
        if self.signal.currentText() != known:
            self._suit_span()
        self.legend.hide()
        self.signal.setVisible(bool(names))
        self.span.setVisible(bool(names and feed and feed.live))
        self.clear("This experiment records no states." if feed and not names else "")

    def _suit_span(self) -> None:
        """Choose the short span for v and S. Over seconds, a signal that swings with every spike is only a band."""
        self.span.setCurrentIndex(self.signal.currentText() in ("v", "S"))

    def _name(self, signal: _Signal) -> None:
        pairs = zip(signal.colours, signal.labels[:_MOST_NAMED], strict=False)
        self.legend.setText(
            " &nbsp; ".join(f'<font color="{hue.name()}">■</font> {text}' for hue, text in pairs)
        )
        self.legend.setVisible(1 < len(signal.labels) <= _MOST_NAMED)

    def draw(self, feed: TraceFeed, picture: Picture, following: bool) -> None:
        if not self._signals:
            return
        signal, start_s, stop_s = self._signals[self.signal.currentIndex()], picture.start_s, picture.stop_s
        if feed.live and self.span.currentIndex() == 0:
            start_s = min(start_s, max(stop_s - _LONG_S, 0.0))
        plot, density = self.plots[0], self.devicePixelRatioF()
        colours, bins = signal.colours[:_MOST_CURVES], int(SLICES * self.width() * density)
        time_s, low, high = picture.samples.envelope(signal.name, start_s, stop_s, bins)
        low, high = low[:, : len(colours)], high[:, : len(colours)]
        fit_axes(plot, start_s, stop_s, [low, high], least=0.04)
        area = plot.getViewBox().viewRect()
        pixels = self.strokes.blank(area, density)
        (height, width), rows = pixels.shape, pixels.shape[0] / area.height()
        columns, (time_s, break_s) = width / area.width(), bin_times(time_s, picture)
        places, inks = (
            [[area.bottom() * rows, -rows, 0, height]] * len(colours),
            [each.rgb() for each in colours],
        )
        paint_traces(
            pixels,
            (time_s - start_s) * columns,
            low,
            high,
            places,
            inks,
            break_s * columns,
            density,
        )
        self._name(signal)
        some = f", {len(colours)} of {len(signal.labels):,}" if len(colours) < len(signal.labels) else ""
        self.say(signal.meaning + some)
