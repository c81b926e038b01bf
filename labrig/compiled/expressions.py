"""Arithmetic as data: the form in which equations are checked, differentiated and compiled.

Equal expressions are one object, so whatever two of them share is worked out once. Nothing here recurses.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

# An expression's rank says how often its value changes. A STEADY one changes only with the settings. A HELD one is
# constant within a tick, as under a zero-order hold. A MOVING one changes within a tick too.
STEADY, HELD, MOVING = range(3)

IN_NUMPY: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "mul": np.multiply,
    "div": np.divide,
    "power": np.power,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "step": lambda x: np.heaviside(x, 1.0),
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
    "exprel": lambda x: np.where(x == 0, 1.0, np.expm1(x) / x),
    "atan": np.arctan,
    "floor": np.floor,
    "ceil": np.ceil,
    # The condition is 1 or 0. A NaN comes through from it and from the chosen value, but not from the other.
    "choose": lambda condition, a, b: np.where(condition == 1, a, np.where(condition == 0, b, np.nan)),
    "larger": np.maximum,  # When compiled, it is cheaper than max, but may lose a NaN.
    "if_above": lambda a, b, chosen, otherwise: np.where(a > b, chosen, otherwise),
    "spline": lambda table, curve, x: table.in_numpy(curve, x),
}
JUMPS = ("step", "floor")  # Whatever jumps in a user's formula has one of these operations inside it.


class Expr:
    """An expression is an `op` on `args`, or a leaf with `data`, whose op is "number", "table", "symbol" or "place"."""

    __slots__ = ("args", "data", "op", "rank")

    def __init__(self, op: str, args: tuple["Expr", ...], data: Any, rank: int) -> None:
        self.op, self.args, self.data, self.rank = op, args, data, rank

    def __add__(self, other: "Operand") -> "Expr":
        return apply("add", self, other)

    def __sub__(self, other: "Operand") -> "Expr":
        return self + -1 * expression(other)

    def __rsub__(self, other: float) -> "Expr":
        return expression(other) - self

    def __mul__(self, other: "Operand") -> "Expr":
        return apply("mul", self, other)

    def __truediv__(self, other: "Operand") -> "Expr":
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> "Expr":
        return apply("div", other, self)

    def __pow__(self, other: "Operand") -> "Expr":
        return apply("power", self, other)

    def __neg__(self) -> "Expr":
        return -1 * self

    def __abs__(self) -> "Expr":
        return apply("abs", self)

    def __radd__(self, other: float) -> "Expr":
        return apply("add", other, self)

    def __rmul__(self, other: float) -> "Expr":
        return apply("mul", other, self)


Operand = Expr | float
_made: dict[tuple[Any, ...], Expr] = {}


def leaf(op: str, data: Any, rank: int) -> Expr:
    return _made.setdefault((op, data, rank), Expr(op, (), data, rank))


def node(op: str, *args: Expr) -> Expr:
    """Return an operation exactly as it is given, with nothing simplified."""
    rank = max(each.rank for each in args) if op in IN_NUMPY else MOVING
    return _made.setdefault((op, *args), Expr(op, args, None, rank))


def symbol(name: str, rank: int = STEADY) -> Expr:
    return leaf("symbol", name, rank)


def expression(value: Operand) -> Expr:
    return value if isinstance(value, Expr) else leaf("number", float(value) + 0.0, STEADY)


ZERO, ONE, MINUS_ONE = expression(0), expression(1), expression(-1)


def factors(expr: Expr) -> tuple[Expr, Expr]:
    """Return the expression's steady factor, and the rest of it."""
    if expr.rank == STEADY:
        return expr, ONE
    if expr.op == "mul" and expr.args[0].rank == STEADY:
        return expr.args[0], expr.args[1]
    return ONE, expr


def _product(a: Expr, b: Expr) -> Expr:
    """Return a * b with the steady factors in front, where they are multiplied once and not on every tick."""
    if ZERO in (a, b):
        return ZERO
    if ONE in (a, b):
        return b if a is ONE else a
    if a.rank == b.rank == STEADY:
        return node("mul", a, b)
    (a_steady, a_rest), (b_steady, b_rest) = factors(a), factors(b)
    rest = b_rest if a_rest is ONE else a_rest if b_rest is ONE else node("mul", a_rest, b_rest)
    steady = a_steady * b_steady
    return rest if steady is ONE else node("mul", steady, rest)


