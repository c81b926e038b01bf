"""Turning a sweep's stored measures into numbers, and averaging them over nodes and over trials.

The figures, the scope's map and the command line's table all use these functions, so they show the same values.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Floats, ratio
from ..analysis.measures import LAYER, MEASURES, NODE, STAGE, WHOLE, Measure
from ..analysis.own_measures import MeasureTable
from ..analysis.regimes.naming import REGIMES
from .points import MISSING

# The measures that can be averaged and drawn. A cluster's number is only a label.
AVERAGEABLE = MeasureTable(
    {
        name: measure
        for name, measure in MEASURES.items()
        if measure.dimensions in (WHOLE, LAYER, NODE, STAGE, (*STAGE, *NODE)) and name != "cluster"
    }
)


def mean_of(values: Floats, measure: Measure, axis: int = -1) -> Floats:
    """Return the mean along an axis of those values that are known. Phases are averaged on the circle."""
    known = np.isfinite(values)
    count, values = known.sum(axis=axis), np.where(known, values, 0.0)
    if measure.circular_from is None:
        return ratio(values.sum(axis=axis), count)
    cycles = np.angle((known * np.exp(2j * np.pi * values)).sum(axis=axis)) / (2 * np.pi)
    return np.where(count > 0, (cycles - measure.circular_from) % 1 + measure.circular_from, np.nan)


def as_numbers(values: NDArray[Any], measure: Measure) -> Floats:
    """Return stored values as floats, with a last axis that counts their nodes, layers or stages.

    A missing value becomes NaN, and a regime its place in REGIMES. A stage's nodes are averaged.
    """
    if measure.kind is str:
        values = np.select([values == name for name in REGIMES], range(len(REGIMES)), np.nan)
    elif measure.kind is int:
        values = np.where(values == MISSING[int], np.nan, values)
    if measure.dimensions == (*STAGE, *NODE):
        values = values.mean(axis=-1)
    return values if measure.dimensions else values[..., None]


def layer_means(values: Floats, measure: Measure, layers: Mapping[str, Iterable[int]]) -> dict[str, Floats]:
    """Return the mean over each layer that has nodes. The last axis of `values` counts the nodes."""
    chosen = {name: list(nodes) for name, nodes in layers.items()}
    return {name: mean_of(values[..., nodes], measure) for name, nodes in chosen.items() if nodes}
