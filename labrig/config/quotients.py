"""This module recognises x / (exp(x) − 1) in its many spellings, and computes it through exprel to avoid 0/0."""

import math
from collections.abc import Iterator

from ..compiled.expressions import ONE, STEADY, Expr, apply

Factor = tuple[Expr, int]  # The number is 1 for a factor above the line, and −1 for one below it.
_MOST_PARTS = 100  # A larger product or sum is left as it is written, which bounds the work.


def product(factors: list[Factor]) -> Expr:
    result = ONE
    for factor, side in factors:
        result = apply("mul" if side > 0 else "div", result, factor)
    return result


def _flattened(factors: list[Factor]) -> list[Factor]:
    """Return the factors with each inner product or quotient taken apart."""
    found: list[Factor] = []
    waiting = factors[::-1]
    while waiting and len(found) + len(waiting) < _MOST_PARTS:
        factor, side = waiting.pop()
        if factor.op in ("mul", "div"):
            waiting += [(factor.args[1], side if factor.op == "mul" else -side), (factor.args[0], side)]
        else:
            found.append((factor, side))
    return found + waiting[::-1]


def _terms(expr: Expr) -> dict[Expr, float]:
    """Return a sum as the coefficient of each of its terms. The constant is that of ONE."""
    found: dict[Expr, float] = {}
    waiting = [(expr, 1.0)]
    for _ in range(_MOST_PARTS):
        if not waiting:
            return {term: scale for term, scale in found.items() if scale}
        term, scale = waiting.pop()
        numbers = [each.data for each in term.args if each.op == "number"]
        if term.op == "add":
            waiting += [(each, scale) for each in term.args]
        elif term.op == "mul" and numbers:
            waiting += [(each, scale * numbers[0]) for each in term.args if each.op != "number"]
        elif term.op == "number":
            found[ONE] = found.get(ONE, 0.0) + scale * term.data
        else:
            found[term] = found.get(term, 0.0) + scale
    return {expr: 1.0}


def _ratio(a: Expr, b: Expr) -> float | None:
    """Return a / b if that is a constant, up to the rounding of their coefficients."""
    above, below = _terms(a), _terms(b)
    if not above or above.keys() != below.keys():
        return None
    first, *others = (above[term] / below[term] for term in above)
    return first if all(math.isclose(first, each, rel_tol=1e-14) for each in others) else None


def _as_exprel(expr: Expr) -> Iterator[tuple[Expr, list[Factor]]]:
    """If the expression is c (exp(y) − 1), yield each way to write it as a factor of y times other factors."""
    terms = _terms(expr)
    constant = terms.pop(ONE, 0.0)
    if len(terms) != 1:
        return
    [(term, scale)] = terms.items()
    if term.op == "exp" and scale == -constant:
        [y] = term.args
        parts = _flattened([(y, 1)])
        for place, (part, side) in enumerate(parts):
            if side > 0 and part.op != "number" and (part.rank != STEADY or y.rank == STEADY):
                yield part, [(scale * apply("exprel", y), 1), *parts[:place], *parts[place + 1 :]]


def without_removable_zero(factors: list[Factor]) -> list[Factor]:
    """Return equal factors in which exp(y) − 1 has been cancelled against a multiple of y across the line."""
    if len(factors) > _MOST_PARTS or all(side > 0 or factor.op == "number" for factor, side in factors):
        return factors
    parts = _flattened(factors)
    for place, (part, side) in enumerate(parts):
        for zero, rest in _as_exprel(part):
            for across, (other, other_side) in enumerate(parts):
                if other_side != side and (ratio := _ratio(other, zero)):
                    kept = [each for index, each in enumerate(parts) if index not in (place, across)]
                    cancelled = [(ratio * ONE, other_side), *((each, own * side) for each, own in rest)]
                    return without_removable_zero(kept + cancelled)
    return factors
