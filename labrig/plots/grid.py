"""Cutting a sweep into panels, and laying those out."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .style import WIDTH_IN, legend, new_figure, spaced
from .swept_measure import SweptMeasure

MOST_SLICES = 6
MOST_CURVES = 7

Panel = tuple[str, list[SweptMeasure]]  # its title, and what it shows of each sweep and of their difference


def slices(quantities: list[SweptMeasure], kept: int, most: int, notes: list[str]) -> list[Panel]:
    """Return one panel for each slice along all but the `kept` longest axes."""
    axes = quantities[0].axes
    cut = sorted(sorted(range(len(axes)), key=lambda at: len(axes[at]))[: len(axes) - kept])
    places = list(itertools.product(*(range(len(axes[at])) for at in cut)))
    if len(places) > most:
        notes.append(f"Only {most} of {len(places):,} slices are shown.")
    panels = []
    for place in spaced(places, most):
        fixed = dict(zip(cut, place, strict=True))
        picks = [fixed.get(at, np.arange(len(axis))) for at, axis in enumerate(axes)]
        title = ", ".join(axes[at].says(index) for at, index in fixed.items())
        panels.append((title, [quantity.at(picks) for quantity in quantities]))
    return panels


def parts(panel: Panel) -> list[Panel]:
    """Return one panel for each layer or node of this panel."""
    title, quantities = panel
    return [
        (", ".join(filter(None, (name, title))), [quantity.part(at) for quantity in quantities])
        for at, name in enumerate(quantities[0].parts)
    ]


def grid(titles: list[str], sides: list[str], across: int, bar_in: float = 0.0) -> tuple[Figure, Any]:
    """Return a figure and its panels as titles × sides.

    One sweep has `across` panels in a row. Two sweeps have one row for each title.
    """
    count = len(titles) * len(sides)
    columns = len(sides) if len(sides) > 1 else min(across, count)
    rows = -(-count // columns)
    figure = new_figure(
        (2.9 if count == 1 else 2.4 if columns < 3 else 2.0) * rows + bar_in,
        4.4 if columns == 1 else WIDTH_IN,
    )
    panels = [figure.add_subplot(rows, columns, at + 1) for at in range(count)]
    for at, (axes, (title, side)) in enumerate(zip(panels, itertools.product(titles, sides), strict=True)):
        axes.set_title("\n".join(filter(None, (side if at < columns else "", title))))
    return figure, np.array(panels).reshape(len(titles), len(sides))


def legend_beside(panels: Any, lines: Sequence[Any], names: Sequence[str], marker_scale: float = 1) -> None:
    legend(
        next(axes for axes in panels.flat if axes.get_subplotspec().is_last_col()),
        lines,
        names,
        None,
        marker_scale,
    )
