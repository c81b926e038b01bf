"""What is fitted, and what it is fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from ...compiled.expressions import HELD, MOVING, Expr, symbol
from ...config.plan import Floats

# The spaces keep these names apart from those in a user's equations.
DRIVE = symbol("the drive", HELD)
TICK = symbol("the tick", MOVING)
CURVE = symbol("the curve", MOVING)  # A spline's value at the first state.
LATENCY = "the latency"  # From writing the drive until it acts, in ticks.
LAG = "the lag"  # The time constant of a first-order filter on the reading, in ticks.
CUBIC_KNOTS = 4


def knot_name(index: int) -> str:
    """Return the name of the parameter that holds the spline's value at this knot."""
    return f"knot {index}"


def curve_through(knots: Floats, heights: Floats) -> CubicSpline:
    """Return the one cubic through four knots, or the natural spline through more, which goes on in straight lines.

    Further columns of `heights` give further curves.
    """
    if len(knots) == CUBIC_KNOTS:
        return CubicSpline(knots, heights)
    spline = CubicSpline(knots, heights, bc_type="natural")
    for end, outward in ((0, -1.0), (-1, 1.0)):
        slope = spline(knots[end], 1)
        line = np.array([0 * slope, 0 * slope, slope, heights[end] + min(outward, 0) * slope])
        spline.extend(line[:, None], np.array([knots[end] + outward]))
    return spline


@dataclass(frozen=True)
class Response:
    """One channel's answer to the probe, with one value for each tick."""

    input_v: Floats
    drive_v: Floats
    read: NDArray[np.bool_]  # It is false where the tick was missed.

    def part(self, ticks: slice) -> "Response":
        return Response(self.input_v[ticks], self.drive_v[ticks], self.read[ticks])


@dataclass(frozen=True)
class Dynamics:
    """The equations state' = slope, and the voltage that is read from the states."""

    states: tuple[Expr, ...]
    slopes: tuple[Expr, ...]
    output: Expr


@dataclass(frozen=True)
class StateSpace:
    """Some dynamics with a value for each parameter, and the noise that a Kalman filter should expect of them."""

    dynamics: Dynamics
    values: Mapping[str, float]  # The parameters, with LATENCY, LAG and the knots.
    scales: Mapping[str, float]  # For each parameter, a change that counts as large.
    start: Floats
    sizes: Floats  # For each state, how far it typically moves.
    # In each tick, a state's variance grows by its value in the first row, and by that in the second times the
    # square of its move. The second stands for errors in the equations, which show most where the states are quick.
    process_noise: Floats
    reading_variance: float
    knots: Floats = field(default_factory=lambda: np.empty(0))

    def changed(self, values: Mapping[str, float]) -> Self:
        return replace(self, values={**self.values, **values})

    @property
    def knot_names(self) -> list[str]:
        return [knot_name(index) for index in range(len(self.knots))]

    @property
    def curve(self) -> CubicSpline:
        return curve_through(self.knots, np.array([self.values[name] for name in self.knot_names]))
