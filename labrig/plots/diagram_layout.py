"""A network's diagram, for the scope and for figures: which links it shows, and where each thing goes.

Places are complex numbers, in pixels or points, with y downward.
"""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..config.plan import Floats, Plan
from ..network.strengths import LinkStates, shown_weights, strengths
from ..network.topology import MEAN, Indices

_MOST_LINKS = 200
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly between 0 and 1.
_LARGEST_RADIUS = 9.0  # of a node
_MARGIN = 14  # round a layer's circle
_ARROWHEAD = (0, -9 + 4j, -9 - 4j)  # its corners, for an arrow that points along x


def summed_links(
    plan: Plan, states: LinkStates | None = None, nodes: Sequence[int] | None = None
) -> tuple[Indices, Indices, Floats]:
    """Return the sources, targets and k among these nodes, with parallel links added into one."""
    sources, targets, k = strengths(plan, states)
    if nodes is not None:
        kept = np.isin(sources, [MEAN, *nodes]) & np.isin(targets, nodes)
        sources, targets, k = sources[kept], targets[kept], k[kept]
    pairs, pair_of = np.unique(sources * plan.nodes + targets, return_inverse=True)
    return pairs // plan.nodes, pairs % plan.nodes, np.bincount(pair_of, k).astype(np.float64)


class NodePlaces(NamedTuple):
    places: dict[int, complex]  # of the nodes
    radius: float  # of each
    columns: dict[str, tuple[float, float]]  # each layer's left edge and width


def lay_out(layers: Mapping[str, Sequence[int]], corner: complex, width: float, height: float) -> NodePlaces:
    """Place the nodes of each layer on a circle, with the circles side by side."""
    shares = [1.0 if len(nodes) > 1 else 0.45 for nodes in layers.values()]
    places, columns, left, radius = dict[int, complex](), {}, corner.real, _LARGEST_RADIUS
    for (name, nodes), share in zip(layers.items(), shares, strict=True):
        own = width * share / sum(shares)
        reach = max(min(own, height) / 2 - _MARGIN, 4) * (len(nodes) > 1)
        centre, turn = complex(left + own / 2, corner.imag + height / 2), math.tau / len(nodes)
        first = -1 if len(nodes) == 2 else -1j
        places |= {node: centre + reach * first * cmath.exp(1j * turn * at) for at, node in enumerate(nodes)}
        radius = min(radius, max(0.4 * reach * turn, 1.5)) if reach else radius
        columns[name] = left, own
        left += own
    return NodePlaces(places, radius, columns)


class Stroke(NamedTuple):
    """One link as it is drawn. If its two ends are the same, it is a loop of a node's radius round that place."""

    k: float
    width: float
    start: complex
    end: complex
    arrowhead: Sequence[complex] = ()  # its corners


@dataclass(frozen=True)
class Diagram:
    """The links that a diagram shows."""

    links: dict[tuple[int, int], float]  # (source or MEAN, target): k, the strongest first
    left_out: int = 0
    quantity: str = ""  # what is shown of typed laws, such as "k". It may attract or repel.

    @classmethod
    def of(cls, plan: Plan, states: LinkStates | None = None, nodes: Sequence[int] | None = None) -> Self:
        """Choose the strongest links. Without the `states` of the links, each is shown with its k."""
        sources, targets, k = summed_links(plan, states, nodes)
        low, high = np.sort([sources, targets], axis=0)
        scatter = (low * plan.nodes + high) * _GOLDEN % 1  # among equals, an even choice of whole pairs
        strongest = np.lexsort((scatter, -abs(k)))[:_MOST_LINKS]
        links = {(int(sources[at]), int(targets[at])): float(k[at]) for at in strongest}
        weights = shown_weights(plan, states or {})
        laws = [each.law.name if each.law else "" for each in plan.couplings]
        shown = dict.fromkeys(f"k × {weights[law]}" if law in weights else "k" for law in laws)
        return cls(links, len(k) - len(links), " or ".join(shown) if any(laws) else "")

    def strokes(self, layout: NodePlaces) -> Iterator[Stroke]:
        """Yield the weakest links first, so that the strongest are drawn on top."""
        strongest = max(map(abs, self.links.values()), default=0.0) or 1.0
        for (source, target), k in reversed(self.links.items()):
            width = (0.7 + 2.6 * abs(k) / strongest) / (1 + (len(self.links) > 100))
            end, back = layout.places[target], self.links.get((target, source))
            if source in (target, MEAN):
                centre = end + layout.radius * (-1 - 1j if source == MEAN else 1 - 1j)
                yield Stroke(k, width, centre, centre)
            elif back is not None and math.isclose(back, k, rel_tol=0.01):
                if source < target:
                    yield Stroke(k, width, layout.places[source], end)
            else:
                start = layout.places[source]
                along = (end - start) / abs(end - start)
                aside = 3.5j * along * (back is not None)
                tip = end - layout.radius * along + aside
                yield Stroke(
                    k, width, start + aside, tip - 7 * along, [tip + along * each for each in _ARROWHEAD]
                )

    def key(self) -> dict[float, str]:
        """Return the legend's text for each sign that a link has: its meaning, and its range of k."""
        found = {}
        for sign, word in ((1.0, "attracts"), (-1.0, "repels")):
            if sizes := sorted(k * sign for k in self.links.values() if k * sign > 0):
                ends = dict.fromkeys(f"{sign * size:.3g}" for size in (sizes[0], sizes[-1]))
                found[sign] = f"{self.quantity + ' =' if self.quantity else word} {' … '.join(ends)}"
        return found
