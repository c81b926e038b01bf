"""The order of the nodes along a ring or a chain, without which there is no wave and no chimera."""

from typing import NamedTuple

import numpy as np

from ...config.plan import Plan
from ...network.topology import MEAN, links_by_coupling
from ..arrays import Ints

_FEWEST_NODES = 3


class NodeOrder(NamedTuple):
    """The nodes of a layer, or of the whole network, along their ring or chain."""

    nodes: list[int]  # from 0; none if they lie along no line
    is_chain: bool = False  # it has two ends


def _walk(pairs: Ints, nodes: int) -> list[int]:
    """Return the path from one end, or from the first node. It is empty unless it passes through all nodes."""
    neighbours: list[list[int]] = [[] for _ in range(nodes)]
    for first, second in pairs.tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    path = [min(range(nodes), key=lambda node: len(neighbours[node]))]
    while onward := [node for node in neighbours[path[-1]] if node not in (path[0], *path[-2:])]:
        path.append(onward[0])
    return path if len(path) == nodes else []


def _line_in(ends: Ints, nodes: range) -> NodeOrder:
    """Return the order of these nodes. `ends` holds the two nodes of each link."""
    ends = ends[((ends >= nodes.start) & (ends < nodes.stop)).all(axis=1)] - nodes.start
    pairs, count = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0), len(nodes)
    if np.bincount(pairs.ravel(), minlength=count).max() <= 2:
        return NodeOrder(_walk(pairs, count), is_chain=len(pairs) < count)
    in_order = np.count_nonzero(np.diff(pairs) == 1) == count - 1
    is_line = in_order and len(pairs) < count * (count - 1) // 2
    return NodeOrder([*range(count)] if is_line else [], is_chain=[0, count - 1] not in pairs.tolist())


def node_orders(plan: Plan) -> list[NodeOrder]:
    """Return the order for each layer, and then that for the whole network."""
    lined = [each for each in plan.couplings if each.topology in ("ring", "chain")]
    ends = np.zeros((0, 2), np.int64)
    if any(each.topology in ("links", "matrix") or each.is_drawn for each in plan.couplings):
        links = np.concatenate(links_by_coupling(plan))
        links = links[links["source"] != MEAN]
        ends = np.column_stack([links["source"], links["target"]])

    def line(nodes: range) -> NodeOrder:
        if len(nodes) < _FEWEST_NODES:
            return NodeOrder([])
        if through := [each for each in lined if {*plan.nodes_of(each)}.issuperset(nodes)]:
            closed = any(
                each.topology == "ring" and len(plan.nodes_of(each)) == len(nodes) for each in through
            )
            return NodeOrder([*range(len(nodes))], is_chain=not closed)
        return _line_in(ends, nodes) if len(ends) else NodeOrder([])

    return [line(nodes) for nodes in (*plan.layers.values(), range(plan.nodes))]
