"""Chaos that shows in the amplitude of the cycles, while their timing is almost regular."""

import numpy as np
from numpy.typing import NDArray

from ...compiled import compiled_on_arrays
from ..arrays import Floats

_FEWEST_CYCLES = 8
_IRREGULAR = 0.05  # of the mean amplitude: noise and sampling scatter a periodic signal's amplitudes by less
_ALIKE = 0.2  # of the variance of the amplitudes, which is a correlation of 0.9


@compiled_on_arrays
def _mismatch(first: Floats, second: Floats) -> float:
    """Return the mean square of the difference of two rows of amplitudes, which end together."""
    count, total = min(len(first), len(second)), 0.0
    for back in range(1, count + 1):
        total += (first[-back] - second[-back]) ** 2
    return total / count


@compiled_on_arrays
def _is_irregular(amplitudes: Floats) -> bool:
    """Tell whether the amplitudes, as shares of their mean, repeat after no number of cycles."""
    if len(amplitudes) < _FEWEST_CYCLES:
        return False
    for repeat in range(1, len(amplitudes) // 3 + 1):
        if _mismatch(amplitudes, amplitudes[:-repeat]) < 2 * _IRREGULAR**2:
            return False
    return True


def _standardised(amplitudes: Floats) -> Floats:
    """Return the amplitudes with a mean of 0 and a variance of 1."""
    return np.asarray((amplitudes - amplitudes.mean()) / amplitudes.std())


def _follows(amplitudes: Floats, first: Floats) -> bool:
    """Tell whether a node repeats the first node's amplitudes. Either of them may be one cycle further on."""
    if min(len(amplitudes), len(first)) < _FEWEST_CYCLES:
        return False
    own, other = _standardised(amplitudes), _standardised(first)
    return bool(min(_mismatch(own, other), _mismatch(own[:-1], other), _mismatch(own, other[:-1])) < _ALIKE)


@compiled_on_arrays
def _find_irregular(amplitudes: Floats, firsts: NDArray[np.int64], found: NDArray[np.bool_]) -> None:
    for lane in range(amplitudes.shape[0]):
        for node in range(amplitudes.shape[1]):
            own = amplitudes[lane, node, firsts[lane, node] :]
            found[lane] |= len(own) > 0 and _is_irregular(own / own.mean())


def has_unshared_chaos(amplitudes: Floats, firsts: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Tell for each lane whether some amplitudes are irregular, and are not the same in two or more nodes.

    A node's latest amplitudes are amplitudes[lane, node, first:].
    """
    found = np.zeros(len(amplitudes), bool)
    _find_irregular(amplitudes, firsts, found)
    for lane in np.flatnonzero(found) if amplitudes.shape[1] > 1 else ():
        first, *others = (row[start:] for row, start in zip(amplitudes[lane], firsts[lane], strict=True))
        found[lane] = not all(_follows(each, first) for each in others)
    return found
