"""The period with which a vector field depends on time."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..compiled.expressions import ZERO, Expr, evaluate, names_in, walk
from ..config.equations import TIME
from ..models.derivatives import derivatives
from ..network.vector_field import VectorField

_LARGEST_DENOMINATOR = 16  # Frequencies in a more complicated ratio count as having no common period.


def _frequency(expr: Expr) -> Expr | None:
    """Return w if the expression is sin or cos of (w t + anything), with a constant w."""
    if expr.op not in ("sin", "cos"):
        return None
    [slope] = derivatives(expr.args, TIME)
    return slope if slope is not ZERO and slope.rank < TIME.rank else None


def _frequencies(field: VectorField) -> Iterator[float]:
    for terms in field.terms:
        for part in walk(terms.exprs if "t" in names_in(*terms.exprs) else (), lambda e: bool(_frequency(e))):
            if part is TIME:
                raise ValueError(f"{terms.name}: it is not periodic. Use t only as in sin(w*t) or cos(w*t)")
            if frequency := _frequency(part):
                yield from np.abs(evaluate([frequency], terms.values)[0]).ravel().tolist()


def forcing_period_tu(field: VectorField) -> float:
    """Return the common period of all that depends on time. Raise ValueError if there is none."""
    frequencies = {*_frequencies(field)}
    if not (slowest := min(frequencies, default=0.0)):
        raise ValueError("stimulus: its frequency is 0, so it has no period. Keep the frequency above 0")
    ratios = {
        each / slowest: Fraction(each / slowest).limit_denominator(_LARGEST_DENOMINATOR)
        for each in frequencies
    }
    if not all(math.isclose(*pair, rel_tol=1e-9) for pair in ratios.items()):
        raise ValueError("stimulus: the frequencies have no common period. Keep them in a simple ratio")
    return math.tau / slowest * math.lcm(*(each.denominator for each in ratios.values()))
