"""The settings that a run had at some moment, after its steps and the user's changes by hand."""

from collections.abc import Sequence
from dataclasses import replace

from ..config.plan import Floats, Plan
from ..config.protocol import COUPLED, state_at
from ..guard.run_events import Event, by_hand
from ..network.recorded_states import recorded_states
from .base import Recording
from .reader import RunRecording


def as_begun(plan: Plan, recording: Recording) -> Plan:
    """Return the plan as it stood when the recording began, which may have been in mid-run.

    The recording's events name the knobs that steps had moved by then. All others are as its plan has them.
    """
    first_tick = round(recording.span_s[0] * plan.rig.rate)
    stepped = {each.name for each in recording.events if each.kind == "step" and each.tick <= first_tick}
    free = {*plan.params, COUPLED} - {COUPLED if name == "coupled" else name for name in stepped}
    return replace(plan, turned_at=dict.fromkeys(free, first_tick - 1)) if plan.steps else plan


def settings_at(plan: Plan, changes: Sequence[Event], tick: int) -> tuple[Plan, bool]:
    """Return a plan with no steps and with the knobs as they stood at this tick, and whether it was coupled."""
    plan, coupled = by_hand(plan, changes, tick)
    return state_at(plan, tick, coupled)


def without_links(plan: Plan) -> Plan:
    return plan.with_keys(coupling=[])


def plan_as_begun(recording: RunRecording) -> Plan:
    return as_begun(recording._plan, recording)


def recorded_settings_at(recording: RunRecording, time_s: float) -> tuple[Plan, bool]:
    """Return `settings_at` for a time in a recording."""
    plan = plan_as_begun(recording)
    return settings_at(plan, recording.events, round(time_s * plan.rig.rate))


def link_states_at(plan: Plan, samples: Recording, time_s: float) -> dict[str, Floats] | None:
    """Return the last states of the links up to this time, or None if the recording has none."""
    names = [
        each.name for each in recorded_states(plan) if each.ends is not None and each.name in samples.signals
    ]
    if not names or not (last := samples.rows_between(stop_s=time_s).stop):
        return None
    return {name: samples.read(name, slice(last - 1, last))[0].astype(float) for name in names}
