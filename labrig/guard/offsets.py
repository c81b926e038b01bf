"""A link that integrates the voltages, as a memristor does, integrates the converters' offsets too.

That matters where the generators fix their own mean voltage, as v' = u + a does. Nothing can then make up for an
offset, and the link's state drifts away from its true course for as long as the run lasts.
"""

from typing import Any

import numpy as np

from ..compiled.expressions import HELD, STEADY, evaluate, names_in, symbol
from ..config.plan import Floats, Plan
from ..models.derivatives import derivatives
from ..models.generators import model_groups
from ..models.systems import start_of
from ..network.links import Bundle, bundles
from ..network.topology import MEAN

NOTABLE_ERROR = 0.1  # in a gain; it moves the rate of a repelling pair by about 2 %
_TIMES = np.linspace(0, 1, 17)[:, None, None]  # at which the gain is compared, over the measured span
_SOME_VOLTAGES = {
    "u_i": -0.9,
    "u_j": 0.7317,
    "u_j_now": 0.7317,
    "v_i": 0.0,
    "v_j": 0.0,
}  # with a K that is not 0


def _mean_voltages(plan: Plan) -> Floats:
    """Return nodes × lanes: the mean of u where a state's slope is linear in u alone, and NaN elsewhere."""
    means = np.full((plan.nodes, plan.lanes), np.nan)
    for group in model_groups(plan):
        values = group.at_start(plan.generators)
        for slope in group.model.parsed.slopes.values():
            if names_in(slope) & {*group.model.start, "K", "t"} == {"u"}:
                at_0, at_1, at_2 = (evaluate([slope], values | {"u": u})[0] for u in (0.0, 1.0, 2.0))
                means[group.nodes] = np.where(
                    np.isclose(at_2 - at_1, at_1 - at_0), at_0 / (at_0 - at_1), np.nan
                )
    return means


def _integrators(bundle: Bundle) -> list[str]:
    """Return the law's states whose slopes are linear in the voltages, with no leak."""
    law = bundle.law.parsed
    if law.events or not names_in(*law.expressions) <= {*bundle.values, *law.slopes, *_SOME_VOLTAGES, "t"}:
        return []  # the course of its states cannot be foreseen
    voltages = [symbol(name, HELD) for name in ("u_i", "u_j", "u_j_now")]
    return [
        state
        for state, slope in law.slopes.items()
        if not names_in(slope) & {*law.slopes, "v_i", "v_j", "t"}
        and all(derivatives([slope], voltage)[0].rank == STEADY for voltage in voltages)
    ]


def _strength(plan: Plan, bundle: Bundle, states: list[str], means: Floats) -> Any:
    """Return times × links × lanes: the size of the law's output, as its states drift under these mean voltages."""
    links, law = bundle.links, bundle.law.parsed
    far = np.where(links["source"][:, None] == MEAN, means.mean(axis=0), means[links["source"]])
    drifts = bundle.at_start(
        [law.slopes[each] for each in states], u_i=means[links["near"]], u_j=far, u_j_now=far
    )
    times_tu = plan.settle_tu + _TIMES * (plan.duration_tu - plan.settle_tu)
    drifted = {
        each: bundle.values[start_of(each)] + drift * times_tu
        for each, drift in zip(states, drifts, strict=True)
    }
    outputs = [law.named[name] for name in ("K", "S") if name in law.named]
    return sum(bundle.at_start(outputs, **_SOME_VOLTAGES, **drifted))


@np.errstate(all="ignore")
def gain_error(plan: Plan) -> Floats:
    """Return for each lane the largest share by which the offsets change a link's mean strength."""
    error = np.zeros(plan.lanes)
    for bundle in () if plan.rig.continuous else bundles(plan):
        if states := _integrators(bundle):
            means, offsets = _mean_voltages(plan), np.zeros((plan.nodes, 1))
            scales = [plan.rig.channel_of(index).ai_scale for index in range(plan.channels)]
            offsets[plan.wired, 0] = np.divide(plan.rig.reading_offsets_v(plan.channels), scales)
            true, read = (_strength(plan, bundle, states, each) for each in (means, means + offsets))
            shares = abs(read - true).mean(axis=0) / np.maximum(abs(true), abs(read)).mean(axis=0)
            error = np.fmax(error, np.fmax.reduce(shares, axis=0))
    return error
