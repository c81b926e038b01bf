"""How strongly a generator answers to its inputs, estimated from a stretch of samples alone.

Nearly every generator has the form u' = F(u) + c v + g K and v' = G(u) − λ v + s S. Integrated over two
neighbouring windows, v drops out. What is left is linear in g, in c s, and in the coefficients of the
polynomials that stand for F and G. So one least-squares fit tells whether K arrives, whatever law made it and
whatever the generator's parameters are. A generator of another form fits badly, and is then not judged.
"""

from typing import Any, NamedTuple

import numpy as np

from ..analysis.arrays import Floats

_FAST_DEGREE, _SLOW_DEGREE = 5, 3  # of the polynomials for F and G
_FEWEST_ROWS = 60  # about four for each unknown
_MEDIAN_OF_NORMAL = 0.6745  # of the size of a standard normal number
_DEPENDENT = 1e-18  # a unit column of which no more than this square is left adds only rounding errors
_LIVELY = 100  # a u that swings by so many times its noise must move v too
_WEAK = 0.5  # of the expected answer; an error in scale or in eps takes less away
_SAFETY = 2.0  # times the misfit, which is counted in full because it need not be random


class InputGain(NamedTuple):
    share: float  # of the expected answer: 1 if the wire is right, 0 if it is cut
    misfit: float  # the size of what the fit leaves over, in the same unit

    @property
    def ceiling(self) -> float:
        return self.share + _SAFETY * self.misfit

    @property
    def is_weak(self) -> bool:
        return self.ceiling < _WEAK


UNKNOWN = InputGain(1.0, np.inf)


def _without(basis: Floats, columns: Floats) -> Floats:
    """Return the part of the columns that no combination of the basis explains.

    This is Gram-Schmidt, and not LAPACK, whose threads would compete with the loop for its core.
    """
    left = np.column_stack([basis / np.maximum(np.linalg.norm(basis, axis=0), 1e-30), columns])
    for _ in range(basis.shape[1]):
        first, left = left[:, :1], left[:, 1:]
        if (size := (first**2).sum()) > _DEPENDENT:
            left = left - first * (first * left).sum(axis=0) / size
    return left


def _noise(u: Floats) -> float:
    """Estimate the standard deviation of the reading's noise. The median is blind to the edges of spikes."""
    return float(np.median(abs(np.diff(u, 4)))) / float(
        _MEDIAN_OF_NORMAL * 70**0.5
    )  # 70 = 1² + 4² + 6² + 4² + 1²


def _is_flat(values: Floats) -> bool:
    """Tell whether a signal is mere noise, which changes as much in a tick as in any longer time."""
    return bool(values.std() <= np.diff(values).std())


def _fit(change: Floats, expected: Floats, noise: float) -> InputGain:
    """The noise counts as misfit even where it is fitted, since a link may feed it back through the input."""
    size = float(expected @ expected)
    if size < 1e-12:
        return UNKNOWN
    share = float(expected @ change) / size
    left_over = (
        float(np.linalg.norm(change - share * expected)) + noise * (6 * len(change)) ** 0.5
    )  # 1² + 2² + 1²
    return InputGain(share, left_over / size**0.5)


class SlidingWindows:
    """Sums and differences over windows of `width` ticks. Time is the first axis, and its unit is the tick."""

    def __init__(self, ticks: Any, width: int, latency: float) -> None:
        self._width, self._latency = width, latency
        before, after = int(latency) + 2, 2 * width + 2
        rows = np.arange(before, len(ticks) - after, max(width // 2, 1))
        self._rows = rows[ticks[rows + after] - ticks[rows - before] == before + after]  # none was missed

    def acting(self, written: Floats) -> Floats:
        """Return the mean of an output over the tick that begins at each sample."""
        whole, part = divmod(self._latency, 1)
        return (1 - part) * np.roll(written, int(whole), axis=0) + part * np.roll(
            written, int(whole) + 1, axis=0
        )

    def _difference(self, values: Floats) -> Floats:
        return np.roll(values, -self._width, axis=0) - values

    def _sum(self, means: Floats) -> Floats:
        return self._difference(np.cumsum(means, axis=0) - means)

    def _integral(self, samples: Floats) -> Floats:
        return self._sum((samples + np.roll(samples, -1, axis=0)) / 2)

    def _answer(
        self, change: Floats, inputs: Floats, node: int, free: list[Floats], noise: float
    ) -> InputGain:
        """Fit the change by the node's own input. Wires may be swapped, so try the likeliest other one too."""
        if len(self._rows) < _FEWEST_ROWS:
            return UNKNOWN
        left = _without(np.column_stack(free)[self._rows], np.column_stack([change, inputs])[self._rows])
        change, inputs = left[:, 0], left[:, 1:]
        likeness = abs((change[:, None] * inputs).sum(axis=0)) / np.maximum(
            np.linalg.norm(inputs, axis=0), 1e-30
        )
        pair = np.column_stack([change, inputs[:, node]])
        fits = [
            _fit(each[:, 0], each[:, 1], noise)
            for each in (pair, _without(inputs[:, [likeness.argmax()]], pair))
        ]
        return min(fits, key=lambda each: each.ceiling)

    def answers(self, u: Floats, node: int, expected: dict[str, Floats]) -> dict[str, InputGain]:
        """Return the node's answer to each of K, S and v that is given.

        Each is ticks × nodes: every node's signal, times what a unit of it does to this node. For K that is g,
        for v it is c, and for S it is c s. K and S are as they act.
        """
        powers = np.vander((u - u.mean()) / max(u.std(), 1e-9), _FAST_DEGREE + 1, increasing=True)
        of_u, rise = self._integral(powers), self._difference(u)
        # These two take up the error of the trapezoid rule, and a slight error in the latency.
        of_K = self._sum(expected["K"])
        slips = [
            self._difference(np.roll(u, 1) - 2 * u + np.roll(u, -1)),
            self._difference(expected["K"][:, node]),
        ]
        twice = {"K": self._difference(of_K)}
        if "S" in expected:
            twice["S"] = self._integral(self._sum(expected["S"]))
        free = [
            self._difference(of_u[:, 1:]),
            self._integral(of_u[:, : _SLOW_DEGREE + 1]),
            self._integral(of_K[:, node]),  # through the leak
            *map(self._difference, slips),
        ]
        found, noise = {}, _noise(u)
        for name, inputs in twice.items():
            others = [each[:, node] for other, each in twice.items() if other != name]
            found[name] = self._answer(self._difference(rise), inputs, node, [*free, *others], noise)
        if "v" in expected and _is_flat(expected["v"][:, node]) and u.std() > _LIVELY * noise:
            found["v"] = InputGain(
                0.0, 0.0
            )  # a v that does not move gives nothing to fit, but it should have moved
        elif "v" in expected:
            found["v"] = self._answer(
                rise, self._integral(expected["v"]), node, [of_u, of_K[:, node], *slips], noise
            )
        return found
