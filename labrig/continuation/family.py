"""An experiment's equations for each value of one knob."""

import functools

import numpy as np

from ..config.plan import Floats, Plan
from ..errors import InputError
from ..network.vector_field import Flow, VectorField
from .findings import Axis
from .forcing import forcing_period_tu

MOST_STATES = 200  # The work grows as the cube of this, and a branch would then take hours.
_KNOB_DIFFERENCE = 1e-7  # Derivatives by the knob are differences over this share of its range.
_CONSERVED = 1e-11  # A combination of the slopes that is so small everywhere is 0 but for rounding.


class Family:
    """Creating one raises InputError if the equations have no branches that could be followed.

    A sum of states that never changes, as of the two memristors of one link, would make every solution one of a
    continuum. Such sums are therefore kept at the values with which the experiment starts.
    """

    def __init__(self, plan: Plan, axis: Axis) -> None:
        self.plan, self.axis = plan, axis
        self._cached = functools.lru_cache(16)(self._built)
        self.speed_factors: Floats | float = (
            1.0  # A twin is fitted to its bench by these, one for each state.
        )
        self.start_knob = plan.params[axis.knob]
        self.size = self.field(self.start_knob).size
        if self.size > MOST_STATES:
            raise InputError(
                f"{plan.experiment_source}: {self.size:,} states are past the limit of {MOST_STATES} for "
                "following a branch. Use fewer nodes."
            )
        self.typical_period_tu = max(model.period_tu for model in plan.models)
        self.is_forced, self.conserved = self._examine()
        self._difference = _KNOB_DIFFERENCE * axis.width
        for knob in (axis.first, axis.last, self.start_knob) if self.is_forced else ():
            self.forcing_period_tu(knob)

    def _built(self, knob: float) -> tuple[VectorField, Floats]:
        field = VectorField(self.plan.with_fixed_knobs({self.axis.knob: float(knob)}))
        return field, field.speeds.copy()

    def field(self, knob: float) -> VectorField:
        field, speeds = self._cached(knob)
        field.speeds[:] = speeds * self.speed_factors
        return field

    def _examine(self) -> tuple[bool, Floats]:
        """Return whether the slopes depend on time, and the projection on the sums of states that never change."""
        random, is_forced, samples = np.random.default_rng(0), False, []
        for field in map(self.field, (self.axis.first, self.axis.last, self.start_knob)):
            spread = random.normal(size=(4 * self.size + 50, self.size))
            states = field.start + 0.5 * spread * (1 + abs(field.start))
            slopes = field.slopes(states, random.uniform(0, self.plan.duration_tu, len(states)))
            is_forced |= not np.array_equal(slopes, field.slopes(states), equal_nan=True)
            samples.append(slopes[np.isfinite(slopes).all(axis=1)])
        slopes = np.concatenate(samples)
        sizes = np.linalg.norm(slopes, axis=0)
        sizes[sizes == 0] = 1.0
        _, strengths, directions = np.linalg.svd(slopes / sizes, full_matrices=False)
        sums = np.linalg.qr((directions[strengths < _CONSERVED] / sizes).T).Q
        return is_forced, sums @ sums.T

    def forcing_period_tu(self, knob: float) -> float:
        try:
            return forcing_period_tu(self.field(knob))
        except ValueError as error:
            place = f"{self.plan.experiment_source}: at {self.axis.knob} = {knob:g}"
            raise InputError(f"{place}: {error}.") from None

    def nearby(self, knob: float) -> tuple[float, float]:
        """Return a slightly different value, towards the middle of the range, and its difference from `knob`."""
        other = knob + (
            self._difference if 2 * knob < self.axis.first + self.axis.last else -self._difference
        )
        return other, other - knob

    def drift(self, states: Floats, knob: float) -> tuple[Floats, Floats]:
        """Return how far the conserved sums are from their start, and the derivative of that by the knob."""
        (other, change), start = self.nearby(knob), self.field(knob).start
        return (states - start) @ self.conserved, (start - self.field(other).start) @ self.conserved / change

    def shoot(self, states: Floats, knob: float, times_tu: Floats) -> Flow:
        """Take each state from its time to the next. The tangents are by the state, and last by the knob."""
        (other, change), seeds = self.nearby(knob), np.eye(self.size, self.size + 1)
        flow = self.field(knob).flow(
            states, times_tu[:-1], times_tu[1:], seeds, changed=(self.field(other), change)
        )
        drift, by_knob = self.drift(flow.states, knob)
        tangents = flow.tangents - self.conserved @ flow.tangents
        tangents[..., -1] -= by_knob
        return Flow(flow.states - drift, tangents, flow.steps)
