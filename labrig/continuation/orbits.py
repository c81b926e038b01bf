"""Periodic orbits, free or forced, as a problem for continuation. They are solved by multiple shooting."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..config.plan import Floats
from .family import Family
from .findings import PHASES, Bifurcation, End, Point
from .newton import BranchSolution, Complexes, Linearised, normalised
from .rest_states import RestStates
from .shooting import across_flow, continuity_matrix, floquet_exponents

# The integrator's steps shrink where disturbances grow quickly, as along a canard. So in a segment of a fixed number
# of steps they grow only a few times, however stiff the orbit is.
_STEPS_A_SEGMENT = 16
FEWEST_SEGMENTS = 12
_SMALLEST_ORBIT = (
    2e-3  # An orbit whose rms size is below this share of the scales has reached its Hopf point.
)
_LONGEST_PERIODS = 30  # A period that has grown so many times is on its way to infinity.
_LARGEST_MULTIPLIER = 1e14  # Past this, a rounding error grows to the orbit's own size in about one period.
_NUDGE = 1e-5  # A tangent is carried to a new mesh as the difference over this arclength.


class Segments(NamedTuple):
    maps: Floats
    slopes: Floats  # These are at the segments' starts.
    steps: Floats


@dataclass(frozen=True)
class Orbits:
    """The unknowns are the states at the start of each segment, the logarithm of the period, and the knob."""

    family: Family
    scales: Floats
    mesh: Floats  # The segments begin and end at these phases, from 0 to 1.
    reference: Floats  # These are the unknowns of a nearby orbit, which fixes the phase of a free one.
    first_period_tu: float
    cycles: int = 0  # A forced orbit lasts so many periods of the forcing.

    at_rest = False

    @cached_property
    def _state_weights(self) -> Floats:
        lengths = np.diff(self.mesh)
        return np.outer(lengths + np.roll(lengths, 1), 0.5 / (len(self.scales) * self.scales**2))

    @cached_property
    def weights(self) -> Floats:
        return np.append(self._state_weights, [1.0, 1 / self.family.axis.width**2])

    def _split(self, unknowns: Floats) -> tuple[Floats, float, float]:
        return unknowns[:-2].reshape(-1, len(self.scales)), math.exp(unknowns[-2]), float(unknowns[-1])

    @cached_property
    def _phase_condition(self) -> Floats:
        """Return the row that measures a shift in time against the reference."""
        states, _, knob = self._split(self.reference)
        slopes = self.family.field(knob).slopes(states)
        return np.append(
            self._state_weights * slopes / np.sqrt(np.sum(self._state_weights * slopes**2)), [0, 0]
        )

    def _closing_equation(self, unknowns: Floats) -> tuple[float, Floats]:
        """Return the residual and the row of the equation that fixes a free orbit's phase, or a forced one's period."""
        if not self.cycles:
            return float(self._phase_condition @ (unknowns - self.reference)), self._phase_condition
        other, change = self.family.nearby(unknowns[-1])
        here, there = (
            math.log(self.cycles * self.family.forcing_period_tu(at)) for at in (unknowns[-1], other)
        )
        return unknowns[-2] - here, np.append(np.zeros(len(unknowns) - 2), [1.0, (here - there) / change])

    def linearise(self, unknowns: Floats) -> Linearised:
        states, period_tu, knob = self._split(unknowns)
        times_tu, field = self.mesh * period_tu, self.family.field(knob)
        flow = self.family.shoot(states, knob, times_tu)
        maps, slopes = flow.tangents[..., :-1], field.slopes(states, times_tu[:-1])
        at_ends = field.slopes(flow.states, times_tu[1:])
        at_starts = np.einsum("sij,sj->si", maps, slopes) if self.cycles else at_ends
        by_period = at_ends * times_tu[1:, None] - at_starts * times_tu[:-1, None]
        jacobian = continuity_matrix(maps, np.stack([by_period, flow.tangents[..., -1]], -1), self.scales)
        closing, row = self._closing_equation(unknowns)
        residual = np.append((flow.states - np.roll(states, -1, axis=0)) / self.scales, closing)
        details = Segments(maps, slopes, flow.steps.astype(float))
        return Linearised(residual, sparse.vstack([jacobian, sparse.coo_array(row[None])]), details)

    def exponents(self, details: Segments) -> Complexes:
        maps = details.maps * self.scales / self.scales[:, None]
        return floquet_exponents(maps if self.cycles else across_flow(maps, details.slopes / self.scales))

    def states_at(self, unknowns: Floats, phases: Floats) -> Floats:
        states, period_tu, knob = self._split(unknowns)
        segments, field = np.searchsorted(self.mesh, phases, "right") - 1, self.family.field(knob)
        return field.flow(states[segments], self.mesh[segments] * period_tu, phases * period_tu).states

    def point(self, solution: BranchSolution) -> Point:
        (_, period_tu, knob), phases = self._split(solution.unknowns), np.arange(PHASES) / PHASES
        u = self.family.field(knob).u(self.states_at(solution.unknowns, phases), phases * period_tu)
        multiplier = math.exp(solution.exponents[0].real)
        return Point(knob, u, multiplier < 1, period_tu * self.family.plan.time_unit_s, multiplier)

    def rebased(self, solution: BranchSolution) -> BranchSolution:
        """Make the solution its own reference, on a mesh with about the same number of steps in each segment."""
        unknowns, steps, mesh = solution.unknowns, solution.details.steps, self.mesh
        segments = max(round(steps.sum() / _STEPS_A_SEGMENT), FEWEST_SEGMENTS)
        nudged = unknowns + _NUDGE * solution.tangent
        if steps.max() > 1.5 * _STEPS_A_SEGMENT or len(steps) > 1.5 * segments:
            mesh = np.interp(np.linspace(0, steps.sum(), segments + 1), np.append(0, steps.cumsum()), mesh)
            unknowns, nudged = (
                np.append(self.states_at(each, mesh[:-1]), each[-2:]) for each in (unknowns, nudged)
            )
        problem = replace(self, mesh=mesh, reference=unknowns)
        return replace(
            solution, problem=problem, unknowns=unknowns, tangent=normalised(problem, nudged - unknowns)
        )

    def _mean(self, unknowns: Floats) -> Floats:
        return np.asarray(np.average(self._split(unknowns)[0], axis=0, weights=self._state_weights))

    def _amplitude(self, solution: BranchSolution) -> tuple[float, float]:
        """Return the orbit's rms size, and the derivative of that along the branch."""
        swing = self._split(solution.unknowns)[0] - self._mean(solution.unknowns)
        size = math.sqrt(np.sum(self._state_weights * swing**2))
        return size, float(np.sum(self._state_weights * swing * self._split(solution.tangent)[0])) / size

    def longest_step(self, solution: BranchSolution) -> float:
        """Keep a free orbit from shrinking through its Hopf point, beyond which it would only grow again."""
        size, slope = (0.0, 0.0) if self.cycles else self._amplitude(solution)
        return -0.5 * size / slope if slope < 0 else math.inf

    def ending(self, solution: BranchSolution) -> list[Bifurcation | End]:
        if solution.exponents[0].real > math.log(_LARGEST_MULTIPLIER):
            reason = (
                f"The orbit is too unstable to compute: its multiplier has passed {_LARGEST_MULTIPLIER:g}."
            )
            return [End(reason, is_early=True)]
        if self.cycles:
            return []
        (_, period_tu, knob), (size, slope) = self._split(solution.unknowns), self._amplitude(solution)
        if period_tu > _LONGEST_PERIODS * self.first_period_tu:
            return [
                End(
                    "Its period grows without bound, as near a homoclinic orbit or a saddle-node on the cycle."
                )
            ]
        if size > _SMALLEST_ORBIT or slope > 0:
            return []
        hopf = RestStates(self.family, self.scales).hopf_near(self._mean(solution.unknowns), knob, period_tu)
        return [*([hopf] if hopf else []), End("The orbit has shrunk to a rest state.")]
