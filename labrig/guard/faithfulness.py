"""Whether the loop gave the equations' coupling and the experiment's start, and the mend if not."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..analysis.arrays import Measures
from ..config.plan import Plan
from ..models.generators import model_groups
from ..models.laws import VOLTAGES
from ..models.rest import resting_states
from ..models.steering import can_be_steered
from ..network.links import bundles
from ..realtime.flags import CLIPPED, NAMES, OSCILLATING
from .advice import finer_tick

INEXACT = 0.12  # of the coupling error; rates are then about 5 % off
START_U, START_V = 0.03, 0.02  # a steered start is met within these
_SYNCHRONY, _SOME_LEVEL = 0.9, 0.7317
_NEAR_REST = 0.1  # a start within this of a generator's rest is as good as met
_NOTABLE_SHARE = 0.001  # of the ticks
_RATE_SHARE = 0.7  # of the coupling error; most ready experiments' rates are off by less


def steers_all(plan: Plan) -> bool:
    return plan.steers and all(can_be_steered(kind.model) for kind in model_groups(plan, plan.wired))


def _vanishes_in_synchrony(plan: Plan) -> bool:
    for bundle in bundles(plan):
        alike = dict.fromkeys([*VOLTAGES, *bundle.law.start], _SOME_LEVEL)
        outputs = [expr for name, expr in bundle.law.parsed.named.items() if name in ("K", "S")]
        if bundle.delay_tu.any() or any(each.any() for each in bundle.at_start(outputs, **alike)):
            return False
    return True


def doubts(plan: Plan, measures: Measures) -> dict[str, Any]:
    """Where the loop clips or oscillates, that is the cause of the coupling's error, and has its own mend."""
    ticks = dict(zip(NAMES, measures["trouble_ticks"].T, strict=True))
    explained = (ticks[OSCILLATING] > 0) | (ticks[CLIPPED] > _NOTABLE_SHARE * measures["ticks"])
    inexact = (measures["coupling_error"] > INEXACT) & ~explained
    if inexact.any() and _vanishes_in_synchrony(plan):
        inexact &= ~(measures["R"] > _SYNCHRONY)
    missed = (measures["start_miss_u"] > START_U) | (measures["start_miss_v"] > START_V)
    return {
        "inexact coupling": inexact,
        "prediction lost": measures["unpredicted_ticks"] > _NOTABLE_SHARE * measures["ticks"],
        "start missed": missed | (plan.steers and not steers_all(plan)),
    }


def _mend(plan: Plan, error: float) -> str:
    if plan.by_model:
        faster = finer_tick(plan, max((2 * error / INEXACT) ** 0.5, 1.5))
        return f"The generators may differ from their model: run labrig calibrate, or write a closer model. {faster}"
    return f'Write compensate_latency = "model" in the rig file. {finer_tick(plan, 1.5 * error / INEXACT)}'


def findings(plan: Plan, measures: Measures) -> Iterator[str]:
    """Of the first lane."""
    found = {name: lanes[0] for name, lanes in doubts(plan, measures).items()}
    if found["inexact coupling"]:
        error = float(measures["coupling_error"][0])
        yield (
            f"The coupling was {100 * error:.0f} % off the law's value on the voltages of the time. "
            f"Rates may be up to about {_RATE_SHARE * 100 * error:.0f} % off the equations', or the regime another. "
            f"{_mend(plan, error)}"
        )
    if dropped := measures["unpredicted_ticks"][0]:
        yield (
            f"The prediction had diverged on {dropped:,} tick(s), which were coupled on the bare samples, or not "
            "at all. Check that the experiment's model is the generators', with labrig calibrate."
        )
    if found["start missed"] and steers_all(plan):
        off_u, off_v = np.nan_to_num([measures["start_miss_u"][0], measures["start_miss_v"][0]])
        yield (
            f"The generators began up to {off_u:.2g} in u and {off_v:.2g} in v from their start. Holding them "
            "there may take more than output_limit_v, they may differ from their model, or the loop stalled just "
            "before t = 0. The events have each node's figure."
        )


def _unsteered(plan: Plan) -> Iterator[str]:
    for kind in model_groups(plan, plan.wired):
        if not can_be_steered(kind.model):
            yield f"steer_start cannot steer the model {kind.name}, as K does not enter its u' with a fixed factor."
        elif others := [state for state in kind.model.start if state not in ("u", "v")]:
            yield f"steer_start sets only u and v, so the model {kind.name} begins with any {', '.join(others)}."


def _unmet_start(plan: Plan) -> Iterator[str]:
    distances = [
        abs(rest - plan.believed[name][kind.nodes, 0]).max()
        for kind in model_groups(plan, plan.wired)
        for name, rest in resting_states(kind, plan.believed).items()
    ]
    mend = "If the result depends on that, write steer_start = true in the rig file."
    if np.isnan(distances).any():
        yield f"These generators oscillate by themselves, so they begin at any phase, not at the file's start. {mend}"
    elif max(distances, default=0) > _NEAR_REST:
        yield f"These generators begin at rest, not at the file's start. {mend}"


def start_cautions(plan: Plan) -> Iterator[str]:
    """Before a run."""
    if plan.steers:
        yield from _unsteered(plan)
    elif not plan.rig.can_set("start") and plan.gives_a_start:
        yield from _unmet_start(plan)
