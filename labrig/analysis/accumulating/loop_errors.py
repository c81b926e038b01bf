"""How well the loop kept to the equations, from the sums that it keeps of its own errors."""

import numpy as np
from numpy.typing import NDArray

from ...realtime.tick.structs import AUDITED, PEAKS
from ..arrays import Floats, Ints, ratio

_IS_PEAK = np.isin(AUDITED, PEAKS)


def combined(audits: NDArray[np.floating], firsts: Ints) -> Floats:
    """Combine ticks × AUDITED into one row for each stretch, which begins at a row given in `firsts`."""
    found = np.zeros((len(firsts), len(AUDITED)))
    for field, values in enumerate(audits.T):  # a plan's frames may hold only the first few, or none
        found[:, field] = (np.maximum if _IS_PEAK[field] else np.add).reduceat(values.astype(float), firsts)
    return found


class LoopErrors:
    """The loop's AUDITED fields over a run. Each result has one value per lane."""

    def __init__(self, lanes: int) -> None:
        self._totals = np.zeros((len(AUDITED), lanes))
        self._is_known = False  # Another program's file does not tell how its loop behaved.

    def add(self, audit: Floats, measured: bool) -> None:
        """Add AUDITED × lanes. The miss of the start counts even before the measured time begins."""
        self._totals[_IS_PEAK] = np.maximum(self._totals[_IS_PEAK], audit[_IS_PEAK])
        if measured:
            self._is_known = True
            self._totals[~_IS_PEAK] += audit[~_IS_PEAK]

    def _total(self, name: str) -> Floats:
        return np.asarray(self._totals[AUDITED.index(name)])

    def __getitem__(self, name: str) -> Floats:
        """Return a field's total, or NaN where the loop has added nothing to it."""
        return np.where(self._total(name) > 0, self._total(name), np.nan)

    def rms(self, name: str, ticks: Floats) -> Floats:
        """Return the root mean square over the ticks, for a field that is a sum of squares."""
        return np.sqrt(ratio(self[name], ticks))

    @property
    def coupling_error(self) -> Floats:
        """Return rms(K applied − K ideal) / rms(K ideal)."""
        size = np.maximum(self._total("size"), self._total("floor"))
        error = np.sqrt(np.where(size == 0, 0.0, ratio(self._total("error"), size)))
        return np.where(self._is_known, error, np.nan)
