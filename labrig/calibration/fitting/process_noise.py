"""How much noise the filter should expect in each state: the amounts under which its misses are likeliest.

Errors in the equations count as noise too. So the filter follows the reading closely while the parameters are
still far off, which keeps false minima away, and it trusts the equations more as they improve.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from ...config.plan import Floats
from .innovations import OUTLIER, innovations
from .prediction_error import TRAINING, losses, ticks_in
from .state_space import Response, StateSpace

_PIECES, _PIECE_TICKS = (
    5,
    3200,
)  # So much of a response is enough to find the noise, and keeps the search quick.
_SHIFT = 0.05  # Of a variance, for the finite differences.
_JUMP = 3.0  # A steeper derivative comes from a change in the integration's steps, and its tick is left out.
_MOST_FALL = 100.0  # A variance falls by at most this factor in one step.
_CHANCE_GAIN = 4.0  # A smaller gain in the negative log-likelihood is not worth another step.


def _sample(response: Response) -> tuple[Response, NDArray[np.bool_]]:
    """Return the response with only some pieces read, and the ticks of those on which the filter has settled."""
    count = len(response.read)
    place = (
        np.arange(count) % -(-count // _PIECES)
        if count > _PIECES * _PIECE_TICKS
        else np.full(count, _PIECE_TICKS - 1)
    )
    sample = replace(response, read=response.read & (place < _PIECE_TICKS))
    return sample, ticks_in(TRAINING, sample) & (place > _PIECE_TICKS // 8)


def _misses(system: StateSpace, response: Response, ticks: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    found = innovations(system, response)
    return (response.input_v - found.foreseen_v)[ticks], found.variance[ticks]


def _score(misses_v: Floats, variance: Floats) -> float:
    return float(np.sum(losses(misses_v, variance) + np.log(np.fmin(variance, 1e100))))


def negative_log_likelihood(system: StateSpace, response: Response) -> float:
    """Return twice its mean over the training ticks."""
    ticks = ticks_in(TRAINING, response)
    return _score(*_misses(system, response, ticks)) / int(ticks.sum())


def _scoring_step(
    system: StateSpace, response: Response, ticks: NDArray[np.bool_], now: tuple[Floats, Floats]
) -> Floats:
    """Return the factor for each variance by Fisher's scoring, which is a least-squares problem in them."""
    misses_v, variance = now
    shape, columns = system.process_noise.shape, []
    with np.errstate(all="ignore"):
        weights = np.sqrt(2 * np.minimum(1, OUTLIER * np.sqrt(variance) / abs(misses_v)) / variance)
        for shift in _SHIFT * np.eye(system.process_noise.size):
            shifted = replace(system, process_noise=system.process_noise * (1 + shift.reshape(shape)))
            other_v, other_variance = _misses(shifted, response, ticks)
            columns.append(np.append(weights * (misses_v - other_v), other_variance / variance - 1) / _SHIFT)
        target = np.append(weights * misses_v, (weights * misses_v) ** 2 / 2 - 1)
    rows = np.column_stack([*columns, target])
    triangle = np.asarray(np.linalg.qr(rows[(abs(rows[:, :-1]) < _JUMP).all(axis=1)], mode="r"))
    slopes, target = triangle[:, :-1], triangle[:, -1]
    effects = np.maximum(np.linalg.norm(slopes, axis=0), 1e-6)
    lowest = np.clip(0.1 / effects, 1 / _MOST_FALL, 1)  # A variance that hardly matters falls no further.
    above = nnls(slopes / effects, target - slopes @ (lowest - 1), maxiter=1000)[0] / effects
    return np.asarray(lowest + np.minimum(above, _MOST_FALL**2)).reshape(shape)


def with_tuned_noise(system: StateSpace, response: Response, most_steps: int) -> StateSpace:
    response, ticks = _sample(response)
    now = _misses(system, response, ticks)
    for _ in range(most_steps):
        if np.isfinite(now[0]).mean() < 0.5:
            break
        factors, before = _scoring_step(system, response, ticks, now), _score(*now)
        for share in (1, 1 / 2, 1 / 4):
            trial = replace(system, process_noise=system.process_noise * (1 + share * (factors - 1)))
            if _score(*(then := _misses(trial, response, ticks))) < before:
                system, now = trial, then
                break
        if _score(*now) > before - _CHANCE_GAIN:
            break
    return system
