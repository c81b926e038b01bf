"""This module finds where an expression bends or jumps. Only there can a brief pulse or a narrow window hide."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.expressions import Expr, walk

Floats = NDArray[np.float64]
_POINTS = 65  # Each round of the search looks at so many points, and narrows the range 32 times.
# Together, the rounds narrow the range by a factor of 32⁷, or 3e10.
_ROUNDS = 7


class Bend(NamedTuple):
    """A place where an operation bends: where `value` passes 0, over a range of about `width`.

    A sine bends everywhere, so its width is None.
    """

    value: Expr
    width: float | None


def _bends_of(expr: Expr) -> Iterator[Bend]:
    if expr.op in ("sin", "cos"):
        yield Bend(expr.args[0], None)
    elif expr.op in ("exp", "tanh", "sigmoid", "exprel", "atan"):
        yield Bend(expr.args[0], 1.0)
    elif expr.op in ("min", "max"):
        yield Bend(expr.args[0] - expr.args[1], 0.0)
    elif expr.op == "floor":  # It jumps at the whole numbers on either side.
        yield from (Bend(expr.args[0] - expr - side, 0.0) for side in (0, 1))
    elif expr.op == "div":
        yield Bend(expr.args[1], 0.0)
    elif expr.op in ("step", "abs") or (
        expr.op == "power" and expr.args[1].op == "number" and expr.args[1].data < 0
    ):
        yield Bend(expr.args[0], 0.0)


def bends_in(exprs: Iterable[Expr]) -> list[Bend]:
    return [*dict.fromkeys(bend for expr in walk(exprs) for bend in _bends_of(expr))]


def nearest_to_zero(value: Callable[[Floats], Any], low: Floats, high: Floats) -> Floats:
    """Return a place between `low` and `high` where `value` passes 0, or else comes nearest to it.

    There is one search for each element of `low`. `value` is given points × searches.
    """
    shares, searches = np.linspace(0, 1, _POINTS)[:, None], np.arange(len(low))
    for _ in range(_ROUNDS):
        places = low + shares * (high - low)
        found = np.nan_to_num(value(places) + np.zeros_like(places), nan=np.inf)
        crossing = np.diff(np.sign(found), axis=0) != 0
        best = np.where(crossing.any(axis=0), crossing.argmax(axis=0), abs(found).argmin(axis=0))
        low, high = (places[np.clip(best + side, 0, _POINTS - 1), searches] for side in (-1, 1))
    return (low + high) / 2
