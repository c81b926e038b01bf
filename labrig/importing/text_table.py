"""The cells and numbers of a text table, which the readers of matrices, CSV traces and LVM all build on."""

import csv
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.importing.timestamps import is_stamp, stamp_s
from labrig.text import may_be_thousands, number_or_none, plain, read_lines

Line = tuple[int, str]  # its number in the file, and its text

SEPARATORS = "\t;,| "
_NO_VALUE = re.compile(  # how programs write a reading that is missing or out of range
    r"[-+−]?(nan(\(\w*\))?|inf(inity)?|∞|1[.,]#(inf|ind|qnan)\d*|o\.?l\.?|ov(f|ld)|(over|under) ?(load|flow|range)?)"
    r"|na|#?n/a|#н/д|null|none|#[^\W\d]+(/0)?[!?]|-{2,}|\*+|#{3,}|",
    re.I,
)
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^)\]]*[)\]])?)')  # "time (s)" is one cell


class TextRow(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def filled_lines(path: Path, limit_bytes: int, with_nulls: list[int] | None = None) -> Iterator[Line]:
    """Yield the lines that hold more than separators."""
    for number, text in enumerate(read_lines(path, limit_bytes, with_nulls), 1):
        if text.strip(' \t\n,;"\u00a0'):
            yield number, text.rstrip("\n")


def is_number(cell: str) -> bool:
    return number_or_none(cell) is not None


def is_missing(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell))


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def is_word(cell: str) -> bool:
    """Return whether this is a word, and not a number with a typing error."""
    return bool(re.search(r"[^\W\d]{2}", cell)) and not cell[0].isdigit()


def quoted(cell: str) -> str:
    """Return a cell as a message shows it."""
    return f'"{plain(cell[:60])}"'


def find_separator(lines: Sequence[Line]) -> str:
    """Return the separator that a sep= line names, or else the one that best cuts the lines into numbers."""
    if lines and (named := re.match(r'"?sep=([\t;,| ])', lines[0][1], re.I)):
        return named[1]

    def share_of_numbers(text: str, separator: str) -> float:
        cells = split(text[:2000], separator)
        numbers, filled = sum(is_number(cell) or is_stamp(cell) for cell in cells), sum(map(bool, cells))
        if len(cells) < 2 or not numbers:
            return 0
        if separator == " ":  # spaces also occur inside titles and labels
            return 0.75 * numbers / filled if filled - numbers <= 1 else 0
        return numbers / filled

    def merit(separator: str) -> float:
        return sum(share_of_numbers(text, separator) for _, text in lines[-100:])

    return max(SEPARATORS, key=merit)


def split(text: str, separator: str) -> list[str]:
    if separator == " ":
        return [(within or bare).strip() for within, bare in _SPACED_CELL.findall(text)]
    cells = text.split(separator)
    if '"' in text:
        with suppress(csv.Error):  # an endless cell, which is then reported as no number
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def cells_in_turn(text: str, separator: str) -> Iterator[str]:
    """Yield the cells of a line that is too long to split at once."""
    mark = re.escape(separator)
    cell = _SPACED_CELL if separator == " " else re.compile(f'(?: *"([^"]*)" *|([^{mark}]*))(?:{mark}|$)')
    return ((found[1] or found[2] or "").strip() for found in cell.finditer(text))


class TextTable:
    """Reads the numbers of one file, and makes sure that they all have the same decimal mark."""

    def __init__(
        self, path: Path, separator: str, decimal_comma: bool = False, transposed: bool = False
    ) -> None:
        self.path = path
        self._line, self._column = ("column", "row") if transposed else ("line", "column")
        self.separator = separator
        self.stamped: int | None = None  # a skipped column whose times of day are read all the same
        self._mark = ""
        self._comma_is_decimal = decimal_comma or separator == ";"
        self._ambiguity: InputError | None = None

    def fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self._line} {line}: {message}")

    def row(self, line: Line) -> TextRow:
        """Return the line's cells, without the empty ones at its end."""
        cells = split(line[1], self.separator)
        while cells and not cells[-1]:
            cells.pop()
        return TextRow(line[0], cells)

    def number(self, row: TextRow, column: int) -> float:
        """Return a cell's number, or NaN if it holds no value."""
        cell = row.cell(column)
        number = number_or_none(cell)
        if number is None:
            if is_missing(cell):
                return math.nan
            raise self.fault(
                row.line, f"{quoted(cell)} in {self._column} {column + 1} is not a number. Fix or remove it."
            )
        mark = "," if "," in cell else "." if "." in cell else ""
        self._mark = self._mark or mark
        if mark and mark != self._mark:
            raise self.fault(
                row.line,
                f'{quoted(cell)} has "{mark}" where earlier numbers have "{self._mark}". '
                "Use one decimal mark, and no thousands separator.",
            )
        if mark == "," and not self._comma_is_decimal:
            self._comma_is_decimal = not may_be_thousands(cell)
            self._ambiguity = self._ambiguity or self.fault(
                row.line,
                f"{quoted(cell)} may be {number:g} or {number * 1000:g}. Write it without the comma.",
            )
        return number

    def finish(self) -> None:
        """Refuse the file if no number showed what its commas mean. Call this after the last number."""
        if self._ambiguity and not self._comma_is_decimal:
            raise self._ambiguity

    def numbers(self, lines: Sequence[Line], width: int, skipped: Collection[int]) -> NDArray[np.float64]:
        """Return lines × width numbers, with NaN for no value and in the skipped columns."""
        try:
            return self._regular_numbers([text for _, text in lines], width, skipped)
        except ValueError:
            return np.array([list(self._row_numbers(self.row(line), width, skipped)) for line in lines])

    def _row_numbers(self, row: TextRow, width: int, skipped: Collection[int]) -> Iterable[float]:
        # A closing comment may hold the separator.
        if len(row.cells) > width and not (width - 1 in skipped and is_text(row.cell(width - 1))):
            raise self.fault(
                row.line,
                f"{len(row.cells)} cells where the table has {width} columns. "
                "Name every column; with decimal commas, separate the cells by semicolons.",
            )
        return (
            self._of_text(column)(row.cell(column)) if column in skipped else self.number(row, column)
            for column in range(width)
        )

    def _of_text(self, column: int) -> Callable[[str], float]:
        return stamp_s if column == self.stamped else lambda _: math.nan

    def _regular_numbers(self, texts: list[str], width: int, skipped: Collection[int]) -> NDArray[np.float64]:
        """Read the lines at NumPy's speed, and raise a ValueError for anything that needs a closer look."""
        separator = self.separator
        text = "\n" + "\n".join(texts) + "\n"
        has_comma = separator != "," and "," in text
        if ("." in text and self._mark != ".") or (has_comma and self._mark != ","):
            raise ValueError("an unexpected decimal mark")
        if has_comma:
            if not self._comma_is_decimal:
                raise ValueError("commas may group thousands")
            text = text.replace(",", ".")
        if separator != " ":
            for gap in (separator * 2, separator * 2, "\n" + separator, separator + "\n"):
                text = text.replace(gap, "nan".join(gap))
        present = len(split(texts[0], separator))
        block = np.loadtxt(
            text[1:-1].split("\n"),
            delimiter=separator.strip(" ") or None,
            comments=None,
            quotechar='"',
            converters={column: self._of_text(column) for column in skipped if column < present},
            ndmin=2,
        )
        if len(block) != len(texts) or np.isinf(block).any() or not np.isnan(block[:, width:]).all():
            raise ValueError("irregular rows")
        return np.pad(block[:, :width], ((0, 0), (0, max(0, width - block.shape[1]))), constant_values=np.nan)
