"""This module turns an experiment's couplings into lists of directed links."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..config.couplings import Coupling
from ..config.plan import Plan, per_plan
from .graphs import graph_of, linked_pairs

Indices = NDArray[np.int64]
Links = NDArray[np.void]
MEAN = -1  # As a link's source, this stands for the mean over the coupling's nodes.

# A link adds to its target's inputs what its law makes of the voltages at `near` (i) and `source` (j).
# The two directions of a mutual link have one `pair`, whose draws they share, and the same `first` and `second`.
LINK = np.dtype(
    [(name, np.int64) for name in ("coupling", "target", "source", "near", "first", "second", "pair")]
    + [("weight", np.float64), ("delay_tu", np.float64), ("to_hub", np.bool_)]
)


def _directed(first: Indices, second: Indices, backwards: bool = False) -> Links:
    """Return the links from `first` to `second`, or in the opposite direction if `backwards` is set."""
    links = np.zeros(len(first), LINK)
    links["source"], links["target"] = (second, first) if backwards else (first, second)
    links["near"], links["first"], links["second"], links["weight"] = links["target"], first, second, 1.0
    links["pair"] = np.arange(len(first))
    return links


def _both_ways(first: Indices, second: Indices) -> Links:
    return np.concatenate([_directed(first, second), _directed(first, second, backwards=True)])


def _wraps(coupling: Coupling, size: int, distance: Any) -> Any:
    """Tell whether the links between nodes at this distance go all the way round."""
    return (coupling.topology == "ring") & (distance * (1 if coupling.directed else 2) < size)


def _neighbours(coupling: Coupling, nodes: Indices) -> tuple[Indices, Indices]:
    """Return the pairs of each node with the neighbours that follow it. A ring's opposite nodes form only one pair."""
    size, ends = len(nodes), []
    for distance in range(1, (coupling.neighbours or 1) + 1):
        closed = _wraps(coupling, size, distance)
        ends.append((nodes, np.roll(nodes, -distance)) if closed else (nodes[:-distance], nodes[distance:]))
    first, second = map(np.concatenate, zip(*ends, strict=True))
    return first, second


def _hub(coupling: Coupling, nodes: Indices, hub: int) -> Links:
    nodes = nodes[nodes != hub]
    outward, inward = np.split(_both_ways(np.full(len(nodes), hub), nodes), 2)
    inward["to_hub"] = True
    if coupling.sense == "layer":
        outward = np.tile(outward, len(nodes))
        outward["target"] = np.repeat(nodes, len(nodes))
    return np.concatenate([outward, inward])


def _matrix(coupling: Coupling, nodes: Indices) -> Links:
    weights = np.array(coupling.weights)
    rows, columns = np.nonzero(weights)
    links, mutual = _directed(nodes[columns], nodes[rows]), weights[columns, rows] != 0
    links["weight"] = weights[rows, columns]
    links["first"][mutual], links["second"][mutual] = np.sort([links["source"], links["target"]], axis=0)[
        :, mutual
    ]
    links["pair"] = np.unique(links["first"] * (nodes.max() + 1) + links["second"], return_inverse=True)[1]
    return links


def _links_of(coupling: Coupling, plan: Plan) -> Links:
    nodes = np.array(plan.nodes_of(coupling))
    joined = _directed if coupling.directed else _both_ways
    match coupling.topology:
        case "ring" | "chain":
            return joined(*_neighbours(coupling, nodes))
        case "all" if coupling.layers:
            first, second = np.meshgrid(*(plan.layers[name] for name in coupling.layers), indexing="ij")
            return joined(first.ravel(), second.ravel())
        case "random" | "small-world" | "scale-free":
            return joined(*nodes[linked_pairs(plan, coupling)])
        case "all":
            return _both_ways(*(nodes[ends] for ends in np.triu_indices(len(nodes), 1)))
        case "mean":
            return _directed(np.full(len(nodes), MEAN), nodes)
        case "self":
            return _directed(nodes, nodes)
        case "hub":
            return _hub(coupling, nodes, plan.layers[str(coupling.hub)].start)
        case "multiplex":
            first, second = (np.array(plan.layers[name]) for name in coupling.layers or ())
            return joined(first, second)
        case "links":
            # A link that gives no weight has 1, and one that gives no delay has 0.
            rows = np.array([[*link, *[1.0, 0.0][len(link) - 2 :]] for link in coupling.links or ()]).reshape(
                -1, 4
            )
            links = joined(rows[:, 0].astype(np.int64) - 1, rows[:, 1].astype(np.int64) - 1)
            links["weight"], links["delay_tu"] = rows[links["pair"], 2:].T
            return links
        case _:
            return _matrix(coupling, nodes)


def _most_links_each(plan: Plan) -> Iterator[int]:
    for coupling in plan.couplings:
        size, ways = len(plan.nodes_of(coupling)), 1 if coupling.directed else 2
        if coupling.weights:
            yield int(np.count_nonzero(coupling.weights))
        elif coupling.is_drawn:
            yield ways * graph_of(plan, coupling).expected_pairs
        elif coupling.topology == "all" and coupling.layers:
            yield ways * math.prod(len(plan.layers[name]) for name in coupling.layers)
        elif coupling.topology == "all":
            yield size * (size - 1)
        elif coupling.topology == "hub":
            spokes = size - (plan.layers[str(coupling.hub)].start in plan.nodes_of(coupling))
            yield spokes + spokes * (spokes if coupling.sense == "layer" else 1)
        elif coupling.topology in ("mean", "self"):
            yield size
        elif coupling.topology in ("ring", "chain"):
            distances = np.arange(1, (coupling.neighbours or 1) + 1)
            pairs = np.where(_wraps(coupling, size, distances), size, np.maximum(size - distances, 0))
            yield ways * int(pairs.sum())
        elif coupling.topology == "multiplex":
            yield ways * len(plan.layers[(coupling.layers or [])[0]])
        else:
            yield ways * len(coupling.links or ())


def most_links(plan: Plan) -> int:
    """Count the directed links without listing them, which might take too much memory.

    A random graph counts with its mean number of links.
    """
    return sum(_most_links_each(plan))


@per_plan
def links_by_coupling(plan: Plan) -> list[Links]:
    parts = [_links_of(coupling, plan) for coupling in plan.couplings]
    for index, part in enumerate(parts):
        part["coupling"] = index
    return parts
