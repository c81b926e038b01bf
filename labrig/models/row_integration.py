"""This module integrates each row of a table by itself, with constant inputs: circuits, software neurons and laws."""

from dataclasses import replace

from ..compiled.expressions import JUMPS, ONE, STEADY, ZERO, Expr, apply, fold, node, walk
from ..compiled.statements import Again, Pass, Statement, While, anywhere_above, flag, local, own
from .derivatives import jacobian
from .error_control import (
    StepControl,
    begun_ranges,
    longest_near_events,
    longest_step,
    most_tries,
    noted_if_unbounded,
    scaled_error,
    settled,
)
from .events import armed_at_start, crossing_share, firing, noted_triggers, timed_terms
from .fixed_steps import in_even_steps, tick_in_even_steps
from .rk4 import CHECKED_STAGES, TICK_TU, SlopeSums, take_stage
from .systems import SPEED, System

_NO_ERROR = ONE * 1e-30  # The step-size controller divides by the error.


def started(system: System) -> dict[Expr, Expr]:
    """Return the assignments that set a row to its start."""
    return system.begun() | (begun_ranges(system) if system.is_typed else {}) | armed_at_start(system)


def _with_constant_parts(system: System) -> tuple[System, dict[Expr, Expr]]:
    """Move costly parts that follow from the inputs alone into fields. They are then worked out once a tick."""
    moving = {*system.states, system.time}
    constant: dict[Expr, Expr] = {}

    def rebuilt(expr: Expr, args: list[Expr]) -> Expr:
        if expr in moving or moving.intersection(expr.args):
            moving.add(expr)
        elif args and expr.rank != STEADY and expr.op not in ("add", "mul"):
            return constant.setdefault(expr, own(f"part{len(constant)}"))
        return node(expr.op, *args) if args else expr

    slopes = fold(system.slopes, rebuilt)
    used = {*walk(slopes)}
    return replace(system, slopes=slopes), {place: expr for expr, place in constant.items() if place in used}


def _exact_step(system: System, span: Expr) -> dict[Expr, Expr] | None:
    """Solve a step exactly, if each state only decays or grows at a steady rate towards what the inputs set."""
    parts = {*walk(system.slopes)}
    if system.time in parts or _any_moves(system, [each for each in parts if each.op in JUMPS]):
        return None
    assigned = {}
    for index, row in enumerate(jacobian(system.slopes, system.states)):
        growth = row.pop(index)
        if growth.rank != STEADY or any(each is not ZERO for each in row):
            return None
        state = system.states[index]
        if system.slopes[index] is not ZERO:
            assigned[state] = state + span * apply("exprel", span * growth) * system.slopes[index]
    return assigned


def _any_moves(system: System, exprs: list[Expr]) -> bool:
    """Return whether any of these can change within a tick."""
    return not {*system.states, system.time}.isdisjoint(walk(exprs))


def _checked_step(system: System, began: Expr, step_tu: Expr) -> tuple[list[Statement], list[Expr], Expr]:
    """Return the stages of one step of RK4, the states at its end, and its error as a share of the tolerance."""
    step, count = step_tu * SPEED, len(system.states)
    stages: list[Statement] = []
    values, sums = system.states, [SlopeSums()] * count
    for number, stage in enumerate(CHECKED_STAGES):
        place = own if number == 2 else local  # The first half of a try ends with the third stage.
        slopes = system.slopes_at(values, began + stage.time * step_tu)
        values, assigned = [place(f"staged{index}") for index in range(count)], {}
        for index in range(count):
            assigned[values[index]], summed = take_stage(
                stage, step, system.states[index], slopes[index], sums[index]
            )
            sums[index] = SlopeSums(*(place(f"{name}{index}") for name in SlopeSums._fields))
            assigned |= dict(zip(sums[index], summed, strict=True))
        stages.append(assigned)
    return stages, values, scaled_error(system, system.states, values, [step * each.error for each in sums])


