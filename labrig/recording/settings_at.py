"""What hands and steps have made of a run's plan by some moment."""

from collections.abc import Sequence
from dataclasses import replace

from ..config.plan import Floats, Plan
from ..config.protocol import COUPLED, state_at
from ..guard.events import Event, by_hand
from .base import Recording
from .reader import RunRecording


def as_begun(plan: Plan, recording: Recording) -> Plan:
    """Of a recording that began in mid-run. It names the knobs that steps had moved: the rest are in its plan."""
    first_tick = round(recording.span_s[0] * plan.rig.rate)
    stepped = {each.name for each in recording.events if each.kind == "step" and each.tick <= first_tick}
    free = {*plan.params, COUPLED} - {COUPLED if name == "coupled" else name for name in stepped}
    return replace(plan, turned_at=dict.fromkeys(free, first_tick - 1)) if plan.steps else plan


def standing_at(plan: Plan, changes: Sequence[Event], tick: int) -> tuple[Plan, bool]:
    """With no steps, and with the knobs and the coupling as hands and steps have left them."""
    plan, coupled = by_hand(plan, changes, tick)
    return state_at(plan, tick, coupled)


def without_links(plan: Plan) -> Plan:
    return plan.with_keys(coupling=[])


def plan_as_begun(recording: RunRecording) -> Plan:
    return as_begun(recording._plan, recording)


def recorded_standing(recording: RunRecording, time_s: float) -> tuple[Plan, bool]:
    plan = plan_as_begun(recording)
    return standing_at(plan, recording.events, round(time_s * plan.rig.rate))


def gains_at(samples: Recording, time_s: float) -> Floats | None:
    """The memristors' last, if there are any."""
    if "gain" not in samples.signals or not (last := samples.rows_between(stop_s=time_s).stop):
        return None
    gains: Floats = samples.read("gain", slice(last - 1, last))[0]
    return gains
