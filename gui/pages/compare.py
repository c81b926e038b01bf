"""The page that shows what runs side by side with its twin, or with the equations."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PySide6.QtGui import QShowEvent

from labrig.analysis.plot_series import Envelope
from labrig.analysis.settings import Settings
from labrig.calibration.outcome import twin_path
from labrig.config.plan import Plan
from labrig.config.sources import read_rig, ready_files
from labrig.config.units import Time
from labrig.control.run import Run
from labrig.errors import InputError
from labrig.guard.checks import refuse_faults
from labrig.guard.verdict import SOUND
from labrig.recording.comparison import MOST_LANES, PERIODS_SHOWN, Comparison, lined_up
from labrig.recording.segment import Segment, present_span_s
from labrig.recording.settings_at import without_links
from labrig.system import give_way

from ..kit.displays import Grid
from ..kit.widgets import Choice, ElidedLabel, button, column, figure, row
from ..panels.file_dialogs import Files
from ..session.activity import words_of
from ..session.channel_measures import measure_stretch
from ..session.event_index import is_ramping
from ..session.feed import Picture, RunFeed, TraceFeed
from ..session.session import Session
from ..traces.oscilloscope import Oscilloscope
from ..traces.screen import Screen, thinned
from ..traces.trace_lanes import HIDDEN, STACKED, VoltageScale, lay_out
from .following_page import FollowingPage

# The most rows in the table, and the most periods that a rehearsal runs for.
_MOST_ROWS, _MOST_PERIODS = 128, 2000
_EQUATIONS = "ideal"


def rehearsal_of(plan: Plan, source: str) -> Plan:
    """Return the same experiment, with the same time unit, on a simulated rig."""
    rig, settings = read_rig(source), Settings.of(plan)
    if not rig.simulated:
        raise InputError(f"{source}: these are real cards. Choose a twin, or another simulated rig.")
    rig = rig.model_copy(update={"time_unit": rig.time_unit or plan.time_unit_s})
    own_s = min(plan.duration_tu * plan.time_unit_s, _MOST_PERIODS * settings.typical_period_s)
    duration = Time(max(own_s, settings.settle_s + present_span_s(settings)), "s")
    return replace(plan.with_keys(duration=duration), rig=rig, rig_source=source)


@dataclass(frozen=True)
class _Side:
    feed: TraceFeed
    segment: Segment
    picture: Picture
    envelopes: dict[str, Envelope]

    @property
    def measured(self) -> Picture:
        return Picture(self.picture.samples, float(self.segment.time_s[0]), float(self.segment.time_s[-1]))


def _side(feed: TraceFeed, seen: Picture, following: bool, span_s: float, bins: int) -> _Side | None:
    """Measure one side. Its picture begins just before a rise of the first node, so that the two sides line up."""
    if not (segment := measure_stretch(feed, seen, following)):
        return None
    span = lined_up(segment, span_s)
    picture = Picture(feed.recent() if following else seen.samples, span.start_s, span.stop_s, span.origin_s)
    return _Side(feed, segment, picture, thinned(picture, {"u"}, bins))


class ComparePage(FollowingPage):
    def __init__(self, session: Session, traces: Oscilloscope, files: Files) -> None:
        super().__init__(session, traces)
        self._rehearser = session.new_worker(lambda error: self.state.setText(words_of(error)))
        self._wanted: tuple[Plan, bool, str] | None = None
        self._rehearsed: tuple[RunFeed, str] | None = None  # and its verdict
        self.compared: list[tuple[TraceFeed, Picture]] = []  # the two segments that the table is of
        self._stop: Callable[[], None] = lambda: None
        self.against, self.state, self.table = Choice(letters=16), ElidedLabel(), Grid()
        self.screens, self._scale = (Screen(), Screen()), VoltageScale()
        self.findings = ElidedLabel(name="")
        other = button("Other rig…", lambda: files.ask_for_rig(self._add_rig), "A twin, or any simulated rig")
        layout = column(row("Compare with", self.against, other, self.state), margin=4)
        layout.addLayout(row(*self.screens), 3)
        layout.addWidget(self.findings)
        layout.addWidget(self.table, 2)
        self.setLayout(layout)
        self.against.activated.connect(lambda _: self.look_again())
        session.chosen.connect(self._offer)
        session.closing.connect(self.start_over)
        self._offer()
        self.start_over()

    def showEvent(self, event: QShowEvent) -> None:
        self.look_again()

    def _offer(self) -> None:
        self.against.clear()
        if (twin := twin_path(Path(self._session.rig_source))).is_file():
            self.against.addItem("its twin", str(twin))
        self.against.addItem("the equations", _EQUATIONS)
        for name in sorted(ready_files("rig").keys() - {_EQUATIONS}):
            self.against.addItem(name, name)

    def _add_rig(self, path: Path) -> None:
        self.against.insertItem(0, path.name, str(path))
        self.against.setCurrentIndex(0)
        self.look_again()

    def start_over(self) -> None:
        super().start_over()
        self._forget(None, "" if self._traces.feed else "Start a run, or open a recording.")
        self.screens[0].clear("")

    def _forget(self, wanted: tuple[Plan, bool, str] | None, words: str) -> None:
        """Clear the comparison, since figures for other knobs must not stand beside the present ones."""
        self._wanted, self._rehearsed, self.compared = wanted, None, []
        self._stop()
        self.state.setText(words)
        self.findings.clear()
        self.screens[1].clear("")
        self.table.show_rows([], [])

    def _rehearse(self, wanted: tuple[Plan, bool, str]) -> None:
        self._forget(wanted, "Simulating…")
        plan, coupled, source = wanted

        def rehearse() -> tuple[RunFeed, str] | None:
            refuse_faults(rehearsal := rehearsal_of(plan if coupled else without_links(plan), source))
            with Run(rehearsal, fast=True) as run:
                give_way(run.pid)  # to the window and the recorder
                self._stop = run.request_stop
                if wanted is not self._wanted:
                    return None
                try:
                    run.begin(None).wait()
                except Exception:
                    if wanted is self._wanted:
                        raise
                    return None
            return RunFeed(run), run.summary().verdict

        def rehearsed(result: tuple[RunFeed, str] | None) -> None:
            if result and wanted is self._wanted:
                self._rehearsed, (feed, verdict) = result, result
                feed.caption = f"SIMULATED  ·  {self.against.currentText()}"
                doubt = "" if verdict == SOUND else f"DOUBTFUL: {verdict}. "
                self.state.setText(f"{doubt}After {feed.time_s:.3g} s from the experiment's start")
                self.look_again()

        self._rehearser.do_newest(rehearse, rehearsed)

    def follow(self, feed: TraceFeed, picture: Picture, following: bool) -> None:
        plan, coupled = feed.network_at(now_s := feed.recent().span_s[1] if following else picture.stop_s)
        if feed.plan and following and is_ramping(feed.plan, now_s):
            self.screens[0].clear("")
            return self._forget(None, "A step is ramping the knobs. Freeze the screen to compare one moment.")
        if not plan:
            return self.state.setText(
                "This file does not tell its experiment, so there is nothing to simulate."
            )
        if (wanted := (plan, coupled, self.against.currentData())) != self._wanted:
            self._rehearse(wanted)
        rehearsed, bins = self._rehearsed, self.screens[0].needs[1]
        span_s = PERIODS_SHOWN * Settings.of(plan).typical_period_s

        def find() -> list[_Side | None]:
            other = rehearsed and _side(rehearsed[0], picture, True, span_s, bins)
            return [_side(feed, picture, following, span_s, bins), other]

        def show(sides: list[_Side | None]) -> None:
            if feed is self._traces.feed and rehearsed is self._rehearsed:
                self._show(sides)

        self._worker.do(find, show)

    def _show(self, sides: list[_Side | None]) -> None:
        self._scale.fixed_v = None
        self._scale.fit(
            max((np.fmax.reduce(abs(each.segment.u), None) for each in sides if each), default=1), True
        )
        self._scale.fixed_v = self._scale.volts  # one for both
        for screen, side in zip(self.screens, sides, strict=True):
            if side:
                feed, picture = copy.copy(side.feed), side.picture
                feed.use_model_units()
                screen.lanes = lay_out(
                    feed, set(range(MOST_LANES)), {"u": STACKED, "K": HIDDEN}, {"u": self._scale}
                )
                screen.show_span(picture)
                screen.draw(feed, picture, False, side.envelopes)
        if sides[0] and sides[1]:
            self.compared = [(side.feed, side.measured) for side in sides if side]
            self._show_table(sides[0].feed, sides[0].segment, sides[1].segment)

    def _show_table(self, feed: TraceFeed, own: Segment, other: Segment) -> None:
        found = Comparison.of(own, other)
        columns = {
            "channel": [feed.name_of("u", node) for node in range(len(feed.names))][:_MOST_ROWS],
            "rate (Hz)": found.rate_hz[0],
            "simulated": found.rate_hz[1],
            "off by (%)": found.off_percent.round(2),
            "peak to peak": found.swing[0].round(3),
            "simulated ": found.swing[1].round(3),
            "phase (°)": found.phase_deg[0].round(),
            "simulated  ": found.phase_deg[1].round(),
        }
        rows = zip(*(np.asarray(each).tolist() for each in columns.values()), strict=False)
        self.table.show_rows(list(columns), rows, feed.colours)
        here, there = (f"{each['regime']}, R = {figure(each['R'], 2)}" for each in (own, other))
        if own["regime"] == other["regime"]:
            self.findings.setText(f"Here: {here}.   Simulated: {there}.")
        else:
            self.findings.setText(f"Not the same regime. Here: {here}.   Simulated: {there}.")
