"""The functions and comparisons that a formula may use, written in the few operations that are compiled.

Every jump is made by `step` or `floor`, so that the integrator and the guard need to look for only those two.
"""

import functools
import inspect
import math
from collections.abc import Callable

from ..compiled.expressions import ONE, ZERO, Expr, apply, expression, node

# A trigger holds where it is above 0. Adding this makes it hold at 0 too, and changes no other number.
_TINY = 1e-300


def _operation(op: str) -> Callable[[Expr], Expr]:
    return lambda x: apply(op, x)


_step, _floor, _exp, _exprel, _atan = map(_operation, ("step", "floor", "exp", "exprel", "atan"))


def _is_zero(x: Expr) -> Expr:
    return _step(-abs(x))


def _sign(x: Expr) -> Expr:
    return _step(x) - _step(-x)


def _cosh(x: Expr) -> Expr:
    return 0.5 * (_exp(x) + _exp(-x))


def _asin(x: Expr) -> Expr:
    return 2 * _atan(x / (1 + apply("sqrt", (1 - x) * (1 + x))))


def _atan2(y: Expr, x: Expr) -> Expr:
    """Return the angle of the point (x, y), from the smaller of y/x and x/y. It is 0 at the origin."""
    flat = _atan(y / (x + _is_zero(x))) + math.pi * (1 - _step(x)) * (2 * _step(y) - 1)
    steep = math.pi / 2 * _sign(y) - _atan(x / (y + _is_zero(y)))
    return apply("choose", _step(abs(x) - abs(y)), flat, steep)


def _mod(x: Expr, y: Expr) -> Expr:
    """Return x − y floor(x/y). The nearest multiple goes first, since x/y may round to just below a whole number."""
    rest = x - y * _floor(x / y + 0.5)
    return rest - y * _floor(rest / y)


FUNCTIONS: dict[str, Callable[..., Expr]] = {
    **{op: _operation(op) for op in ("sin", "cos", "tanh", "exp", "log", "sqrt", "abs", "step", "sigmoid")},
    "min": lambda x, y: apply("min", x, y),
    "max": lambda x, y: apply("max", x, y),
    "tan": lambda x: apply("sin", x) / apply("cos", x),
    "sinh": lambda x: 0.5 * x * (_exprel(x) + _exprel(-x)),  # This form keeps its digits near 0.
    "cosh": _cosh,
    "sech": lambda x: 1 / _cosh(x),
    "asin": _asin,
    "acos": lambda x: math.pi / 2 - _asin(x),
    "atan": _atan,
    "atan2": _atan2,
    "log10": lambda x: apply("log", x) / math.log(10),
    "log2": lambda x: apply("log", x) / math.log(2),
    "exprel": _exprel,
    "expm1": lambda x: x * _exprel(x),
    "pow": lambda x, y: x**y,
    "sign": _sign,
    "floor": _floor,
    "ceil": lambda x: -_floor(-x),
    "int": lambda x: _sign(x) * _floor(abs(x)),
    "mod": _mod,
    "clip": lambda x, low, high: apply("min", apply("max", x, low), high),
}
_OTHER_SPELLINGS = {
    "ln": "log",
    "heav": "step",
    "heaviside": "step",
    "sgn": "sign",
    "flr": "floor",
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")},
}
FUNCTIONS |= {spelling: FUNCTIONS[name] for spelling, name in _OTHER_SPELLINGS.items()}


@functools.cache
def arguments_of(function: str) -> tuple[str, ...]:
    return tuple(inspect.signature(FUNCTIONS[function]).parameters)


def _plus_tiny(x: Expr, tiny: float) -> Expr:
    return x + tiny if x.op == "number" else node("add", x, expression(tiny))


class Conditions:
    """This builds conditions, whose value is 1 where they hold and 0 elsewhere.

    It also keeps each one's trigger: a continuous expression that is above 0 where the condition holds. An event's
    time is found from that.
    """

    def __init__(self) -> None:
        self.triggers: dict[Expr, Expr] = {}
        self.equalities: set[Expr] = set()

    def _made(self, truth: Expr, trigger: Expr) -> Expr:
        self.triggers.setdefault(truth, trigger)
        return truth

    def compare(self, a: Expr, relation: str, b: Expr) -> Expr:
        if relation in ("<", "<="):
            a, b = b, a
        if relation in ("<", ">"):
            return self._made(1 - _step(b - a), a - b)
        if relation in ("<=", ">="):
            return self._made(_step(a - b), _plus_tiny(a - b, _TINY))
        if relation == "!=":
            return self._made(1 - _is_zero(a - b), abs(a - b))
        self.equalities.add(_is_zero(a - b))
        return self._made(_is_zero(a - b), _plus_tiny(-abs(a - b), _TINY))

    def of(self, value: Expr) -> Expr:
        """Return a value as a condition. A plain number holds unless it is 0."""
        if value in self.triggers:
            return value
        return (
            self.compare(value.args[0], ">=", ZERO) if value.op == "step" else self.compare(value, "!=", ZERO)
        )

    def join(self, op: str, a: Expr, b: Expr) -> Expr:
        """Return "a and b" for the op "min", or "a or b" for "max"."""
        a, b = self.of(a), self.of(b)
        return self._made(apply(op, a, b), apply(op, self.triggers[a], self.triggers[b]))

    def negate(self, value: Expr) -> Expr:
        value = self.of(value)
        return self._made(ONE - value, _plus_tiny(-self.triggers[value], _TINY / 2))
