"""What can be wrong with a protocol's steps once they have their numbers."""

from collections.abc import Iterator

import numpy as np

from ..config.plan import Plan
from ..config.protocol import moments, step_ticks


def order_faults(plan: Plan) -> Iterator[str]:
    at_tu = [plan.number(step.at) for step in plan.steps]
    for index in range(1, len(at_tu)):
        for lane in np.flatnonzero(at_tu[index] < at_tu[index - 1])[:1]:
            yield (
                f"step {index + 1}, at: {at_tu[index][lane]:g} tu is before step {index}, at "
                f"{at_tu[index - 1][lane]:g} tu. Times count from the start of the run: list the steps in their order."
            )


def value_faults(plan: Plan) -> Iterator[str]:
    """Yield the faults of the first step that has any, since a value stays in force through the later ones."""
    for moment in moments(plan) if plan.steps else ():
        if faults := moment.plan.knob_faults():
            yield from (": ".join(filter(None, (moment.place, fault))) for fault in faults)
            return


def step_notices(plan: Plan) -> Iterator[str]:
    starts, ends = step_ticks(plan)
    for index in np.flatnonzero((starts >= plan.ticks).any(axis=1))[:1]:
        yield f"Step {index + 1} comes after the duration has ended. Take it sooner, or run for longer."
    for index in np.flatnonzero(((starts < plan.ticks) & (ends > plan.ticks)).any(axis=1))[:1]:
        yield f"The duration ends within the ramp of step {index + 1}. Shorten the ramp, or run for longer."
    if plan.steps and (starts[0] * plan.tick_tu < plan.settle_tu).any() and starts[0].any():
        yield "Step 1 comes before settle has ended, so the stage before it is not measured. Shorten settle."
