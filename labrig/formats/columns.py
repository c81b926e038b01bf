"""What every format's reader delivers, held on disk so that a file of any length fits."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from labrig.errors import InputError

LIMIT_BYTES = 64 << 30
LIMIT_COLUMNS = 4096
_BLOCK_CELLS = 1 << 16


@dataclass
class Columns:
    """Channels as the file has them: in its units, with NaN where it has no value."""

    names: list[str]
    units: list[str]
    values: NDArray[np.float32]
    time_s: NDArray[np.float64] | None
    lines: NDArray[np.int64] | None = None  # each row's line in a text file
    warnings: list[str] = field(default_factory=list)
    out_of_step: set[int] = field(default_factory=set)  # channels with a time base of their own


def check_width(path: Path, columns: int) -> None:
    if columns > LIMIT_COLUMNS:
        raise InputError(
            f"{path}: {columns} columns, where the limit is {LIMIT_COLUMNS}. "
            "Give one column a channel and one row a sample."
        )


def block_rows(width: int) -> int:
    return max(1, _BLOCK_CELLS // max(1, width))


def blocks(rows: int, width: int = 1) -> Iterator[slice]:
    """Slices that cover the rows in pieces of a modest size."""
    step = block_rows(width)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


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
        """All rows so far. The array outlives the spool."""
        shape = (self.rows, *self._row_shape)
        if 0 in shape:
            return np.empty(shape, self._dtype)
        self._file.flush()
        return np.asarray(np.memmap(self._file, self._dtype, "r+", shape=shape))
