"""The oscilloscope: its screen with the controls around it."""

from dataclasses import replace

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from labrig.analysis.plot_series import Envelope
from labrig.config.units import show_seconds

from ..kit.widgets import Choice, ElidedLabel, button, column, holding, row
from ..session.feed import Picture, RingFeed, TraceFeed
from ..session.ring_samples import RingSamples
from ..session.worker import Worker
from .channels import Channels
from .cursors import Cursors
from .screen import Screen, is_soon_thinned, thinned
from .trace_lanes import LAYOUTS, OVERLAID, VoltageScale, lay_out
from .trigger import SINGLE
from .trigger_bar import TriggerBar

SPANS_S = [step * 10.0**power for power in range(-3, 1) for step in (1, 2, 5)] + [10.0]
_RANGES_V = [None, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01]


class Oscilloscope(QWidget):
    """The screen with its controls, which either follows a run or is frozen.

    While it is frozen, the mouse pans and zooms through a file, or through a run's last seconds.
    """

    moved = Signal()  # a frozen picture has been panned or zoomed

    def __init__(self, reader: Worker) -> None:
        super().__init__()
        self._reader = reader
        self.feed: TraceFeed | None = None
        self.picture: Picture | None = None
        self.frozen = self._ended = False
        self.display, self.channels = Screen(), Channels()
        self.cursors, self.triggering = Cursors(self.display), TriggerBar(self.display)
        self.trigger = self.triggering.trigger
        self._scales = {"u": VoltageScale(), "K": VoltageScale()}
        self._panned = QTimer(self, singleShot=True, interval=25)
        self._build_controls()
        self._panned.timeout.connect(self._redraw_frozen)
        for signal in (self.display.view.sigXRangeChanged, self.display.view.sigResized):
            signal.connect(
                lambda *_: self._panned.start() if self.frozen and not self._panned.isActive() else None
            )
        self.display.wheeled.connect(self._step_span)
        self.triggering.changed.connect(self._retrigger)
        self.channels.changed.connect(self._rearrange)

    def _build_controls(self) -> None:
        self.span = Choice(map(show_seconds, SPANS_S), "The time across the screen. The wheel turns it too.")
        self.span.setMinimumContentsLength(6)
        self.span.activated.connect(self._choose_span)
        self.set_span(0.05)
        self.layouts = {name: Choice(LAYOUTS, "A lane for each node, or for each layer") for name in "uK"}
        self.layouts["K"].setCurrentText(OVERLAID)
        ranges = [f"±{volts:g} V" if volts else "Auto" for volts in _RANGES_V]
        self.ranges = {name: Choice(ranges, "The voltage range of a lane") for name in "uK"}
        for choice in (*self.layouts.values(), *self.ranges.values()):
            choice.currentIndexChanged.connect(lambda _: self._rearrange())
        self.state = ElidedLabel()
        self.freeze = button(
            "Freeze",
            lambda: self.set_frozen(not self.frozen),
            "Hold the picture, to pan and zoom. The run goes on. (F8)",
            True,
        )
        self.measure = button(
            "Cursors", lambda: self.cursors.switch(self.measure.isChecked()), "Read Δt and ΔV (F7)", True
        )
        self.whole = button("Show all", self.show_all, "Zoom out to all that there is")
        self._k_controls = holding(row(" K", self.layouts["K"], self.ranges["K"]))
        signals = (" u", self.layouts["u"], self.ranges["u"], self._k_controls)
        self.setLayout(
            column(
                row("Time", self.span, *signals, None, self.channels),
                row(self.triggering, self.state, self.whole, self.freeze, self.measure),
                self.display,
                self.cursors,
                margin=4,
            )
        )

    def show_feed(self, feed: TraceFeed | None, words: str = "") -> None:
        self.feed, self.picture, self._ended = feed, None, False
        self.display.clear(words)
        self._show_frozen(False)
        self.triggering.setVisible(not feed or feed.live)
        self.freeze.setVisible(not feed or feed.live)
        self.freeze.setEnabled(bool(feed and feed.live))
        if feed:
            self.channels.offer(feed)
            self._k_controls.setVisible("K" in feed.signals)
            self.triggering.offer(feed)
            self._rearrange()
            if feed.live:
                self._retrigger()
            else:
                self.set_frozen(True)

    def run_ended(self) -> None:
        """Show the end of the run. A picture that the user has frozen stays until it is released."""
        if not self._ended:
            self._ended = True
            if not self.frozen:
                self._freeze_at_the_end()

    def _freeze_at_the_end(self) -> None:
        self.picture = None  # its very end is of more use than a trigger
        self.set_frozen(True)
        self.freeze.setEnabled(False)

    def showEvent(self, event: QShowEvent) -> None:
        self._rearrange()  # nothing is drawn while it is out of sight

    @property
    def newest(self) -> Picture | None:
        """The latest picture, for the other views, which go on while the trigger waits."""
        if self.frozen or not self.feed:
            return self.picture
        samples = self.feed.recent()
        now_s = samples.span_s[1]
        return Picture(samples, now_s - self.span_s, now_s, now_s) if samples.samples else None

    def _show_frozen(self, frozen: bool) -> None:
        self.frozen = frozen
        self.freeze.setChecked(frozen)
        self.whole.setVisible(frozen)
        self.set_span(self.span_s)
        self.state.setText("Drag to pan, wheel to zoom" if frozen else "")
        self.display.view.setMouseEnabled(x=frozen, y=False)
        self.display.view.setLimits(xMin=None, xMax=None, minXRange=None)

    def set_frozen(self, frozen: bool) -> None:
        if not self.feed or frozen == self.frozen:
            return
        self._show_frozen(frozen)
        if not frozen:
            return self._freeze_at_the_end() if self._ended else self._retrigger()
        self._forget_overwritten()
        samples, was = self.feed.recent(), self.picture
        if was and was.start_s < samples.span_s[0] and was.samples.span_s[0] < samples.span_s[0]:
            samples = was.samples  # a trigger from longer ago than the run keeps
        if isinstance(samples, RingSamples) and not self._ended:
            samples.keep()
        first_s, last_s = samples.span_s
        if not was:
            was = Picture(samples, last_s - self.span_s, last_s, last_s) if self.feed.live else None
        self.picture = picture = replace(was, samples=samples) if was else Picture(samples, first_s, last_s)
        least_s = 5 / samples.sample_rate_hz
        self.display.view.setLimits(
            xMin=min(first_s, picture.start_s) - picture.origin_s,
            xMax=max(last_s, first_s + least_s) - picture.origin_s,
            minXRange=least_s,
        )
        self.display.level.hide()
        self.go_to(picture.start_s, picture.stop_s)

    def go_to(self, start_s: float, stop_s: float) -> None:
        if self.picture and self.frozen:
            self.display.view.setXRange(
                start_s - self.picture.origin_s, stop_s - self.picture.origin_s, padding=0
            )
            self._redraw_frozen()

    def centre_on(self, time_s: float) -> None:
        self.set_frozen(True)
        self.go_to(time_s - self.span_s / 2, time_s + self.span_s / 2)

    def show_all(self) -> None:
        if self.picture:
            self.go_to(*self.picture.samples.span_s)

    def _redraw_frozen(self) -> None:
        self._panned.stop()
        if self.feed and self.picture and self.frozen:
            origin_s, (left, right) = self.picture.origin_s, self.display.view.viewRange()[0]
            self.picture = Picture(self.picture.samples, origin_s + left, origin_s + right, origin_s)
            self._draw(self.feed, self.picture)
            self.span.setPlaceholderText(show_seconds(right - left))
            self.span.setCurrentIndex(-1)
            self.span.update()
            self.moved.emit()

    def _draw(self, feed: TraceFeed, picture: Picture) -> None:
        """Draw a picture. A file, or a long span of a run that has not been seen yet, is thinned on another thread."""
        needs, frozen = self.display.needs, self.frozen

        def draw(envelopes: dict[str, Envelope]) -> None:
            if feed is self.feed and envelopes.keys() >= self.display.needs[0]:
                self.display.draw(feed, picture, frozen, envelopes)
                self.cursors.follow()

        if not self._reader.jobs and is_soon_thinned(picture, *needs):
            draw(thinned(picture, *needs))
        else:
            self._reader.do_newest(lambda: thinned(picture, *needs), draw)

    def _forget_overwritten(self) -> None:
        """Drop a picture whose samples the loop has overwritten, as happens while the window is minimised."""
        if (
            self.picture
            and isinstance(self.picture.samples, RingSamples)
            and self.picture.samples.overwritten
        ):
            self.picture = None

    def set_span(self, span_s: float) -> None:
        """Choose the time base that is nearest to this span."""
        self.span_s = min(SPANS_S, key=lambda each: abs(each - span_s))
        self.span.setCurrentIndex(SPANS_S.index(self.span_s))

    def _step_span(self, steps: int) -> None:
        if not self.frozen:
            self.set_span(SPANS_S[min(max(self.span.currentIndex() + steps, 0), len(SPANS_S) - 1)])

    def _choose_span(self, index: int) -> None:
        self.set_span(SPANS_S[index])
        if self.frozen and self.picture:
            self.centre_on((self.picture.start_s + self.picture.stop_s) / 2)

    def _rearrange(self) -> None:
        if self.feed:
            for name, scale in self._scales.items():
                scale.fixed_v = _RANGES_V[self.ranges[name].currentIndex()]
            layouts = {name: choice.currentText() for name, choice in self.layouts.items()}
            self.display.lanes = lay_out(self.feed, self.channels.shown(), layouts, self._scales)
            self._forget_overwritten()
            if self.picture:
                self._draw(self.feed, self.picture)

    def _retrigger(self) -> None:
        if isinstance(self.feed, RingFeed) and not self._ended:
            self.triggering.arm(self.feed, self.span_s)
            self._show_frozen(False)

    def advance(self) -> None:
        """Show the next frame of a live run."""
        if self.frozen or not isinstance(self.feed, RingFeed):
            return
        self._forget_overwritten()
        if picture := self.trigger.picture(self.feed, self.span_s):
            self.picture = picture
            self.display.show_span(picture)
            if self.isVisible():
                self._draw(self.feed, picture)
        elif self.picture and isinstance(self.picture.samples, RingSamples) and self.picture.samples.ageing:
            self.picture.samples.keep()
        self.state.setText(self.trigger.state)
        self.triggering.place_mark()
        if picture and self.trigger.mode == SINGLE:
            self.set_frozen(True)
