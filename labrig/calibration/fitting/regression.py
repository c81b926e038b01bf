"""A first guess at a generator's equation, which needs no guess itself. Every built-in model has the form

    x' = f(x) - w + b y(t - latency)        w' = p x + q - leak w

for its voltage x and its drive y, whatever its scales and offsets. Differentiating the first equation removes the
unseen w. The result is averaged under many short, smooth windows, and integration by parts moves each derivative
from the noisy x on to the window. What remains is linear in all but the leak and the latency, which take a few
rounds of Gauss-Newton. Sums over coarse ticks are poor integrals, so the result may be some per cent off.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from ...config.plan import Floats
from .state_space import Response, curve_through

_ROUNDS = 6
_OVERLAP = 3  # So many windows cover each tick.
_BUMP = Polynomial([1, 0, -1]) ** 5  # It is a window's shape, on -1 to 1.


class FirstGuess(NamedTuple):
    heights: Floats  # Of f at the knots. The first is 0, since w takes up a constant.
    b: float
    p: float
    q: float
    leak: float
    latency: float  # It includes any lag of the reading.


class Windows:
    """Overlapping bumps, each over a stretch of usable ticks."""

    def __init__(self, width: int, usable: NDArray[np.bool_]) -> None:
        self._hop = width // _OVERLAP
        self._width = self._hop * _OVERLAP
        places = np.linspace(-1, 1, self._width, endpoint=False)
        self._shapes = [_BUMP.deriv(order)(places) * (-2 / self._width) ** order for order in range(3)]
        self._kept = sliding_window_view(usable, self._width)[:: self._hop].all(axis=1)

    def __len__(self) -> int:
        return int(self._kept.sum())

    def __call__(self, signal: Floats, order: int = 0) -> Floats:
        """Return each window's integral of this derivative of the signal. A signal may have several columns."""
        stretches = sliding_window_view(signal, self._width, axis=0)[:: self._hop]
        return np.asarray(np.einsum("...j,j", stretches, self._shapes[order])[self._kept])


def _delayed(signal: Floats, ticks: float) -> Floats:
    whole, part = divmod(ticks, 1)
    return (1 - part) * np.roll(signal, int(whole)) + part * np.roll(signal, int(whole) + 1)


def _solve(terms: Floats, target: Floats) -> Floats:
    sizes = np.linalg.norm(terms, axis=0)
    weights = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)  # An empty term gets 0.
    scaled = terms * weights
    return np.asarray(np.linalg.lstsq(scaled.T @ scaled, scaled.T @ target, rcond=1e-13)[0] * weights)


def first_guess(response: Response, windows: Windows, knots: Floats, latency: float) -> FirstGuess:
    x, y = response.input_v, response.drive_v
    basis = curve_through(knots, np.eye(len(knots)))(x)[:, 1:]
    shapes, shape_slopes = windows(basis), windows(basis, 1)
    level, slope, bend, ones = windows(x), windows(x, 1), windows(x, 2), windows(np.ones_like(x))
    guess = FirstGuess(np.zeros(len(knots)), 0, 0, 0, 0, latency)
    for _ in range(_ROUNDS):
        steps = _delayed(np.diff(y, prepend=y[0]), guess.latency)
        drive = windows(np.cumsum(steps) - steps / 2 + y[0])
        terms = [shape_slopes + guess.leak * shapes, windows(steps) + guess.leak * drive, -level, -ones]
        by_leak = shapes @ guess.heights[1:] + guess.b * drive - slope
        by_latency = -guess.b * (windows(steps, 1) + guess.leak * windows(steps))
        solution = _solve(
            np.column_stack([*terms, by_leak * (guess.b != 0), by_latency]), bend + guess.leak * slope
        )
        b, p, q, more_leak, more_latency = solution[-5:].tolist()
        latency += max(-1, min(more_latency, 1))
        guess = FirstGuess(np.append(0, solution[:-5]), b, p, q, guess.leak + more_leak, latency)
    return guess
