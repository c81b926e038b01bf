"""The phase after a pulse: where one node's last maximum falls within the reference period."""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import Fixed, Lanes, Rows, Struct, Table, anywhere, compiled, maximum, minimum, where
from ...realtime.network import Node
from ...realtime.stimuli.triggers import Trigger, watch
from ..arrays import Floats

_NO_PEAK = -math.inf
_LONGEST_SILENCE = 2.5  # periods before the pulse. A node whose last peak is older has no phase.


class PeakFollower(Struct):
    """Finds each cycle's highest maximum, behind two low-pass stages that keep noise from moving it."""

    node: Fixed[int]
    threshold: Lanes
    rearm: Lanes
    smoothing_s: float
    settle_s: float
    pulse_s: Lanes
    triggers: Rows[Trigger]  # one, if spikes time the pulse

    once: Lanes  # u after the first low-pass stage
    twice: Lanes  # and after the second
    slope: Lanes  # proportional to that of `twice`
    height: Lanes  # of this cycle's maximum so far
    height_s: Lanes
    last_s: Lanes  # of the last whole cycle
    free_peaks: Lanes  # between settling and the pulse
    first_free_s: Lanes
    last_free_s: Lanes


@compiled
def follow_peaks(follower: PeakFollower, nodes: Rows[Node], time_s: float, step_s: float) -> None:
    """Take one sample, and note the time of each cycle's highest maximum once the cycle is over."""
    for trigger in follower.triggers:
        onset_s = watch(trigger, nodes[trigger.node].u, time_s, step_s)
        follower.pulse_s = minimum(maximum(onset_s, time_s), follower.pulse_s)
    share = min(step_s / follower.smoothing_s, 1.0)
    follower.once += share * (nodes[follower.node].u - follower.once)
    slope = follower.once - follower.twice
    follower.twice += share * slope
    higher = (
        (follower.slope > 0.0)
        & (slope <= 0.0)
        & (follower.twice > follower.height)
        & (follower.twice > follower.threshold)
    )
    if anywhere(higher):
        filter_lag_s = (2.0 / share - 1.5) * step_s
        follower.height_s = where(
            higher, time_s - step_s * slope / (slope - follower.slope) - filter_lag_s, follower.height_s
        )
        follower.height = where(higher, follower.twice, follower.height)
    follower.slope = slope
    whole = (follower.twice < follower.rearm) & (follower.height > _NO_PEAK)
    if anywhere(whole):
        free = whole & (follower.height_s >= follower.settle_s) & (follower.pulse_s > time_s)
        follower.first_free_s = where(
            free & (follower.free_peaks == 0.0), follower.height_s, follower.first_free_s
        )
        follower.last_free_s = where(free, follower.height_s, follower.last_free_s)
        follower.free_peaks += where(free, 1.0, 0.0)
        follower.last_s = where(whole, follower.height_s, follower.last_s)
        follower.height = where(whole, _NO_PEAK, follower.height)


class PulsePhases(NamedTuple):
    """Each field has one value per lane, which is NaN where there is too little to go on. Phases are in cycles."""

    period_s: Floats
    before: Floats
    after: Floats
    advance: Floats


def pulse_phases(follower: Table, given_period_s: float | None) -> PulsePhases:
    """Return the reference period and the phases. The table has no row if the experiment has no pulse."""
    if not follower.rows:
        return PulsePhases(*np.full((4, follower.lanes), np.nan))
    cycles = follower["free_peaks"][0] - 1
    free_s = (follower["last_free_s"] - follower["first_free_s"])[0]
    period_s = free_s / np.where(cycles >= 2, cycles, np.nan)
    if given_period_s:
        period_s = np.full_like(period_s, given_period_s)
    before = (follower["last_free_s"] - follower["pulse_s"])[0] / period_s
    before = np.where((cycles >= 0) & (before > -_LONGEST_SILENCE), before, np.nan) % 1
    since_s = (follower["last_s"] - follower["pulse_s"])[0]
    after = np.where(since_s > 0, since_s / period_s, np.nan) % 1
    return PulsePhases(period_s, before, after, (before - after + 0.5) % 1 - 0.5)


def mean_and_spread(phases: Floats) -> tuple[Floats, Floats]:
    """Return the circular mean over the last axis, and the shortest arc that holds all phases. Both are in cycles."""
    ordered = np.sort(phases, axis=-1)
    gaps = np.diff(ordered, append=ordered[..., :1] + 1)
    return np.angle(np.exp(2j * np.pi * phases).mean(axis=-1)) / (2 * np.pi) % 1, 1 - gaps.max(axis=-1)
