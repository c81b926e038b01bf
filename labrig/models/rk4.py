"""RK4 over one tick, with a system's inputs held.

A step is a long chain of multiplications that wait on each other. It comes in two halves, so that all rows begin
their steps before any ends: the processor overlaps such short chains, and not whole ones.
"""

from dataclasses import replace

from ..compiled.expressions import ONE, STEADY, Expr, apply, factors, fold, node, symbol, walk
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
from .systems import SPEED, System

TICK_TU = symbol("tick in tu")
_LEFT = own("left")  # of the ticks being crossed
_REACH = 1.25  # the longest RK4 step, in time constants; it is stable up to 2.78
_RUNAWAY_RATE = 2e5  # no step is shortened past this, so a runaway overflows and stops the run


def steps_needed(rate: Expr, span: Expr, most_rate: float = _RUNAWAY_RATE) -> Expr:
    """To cross `span`, at one time constant a step. The rate may leave out a steady factor that the span has."""
    needed = node("mul", rate, span)  # in this order, whose rounding decides where a count is just whole
    return apply("if_above", needed, 1, apply("if_above", most_rate, rate, apply("ceil", needed), 1), 1)


def _exceeds(value: Expr, limit: Expr) -> Expr:
    """The test value > limit, with all that is steady moved into the limit."""
    factor, rest = factors(value)
    if factor is not ONE and rest is not ONE:
        return _exceeds(rest, limit / factor)
    if value.op == "larger" and value.args[1].rank == STEADY < value.rank:
        return _exceeds(value.args[0], apply("if_above", value.args[1], limit, -1, limit))
    if value.op == "sqrt":
        return _exceeds(value.args[0], limit * abs(limit))
    return anywhere_above(value, limit)


def _halves(system: System, share: Expr, began: Expr) -> tuple[list[Statement], list[Statement]]:
    """Of a step that takes `share` of the tick, from the time `began`."""
    states, middles, totals = system.states, system.beside("middle"), system.beside("total")
    scales = [TICK_TU * SPEED * factors(slope)[0] for slope in system.slopes]
    firsts, staged = (
        [local(f"{name}{index}") for index in range(len(states))] for name in ("first", "staged")
    )
    halfway, ended = began + 0.5 * TICK_TU * share, began + TICK_TU * share

    def slopes(at: list[Expr], time: Expr) -> list[Expr]:
        return [factors(slope)[1] for slope in system.slopes_at(at, time)]

    def moved(part: float, by: list[Expr]) -> list[Expr]:
        return [
            state + node("mul", part * scale * share, slope)  # so that only one product waits for the slope
            for state, scale, slope in zip(states, scales, by, strict=True)
        ]

    def assign(places: list[Expr], values: list[Expr]) -> dict[Expr, Expr]:
        return dict(zip(places, values, strict=True))

    def summed(sums: list[Expr], weight: float, more: list[Expr]) -> list[Expr]:
        return [total + weight * slope for total, slope in zip(sums, more, strict=True)]

    first, second, third, last = (
        slopes(states, began),
        slopes(staged, halfway),
        slopes(middles, halfway),
        slopes(staged, ended),
    )
    return [
        assign(firsts, first) | assign(staged, moved(1 / 2, first)),
        assign(totals, summed(firsts, 2, second)) | assign(middles, moved(1 / 2, second)),
        FreeRegisters(),
    ], [
        assign(firsts, summed(totals, 2, third)) | assign(staged, moved(1, third)),
        assign(states, moved(1 / 6, summed(firsts, 1, last))),
    ]


def _pace(system: System) -> Expr:
    """The steps that a tick needs, for each unit of the rate less its steady factor."""
    return TICK_TU * SPEED * factors(system.rate)[0] / _REACH


def _next_step(system: System, ticks: Expr) -> tuple[list[Statement], list[Statement]]:
    """The halves of the next of as many even steps as the rate calls for, with `_LEFT` of these ticks to go.

    A lane that needs only one gets the same bits as from the two halves alone.
    """
    share = own("share")
    first, second = _halves(system, share, system.time + TICK_TU * (ticks - _LEFT))
    needed = steps_needed(factors(system.rate)[1], node("mul", _LEFT, _pace(system)))
    return [{share: _LEFT / needed}, *first], [*second, {_LEFT: _LEFT - share}]


def in_steps(system: System, ticks: Expr) -> list[Statement]:
    first, second = _next_step(system, ticks)
    return [{_LEFT: ticks}, While(anywhere_above(_LEFT, 0), [*first, *second])]


def _with_held_parts(system: System) -> tuple[System, dict[Expr, Expr]]:
    """Costly parts that follow from the inputs alone go into fields, to be worked out once and not in each stage."""
    moving = {*system.states, system.time}
    held: dict[Expr, Expr] = {}

    def rebuilt(expr: Expr, args: list[Expr]) -> Expr:
        if expr in moving or moving.intersection(expr.args):
            moving.add(expr)
        elif args and expr.rank != STEADY and expr.op not in ("add", "mul"):
            return held.setdefault(expr, own(f"held{len(held)}"))
        return node(expr.op, *args) if args else expr

    rate, *slopes = roots = fold([system.rate, *system.slopes], rebuilt)
    used = {*walk(roots)}
    return replace(system, rate=rate, slopes=slopes), {
        place: expr for expr, place in held.items() if place in used
    }


def one_tick(system: System) -> list[Pass]:
    """Passes over the rows."""
    if not {*walk(system.slopes)} & {*system.states, system.time}:
        return [
            [{x: x + TICK_TU * SPEED * slope for x, slope in zip(system.states, system.slopes, strict=True)}]
        ]
    system, held = _with_held_parts(system)
    first, second = _halves(system, ONE, system.time)
    stiff, mild = flag("stiff"), 0.999 / _pace(system)  # clear of rounding
    short_first, short_second = _next_step(system, ONE)
    return [
        [held, {stiff: _exceeds(factors(system.rate)[1], mild)}, When(stiff, [{_LEFT: ONE}], first)],
        [When(stiff, [], second)],
        Again(stiff, [short_first, [*short_second, {stiff: anywhere_above(_LEFT, 0)}]]),
    ]
