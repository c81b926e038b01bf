"""How well the loop kept to the equations, from the sums that its audit gives."""

import numpy as np
from numpy.typing import NDArray

from ...realtime.network import AUDITED
from ..arrays import Floats, Ints, Measures, ratio

_SUMMED = AUDITED.index("off_u")  # the fields before this add up, and the rest are the largest of a run


def gathered(audits: NDArray[np.floating], firsts: Ints) -> Floats:
    """Ticks × AUDITED, as one row for each stretch that begins at one of these rows."""
    found = np.zeros((len(firsts), len(AUDITED)))
    for field, values in enumerate(audits.T):  # a plan's frames may hold only the first few, or none
        found[:, field] = (np.add if field < _SUMMED else np.maximum).reduceat(values.astype(float), firsts)
    return found


class Fidelity:
    def __init__(self, lanes: int) -> None:
        self._audit = np.zeros((len(AUDITED), lanes))
        self._audited = False  # another program's file was not

    def add(self, audit: Floats, measured: bool) -> None:
        """AUDITED × lanes. The start counts even before the measures begin."""
        self._audited = True
        self._audit[_SUMMED:] = np.maximum(self._audit[_SUMMED:], audit[_SUMMED:])
        if measured:
            self._audit[:_SUMMED] += audit[:_SUMMED]

    def measures(self, ticks: float) -> Measures:
        audit = dict(zip(AUDITED, self._audit, strict=True))
        known = {name: np.where(values > 0, values, np.nan) for name, values in audit.items()}
        size = np.maximum(audit["size"], audit["floor"])
        error = np.sqrt(np.where(size == 0, 0.0, ratio(audit["error"], size)))
        return {
            "coupling_error": np.where(self._audited and ticks > 0, error, np.nan),
            "prediction_miss": np.sqrt(ratio(known["misses"], ticks)),
            "unpredicted_ticks": np.nan_to_num(audit["dropped"]).astype(np.int64),
            "start_miss_u": known["off_u"],
            "start_miss_v": known["off_v"],
        }
