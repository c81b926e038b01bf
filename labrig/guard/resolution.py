"""Whether the tick is fine enough.

Each function `for_…` gives an excess for each lane: the length of the tick over the longest that would do.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..analysis.settings import SAMPLES_PER_PERIOD
from ..compiled.expressions import evaluate, names_in
from ..config.equations import shared_symbol
from ..config.models import DIFFUSIVE, MEMRISTIVE, BuiltInModel
from ..config.plan import Floats, Plan
from ..config.rig import CouplingMode
from ..config.stimuli import Stimulus
from ..models.derivatives import derivatives
from ..models.frequencies import swing_per_tu
from ..models.generators import fast_time_tu, model_groups
from ..models.shared_start import quick_shared_names, shared_at_start
from ..network.links import Bundle, bundles
from ..network.signals import signals
from ..network.stimulus_samples import samples_of, turn_per_tick
from .brief_terms import misses_formula, misses_law
from .evidence import Evidence, placed

_TICKS_PER_EDGE = 1.9  # with fewer, a spike's edge passes between two samples
_PREDICTED_TICKS_PER_EDGE = 0.8  # fewer will do where the model fills in what lies between the samples
_LONGEST_HORIZON = 2.5  # in edges of a spike
_TICKS_PER_CYCLE = 10.0  # with fewer, a sine that is held over each tick loses its shape
_SWEPT = np.linspace(
    -2.5, 2.5, 1001
)  # u over a spike, from its threshold, in distances from rearm to threshold
_STRIDES = (
    2,
    4,
    8,
    16,
    24,
    32,
    48,
    64,
    96,
    128,
)  # in points of _SWEPT; a tick that is not coarse anyway covers fewer
_BUMPY = 1.5  # a curve has a bump if it rises and falls by so many times its net change
_AREA_ERROR = 0.1
_SOME_VALUE = 0.7317  # at which no law is likely to vanish by chance
_MOST_LATE_SHARE = 0.01  # A gain times its lateness is about the share by which that slows a neuron down.
_ROUNDING = 1 - 1e-9  # keeps a tick that is exactly at a limit within it


def _closes_a_loop(plan: Plan) -> Any:
    """Tell for each lane whether any link acts through the converters."""
    gains = [bundle.values["k"].any(axis=0) | (not bundle.law.parsed.uses("k")) for bundle in bundles(plan)]
    return np.any(gains, axis=0) & (not plan.rig.continuous)


def _edge_tu(plan: Plan) -> Floats:
    """Return the time that the quickest node takes for the edge of a spike."""
    return np.asarray(fast_time_tu(plan).min(axis=0))


def for_spikes(plan: Plan) -> Floats:
    """Compare the tick with the generators' period. This matters on any rig, as spikes are found in the samples.

    A typed model may be far quicker than its `period` says, so its oscillation about its start counts too.
    """
    periods_tu = np.array([[model.period_tu] for model in plan.models])
    cycles_per_tu = np.maximum(
        _ROUNDING * plan.generators["speed"] / periods_tu, swing_per_tu(plan) / math.tau
    )
    return np.asarray(SAMPLES_PER_PERIOD * plan.tick_tu * cycles_per_tu.max(axis=0))


def for_intervals(run: Evidence) -> Floats:
    """Compare the tick with the intervals that a typed model showed, unless the loop itself oscillated."""
    typed = [not isinstance(model, BuiltInModel) for model in run.plan.models]
    rates_hz = np.nan_to_num(run["rate_hz"][:, typed]).max(axis=1, initial=0.0)
    excess = _ROUNDING * SAMPLES_PER_PERIOD * rates_hz / run.plan.rig.rate
    return np.where(run.ticks_with("oscillating") > 0, 0.0, excess)


def for_coupling(plan: Plan) -> Floats:
    """Compare the tick with the edge of a spike, which the links must follow."""
    ticks = _PREDICTED_TICKS_PER_EDGE if plan.mode is CouplingMode.PREDICTED else _TICKS_PER_EDGE
    return np.asarray(_closes_a_loop(plan) * ticks * plan.tick_tu / _edge_tu(plan))


def for_latency(plan: Plan) -> Floats:
    """Compare the latency that compensation leaves with the edge of a spike. At 1, rates are about 10 % off."""
    left_tu = (
        0.0
        if plan.mode is CouplingMode.PREDICTED
        else (plan.lead_ticks - plan.extrapolated_ticks / 2) * plan.tick_tu
    )
    return np.asarray(_closes_a_loop(plan) * left_tu / _edge_tu(plan))


def for_horizon(plan: Plan) -> Floats:
    """Compare how far ahead the model predicts with the edge of a spike, of which no sample has yet told."""
    horizon_tu = plan.lead_ticks * plan.tick_tu if plan.mode is CouplingMode.PREDICTED else 0.0
    return np.asarray(_closes_a_loop(plan) * horizon_tu / (_LONGEST_HORIZON * _edge_tu(plan)))


def for_delays(plan: Plan) -> Floats:
    """Compare the tick with the oscillation that a delay can set up, whose period is twice the delay."""
    delays_tu = signals(plan).echo_delays_tu
    shortest_tu = delays_tu.min(axis=0, initial=np.inf, where=delays_tu > 0)
    return np.asarray(_closes_a_loop(plan) * _ROUNDING * _TICKS_PER_CYCLE * plan.tick_tu / (2 * shortest_tu))


def for_stimulus(plan: Plan, stimulus: Stimulus) -> Floats:
    """Compare the tick with the width of a pulse, or with the quickest oscillation in any other stimulus."""
    if stimulus.samples:  # any rig follows these from tick to tick, so only finer ones can lose anything
        finer = np.diff(samples_of(plan, stimulus)[0]).min() < 0.999 * plan.tick_tu
        return turn_per_tick(plan, stimulus) * (_TICKS_PER_CYCLE / math.tau if finer else 0.0)
    if stimulus.width and not plan.rig.continuous:
        return np.asarray(_ROUNDING * plan.tick_tu / plan.number(stimulus.width))
    radians_per_tick = abs(plan.number(stimulus.omega)) * plan.tick_tu + turn_per_tick(plan, stimulus)
    return np.asarray(_ROUNDING * radians_per_tick * _TICKS_PER_CYCLE / math.tau)


def _area(values: Floats, points: Any) -> Floats:
    """Return the area under these points of each lane's curve, by the trapezoid rule."""
    return np.asarray((np.diff(points)[:, None] * (values[points[1:]] + values[points[:-1]]) / 2).sum(axis=0))


