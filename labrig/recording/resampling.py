"""Samples at uneven steps, put on an even grid: the measures give every sample the same weight."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Floats

_PIECES, _PIECE_ROWS = 64, 2048
_GRID_VALUES = 2**20
_ALWAYS_AFFORDABLE = 10**7  # rows of a grid


class Steps(NamedTuple):
    usual_s: float  # the median
    fine_s: float
    coarse_s: float  # the longest that are kept up, unlike a gap
    grid_s: float | None  # None if the steps are even but for gaps


def find_steps(time_s: Floats) -> Steps:
    """From pieces spread over the whole file."""
    stride = max(len(time_s) // _PIECES, _PIECE_ROWS)
    steps_s = np.concatenate(
        [np.diff(time_s[at : at + _PIECE_ROWS + 1]) for at in range(0, len(time_s), stride)]
    )
    usual_s = float(np.median(steps_s)) if len(steps_s) else 1.0
    if len(steps_s) < 3:
        return Steps(usual_s, usual_s, usual_s, None)
    kept_up_s = np.sort(np.minimum.reduce([steps_s[:-2], steps_s[1:-1], steps_s[2:]]))  # three in a row
    elapsed_s = kept_up_s.cumsum()
    finest_s, fine_s, common_s = np.quantile(steps_s, [0.02, 0.1, 0.9], method="lower").tolist()
    coarse_s = max(float(kept_up_s[elapsed_s.searchsorted(0.98 * elapsed_s[-1])]), common_s)
    if coarse_s < 1.02 * finest_s:
        return Steps(usual_s, usual_s, usual_s, None)
    covered_s = len(time_s) * float(steps_s.clip(max=coarse_s).mean())
    return Steps(usual_s, fine_s, coarse_s, max(fine_s, covered_s / max(8 * len(time_s), _ALWAYS_AFFORDABLE)))


def regridded(
    time_s: Floats, u: NDArray[np.float32], origin_s: float, step_s: float, longest_s: float
) -> Iterator[tuple[Floats, NDArray[np.float32]]]:
    """Straight lines between the samples, after the first and up to the last. A step over `longest_s` stays a gap."""
    ticks = np.floor((time_s - origin_s) / step_s).astype(np.int64) + 1  # the first after each sample
    counts = np.where(np.diff(time_s) > longest_s, 0, np.diff(ticks))
    ends, size = counts.cumsum(), math.ceil(_GRID_VALUES / u.shape[1])
    for first in range(0, int(counts.sum()), size):
        place = np.arange(first, min(first + size, ends[-1]))
        row = ends.searchsorted(place, "right")
        grid_s = origin_s + step_s * (ticks[row + 1] - (ends[row] - place))
        share = (grid_s - time_s[row]) / (time_s[row + 1] - time_s[row])
        yield grid_s, u[row] + (u[row + 1] - u[row]) * share[:, None].astype(np.float32)
