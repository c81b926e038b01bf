"""Figures of a sweep that show single trials: the phase after a pulse against that before, and node profiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..errors import InputError
from ..sweeps.result import Sweep
from .grid import MOST_CURVES, MOST_SLICES, grid, legend_beside, slices
from .page import DOUBTFUL_DATA
from .profiles import node_axis, unmagnified
from .style import colours, spaced
from .swept_measure import SweptMeasure


def _marker(point: SweptMeasure) -> dict[str, Any]:
    return {"marker": "x", "gid": DOUBTFUL_DATA} if point.doubtful else {"marker": "o"}


def phase_maps(
    sweeps: Sequence[Sweep], afters: list[SweptMeasure], sides: list[str], notes: list[str]
) -> Figure:
    """Draw the phase after the pulse against that before, in a colour for each value of the longest axis."""
    befores = [SweptMeasure.of(sweep, "phase_before", None).ordered_like(afters[0]) for sweep in sweeps]
    for sweep, before, after in zip(sweeps, befores, afters, strict=True):
        if not np.isfinite(before.values + after.values).any():
            raise InputError(
                f"--kind reset: no trial of {sweep.path} has a phase both before and after a pulse. The experiment "
                "needs a pulse with a stagger, and three periods between settle and the pulse: see phase-reset-chain."
            )
    shown = slices([*befores, *afters], min(len(afters[0].axes), 1), MOST_SLICES, notes)
    figure, panels = grid([title for title, _ in shown], sides, 3, 0.15)
    for row, (_, quantities) in zip(panels, shown, strict=True):
        for axes, before, after in zip(row, quantities, quantities[len(sweeps) :], strict=False):
            axes.plot([0, 1], [0, 1], color="0.7", linewidth=0.6)
            points, lines = slices([before, after], 0, MOST_CURVES - 2, notes), []
            for (_, (x, y)), colour in zip(points, colours(len(points)), strict=True):
                lines += axes.plot(
                    x.values[0], y.values[0], color=colour, ms=2, mew=0.4, linestyle="", **_marker(y)
                )
            axes.set(xlim=(0, 1), ylim=(0, 1), box_aspect=1, xlabel="phase before (cycles)")
            if axes.get_subplotspec().is_first_col():
                axes.set_ylabel("phase after (cycles)")
    if len(lines) > 1:
        legend_beside(panels, lines, [title for title, _ in points], marker_scale=2)
    notes.append("Each dot is a trial. On the diagonal the pulse has changed nothing.")
    return figure


def profiles(quantities: list[SweptMeasure], sides: list[str], notes: list[str]) -> Figure:
    """Draw single trials node by node. A mean would smear a pattern that can lie anywhere along a ring."""
    figure, panels = grid([""], sides, 1)
    points, trials = (
        slices(quantities, 0, MOST_CURVES, notes),
        min(each.values.shape[-1] for each in quantities),
    )
    chosen = [(title, each, 0) for title, each in points]
    if not quantities[0].axes:
        chosen = [(f"trial {trial + 1}", quantities, trial) for trial in spaced(range(trials), MOST_CURVES)]
    elif trials > 1:
        notes.append("The first trial of each point.")
    for side, axes in enumerate(panels[0]):
        lines = []
        for (_, each, trial), colour in zip(chosen, colours(len(chosen)), strict=True):
            values = each[side].values[:, trial]
            size_pt = float(np.clip(150 / len(values), 1.5, 3))
            lines += axes.plot(
                values, ms=size_pt, mew=0.5, color=colour, linewidth=0.4, **_marker(each[side])
            )
        axes.set_ylabel(quantities[0].label)
        unmagnified(axes)
        node_axis(axes, [name.removeprefix("node ") for name in quantities[0].parts])
    if len(chosen) > 1:
        legend_beside(panels, lines, [title for title, *_ in chosen])
    return figure
