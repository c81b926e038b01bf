"""Pseudo-arclength continuation: step along the tangent, and solve in the plane that is normal to it."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq

from .findings import BRANCH_POINT, CLOSED, FOLD, LEFT_THE_RANGE, Bifurcation, End, Found, kind_of_crossing
from .newton import BranchSolution, along_knob, solve

# Arclength is 1 over the knob's whole range, and for a change of all states by their own size.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.005, 0.025, 1e-7
_CAREFUL_STEP = 5e-4  # What looks odd over a step that is as short as this is taken to be real.
_SHARPEST_TURN = (
    0.3  # A tangent may turn by so many radians in one step. More could be a jump to another branch.
)
_MOST_POINTS = 1000  # in each direction
_EXPONENT_ERROR = 1e-5  # Exponents that differ by less than this cannot be told apart.
_UPRIGHT = 1e-6  # The knob's share of a tangent is mere rounding below this, as it is along a canard.
_MIRRORED = End("It joins a branch of higher symmetry or of half the period, and then repeats itself.")


class _Step:
    """The piece of a branch between two solutions, of which the second lies `length` along the first's tangent."""

    def __init__(self, before: BranchSolution, after: BranchSolution) -> None:
        self.before, self.after = before, after
        normal = before.problem.weights * before.tangent
        self.length = float(normal @ (after.unknowns - before.unknowns))
        self.cosine = float(normal @ after.tangent)
        self._known = {0.0: before, 1.0: after}

    def _curve(self) -> CubicHermiteSpline:
        slopes = self.length * np.array([self.before.tangent, self.after.tangent / self.cosine])
        return CubicHermiteSpline([0, 1], [self.before.unknowns, self.after.unknowns], slopes)

    def at(self, share: float) -> BranchSolution:
        """Return the solution at this share of the step. Raise RuntimeError if there is none, as at a branch point."""
        if share not in self._known:
            if not (found := solve(self.before.problem, self._curve()(share), self.before.tangent)):
                raise RuntimeError
            self._known[share] = found
        return self._known[share]

    def _knob_slopes(self, *ends: BranchSolution) -> list[float]:
        return [
            each.tangent[-1] / each.problem.family.axis.width for each in ends or (self.before, self.after)
        ]

    def _turns_at(self, share: float) -> bool:
        try:
            first, last = self._knob_slopes(self.at(max(share - 0.05, 0.0)), self.at(min(share + 0.05, 1.0)))
        except RuntimeError:
            first, last = self._knob_slopes()
        return first * last < 0 or max(abs(first), abs(last)) < _UPRIGHT

    def _zero_of(self, index: int) -> float:
        """Return the share at which the exponent of this rank has no real part, or the nearest that can be solved."""
        with contextlib.suppress(RuntimeError):
            tolerance = 1e-9 if self.before.problem.at_rest else 1e-5
            brentq(lambda share: self.at(share).exponents[index].real, 0.0, 1.0, xtol=tolerance, maxiter=30)
        return min(self._known, key=lambda share: abs(self._known[share].exponents[index].real))

    def crossings(self) -> list[Bifurcation]:
        """Locate the bifurcations in the step. The n-th largest growth rate is continuous, even if it is double."""
        before, after = self.before.exponents.real, self.after.exponents.real
        crossing = np.flatnonzero((before * after < 0) & (abs(after - before) > _EXPONENT_ERROR)).tolist()
        found, problem = {}, self.before.problem
        while crossing:
            share = self._zero_of(crossing[0])
            exponents, point = self.at(share).exponents, problem.point(self.at(share))
            critical = exponents[crossing[0]]
            together = [
                each for each in crossing if abs(exponents[each].real - critical.real) < _EXPONENT_ERROR
            ]
            crossing = [each for each in crossing if each not in together]
            kind = kind_of_crossing(critical, False, problem.at_rest)
            if kind == BRANCH_POINT and len(together) == 1 and self._turns_at(share):
                kind = FOLD
            multiplicity = int(sum(abs(np.exp(exponents[together] - critical) - 1) < 1e-3))
            found[share] = Bifurcation(kind, point.knob, point.period_s, multiplicity)
        return [found[share] for share in sorted(found)]

    def turns_back(self) -> bool:
        first, last = self._knob_slopes()
        return first * last < 0 and min(abs(first), abs(last)) > _UPRIGHT

    def turning_point(self) -> Bifurcation:
        """Locate a turn of the branch at which no multiplier was seen to pass 1.

        The side branch of a pitchfork or a period doubling turns into its own mirror image, so its period turns back
        too. If the period does not, the turn is a fold after all, and rounding has hidden its multiplier.
        """
        problem, knobs = self.before.problem, self._curve()(np.linspace(0, 1, 1001))[:, -1]
        is_fold = not problem.at_rest and self.before.tangent[-2] * self.after.tangent[-2] > _UPRIGHT**2
        knob = float(knobs.max() if self.before.tangent[-1] > 0 else knobs.min())
        return Bifurcation(FOLD if is_fold else BRANCH_POINT, knob, problem.point(self.before).period_s)

    def is_smooth(self) -> bool:
        """Return whether the step is short enough that it stays on its branch, and hides no pair of bifurcations."""
        before, after = (np.clip(each.exponents.real, -1, 1) for each in (self.before, self.after))
        is_gentle = self.cosine > math.cos(_SHARPEST_TURN) and abs(after - before).max() < 0.7
        return is_gentle or (self.length < _CAREFUL_STEP / 50 and self.cosine > 0)


