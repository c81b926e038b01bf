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
from . import charts
from .field import Field
from .grid import MOST_CURVES, parts, slices
from .knob_axis import number
from .measured import DRAWABLE, RATE_DIFFERENCE
from .page import colours, legend, new_figure, say_in

_USUAL: dict[str, float | str] = {
    **dict.fromkeys(("rate_hz", "layer_rate_hz", "stage_rate_hz", "spikes", "locked", "switches"), 0.0),
    **dict.fromkeys(("R", "layer_R", "stage_R"), 0.9),
    **dict.fromkeys(("regime", "layer_regime", "stage_regime"), "rest"),
    "phase_spread": 0.03,  # up to which a pulse counts as a reset
}
_BETTER_LOW = ("phase_spread", RATE_DIFFERENCE, "D")


@dataclass(frozen=True)
class Border:
    measure: str
    at: float | str  # a level, or a regime

    @classmethod
    def of(cls, measure: str, given: float | str | None) -> Self:
        at, is_named = _USUAL.get(measure) if given is None else given, DRAWABLE[measure].kind is str
        if at is None or isinstance(at, str) != is_named:
            wanted = (
                f"a regime, such as --border {REGIMES[1]}" if is_named else "a number, such as --border 0.5"
            )
            raise InputError(f"--border: for {measure}, give {wanted}.")
        return cls(measure, at)

    def inside(self, field: Field) -> Floats:
        """Of one part: 1 where most trials are, 0 where they are not, and NaN with no value."""
        values = field.values[0]
        if isinstance(self.at, str):
            within = values == REGIMES.index(self.at)
        else:
            within = values <= self.at if self.measure in _BETTER_LOW else values > self.at
        share = ratio(within.sum(axis=-1), np.isfinite(values).sum(axis=-1))
        return np.where(np.isnan(share), np.nan, share > 0.5)

    def says(self, field: Field) -> str:
        if isinstance(self.at, str):
            return f"the regime is {self.at}"
        return f"{field.label} {'≤' if self.measure in _BETTER_LOW else '>'} {number(self.at)}"


def _curve(axes: Axes, field: Field, inside: Floats, colour: Any) -> bool:
    """Whether there is a border."""
    y, x = (np.concatenate([axis.edges[:1], axis.centres, axis.edges[-1:]]) for axis in field.axes)
    values = np.ma.masked_invalid(np.pad(inside, 1, "edge"))
    if (inside == 1).any():
        axes.contourf(x, y, values, [0.5, 1.5], colors=[colour], alpha=0.12)
    if crossed := bool((inside == 1).any() and (inside == 0).any()):
        axes.contour(x, y, values, [0.5], colors=[colour], linewidths=1.2)
    charts.mark_cells(axes, field)
    return crossed


def draw(fields: list[Field], sides: list[str], border: Border, notes: list[str]) -> Figure:
    """A curve for each sweep, each layer or node, and each value of any further knob."""
    most = max(MOST_CURVES // len(fields) // len(fields[0].parts), 1)
    curves = {
        ", ".join(filter(None, (side, title))): field
        for panel in slices(fields, 2, most, notes)
        for title, each in parts(panel)
        for side, field in zip(sides, each, strict=False)
    }
    figure = new_figure(2.9, 4.4 if len(curves) == 1 else 5.6)
    axes, insides = figure.subplots(), [border.inside(field) for field in curves.values()]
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
    most_trials = " in most trials" if fields[0].values.shape[-1] > 1 else ""
    notes.append(f"Shaded: {border.says(fields[0])}{most_trials}. A border lies midway between two points.")
    if np.isnan(insides).any():
        notes.append("It breaks off at points with no value.")
    return figure
