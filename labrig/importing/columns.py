"""The table that every format's reader delivers. It is kept on disk, so that a file of any length fits."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from labrig.errors import InputError
from labrig.importing.headings import Heading
from labrig.importing.metadata import Metadata
from labrig.text import plain

LIMIT_BYTES = 64 << 30  # the largest file that is read
LIMIT_COLUMNS = 4096
OVERLOAD = 9e37  # instruments write 9.9e37 for a reading out of range, and 9.91e37 for none
_BLOCK_CELLS = 1 << 16  # so many cells are in memory at a time
_Item = TypeVar("_Item")


@dataclass
class Columns:
    """A file's numbers as it has them, in its own units and with its time and counters. NaN means no value."""

    path: Path
    headings: list[Heading]
    values: NDArray[np.float64]  # row × column
    lines: NDArray[np.int64] | None = None  # each row's place in a text file
    metadata: Metadata = field(default_factory=Metadata)
    warnings: list[str] = field(default_factory=list)
    skipped: set[int] = field(default_factory=set)  # columns that are known to be neither time nor a channel
    out_of_step: set[int] = field(default_factory=set)  # channels with a time base of their own
    null_lines: list[int] = field(default_factory=list)  # where null bytes were passed over
    blank_line: int = 0  # one among the data, which may stand for a sample that is missing
    repeated_header_line: int = 0  # where the names first come again, as on a new page
    footer_line: int = 0  # where words begin that follow the data
    unread_line: int = 0  # just above the data, and like them but for a word
    declared_times: list[int] = field(default_factory=list)  # columns that the format itself names as time
    stamped: int | None = None  # a skipped column of text that gives the time of day, here in seconds
    transposed: bool = False  # the file has a row for each of these columns
    time_source: str = ""  # where the time column came from, if the reader had to fill it in

    def name(self, column: int) -> str:
        return plain(self.headings[column].name) or self._place(column)

    def describe(self, column: int) -> str:
        name = self.headings[column].name
        return f'{self._place(column)} ("{plain(name[:60])}")' if name else self._place(column)

    def _place(self, column: int) -> str:
        kind = "channel" if self.lines is None else "row" if self.transposed else "column"
        return f"{kind} {column + 1}"

    def fault(self, row: int, message: str) -> InputError:
        """Return an error that names the place of this row in the file."""
        if self.lines is None:
            return InputError(f"{self.path}, sample {row + 1}: {message}")
        return InputError(
            f"{self.path}, {'column' if self.transposed else 'line'} {self.lines[row]}: {message}"
        )


def check_width(path: Path, columns: int) -> None:
    if columns > LIMIT_COLUMNS:
        raise InputError(
            f"{path}: {columns} columns, where the limit is {LIMIT_COLUMNS}. "
            "If each row is a channel, give --orientation rows."
        )


def block_rows(width: int) -> int:
    return max(1, _BLOCK_CELLS // max(1, width))


def blocks(rows: int, width: int = 1) -> Iterator[slice]:
    """Yield slices that cover the rows in blocks that fit in memory."""
    step = block_rows(width)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def batches(rows: Iterable[_Item], width: int) -> Iterator[list[_Item]]:
    remaining = iter(rows)
    while batch := list(islice(remaining, block_rows(width))):
        yield batch


class Spool:
    """An array that grows in a temporary file, which the system deletes with the last view of it."""

    def __init__(self, dtype: DTypeLike, *row_shape: int) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed by __exit__)
        self._dtype = np.dtype(dtype)
        self._row_shape = row_shape
        self.rows = 0

    def __enter__(self) -> "Spool":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def append(self, rows: ArrayLike) -> None:
        with np.errstate(over="ignore"):  # what overflows is later counted as missing
            block = np.asarray(rows, self._dtype)
        self._file.write(block.tobytes())
        self.rows += len(block)

    def array(self) -> NDArray[Any]:
        """Return all rows so far. The array stays valid after the spool is closed."""
        shape = (self.rows, *self._row_shape)
        if 0 in shape:
            return np.empty(shape, self._dtype)
        self._file.flush()
        return np.asarray(np.memmap(self._file, self._dtype, "r+", shape=shape))


def spooled(parts: Iterable[ArrayLike], dtype: DTypeLike, *row_shape: int) -> NDArray[Any]:
    """Join the parts into one array on disk."""
    with Spool(dtype, *row_shape) as spool:
        for part in parts:
            spool.append(part)
        return spool.array()
