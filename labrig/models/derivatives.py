"""Differentiating expressions."""

from collections.abc import Callable, Iterable

from ..compiled.expressions import ONE, ZERO, Expr, apply, fold, leaf


def _choice(a: Expr, b: Expr, chosen: Expr, otherwise: Expr) -> Expr:
    return chosen if chosen is otherwise else apply("if_above", a, b, chosen, otherwise)


def _slopes_of(table: Expr) -> Expr:
    return leaf("table", table.data.derivative(), table.rank)


# Each takes the expression, its arguments, and their derivatives.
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
    "step": lambda _, a, da: ZERO,
    "sigmoid": lambda sigmoid, a, da: sigmoid * (1 - sigmoid) * da,
    "spline": lambda _, table, curve, x, *d: apply("spline", _slopes_of(table), curve, x) * d[-1],
}


def derivatives(exprs: Iterable[Expr], by: Expr) -> list[Expr]:
    """Of each, by a leaf. The jump of a step counts for nothing."""

    def derivative(expr: Expr, inner: list[Expr]) -> Expr:
        if all(each is ZERO for each in inner):
            return ONE if expr is by else ZERO
        return _RULES[expr.op](expr, *expr.args, *inner)

    return fold(exprs, derivative)


def jacobian(exprs: list[Expr], by: list[Expr]) -> list[list[Expr]]:
    """Row i, column j: the derivative of exprs[i] by by[j]."""
    columns = [derivatives(exprs, each) for each in by]
    return [[column[row] for column in columns] for row in range(len(exprs))]
