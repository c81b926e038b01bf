"""This module finds the time step of a network's history and stimuli, and the length of that history."""

import math

import numpy as np

from ..config import limits
from ..config.plan import Plan, per_plan
from ..config.protocol import over_moments
from ..models.generators import fast_time_tu
from ..models.shared_start import longest_shared_delay_tu
from ..realtime.tick.history import STENCIL
from .signals import signals
from .topology import Indices, links_by_coupling


def has_delays(plan: Plan) -> bool:
    return any(coupling.is_delayed for coupling in plan.couplings) or bool(
        plan.shared and plan.shared.parsed.pasts
    )


@per_plan
def longest_delay_tu(plan: Plan) -> float:
    """Return the longest delay over all points of the sweep and all stages, so that one history serves them all."""
    parts = zip(plan.couplings, links_by_coupling(plan), strict=True)
    found = [
        plan.largest(each.delay) + links["delay_tu"].max(initial=0)
        for each, links in parts
        if each.is_delayed
    ]
    at_moments = over_moments(plan, longest_delay_tu) if has_delays(plan) and plan.steps else ()
    return max([longest_shared_delay_tu(plan), *found, *at_moments])


@per_plan
def slices(plan: Plan) -> Indices:
    """Return, for each lane, the number of slices into which a continuous rig cuts a tick for stimuli and delays."""
    if not plan.rig.continuous or not (has_delays(plan) or plan.stimuli):
        return np.ones(plan.lanes, np.int64)
    if plan.steps:
        return np.asarray(over_moments(plan, slices).max(axis=0))
    delays_tu = signals(plan).echo_delays_tu
    step_tu = np.minimum(
        fast_time_tu(plan).min(axis=0) / 4, delays_tu.min(axis=0, initial=np.inf, where=delays_tu > 0)
    )
    # The counts are powers of two, so that the trials of a sweep fall into few batches.
    doublings = np.ceil(np.log2(np.clip(plan.tick_tu / np.maximum(step_tu, 1e-300), 1, 2**30)) - 1e-9)
    return np.asarray(2**doublings, np.int64)


def step_tu(plan: Plan) -> float:
    return plan.tick_tu / int(slices(plan).max())


def needed_history_rows(plan: Plan) -> int:
    """Return the fewest rows of history that the plan can run with."""
    if not plan.extrapolated_ticks and not has_delays(plan):
        return 0
    return math.ceil(longest_delay_tu(plan) / step_tu(plan)) + 2 * (plan.baseline_ticks + STENCIL)


def roomy_history_rows(plan: Plan) -> int:
    """Return a number of rows of history that leaves room to increase a delay while the loop runs."""
    needed = needed_history_rows(plan)
    if not has_delays(plan):
        return needed
    # A delay may grow eightfold, or to 20,000 rows if that is more, within the limit on memory.
    return max(needed, min(max(8 * needed, 20_000), limits.DELAY_SAMPLES // signals(plan).present))
