"""Streams the data rows of a CSV or LVM file to disk."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from labrig.formats.columns import Columns, Spool, block_rows
from labrig.formats.headings import Heading
from labrig.formats.table import Line, Table


def batches(lines: Iterable[Line], width: int) -> Iterator[list[Line]]:
    remaining = iter(lines)
    while batch := list(islice(remaining, block_rows(width))):
        yield batch


class RowStore(ExitStack):
    """Collects rows of values with their times and line numbers."""

    def __init__(self, table: Table, headings: Sequence[Heading]) -> None:
        super().__init__()
        self._table = table
        self._headings = headings
        self._values = self.enter_context(Spool(np.float32, len(headings)))
        self._time_s = self.enter_context(Spool(np.float64))
        self._lines = self.enter_context(Spool(np.int64))

    def add(
        self, batch: Sequence[Line], values: NDArray[np.float64], times_s: Sequence[NDArray[np.float64]]
    ) -> None:
        """`times_s` holds every time column that the rows have. They must agree."""
        lines = np.array([number for number, _ in batch])
        kept = np.full(len(lines), True)
        if times_s:
            time_s = np.fmin.reduce(times_s)
            kept = np.isfinite(time_s)
            self._refuse(
                lines[~kept & ~np.isnan(values).all(axis=1)], "the row has no time. Mend or remove it."
            )
            step_s = np.ptp(time_s[kept]) / len(lines) if kept.any() else 0.0
            self._refuse(
                lines[np.fmax.reduce(times_s) - time_s > step_s / 2],
                "the time columns differ. Save channels with different time bases in separate files.",
            )
            self._time_s.append(time_s[kept])
        self._values.append(values[kept])
        self._lines.append(lines[kept])

    def columns(self) -> Columns:
        self._table.finish()
        return Columns(
            names=[heading.name for heading in self._headings],
            units=[heading.unit for heading in self._headings],
            values=self._values.array(),
            time_s=self._time_s.array() if self._time_s.rows else None,
            lines=self._lines.array(),
        )

    def _refuse(self, lines: NDArray[np.int64], message: str) -> None:
        if len(lines):
            raise self._table.fault(int(lines[0]), message)
