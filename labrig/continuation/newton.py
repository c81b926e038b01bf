"""Solving a problem that has one unknown more than it has equations, with one further equation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from ..config.plan import Floats
from ..errors import InputError
from .family import Family
from .findings import Bifurcation, End, Point

Complexes = NDArray[np.complex128]

_FULL_ROW_SCALE = (
    1e-5  # A full row that became a pivot early would fill the factors, and cost 25 times as long.
)
_RESIDUAL = 1e-8  # The equations count as solved below this. The integrator's error is a tenth of it.


class Linearised(NamedTuple):
    residual: Floats  # Each is in units of its state's scale.
    jacobian: Any  # This is a sparse matrix.
    details: Any  # The problem needs these to judge the stability.


class Problem(Protocol):
    """The equations of a rest state or an orbit. The knob is the last of the unknowns."""

    at_rest: bool

    @property
    def family(self) -> Family: ...

    @property
    def weights(self) -> Floats:
        """Return the weights by which arclength is measured, as sqrt(sum(weights × change²))."""

    def linearise(self, unknowns: Floats) -> Linearised: ...

    def exponents(self, details: Any) -> Complexes:
        """Return the logarithms of the factors by which disturbances grow in one period, in any order."""

    def point(self, solution: "BranchSolution") -> Point: ...

    def rebased(self, solution: "BranchSolution") -> "BranchSolution":
        """Return the solution in the form from which the next step is best taken."""

    def longest_step(self, solution: "BranchSolution") -> float: ...

    def ending(self, solution: "BranchSolution") -> list[Bifurcation | End]:
        """Return how the branch ends at this solution, or nothing if it goes on."""


@dataclass(frozen=True)
class BranchSolution:
    problem: Problem
    unknowns: Floats
    tangent: Floats  # It has length 1, and points along the branch.
    details: Any
    iterations: int = 0

    @property
    def knob(self) -> float:
        return float(self.unknowns[-1])

    @cached_property
    def exponents(self) -> Complexes:
        """Return the exponents, beginning with the one that grows fastest."""
        found = self.problem.exponents(self.details)
        return found[np.argsort(-found.real)]


def normalised(problem: Problem, direction: Floats) -> Floats:
    return np.asarray(direction / np.sqrt(problem.weights @ direction**2))


def along_knob(unknowns: Floats) -> Floats:
    """Return the direction in which only the knob changes."""
    return np.append(np.zeros(len(unknowns) - 1), 1.0)


def factorised(matrix: Any) -> Callable[[Floats], Floats]:
    """Return a solver for a sparse matrix whose last two rows may be full. Raise RuntimeError if it is singular."""
    scales = np.append(np.ones(matrix.shape[0] - 2), [_FULL_ROW_SCALE] * 2)
    factors = splu(sparse.csc_array(sparse.diags_array(scales) @ matrix))
    return lambda wanted: np.asarray(factors.solve((scales * wanted.T).T))


@np.errstate(all="ignore")
def solve(
    problem: Problem, guess: Floats, direction: Floats, most_iterations: int = 7
) -> BranchSolution | None:
    """Return the solution in the plane through `guess` that is normal to `direction`, if Newton's method finds it."""
    unknowns, normal, axis = guess, problem.weights * direction, problem.family.axis
    for iteration in range(most_iterations + 1):
        try:
            residual, jacobian, details = problem.linearise(unknowns)
            if not np.isfinite(residual).all():
                return None
            bordered = factorised(sparse.vstack([jacobian, sparse.coo_array(normal[None])]))
        except (InputError, RuntimeError):  # The knob has left its bounds, or the matrix is singular.
            return None
        if abs(residual).max() < _RESIDUAL:
            tangent = normalised(problem, bordered(along_knob(guess)))
            return BranchSolution(problem, unknowns, tangent, details, iteration)
        change = bordered(np.append(residual, 0.0))
        if not direction[:-1].any():
            change[-1] = 0.0  # Rounding must not move a knob that is fixed.
        if not problem.weights @ change**2 < 1 or abs(change[-1]) > axis.width:
            return None
        unknowns = unknowns - change
    return None
