"""This module sizes RK4's steps by their estimated error, for equations whose rates are not known beforehand.

A step is taken again, shorter, until its error is within the tolerance. The estimate sees only what happens at a
step's five stages, so a brief term in t could pass between them. `longest_step` keeps that from happening.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..compiled.expressions import ONE, ZERO, Expr, apply, expression
from ..compiled.statements import Assign, at, own
from .bends import bends_in
from .derivatives import derivatives
from .rk4 import TICK_TU
from .systems import SPEED, System

TOLERANCE = 1e-5  # A step's estimated error is at most this share of a state's size.
LARGEST_STATE = 1e12  # A state past this has grown without bound. A file's own numbers end at 1e9.
REAL_TIME_STEPS = 4000  # Inside the real-time loop, a tick may try so many steps.
# A simulated generator may try so many, which follows a time constant of 4e-8 tu.
SIMULATED_STEPS_PER_TU = 1e7

_SHORTEST_TU = 1e-9  # A step this short is always accepted, which is how a jump is crossed.
# Once a tick has tried all its steps, it ends in at most so many more, whatever their error.
_LAST_STEPS = 1000
_NEAR_ZERO = 0.01  # A state near 0 counts as being of this share of the range that it has covered.
# No state counts as smaller than this, or as having moved by less than this share of its size.
_ROUNDING = 1e-9
# These are the usual factors of a step-size controller.
_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = 0.85, 0.2, 4.0
_OVERSHOOT_TU = 1e-6  # A step that sets off an event ends at most so long after the crossing.
_SHORTEST_RUN_UP_TU = 1e-60  # Before a reset, u may run away in no time, as in the exponential neuron.
_LEAST_CUT = 0.01  # A step is cut to no less than this share for an event, since a secant can be far off.
# This stands for infinity where arithmetic must stay finite.
_HUGE = 1e30
_LONGEST_TURN = 0.5  # The argument of a sine moves by at most so many radians in one step.

INACCURATE, UNBOUNDED = at("moment", "inaccurate"), at("moment", "unbounded")


def _min(*values: Expr | float) -> Expr:
    return expression(values[0]) if len(values) == 1 else apply("min", values[0], _min(*values[1:]))


def _larger(a: Expr | float, b: Expr | float) -> Expr:
    return apply("larger", a, b)


def longest_step(exprs: Iterable[Expr], time: Expr) -> Expr:
    """Return the longest step, in tu, that passes over no bend of a term in `time`.

    Each function's argument is followed along its tangent to the place where the function bends. A step may reach
    that place, but not pass it.
    """
    limits: list[Expr | float] = [_HUGE]
    for value, width in bends_in(exprs):
        [speed] = derivatives([value], time)
        if speed is ZERO:
            continue
        if width == 0:
            limits.append(apply("if_above", 0, value * speed, abs(value / speed) - _SHORTEST_TU / 2, _HUGE))
        else:
            distance = expression(_LONGEST_TURN) if width is None else abs(value) + width
            limits.append(apply("if_above", abs(speed), 0, distance / abs(speed), _HUGE))
    return _min(*limits)


def longest_near_events(system: System) -> Expr:
    """Return the longest step that passes over no brief time in which an event's condition changes and changes back.

    If a trigger runs towards 0 along a parabola and crosses it, it is beyond 0 after twice the time that its tangent
    takes to get there.
    """
    limits: list[Expr | float] = [_HUGE]
    for trigger, _ in system.events:
        shares = (derivatives([trigger], state)[0] for state in system.states)
        if (speed := SPEED * sum(map(Expr.__mul__, shares, system.slopes), ZERO)) is ZERO:
            continue
        limits.append(
            apply("if_above", 0, trigger * speed, _larger(2 * abs(trigger / speed), _OVERSHOOT_TU), _HUGE)
        )
    return _min(*limits)


def begun_ranges(system: System) -> dict[Expr, Expr]:
    """Return the assignments that let each state's range begin at its start."""
    starts = [*system.begun().values()]
    return dict(zip([*system.beside("lowest"), *system.beside("highest")], starts * 2, strict=True))


def scaled_error(system: System, starts: list[Expr], ends: list[Expr], errors: list[Expr]) -> Expr:
    """Return the largest error of any state, as a share of what the tolerance allows it.

    A state's size is its distance from 0, but at most the range that it has covered. A step that ends in a NaN
    has a huge error. One that begins in a NaN has none, so that a trial that has diverged costs no further work.
    """
    largest = ZERO
    ranges = zip(system.beside("lowest"), system.beside("highest"), strict=True)
    for start, end, error, (lowest, highest) in zip(starts, ends, errors, ranges, strict=True):
        distance, covered = _larger(abs(start), abs(end)), highest - lowest + abs(end - start)
        size = -_larger(-(distance + _NEAR_ZERO * covered), -(covered + _ROUNDING * distance)) + _ROUNDING
        share = abs(error) / (TOLERANCE * size)
        share = apply("if_above", _HUGE, share + 1e-300 * abs(end), share, _HUGE)
        largest = _larger(largest, apply("if_above", _HUGE, abs(start), share, 0))
    return largest


