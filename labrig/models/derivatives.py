"""Differentiating expressions."""

from collections.abc import Callable, Iterable

from ..compiled.expressions import JUMPS, ONE, ZERO, Expr, apply, fold, leaf


def _choice(a: Expr, b: Expr, chosen: Expr, otherwise: Expr) -> Expr:
    return chosen if chosen is otherwise else apply("if_above", a, b, chosen, otherwise)


def _slopes_of(table: Expr) -> Expr:
    return leaf("table", table.data.derivative(), table.rank)


def _exprel_slope(exprel: Expr, x: Expr) -> Expr:
    """Return the derivative of exprel. Near 0, where its formula is 0/0, the Taylor series is good to 1e-13."""
    series = 1 / 2 + x * (1 / 3 + x * (1 / 8 + x * (1 / 30 + x * (1 / 144 + x / 840))))
    return apply("if_above", abs(x), 0.02, (apply("exp", x) - exprel) / x, series)


# Each rule takes the expression, its arguments, and their derivatives.
_RULES: dict[str, Callable[..., Expr]] = {
    "add": lambda _, a, b, da, db: da + db,
    "mul": lambda _, a, b, da, db: da * b + a * db,
    "div": lambda ratio, a, b, da, db: (da - ratio * db) / b,
    "power": lambda power, a, b, da, db: (
        b * a ** (b - 1) * da + power * db * (ZERO if db is ZERO else apply("log", a))
    ),
    "sin": lambda _, a, da: apply("cos", a) * da,
    "cos": lambda _, a, da: -apply("sin", a) * da,
    "tanh": lambda tanh, a, da: (1 - tanh * tanh) * da,
    "exp": lambda exp, a, da: exp * da,
    "log": lambda _, a, da: da / a,
    "sqrt": lambda root, a, da: 0.5 * da / root,
    "abs": lambda _, a, da: _choice(a, ZERO, da, -da),
    "min": lambda _, a, b, da, db: _choice(a, b, db, da),
    "max": lambda _, a, b, da, db: _choice(a, b, da, db),
    **dict.fromkeys(JUMPS, lambda _, a, da: ZERO),
    "atan": lambda _, a, da: da / (1 + a * a),
    "exprel": lambda exprel, a, da: _exprel_slope(exprel, a) * da,
    "choose": lambda _, condition, a, b, *d: apply("choose", condition, *d[1:]),
    "if_above": lambda _, a, b, chosen, otherwise, *d: _choice(a, b, *d[2:]),
    "sigmoid": lambda sigmoid, a, da: sigmoid * (1 - sigmoid) * da,
    "spline": lambda _, table, curve, x, *d: apply("spline", _slopes_of(table), curve, x) * d[-1],
}


def derivatives(exprs: Iterable[Expr], by: Expr) -> list[Expr]:
    """Return the derivative of each expression with respect to a leaf. A jump counts for nothing."""

    def derivative(expr: Expr, inner: list[Expr]) -> Expr:
        if all(each is ZERO for each in inner):
            return ONE if expr is by else ZERO
        return _RULES[expr.op](expr, *expr.args, *inner)

    return fold(exprs, derivative)


def jacobian(exprs: list[Expr], by: list[Expr]) -> list[list[Expr]]:
    """Return the matrix whose row i and column j hold the derivative of exprs[i] by by[j]."""
    columns = [derivatives(exprs, each) for each in by]
    return [[column[row] for column in columns] for row in range(len(exprs))]
