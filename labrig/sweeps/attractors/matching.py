"""Following the states from one point of a sweep to the next."""

import math
from collections.abc import Sequence

import numpy as np

from ...analysis.arrays import Floats
from .features import RATE_RESOLUTION

State = tuple[int, Floats]  # its number, and the median features of its trials at one point

# By so many times their resolution may the rate and the pattern of one state change.
_TO_A_NEIGHBOUR = (math.log(2) / RATE_RESOLUTION, 2.5)  # The rate may double, as most knobs change it first.
_ACROSS_A_GAP = (3.0, 1.5)  # These are stricter, because nothing shows that the state exists in between.
_MOST_REMEMBERED = 100  # states that the neighbouring points do not have


class Matcher:
    """Gives numbers to the states of each point in turn.

    A state takes the number of the most similar state at a neighbouring point, with the closest pairs first. Failing
    that, it takes the number of a very similar state that was seen earlier, as a rare one is easily missed.
    Otherwise it is new. A coarse axis can make one state look like two, or two that never coexist look like one.
    """

    def __init__(self) -> None:
        self._last_seen: dict[int, Floats] = {}
        self._count = 0

    def match(self, found: Sequence[Floats], neighbours: Sequence[State]) -> list[State]:
        """Return the states that were found at a point, with their numbers. No two of them get the same."""
        numbers: dict[int, int] = {}
        remembered = [*self._last_seen.items()]
        for known, (rate_limit, pattern_limit) in (
            (neighbours, _TO_A_NEIGHBOUR),
            (remembered, _ACROSS_A_GAP),
        ):
            if not known or len(numbers) == len(found):
                continue
            earlier, taken = np.array([features for _, features in known]), {*numbers.values()}
            limits = np.append(rate_limit, np.full(earlier.shape[1] - 1, pattern_limit))
            close = []
            for new, features in enumerate(found):
                changes = abs(earlier - features) / limits
                # The rate is added, so that it decides between states whose patterns are alike.
                distances = changes[:, 0] + changes[:, 1:].max(axis=1)
                close += [
                    (distances[at], new, known[int(at)][0]) for at in np.flatnonzero(changes.max(axis=1) <= 1)
                ]
            for _, new, number in sorted(close):
                if new not in numbers and number not in taken:
                    numbers[new] = number
                    taken.add(number)
        for new, features in enumerate(found):
            if new not in numbers:
                numbers[new] = self._count = self._count + 1
            self._last_seen.pop(numbers[new], None)
            self._last_seen[numbers[new]] = features
        self._last_seen = dict([*self._last_seen.items()][-_MOST_REMEMBERED:])
        return [(numbers[new], features) for new, features in enumerate(found)]
