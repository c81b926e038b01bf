"""The bifurcation diagram of one branch, or of a bench's beside its twin's."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..config.plan import Floats, Plan
from ..config.sources import read_experiment, read_rig
from ..continuation.branch import Branch
from ..continuation.findings import BRANCH_POINT, FOLD, HOPF, PERIOD_DOUBLING, TORUS
from ..errors import InputError
from .style import FAINT, PALETTE, caption, is_narrow, legend, new_figure, words

_MARKERS = {FOLD: "o", HOPF: "s", PERIOD_DOUBLING: "^", TORUS: "D", BRANCH_POINT: "X"}
_U_DECIMALS = 7  # Beyond these, a constant u would be drawn as the solver's rounding errors.
_MARKED: dict[str, Any] = {"linestyle": "none", "markersize": 5, "markerfacecolor": "white", "zorder": 3}


def _draw_curve(axes: Axes, branch: Branch, values: Floats, colour: str, at_bifurcation: Any = None) -> None:
    """Draw values against the knob. `at_bifurcation` gives the value there, or else it is interpolated."""
    knobs, stable = branch["knob"], branch["stable"]
    if branch.backend != "ideal":
        axes.plot(knobs, values, ".", color=colour, markersize=3)
    pieces: list[tuple[bool, tuple[float, float], tuple[float, float]]] = []
    for index in range(len(knobs) + 1):
        ends = [each for each in (index - 1, index) if 0 <= each < len(knobs)]
        corners = [(knobs[each], values[each]) for each in ends]
        for found in (each for each in branch.bifurcations if each["after_point"] == index):
            corner = found["knob"], at_bifurcation(found) if at_bifurcation else values[ends].mean()
            corners.insert(len(corners) - (index < len(knobs)), corner)
            axes.plot(*corner, marker=_MARKERS[found["kind"]], color=colour, **_MARKED)
        if len(corners) == 2 and len(ends) == 2:
            corners.insert(1, np.mean(corners, axis=0))
        for number, pair in enumerate(itertools.pairwise(corners)):
            pieces.append((bool(stable[ends[-1 if number else 0]]), *pair))
    for is_stable, group in itertools.groupby(pieces, lambda piece: piece[0]):
        run = [*group]
        line = np.array([run[0][1], *(piece[2] for piece in run)])
        axes.plot(*line.T, color=colour, linestyle="-" if is_stable else "--")


def _source(branch: Branch) -> str:
    if branch.backend == "ideal":
        return "the equations" if branch.rig_name == "ideal" else f"the equations of {branch.rig_name}"
    return f"{branch.rig_name} (simulated)" if branch.simulated else branch.rig_name


def _knob_label(branch: Branch) -> str:
    unit = Plan(read_experiment(branch.path), read_rig("ideal")).unit_of(branch.knob)
    return words(branch.knob) + (f" ({words(unit)})" if unit else "")


def _legend(figure: Figure, branches: Sequence[Branch]) -> None:
    kinds = {each["kind"] for branch in branches for each in branch.bifurcations}
    names = [_source(each) for each in branches]
    if len({*names}) < len(names):
        names = [f"{letter}: {each.path.stem}" for letter, each in zip("AB", branches, strict=False)]
    entries: dict[str, dict[str, Any]] = {name: {"color": PALETTE[at]} for at, name in enumerate(names)}
    entries |= {"stable": {"color": FAINT}, "unstable": {"color": FAINT, "linestyle": (0, (2.5, 1.5))}}
    entries |= {
        kind: {"color": FAINT, "marker": _MARKERS[kind], **_MARKED} for kind in _MARKERS if kind in kinds
    }
    lines = [Line2D([], [], **style) for style in entries.values()]
    legend(figure.axes[-1 if is_narrow() else 0], lines, [*entries])


def draw(branches: Sequence[Branch], node: int) -> Figure:
    """Draw one node's extremes of u against the knob, and for orbits also the period and the multiplier."""
    for each in branches:
        if not len(each["knob"]):
            raise InputError(f"{each.path} holds no points, so there is nothing to draw.")
        if each.knob != branches[0].knob:
            raise InputError(
                f"{each.path} follows {each.knob}, and the other file {branches[0].knob}. Draw each alone."
            )
    has_orbits = any(np.isfinite(each["period_s"]).any() for each in branches)
    figure = new_figure(5.0 if has_orbits else 2.6)
    panels = figure.subplots(3 if has_orbits else 1, sharex=True, squeeze=False)[:, 0]
    for branch, colour in zip(branches, PALETTE, strict=False):
        is_orbit = np.isfinite(branch["period_s"]).any()
        for name in ("u_max", "u_min") if is_orbit else ("u_max",):
            _draw_curve(panels[-1], branch, branch[name][:, node].round(_U_DECIMALS), colour)
        if is_orbit:
            _draw_curve(
                panels[0], branch, 1e3 * branch["period_s"], colour, lambda found: 1e3 * found["period_s"]
            )
            _draw_curve(panels[1], branch, branch["multiplier"], colour)
    panels[-1].set(
        xlabel=_knob_label(branches[0]), ylabel=f"{'extremes of ' if has_orbits else ''}u of node {node + 1}"
    )
    if has_orbits:
        panels[0].set_ylabel("period (ms)")
        panels[1].axhline(1, color=FAINT, linewidth=0.4, zorder=0)
        panels[1].set(ylabel="largest multiplier", yscale="log" if panels[1].dataLim.y1 > 20 else "linear")
        if panels[1].get_yscale() == "log":
            panels[1].yaxis.set_major_formatter(
                "{x:g}"
            )  # The usual labels are formulas, which the style forbids.
    _legend(figure, branches)
    notes = [
        f"{each.path.name} was {each.status} before its end."
        for each in branches
        if each.status != "completed"
    ]
    notes = ["SIMULATED."] * any(each.simulated for each in branches) + notes
    notes += [text for each in branches for text in each.ends if text in each.warnings]
    details = [text for each in branches for text in each.warnings if text not in notes]
    caption(figure, branches[0].title or branches[0].path.stem, [], notes, details=details)
    figure.align_ylabels()
    return figure
