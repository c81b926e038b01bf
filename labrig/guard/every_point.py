"""Checks before a sweep. They look at every point, a piece at a time, so that the memory stays bounded."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..config import limits
from ..config.plan import Plan
from ..errors import InputError
from ..network.graphs import Graph, by_graph, graphs_of, one_trial_of_each_graph
from ..network.topology import most_links
from .cautions import Caution, new_among, notices
from .checks import refuse_faults
from .evidence import Evidence
from .verdict import holding, texts_of

_VALUES_AT_ONCE = 2**20  # in the largest array of one piece
_VALUES_OF_A_FORMULA = 3072  # for each lane, when its shape is examined
_MOST_EXPLAINED = 256  # of the trials that have one doubt, so many are looked at to describe it

Members = NDArray[np.int64]


def _split(plan: Plan, members: Members) -> Iterator[Members]:
    shaped = any(each.formula or each.samples for each in plan.stimuli)
    for group in by_graph(plan, members):
        per_lane = plan.nodes**2 + most_links(plan.for_members(group[0])) + shaped * _VALUES_OF_A_FORMULA
        size = max(_VALUES_AT_ONCE // per_lane, 1)
        yield from (group[first : first + size] for first in range(0, len(group), size))


def every_trial(plan: Plan) -> Iterator[Plan]:
    """Yield plans that together hold every trial of the sweep, since trials differ in their random draws."""
    return map(plan.for_members, _split(plan, np.arange(plan.sweep.points * plan.sweep.trials)))


def spread_over(plan: Plan, members: Members | list[int]) -> Members:
    """Return enough of these trials, the first and the last among them, to describe a doubt that they share.

    Trials with different graphs cannot be examined together, so those on the graph with the most links stand for all.
    """
    groups = by_graph(plan, np.asarray(members, np.int64))
    members = max(groups, key=lambda group: most_links(plan.for_members(group[0])))
    places = np.linspace(0, len(members) - 1, min(len(members), _MOST_EXPLAINED))
    return np.asarray(members, np.int64)[places.astype(np.int64)]


def point_name(plan: Plan, lane: int) -> str:
    """Return words such as "k = 0.9, a = 1.1" for the point of this lane."""
    return ", ".join(f"{name} = {plan.knobs[name][lane]:g}" for name in plan.sweep.axes)


def _faults(plan: Plan) -> list[str]:
    try:
        refuse_faults(plan)
    except InputError as error:
        return list(error.faults)
    return []


def _first_refused(piece: Plan) -> Plan:
    """Narrow a refused piece down to its first refused trial, by halving."""
    assert piece.members is not None
    members = piece.members
    while len(members) > 1:
        first_half, second_half = np.array_split(members, 2)
        members = first_half if _faults(piece.for_members(first_half)) else second_half
    return piece.for_members(members)


def _refuse_many_graphs(plan: Plan) -> None:
    """Refuse a sweep whose file could not hold all of its graphs, before any of them is drawn."""
    graphs, pairs = set[Graph](), 0
    for trial in one_trial_of_each_graph(plan):
        pairs += sum(each.expected_pairs for each in {*graphs_of(trial)} - graphs)
        graphs.update(graphs_of(trial))
        if len(graphs) > limits.SWEEP_GRAPHS or (
            len(graphs) > len(plan.couplings) and pairs > limits.SWEEP_PAIRS
        ):
            raise InputError(
                f"{plan.experiment_source}: sweep, axes: its graphs are past the limit of {limits.SWEEP_GRAPHS:,} "
                f"graphs with {limits.SWEEP_PAIRS:,} linked pairs in all. Split the sweep."
            )


def refuse_any_trial(plan: Plan) -> None:
    """Refuse the sweep if a run would refuse any of its trials, and name the first such point."""
    _refuse_many_graphs(plan)
    for piece in every_trial(plan):
        if of_piece := _faults(piece):
            refused = _first_refused(piece)
            faults = _faults(refused) or of_piece
            ends = (plan.for_members(member) for member in (0, plan.sweep.points * plan.sweep.trials - 1))
            if not plan.sweep.axes or all(_faults(end) == faults for end in ends):  # no point is to blame
                raise InputError(*faults)
            raise InputError(*(f"{fault} That is so at {point_name(refused, 0)}." for fault in faults))


def doubts_and_notices_of_sweep(plan: Plan) -> tuple[list[str], list[str]]:
    """Return the doubts that follow from the settings of any point, and the notices on any point."""
    doubted: dict[str, list[int]] = {}
    found: list[Caution] = []
    for members in _split(plan, np.arange(plan.sweep.points) * plan.sweep.trials):
        piece = plan.for_members(members)
        found += new_among(notices(piece), found)
        for code, lanes in holding(Evidence(piece, {})).items():
            doubted.setdefault(code, []).extend(members[lanes].tolist())
    doubts = texts_of(
        (code, Evidence(plan.for_members(spread_over(plan, each)), {})) for code, each in doubted.items()
    )
    prefix = "At one or more points: " if plan.sweep.axes else ""
    return [prefix + text for text in doubts], [prefix + each.text for each in found]
