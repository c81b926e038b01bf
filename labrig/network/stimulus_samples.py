"""This module evaluates formulas and waveforms in NumPy, for the checks that precede a run."""

import math

import numpy as np

from ..config.plan import Floats, Plan
from ..config.stimuli import Stimulus

# The golden ratio spreads these sample points evenly from 0 to 1, and in phase with no rhythm.
_LOOKS = (np.arange(1024) * (math.sqrt(5) - 1) / 2) % 1
_NOW = np.zeros((1, 1))
# These offsets are in ticks. They vary from point to point, as a fixed spacing would miss a rhythm that fits it.
_THREE_POINTS = np.outer([0, 0.5, 1], np.sqrt(2 * (np.arange(len(_LOOKS)) * math.sqrt(2) % 1)))
_BLURRED = 2.0  # If the outer points are more radians apart than this, the frequency is underestimated.


def samples_of(plan: Plan, waveform: Stimulus) -> tuple[Floats, Floats]:
    """Return the times of a waveform's samples, in tu from its start, and their values.

    If the samples are evenly spaced and the repeat continues that spacing, the repeat's first sample is added.
    """
    assert waveform.samples
    times = waveform.samples.times_tu(waveform.spacing, plan.time_unit_s)
    values = np.frombuffer(waveform.samples.values)
    again_tu = times[0] + plan.number(waveform.period, math.inf)[0]
    if waveform.period and np.allclose(np.diff(times), again_tu - times[-1], rtol=0.1, atol=0):
        return np.append(times, again_tu), np.append(values, values[0])
    return times, values


def looks(plan: Plan, shape: Stimulus, offsets_tu: Floats = _NOW) -> tuple[Floats, Floats]:
    """Return times spread over a stimulus, and its values at these offsets from them, as offsets × times × lanes."""
    if shape.formula:
        times = _LOOKS * plan.duration_tu
        values = shape.formula.at(plan.knobs, (offsets_tu + times)[..., None])
    else:
        given = samples_of(plan, shape)
        times = given[0][0] + _LOOKS * np.ptp(given[0])
        values = np.interp(offsets_tu + times, *given)[..., None] * plan.number(shape.amplitude, 1.0)
    return times, values + np.zeros(plan.lanes)


@np.errstate(all="ignore")
def turn_per_tick(plan: Plan, stimulus: Stimulus) -> Floats:
    """Return, for each lane, the frequency in radians per tick of a sine that curves as sharply as this stimulus.

    It is 0 unless the stimulus is a formula or a waveform.
    """
    if not (stimulus.formula or stimulus.samples):
        return np.zeros(plan.lanes)
    turn, blurred = np.zeros(plan.lanes), np.ones(plan.lanes, bool)
    for closer in (1, 4, 16, 64, 256):
        values = np.nan_to_num(looks(plan, stimulus, _THREE_POINTS * plan.tick_tu / closer)[1])
        bend, size = abs(np.diff(values, 2, axis=0)[0]).mean(axis=0), abs(values[1]).mean(axis=0)
        seen = np.nan_to_num(2 * np.sqrt(bend / size))
        turn = np.where(blurred, closer * seen, turn)
        if not (blurred := blurred & (seen > _BLURRED)).any():
            break
    return turn
