"""Holding one orbit: correct the target until the feedback has nothing left to do."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...config.plan import Floats
from ..family import Family
from ..newton import along_knob
from .bench_session import BenchSession
from .target_orbit import NotHeld, TargetOrbit, looked_up, phase_average, refined, rms, swing
from .twin import Twin, TwinFit

MOST_CONTROL = 0.01  # An orbit counts as held only if the control's rms is below this share of u's.
_PARTS, _PERIODS_A_PART = 4, 4  # A measurement is taken in parts, whose scatter gives its error.
_MOST_CORRECTIONS = 10
_MOST_SCATTER = 0.1  # A bench whose periods differ by more than this share of the swing is not following.
_LONGEST_CORRECTION = 0.3
_FIRM, _LOOSE = (
    0.35,
    0.85,
)  # A gain should shrink disturbances by the first factor each period, and must by the second.
_DIED_AWAY = 0.005  # A measurement waits until disturbances have shrunk by this factor.
_FEWEST_WAITED = 5
# A correction is negligible below these, or within the noise: for the table, for log(period), and for the knob.
_SHAPE_TOLERANCE, _PERIOD_TOLERANCE, _KNOB_TOLERANCE = 0.004, 1e-4, 0.002
_MOST_NOISE = 10  # Noise excuses no more than so many times those.


class Hold(NamedTuple):
    """A target on which the bench has been held, with nearly no control."""

    target: TargetOrbit
    tangent: Floats
    gain: float
    wait: int  # Under this gain, a disturbance dies away in so many periods.
    control_rms: float
    knob_error: float
    corrections: int
    fitted: TwinFit


class _Unlocked(NotHeld):
    """The bench does not follow the target, which a higher gain may cure."""


class Holder:
    """It keeps the twin, and how much more gain than the twin's choice the bench has needed."""

    def __init__(self, bench: BenchSession, family: Family, first: TargetOrbit) -> None:
        self._bench, self._family, self.twin = bench, family, Twin(family, first)
        self._extra_gain_steps = 0

    def _choose_gain(self) -> tuple[float, int]:
        """Return the lowest gain that holds the orbit firmly, and the periods to wait under it.

        A higher one would hide the orbit's own dynamics, and pass more noise on to the circuits.
        """
        gains, factors = self.twin.gains()
        if factors.min() > _LOOSE:
            raise NotHeld("no gain makes it stable with this loop's latency. A higher rate may help")
        index = int(np.argmax(factors <= max(_FIRM, factors.min())))
        for _ in range(self._extra_gain_steps):
            index += index + 1 < len(gains) and factors[index + 1] < _LOOSE
        wait = math.log(_DIED_AWAY) / math.log(max(factors[index], _DIED_AWAY))
        return float(gains[index]), max(math.ceil(wait), _FEWEST_WAITED)

    def _measure(self, target: TargetOrbit, gain: float, wait: int) -> tuple[Floats, float]:
        """Return the table of target - u for the whole measurement and for each part, and the control's rms."""
        self._bench.aim(target, gain)
        periods, table = self._bench.gather(_PARTS * _PERIODS_A_PART, wait), refined(target.u)
        for each in periods:
            each.refuse_limits()
        cycles = np.concatenate([each.cycles for each in periods])
        miss = looked_up(table, cycles) - np.concatenate([each.u for each in periods])
        parts = [
            (cycles, miss),
            *zip(np.array_split(cycles, _PARTS), np.array_split(miss, _PARTS), strict=True),
        ]
        misses = np.array([phase_average(*each, len(target.u)) for each in parts])
        if rms(miss - looked_up(misses[0], cycles)) > _MOST_SCATTER * swing(target.u):
            raise _Unlocked(f"the generators did not follow the target, at gains up to {abs(gain):.3g}")
        return misses, abs(gain) * rms(miss)

    def _is_negligible(self, change: Floats, errors: Floats, target: TargetOrbit) -> bool:
        width, shape = self._family.axis.width, np.append(np.ones(target.u.size), [0, 0])
        sizes, noises = (
            np.array([self.twin.length(each * shape), *abs(each[-2:])]) for each in (change, errors)
        )
        knob_size = max(abs(target.knob), 0.02 * width)  # Near 0, the knob is judged by its range.
        tolerances = np.array([_SHAPE_TOLERANCE, _PERIOD_TOLERANCE, _KNOB_TOLERANCE * knob_size])
        return bool((sizes < np.clip(3 * noises, tolerances, _MOST_NOISE * tolerances)).all())

    def _within_range(self, target: TargetOrbit, direction: Floats) -> tuple[TargetOrbit, Floats]:
        """Keep the knob at the end of its range if it would leave that, and a forced orbit at its exact period."""
        family = self._family
        knob = min(max(target.knob, family.axis.low), family.axis.high)
        if knob != target.knob:
            target, direction = (
                replace(target, knob=knob),
                math.copysign(1, target.knob - knob) * along_knob(direction),
            )
        if family.is_forced:
            forcing_tu = family.forcing_period_tu(knob)
            target = replace(target, period_tu=forcing_tu * round(target.period_tu / forcing_tu))
        return target, direction

    def _correct(self, target: TargetOrbit, direction: Floats) -> Hold:
        (gain, wait), share, before = self._choose_gain(), 1.0, math.inf
        for corrections in range(_MOST_CORRECTIONS):
            target, direction = self._within_range(target, direction)
            misses, control_rms = self._measure(target, gain, wait)
            self.twin.fit(replace(target, u=target.u - misses[0]))
            changes, tangent = self.twin.corrections(misses, gain, direction)
            change, errors = changes[0], changes[1:].std(axis=0, ddof=1) / math.sqrt(_PARTS)
            if not direction[:-1].any():
                change[-1] = 0.0  # Rounding must not move a knob that is fixed.
            is_settled = self._is_negligible(change, errors, target)
            if is_settled and control_rms < MOST_CONTROL * rms(target.u):
                knob_error = math.hypot(change[-1], errors[-1])
                return Hold(
                    target, tangent, gain, wait, control_rms, knob_error, corrections, self.twin.fitted
                )
            if (length := self.twin.length(change)) > _LONGEST_CORRECTION:
                break
            if length > before and not is_settled:  # The twin's corrections overshoot.
                share = max(share / 2, 0.25)
            target, before = target.moved(share * change), length
        if is_settled:
            percent = 100 * control_rms / rms(target.u)
            raise NotHeld(
                f"noise keeps the control at {percent:.2g} % of u's rms, above {100 * MOST_CONTROL:g} %"
            )
        raise NotHeld("the corrections of the target did not converge. Calibrating the rig may help")

    def hold(self, guess: TargetOrbit, direction: Floats) -> Hold:
        """Find the orbit in the plane through `guess` that is normal to `direction`. Raise NotHeld if that fails."""
        usual = self._extra_gain_steps
        for self._extra_gain_steps in (usual, usual + 2):
            try:
                return self._correct(guess, direction)
            except _Unlocked as error:
                failure = error
        self._extra_gain_steps = usual
        raise failure

    def return_to(self, hold: Hold) -> None:
        """Lead the bench and the twin back to an orbit nearby that has been held before."""
        self._bench.aim(hold.target, hold.gain)
        self._bench.watch(3 * hold.target.period_tu)
        self.twin.restore(hold.fitted)
