"""Numbering the attractors of a whole sweep."""

import math
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ...analysis.arrays import Floats, Ints
from ...config.plan import Plan, per_plan
from ...config.steps import sets_a_start
from ...guard.doubts import DIVERGED
from .features import features_of
from .grouping import UNSETTLED, group
from .matching import Matcher, State
from .symmetry import symmetry_classes

ATTRACTOR = "attractor"
_NODES_AT_ONCE = 2**11  # nodes × trials; the arrays of so many fit the processor's cache
_classes_of = per_plan(symmetry_classes)


def trial_features(plan: Plan, times_s: Floats, doubt_codes: Iterable[tuple[str, ...]]) -> Floats:
    """Return the features of these trials. One that diverged has no spikes, but it has not come to rest."""
    step, end_s = max(_NODES_AT_ONCE // plan.nodes, 1), plan.ticks / plan.rig.rate
    blocks = (times_s[first : first + step] for first in range(0, len(times_s), step))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        features = np.vstack(
            [*pool.map(partial(features_of, end_s=end_s, classes=_classes_of(plan)), blocks)]
        )
    features[[DIVERGED in codes for codes in doubt_codes]] = np.nan
    return features


def blocks_of(shape: tuple[int, ...], most: int) -> Iterator[tuple[Any, ...]]:
    """Yield selections that cover an array of this shape in order, each with at most `most` entries."""
    axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= most)
    step = most // math.prod(shape[axis + 1 :])
    for index in np.ndindex(shape[:axis]):
        yield from ((*index, slice(first, first + step)) for first in range(0, shape[axis], step))


def start_knobs(plan: Plan) -> set[str]:
    """Return the knobs that set nothing but start values. They choose among the attractors, and change none."""
    others = {knob.name for where, knob in plan.knob_uses if not sets_a_start(where)}
    return {knob.name for _, knob in plan.knob_uses} - others


def number_attractors(plan: Plan, features: Floats) -> Ints:
    """Return axes × trial: the number of each trial's attractor, with 1 for the commonest, or else UNSETTLED.

    `features` is axes × trial × features. Points that differ only in start values are grouped together.
    """
    axes, starts = plan.sweep.axes, start_knobs(plan)
    numbers = np.full(features.shape[:-1], UNSETTLED)
    orders = {name: np.argsort(values, kind="stable") for name, values in axes.items() if name not in starts}
    matcher, states = Matcher(), dict[tuple[int, ...], list[State]]()
    for place in np.ndindex(*map(len, orders.values())):
        picks = {name: order[at] for (name, order), at in zip(orders.items(), place, strict=True)}
        point = tuple(picks.get(name, slice(None)) for name in axes)
        trials = features[point].reshape(-1, features.shape[-1])
        groups = group(trials)
        found = [np.median(trials[groups == each], axis=0) for each in range(1, groups.max() + 1)]
        before = ((*place[:axis], at - 1, *place[axis + 1 :]) for axis, at in enumerate(place) if at)
        states[place] = matcher.match(found, [state for each in before for state in states[each]])
        matched = np.array([UNSETTLED, *(number for number, _ in states[place])])
        numbers[point] = matched[groups].reshape(numbers[point].shape)
    commonest_first = np.argsort(-np.bincount(numbers.ravel())[1:], kind="stable")
    return np.asarray(np.append(UNSETTLED, np.argsort(commonest_first) + 1)[numbers])
