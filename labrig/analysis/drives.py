"""What acts on the nodes and could lock them: their links, their stimuli, and sines of t in their own equations."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.expressions import Expr, evaluate, names_in, walk
from ..config.plan import Plan
from ..config.protocol import plan_at, stages_s
from ..models.generators import model_groups
from ..network.links import bundles
from .arrays import Floats

_PROBES = np.array([[0.0], [1.0], [math.e]])  # times in tu; e is in step with no usual rhythm


class PeriodicDrive(NamedTuple):
    start_s: float
    period_s: Floats  # one per lane, NaN where nothing periodic acts


def _sine_periods_tu(roots: Sequence[Expr], values: Mapping[str, Any]) -> Iterator[Any]:
    """Yield the period of each sine or cosine whose argument grows evenly with t, if the expressions depend on it."""
    for sine in (each for each in walk(roots) if each.op in ("sin", "cos") and "t" in names_in(each)):
        start, later, last = evaluate(sine.args, {**values, "t": _PROBES})[0].reshape(len(_PROBES), -1)
        is_even = np.isclose(last - start, math.e * (later - start))
        # An amplitude of zero makes the expressions the same at all times.
        found = [each + 0 * _PROBES for each in evaluate(roots, {**values, "t": _PROBES})]
        acts = np.any([np.ptp(each, axis=0) > 0 for each in np.broadcast_arrays(*found)], axis=0)
        yield np.where(is_even & acts, math.tau / abs(later - start), np.nan)


def _periods_tu(plan: Plan, time_tu: float) -> Iterator[Any]:
    """Yield the period of each periodic drive that has begun by this time."""
    for index, each in enumerate(plan.stimuli):
        acts = plan.number(each.amplitude, 1.0) != 0
        if each.formula:
            yield from _sine_periods_tu([each.formula.expr], plan.knobs)
        elif each.kind == "sine":
            yield np.where(acts, math.tau / abs(plan.number(each.omega)), np.nan)
        elif each.period and each.count is None:
            yield np.where(acts & (plan.pulse_start_tu(index) <= time_tu), plan.number(each.period), np.nan)
    for group in model_groups(plan):
        if group.model.parsed.uses("t"):
            yield from _sine_periods_tu(
                [*group.model.parsed.slopes.values()], group.at_start(plan.generators)
            )


@np.errstate(all="ignore")
def drives_of(plan: Plan) -> list[PeriodicDrive]:
    """Return the first periodic drive during each part of the run. A network of several nodes has none."""
    if plan.nodes > 1 or not driven_nodes(plan):
        return []
    unit_s = plan.time_unit_s
    starts_s = {0.0, *(start_s for start_s, _, _ in stages_s(plan))}
    starts_s |= {
        float(plan.pulse_start_tu(at).max()) * unit_s for at, each in enumerate(plan.stimuli) if each.period
    }
    edges_s, drives = sorted(starts_s), []
    for start_s, stop_s in zip(edges_s, [*edges_s[1:], plan.duration_tu * unit_s], strict=True):
        then = plan_at(plan, np.full(plan.lanes, max(round(stop_s * plan.rig.rate) - 1.0, 0.0)))
        period_tu = np.full(plan.lanes, np.nan)
        for each in _periods_tu(then, start_s / unit_s + plan.tick_tu):
            period_tu = np.where(np.isfinite(period_tu), period_tu, each)
        drives.append(PeriodicDrive(start_s, np.where(np.isfinite(period_tu), period_tu * unit_s, np.nan)))
    return drives


def driven_nodes(plan: Plan) -> frozenset[int]:
    """Return the nodes that get a stimulus other than a single pulse, or whose equations depend on t."""
    lasting = (each for each in plan.stimuli if each.kind != "pulse" or each.period)
    stimulated = {node for each in lasting for node in plan.nodes_of(each)}
    return frozenset(stimulated | {node for node, model in enumerate(plan.models) if model.parsed.uses("t")})


def are_isolated(plan: Plan) -> NDArray[np.bool_]:
    """Tell for each lane whether there are several nodes, with neither a link nor a drive that could lock them."""
    isolated = np.full(plan.lanes, plan.nodes > 1 and not plan.steps and not driven_nodes(plan))
    for bundle in bundles(plan) if isolated.any() else ():
        isolated &= bundle.law.parsed.uses("k") & ~bundle.values["k"].any(axis=0)
    return isolated
