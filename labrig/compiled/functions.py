"""The operations of expressions, on lanes. A user's NaN or overflow comes through each, so that the loop sees it."""

import math
import operator
from collections.abc import Callable
from typing import Any

from . import maths
from .counter_random import counted_uniform
from .lanes import Lanes, floor, fma, maximum, minimum, sqrt, where


def _exp(x: Lanes) -> Lanes:
    """Return exp(x), which overflows and underflows where `maths.exp` limits its argument."""
    return where(x > 700.0, math.inf, where(x < -700.0, 0.0, maths.exp(x)))


def _log(x: Lanes) -> Lanes:
    outside = where(x == 0.0, -math.inf, where(x > 0.0, x, math.nan))
    return where((x > 0.0) & (x < math.inf), maths.log(x), outside)


def _power(x: Lanes, y: Lanes) -> Lanes:
    size = where(y == 0.0, 1.0, _exp(y * _log(abs(x))))
    sign = where(floor(y) != y, math.nan, where(2.0 * floor(0.5 * y) == y, 1.0, -1.0))
    return where(x < 0.0, sign * size, size)


def whole_power(x: Lanes, power: int) -> Lanes:
    """Return x to a whole power by repeated squaring, which is quicker and more exact than exp and log."""
    if power < 0:
        return 1.0 / whole_power(x, -power)
    if power == 1:
        return x
    half = whole_power(x, power // 2)
    return half * half * x if power % 2 else half * half


ON_LANES: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "mul": operator.mul,
    "div": operator.truediv,
    "power": _power,
    "sin": lambda x: maths.sin_turns(x * (1.0 / math.tau)),
    "cos": lambda x: maths.cos_turns(x * (1.0 / math.tau)),
    "tanh": lambda x: fma(-2.0, 1.0 / (1.0 + maths.exp(x + x)), 1.0),
    "exp": _exp,
    "log": _log,
    "sqrt": sqrt,
    "abs": abs,
    "min": lambda a, b: where(b != b, b, minimum(a, b)),
    "max": lambda a, b: where(b != b, b, maximum(a, b)),
    "step": lambda x: where(x >= 0.0, 1.0, where(x < 0.0, 0.0, x)),
    "sigmoid": lambda x: 1.0 / (1.0 + maths.exp(-x)),
    "exprel": lambda x: where(abs(x) < maths.SERIES_REACH, maths.exprel_series(x), (_exp(x) - 1.0) / x),
    "atan": maths.atan,
    "floor": floor,
    "choose": lambda condition, a, b: where(condition == 1.0, a, where(condition == 0.0, b, math.nan)),
    "ceil": lambda x: -floor(-x),
    "larger": maximum,
    "if_above": lambda a, b, chosen, otherwise: where(a > b, chosen, otherwise),
    "random": counted_uniform,
    "spline": lambda table, curve, x: table.on_lanes(curve, x),
}
