"""The page of each channel's rate, amplitude, phase and spectrum, with a space-time view of all channels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QShowEvent

from labrig.analysis.arrays import Floats
from labrig.analysis.spectra.welch import spectra_of
from labrig.config.units import show_seconds
from labrig.recording.segment import Segment, evenly_sampled

from ..kit.displays import Grid
from ..kit.plotting import Curves, new_plot, screen_of
from ..kit.widgets import Choice, ElidedLabel, Label, column, figure, round_up, row, set_tip
from ..panels.log import ERROR_TIP, coupling_error
from ..session.channel_measures import measure_stretch
from ..session.feed import Picture, TraceFeed
from ..session.session import Session
from ..traces.oscilloscope import Oscilloscope
from .following_page import FollowingPage

_MOST_ROWS, _MOST_CURVES = 128, 8  # the most channels in the table, and in the spectrum
_MOST_COLUMNS = 2500  # of the space-time view
_HARMONICS = 8  # the spectrum reaches so many times the frequency of its peak
_DEPTH_DB = 80  # and it reaches so far below the peak
_ROUND_SAMPLES = 512  # a transform of a multiple of this is up to five times as fast


@dataclass(frozen=True)
class _Found:
    segment: Segment
    frequency_hz: Floats
    density: Floats  # frequencies × nodes
    peak_hz: Floats
    field: tuple[Floats, Any]  # the picture's own times and u


def _find(feed: TraceFeed, picture: Picture, following: bool) -> _Found | None:
    samples, step_s = picture.samples, 1 / picture.samples.sample_rate_hz
    rows = samples.rows_between(picture.start_s, picture.stop_s)
    rows = slice(max(rows.start, rows.stop - _MOST_COLUMNS), rows.stop)
    if not (segment := measure_stretch(feed, picture, following)) or rows.stop - rows.start < 2:
        return None
    odd = len(segment.u) % _ROUND_SAMPLES if len(segment.u) > 16 * _ROUND_SAMPLES else 0
    spectra = spectra_of(segment.u[odd:, :_MOST_ROWS], step_s)
    time_s, u = evenly_sampled(
        samples.read("time", rows), samples.read("u", rows), step_s, feed.longest_step_s
    )
    field = time_s - picture.origin_s, feed.volts("u", u, list(range(len(feed.names))))
    return _Found(segment, spectra.frequency_hz, spectra.density, spectra.peak_hz(), field)


class MeasurePage(FollowingPage):
    def __init__(self, session: Session, traces: Oscilloscope) -> None:
        super().__init__(session, traces)
        self.reference, self.span, self.error = Choice(letters=3), ElidedLabel(), Label()
        self.table, self._found = Grid(), None
        self.spectrum, self.field = new_plot("power (dB)", timed=False), new_plot("node")
        self.spectrum.setLabel("bottom", "frequency (Hz)")
        self.curves, self.image = Curves(self.spectrum), pg.ImageItem(autoDownsample=True)
        self.field.addItem(self.image)
        self.field.invertY(True)
        self._bar = pg.ColorBarItem(colorMap=pg.colormap.get("viridis"), interactive=False, width=10)
        self._bar.setImageItem(self.image)
        self._bar.getAxis("right").setWidth(34)
        self._bar.layout.setContentsMargins(6, 1, 0, 21)  # level with the image
        self.canvas = screen_of(self.spectrum, self.field)
        self.canvas.addItem(self._bar, 1, 1)
        for plot in (self.spectrum, self.field):
            plot.getAxis("left").setWidth(48)
        self.table.setToolTip("Select rows to see their spectra.")
        set_tip(self.error, ERROR_TIP)
        layout = column(row("Phase behind", self.reference, self.span, self.error), margin=4)
        layout.addWidget(self.table, 2)
        layout.addWidget(self.canvas, 3)
        self.setLayout(layout)
        self.reference.activated.connect(lambda _: self.look_again())
        self.table.itemSelectionChanged.connect(self.look_again)
        session.changed.connect(self._show_error)
        self.start_over()

    def showEvent(self, event: QShowEvent) -> None:
        self.look_again()

    def start_over(self) -> None:
        super().start_over()
        feed = self._traces.feed
        names = [feed.name_of("u", node) for node in range(len(feed.names))] if feed else []
        self.reference.refill(names, max(self.reference.currentIndex(), 0))
        self._clear("Measuring…" if feed else "Start a run, or open a recording.")

    def _clear(self, words: str) -> None:
        self.span.setText(words)
        self.table.show_rows([], [])
        self.canvas.ci.hide()

    def _show_error(self) -> None:
        session = self._session
        errors = {"now": coupling_error(session.present), "over the run": coupling_error(session.summary)}
        known = ", ".join(f"{error} {when}" for when, error in errors.items() if error)
        self.error.setText(known and f"Coupling error {known}")

    def follow(self, feed: TraceFeed, picture: Picture, following: bool) -> None:
        def show(found: _Found | None) -> None:
            if feed is not self._traces.feed:
                return
            if not found:
                return self._clear("There are too few samples to measure.")
            self._show_table(feed, found)
            self._show_spectrum(feed, found)
            self._show_field(feed, *found.field)
            self.canvas.ci.show()

        self._worker.do(lambda: _find(feed, picture, following), show)

    def _show_table(self, feed: TraceFeed, found: _Found) -> None:
        segment, nodes = found.segment, list(range(len(found.peak_hz)))
        unit = f" ({feed.unit})" if feed.unit else ""
        columns = {
            "channel": [
                feed.name_of("u", node) + (" (software)" if node in feed.software else "") for node in nodes
            ],
            "rate (Hz)": segment["rate_hz"],
            f"peak to peak{unit}": segment.swing[nodes] * abs(feed.scale_of("u", nodes)[0]),
            "phase (°)": (360 * segment.lag_behind(self.reference.currentIndex())).round(1),
            "interval CV": segment["interval_cv"].round(4),
            "peak (Hz)": found.peak_hz,
        }
        rows = zip(*(np.asarray(each).tolist() for each in columns.values()), strict=False)
        self.table.show_rows(list(columns), rows, feed.colours)
        span = f"{show_seconds(segment.time_s[-1] - segment.time_s[0], 2)} up to {segment.time_s[-1]:.2f} s"
        self.span.setText(f"  {span}  ·  R = {figure(segment['R'], 2)}  ·  {segment['regime']}")

    def _show_spectrum(self, feed: TraceFeed, found: _Found) -> None:
        chosen = sorted({index.row() for index in self.table.selectedIndexes()})[:_MOST_CURVES]
        nodes = chosen or [min(self.reference.currentIndex(), len(found.peak_hz) - 1)]
        peak_hz, highest_hz = np.fmax.reduce(found.peak_hz[nodes]), found.frequency_hz[-1]
        top_hz = min(round_up(_HARMONICS * peak_hz), highest_hz) if peak_hz > 0 else highest_hz
        shown = found.frequency_hz <= top_hz
        density = found.density[shown][:, nodes] * feed.scale_of("u", nodes)[0] ** 2
        decibels = 10 * np.log10(np.fmax(density, 1e-30))
        lines = zip(decibels.T, nodes, strict=True)
        self.curves.draw((found.frequency_hz[shown], power, feed.colours[node]) for power, node in lines)
        top_db = 10 * math.ceil(decibels.max() / 10 + 0.2)
        self.spectrum.setRange(xRange=(0, top_hz), yRange=(top_db - _DEPTH_DB, top_db), padding=0)
        in_volts = all(feed.unit_of(node) == "V" for node in nodes)
        self.spectrum.setLabel("left", "dB, V²/Hz" if in_volts else "power (dB)")

    def _show_field(self, feed: TraceFeed, time_s: Floats, volts: Floats) -> None:
        count, finite = len(feed.names), volts[np.isfinite(volts)]
        levels = np.floor(10 * finite.min(initial=0)) / 10, np.ceil(10 * finite.max(initial=0) + 1e-9) / 10
        area = QRectF(time_s[0], 0.5, time_s[-1] - time_s[0], count)
        self.image.setImage(volts.astype(np.float32), levels=levels, rect=area)
        self._bar.setLevels(levels)
        self.field.setRange(area, padding=0)
        self.field.getAxis("left").setTicks([[(at, str(at)) for at in range(1, count + 1, count // 6 + 1)]])
