"""Interval arithmetic: bounds that an expression cannot leave, given bounds on the names in it.

An interval is a pair of arrays, its low and its high end. An operation that has no rule here gives
the whole line, so the result is always a true bound, though it may be a loose one.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..compiled.expressions import IN_NUMPY, STEADY, Expr, fold

Interval = tuple[Any, Any]
WHOLE_LINE: Interval = (-np.inf, np.inf)
# These operations never fall as any of their arguments rises.
# These operations never fall as any of their arguments rises.
_RISING = (
    *("add", "min", "max", "larger", "step", "floor", "ceil"),
    *("tanh", "atan", "sigmoid", "exp", "exprel", "log", "sqrt"),
)


def size(interval: Interval) -> Any:
    """Return the largest absolute value in the interval."""
    return np.maximum(-interval[0], interval[1])


def _hull(values: list[Any]) -> Interval:
    return np.min(np.broadcast_arrays(*values), axis=0), np.max(np.broadcast_arrays(*values), axis=0)


def _spans_zero(x: Interval) -> Any:
    return (x[0] <= 0) & (x[1] >= 0)


def _product(a: Interval, b: Interval) -> Interval:
    return _hull([np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b])  # 0 × infinity is 0 here


def _quotient(a: Interval, b: Interval) -> Interval:
    pole = _spans_zero(b)
    return _product(a, (np.where(pole, -np.inf, 1 / b[1]), np.where(pole, np.inf, 1 / b[0])))


def _absolute(x: Interval) -> Interval:
    return np.where(_spans_zero(x), 0.0, np.minimum(abs(x[0]), abs(x[1]))), size(x)


def _power(base: Interval, exponent: Interval) -> Interval:
    """A power is monotonic on each side of 0, so its extremes lie at the ends, or on either side of 0."""
    near_zero = [np.where(_spans_zero(base), np.copysign(0.0, end), end) for end in base]
    return _hull([np.power(x, y) for x in (*base, *near_zero) for y in exponent])


def _choice(condition: Interval, a: Interval, b: Interval) -> Interval:
    either = _hull([*a, *b])
    low, high = (
        np.where(condition[0] > 0, a[end], np.where(condition[1] < 1, b[end], either[end])) for end in (0, 1)
    )
    return low, high


_RULES: dict[str, Callable[..., Interval]] = {
    **{
        op: lambda *args, op=op: tuple(IN_NUMPY[op](*ends) for ends in zip(*args, strict=True))
        for op in _RISING
    },
    **dict.fromkeys(("sin", "cos"), lambda _: (-1.0, 1.0)),
    "mul": _product,
    "div": _quotient,
    "abs": _absolute,
    "power": _power,
    "choose": _choice,
}


def enclose(roots: Iterable[Expr], names: Mapping[str, Interval]) -> list[Interval]:
    """Return an interval for each expression. The names that the settings decide must be given as points."""

    def combine(expr: Expr, args: list[Interval]) -> Interval:
        if expr.op == "symbol":
            low, high = names.get(expr.data, WHOLE_LINE)
        elif expr.op == "number":
            low = high = expr.data
        elif expr.rank == STEADY and args:
            low = high = IN_NUMPY[expr.op](*(each[0] for each in args))
        else:
            low, high = _RULES[expr.op](*args) if expr.op in _RULES else WHOLE_LINE
        return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)

    with np.errstate(all="ignore"):
        return fold(roots, combine)
