"""The threshold curve: the border of a regime, or of a measure's level, in the plane of two knobs."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..analysis.arrays import Floats, ratio
from ..analysis.regimes.naming import REGIMES
from ..errors import InputError
from . import sweep_panels
from .grid import MOST_CURVES, parts, slices
from .knob_axis import number
from .measured import RATE_DIFFERENCE, definition_of
from .style import colours, legend, new_figure, say_in
from .swept_measure import SweptMeasure

# The border that is drawn when none is given.
_USUAL: dict[str, float | str] = {
    **dict.fromkeys(("rate_hz", "layer_rate_hz", "stage_rate_hz", "spikes", "locked", "switches"), 0.0),
    **dict.fromkeys(("R", "layer_R", "stage_R"), 0.9),
    **dict.fromkeys(("regime", "layer_regime", "stage_regime"), "rest"),
    "phase_spread": 0.03,  # up to which a pulse counts as a reset
}
_BETTER_LOW = ("phase_spread", RATE_DIFFERENCE, "D")  # For these, the inside lies below the level.


@dataclass(frozen=True)
class Border:
    """The level of a measure, or the regime, round which a border is drawn."""

    measure: str
    at: float | str  # a level, or a regime

    @classmethod
    def of(cls, measure: str, given: float | str | None) -> Self:
        """Return the border that the user has given, or else the usual one for this measure."""
        at, is_named = _USUAL.get(measure) if given is None else given, definition_of(measure).kind is str
        if at is None or isinstance(at, str) != is_named:
            wanted = (
                f"a regime, such as --border {REGIMES[1]}" if is_named else "a number, such as --border 0.5"
            )
            raise InputError(f"--border: for {measure}, give {wanted}.")
        return cls(measure, at)

    def inside(self, quantity: SweptMeasure) -> Floats:
        """Return 1 where most trials of one part lie inside the border, 0 elsewhere, and NaN with no value."""
        values = quantity.values[0]
        if isinstance(self.at, str):
            within = values == REGIMES.index(self.at)
        else:
            within = values <= self.at if self.measure in _BETTER_LOW else values > self.at
        share = ratio(within.sum(axis=-1), np.isfinite(values).sum(axis=-1))
        return np.where(np.isnan(share), np.nan, share > 0.5)

    def says(self, quantity: SweptMeasure) -> str:
        """Return the condition in words, for the caption."""
        if isinstance(self.at, str):
            return f"the regime is {self.at}"
        return f"{quantity.label} {'≤' if self.measure in _BETTER_LOW else '>'} {number(self.at)}"


def _curve(axes: Axes, quantity: SweptMeasure, inside: Floats, colour: Any) -> bool:
    """Shade the inside and draw its border. Return whether a border lies within the sweep."""
    y, x = (np.concatenate([axis.edges[:1], axis.centres, axis.edges[-1:]]) for axis in quantity.axes)
    values = np.ma.masked_invalid(np.pad(inside, 1, "edge"))
    if (inside == 1).any():
        axes.contourf(x, y, values, [0.5, 1.5], colors=[colour], alpha=0.12)
    if crossed := bool((inside == 1).any() and (inside == 0).any()):
        axes.contour(x, y, values, [0.5], colors=[colour], linewidths=1.2)
    sweep_panels.mark_cells(axes, quantity)
    return crossed


def draw(quantities: list[SweptMeasure], sides: list[str], border: Border, notes: list[str]) -> Figure:
    """Draw a border for each sweep, each layer or node, and each value of any further knob."""
    most = max(MOST_CURVES // len(quantities) // len(quantities[0].parts), 1)
    curves = {
        ", ".join(filter(None, (side, title))): quantity
        for panel in slices(quantities, 2, most, notes)
        for title, each in parts(panel)
        for side, quantity in zip(sides, each, strict=False)
    }
    figure = new_figure(2.9, 4.4 if len(curves) == 1 else 5.6)
    axes, insides = figure.subplots(), [border.inside(quantity) for quantity in curves.values()]
    crossed = [
        _curve(axes, *each) for each in zip(curves.values(), insides, colours(len(curves)), strict=True)
    ]
    if len(curves) > 1:
        legend(axes, [Line2D([], [], color=colour) for colour in colours(len(curves))], [*curves])
    if not any(crossed):
        say_in(axes, "no border lies within the sweep")
    for axis, along in zip(next(iter(curves.values())).axes, "yx", strict=True):
        axis.lay_out(axes, along, cells=True)
    axes.spines[:].set_visible(True)
    most_trials = " in most trials" if quantities[0].values.shape[-1] > 1 else ""
    notes.append(
        f"Shaded: {border.says(quantities[0])}{most_trials}. A border lies midway between two points."
    )
    if np.isnan(insides).any():
        notes.append("It breaks off at points with no value.")
    return figure
