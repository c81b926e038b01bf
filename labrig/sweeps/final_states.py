"""The states in which each trial of a sweep ends: those of the nodes and of the links, as far as a run records them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.own_measures import learned_measures
from ..compiled import Table
from ..config.plan import Floats, Plan
from ..loop.ring import Frames
from ..network.graphs import graph_knobs, one_trial_of_each_graph
from ..network.recorded_states import State, recorded_states, state_places
from ..storage.link_states import FINAL, end_names

Finals = dict[str, Floats]  # Under each state's name stand its values, as lanes × columns.


def _kept(plan: Plan) -> list[State]:
    voltages = {"u": "fast variable", **({"v": "slow variable"} if plan.uses_slow_input else {})}
    of_nodes = [State(name, "", meaning, name, np.arange(plan.nodes)) for name, meaning in voltages.items()]
    return [*of_nodes, *recorded_states(plan)]


def has_several_graphs(plan: Plan) -> bool:
    return bool(graph_knobs(plan) & plan.sweep.axes.keys())


def widest_states(plan: Plan) -> list[State]:
    """Return each state that a sweep keeps, from the graph on which it has the most links."""
    widest: dict[str, State] = {}
    for trial in one_trial_of_each_graph(replace(plan, members=None)):
        for state in _kept(trial):
            widest[state.name] = max(widest.get(state.name, state), state, key=lambda each: len(each.rows))
    return [*widest.values()]


def from_tables(plan: Plan, network: Table, circuits: list[Table]) -> Finals:
    """Read the states out of a batch that has run."""
    found = {state.name: network["nodes"][state.field].T for state in _kept(plan) if not state.owner}
    for state, places in state_places(plan, network, circuits):
        found[state.name] = np.empty((plan.lanes, len(state.rows)))
        for table, rows, columns in places:
            found[state.name][:, columns] = table[state.field][rows].T
    return found


def from_frames(plan: Plan, frames: Frames | None) -> Finals:
    """Take the states from the last of a loop's frames. Without any frames they are NaN."""
    return {
        state.name: frames[state.name][-1:].astype(float) if frames else np.full((1, len(state.rows)), np.nan)
        for state in _kept(plan)
    }


def as_stored(
    plan: Plan, finals: Mapping[str, Floats], diverged: NDArray[np.bool_]
) -> dict[str, NDArray[Any]]:
    """Return the states and their measures under the names of their datasets. A trial that diverged has NaN."""
    finals = {name: np.where(diverged[:, None], np.nan, values) for name, values in finals.items()}
    stored: dict[str, NDArray[Any]] = {f"{FINAL}/{name}": values for name, values in finals.items()}
    stored |= {name: finals[state].mean(axis=1) for name, state in learned_measures(plan).items()}
    for state in recorded_states(plan) if has_several_graphs(plan) else ():
        if state.ends is not None:
            for name, nodes in zip(end_names(state.name), state.ends, strict=True):
                stored[f"{FINAL}/{name}"] = np.tile(nodes + 1, (plan.lanes, 1))
    return stored
