"""The code and the tables of software neurons."""

import functools

import numpy as np
from numpy.typing import NDArray

from ..compiled import Slot, Table
from ..compiled.expressions import ZERO, Expr, apply
from ..compiled.programs import Program, program
from ..compiled.statements import Statement, at, by
from ..config.models import Model
from ..config.plan import Plan, per_plan
from ..models.events import PEAK, PEAK_LEFT, SPIKED, spike_age
from ..models.generators import model_groups
from ..models.rk4 import TICK_TU
from ..models.row_integration import one_tick, started
from ..models.systems import System, model_system
from ..realtime.network import Network
from ..realtime.tick.structs import Neuron, Software
from .routines import TIME, grouped, outside_inputs, shown
from .signals import signals


def published(system: System) -> dict[Expr, Expr]:
    """Return, for each of a neuron's states, the place where the predictor reads it."""
    return {
        each: at("software", "states", by("published", index), "value")
        for index, each in enumerate(system.states)
    }


@per_plan
def first_published(plan: Plan) -> NDArray[np.int64]:
    """Return where each node's published state begins. One more entry says where the last one ends."""
    sizes = np.array([len(model.start) for model in plan.models]) * plan.is_software * plan.estimates
    return np.cumsum([0, *sizes])


def _sampled(system: System) -> list[Statement]:
    """Return the statements that show a neuron's voltages. After a reset, u shows the peak that came before it."""
    u, v, spike = (at("software", "neurons", by("neuron"), name) for name in ("u", "v", "spike"))
    if not system.spikes_by_event:
        return [shown(system, u, v)]
    older = apply("if_above", spike, 0, spike + 1, 0)  # This spike fell in a tick that the loop has missed.
    noted = {spike: apply("if_above", SPIKED, 0, spike_age(TIME + TICK_TU, TICK_TU), older), SPIKED: ZERO}
    peak = {u: apply("if_above", PEAK_LEFT + spike, 0, PEAK, u), PEAK_LEFT: apply("max", PEAK_LEFT - 1, 0)}
    return [shown(system, u, v) | noted, peak]


@functools.cache
def _program(model: Model, publishes: bool) -> Program:
    inputs = {name: at("delay_line", "drives", by("node"), name) for name in ("K", "S")}
    system = model_system(model, inputs | outside_inputs(model.parsed.expressions), TIME)
    show = [*_sampled(system), {place: each for each, place in published(system).items() if publishes}]
    return program(Network, {"begin": [[started(system), *show]], "advance": [*one_tick(system, True), show]})


def software_tables(plan: Plan) -> Table:
    nodes, parts = np.flatnonzero(plan.is_software), []
    for group in model_groups(plan, nodes):
        code, values = _program(group.model, plan.estimates), group.values(plan.generators, plan.tick_tu)
        indices = {
            "node": group.nodes,
            "neuron": group.places,
            "published": first_published(plan)[group.nodes],
        }
        indices |= signals(plan).outside(group.model.parsed.expressions)
        parts.append((code, code.table(len(group.nodes), plan.lanes, values, **indices)))
    return Table(Software, 1, plan.lanes).fill(
        models=grouped(parts, plan.lanes),
        neurons=Table(Neuron, len(nodes), plan.lanes).fill(node=nodes),
        states=Table(Slot, int(first_published(plan)[-1]), plan.lanes),
    )
