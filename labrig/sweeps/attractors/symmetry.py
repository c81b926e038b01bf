"""The nodes, and the pairs of nodes, that a network's symmetries can exchange."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...analysis.arrays import Ints
from ...config.plan import Plan
from ...network.graphs import graph_knobs
from ...network.topology import MEAN, links_by_coupling

_MOST_REFINED_NODES = 300  # Refining takes a time that grows with the cube of the nodes.
_MOST_PAIRS, _MOST_PAIRS_PER_NODE = 132, 4  # The larger limit holds. 12 nodes have 132 ordered pairs.
_HASH_RANGE = 2**20  # Sums of products of such numbers are exact in floating point.


class SymmetryClasses(NamedTuple):
    """The classes within which a symmetry moves nodes, and ordered pairs of nodes."""

    nodes: list[Ints]
    pairs: list[Ints]  # Each is 2 × pairs. A large network lists only some classes, the linked ones first.

    @property
    def has_every_pair(self) -> bool:
        nodes = sum(map(len, self.nodes))
        return sum(each.shape[1] for each in self.pairs) == nodes * (nodes - 1)


def _as_written(values: Mapping[str, Any], place: int) -> dict[str, str]:
    """Return the settings of one node or link. Values that are drawn from one distribution count as equal."""
    return {key: repr(each[place] if isinstance(each, tuple) else each) for key, each in values.items()}


def _numbered(kinds: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(kind, len(numbers)) for kind in kinds], np.int64)


def _node_kinds(plan: Plan) -> Iterator[Hashable]:
    """Yield what sets each node apart, other than its links. Its start and a single pulse do not."""
    generator = plan.experiment.generator
    reached = [{*plan.nodes_of(each)} for each in plan.stimuli if each.kind != "pulse" or each.period]
    if plan.shared:
        reached += [{node} for _, node in plan.shared.parsed.voltages.values()]
        reached += [{*plan.layers[layer]} for _, layer in plan.shared.parsed.means.values() if layer]
    for layer, nodes in zip(plan.layer_tables, plan.layers.values(), strict=True):
        for place, node in enumerate(nodes):
            values = _as_written(generator.parameters, node) | _as_written(layer.parameters, place)
            yield plan.model_names[node], frozenset(values.items()), *(node in each for each in reached)


def _link_kinds(plan: Plan) -> dict[tuple[int, int], tuple[str, ...]]:
    """Return the settings of the links from one node to another. A mean field counts as a node's link to itself."""
    kinds: dict[tuple[int, int], tuple[str, ...]] = {}
    for coupling, links in zip(plan.couplings, links_by_coupling(plan), strict=True):
        values = {"k": coupling.k, "delay": coupling.delay, **dict(coupling.law or coupling.memristor or {})}
        for link in links:
            source, target = int(link["source"]), int(link["target"])
            kind = (
                _as_written(values, link["pair"]),
                link["weight"],
                link["delay_tu"],
                coupling.hub_gain if link["to_hub"] else None,
                coupling.memristor and link["first"] == source,
                source == MEAN and link["coupling"],
            )
            ends = (target if source == MEAN else source, target)
            kinds[ends] = tuple(sorted([*kinds.get(ends, ()), repr(kind)]))
    return kinds


def refined(colours: Ints) -> Ints:
    """Split the colours of nodes × nodes until pairs of one colour are joined by the same paths of two steps.

    This is the Weisfeiler-Leman refinement. It never parts two pairs that a symmetry exchanges, and it parts all
    others except in a few very regular graphs. Unlike a list of the symmetries, it takes polynomial time.
    """
    random, count = np.random.default_rng(0), 0
    while count < (count := len(np.unique(colours))):
        first, second = random.integers(_HASH_RANGE, size=(2, colours.max() + 1)).astype(float)
        for detail in (colours.T, first[colours] @ second[colours]):
            ranks = np.unique(detail.ravel(), return_inverse=True)[1]
            combined = colours.ravel() * colours.size + ranks
            colours = np.unique(combined, return_inverse=True)[1].reshape(colours.shape)
    return colours


def _classes(colours: Ints) -> list[Ints]:
    """Return the indices that have each colour."""
    order = np.argsort(colours, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(colours[order])) + 1) if len(order) else []


def symmetry_classes(plan: Plan) -> SymmetryClasses:
    """Return the classes of the network as its experiment writes it, which hold at every point of its sweep."""
    of_nodes = _numbered(_node_kinds(plan))
    if graph_knobs(plan) & plan.sweep.axes.keys():  # No pair is the same at all points.
        return SymmetryClasses(_classes(of_nodes), [])
    links = _link_kinds(plan.for_members(0))
    ends, of_pairs = np.array([*links], np.int64).reshape(-1, 2).T, _numbered(links.values())
    if plan.nodes <= _MOST_REFINED_NODES:
        colours = np.diag(of_nodes + 1) * (len(links) + 1)
        colours[*ends] += of_pairs + 1
        is_unlinked, colours = (colours == 0).ravel(), refined(colours)
        ends, of_nodes = np.indices(colours.shape).reshape(2, -1), colours.diagonal()
        of_pairs = colours.ravel() + is_unlinked * colours.size
    pairs, room = [], max(_MOST_PAIRS, _MOST_PAIRS_PER_NODE * plan.nodes)
    are_two = ends[0] != ends[1]
    ends = ends[:, are_two]
    for chosen in _classes(of_pairs[are_two]):
        if len(chosen) <= room:
            pairs.append(ends[:, chosen])
            room -= len(chosen)
    return SymmetryClasses(_classes(of_nodes), pairs)
