"""Threads that follow the loop's ring and measure it. The loop waits for none."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.meter import Window
from ..analysis.plot_series import gaps_in
from ..analysis.sample_meter import SampleMeter, Spikes, joined
from ..analysis.settings import Settings
from ..analysis.summary import Summary
from ..config.plan import Plan
from ..errors import LabrigError, RunError
from ..guard.run_events import Event
from ..guard.summarising import summarise
from ..guard.wiring_watch import WiringWatch
from ..loop.process import LoopProcess
from ..loop.ring import Frames
from .logbook import Logbook
from .pulses import PulseFinder

_BLOCK_VALUES = 2**20  # the most numbers that are copied out of the ring at once
_POLL_S = 0.02  # the wait when no frame is ready
_SPIKE_MEMORY_S = 60.0  # for so long, spikes and gaps are kept for those who watch


class Follower:
    """A thread that measures each frame from the count `cursor` on, until the loop is over or `until` is reached."""

    def __init__(
        self,
        loop: LoopProcess,
        plan: Plan,
        log: Logbook,
        cursor: int,
        start_s: float,
        on_progress: Callable[[], None],
    ) -> None:
        self.cursor, self.until = cursor, np.inf
        self.error: LabrigError | None = None
        self._loop, self._plan, self._on_progress = loop, plan, on_progress
        self._meter = SampleMeter(Settings.of(plan), start_s)
        self._finders = PulseFinder(plan), WiringWatch(plan, log.settings_at)
        self._measuring = threading.Lock()
        self.thread = threading.Thread(target=self._follow, name=f"labrig {type(self).__name__}", daemon=True)

    def _events_in(self, frames: Frames) -> list[Event]:
        """Return the events that only the frames show: the pulses that were fired, and faults of the wiring."""
        return [event for find in self._finders for event in find(frames)]

    def _take(self, frames: Frames, spikes: Spikes) -> None:
        raise NotImplementedError

    def _finish(self) -> None:
        pass

    def _read_block(self) -> bool:
        """Read and measure the next block of frames. Tell whether more may be waiting."""
        ring = self._loop.ring
        block_rows = min(max(_BLOCK_VALUES // ring.values.shape[1], 1), ring.rows // 4)
        most = int(min(block_rows, max(self.until - self.cursor, 0)))
        frames, self.cursor = ring.read(self.cursor, most)
        self._on_progress()
        with self._measuring:
            spikes = self._meter.feed_frames(frames, self._plan.rig.rate)
        self._take(frames, spikes)
        return len(frames) + frames.lost >= most

    def _follow(self) -> None:
        try:
            while self.cursor < self.until:
                over = self._loop.over.is_set()
                if not self._read_block():
                    if over:
                        break
                    self._loop.over.wait(_POLL_S)
            self._finish()
        except Exception as error:
            self.error = (
                error if isinstance(error, LabrigError) else RunError(f"Following the loop failed: {error!r}")
            )
            self._loop.request_stop()

    def summary(self, status: str, events: Sequence[Event], timing: dict[str, Any]) -> Summary:
        with self._measuring:
            return summarise(self._plan, self._meter, status, events, timing)


class Monitor(Follower):
    """A follower that keeps the recent past. Readers take copies and no lock, because a window must not wait."""

    def __init__(self, loop: LoopProcess, plan: Plan, log: Logbook, on_progress: Callable[[], None]) -> None:
        super().__init__(loop, plan, log, 0, 0.0, on_progress)
        self._log = log
        self._spikes: deque[Spikes] = deque()
        self._last_s = self.gaps_s = np.empty(0)

    def _take(self, frames: Frames, spikes: Spikes) -> None:
        for event in self._events_in(frames):
            self._log.add(event.tick, event.kind, event.name, event.value, event.text)
        time_s = np.concatenate([self._last_s, frames.ticks / self._plan.rig.rate])
        self._last_s = time_s[-1:]
        if len(found_s := gaps_in(time_s, self._meter.settings.longest_step_s)):
            self.gaps_s = np.concatenate([self.gaps_s[self.gaps_s > found_s[-1] - _SPIKE_MEMORY_S], found_s])
        if len(spikes.time_s):
            self._spikes.append(spikes)
            while self._spikes[0].time_s[-1] < spikes.time_s[-1] - _SPIKE_MEMORY_S:
                self._spikes.popleft()

    @property
    def reached_s(self) -> float:
        return float(self._last_s.max(initial=0.0))

    def spikes(self, start_s: float) -> list[Floats]:
        found = joined([each for each in self._spikes.copy() if each.time_s[-1] >= start_s])
        return [
            found.time_s[(found.node == node) & (found.time_s >= start_s)] for node in range(self._plan.nodes)
        ]

    def windows(self) -> list[Window]:
        return list(self._meter.windows.copy())
