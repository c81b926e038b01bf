"""This module works out what the [[step]] tables do: each knob's course in time, and the stages of the run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .plan import Floats, Plan, per_plan
from .steps import Step

COUPLED = "the coupling"  # The coupling's switch is treated as a knob that is 1 or 0. No real knob can have this name.
# By default, a stage is measured only after this many typical periods, or after half of it if that is sooner.
_SETTLING_PERIODS = 10
# The guard checks a ramp in 8 parts, and all ramps together in at most 128.
_RAMP_PARTS, _PARTS_IN_ALL = (8, 128)


@per_plan
def step_ticks(plan: Plan) -> tuple[Floats, Floats]:
    """Return the tick at which each step begins, and the tick at which its ramp has ended, as steps × lanes."""
    at_tu, ramp_tu = (
        np.reshape([plan.number(getattr(step, key)) for step in plan.steps], (-1, plan.lanes))
        for key in ("at", "ramp")
    )
    return np.rint(at_tu / plan.tick_tu), np.rint((at_tu + ramp_tu) / plan.tick_tu)


def step_values(plan: Plan, step: Step) -> dict[str, Floats]:
    values = {name: plan.number(value) for name, value in step.set.items()}
    return values if step.couple is None else {**values, COUPLED: plan.number(float(step.couple))}


class Leg(NamedTuple):
    """One straight piece of a knob's course, from `first` at the tick `start` to `last` at the tick `end`.

    The next leg takes over from whatever value the knob has reached by then.
    """

    start: Floats
    end: Floats
    first: Floats
    last: Floats

    def at(self, tick: Floats) -> Floats:
        share = (tick - self.start) / np.maximum(self.end - self.start, 1)
        return np.where(tick >= self.end, self.last, self.first + share * (self.last - self.first))


def courses(plan: Plan, coupled: bool = True) -> dict[str, Leg]:
    """Return the legs of each knob that steps set, as legs × lanes.

    A knob that was turned by hand ignores the steps that began before the turn.
    """
    legs: dict[str, list[Leg]] = {}
    outset, never = {**plan.knobs, COUPLED: plan.number(float(coupled))}, np.full(plan.lanes, -1.0)
    for step, start, end in zip(plan.steps, *step_ticks(plan), strict=True):
        for name, value in step_values(plan, step).items():
            own = legs.setdefault(name, [Leg(never, never, outset[name], outset[name])])
            if start[0] > plan.turned_at.get(name, -1):
                own.append(Leg(start, start if name == COUPLED else end, own[-1].at(start), value))
    return {name: Leg(*np.swapaxes(own, 0, 1)) for name, own in legs.items()}


def knobs_at(courses: dict[str, Leg], lanes: Any, ticks: Floats, begun_by: Floats) -> dict[str, Floats]:
    """Return the knobs' values in these lanes at `ticks`. Only the steps that have begun by `begun_by` count."""
    found = {}
    for name, legs in courses.items():
        last = np.maximum((legs.start[:, lanes] <= begun_by).sum(axis=0) - 1, 0)
        found[name] = Leg(*(each[last, lanes] for each in legs)).at(ticks)
    return found


def standing(plan: Plan, lanes: Any, knobs: dict[str, Floats]) -> Plan:
    """Return a plan of these lanes with no steps, and with some of their knobs at other values."""
    members = np.zeros(1, np.int64) if plan.members is None else plan.members
    values = {name: knobs.get(name, each[lanes]) for name, each in plan.knobs.items()}
    update = {"step": [], "params": {name: float(each[0]) for name, each in values.items()}}
    return replace(plan.with_keys(**update), members=members[lanes], lane_knobs=values)


def plan_at(plan: Plan, ticks: Floats) -> Plan:
    """Return the plan with no steps, and with each lane's knobs as they are at that lane's tick."""
    lanes = np.arange(plan.lanes)
    return standing(plan, lanes, knobs_at(courses(plan), lanes, ticks, ticks)) if plan.steps else plan


