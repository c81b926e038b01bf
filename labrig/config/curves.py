"""The curve that calibration has learned for a generator, in place of its model's cubic."""

import itertools
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from .section import Section
from .values import Real

# A cubic needs four points. The upper limit bounds the size of the spline's table.
FEWEST_KNOTS, MOST_KNOTS = 4, 200


class Curve(Section):
    """The natural cubic spline through the points (u, f). Beyond the last points it is a straight line."""

    u: list[Real] = Field(min_length=FEWEST_KNOTS, max_length=MOST_KNOTS)
    f: list[Real]

    def __hash__(self) -> int:
        return hash((*self.u, *self.f))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.f) != len(self.u):
            raise ValueError(f"u has {len(self.u)} values and f has {len(self.f)}. Give one f for each u.")
        for earlier, later in itertools.pairwise(self.u):
            if later <= earlier:
                raise ValueError(f"in u, {later:g} follows {earlier:g}. List the points in rising order.")
        return self

    def __call__(self, u: NDArray[np.float64], order: int = 0) -> NDArray[np.float64]:
        """Return f(u), or its slope if `order` is 1."""
        from scipy.interpolate import CubicSpline  # SciPy is slow to import.

        spline, inside = CubicSpline(self.u, self.f, bc_type="natural"), np.clip(u, self.u[0], self.u[-1])
        return np.asarray(spline(inside, 1) if order else spline(inside) + spline(inside, 1) * (u - inside))
