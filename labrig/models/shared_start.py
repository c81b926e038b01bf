"""This module computes the values of [shared] at t = 0, for the checks and tables that precede a run."""

from typing import Any

import numpy as np

from ..compiled.expressions import STEADY, evaluate, names_in
from ..config.equations import shared_symbol
from ..config.plan import Floats, Plan, per_plan
from .derivatives import derivatives


@per_plan
def shared_settings(plan: Plan) -> dict[str, Floats]:
    """Return the parameters of [shared] and the starts of its states, with one value for each lane."""
    given = plan.shared.defaults | plan.shared.start if plan.shared else {}
    return {
        key: plan.spread(value, f"shared {key}", np.zeros(1, np.int64))[0] for key, value in given.items()
    }


def _start_voltages(plan: Plan) -> dict[str, Floats]:
    voltages = {name: np.zeros((plan.nodes, plan.lanes)) for name in ("u", "v")}
    for nodes in plan.layers.values():
        rows, named = slice(nodes.start, nodes.stop), plan.models[nodes.start].parsed.named
        values = {key: each[rows] for key, each in plan.generators.items()} | {"t": 0.0}
        for name in voltages.keys() & named.keys():
            voltages[name][rows] = evaluate([named[name]], values)[0]
    return voltages


@per_plan
def shared_at_start(plan: Plan) -> dict[str, Floats]:
    """Return each variable under the name by which other equations read it. The past is taken to be the present."""
    if not plan.shared:
        return {}
    parsed, voltages = plan.shared.parsed, _start_voltages(plan)
    values: dict[str, Any] = {**shared_settings(plan), "t": 0.0, **{leaf.data: 0.0 for leaf in parsed.pasts}}
    values |= {leaf.data: voltages[name][node] for leaf, (name, node) in parsed.voltages.items()}
    found: dict[str, Any] = {}
    for _ in range(2):  # The second round has the past that the first one found.
        for leaf, (averaged, layer) in parsed.means.items():
            [each] = evaluate([averaged], values | voltages)
            values[leaf.data] = (each + 0 * voltages["u"])[plan.layers[layer] if layer else slice(None)].mean(
                axis=0
            )
        found = dict(zip(parsed.named, evaluate(parsed.named.values(), values), strict=True))
        for leaf, (source, _) in parsed.pasts.items():
            values[leaf.data] = found[source] if isinstance(source, str) else values[source.data]
    return {shared_symbol(name).data: each + np.zeros(plan.lanes) for name, each in found.items()}


def shared_delays_tu(plan: Plan) -> Floats:
    """Return pasts × lanes: each delay, or `longest_delay` for one that changes during the run."""
    assert plan.shared
    delays = [
        evaluate([delay], shared_settings(plan))[0]
        if delay.rank == STEADY
        else plan.number(plan.shared.longest_delay)
        for _, delay in plan.shared.parsed.pasts.values()
    ]
    return np.reshape([each + np.zeros(plan.lanes) for each in delays], (-1, plan.lanes))


def longest_shared_delay_tu(plan: Plan) -> float:
    """Return the longest delay, also at the largest values that the sweep gives to the parameters."""
    if not plan.shared or not plan.shared.parsed.pasts:
        return 0.0
    largest = {key: plan.largest(value) for key, value in plan.shared.defaults.items()}
    steady = [delay for _, delay in plan.shared.parsed.pasts.values() if delay.rank == STEADY]
    return float(np.nanmax([shared_delays_tu(plan).max(), *evaluate(steady, largest), 0.0]))


def quick_shared_names(plan: Plan) -> list[str]:
    """Return the variables that follow the voltages at once, or through a state that settles within a time unit."""
    assert plan.shared
    parsed = plan.shared.parsed
    quick = {leaf.data for leaf in (*parsed.means, *parsed.voltages, *parsed.pasts)}
    for name, slope in parsed.slopes.items():
        [growth] = derivatives([slope], parsed.named[name])
        if growth.rank == STEADY and (abs(evaluate([growth], shared_settings(plan))[0]) > 1).any():
            quick.add(name)
    return [name for name, value in parsed.named.items() if names_in(value) & quick]
