"""Whether the generators begin where the experiment says."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..config.plan import Plan
from ..models.generators import model_groups
from ..models.rest import resting_states
from ..models.steering import can_be_steered
from .evidence import Evidence, highest

START_U, START_V = 0.03, 0.02  # a steered start is met within these
_NEAR_REST = 0.1  # a start within this of a generator's rest is as good as met


def _unsteerable(plan: Plan) -> list[str]:
    return [group.name for group in model_groups(plan, plan.wired) if not can_be_steered(group.model)]


def steers_all(plan: Plan) -> bool:
    return plan.steers and not _unsteerable(plan)


def is_missed(run: Evidence) -> Any:
    missed = (run["start_miss_u"] > START_U) | (run["start_miss_v"] > START_V)
    return missed | (run.plan.steers and not steers_all(run.plan))


def describe(run: Evidence) -> str:
    if names := _unsteerable(run.plan):
        return (
            f"steer_start cannot steer the model {names[0]}, as K does not enter its u' with a fixed factor."
        )
    off_u, off_v = np.nan_to_num([highest(run["start_miss_u"]), highest(run["start_miss_v"])])
    return (
        f"The generators began up to {off_u:.2g} in u and {off_v:.2g} in v from their start, which may have led "
        "to another regime. Holding them there may take more than output_limit_v. The events give the figure "
        "for each node."
    )


def surer_start(run: Evidence) -> str:
    if _unsteerable(run.plan):
        return "Remove steer_start from the rig file."
    return "Choose a start that is nearer to the generators' own cycle, which is easier to steer to."


def start_notices(plan: Plan) -> Iterator[str]:
    """Say which parts of the experiment's start this rig does not try to meet."""
    if plan.steers:
        for group in model_groups(plan, plan.wired):
            others = [state for state in group.model.start if state not in ("u", "v")]
            if others and can_be_steered(group.model):
                yield f"steer_start sets only u and v, so the model {group.name} begins with any {', '.join(others)}."
    elif not plan.rig.can_set("start") and plan.gives_a_start:
        distances = [
            abs(rest - plan.believed[name][group.nodes, 0]).max()
            for group in model_groups(plan, plan.wired)
            for name, rest in resting_states(group, plan.believed).items()
        ]
        fix = "If the result depends on that, write steer_start = true in the rig file."
        if np.isnan(distances).any():
            # The search for a rest knows a generator's parameters, but not its learned curve or leak.
            may = "may " if any(each and each.is_learned for each in plan.rig.known_generators()) else ""
            yield (
                f"These generators {may}oscillate by themselves: they begin at any phase, not at the file's start. "
                f"{fix}"
            )
        elif max(distances, default=0) > _NEAR_REST:
            yield f"These generators begin at rest, not at the file's start. {fix}"