def state_at(plan: Plan, tick: int, coupled: bool = True) -> tuple[Plan, bool]:
    """Return a single trial's plan as it stands at this tick, with no steps, and whether the coupling is on."""
    if not plan.steps:
        return plan, coupled
    ticks = np.array([float(tick)])
    values = {
        name: float(each[0]) for name, each in knobs_at(courses(plan, coupled), [0], ticks, ticks).items()
    }
    coupled = bool(values.pop(COUPLED, coupled))
    return plan.with_keys(step=[]).with_fixed_knobs(values), coupled


@dataclass(frozen=True)
class ProtocolMoment:
    place: str  # Messages name this place. It is "" at the start, or for example "step 2".
    plan: Plan  # This plan has no steps.


def _telling_ticks(plan: Plan) -> Iterator[tuple[str, Floats]]:
    """Yield the ticks at which the knobs are worth checking, each with its place for messages.

    The two ends of each step come first, then points within the ramps, and last the ticks at which a step cuts a ramp
    short.
    """
    steps = [(f"step {index + 1}", *each) for index, each in enumerate(zip(*step_ticks(plan), strict=True))]
    if (steps[0][1] > 0).any():
        yield "", np.zeros(plan.lanes)
    for place, start, end in steps:
        yield from ((place, start), (place, end))
    ramps = [(place, start, end) for place, start, end in steps if (end > start).any()]
    for place, start, end in ramps:
        parts = min(_PARTS_IN_ALL // len(ramps), _RAMP_PARTS)
        for share in np.linspace(0, 1, parts + 1)[1:-1]:
            yield f"{place}, within its ramp", np.rint(start + share * (end - start))
    ramping_until = np.maximum.accumulate(step_ticks(plan)[1])
    yield from (
        (f"just before {place}", np.maximum(start - 1, 0))
        for (place, start, _), end in zip(steps[1:], ramping_until, strict=False)
        if (start <= end).any()
    )


@per_plan
def _moments(plan: Plan) -> list[ProtocolMoment]:
    lanes, course, found = np.arange(plan.lanes), courses(plan), {}
    course.pop(COUPLED, None)
    for place, ticks in _telling_ticks(plan):
        knobs = knobs_at(course, lanes, ticks, ticks)
        if (key := np.array([*knobs.values()]).tobytes()) not in found:
            found[key] = ProtocolMoment(place, standing(plan, lanes, knobs))
    return [*found.values()]


def moments(plan: Plan) -> list[ProtocolMoment]:
    """Return each setting that the knobs pass through, once. A check before the run must hold for all of them."""
    return _moments(plan) if plan.steps else [ProtocolMoment("", plan)]


def over_moments(plan: Plan, figure: Callable[[Plan], Any]) -> Any:
    """Return a figure of the plan at each of its moments, as moments × lanes."""
    return np.array([figure(moment.plan) for moment in moments(plan)])


def stages_s(plan: Plan) -> list[tuple[float, float, float]]:
    """Return each stage's start, the time from which it is measured, and its stop, for the first lane.

    Their number follows from the file alone, so that all of a sweep's points have as many.
    """
    steps = plan.steps
    starts, ends = (np.minimum(each[:, 0], plan.ticks) for each in step_ticks(plan))
    usual_tu = max(plan.settle_tu, _SETTLING_PERIODS * max(model.period_tu for model in plan.models))
    stages = [] if not steps or getattr(steps[0].at, "amount", None) == 0 else [(0, 0, starts[0])]
    for index, step in enumerate(steps):
        if index + 1 < len(steps) and steps[index + 1].at == step.at:
            continue
        stop = starts[index + 1] if index + 1 < len(steps) else plan.ticks
        steady = min(ends[: index + 1].max(), stop)
        given = [plan.number(each.settle)[0] for each in steps if each.settle and each.at == step.at]
        settling = max(given) / plan.tick_tu if given else min(usual_tu / plan.tick_tu, (stop - steady) / 2)
        stages.append((starts[index], min(steady + round(settling), stop), stop))
    return [
        (float(a / plan.rig.rate), float(b / plan.rig.rate), float(c / plan.rig.rate)) for a, b, c in stages
    ]


def timing_of(plan: Plan) -> Floats:
    """Return the times of the steps, as rows × lanes. Lanes whose columns are equal have the same stages."""
    return np.vstack([*step_ticks(plan), *(plan.number(step.settle) for step in plan.steps)])