def apply(op: str, *operands: Operand) -> Expr:
    """Return one of the operations in IN_NUMPY, simplified where its operands allow."""
    args = [expression(each) for each in operands]
    first, last = args[0], args[-1]
    if all(each.op == "number" for each in args):
        with np.errstate(all="ignore"):
            return expression(IN_NUMPY[op](*(np.float64(each.data) for each in args)))
    if op == "choose" and (first in (ZERO, ONE) or args[1] is last):
        return args[1] if first is ONE else last
    if op == "add" and ZERO in args:
        return last if first is ZERO else first
    if op == "mul":
        return _product(first, last)
    if op == "div" and (first is ZERO or last.rank == STEADY < first.rank):
        return first * (1 / last)
    if op == "power" and last in (ZERO, ONE):
        return first if last is ONE else ONE
    if op == "abs" and first.rank != STEADY and factors(first)[0] is not ONE:
        return abs(factors(first)[0]) * abs(factors(first)[1])
    return node(op, *args)


def total(terms: Iterable[Expr]) -> Expr:
    """Return a sum in the order that is quickest to compute.

    What changes least comes first, and powers of one base are nested as in Horner's method.
    """
    polynomials: dict[Expr, dict[int, Expr]] = {}
    for term in terms:
        factor, rest = factors(term)
        raised = rest.op == "power" and rest.args[1].op == "number" and rest.args[1].data in range(2, 10)
        base, degree = (rest.args[0], int(rest.args[1].data)) if raised else (rest, 1)
        powers = polynomials.setdefault(base, {})
        powers[degree] = powers.get(degree, ZERO) + factor
    result = ZERO
    for base, powers in sorted(polynomials.items(), key=lambda item: (item[0].rank, max(item[1]))):
        degrees = sorted(powers, reverse=True)
        nested = powers[degrees[0]]
        for higher, lower in itertools.pairwise(degrees):
            nested = powers[lower] + nested * base ** (higher - lower)
        result = result + nested * base ** degrees[-1]
    return result


def walk(roots: Iterable[Expr], is_leaf: Callable[[Expr], bool] = lambda expr: False) -> list[Expr]:
    """Return each part of the expressions once, after all the parts that it is made of."""
    order: dict[Expr, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        expr, ready = stack.pop()
        if ready or is_leaf(expr):
            order.setdefault(expr)
        elif expr not in order:
            stack += [(expr, True), *((arg, False) for arg in reversed(expr.args))]
    return list(order)


def fold(roots: Iterable[Expr], combine: Callable[[Expr, list[T]], T]) -> list[T]:
    """Return, for each root, what `combine` makes of it and of its arguments' own results."""
    roots = list(roots)
    results: dict[Expr, T] = {}
    for expr in walk(roots):
        results[expr] = combine(expr, [results[arg] for arg in expr.args])
    return [results[root] for root in roots]


def substitute(roots: Iterable[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    """Return the expressions with each leaf in `replacements` replaced by its new value."""
    return fold(roots, lambda expr, args: apply(expr.op, *args) if args else replacements.get(expr, expr))


def evaluate(roots: Iterable[Expr], values: Mapping[str, Any]) -> list[Any]:
    """Evaluate the expressions in NumPy. `values` has a number or an array under each symbol's name."""

    def value(expr: Expr, args: list[Any]) -> Any:
        if args:
            return IN_NUMPY[expr.op](*args)
        if expr.op == "table":
            return expr.data
        return np.asarray(expr.data if expr.op == "number" else values[expr.data], np.float64)

    with np.errstate(all="ignore"):
        return fold(roots, value)


def names_in(*roots: Expr) -> set[str]:
    return {expr.data for expr in walk(roots) if expr.op == "symbol"}


def steady_parts(roots: Iterable[Expr]) -> list[Expr]:
    """Return the largest parts that the settings alone decide. Plain numbers and tables are left out."""
    parts = walk(roots, lambda expr: expr.rank == STEADY)
    return [expr for expr in parts if expr.rank == STEADY and expr.op not in ("number", "table")]
