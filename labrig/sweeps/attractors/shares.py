"""What a census reports of each attractor: its share of the trials, its rate and its name."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analysis.arrays import Floats, Ints
from .grouping import UNSETTLED

_Z_95 = 1.959964  # 95 % of a normal distribution lie within so many standard deviations.


class Share(NamedTuple):
    """A share of trials, from 0 to 1, with its 95 % confidence interval."""

    value: Floats
    low: Floats
    high: Floats

    def __str__(self) -> str:
        """Return one share in percent, such as "20.6 (19.8 to 21.4)". A rare state does not round to 0."""
        decimals = max(1, 1 - math.floor(math.log10(100 * float(self.value) or 1)))
        return "{} ({} to {})".format(*(f"{100 * each:.{decimals}f}" for each in self))


def share_of(count: Any, total: Any) -> Share:
    """Return the share with Wilson's interval, which also holds for shares near 0 or 1. It is NaN of no trials."""
    total = np.where(total > 0, total, np.nan)
    centre = (count + _Z_95**2 / 2) / (total + _Z_95**2)
    half = _Z_95 * np.sqrt(count * (total - count) / total + _Z_95**2 / 4) / (total + _Z_95**2)
    return Share(
        count / total, np.clip(centre - half, 0, count / total), np.clip(centre + half, count / total, 1)
    )


def numbers_in(numbers: Ints) -> list[int]:
    """Return the attractors that these trials reached, in order, and then UNSETTLED if any has not settled."""
    return sorted(np.unique(numbers[numbers >= UNSETTLED]).tolist(), key=lambda each: each == UNSETTLED)


def name_of(number: int, regimes: NDArray[Any]) -> str:
    """Return an attractor's number with the commonest regime of its trials, such as "2: clusters"."""
    return "not settled" if number == UNSETTLED else f"{number}: {Counter(regimes.flat).most_common(1)[0][0]}"
