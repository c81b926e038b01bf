"""A sweep on real cards: one loop, taken from point to point."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..analysis.sample_meter import SampleMeter, warm_up
from ..analysis.settings import Settings
from ..config.plan import Plan
from ..errors import Diverged, RunError
from ..guard.wiring_watch import WiringWatch
from ..loop.backend import Timing
from ..loop.messages import Change
from ..loop.process import LoopProcess
from ..loop.ring import Frames
from ..network.graphs import Graph, graphs_of
from ..realtime.flags import NAMES, NON_FINITE
from ..realtime.tick.respond import RESET_ALL, RESET_CLOCK
from .final_states import from_frames
from .points import KEPT_SPIKES, SPIKE_TIMES, Finished, Members, Source, blank_traces, finish

_POLL_S = 0.005
_MOST_REPEATS = 3


class CardTrials(Source):
    """Runs the members one by one, in a live loop."""

    def __init__(
        self, plan: Plan, traces: bool, stopping: threading.Event, on_compile: Callable[[], None]
    ) -> None:
        super().__init__(plan, traces, stopping)
        self._asked, self._on_compile = plan, on_compile
        self._loop: LoopProcess | None = None
        self._distortions: list[str] = []
        self._graphs: list[Graph] = []  # for which the loop was built

    def open(self, member: int = 0) -> Timing:
        first = self._asked.for_members(member)
        self._graphs = graphs_of(first)
        self._loop = LoopProcess(first, endless=True, resting=True, on_compile=self._on_compile)
        if self._stopping.is_set():
            self.interrupt()
        warm_up(first)
        timing = self._loop.wait_ready()
        self.plan, self._distortions = self._asked.at_rate(timing.rate_hz), timing.distortions
        return timing

    def _frames(self, cursor: int, first_tick: int, ticks: int) -> Iterator[Frames]:
        """Yield the frames of so many ticks as they come, with the first tick numbered 0."""
        assert self._loop
        while True:
            ended = self._loop.ended
            frames, cursor = self._loop.ring.read(cursor, 2**16)
            since = Frames(frames.ticks - first_tick, frames.values, frames.columns)
            yield since.rows((since.ticks >= 0) & (since.ticks < ticks))
            if len(since) and since.ticks[-1] >= ticks - 1:
                return
            if ended and not len(frames):
                raise ended.error or RunError("The loop was stopped.")
            self._loop.over.wait(_POLL_S)

    def _rest(self) -> None:
        """Keep the outputs at the safe level for the sweep's time of rest."""
        assert self._loop
        ticks = round(self.plan.sweep.rest.tu(self.plan.time_unit_s) / self.plan.tick_tu)
        for _ in self._frames(self._loop.ring.published, self._loop.change(Change(resting=True)), ticks):
            pass

    def _measure(self, plan: Plan, resets: int, repeats: int) -> Finished:
        assert self._loop
        meter, traces = SampleMeter(Settings.of(plan)), blank_traces(plan, self._traces)
        watch, warnings, last = WiringWatch(plan), [], None
        cursor, every, diverged = self._loop.ring.published, plan.record_every, False
        try:
            first_tick = self._loop.change(Change(plan, resets=resets, resting=False))
            for frames in self._frames(cursor, first_tick, plan.ticks):
                meter.feed_frames(frames, plan.rig.rate)
                warnings += watch(frames)
                last = frames or last
                kept = frames.rows(frames.ticks % every == 0)
                for name, values in traces.items():
                    values[0, kept.ticks // every] = kept[name]
            if not plan.sweep.carry:
                self._loop.change(Change(resting=True))  # before the disk is waited for
        except Diverged:
            diverged = True
        measures = meter.measures() | {SPIKE_TIMES: meter.last_spikes(KEPT_SPIKES)}
        measures["trouble_ticks"][0, [*NAMES].index(NON_FINITE)] = diverged
        return finish(plan, measures, traces, from_frames(plan, last), repeats, self._distortions, warnings)

    def _lead_through(self, members: Members, repeats: int) -> Iterator[Finished]:
        """Run the members in a row. The first starts afresh, and each of the others goes on from the one before."""
        for place, member in enumerate(members):
            assert self._loop
            if self._loop.ended and isinstance(self._loop.ended.error, Diverged):
                self.open(member)
            elif graphs_of(self.plan.for_members(member)) != self._graphs:  # A loop keeps its links for life.
                self.close()
                self.open(member)
            afresh = place == 0 or not self._loop.started
            if not self._loop.started:
                self._loop.go()
            if afresh:
                self._rest()
            finished = self._measure(
                self.plan.for_members(member), RESET_ALL if afresh else RESET_CLOCK, repeats
            )
            # All points of a carried state must come from one pass, so a new pass voids the one before.
            yield replace(finished, outdated=members) if place == 0 else finished

    def _undisturbed(self, members: Members) -> Iterator[Finished]:
        """Run the members, and begin again from the first if a stall has switched the regime."""
        for repeats in range(_MOST_REPEATS + 1):
            for finished in self._lead_through(members, repeats):
                if finished.values["disturbed_switches"][0] > 0 and repeats < _MOST_REPEATS:
                    break
                yield finished
            else:
                return

    def run(self, done: NDArray[np.bool_]) -> Iterator[Finished]:
        sweep = self.plan.sweep
        members = np.arange(len(done)).reshape(-1, sweep.trials)
        # A carried state cannot be taken up in the middle, so such a trial is led through its points again.
        passes = members.T[~done[members.T].all(axis=1)] if sweep.carry else members[~done[members]][:, None]
        try:
            for each in passes:
                yield from self._undisturbed(each)
        except RunError:
            if not self._stopping.is_set():
                raise

    def interrupt(self) -> None:
        if self._loop:
            self._loop.request_stop()

    def close(self) -> None:
        if self._loop:
            self._loop.close()
            if self._loop.ended and not self._loop.ended.safe and self._loop.ended.error:
                raise self._loop.ended.error