def _longest_step(system: System, began: Expr) -> Expr:
    limits = apply("min", longest_step(timed_terms(system), system.time), longest_near_events(system))
    return system.at(system.states, began, limits)[0]


def _ends(system: System, exact: dict[Expr, Expr]) -> dict[Expr, Expr]:
    return {local(f"end{index}"): exact.get(state, state) for index, state in enumerate(system.states)}


def _unless_eventful(system: System, exact: dict[Expr, Expr], left: Expr) -> list[Statement]:
    """Take the whole tick in one exact step. A lane in which an event may fall keeps all of the tick in `left`."""
    ends = _ends(system, exact)
    share = crossing_share(system, [*ends], system.time + TICK_TU)
    is_near = apply("if_above", TICK_TU, _longest_step(system, system.time), 1, 0)
    return [
        *firing(system, system.time),
        noted_triggers(system, system.time) | ends,
        {left: TICK_TU * apply("if_above", 1, share, 1, is_near)},
        settled(system, system.states, [*ends], apply("if_above", left, 0, 0, 1)),
    ]


def _controlled_step(
    system: System, control: StepControl, span_tu: Expr
) -> tuple[list[Statement], list[Statement]]:
    """Return the two halves of one try. As with even steps, the processor overlaps the halves of different rows."""
    began = system.time + (span_tu - control.left)
    events = firing(system, began, apply("if_above", control.left, 0, 1, 0))
    opening = [*events, noted_triggers(system, began), control.chosen(_longest_step(system, began))]
    if (exact := _exact_step(system, control.step * SPEED)) is None:
        stages, values, error = _checked_step(system, began, control.step)
    else:  # Only its events are left to be found.
        ends = _ends(system, exact)
        stages, values, error = [{}, {}, {}, ends], [*ends], _NO_ERROR
    decided = control.decided(error, crossing_share(system, values, began + control.step))
    return [*opening, *stages[:3]], [
        *stages[3:],
        decided,
        settled(system, system.states, values, control.accepted),
    ]


def _control(system: System, real_time: bool) -> StepControl:
    return StepControl(own("left"), own("step"), own("accepted"), most_tries(real_time), bool(system.events))


def across(system: System, ticks: Expr) -> list[Statement]:
    """Return the steps that take one row of a simulated bench across any number of ticks."""
    if not system.is_typed:
        return in_even_steps(system, ticks)
    control = replace(_control(system, False), most_tries=most_tries(False) * apply("larger", ticks, 1))
    first, second = _controlled_step(system, control, ticks * TICK_TU)
    return [
        control.begun(),
        {control.left: ticks * TICK_TU},
        While(anywhere_above(control.left, 0), [*first, *second]),
    ]


def one_tick(system: System, real_time: bool) -> list[Pass]:
    """Return the passes that take all rows across one tick. In `real_time`, the work of a tick is tightly bounded."""
    exact = _exact_step(system, TICK_TU * SPEED)
    if exact is not None and not _any_moves(system, [trigger for trigger, _ in system.events]):
        statements = [*firing(system, system.time), exact]
        if system.is_typed and "u" in system.named:
            statements.append(settled(system, system.states, system.states, ONE))
        elif system.is_typed:  # Links are many, and their time goes into each field that they touch.
            statements.append(noted_if_unbounded(system.states))
        return [statements]
    if not system.is_typed:
        return tick_in_even_steps(system)
    control = _control(system, real_time)
    opening = [{control.left: TICK_TU}] if exact is None else _unless_eventful(system, exact, control.left)
    system, constant = _with_constant_parts(system)
    busy = flag("busy")
    first, second = _controlled_step(system, control, TICK_TU)
    still_busy = {busy: anywhere_above(control.left, 0)}
    return [
        [constant, control.begun(), *opening, still_busy],
        Again(busy, [first, [*second, still_busy]]),
    ]
