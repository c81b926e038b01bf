"""Finding the rest state or the periodic orbit in which an experiment's equations settle."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..config.plan import Floats
from ..errors import RunError
from .family import Family
from .newton import BranchSolution, along_knob, solve
from .orbits import Orbits
from .rest_states import RestStates

_WINDOW_PERIODS = 40  # A return is looked for within so many typical periods, or periods of the forcing.
_SAMPLES_A_PERIOD = 200
_FEWEST_WINDOWS, _MOST_WINDOWS = 20, 400  # It gives up after the experiment's duration, within these limits.
_NEAR = 0.02  # A state that is this near to a stable solution, in rms over the scales, has settled on it.
_SAME = 1e-6  # Two states of a solved orbit that are so near are the same.
_NEUTRAL = 1e-6  # An exponent that is nearer to 0 than this belongs to a continuum of solutions.
_ROUGH_TOLERANCE = 1e-8
_FIRST_SEGMENTS = 32


def _returns(states: Floats, slope: Floats) -> Iterator[float]:
    """Yield how many samples ago the trajectory passed close to its last state, beginning with the latest time."""
    apart = states[::-1] - states[-1]
    ahead, extent = apart @ slope, np.linalg.norm(apart, axis=1).max()
    for index in np.flatnonzero((ahead[:-1] > 0) & (ahead[1:] <= 0)):
        share = ahead[index] / (ahead[index] - ahead[index + 1])
        if np.linalg.norm(apart[index] + share * (apart[index + 1] - apart[index])) < _NEAR * extent:
            yield index + share


def _periods(family: Family, times_tu: Floats, states: Floats, scales: Floats) -> list[tuple[float, int]]:
    """Return the periods that the end of a trajectory may have, each with its number of forcing periods."""
    if family.is_forced:
        strobed = states[::-_SAMPLES_A_PERIOD] / scales
        cycles = np.flatnonzero(abs(strobed - strobed[0]).max(axis=1) < _NEAR)[1:].tolist()
        return [(each * family.forcing_period_tu(family.start_knob), each) for each in cycles]
    [slope] = family.field(family.start_knob).slopes(states[-1])
    return [(each * (times_tu[1] - times_tu[0]), 0) for each in _returns(states / scales, slope / scales)]


def _attracting(solution: BranchSolution | None, guess: Floats) -> bool:
    if not solution or solution.problem.weights @ (solution.unknowns - guess) ** 2 > _NEAR**2:
        return False
    return bool(solution.exponents[0].real < -_NEUTRAL)


def _settled(family: Family, times_tu: Floats, states: Floats, scales: Floats) -> BranchSolution | None:
    """Return the stable solution that the end of a trajectory is close to, if there is one."""
    knob = family.start_knob
    guess = np.append(states[-1], knob)
    earlier, later = (np.ptp(half / scales, axis=0).max() for half in np.array_split(states, 2))
    if not family.is_forced and later < _NEAR and later <= earlier + _ROUGH_TOLERANCE * 100:
        rest = solve(RestStates(family, scales), guess, along_knob(guess))
        if _attracting(rest, guess):
            return rest
    for period_tu, cycles in _periods(family, times_tu, states, scales)[:4]:
        mesh = np.linspace(0, 1, _FIRST_SEGMENTS * math.ceil(period_tu / family.typical_period_tu) + 1)
        starts = family.field(knob).trajectory(states[-1], mesh[:-1] * period_tu)
        guess = np.append(starts, [math.log(period_tu), knob])
        problem = Orbits(family, scales, mesh, guess, period_tu, cycles)
        orbit = solve(problem, guess, along_knob(guess), 12)
        if orbit and _attracting(orbit, guess) and _is_least(problem, orbit.unknowns):
            return orbit
    return None


def _is_least(problem: Orbits, unknowns: Floats) -> bool:
    """Return whether the period is the least one. While an alternation dies away, a multiple of it fits sooner."""
    parts = [each for each in range(2, _WINDOW_PERIODS + 1) if problem.cycles % each == 0]
    states = problem.states_at(unknowns, np.append(0, 1 / np.array(parts))) / problem.scales
    return bool((abs(states[1:] - states[0]).max(axis=1) > _SAME).all())


def settle(family: Family, check_stop: Callable[[], None]) -> BranchSolution:
    """Integrate from the experiment's start until it has settled. Raise RunError if it does not."""
    plan, knob = family.plan, family.start_knob
    period_tu = family.forcing_period_tu(knob) if family.is_forced else family.typical_period_tu
    times_tu = np.linspace(0, _WINDOW_PERIODS * period_tu, _WINDOW_PERIODS * _SAMPLES_A_PERIOD + 1)
    first = min(math.ceil(plan.settle_tu / times_tu[-1]), _MOST_WINDOWS // 2)
    windows = min(max(math.ceil(plan.duration_tu / times_tu[-1]), _FEWEST_WINDOWS), _MOST_WINDOWS)
    field, place = family.field(knob), f"{plan.experiment_source}: at {family.axis.knob} = {knob:g}"
    state = field.start
    for window in range(1, windows + 1):
        check_stop()
        states = field.trajectory(state, times_tu, _ROUGH_TOLERANCE)
        if not abs(state := states[-1]).max() < 1e12:
            raise RunError(f"{place}, the states grow without bound. Begin at another value, with --set.")
        if window >= first and (found := _settled(family, times_tu, states, _scales(family, states))):
            return found
    raise RunError(
        f"{place}, the equations have settled neither at rest nor on one periodic orbit after "
        f"{windows * times_tu[-1]:.0f} tu. The motion may be chaotic or quasiperiodic, or a state may grow without "
        "end. Begin at another value, with --set."
    )


def _scales(family: Family, states: Floats) -> Floats:
    """Return the typical size of each state. One that happens to be near 0 is given a share of the largest."""
    sizes = np.maximum(abs(states).max(axis=0), abs(family.field(family.start_knob).start))
    return np.asarray(np.maximum(sizes, 0.1 * min(sizes.max(), 1.0)) if sizes.max() > 1e-3 else sizes + 1.0)
