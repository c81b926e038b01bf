"""One axis of a sweep, as a figure lays it out."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from ..analysis.arrays import Floats
from .style import is_narrow, words

_UNEVEN = 3  # past this ratio of steps, a map's cells are all of one size


def number(value: float) -> str:
    """Return a number as a label shows it, with a true minus sign."""
    return f"{value:.5g}".replace("-", "−")


def plain_log_ticks(axis: Axis, low: float, high: float, most: int = 6) -> None:
    """Put ticks at round numbers between two limits of one sign. Matplotlib's own labels would be mathtext."""
    small, large = sorted((abs(low), abs(high)))
    powers = range(math.floor(math.log10(small)), math.ceil(math.log10(large)) + 1)
    for digits in (range(1, 10), (1, 2, 5), (1, 3), (1,)):
        ticks = [digit * 10.0**power for power in powers for digit in digits]
        ticks = [tick for tick in ticks if 0.999 * small <= tick <= 1.001 * large]
        if len(ticks) <= most:
            break
    ticks = ticks[:: -(-len(ticks) // most)] if len(ticks) > 1 else [small, large]
    axis.set_ticks(np.copysign(ticks, low))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_locator(NullLocator())


@dataclass(frozen=True)
class KnobAxis:
    """The values of one swept knob."""

    name: str
    unit: str
    values: Floats  # ascending, unless the sweep comes back on itself

    def __len__(self) -> int:
        return len(self.values)

    def says(self, index: int) -> str:
        """Return words such as "k = 0.1" for one of the values."""
        return f"{words(self.name)} = {number(self.values[index])} {self.unit}".strip()

    @cached_property
    def is_log(self) -> bool:
        """Tell whether the values are spaced more evenly on a logarithmic scale."""
        values = np.unique(self.values)
        if len(values) < 3 or values[0] * values[-1] <= 0:
            return False
        linear, log = (np.ptp(steps) / abs(steps.mean()) for steps in np.diff([values, np.log(abs(values))]))
        return bool(log < 0.5 * linear and linear > 1e-6)

    @cached_property
    def _scaled(self) -> Floats:
        return np.sign(self.values) * np.log(abs(self.values)) if self.is_log else self.values

    @cached_property
    def _cells_to_scale(self) -> bool:
        """Tell whether a map's cells lie at their values. If not, they are all of one size, each with its own tick."""
        steps = np.diff(self._scaled)
        return bool(0 < steps.max() <= _UNEVEN * steps.min())

    @property
    def centres(self) -> Floats:
        return self.values if self._cells_to_scale else np.arange(len(self), dtype=float)

    @property
    def edges(self) -> Floats:
        at = self._scaled if self._cells_to_scale else self.centres
        at = np.concatenate([[2 * at[0] - at[1]], at, [2 * at[-1] - at[-2]]])
        middles, sign = (at[1:] + at[:-1]) / 2, np.sign(self.values[0])
        return sign * np.exp(sign * middles) if self.is_log and self._cells_to_scale else middles

    def lay_out(self, axes: Axes, along: str, cells: bool) -> None:
        """Label and scale the axis "x" or "y", for the cells of a map or else for curves."""
        axis, grid = axes.xaxis if along == "x" else axes.yaxis, axes.get_gridspec()
        most = 4 if along == "x" and grid and grid.ncols > 2 else 7
        axis.set_label_text(f"{words(self.name)} ({self.unit})" if self.unit else words(self.name))
        if self.is_log and (self._cells_to_scale or not cells):
            sign = np.sign(self.values[0])  # matplotlib's own log scale has no negative side
            scale = (lambda x: sign * np.log(np.maximum(sign * x, 1e-300)), lambda x: sign * np.exp(sign * x))
            getattr(axes, f"set_{along}scale")("function", functions=scale)
            plain_log_ticks(axis, self.values.min(), self.values.max(), most)
        elif cells and (len(self) <= most or not self._cells_to_scale):
            places = slice(None, None, -(-len(self) // most))
            axis.set_ticks(self.centres[places], [number(value) for value in self.values[places]])
            if (
                along == "x" and is_narrow() and not self._cells_to_scale
            ):  # No label can be told from the others.
                axis.set_tick_params(labelrotation=90)
        else:
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        if cells:
            axes.set(**{f"{along}lim": self.edges[[0, -1]]})
