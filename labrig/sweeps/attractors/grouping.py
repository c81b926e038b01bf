"""Grouping the trials of one point by their features."""

import numpy as np

from ...analysis.arrays import Floats, Ints

UNSETTLED = 0
_SAME = 0.25  # Trials whose features are this close are treated as one, which keeps large sweeps quick.


def group(features: Floats) -> Ints:
    """Return each trial's group, counted from 1, or UNSETTLED if its features are NaN.

    Two trials are in one group if a chain of trials joins them in which no feature changes by more than 1 at a step.
    This is single linkage. A state that mismatch spreads out stays one group, if it has enough trials to fill the
    spread. Two states become one if their trials leave no gap between them.
    """
    leaders: list[int] = []
    leader_of, left = np.zeros(len(features), np.int64), np.flatnonzero(np.isfinite(features[:, 0]))
    while len(left):
        leaders.append(left[0])
        is_same = abs(features[left] - features[left[0]]).max(axis=1) <= _SAME
        leader_of[left[is_same]], left = len(leaders), left[~is_same]
    groups, leading = np.full(len(leaders), UNSETTLED), features[leaders]
    while len(left := np.flatnonzero(groups == UNSETTLED)):
        number, reached, left = groups.max() + 1, [left[0]], left[1:]
        while reached:
            groups[leader := reached.pop()] = number
            is_near = abs(leading[left] - leading[leader]).max(axis=1) <= 1
            reached, left = [*reached, *left[is_near]], left[~is_near]
    return np.append(UNSETTLED, groups)[leader_of]
