"""The spectra of any span of a recording, in bounded memory, whatever the steps between its samples."""

import math
from collections.abc import Sequence

import numpy as np

from ..analysis.arrays import Floats, ratio
from ..analysis.spectra.decimation import LONGEST_SEGMENT
from ..analysis.spectra.welch import Spectra, step_that_resolves
from .source import SampleSource

_TRIED_VALUES = 2**19  # so many values in the middle of a span show how fast its signal is
_SEGMENT = 2**15  # the most points in one Fourier transform
_FEWEST_SEGMENTS = 8  # the mean of so many is smooth; fewer are taken if they would be too short
_FINER = 4  # the step is so many times finer than the peak needs, so that the harmonics show too


def resolving_step_s(recording: SampleSource, rows: slice, nodes: Sequence[int], finer: int = 1) -> float:
    """Return a step that is short enough to follow these nodes' voltages.

    It is a whole number of the samples' steps, and is judged from the middle rows.
    """
    count = rows.stop - rows.start
    tried = min(count, _TRIED_VALUES // len(recording.names))
    first = rows.start + (count - tried) // 2
    u = recording.read("u", slice(first, first + tried))[:, nodes]
    steps = step_that_resolves(u, 2 * count // LONGEST_SEGMENT) if count else 1
    return max(steps // finer, 1) / recording.sample_rate_hz


def _means(recording: SampleSource, edges_s: Floats, groups: Sequence[Sequence[int]]) -> Floats:
    """Return each group's mean voltage between each two edges, or NaN in a gap.

    Each sample counts until the next one, as under a zero-order hold.
    """
    rows = recording.rows_between(edges_s[0], edges_s[-1])
    sums = np.zeros((len(edges_s) - 1, len(groups) + 1))  # the last column is the time covered
    for block in recording._blocks(slice(max(rows.start - 1, 0), rows.stop)):
        time_s = recording.read("time", slice(block.start, block.stop + 1))
        steps_s, u = np.diff(time_s), recording.read("u", block)[: len(time_s) - 1]
        steps_s[steps_s > recording._settings.longest_step_s] = 0.0
        for column, values in enumerate(
            [*(u[:, nodes].mean(axis=1, dtype=np.float64) for nodes in groups), 1.0]
        ):
            integral = np.concatenate([[0.0], (values * steps_s).cumsum()])
            sums[:, column] += np.diff(np.interp(edges_s, time_s, integral))
    covered_s = sums[:, -1:]
    return ratio(sums[:, :-1], np.where(covered_s > np.diff(edges_s)[:, None] / 2, covered_s, 0.0))


def spectra_between(
    recording: SampleSource, start_s: float, stop_s: float, groups: Sequence[Sequence[int]]
) -> Spectra:
    """Return the spectra by Welch's method, with one column for each group of nodes.

    A group is a single node, or several nodes for their mean field.
    """
    rows = recording.rows_between(start_s, stop_s)
    step_s = resolving_step_s(recording, rows, sorted({node for nodes in groups for node in nodes}), _FINER)
    if rows.stop - rows.start < 2:
        return Spectra.of(np.full((1, len(groups)), np.nan), step_s, 4)
    first_s, last_s = recording.read("time", slice(rows.start, rows.stop, rows.stop - rows.start - 1))
    cells = max(round((last_s - first_s) / step_s), 4)
    longest = max(min(_SEGMENT, 2 * _TRIED_VALUES // len(groups)), 512)
    segments = max(math.ceil(cells / longest), min(cells // (2 * LONGEST_SEGMENT), _FEWEST_SEGMENTS))
    length, total = cells // segments, None
    for segment in range(segments):
        edges_s = first_s + (segment * length + np.arange(length + 1)) * step_s
        latest = Spectra.of(_means(recording, edges_s, groups), step_s, 1 << (length - 1).bit_length())
        total = total + latest if total else latest
    assert total
    return total
