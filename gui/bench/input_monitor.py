"""Looking at the inputs, with every output at its safe level."""

import contextlib

import numpy as np
from PySide6.QtCore import QTimer, Signal

from labrig.calibration.probe import Stopped, run_to_end
from labrig.config.plan import Plan
from labrig.loop.backend import Timing
from labrig.loop.process import LoopProcess
from labrig.loop.ring import Ring
from labrig.watcher import Watcher

from ..kit.displays import Grid
from ..kit.theme import node_colours
from ..kit.widgets import row
from ..panels.file_dialogs import Files
from ..session.activity import PROBING
from ..session.feed import RingFeed, compile_drawing
from ..traces.oscilloscope import Oscilloscope
from .draft import Draft
from .task import BenchTask

_FRAME_MS, _TABLE_MS = 30, 500
_MEASURED_S = 0.25  # The table shows the mean and the swing over this time.


class _Inputs(RingFeed):
    def __init__(self, plan: Plan, ring: Ring, timing: Timing) -> None:
        titled = plan.with_keys(title="The inputs, with the outputs at the safe level")
        super().__init__(titled, ring, lambda: timing.as_recorded(plan))
        self.layers, self.signals = {"inputs": range(plan.nodes)}, ["u"]
        self.colours = node_colours(self.layers)

    def name_of(self, signal: str, node: int) -> str:
        return f"{node + 1}  {getattr(self.plan.rig.channel_of(node), 'ai', '')}".strip()


class Watching(BenchTask):
    title = "Watch the inputs"
    purpose = (
        "The outputs stay at the safe level. A generator at rest shows a steady level, and one that oscillates by "
        "itself its spikes. An input that wanders, or copies its neighbour, is probably not wired."
    )
    _began = Signal(object, object, object)  # Another thread sends the loop's plan, ring and timing.

    def __init__(self, draft: Draft, files: Files) -> None:
        super().__init__(draft, files)
        self.traces, self.table = Oscilloscope(self._session.new_worker()), Grid()
        self._watching = False
        self.table.setFixedWidth(300)
        self._lay_out([self._main_button("Watch")], row(self.traces, self.table))
        self.traces.show_feed(None, "Press Watch.")
        self._timers = [QTimer(self, interval=every_ms) for every_ms in (_FRAME_MS, _TABLE_MS)]
        for timer, act in zip(self._timers, (self.traces.advance, self._show_levels), strict=True):
            timer.timeout.connect(act)
        self._began.connect(self._show)
        self._session.changed.connect(self._follow)

    def act(self) -> None:
        if self._watching:
            return self.leave()

        def watch(plan: Plan, watcher: Watcher) -> None:
            compile_drawing()
            loop, untold = LoopProcess(plan, endless=True, resting=True, on_compile=watcher.compiling), [True]

            def poll() -> None:
                if untold and untold.pop():
                    self._began.emit(loop.plan, loop.ring, loop.wait_ready())

            with contextlib.suppress(Stopped):
                run_to_end(loop, Watcher(stoppable=watcher.stoppable), "", poll)

        self._draft.when_sound(
            lambda plan: self._session.probe(
                plan, "", lambda watcher: watch(plan, watcher), lambda _: self._end()
            )
        )

    def _show(self, plan: Plan, ring: Ring, timing: Timing) -> None:
        self._watching = True
        self.go.setText("Stop watching")
        self.traces.show_feed(_Inputs(plan, ring, timing))
        for timer in self._timers:
            timer.start()
        self.judged.emit(True)
        if not self.isVisible():
            self.leave()

    def _follow(self) -> None:
        if self._session.state != PROBING:
            self._end()

    def _end(self) -> None:
        if self._watching:
            self._watching = False
            self.go.setText("Watch")
            self.traces.run_ended()
            for timer in self._timers:
                timer.stop()

    def leave(self) -> None:
        if self._watching:
            self._session.make_safe()

    def _show_levels(self) -> None:
        if not (feed := self.traces.feed) or not feed.plan or not (samples := feed.recent()).samples:
            return
        nodes = list(range(len(feed.names)))
        volts = feed.volts(
            "u", samples.read("u", samples.rows_between(samples.span_s[1] - _MEASURED_S)), nodes
        )
        railed = abs(volts).max(axis=0) >= [feed.plan.rig.input_rail_v(node) for node in nodes]
        swings = [
            "AT THE RAIL" if rail else f"{swing:.3f}"
            for rail, swing in zip(railed, np.ptp(volts, axis=0), strict=True)
        ]
        rows = zip(feed.names, (f"{mean:.3f}" for mean in volts.mean(axis=0)), swings, strict=True)
        self.table.show_rows(["generator", "mean (V)", "swing (V)"], rows, feed.colours)
