"""What a change could do to real outputs, told before it is made."""

from functools import partial

import numpy as np

from ..config.plan import Plan
from ..config.protocol import over_moments
from ..config.stimuli import Stimulus
from ..network.links import strongest_pull
from ..network.stability import margin

_SWING = 4.0  # of u over a spike, in model units
_LOOKS = 20_000  # at a formula


def _height(plan: Plan, stimulus: Stimulus) -> float:
    if stimulus.formula:
        time_tu = np.linspace(0, 1, _LOOKS) ** 2 * plan.duration_tu  # uneven, so as not to beat with it
        return float(np.fmax.reduce(abs(stimulus.formula.at(plan.params, time_tu))))
    if stimulus.samples:
        return float(
            abs(plan.number(stimulus.amplitude, 1.0)[0] * np.frombuffer(stimulus.samples.values)).max()
        )
    return float(abs(plan.number(stimulus.amplitude)[0]))


def _reach_v(plan: Plan, pulse: float = 0.0) -> float:
    """How far a fast output may have to go, were its links and stimuli all to pull one way."""
    reach = strongest_pull(plan, _SWING) + abs(pulse)
    for stimulus in plan.stimuli:
        if stimulus.input == "fast":
            reach[plan.nodes_of(stimulus)] += _height(plan, stimulus)
    channels = zip(plan.wired, map(plan.rig.channel_of, range(plan.channels)), strict=True)
    return max((abs(each.ao_offset_v) + abs(each.ao_scale) * reach[at] for at, each in channels), default=0.0)


def risks(plan: Plan, before: Plan | None = None, pulse: float = 0.0) -> list[str]:
    """At any step of the plan. Only those that are graver than they were `before`."""
    found, room = [], float(over_moments(plan, margin).min())
    if room < 1 and not (before and room >= over_moments(before, margin).min()):
        found.append(
            f"The loop would be unstable: its gains would be {1 / room:.3g} times what it can carry."
        )
    reach_v, limit_v = over_moments(plan, partial(_reach_v, pulse=pulse)).max(), plan.rig.output_limit_v
    if reach_v > limit_v and not (before and reach_v <= over_moments(before, _reach_v).max()):
        found.append(f"An output could be asked for {reach_v:.3g} V, and would clip at {limit_v:g} V.")
    return found
