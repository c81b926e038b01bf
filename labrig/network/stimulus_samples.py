"""Formulas and waveforms in NumPy, for what must be known of them before the run."""

import math

import numpy as np

from ..config.plan import Floats, Plan
from ..config.stimuli import Stimulus

_LOOKS = (np.arange(1024) * (math.sqrt(5) - 1) / 2) % 1  # spread evenly, and in step with no rhythm
_NOW = np.zeros((1, 1))
# In ticks. They vary from look to look, as a fixed spacing is blind to a rhythm that fits it.
_THREE_POINTS = np.outer([0, 0.5, 1], np.sqrt(2 * (np.arange(len(_LOOKS)) * math.sqrt(2) % 1)))
_BLURRED = 2.0  # radians between the outer points: past this, the figure falls short


def samples_of(plan: Plan, waveform: Stimulus) -> tuple[Floats, Floats]:
    """Their times in tu from its start, and their values. An even spacing may run on into the repeat."""
    assert waveform.samples
    times, values = (
        waveform.samples.times_tu(waveform.spacing, plan.time_unit_s),
        np.frombuffer(waveform.samples.values),
    )
    again_tu = times[0] + plan.number(waveform.period, math.inf)[0]
    if waveform.period and np.allclose(np.diff(times), again_tu - times[-1], rtol=0.1, atol=0):
        return np.append(times, again_tu), np.append(values, values[0])
    return times, values


def looks(plan: Plan, shape: Stimulus, offsets_tu: Floats = _NOW) -> tuple[Floats, Floats]:
    """Times all over it, and its values at these offsets from them: offsets × times × lanes."""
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
    """In each lane, the radians a tick of a sine that bends as sharply as it does. Other kinds have 0."""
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
