"""This module takes a built-in system across one tick, in as many equal RK4 steps as its known rate calls for.

A step is a long chain of multiplications that wait on each other. It comes in two halves, so that all rows begin
their steps before any ends: the processor overlaps such short chains, and not whole ones.
"""

from ..compiled.expressions import ONE, STEADY, Expr, apply, factors, node
from ..compiled.statements import (
    Again,
    FreeRegisters,
    Pass,
    Statement,
    When,
    While,
    anywhere_above,
    flag,
    local,
    own,
)
from .rk4 import STAGES, TICK_TU, SlopeSums, take_stage
from .systems import SPEED, System

_LEFT = own("left")  # So many ticks remain to be crossed.
_REACH = 1.25  # The longest step spans so many time constants. RK4 is stable up to 2.78.
_RUNAWAY_RATE = 2e5  # No step is shortened for a rate past this, so a runaway overflows and stops the run.
# A row counts as stiff slightly early, so that rounding cannot hide the need for a second step.
_CLEAR_OF_ROUNDING = 0.999


def steps_needed(rate: Expr, span: Expr) -> Expr:
    """Return how many steps of one time constant cross `span`. A steady factor may be in either argument."""
    needed = node("mul", rate, span)  # The rounding of this very product decides where a count is just whole.
    return apply("if_above", needed, 1, apply("if_above", _RUNAWAY_RATE, rate, apply("ceil", needed), 1), 1)


def _exceeds(value: Expr, limit: Expr) -> Expr:
    """Return the test value > limit, with all that is steady moved into the limit."""
    factor, rest = factors(value)
    if factor is not ONE and rest is not ONE:
        return _exceeds(rest, limit / factor)
    if value.op == "larger" and value.args[1].rank == STEADY < value.rank:
        return _exceeds(value.args[0], apply("if_above", value.args[1], limit, -1, limit))
    return anywhere_above(value, limit)


def _halves(system: System, share: Expr, began: Expr) -> tuple[list[Statement], list[Statement]]:
    """Return the two halves of a step that takes `share` of a tick, from the time `began`."""
    states = system.states
    scales = [TICK_TU * SPEED * factors(slope)[0] * share for slope in system.slopes]
    passing = [[local(f"{name}{index}") for index in range(len(states))] for name in ("staged", "sum")]
    # What passes from one half to the other lies in the row. The last stage writes the states themselves.
    places = passing, [system.beside("middle"), system.beside("total")], passing, [states, passing[1]]
    steps: list[Statement] = []
    values, sums = states, [SlopeSums()] * len(states)
    for stage, (next_values, totals) in zip(STAGES, places, strict=True):
        slopes = [factors(each)[1] for each in system.slopes_at(values, began + stage.time * TICK_TU * share)]
        assigned = {}
        for index, each in enumerate(zip(scales, states, slopes, sums, strict=True)):
            assigned[next_values[index]], summed = take_stage(stage, *each)
            assigned[totals[index]] = summed.total
        steps.append(assigned)
        values, sums = next_values, [SlopeSums(total) for total in totals]
    return [*steps[:2], FreeRegisters()], steps[2:]


def _pace(system: System) -> Expr:
    """Return the steps that a tick needs for each unit of the rate, where the rate lacks its steady factor."""
    return TICK_TU * SPEED * factors(system.rate)[0] / _REACH


def _next_step(system: System, ticks: Expr) -> tuple[list[Statement], list[Statement]]:
    """Return the halves of the next of as many even steps as the rate calls for, with `_LEFT` of `ticks` to go.

    A lane that needs only one step gets the same bits as from the two halves alone.
    """
    share = own("share")
    first, second = _halves(system, share, system.time + TICK_TU * (ticks - _LEFT))
    needed = steps_needed(factors(system.rate)[1], node("mul", _LEFT, _pace(system)))
    return [{share: _LEFT / needed}, *first], [*second, {_LEFT: _LEFT - share}]


def in_even_steps(system: System, ticks: Expr) -> list[Statement]:
    """Return the steps that take one row across any number of ticks."""
    first, second = _next_step(system, ticks)
    return [{_LEFT: ticks}, While(anywhere_above(_LEFT, 0), [*first, *second])]


def tick_in_even_steps(system: System) -> list[Pass]:
    """Return the passes that take all rows across one tick. Rows that need several steps take them aside."""
    first, second = _halves(system, ONE, system.time)
    stiff, mild = flag("stiff"), _CLEAR_OF_ROUNDING / _pace(system)
    short_first, short_second = _next_step(system, ONE)
    return [
        [{stiff: _exceeds(factors(system.rate)[1], mild)}, When(stiff, [{_LEFT: ONE}], first)],
        [When(stiff, [], second)],
        Again(stiff, [short_first, [*short_second, {stiff: anywhere_above(_LEFT, 0)}]]),
    ]
