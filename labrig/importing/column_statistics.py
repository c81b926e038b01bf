"""Statistics of the numbers in each column, which tell a time or a counter from a signal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from labrig.importing.columns import OVERLOAD, blocks

FEWEST_ROWS = 12  # in fewer, a signal can rise all the way by chance
_MOSTLY = 0.75  # the share of a counter's steps that are exactly 1
_FEWEST_UPS_WITH_FRACTIONS, _FEWEST_UPS_OF_WHOLE_NUMBERS = 8, 2  # a level that is switched rises less often
_LEAST_LATE_SHARE = 0.02  # a time's second half rises by more than this share of what its first half rises
_UPS_PER_RESTART = 50  # a signal falls far more often than this


class ColumnStatistics(NamedTuple):
    """How the numbers of one column change from row to row."""

    filled: int  # rows that have a number
    fractions: int  # numbers that are not whole
    ups: int  # rises from one row to the next
    downs: int
    ones: int  # rises by exactly 1
    ones_down: int
    early: float  # the change over the first half of the rows
    late: float  # the change over the second half
    span: float  # from the lowest number to the highest

    @property
    def never_falls(self) -> bool:
        return self.ups > 0 and not self.downs

    @property
    def always_rises(self) -> bool:
        return self.ups == self.filled - 1 > 0

    @property
    def counts(self) -> bool:
        """Whether the column goes up in ones, except where rows are lost or it starts anew."""
        return not self.fractions and self.ones > _MOSTLY * (self.filled - 1) > 0

    @property
    def counts_down(self) -> bool:
        return (
            self.filled >= FEWEST_ROWS and not self.fractions and self.ones_down > _MOSTLY * (self.filled - 1)
        )

    @property
    def _keeps_going(self) -> bool:
        """Whether the column rises to its end, unlike a generator that comes to rest or a level that is switched."""
        fewest_ups = _FEWEST_UPS_WITH_FRACTIONS if self.fractions else _FEWEST_UPS_OF_WHOLE_NUMBERS
        return self.ups >= fewest_ups and self.late > _LEAST_LATE_SHARE * self.early

    @property
    def only_rises(self) -> bool:
        return self.filled >= FEWEST_ROWS and (self.counts or (self.never_falls and self._keeps_going))

    @property
    def may_tick(self) -> bool:
        """Whether the column stands still or rises, but for rare jumps back, as the minutes of a clock do."""
        return self.downs <= self.ups / 4

    def restarts(self, most: int) -> bool:
        """Return whether the column rises all the way, but for at most `most` jumps back."""
        return 0 < self.downs <= min(most, self.ups // _UPS_PER_RESTART)


def column_statistics(values: NDArray[np.float64]) -> list[ColumnStatistics]:
    length, width = values.shape
    counts, halves = np.zeros((6, width), np.int64), np.zeros((2, width))
    lowest, highest = np.full(width, np.inf), np.full(width, -np.inf)
    for rows in blocks(length, width):
        block = np.ascontiguousarray(values[rows.start : rows.stop + 1].T)  # sums are faster along a row
        block = np.where(abs(block) < OVERLOAD, block, np.nan)
        own, steps = block[:, : rows.stop - rows.start], np.diff(block)
        tests = (own == own, own > np.floor(own), steps > 0, steps < 0, steps == 1, steps == -1)
        counts += [np.count_nonzero(test, axis=1) for test in tests]
        lowest = np.fmin(lowest, np.fmin.reduce(own, axis=1))
        highest = np.fmax(highest, np.fmax.reduce(own, axis=1))
        halves += [np.nansum(half, axis=1) for half in np.hsplit(steps, [max(0, length // 2 - rows.start)])]
    sizes = np.vstack([halves, highest - lowest])
    return [
        ColumnStatistics(*whole, *changes)
        for whole, changes in zip(counts.T.tolist(), sizes.T.tolist(), strict=True)
    ]


def zero_tail(values: NDArray[np.float64], statistics: list[ColumnStatistics]) -> int:
    """Return how many rows at the end are the zeros of a buffer that was never filled."""
    signals = [column for column, numbers in enumerate(statistics) if not numbers.never_falls]
    if not signals or np.nan_to_num(values[-1, signals]).any() or np.isnan(values[-1, signals]).all():
        return 0
    zero_rows, end = 0, 0
    for rows in blocks(*values.shape):
        used = np.flatnonzero(np.nan_to_num(values[rows][:, signals]).any(axis=1))
        zero_rows += rows.stop - rows.start - len(used)
        end = rows.start + int(used[-1]) + 1 if len(used) else end
    tail = len(values) - end
    return tail if end >= FEWEST_ROWS and 2 * tail >= zero_rows else 0  # else 0 is a usual value here
