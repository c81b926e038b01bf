"""The simulated generators: which equations they follow, and the code that those become."""

import functools
from collections.abc import Iterator

import numpy as np

from labrig.compiled.expressions import ZERO, symbol
from labrig.compiled.programs import Program, program
from labrig.compiled.statements import Pass, Statement, at, by
from labrig.config.models import Model
from labrig.config.plan import Plan
from labrig.config.rig import PerNode
from labrig.models.generators import ModelGroup
from labrig.models.learned import simulated_groups
from labrig.models.row_integration import across, one_tick, started
from labrig.models.systems import model_system
from labrig.network.routines import shown

from .realtime.sampled import Simulation
from .schema import SimRig


def _as_circuit(plan: Plan, rig: SimRig, group: ModelGroup, name: str) -> tuple[ModelGroup, PerNode]:
    """Return a group that follows the rig's own model. It takes the values of the same name from the experiment."""
    model, values = rig.model_named(name), dict(plan.built)
    given = model.defaults | model.start
    own = {key: plan.spread(value, key, np.arange(plan.channels)) for key, value in given.items()}
    models = [plan.model_names[node] for node in plan.wired]
    built = rig.as_built({**own, "speed": np.ones((plan.channels, plan.lanes))}, models, plan.time_unit_s)
    for key in given.keys() - group.model.defaults.keys() - group.model.start.keys():
        values[key] = np.full((plan.nodes, plan.lanes), np.nan)
        values[key][plan.wired] = built[key]
    return ModelGroup(name, model, group.nodes, group.places), values


def circuits(plan: Plan, rig: SimRig) -> Iterator[tuple[ModelGroup, PerNode]]:
    """Yield the simulated circuits, grouped by the experiment's model. Each group comes with all nodes' values."""
    for group, values in simulated_groups(plan):
        name = rig.sim.circuit_for(group.name)
        yield _as_circuit(plan, rig, group, name) if name else (group, values)


@functools.cache
def circuit_program(
    model: Model,
    driven_slowly: bool,
    reads_slow: bool,
    drifting: tuple[tuple[int, str], ...],
    free_running: bool,
    scanning: bool,
) -> Program:
    """Return the code that simulates the circuits of one model.

    `drifting` has each parameter that drifts, with its place among a generator's Drifting rows.
    """
    wire = functools.partial(at, "wires", by("channel"))
    time = at("moment", "time_tu")
    inputs = {"K": wire("K"), "S": wire("S") if driven_slowly else ZERO}
    system = model_system(model, inputs, time)
    ahead = model_system(model, {"K": wire("next_K"), "S": wire("next_S")}, time, "ahead")
    pin = functools.partial(at, "pins", by("channel"))
    show: list[Statement] = [
        shown(ahead if scanning else system, pin("input_v"), pin("slow_input_v") if reads_slow else None)
    ]
    if scanning:
        show = [
            dict(zip(ahead.states, system.states, strict=True)),
            *across(ahead, wire("lag_ticks")),
            *show,
        ]
    routines: dict[str, list[Pass]] = {
        "begin": [[started(system), *(across(system, wire("free_ticks")) if free_running else ())]],
        "advance": one_tick(system, False),
        "show": [show],
    }
    return program(
        Simulation,
        routines,
        {symbol(key): at("drifting", by("drift", place), "value") for place, key in drifting},
    )
