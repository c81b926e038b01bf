"""One run of the ordinary loop, in which the target and the knob are changed between measurements."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...config.plan import Floats, Plan
from ...errors import RunError
from ...loop.backend import Timing
from ...loop.messages import Change, Turn
from ...loop.process import LoopProcess
from ...realtime.flags import CLIPPED, RAILED
from .target_orbit import NotHeld, TargetOrbit, refined

_POLL_S = 0.002
_STALL_CYCLES = (
    0.04  # Outputs that stand still for less than this share of a period disturb an orbit too little.
)
_PATIENCE = 12  # Stalls may make a measurement take so many times as long.


class PhasedSamples(NamedTuple):
    cycles: Floats  # This is the target's phase at each sample.
    u: Floats
    flags: NDArray[np.int64]

    def rows(self, chosen: NDArray[np.bool_]) -> "PhasedSamples":
        return PhasedSamples(self.cycles[chosen], self.u[chosen], self.flags[chosen])

    def refuse_limits(self) -> None:
        if (self.flags & CLIPPED).any():
            raise NotHeld("an output reached the output limit")
        if (self.flags & RAILED).any():
            raise NotHeld("an input reached the end of its converter's range")


class Release(NamedTuple):
    """The feedback lets go for `free_cycles` of every `repeat_cycles`, beginning at this row of the target."""

    row: int = 0
    free_cycles: float = 0.0
    repeat_cycles: int = 1


class BenchSession:
    """A simulated bench runs only while samples are asked for. Real circuits stay held in the meantime."""

    def __init__(self, plan: Plan, knob: str, is_forced: bool, on_compile: Callable[[], None]) -> None:
        self.loop = LoopProcess(plan, paced=False, endless=True, on_compile=on_compile)
        self.repeats = 0  # So many stalls have cost the repeat of a measurement, or of a part of one.
        self._knob, self._value, self._is_forced = knob, plan.params[knob], is_forced
        self._cursor, self._first_cycle, self._cycles_per_tick = 0, 0.0, 0.0

    @property
    def plan(self) -> Plan:
        return self.loop.plan

    def open(self) -> Timing:
        timing = self.loop.wait_ready()
        self._allow(0)
        self.loop.go()
        return timing

    def close(self) -> None:
        self.loop.close()
        if self.loop.ended and not self.loop.ended.safe and self.loop.ended.error:
            raise self.loop.ended.error

    def _allow(self, frames: int) -> None:
        """Let a simulated loop run until it has published so many frames. It keeps half a ring ahead of its reader."""
        self.loop.ring.levers["consumed"] = frames - self.loop.ring.rows // 2

    def _read(self, count: int) -> tuple[NDArray[np.int64], Floats, NDArray[np.int64]]:
        """Return the ticks, the voltages and the flags of the next frames."""
        ring, blocks, last = self.loop.ring, [], self._cursor + count
        while self._cursor < last:
            until = min(last, self._cursor + ring.rows // 4)
            self._allow(until)
            while ring.published < until:
                if self.loop.over.wait(_POLL_S):
                    raise (self.loop.ended and self.loop.ended.error) or RunError("The loop was stopped.")
            frames, self._cursor = ring.read(self._cursor, until - self._cursor)
            blocks.append((frames.ticks, frames["u"].astype(float), frames["flags"][:, 0].astype(np.int64)))
        ticks, u, flags = map(np.concatenate, zip(*blocks, strict=True))
        return ticks, u, flags

    def watch(self, duration_tu: float) -> tuple[NDArray[np.int64], Floats]:
        """Return the ticks and the voltages of the next stretch of time, and change nothing."""
        self._cursor = self.loop.ring.published
        return self._read(math.ceil(duration_tu / self.plan.tick_tu))[:2]

    def aim(self, target: TargetOrbit, gain: float, release: Release | None = None) -> None:
        """Set the knob and the feedback. The target's phase goes on from where it is, or follows the forcing."""
        row, free_cycles, repeat_cycles = release or Release()
        ring, cycles_per_tick = self.loop.ring, self.plan.tick_tu / target.period_tu
        if self._cycles_per_tick and not self._is_forced:
            self._first_cycle += int(ring.gauges["tick"][0]) * (self._cycles_per_tick - cycles_per_tick)
        self._cycles_per_tick = cycles_per_tick
        # A pattern of releases begins with its last hold, one whole cycle after the present one.
        now = self._first_cycle + int(ring.gauges["tick"][0]) * cycles_per_tick - row / len(target.u)
        self._first_cycle += math.ceil(free_cycles) - math.floor(now)
        feedback = {
            "targets": refined(np.roll(target.u, -row, axis=0)).ravel(),
            "gain": gain,
            "first_cycle": self._first_cycle - row / len(target.u),
            "cycles_per_tick": cycles_per_tick,
            "free_cycles": free_cycles,
            "repeat_cycles": repeat_cycles,
        }
        turn = Turn({self._knob: target.knob}, {}) if target.knob != self._value else None
        self.loop.change(Change(turn=turn, feedback=feedback))
        self._value, self._cursor = target.knob, ring.published

    def gather(
        self, count: int, wait: float, span: float = 1, every: int = 1, phase: float = 0
    ) -> list[PhasedSamples]:
        """Return `count` stretches of `span` cycles, each of which begins at `phase` plus a multiple of `every`.

        Each has had `wait` cycles since the last change or stall, so a stall costs the repeat of what it disturbed.
        """
        found: list[PhasedSamples] = []
        calm = PhasedSamples(np.zeros(0), np.zeros((0, self.plan.nodes)), np.zeros(0, np.int64))
        start, allowed = -math.inf, _PATIENCE * (wait + span + count * every)
        while len(found) < count:
            if allowed < 0:
                raise NotHeld("the loop stalled so often that no measurement could be finished")
            missing = (count - len(found) - 1) * every + (
                start + span - calm.cycles[-1] if len(calm.u) else 0
            )
            ticks, u, flags = self._read(math.ceil(missing / self._cycles_per_tick) + 2)
            allowed -= len(ticks) * self._cycles_per_tick
            new = PhasedSamples(self._first_cycle + ticks * self._cycles_per_tick, u, flags)
            calm = PhasedSamples(*(np.concatenate(pair) for pair in zip(calm, new, strict=True)))
            longest = max(_STALL_CYCLES, 1.5 * self._cycles_per_tick)
            stalls = np.flatnonzero(np.diff(calm.cycles) > longest) + 1
            self.repeats += len(stalls)
            pieces = [
                PhasedSamples(*each) for each in zip(*(np.split(part, stalls) for part in calm), strict=True)
            ]
            for calm in pieces:
                start = max(start, phase + every * math.ceil((calm.cycles[0] + wait - phase) / every))
                while start + span <= calm.cycles[-1]:
                    found.append(calm.rows((calm.cycles >= start) & (calm.cycles < start + span)))
                    start += every
        return found[:count]