def _at_knob(here: BranchSolution, knob: float) -> BranchSolution | None:
    guess = here.unknowns + (knob - here.knob) / here.tangent[-1] * here.tangent
    guess[-1] = knob
    return solve(here.problem, guess, np.sign(here.tangent[-1]) * along_knob(guess))


def _advance(here: BranchSolution, length: float) -> _Step | None:
    """Take a step of this length, or a shorter one to the end of the range. Return None if it has to be shortened."""
    axis, guess = here.problem.family.axis, here.unknowns + length * here.tangent
    if axis.low <= guess[-1] <= axis.high:
        after = solve(here.problem, guess, here.tangent)
    else:
        after = _at_knob(here, min(max(guess[-1], axis.low), axis.high))
    if not after or not axis.low <= after.knob <= axis.high:
        return None
    step = _Step(here, after)
    return step if step.length > 0 and step.is_smooth() else None


def _closes(step: _Step, start: BranchSolution) -> bool:
    """Return whether the step passes through the start, or through a copy of it in which nodes have changed places."""
    if not (step.before.knob - start.knob) * (step.after.knob - start.knob) < 0:
        return False
    if step.before.tangent[-1] * start.tangent[-1] <= 0 or not (again := _at_knob(step.before, start.knob)):
        return False
    points = [each.problem.point(each) for each in (again, start)]
    marks = [[each.period_s, each.multiplier, *np.sort(np.mean(each.u**2, axis=0))] for each in points]
    return bool(np.allclose(marks[0], marks[1], rtol=1e-4, atol=0, equal_nan=True))


def follow_equations(start: BranchSolution, sign: float) -> Iterator[Found]:
    """Yield what lies beyond `start`, setting out towards higher values of the knob if `sign` is 1, or lower if -1."""
    start = replace(start, tangent=sign * np.sign(start.tangent[-1]) * start.tangent)
    here, length, axis, points = start.problem.rebased(start), _FIRST_STEP, start.problem.family.axis, 0
    while here.knob != (axis.high if here.tangent[-1] > 0 else axis.low):
        length = min(length, here.problem.longest_step(here))
        if points == _MOST_POINTS or length < _SHORTEST_STEP:
            reason = (
                f"has passed the limit of {points:,} points" if points == _MOST_POINTS else "cannot be solved"
            )
            yield End(f"The branch {reason} beyond {axis.knob} = {here.knob:.6g}.", is_early=True)
            return
        if not (step := _advance(here, length)):
            length /= 2
            continue
        bifurcations = step.crossings()
        if step.turns_back() and all(each.kind != FOLD for each in bifurcations):
            if length > 4 * _CAREFUL_STEP:
                length /= 2
                continue
            turn = step.turning_point()
            if turn.kind == BRANCH_POINT:
                yield from (turn, _MIRRORED)
                return
            bifurcations = [*(each for each in bifurcations if each.kind != BRANCH_POINT), turn]
        if points and _closes(step, start):
            side = step.before.knob - start.knob
            yield from (each for each in bifurcations if (each.knob - start.knob) * side > 0)
            yield CLOSED
            return
        yield from bifurcations
        yield here.problem.point(step.after)
        if ending := here.problem.ending(step.after):
            yield from ending
            return
        is_easy = step.after.iterations <= 3 and step.cosine > math.cos(_SHARPEST_TURN / 2)
        length = min(length * (1.5 if is_easy else 0.7 if step.after.iterations > 4 else 1.0), _LONGEST_STEP)
        here, points = here.problem.rebased(step.after), points + 1
    yield LEFT_THE_RANGE
