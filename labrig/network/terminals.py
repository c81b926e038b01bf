"""This module connects the nodes to a rig's channels: it says what the channels must do, and builds their scales."""

import numpy as np

from ..compiled import Table
from ..config.plan import Plan, per_plan
from ..config.rig import Channel, Demand
from ..realtime.network import Pin, Scale
from .links import bundles


@per_plan
def demand(plan: Plan) -> Demand:
    slow_outputs: dict[int, str] = {}
    for bundle in bundles(plan):
        if "S" in bundle.law.parsed.named:
            slow_outputs |= dict.fromkeys(
                bundle.links["target"].tolist(), f"the law {bundle.name} gives this node an S"
            )
    for stimulus in plan.stimuli:
        if stimulus.input == "slow":
            slow_outputs |= dict.fromkeys(
                plan.nodes_of(stimulus), "the experiment stimulates this node's slow input"
            )
    reason = (
        "the experiment records the slow variable, by slow under [record]"
        if plan.record.slow
        else "a law uses the slow variable v"
    )
    wired = plan.wired.tolist()
    return Demand(
        channels=plan.channels,
        slow_inputs=dict.fromkeys(range(plan.channels), reason) if plan.uses_slow_input else {},
        slow_outputs={index: slow_outputs[node] for index, node in enumerate(wired) if node in slow_outputs},
        parameters=frozenset(key for node in wired for key in plan.models[node].defaults),
        models=tuple(plan.model_names[node] for node in wired),
    )


def _scales(plan: Plan, terminals: list[tuple[float, float, float]]) -> Table:
    """Return the table of scales, given each terminal's volts per unit, offset and safe level."""
    per_unit, offset_v, safe_v = np.reshape(terminals, (-1, 3)).T
    reach_v = plan.rig.output_limit_v * (1 - 1e-12)  # Rounding must not take an output past the limit.
    low, high = np.sort([(-reach_v - offset_v) / per_unit, (reach_v - offset_v) / per_unit], axis=0)
    return Table(Scale, len(terminals), plan.lanes).fill(
        node=np.tile(plan.wired, 2),
        units_per_volt=1 / per_unit,
        volts_per_unit=per_unit,
        offset_v=offset_v,
        rail_v=[plan.rig.input_rail_v(index) for index in range(plan.channels)] * 2,
        low=low,
        high=high,
        safe=np.clip((safe_v - offset_v) / per_unit, low, high),
    )


def terminals(plan: Plan) -> dict[str, Table]:
    given = [] if plan.rig.continuous else plan.rig.channel[: plan.channels]
    channels = [*given, *[Channel.model_construct()] * (plan.channels - len(given))]
    inputs = [(each.ai_scale, each.ai_offset_v, 0.0) for each in channels]
    inputs += [
        (each.slow_ai_volts_per_unit or each.ai_scale, each.slow_ai_offset_v, 0.0) for each in channels
    ]
    outputs = [(each.ao_scale, each.ao_offset_v, each.safe_v) for each in channels]
    outputs += [
        (each.slow_ao_volts_per_unit or each.ao_scale, each.slow_ao_offset_v, each.slow_safe_v)
        for each in channels
    ]
    return {
        "pins": Table(Pin, plan.channels, plan.lanes),
        "inputs": _scales(plan, inputs),
        "outputs": _scales(plan, outputs),
    }
