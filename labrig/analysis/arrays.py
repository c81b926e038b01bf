"""The array types of the analysis, and the arithmetic that its formulas share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Measures = dict[str, NDArray[Any]]  # under each measure's name: lanes × the measure's own dimensions

STILL = 1e-9  # A voltage with less variance is at rest, and R would be a ratio of rounding errors.


def ratio(numerator: Any, denominator: Any) -> Floats:
    """Return the quotient, or NaN where the denominator is not positive."""
    return np.asarray(numerator / np.where(np.asarray(denominator) > 0, denominator, np.nan))


def variance(total: Floats, squares: Floats, count: Any) -> Floats:
    """Return the variance of `count` values from their sum and the sum of their squares."""
    return np.maximum(ratio(squares, count) - ratio(total, count) ** 2, 0.0)


def synchrony(field_variance: Floats, node_variances: Floats) -> Floats:
    """Return R = var(mean of u) / mean of var(u). `field_variance` is the variance of the nodes' sum."""
    mean = node_variances.mean(axis=0)
    return np.minimum(
        ratio(field_variance / len(node_variances) ** 2, np.where(mean > STILL, mean, 0.0)), 1.0
    )