def settled(
    system: System,
    starts: list[Expr],
    ends: list[Expr],
    accepted: Expr,
    largest_u: Expr | float = LARGEST_STATE,
) -> dict[Expr, Expr]:
    """Return the assignments that keep an accepted step. A state that has grown without bound becomes infinite."""
    assigned, unbounded = {}, UNBOUNDED
    ranges = zip(system.beside("lowest"), system.beside("highest"), strict=True)
    for state, start, end, (lowest, highest) in zip(system.states, starts, ends, ranges, strict=True):
        value = apply("if_above", accepted, 0, end, start)
        bound = largest_u if state is system.named.get("u") else LARGEST_STATE
        assigned[state] = apply("if_above", abs(value), bound, math.inf, value)
        assigned[lowest], assigned[highest] = -_larger(-lowest, -value), _larger(highest, value)
        unbounded = apply("if_above", abs(value), bound, 1, unbounded)
    return assigned | {UNBOUNDED: unbounded}


def noted_if_unbounded(states: list[Expr]) -> dict[Expr, Expr]:
    """Return the assignment that notes a state that has grown without bound. It is all that an exact step needs."""
    unbounded = UNBOUNDED
    for state in states:
        unbounded = apply("if_above", abs(state), LARGEST_STATE, 1, unbounded)
    return {UNBOUNDED: unbounded}


@dataclass(frozen=True)
class StepControl:
    """The step-size controller. `left`, `step` and `accepted` are the fields that it works on. Times are in tu."""

    left: Expr
    step: Expr
    accepted: Expr
    most_tries: Expr
    locates: bool = False  # It also shortens steps so that they end at events.

    _tries = own("tries")
    _wanted = own("wanted step")  # This is 0 before the first step.
    _cut = own("cut step")  # This is 0, unless the last try went past an event.

    @property
    def _shortest(self) -> Expr:
        usual = _SHORTEST_RUN_UP_TU if self.locates else _SHORTEST_TU
        return apply("if_above", self._tries, self.most_tries, TICK_TU / _LAST_STEPS, usual)

    def begun(self) -> Assign:
        return {self._tries: ZERO}

    def chosen(self, longest: Expr) -> Assign:
        wanted = apply("if_above", self._wanted, 0, self._wanted, self.left)
        if self.locates:
            wanted = apply("if_above", self._cut, 0, self._cut, wanted)
        return {
            self.step: _min(self.left, _larger(_min(wanted, _larger(longest, _SHORTEST_TU)), self._shortest))
        }

    def decided(self, error: Expr, crossing: Expr) -> Assign:
        """Accept or reject the step, and size the next. A lane that has crossed its span is left as it is.

        `crossing` is the share of the step at which its first event is due.
        """
        accurate, overshot, cut = apply("if_above", error, 1, 0, 1), ZERO, {}
        if self.locates:
            overshot = apply("if_above", (1 - crossing) * self.step, _OVERSHOOT_TU, accurate, 0)
            cut = {self._cut: overshot * (_larger(crossing, _LEAST_CUT) * self.step + _OVERSHOOT_TU / 2)}
        accepted = apply("if_above", self.step, self._shortest, accurate - overshot, 1)
        factor = _larger(_min(_SAFETY / apply("sqrt", apply("sqrt", error)), _MOST_GROWTH), _MOST_SHRINKING)
        # A step that was cut short by the end of the span says nothing against a longer one.
        wanted = apply("if_above", 1, factor, self.step * factor, _larger(self._wanted, self.step * factor))
        missed = apply("if_above", error, 1, 1, INACCURATE)
        gave_up = apply("if_above", self._tries, self.most_tries, missed, INACCURATE)
        return cut | {
            self.accepted: accepted,
            self.left: self.left - accepted * self.step,
            self._wanted: apply("if_above", self.step, 0, wanted, self._wanted),
            self._tries: self._tries + apply("if_above", self.step, 0, ONE, 0),
            INACCURATE: gave_up,
        }


def most_tries(real_time: bool) -> Expr:
    return (
        expression(REAL_TIME_STEPS)
        if real_time
        else _larger(SIMULATED_STEPS_PER_TU * TICK_TU, REAL_TIME_STEPS)
    )
