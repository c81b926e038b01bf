"""Stepping along a branch on a bench, by pseudo-arclength."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from ..family import Family
from ..findings import CLOSED, LEFT_THE_RANGE, PHASES, End, Point
from ..newton import along_knob
from .bench_session import BenchSession
from .first_orbit import first_orbit
from .holding import Hold, Holder
from .letting_go import measure_multiplier
from .target_orbit import NotHeld, even_phases, looked_up, refined, rms, swing

# Arclength is 1 over the knob's whole range, and for a change of the waveform by its own swing.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.04, 0.08, 0.008
_SHARPEST_TURN = 0.6  # The tangent may turn by so many radians in one step.
_MOST_POINTS = 300  # in each direction
_SMALLEST_SWING = 0.05  # An orbit that has shrunk to this share of the first is about to vanish.


class BenchBranch:
    """Creating one lets the bench settle, and holds it there. It raises NotHeld if that cannot be done."""

    def __init__(self, bench: BenchSession, family: Family) -> None:
        self._bench, self._family = bench, family
        first = first_orbit(bench, family)
        self._holder = Holder(bench, family, first)
        self._start = self._holder.hold(first, along_knob(self._holder.twin.weights))
        self._path = [self._start]
        self.first_point = self._point(self._start)

    def _point(self, hold: Hold) -> Point:
        target, twin = hold.target, self._holder.twin
        found = measure_multiplier(self._bench, twin, target, hold.gain, hold.wait, self._family.is_forced)
        return Point(
            target.knob,
            looked_up(refined(target.u), even_phases(PHASES)),
            stable=abs(found.value) < 1,
            period_s=target.period_tu * self._bench.plan.time_unit_s,
            multiplier=abs(found.value),
            multiplier_angle=abs(cmath.phase(found.value)),
            multiplier_error=found.error,
            control_rms=hold.control_rms,
            gain=hold.gain,
            knob_error=hold.knob_error,
        )

    def _step(self, here: Hold, length: float) -> tuple[Hold, Point]:
        axis, twin = self._family.axis, self._holder.twin
        room = (axis.high if here.tangent[-1] > 0 else axis.low) - here.target.knob
        if abs(room) < 1.3 * length * abs(here.tangent[-1]):  # A slightly longer step saves a tiny last one.
            length = 1.001 * room / here.tangent[-1]  # The holder takes the knob back to the very end.
        hold = self._holder.hold(here.target.moved(length * here.tangent), here.tangent)
        if twin.weights @ (hold.tangent * here.tangent) < math.cos(_SHARPEST_TURN):
            raise NotHeld("the branch turns too sharply there")
        return hold, self._point(hold)

    def _closes(self, before: Hold, after: Hold, sign: float) -> bool:
        """Return whether a step has passed through the first orbit, at any shift of its phase."""
        start = self._start.target
        if not sign * before.target.knob < sign * start.knob <= sign * after.target.knob:
            return False
        apart = min(rms(np.roll(after.target.u, row, axis=0) - start.u) for row in range(len(start.u)))
        return len(self._path) > 5 and apart < _LONGEST_STEP * swing(start.u)

    def follow(self, sign: float) -> Iterator[Point | End]:
        """Yield what lies beyond the first orbit, setting out towards higher values of the knob if `sign` is 1."""
        axis, length = self._family.axis, _FIRST_STEP
        here = self._start._replace(tangent=sign * self._start.tangent)
        try:
            while here.target.knob != (axis.high if here.tangent[-1] > 0 else axis.low):
                while self._path[-1].target is not here.target:  # The other direction is retraced first.
                    self._path.pop()
                    self._holder.return_to(self._path[-1])
                if len(self._path) > _MOST_POINTS:
                    raise NotHeld(f"the branch has passed the limit of {_MOST_POINTS} points")
                if swing(here.target.u) < _SMALLEST_SWING * swing(self._start.target.u):
                    raise NotHeld("it has become too small to measure, as near a Hopf point")
                try:
                    hold, point = self._step(here, length)
                except NotHeld:
                    if (length := length / 2) < _SHORTEST_STEP:
                        raise
                    self._holder.return_to(here)
                    continue
                if self._closes(here, hold, sign):
                    yield CLOSED
                    return
                yield point
                self._path.append(here := hold)
                length = min(length * (1.4 if hold.corrections <= 2 else 1.0), _LONGEST_STEP)
        except NotHeld as error:
            yield End(
                f"The orbit could not be held beyond {axis.knob} = {here.target.knob:.6g}: {error}.", True
            )
        else:
            yield LEFT_THE_RANGE
