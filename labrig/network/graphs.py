"""Random, small-world and scale-free graphs. NetworkX draws them, unless the experiment already holds the draw."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..config.couplings import Coupling
from ..config.plan import Floats, Plan
from ..errors import InputError

Indices = NDArray[np.int64]
# This matches a list of links such as "1-2 1-5".
_PAIRS = re.compile(r"(?:\s*+\d{1,9}-\d{1,9}+)*+\s*", re.ASCII)


class Graph(NamedTuple):
    """The settings that decide one draw of a graph."""

    topology: str
    nodes: int
    neighbours: int
    p: float
    seed: int
    directed: bool

    @property
    def name(self) -> str:
        """The key under which the experiment's table [drawn] holds this graph's links."""
        parts = {
            f"{self.nodes} nodes": True,
            f"neighbours = {self.neighbours}": self.topology != "random",
            f"p = {self.p!r}": self.topology != "scale-free",
            f"graph = {self.seed}": True,
            "directed": self.directed,
        }
        return ", ".join([self.topology, *(text for text, applies in parts.items() if applies)])

    @property
    def expected_pairs(self) -> int:
        """The number of its linked pairs. For a random graph, that is the mean over all draws."""
        if self.topology == "random":
            return round(self.p * self.nodes * (self.nodes - 1) / (1 if self.directed else 2))
        if self.topology == "small-world":
            return min(self.nodes * self.neighbours, self.nodes * (self.nodes - 1) // 2)
        return (self.nodes - self.neighbours) * self.neighbours


def graph_of(plan: Plan, coupling: Coupling) -> Graph:
    """Return the graph of a coupling that is drawn at random."""
    p, seed = plan.number(coupling.p), plan.number(coupling.graph, 1)
    assert not np.ptp(p) and not np.ptp(seed), "The lanes of a plan share their links: use by_graph."
    nodes, neighbours = len(plan.nodes_of(coupling)), coupling.neighbours or 0
    return Graph(coupling.topology, nodes, neighbours, float(p[0]), int(seed[0]), bool(coupling.directed))


def graphs_of(plan: Plan) -> list[Graph]:
    return [graph_of(plan, each) for each in plan.couplings if each.is_drawn]


@functools.lru_cache(256)
def _draw(graph: Graph) -> str:
    """Return the linked pairs as text such as "1-2 1-5", with the nodes counted from 1."""
    import networkx  # It is slow to import, and few experiments need it.

    if graph.topology == "random":
        drawn = networkx.gnp_random_graph(graph.nodes, graph.p, graph.seed, graph.directed)
    elif graph.topology == "small-world":
        drawn = networkx.watts_strogatz_graph(graph.nodes, 2 * graph.neighbours, graph.p, graph.seed)
    else:
        drawn = networkx.barabasi_albert_graph(graph.nodes, graph.neighbours, graph.seed)
    pairs = sorted(pair if graph.directed else tuple(sorted(pair)) for pair in drawn.edges)
    return " ".join(f"{first + 1}-{second + 1}" for first, second in pairs)


def _text_of(plan: Plan, graph: Graph) -> str:
    known = plan.experiment.drawn or {}
    return known[graph.name] if graph.name in known else _draw(graph)


def linked_pairs(plan: Plan, coupling: Coupling) -> Indices:
    """Return 2 × pairs: the ends of the drawn links, counted from 0 among the coupling's nodes."""
    graph = graph_of(plan, coupling)
    if _PAIRS.fullmatch(text := _text_of(plan, graph)):
        ends = np.array(text.replace("-", " ").split(), np.int64).reshape(-1, 2).T - 1
        if ((ends >= 0) & (ends < graph.nodes)).all() and (ends[0] != ends[1]).all():
            return ends
    raise InputError(
        f'{plan.experiment_source}: drawn, {graph.name}: this is not a list of links such as "1-2 1-3" between '
        f"{graph.nodes} nodes. Remove the line, and labrig draws the graph again."
    )


def count_pieces(plan: Plan, coupling: Coupling) -> int:
    """Return the number of connected components of a drawn graph, whatever the directions of its links."""
    from scipy.sparse import coo_array, csgraph  # They are slow to import.

    ends, nodes = linked_pairs(plan, coupling), len(plan.nodes_of(coupling))
    adjacency = coo_array((np.ones(ends.shape[1]), tuple(ends.astype(np.int32))), shape=(nodes, nodes))
    return int(csgraph.connected_components(adjacency, directed=False)[0])


def _graph_settings(plan: Plan) -> Floats:
    """Return rows × lanes. Lanes that agree in all rows have the same links."""
    values = [
        each for coupling in plan.couplings if coupling.is_drawn for each in (coupling.p, coupling.graph)
    ]
    return np.array([plan.number(each) for each in values])


def by_graph(plan: Plan, members: Indices) -> list[Indices]:
    """Divide these trials of a sweep into groups that have the same links, in the order of their first trials."""
    if not len(members) or not graph_knobs(plan) & plan.sweep.axes.keys():
        return [members]
    points, point_of = np.unique(members // plan.sweep.trials, return_inverse=True)
    settings = _graph_settings(plan.for_members(points * plan.sweep.trials))
    group_of = np.unique(settings, axis=1, return_inverse=True)[1].ravel()[point_of]
    groups = np.split(members[np.argsort(group_of, kind="stable")], np.cumsum(np.bincount(group_of))[:-1])
    return sorted(groups, key=lambda group: group[0])


def graph_knobs(plan: Plan) -> set[str]:
    """Return the knobs that decide which links there are."""
    uses = plan.knob_uses
    return {knob.name for where, knob in uses if where[0] == "coupling" and where[2] in ("p", "graph")}


def one_trial_of_each_graph(plan: Plan) -> Iterator[Plan]:
    """Yield one trial for each set of links that the sweep has."""
    firsts = np.arange(plan.sweep.points) * plan.sweep.trials
    return (plan.for_members(group[0]) for group in by_graph(plan, firsts))


def with_drawn_links(plan: Plan, whole_sweep: bool = False) -> Plan:
    """Return the plan with its graphs' links written into the experiment, where no later NetworkX can change them."""
    if not any(each.is_drawn for each in plan.couplings):
        return plan
    trials = one_trial_of_each_graph(plan) if whole_sweep else [plan]
    return plan.with_keys(
        drawn={each.name: _text_of(plan, each) for trial in trials for each in graphs_of(trial)}
    )
