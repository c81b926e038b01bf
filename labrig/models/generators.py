"""This module groups a plan's nodes by model, and finds how strongly each node responds to its inputs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled.expressions import evaluate
from ..config.models import Model
from ..config.plan import Floats, Plan, per_plan
from ..config.rig import PerNode
from .events import PEAK_SAMPLES, RANDOM_KEY
from .rk4 import TICK_TU
from .shared_start import shared_at_start
from .systems import responses, start_of


@dataclass(frozen=True)
class ModelGroup:
    """The nodes of a selection that share one model."""

    name: str
    model: Model
    nodes: NDArray[np.int64]
    places: NDArray[np.int64]  # These are the nodes' positions within the selection.
    context: PerNode = field(default_factory=dict)  # What all nodes need beyond their parameters, by node.

    def _context(self) -> dict[str, Any]:
        return {key: each[self.nodes] for key, each in self.context.items()}

    def values(self, generators: PerNode, tick_tu: float) -> dict[str, Any]:
        """Return the parameters and the starting values that the table of this model's program needs."""
        values = {key: generators[key][self.nodes] for key in (*self.model.defaults, "speed")}
        starts = {start_of(state): generators[state][self.nodes] for state in self.model.start}
        return {**self._context(), **values, **starts, TICK_TU.data: tick_tu}

    def at_start(self, generators: PerNode) -> dict[str, Any]:
        """Return the value of each name in the model at the start, with no input, for use with `evaluate`."""
        values = {key: generators[key][self.nodes] for key in (*self.model.defaults, *self.model.start)}
        return {**self._context(), **values, "K": 0.0, "S": 0.0, "t": 0.0}


@per_plan
def _context(plan: Plan) -> PerNode:
    """Return the shared variables at the start, and what events need, for each node."""
    values: dict[str, Any] = dict(shared_at_start(plan))
    if plan.has_events:
        # A delayed link sees the samples through an interpolation, which could miss a peak that lasts for only one.
        is_delayed = any(each.is_delayed and plan.law_of(each).parsed.events for each in plan.couplings)
        values |= {
            RANDOM_KEY.data: plan.draws.uniform("events", plan.nodes),
            PEAK_SAMPLES.data: 1.0 + is_delayed,
        }
    return {key: each + np.zeros((plan.nodes, plan.lanes)) for key, each in values.items()}


def model_groups(plan: Plan, nodes: NDArray[np.int64] | None = None) -> Iterator[ModelGroup]:
    nodes = np.arange(plan.nodes) if nodes is None else nodes
    names = np.array(plan.model_names)[nodes]
    for name in dict.fromkeys(names.tolist()):
        places = np.flatnonzero(names == name)
        yield ModelGroup(name, plan.models[nodes[places[0]]], nodes[places], places, _context(plan))


@per_plan
def answers(plan: Plan) -> Floats:
    """Return ∂u'/∂K and ∂v'/∂S at the start, in the run's time units, as 2 × nodes × lanes."""
    found = np.zeros((2, plan.nodes, plan.lanes))
    for group in model_groups(plan):
        for row, value in zip(
            found, evaluate(responses(group.model.parsed), group.at_start(plan.generators)), strict=True
        ):
            row[group.nodes] = np.nan_to_num(value) * plan.generators["speed"][group.nodes]
    return found


@per_plan
def fast_time_tu(plan: Plan) -> Floats:
    """Return each generator's fast time T, where u' = K / T + … It is capped at the model's typical period."""
    return np.asarray(1 / np.maximum(abs(answers(plan)[0]), [[1 / model.period] for model in plan.models]))


def slopes(plan: Plan, node: int, **states: Any) -> dict[str, Any]:
    """Return the time derivatives of one node's states, with no input. States that are not given take their start."""
    model = plan.models[node]
    values = {key: plan.generators[key][node, 0] for key in (*model.defaults, *model.start)}
    values |= {key: each[0] for key, each in shared_at_start(plan).items()}
    found = evaluate(model.parsed.slopes.values(), {**values, "K": 0.0, "S": 0.0, "t": 0.0, **states})
    return dict(zip(model.parsed.slopes, found, strict=True))
