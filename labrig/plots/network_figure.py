"""The figure of a network, and its list of links."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon

from ..config.models import MEMRISTIVE
from ..config.plan import Plan
from ..config.protocol import state_at
from ..errors import InputError
from ..network.strengths import LinkStates, shown_weights
from ..network.topology import MEAN
from ..recording.settings_at import link_states_at, recorded_settings_at
from ..storage.export import write_csv
from ..sweeps.result import Sweep
from .diagram_layout import Diagram, NodePlaces, lay_out, summed_links
from .style import FAINT, PALETTE, WIDTH_IN, new_figure, page_width_in, spaced, words
from .view import View

_POINTS_PER_INCH = 72
_NAMES_PT, _LETTER_PT = 16, 5  # the height of the layers' names, and the width of their letters
_MOST_NUMBERS = 10  # of a layer whose nodes are too small to hold theirs
_IDLE = "0.7"  # the grey of a link that does not act


@dataclass(frozen=True)
class ShownNetwork:
    """The network as a figure shows it, at one moment."""

    plan: Plan
    layers: dict[str, list[int]]  # the nodes to show
    coupled: bool = True
    states: LinkStates | None = None  # of the links

    @classmethod
    def as_written(cls, plan: Plan) -> Self:
        return cls(plan, {name: [*nodes] for name, nodes in plan.layers.items()})

    @classmethod
    def at_end(cls, view: View) -> Self:
        plan, coupled = recorded_settings_at(view.run_for("network"), view.stop_s)
        return cls(plan, view.layers, coupled, link_states_at(plan, view.recording, view.stop_s))

    @classmethod
    def after_trial(cls, sweep: Sweep, point: int | None, trial: int | None, nodes: Sequence[int]) -> Self:
        """Return these nodes of the network, as it stood at the end of one trial."""
        plan, states = sweep._ended(point, trial)
        if not all(np.isfinite(each).all() for each in states.values()):
            raise InputError(
                f"{sweep.path}: that trial diverged, so it has no final weights. Choose another."
            )
        plan, coupled = state_at(plan, plan.ticks - 1)
        layers = {name: [node for node in own if node in nodes] for name, own in plan.layers.items()}
        return cls(plan, {name: own for name, own in layers.items() if own}, coupled, states or None)

    @property
    def nodes(self) -> list[int]:
        return [node for nodes in self.layers.values() for node in nodes]

    def export_csv(self, path: Path) -> None:
        """Write all links among the shown nodes, also those that are too weak to be drawn."""
        states = self.states or {}
        gains = {"gain": states["gain"]} if "gain" in states else None
        sources, targets, k = summed_links(self.plan, gains, self.nodes)
        columns: dict[str, Any] = {
            "source": ["mean" if source == MEAN else source + 1 for source in sources],
            "target": targets + 1,
            "k": k,
            "coupled": [int(self.coupled)] * len(k),
        }
        if shown_weights(self.plan, states):
            columns["k_times_weight"] = summed_links(self.plan, states, self.nodes)[2]
        write_csv(path, [*columns], zip(*columns.values(), strict=True))


def _xy(place: complex) -> tuple[float, float]:
    return place.real, place.imag


def _ink(k: float, coupled: bool, width_pt: float) -> dict[str, Any]:
    colour = _IDLE if not k or not coupled else PALETTE[0] if k > 0 else PALETTE[3]
    dashes = (0, (5 / width_pt, 2.5 / width_pt)) if k < 0 else "solid"
    return {"color": colour, "linewidth": width_pt, "linestyle": dashes}


def _links(axes: Axes, diagram: Diagram, layout: NodePlaces, coupled: bool) -> None:
    for k, width, start, end, arrowhead in diagram.strokes(layout):
        ink: dict[str, Any] = _ink(k, coupled, 0.6 * width) | {"zorder": 1, "clip_on": False}
        if start == end:
            axes.add_artist(Circle(_xy(start), layout.radius, fill=False, **ink))
        else:
            axes.add_line(
                Line2D([start.real, end.real], [start.imag, end.imag], solid_capstyle="butt", **ink)
            )
        if arrowhead:
            axes.add_artist(Polygon([*map(_xy, arrowhead)], color=ink["color"], linewidth=0, zorder=1))


def _nodes(axes: Axes, layers: dict[str, list[int]], layout: NodePlaces) -> None:
    roomy = layout.radius > 6
    for name, nodes in layers.items():
        left, width = layout.columns[name]
        if (letters := int(width / _LETTER_PT)) > 2:
            axes.text(left + width / 2, 0, words(name, letters), ha="center", va="top")
        for node in nodes:
            place = _xy(layout.places[node])
            axes.add_artist(
                Circle(place, layout.radius, facecolor="white", edgecolor="black", lw=0.6, zorder=2)
            )
        centre = sum(layout.places[node] for node in nodes) / len(nodes)
        for node in nodes if roomy else spaced(nodes, int(min(width / 20, _MOST_NUMBERS)) + 1)[:-1]:
            outward = layout.places[node] - centre
            at = layout.places[node] + (0 if roomy else (layout.radius + 7) * outward / (abs(outward) or 1))
            axes.text(*_xy(at), str(node + 1), ha="center", va="center_baseline", size=7 if roomy else 6)


def _notes(network: ShownNetwork, diagram: Diagram) -> list[str]:
    """Return the sentences of the caption that apply."""
    plan, links = network.plan, diagram.links
    memristive = any(plan.law_of(each) is MEMRISTIVE for each in plan.couplings)
    has_gains, weights = "gain" in (network.states or {}), shown_weights(plan, network.states or {})
    said = {
        "THE COUPLING WAS OFF: none of these links acted.": not network.coupled,
        f"{len(network.nodes)} of {plan.nodes} nodes.": len(network.nodes) < plan.nodes,
        "There are no links.": not links,
        f"The {len(links)} strongest links, counting each direction: {diagram.left_out:,} are left out.": (
            diagram.left_out
        ),
        "A thicker link is stronger. One with no arrow is the same both ways.": any(
            source not in (target, MEAN) for source, target in links
        ),
        "A loop on the right is a node's link to itself.": any(source == target for source, target in links),
        "A loop on the left is a link from the mean field.": any(source == MEAN for source, _ in links),
        f"Grey links have {diagram.quantity or 'k'} = 0.": network.coupled and 0.0 in links.values(),
        "A memristive link has its gain of that moment.": has_gains,
        "A memristive link has its k, not its gain.": memristive and not has_gains,
        **{
            f"A link of {words(law)} has k times its {words(name)} of that moment.": True
            for law, name in weights.items()
        },
    }
    return [text for text, holds in said.items() if holds]


def draw(network: ShownNetwork, notes: list[str]) -> Figure:
    diagram = Diagram.of(network.plan, network.states, network.nodes)
    sizes = [len(nodes) for nodes in network.layers.values()]
    side_in = 0.9 if max(sizes) <= 2 else 2.4 if max(sizes) <= 12 else 4.0
    width_in = min(max(sum(max(side_in, 2.0) if size > 1 else 1.0 for size in sizes), 3.5), WIDTH_IN)
    side_in, width_in = side_in * min(page_width_in(width_in) / width_in, 1.25), page_width_in(width_in)
    width_pt, height_pt = _POINTS_PER_INCH * width_in, _POINTS_PER_INCH * side_in
    layout = lay_out(network.layers, _NAMES_PT * 1j, width_pt, height_pt)
    if max(sizes) == 2:  # a pair lies flat, and needs width alone
        layout = lay_out(network.layers, (_NAMES_PT + (height_pt - width_pt) / 2) * 1j, width_pt, width_pt)
    figure = new_figure(side_in + 0.6, width_in)
    axes = figure.subplots()
    axes.set(xlim=(0, width_pt), ylim=(height_pt + _NAMES_PT, 0), aspect="equal")
    axes.set_axis_off()
    _links(axes, diagram, layout, network.coupled)
    _nodes(axes, network.layers, layout)
    if key := diagram.key():
        lines = [Line2D([], [], **_ink(sign, network.coupled, 1.4)) for sign in key]
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 2, "handlelength": 2.6}
        axes.legend(lines, key.values(), labelcolor="black" if network.coupled else FAINT, **place)
    notes += _notes(network, diagram)
    return figure
