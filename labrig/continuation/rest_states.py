"""Rest states, as a problem for continuation: F(x, knob) = 0."""

import math

import numpy as np
from scipy import sparse

from ..config.plan import Floats
from .family import Family
from .findings import HOPF, PHASES, Bifurcation, End, Point
from .newton import BranchSolution, Complexes, Linearised, along_knob, solve

_FARTHEST = 1e4  # A state that has grown to so many times its scale is on its way to infinity.


class RestStates:
    """The unknowns are the states and the knob. `scales` has the typical size of each state."""

    at_rest = True

    def __init__(self, family: Family, scales: Floats) -> None:
        self.family, self._scales = family, scales
        self.weights = np.append(1 / (len(scales) * scales**2), 1 / family.axis.width**2)

    def linearise(self, unknowns: Floats) -> Linearised:
        family, state, knob = self.family, unknowns[:-1], unknowns[-1]
        (other, change), found = family.nearby(knob), family.field(knob).linearise(state)
        drift, drift_by_knob = family.drift(state, knob)
        by_knob = (family.field(other).slopes(state) - found.slopes)[0] / change - drift_by_knob
        by_state, scale = found.jacobian[0] - family.conserved, family.typical_period_tu / self._scales
        jacobian = sparse.coo_array(np.column_stack([by_state, by_knob]) * scale[:, None])
        return Linearised((found.slopes[0] - drift) * scale, jacobian, by_state)

    def exponents(self, details: Floats) -> Complexes:
        return np.asarray(np.linalg.eigvals(details) * self.family.typical_period_tu, complex)

    def point(self, solution: BranchSolution) -> Point:
        u = self.family.field(solution.knob).u(solution.unknowns[:-1])
        return Point(solution.knob, np.repeat(u, PHASES, axis=0), bool(solution.exponents[0].real < 0))

    def rebased(self, solution: BranchSolution) -> BranchSolution:
        return solution

    def longest_step(self, solution: BranchSolution) -> float:
        return math.inf

    def ending(self, solution: BranchSolution) -> list[Bifurcation | End]:
        is_far = (abs(solution.unknowns[:-1]) > _FARTHEST * self._scales).any()
        return [End("The states grow without bound.")] if is_far else []

    def hopf_near(self, state: Floats, knob: float, period_tu: float) -> Bifurcation | None:
        """Return the Hopf point at which an orbit of this period, close round this state, is born."""
        family, unknowns = self.family, np.append(state, knob)
        wanted = 1j * math.tau * family.typical_period_tu / period_tu
        known: list[tuple[float, float]] = []
        for _ in range(12):  # This is the secant method, on the real part of the nearest eigenvalue.
            if not (rest := solve(self, unknowns, along_knob(unknowns))):
                return None
            exponent = rest.exponents[abs(rest.exponents - wanted).argmin()]
            known.append((rest.knob, exponent.real))
            change = 100 * (least := family.nearby(rest.knob)[1])
            if known[1:] and (rise := known[-1][1] - known[-2][1]):
                change = -exponent.real * (known[-1][0] - known[-2][0]) / rise
            if abs(change) < abs(least) and abs(exponent - wanted) < 0.05 * abs(wanted):
                period_s = float(period_tu * abs(wanted / exponent) * family.plan.time_unit_s)
                multiplicity = int(sum(abs(rest.exponents - exponent) < 1e-6))
                return Bifurcation(HOPF, float(rest.knob + change), period_s, multiplicity)
            unknowns = rest.unknowns + change * along_knob(unknowns)
        return None
