"""Whether the tick is fine enough. Each figure is one a lane, and past 1 it is not."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Measures
from ..analysis.settings import SAMPLES_PER_PERIOD
from ..config.models import BuiltInModel
from ..config.plan import Floats, Plan
from ..config.stimuli import Stimulus
from ..models.frequencies import swing_per_tu
from ..models.generators import fast_time_tu
from ..network.links import bundles
from ..network.signals import signals
from ..network.stimulus_samples import samples_of, turn_per_tick
from ..realtime.flags import NAMES, OSCILLATING

_TICKS_PER_FAST_TIME = 1.9  # with fewer, a spike's edge passes between two samples
_PREDICTED_TICKS_PER_FAST_TIME = 0.8  # the model fills in what lies between
_LONGEST_HORIZON = 2.5  # in fast times
_TICKS_PER_CYCLE = 10.0
_ROUNDING = 1 - 1e-9


def _closes_a_loop(plan: Plan) -> Any:
    gains = [bundle.values["k"].any(axis=0) | (not bundle.law.parsed.uses("k")) for bundle in bundles(plan)]
    return np.any(gains, axis=0) & (not plan.rig.continuous)


def for_spikes(plan: Plan) -> Floats:
    """On any rig, since spikes are found in the samples."""
    periods_tu = np.array([[model.period_tu] for model in plan.models])
    return np.asarray(
        _ROUNDING * SAMPLES_PER_PERIOD * plan.tick_tu * (plan.generators["speed"] / periods_tu).max(axis=0)
    )


def for_swings(plan: Plan) -> Floats:
    """The same for a user's model, which may be far quicker than its `period` says."""
    return np.asarray(SAMPLES_PER_PERIOD * plan.tick_tu * swing_per_tu(plan).max(axis=0) / math.tau)


def for_intervals(plan: Plan, measures: Measures) -> Floats:
    """The same after the run, by the spikes that were seen. Those of the loop's own oscillation do not count."""
    own = [not isinstance(model, BuiltInModel) for model in plan.models]
    zigzagged = measures["trouble_ticks"][:, [*NAMES].index(OSCILLATING)] > 0
    rates_hz = np.nan_to_num(measures["rate_hz"][:, own]).max(axis=1, initial=0.0)
    return np.asarray(~zigzagged * _ROUNDING * SAMPLES_PER_PERIOD * rates_hz / plan.rig.rate)


def for_coupling(plan: Plan) -> Floats:
    ticks = _PREDICTED_TICKS_PER_FAST_TIME if plan.by_model else _TICKS_PER_FAST_TIME
    return np.asarray(_closes_a_loop(plan) * ticks * plan.tick_tu / fast_time_tu(plan).min(axis=0))


def for_latency(plan: Plan) -> Floats:
    """The latency left after prediction, in fast times. At about 1, rates are a tenth off the equations'."""
    left_tu = 0.0 if plan.by_model else (plan.lead_ticks - plan.predicted_ticks / 2) * plan.tick_tu
    return np.asarray(_closes_a_loop(plan) * left_tu / fast_time_tu(plan).min(axis=0))


def for_horizon(plan: Plan) -> Floats:
    """How far ahead the model predicts. Past 1 it foresees whole edges of spikes, of which no sample has told."""
    horizon_tu = plan.lead_ticks * plan.tick_tu if plan.by_model else 0.0
    return np.asarray(_closes_a_loop(plan) * horizon_tu / (_LONGEST_HORIZON * fast_time_tu(plan).min(axis=0)))


def for_delays(plan: Plan) -> Floats:
    """A delay can set up a swing whose period is twice as long."""
    delays_tu = signals(plan).echo_delays_tu
    shortest_tu = delays_tu.min(axis=0, initial=np.inf, where=delays_tu > 0)
    return np.asarray(_closes_a_loop(plan) * _ROUNDING * _TICKS_PER_CYCLE * plan.tick_tu / (2 * shortest_tu))


def for_stimulus(plan: Plan, stimulus: Stimulus) -> Floats:
    if stimulus.samples:  # these are followed from tick to tick on any rig
        finer = np.diff(samples_of(plan, stimulus)[0]).min() < 0.999 * plan.tick_tu
        return turn_per_tick(plan, stimulus) * (_TICKS_PER_CYCLE / math.tau if finer else 0.0)
    turn = abs(plan.number(stimulus.omega)) * plan.tick_tu + turn_per_tick(plan, stimulus)
    ticks = (
        turn * _TICKS_PER_CYCLE / math.tau
    )  # a continuous rig too steps by the generators' pace, not by this
    if stimulus.width and not plan.rig.continuous:
        ticks = plan.tick_tu / plan.number(stimulus.width)
    return np.asarray(_ROUNDING * ticks)


def is_coarse(plan: Plan) -> NDArray[np.bool_]:
    stimuli = (for_stimulus(plan, stimulus) for stimulus in plan.stimuli)
    return np.asarray(
        np.max([for_spikes(plan), for_swings(plan), for_coupling(plan), for_delays(plan), *stimuli], axis=0)
        > 1
    )
