"""A plan's nodes by model: the values that their programs take, and how quickly each answers its inputs."""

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
    """Those among some nodes that share a model."""

    name: str
    model: Model
    nodes: NDArray[np.int64]
    places: NDArray[np.int64]  # among those asked about
    context: PerNode = field(default_factory=dict)  # What all nodes need beyond their parameters, by node.

    def _context(self) -> dict[str, Any]:
        return {key: each[self.nodes] for key, each in self.context.items()}

    def values(self, generators: PerNode, tick_tu: float) -> dict[str, Any]:
        """For a program's table."""
        values = {key: generators[key][self.nodes] for key in (*self.model.defaults, "speed")}
        starts = {start_of(state): generators[state][self.nodes] for state in self.model.start}
        return {**self._context(), **values, **starts, TICK_TU.data: tick_tu}

    def at_start(self, generators: PerNode) -> dict[str, Any]:
        """For `evaluate`: the model's names as they stand at the start, with no input."""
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
    """2 × nodes × lanes: u' for each unit of K, and v' for each unit of S, at the start and in the run's time."""
    found = np.zeros((2, plan.nodes, plan.lanes))
    for group in model_groups(plan):
        for row, value in zip(
            found, evaluate(responses(group.model.parsed), group.at_start(plan.generators)), strict=True
        ):
            row[group.nodes] = np.nan_to_num(value) * plan.generators["speed"][group.nodes]
    return found


@per_plan
def fast_time_tu(plan: Plan) -> Floats:
    """How quickly each generator answers its fast input: u' = K / this + … It is at most a period."""
    return np.asarray(1 / np.maximum(abs(answers(plan)[0]), [[1 / model.period] for model in plan.models]))


def slopes(plan: Plan, node: int, **states: Any) -> dict[str, Any]:
    """Of one node's states, left to itself, in NumPy. States that are not given stand at their start."""
    model = plan.models[node]
    values = {key: plan.generators[key][node, 0] for key in (*model.defaults, *model.start)}
    values |= {key: each[0] for key, each in shared_at_start(plan).items()}
    found = evaluate(model.parsed.slopes.values(), {**values, "K": 0.0, "S": 0.0, "t": 0.0, **states})
    return dict(zip(model.parsed.slopes, found, strict=True))
