"""How good a fit is: its misfit on the blocks that it has not seen, and the uncertainty of what follows from it."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...config.plan import Floats
from .innovations import OUTLIER, innovations
from .prediction_error import HELD_OUT, TRAINING, Solution, ticks_in
from .state_space import LATENCY, Response, StateSpace

_MOST_PATTERN_TICKS = 20_000
_MOST_PATTERN_STATES = 4
_SHIFT = 1e-6  # Of a parameter's scale, for the derivatives of the values that follow from it.


class FittedValue(NamedTuple):
    value: float
    sd: float


def forecast(system: StateSpace, response: Response, horizon_ticks: int) -> Floats:
    """Return the voltage as the equations give it by themselves, with the drive alone to go by.

    Stretches in which the filter follows the reading take turns with such free stretches. The former are NaN.
    """
    shown = np.arange(len(response.read)) // horizon_ticks % 2 == 0
    return np.where(
        shown, np.nan, np.nan_to_num(innovations(system, response, (), shown).foreseen_v, nan=np.inf)
    )


def misfit(system: StateSpace, response: Response, horizon_ticks: int) -> float:
    """Return mean |u - forecast| / mean |u - mean u|, over the held-out blocks."""
    forecast_v = forecast(system, response, horizon_ticks)
    judged = ticks_in(HELD_OUT, response) & ~np.isnan(forecast_v)
    measured_v = response.input_v[judged]
    misses_v = np.minimum(abs(measured_v - forecast_v[judged]), np.ptp(measured_v))
    return float(misses_v.mean() / abs(measured_v - measured_v.mean()).mean())


def patterned_cost(solution: Solution, response: Response) -> float:
    """Return the part of the cost that is no noise, since a cubic in the earlier states and drives explains it."""
    found = solution.innovations
    ticks = np.flatnonzero(ticks_in(TRAINING, response) & np.isfinite(found.foreseen_v))
    stride = len(ticks) // _MOST_PATTERN_TICKS + 1
    ticks = np.random.default_rng(0).choice(ticks, len(ticks) // stride, replace=False)
    misses = (response.input_v - found.foreseen_v)[ticks] / np.sqrt(found.variance[ticks])
    misses = np.clip(misses, -3 * OUTLIER, 3 * OUTLIER)
    acting = ticks - 1 - math.floor(solution.system.values[LATENCY] + 0.5)
    drives = [response.drive_v.take(acting - earlier, mode="clip") for earlier in (0, 1)]
    causes = [*found.states[ticks - 1, :_MOST_PATTERN_STATES].T, drives[0], drives[0] - drives[1]]
    factors = [np.ones(len(ticks)), *((each - each.mean()) / (each.std() or 1) for each in causes)]
    terms = np.array([a * b * c for a, b, c in itertools.combinations_with_replacement(factors, 3)])
    pulls = terms @ misses
    explained = pulls @ np.linalg.lstsq(terms @ terms.T, pulls, rcond=1e-12)[0]
    by_chance = (len(terms) + 3 * math.sqrt(2 * len(terms))) * np.mean(misses**2)  # χ² seldom exceeds this.
    return max(float(explained - by_chance), 0.0) * stride


def covariance(solution: Solution, response: Response) -> Floats:
    """Return the covariance of the free parameters, in their scales.

    Its random part is the scatter between the blocks. Its systematic part is the shift that an error in the
    equations causes, if the parameters together have absorbed as much of that error as they have left visible.
    """
    found = solution.innovations
    inverse = np.linalg.pinv(found.curvature[TRAINING].sum(axis=0), rcond=1e-15, hermitian=True)
    pulls = found.gradient[TRAINING] @ inverse
    unexplained = patterned_cost(solution, response) / len(solution.free) + solution.remaining_gain
    return np.asarray(len(pulls) * np.atleast_2d(np.cov(pulls.T)) + inverse * (1 + unexplained))


def estimates(
    solution: Solution, response: Response, derived: Callable[[StateSpace], Mapping[str, float]]
) -> dict[str, FittedValue]:
    """Return the values that `derived` works out from the fitted system, with their standard uncertainties."""
    system, best = solution.system, derived(solution.system)
    shifted = [
        system.changed({name: system.values[name] + _SHIFT * system.scales[name]}) for name in solution.free
    ]
    slopes = (np.array([[*derived(each).values()] for each in shifted]) - [*best.values()]) / _SHIFT
    sds = np.sqrt(abs(np.einsum("ik,ij,jk->k", slopes, covariance(solution, response), slopes)))
    return {key: FittedValue(value, sd) for (key, value), sd in zip(best.items(), sds.tolist(), strict=True)}
