"""The prediction-error method: choose the parameters with which a Kalman filter's misses are smallest.

Every fourth block of the response is held out. It takes no part in the fit, and the fit is judged on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from ...config.plan import Floats
from .innovations import BLOCKS, OUTLIER, Innovations, innovations
from .state_space import Response, StateSpace

HELD_OUT = np.arange(BLOCKS) % 4 == 2
TRAINING = ~HELD_OUT & (np.arange(BLOCKS) > 0)

_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 0.3, 1.0, 1e-6  # Of a step, in the parameters' scales.
_NEGLIGIBLE_GAIN = 1e-4  # A step that promises less than this share of the cost is not worth taking.
_UNCONVERGED_GAIN = 0.02  # A fit that ends while a step still promises this share has not converged.
_RUNAWAY_MISS = 1e3  # In standard deviations. It is what a tick costs on which the equations ran away.


def ticks_in(blocks: NDArray[np.bool_], response: Response) -> NDArray[np.bool_]:
    """Return which ticks were read, and lie in one of these blocks."""
    count = len(response.read)
    return np.asarray(blocks[np.arange(count) * BLOCKS // count] & response.read)


def losses(misses_v: Floats, variance: Floats) -> Floats:
    """Return Huber's loss for each tick: the squared miss in standard deviations, but linear for outliers."""
    with np.errstate(all="ignore"):
        sizes = np.fmin(abs(misses_v) / np.sqrt(variance), _RUNAWAY_MISS)
    capped = np.minimum(sizes, OUTLIER)
    return np.asarray(capped * (2 * sizes - capped))


@dataclass(frozen=True)
class Solution:
    system: StateSpace
    free: Sequence[str]
    innovations: Innovations
    cost: float  # The summed loss over the training blocks.
    remaining_gain: float  # By how much a further Gauss-Newton step promises to lower the cost.

    @property
    def converged(self) -> bool:
        return self.remaining_gain < _UNCONVERGED_GAIN * self.cost


def _step(curvature: Floats, gradient: Floats, radius: float) -> tuple[Floats, float]:
    """Return the Levenberg-Marquardt step that is no longer than `radius`, and the gain that it promises."""
    stiffness, directions = np.linalg.eigh(curvature)
    stiffness, pulls = np.maximum(stiffness, 1e-14 * stiffness.max() + 1e-100), directions.T @ gradient

    def excess(log_damping: float) -> float:
        return float(np.linalg.norm(pulls / (stiffness + np.exp(log_damping)))) - radius

    damping = np.exp(brentq(excess, -300, 300, xtol=0.01)) if excess(-300) > 0 else 0.0
    moves = pulls / (stiffness + damping)
    return directions @ moves, float(moves @ (2 * pulls - stiffness * moves))


def minimise(system: StateSpace, response: Response, free: Sequence[str], most_steps: int) -> Solution:
    """Fit the `free` parameters. The filter's noise stays as it is."""
    training, radius = ticks_in(TRAINING, response), _FIRST_RADIUS
    while True:
        found = innovations(system, response, free)
        cost = float(losses(response.input_v - found.foreseen_v, found.variance)[training].sum())
        curvature, gradient = found.curvature[TRAINING].sum(axis=0), found.gradient[TRAINING].sum(axis=0)
        if not (np.isfinite(curvature).all() and abs(curvature).max() < 1e100):
            return Solution(system, free, found, cost, np.inf)
        solution = Solution(system, free, found, cost, _step(curvature, gradient, _LARGEST_RADIUS)[1])
        if most_steps == 0:
            return solution
        most_steps -= 1
        while True:
            step, promised = _step(curvature, gradient, radius)
            if promised < _NEGLIGIBLE_GAIN * cost or radius < _SMALLEST_RADIUS:
                return solution
            moved = zip(free, step.tolist(), strict=True)
            trial = system.changed(
                {name: system.values[name] + by * system.scales[name] for name, by in moved}
            )
            foreseen_v = innovations(trial, response).foreseen_v
            gained = cost - losses(response.input_v - foreseen_v, found.variance)[training].sum()
            if gained < promised / 4:
                radius = float(np.linalg.norm(step)) / 4
            elif gained > promised / 2:
                radius = min(2 * radius, _LARGEST_RADIUS)
            if gained > 0:
                system = trial
                break
