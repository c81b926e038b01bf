"""The scope on 32 simulated channels at 50 kHz: frames a second, pauses, the loop's late ticks, and memory.

Runs with the window alternate with runs without it. Use an otherwise idle machine, with a display or xvfb-run.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from PySide6.QtCore import QEvent, QEventLoop, QObject, QSettings, QTimer
from PySide6.QtWidgets import QApplication

from labrig.config.plan import Floats, Plan
from labrig.control.prepare import prepare, rewritten
from labrig.control.run import Run
from labrig.gui.frame.application import favouring_this_thread
from labrig.gui.frame.window import ScopeWindow
from labrig.gui.session.activity import STARTING
from labrig.gui.session.session import Session

FRAMES_A_SECOND = {0.05: 60, 10.0: 30}  # at each time base, in seconds
LONGEST_PAUSE_S = 0.1
LATE_RATIO = 2.0
GROWTH = 0.05  # of the memory in use
WARM_UP_S = 2.0
FILLED_S = 70.0  # by now the ring, and the minute of spikes that a run keeps, are full


class FrameCounter(QObject):
    """Counts the paintings of the screen that showed new samples."""

    def __init__(self, window: ScopeWindow) -> None:
        super().__init__()
        self.frames, self._traces, self._painted = 0, window.traces, None
        window.traces.display.canvas.viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and self._traces.picture is not self._painted:
            self.frames, self._painted = self.frames + 1, self._traces.picture
        return False


@contextmanager
def pauses(into: list[Floats]) -> Iterator[None]:
    """Adds the longest time for which the window answered nothing, and the longest that it worked at a stretch."""

    def note() -> None:
        times_s.append((time.perf_counter(), time.thread_time()))

    times_s, timer = [], QTimer(interval=5)
    timer.timeout.connect(note)
    note()
    timer.start()
    yield
    timer.stop()
    note()
    into.append(np.diff(times_s, axis=0).max(axis=0))


def ring_of_32() -> Plan:
    plan = prepare("ring5", "sim", {"k": -0.15})
    layers = [{**plan.experiment.layer[0].as_written(), "size": 32}]
    return replace(plan, experiment=rewritten(plan.experiment, "ring32", layer=layers))


def let_run(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


@contextmanager
def scope() -> Iterator[ScopeWindow]:
    with tempfile.TemporaryDirectory() as folder, favouring_this_thread():
        session = Session(ring_of_32())
        session.folder = Path(folder)
        session.failed.connect(lambda text: print(text, file=sys.stderr))
        window = ScopeWindow(session, QSettings(str(Path(folder, "scope.ini")), QSettings.Format.IniFormat))
        window.resize(1366, 700)
        window.show()
        try:
            session.start()
            while session.state == STARTING:
                let_run(0.1)
            if not session.run:
                sys.exit("The run did not start.")
            yield window
        finally:
            window.leave()
            window.deleteLater()


def late_share(run: Run, seconds: float) -> float:
    before = run.summary()
    let_run(seconds)
    after = run.summary()
    return (after.trouble_ticks["late"] - before.trouble_ticks["late"]) / (after.ticks - before.ticks)


def without_window(seconds: float) -> float:
    with Run(ring_of_32(), endless=True).begin(None) as run:
        let_run(WARM_UP_S)
        return late_share(run, seconds)


def with_window(seconds: float) -> list[float]:
    """For each time base: the late share, frames a second, and the window thread's CPU time for a frame."""
    figures = []
    with scope() as window:
        for span_s in FRAMES_A_SECOND:
            window.traces.set_span(span_s)
            let_run(WARM_UP_S + span_s)
            counter, began_s, cpu_s = FrameCounter(window), time.perf_counter(), time.thread_time()
            share, frames = late_share(window.session.run, seconds), max(counter.frames, 1)
            figures += [
                share,
                frames / (time.perf_counter() - began_s),
                (time.thread_time() - cpu_s) / frames,
            ]
    return figures


def longest_pauses() -> dict[str, Floats]:
    """For each thing that a user does while 32 channels run."""
    with scope() as window:
        traces, session, found = window.traces, window.session, []
        let_run(12.0)
        deeds = {
            "a 10 s time base": lambda: traces.set_span(10.0),
            "freeze": traces.freeze.click,
            "show all": traces.whole.click,
            "thaw": traces.freeze.click,
            "a knob": lambda: session.turn("k", -0.1),
            "record": window.toolbar.record.click,
            "end the recording": window.toolbar.record.click,
            **{f"the {title} page": partial(window.turn_to, page) for title, page in window.pages.items()},
            "stop": window.toolbar.stop.click,
            "open the recording": lambda: session.open(str(session.run.path)),
            "start again": session.start,
        }
        for deed in deeds.values():
            with pauses(found):
                deed()
                let_run(3.0)
    return dict(zip(deeds, found, strict=True))


def memory_mb(seconds: float) -> tuple[float, float]:
    """Of the window's process and the loop's, over the first and the last fifth of the time."""
    with scope():
        let_run(FILLED_S)
        processes, samples = [psutil.Process(), *psutil.Process().children()], []
        for _ in range(100):
            let_run(seconds / 100)
            samples.append(sum(process.memory_info().rss for process in processes) / 1e6)
    return np.median(samples[:20]), np.median(samples[-20:])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="pairs of runs, without the window and with it")
    parser.add_argument("--seconds", type=float, default=10.0, help="the length of each such run")
    parser.add_argument(
        "--minutes", type=float, default=10.0, help="how long to watch the memory; 0 skips it"
    )
    options = parser.parse_args()
    application = QApplication([])
    application.setQuitOnLastWindowClosed(False)
    memory = memory_mb(60 * options.minutes) if options.minutes else None  # first: closed windows would count
    rounds = [(without_window(options.seconds), *with_window(options.seconds)) for _ in range(options.rounds)]
    alone, *figures = np.median(rounds, axis=0)
    print(f"A ring of 32 on sim, 1366×700 on {application.platformName()}; median of {len(rounds)} rounds")
    print(f"  late ticks with no window: {100 * alone:.3f} %")
    met = True
    for (span_s, target), (late, rate, cpu_s) in zip(
        FRAMES_A_SECOND.items(), np.reshape(figures, (-1, 3)), strict=True
    ):
        print(
            f"  at {span_s:g} s: {rate:.1f} frames a second (target: {target}), {1e3 * cpu_s:.1f} ms of CPU each; "
            f"late ticks {late / max(alone, 1e-12):.2f} times as many (target: {LATE_RATIO:g} or less)"
        )
        met &= rate >= target and late <= LATE_RATIO * alone
    paused = longest_pauses()
    print(f"  the longest pause after each deed (target: {1e3 * LONGEST_PAUSE_S:g} ms or less)")
    for deed, (pause_s, cpu_s) in paused.items():
        print(f"    {deed:<24}{1e3 * pause_s:5.0f} ms, {1e3 * cpu_s:3.0f} of CPU", flush=True)
    met &= max(pause_s for pause_s, _ in paused.values()) <= LONGEST_PAUSE_S
    if memory:
        first, last = memory
        print(
            f"  memory over {options.minutes:g} min: {first:.0f} MB, then {last:.0f} MB (target: within {GROWTH:.0%})"
        )
        met &= last <= first * (1 + GROWTH)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
