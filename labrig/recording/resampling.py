"""Putting unevenly spaced samples on an even grid, because the measures give every sample the same weight."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Floats
from ..importing.timebase import EVEN_STEP_RATIO

_PIECES, _PIECE_ROWS = 64, 2048  # the spacing is judged from so many pieces of so many rows
_GRID_VALUES = 2**20  # so many values are in memory at a time
_MOST_GRID_ROWS_PER_SAMPLE = 8
_ALWAYS_AFFORDABLE = 10**7  # a grid may have so many rows, however short the file is


class SampleSpacing(NamedTuple):
    """The steps in time between the samples of a file."""

    usual_s: float  # the median
    fine_s: float  # a tenth of the steps are shorter
    coarse_s: float  # the longest step that comes several times in a row, unlike a gap
    grid_s: float | None  # None if the steps are even but for gaps


def sample_spacing(time_s: Floats) -> SampleSpacing:
    """Judge the spacing from pieces that are spread over the whole file."""
    stride = max(len(time_s) // _PIECES, _PIECE_ROWS)
    steps_s = np.concatenate(
        [np.diff(time_s[at : at + _PIECE_ROWS + 1]) for at in range(0, len(time_s), stride)]
    )
    usual_s = float(np.median(steps_s)) if len(steps_s) else 1.0
    if len(steps_s) < 3:
        return SampleSpacing(usual_s, usual_s, usual_s, None)
    kept_up_s = np.sort(np.minimum.reduce([steps_s[:-2], steps_s[1:-1], steps_s[2:]]))  # three in a row
    elapsed_s = kept_up_s.cumsum()
    # Quantiles leave out the few steps that are odd. The coarse step covers all but 2 % of the time.
    finest_s, fine_s, common_s = np.quantile(steps_s, [0.02, 0.1, 0.9], method="lower").tolist()
    coarse_s = max(float(kept_up_s[elapsed_s.searchsorted(0.98 * elapsed_s[-1])]), common_s)
    if coarse_s < EVEN_STEP_RATIO * finest_s:
        return SampleSpacing(usual_s, usual_s, usual_s, None)
    covered_s = len(time_s) * float(steps_s.clip(max=coarse_s).mean())
    most_rows = max(_MOST_GRID_ROWS_PER_SAMPLE * len(time_s), _ALWAYS_AFFORDABLE)
    return SampleSpacing(usual_s, fine_s, coarse_s, max(fine_s, covered_s / most_rows))


def resampled(
    time_s: Floats, u: NDArray[np.float32], origin_s: float, step_s: float, longest_s: float
) -> Iterator[tuple[Floats, NDArray[np.float32]]]:
    """Yield blocks of the grid, from after the first sample up to the last, by linear interpolation.

    A step that is longer than `longest_s` stays a gap.
    """
    ticks = np.floor((time_s - origin_s) / step_s).astype(np.int64) + 1  # the first after each sample
    counts = np.where(np.diff(time_s) > longest_s, 0, np.diff(ticks))
    ends, size = counts.cumsum(), math.ceil(_GRID_VALUES / u.shape[1])
    for first in range(0, int(counts.sum()), size):
        place = np.arange(first, min(first + size, ends[-1]))
        row = ends.searchsorted(place, "right")
        grid_s = origin_s + step_s * (ticks[row + 1] - (ends[row] - place))
        share = (grid_s - time_s[row]) / (time_s[row + 1] - time_s[row])
        yield grid_s, u[row] + (u[row + 1] - u[row]) * share[:, None].astype(np.float32)
