"""Finding the bifurcations among measured points, whose knobs and multipliers have errors."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..findings import BRANCH_POINT, FOLD, PERIOD_DOUBLING, TORUS, Bifurcation, Point
from .target_orbit import rms

_SIGNIFICANT = 3.0  # A difference counts if it is so many times its error.
_REAL_ANGLE = 0.25  # A measured multiplier within this angle of the real axis is taken as real.
_NEAR_FOLD = 2  # A multiplier that passes 1 within so many points of a fold belongs to that fold.


def _turning_points(points: Sequence[Point]) -> Iterator[int]:
    """Yield the index of each extreme of the knob from which the branch has clearly come back."""
    extreme, heading = 0, 0.0
    for index, point in enumerate(points):
        gone = point.knob - points[extreme].knob
        if gone * heading > 0:
            extreme = index
        elif abs(gone) > _SIGNIFICANT * math.hypot(point.knob_error, points[extreme].knob_error):
            if heading:
                yield extreme
            extreme, heading = index, math.copysign(1, gone)


def _fold(points: Sequence[Point], index: int) -> tuple[float, Bifurcation]:
    """Return the vertex of the parabola through an extreme and its neighbours, against the change of the waveform."""
    before, here, after = three = points[index - 1 : index + 2]
    along = [-rms(here.u - before.u), 0.0, rms(after.u - here.u)]
    parabola = np.polyfit(along, [each.knob for each in three], 2)
    vertex = -parabola[1] / (2 * parabola[0])
    period_s = float(np.interp(vertex, along, [each.period_s for each in three]))
    return index + math.copysign(0.5, vertex), Bifurcation(
        FOLD, float(np.polyval(parabola, vertex)), period_s
    )


def measured_bifurcations(points: Sequence[Point]) -> list[tuple[float, Bifurcation]]:
    """Return the folds and the changes of stability, each with its place between the indices of two points."""
    found = [_fold(points, index) for index in _turning_points(points)]
    folds = [place for place, _ in found]
    clear = [
        i for i, each in enumerate(points) if abs(each.multiplier - 1) > _SIGNIFICANT * each.multiplier_error
    ]
    for first, last in itertools.pairwise(clear):
        before, after = points[first], points[last]
        if before.stable == after.stable or any(first - _NEAR_FOLD < at < last + _NEAR_FOLD for at in folds):
            continue
        angle = (after if before.stable else before).multiplier_angle
        kind = (
            BRANCH_POINT
            if angle < _REAL_ANGLE
            else PERIOD_DOUBLING
            if angle > math.pi - _REAL_ANGLE
            else TORUS
        )
        share = (1 - before.multiplier) / (after.multiplier - before.multiplier)
        knob = before.knob + share * (after.knob - before.knob)
        period_s = before.period_s + share * (after.period_s - before.period_s)
        found.append((math.floor(first + share * (last - first)) + 0.5, Bifurcation(kind, knob, period_s)))
    return sorted(found, key=lambda each: each[0])
