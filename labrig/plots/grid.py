"""Cutting a sweep into panels, and laying those out."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .style import WIDTH_IN, is_narrow, legend, new_figure, page_width_in, spaced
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

    One sweep has `across` panels in a row. Two sweeps have one row for each title. A narrow figure has one column,
    or two if one sweep has more than three panels.
    """
    count, places = len(titles) * len(sides), [*itertools.product(range(len(titles)), range(len(sides)))]
    columns = len(sides) if len(sides) > 1 else min(across, count)
    if is_narrow():
        columns = 2 if len(sides) == 1 and count > 3 else 1
        places.sort(key=lambda place: place[::-1])  # The panels of one side stay together.
    rows, width_in = -(-count // columns), page_width_in(4.4 if columns == 1 else WIDTH_IN)
    row_in = 2.9 if count == 1 else 2.4 if columns < 3 else 2.0
    if is_narrow():
        row_in = 2.4 if count == 1 else 1.75 if columns == 1 else 1.45
    figure = new_figure(row_in * rows + bar_in, width_in if count > 1 or is_narrow() else 4.4)
    panels = np.empty((len(titles), len(sides)), object)
    for at, (title, side) in enumerate(places):
        panels[title, side] = axes = figure.add_subplot(rows, columns, at + 1)
        heading = sides[side] if title == 0 or is_narrow() else ""
        axes.set_title((", " if is_narrow() else "\n").join(filter(None, (heading, titles[title]))))
    return figure, panels


def legend_beside(panels: Any, lines: Sequence[Any], names: Sequence[str], marker_scale: float = 1) -> None:
    """Draw one legend for all panels, at the end of the first row, or at the last panel of a narrow figure."""
    first_end = next(axes for axes in panels.flat if axes.get_subplotspec().is_last_col())
    legend(panels.flat[-1] if is_narrow() else first_end, lines, names, None, marker_scale)