def _coarsest_spacing(values: Floats) -> Floats:
    """Given points × lanes, return the widest spacing of points at which a bump's area still comes out right."""
    has_bump = abs(np.diff(values, axis=0)).sum(axis=0) > _BUMPY * abs(values[-1] - values[0])
    area, size = _area(values, np.arange(len(values))), abs(values - np.median(values, axis=0)).sum(axis=0)
    spacing, enough = np.ones(values.shape[1]), np.ones(values.shape[1], bool)
    for stride in _STRIDES:
        for first in range(0, stride, max(stride // 4, 1)):
            points = np.unique([0, *range(first, len(values), stride), len(values) - 1])
            enough &= abs(_area(values, points) - area) <= _AREA_ERROR * size
        spacing = np.where(enough, stride, spacing)
    return np.where(has_bump & ~enough, spacing, np.inf)


def for_law(plan: Plan, bundle: Bundle) -> Floats:
    """Compare the step that u makes in a tick on a spike's edge with the narrowest bump in a typed law.

    A law that only rises or falls, however steeply, is not missed. Its error shows in the coupling error.
    """
    law = bundle.law.parsed
    if bundle.law in (DIFFUSIVE, MEMRISTIVE):
        return np.zeros(plan.lanes)
    thresholds, rearms = plan.spike_levels
    middle, scale = np.mean(thresholds), np.max(np.subtract(thresholds, rearms))
    swept = middle + scale * _SWEPT[:, None]
    of_one_link = {key: each[0] if np.ptp(each[0]) else each[0, :1] for key, each in bundle.values.items()}
    of_one_link |= dict.fromkeys({"k", *names_in(*law.expressions) - bundle.values.keys()}, _SOME_VALUE)
    exprs = [*law.slopes.values(), *(law.named[name] for name in ("K", "S") if name in law.named)]
    curves = [each for voltage in ("u_i", "u_j") for each in evaluate(exprs, of_one_link | {voltage: swept})]
    points = np.full(plan.lanes, np.inf)
    for curve in (each for each in curves if each.ndim == 2):
        points = np.minimum(points, _coarsest_spacing(np.nan_to_num(curve)))
    step = plan.tick_tu / _edge_tu(plan)  # in the units of _SWEPT, in which an edge has a slope of about 1
    acting = bundle.values["k"].any(axis=0) | (not law.uses("k"))
    return np.asarray(acting * step / (points * (_SWEPT[1] - _SWEPT[0])))


def for_shared_inputs(plan: Plan) -> Floats:
    """Compare the tick with how strongly software neurons follow the variables of [shared] that move quickly.

    Such a neuron sees a variable as it was at the last sample, which is half a tick late on average.
    """
    excess = np.zeros(plan.lanes)
    for group in model_groups(plan, np.flatnonzero(plan.is_software)) if plan.shared else ():
        values = group.at_start(plan.generators) | dict.fromkeys(shared_at_start(plan), _SOME_VALUE)
        for name in quick_shared_names(plan):
            for gain in evaluate(
                derivatives(group.model.parsed.slopes.values(), shared_symbol(name)), values
            ):
                late_share = np.nan_to_num(abs(gain)) * plan.tick_tu / 2 + np.zeros((1, plan.lanes))
                excess = np.maximum(excess, late_share.max(axis=0) / _MOST_LATE_SHARE)
    return excess


class TickLimit(NamedTuple):
    """One reason for which a tick can be too long."""

    excess: Floats
    headroom: float  # the tick that is advised is so many times shorter than the longest that would do
    sentence: str

    @property
    def factor(self) -> float:
        return self.headroom * float(self.excess.max())


def _limits_of(plan: Plan) -> Iterator[TickLimit]:
    too_fast = f"The generators are too fast for the tick, {plan.tick_tu:.3g} tu"
    yield TickLimit(
        for_coupling(plan),
        1 / _PREDICTED_TICKS_PER_EDGE if plan.mode is CouplingMode.PREDICTED else 5 / _TICKS_PER_EDGE,
        f"{too_fast}: the links cannot follow the edge of a spike, which takes {_edge_tu(plan).min():.3g} tu.",
    )
    yield TickLimit(
        for_spikes(plan), 2, f"{too_fast}: spikes can pass between two samples, so the rates may be too low."
    )
    yield TickLimit(
        for_delays(plan), 2, "A delay is under five ticks, too few for the oscillation that it can set up."
    )
    yield TickLimit(
        for_shared_inputs(plan),
        2,
        "A model follows a variable of [shared] too closely for a loop that samples it.",
    )
    for bundle in () if plan.rig.continuous else bundles(plan):
        yield TickLimit(
            for_law(plan, bundle),
            2,
            f"The law {bundle.name} acts within so narrow a range of u that the edge of a spike can cross it "
            "between two samples.",
        )
        yield TickLimit(
            2.0 * misses_law(plan, bundle),
            5,
            f"The law {bundle.name} changes with t too quickly for the tick.",
        )
    for number, stimulus in enumerate(plan.stimuli, 1):
        yield TickLimit(
            np.maximum(for_stimulus(plan, stimulus), 2.0 * misses_formula(plan, stimulus.formula.expr))
            if stimulus.formula
            else for_stimulus(plan, stimulus),
            1,
            f"Stimulus {number} is too quick for the tick, and loses its shape.",
        )


def tick_limits(run: Evidence) -> Iterator[TickLimit]:
    """Yield the limits at every setting that the run had, and then that of the spikes that it showed."""
    for moment in run.moments:
        for limit in _limits_of(moment.plan):
            yield limit._replace(sentence=placed(moment, limit.sentence))
    excess = for_intervals(run)
    ticks_apart = SAMPLES_PER_PERIOD / max(excess.max(), 1.0)
    yield TickLimit(
        excess,
        2,
        f"Spikes came only {ticks_apart:.3g} ticks apart. Others may have passed between two samples, so the "
        "rates may be too low.",
    )


def is_coarse(run: Evidence) -> Any:
    return np.any([limit.excess > 1 for limit in tick_limits(run)], axis=0)


def strictest_limit(run: Evidence) -> TickLimit:
    """Return the limit that asks for the finest tick, among those that are exceeded."""
    return max(tick_limits(run), key=lambda limit: (limit.excess.max() > 1, limit.factor))
