"""What can be wrong with the stimuli once they have their numbers."""

from collections.abc import Iterator

import numpy as np

from ..compiled.expressions import names_in, walk
from ..config.plan import Plan
from ..config.rig import CouplingMode
from ..config.stimuli import Stimulus
from ..network.stimulus_samples import looks, samples_of
from ..realtime.stimuli.triggers import WAITING
from .remedies import rounded


def stimulus_faults(plan: Plan) -> Iterator[str]:
    for number, stimulus in enumerate(plan.stimuli, 1):
        if stimulus.formula and not stimulus.formula.uses_shared:
            times_tu, [values] = looks(plan, stimulus)
            if len(bad_tu := times_tu[~np.isfinite(values).all(axis=1)]):
                yield f"stimulus {number}, formula: at t = {bad_tu.min():g} it is infinite or not a number. Change it."
        if (trigger := stimulus.trigger) and trigger.node:
            most_tu = WAITING / 4 * plan.models[trigger.node - 1].period_tu * plan.number(trigger.every, 1)
            if (plan.number(trigger.after) > most_tu).any():
                yield (
                    f"stimulus {number}, trigger, after: too many pulses would wait at once. "
                    f"Give at most {most_tu.min():g} tu."
                )


def _length_notice(plan: Plan, waveform: Stimulus) -> str:
    times_tu, period_tu = samples_of(plan, waveform)[0], plan.number(waveform.period, np.inf)[0]
    if np.ptp(times_tu) > period_tu * (1 + 1e-6):
        return f"lasts {np.ptp(times_tu):g} tu, and each repeat cuts it short at {period_tu:g} tu. Lengthen the period."
    if times_tu[0] + plan.number(waveform.start)[0] >= plan.duration_tu:
        return f"has its first sample at {times_tu[0]:g} tu, after the duration has ended. Count its times from 0."
    if np.ptp(times_tu) < 2 * plan.tick_tu:
        return f"lasts only {np.ptp(times_tu):g} tu, under two ticks. If its times are in seconds, head them time (s)."
    return ""


def _trigger_notice(plan: Plan, pulse: Stimulus) -> str:
    """Say if a pulse cannot come so soon. A spike is seen up to a tick late, and the answer takes the latency."""
    latency_tu = 0.0 if plan.rig.continuous else plan.rig.exact_latency * plan.tick_tu
    shortest_tu = plan.tick_tu + latency_tu
    after_tu = plan.number(pulse.trigger.after)[plan.number(pulse.amplitude) != 0] if pulse.trigger else None
    if after_tu is None or not (after_tu < shortest_tu * (1 - 1e-9)).any():
        return ""
    text = (
        f"cannot follow its spike as soon as after = {after_tu.min():g}: its pulses come later, by a time that depends "
        f"on the rig. The shortest that this rig can meet is after = {rounded(shortest_tu, True):g}."
    )
    if latency_tu and plan.mode is not CouplingMode.PREDICTED:
        text += (
            f' Without compensate_latency = "model", the latency of {latency_tu:.3g} tu adds to any after.'
        )
    return text


def stimulus_notices(plan: Plan) -> Iterator[str]:
    for number, stimulus in enumerate(plan.stimuli, 1):
        if plan.pulse_start_tu(number - 1).max() >= plan.duration_tu:
            yield f"Stimulus {number} starts after the duration has ended. Start it sooner, or run for longer."
        elif (stimulus.samples and (text := _length_notice(plan, stimulus))) or (
            text := _trigger_notice(plan, stimulus)
        ):
            yield f"Stimulus {number} {text}"


def chirp_notices(plan: Plan) -> Iterator[str]:
    """Say if a formula has sin(w*t) with a ramped w. Its frequency is w + t w', which is easily far from w."""
    ramped = {name for step in plan.steps if step.ramp for name in step.set}
    for number, stimulus in enumerate(plan.stimuli, 1):
        waves = (
            [each for each in walk([stimulus.formula.expr]) if each.op in ("sin", "cos")]
            if stimulus.formula
            else []
        )
        products = [names_in(each) for each in walk(waves) if each.op == "mul"]
        if names := sorted({name for each in products if "t" in each for name in each & ramped}):
            yield (
                f"Stimulus {number} multiplies t by {names[0]} while that is ramped, so its frequency is not "
                f'{names[0]}. A stimulus of kind "sine" follows a ramp of omega truly.'
            )
