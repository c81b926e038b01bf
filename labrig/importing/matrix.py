"""Reading a coupling matrix from CSV, as spreadsheets save it."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.importing.edge_list import heads_links
from labrig.importing.text_table import (
    TextRow,
    TextTable,
    filled_lines,
    find_separator,
    is_number,
    is_text,
    quoted,
)
from labrig.text import number_or_none

LIMIT_BYTES = 32 << 20
_AS_LINKS = 'Give a list with topology = "links".'


def read_matrix(
    path: Path, size: int, if_like_links: Callable[[], None] = lambda: None
) -> NDArray[np.float64]:
    """Read a matrix of size × size numbers. Titles, labels, and empty rows and columns are passed over.

    A short list of links can be a whole matrix too. It is read as a matrix, and `if_like_links` is called.
    """
    lines = [line for line in filled_lines(path, LIMIT_BYTES) if not line[1].startswith("#")]
    table = TextTable(path, find_separator(lines))
    rows = [table.row(line) for line in lines]
    start = next((index for index, row in enumerate(rows) if _holds_numbers(row, size)), None)
    for index, row in enumerate(rows[:start][:10]):
        labels_nodes = any(below.cell(0) in filter(None, row.cells) for below in rows[index + 1 :][:1])
        if heads_links(row) and not labels_nodes:
            raise table.fault(row.line, f"this is a list of links, not a matrix. {_AS_LINKS}")
    if start is None:
        where = f", line {rows[-1].line}" if rows else ""
        raise InputError(f"{path}{where}: no row of numbers found. Write {size} rows of {size} numbers.")
    if start and len(rows) - start < size and any(map(is_number, rows[start - 1].cells)):
        start -= 1  # no title, but a row with a typing error
    if len(rows) - start > size and _numbers_the_columns(rows[start], rows[start + 1 :], size):
        start += 1
    header = rows[start - 1] if start else TextRow(0, [])
    rows = rows[start:]
    is_like_links = _is_like_links(header, rows, size)
    if is_like_links and not _is_whole(header, rows, size):
        raise table.fault(
            rows[0].line,
            f"this looks like a list of links: each row begins with two nodes' numbers. {_AS_LINKS} "
            f"If it is a matrix, give it {size} rows of {size} numbers, and a label such as n1 before each.",
        )

    columns = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    for column in columns[:1] + columns[size:][-1:]:  # labels or notes may stand on either side
        labels = [row.cell(column) for row in rows]
        # Two rows that count from 0 are too like numbers with decimal commas.
        counts = _counts(labels) and (start or labels[0] != "0" or len(rows) == size > 2)
        numbered = len(columns) > size and column == columns[0] and (counts or labels == header.cells[-size:])
        if numbered or not any(map(is_number, labels)):
            columns.remove(column)
            _check_order(table, rows[0].line, labels, [cell for cell in header.cells if cell in labels])
    for labels in (header.cells[-size:], [header.cell(column) for column in columns]):  # corner cell or not
        _check_order(table, header.line, labels, labels)

    matrix = [_read_row(table, row, columns, size) for row in rows]
    if len(rows) != size:
        raise table.fault(
            rows[min(size, len(rows) - 1)].line,
            f"the matrix has {len(rows)} rows, but {size} nodes need {size} × {size}. Give one row for each node.",
        )
    table.finish()
    if is_like_links:
        if_like_links()
    return np.array(matrix)


def _holds_numbers(row: TextRow, size: int) -> bool:
    """Return whether this is a row of the matrix, perhaps a faulty one, and not a title."""
    numbers = sum(map(is_number, row.cells))
    texts = sum(map(is_text, row.cells))
    return numbers >= size or numbers > max(texts, size // 2) or (numbers > 0 and not texts)


def _counts(cells: list[str]) -> bool:
    """Return whether the cells are whole numbers that go up in ones."""
    numbers = [number_or_none(cell) for cell in cells]
    first = int(numbers[0] or 0)
    return first >= 0 and numbers == list(range(first, first + len(cells)))


def _numbers_the_columns(row: TextRow, below: list[TextRow], size: int) -> bool:
    cells = [cell for cell in row.cells if cell]
    if is_text(cells[0]):
        cells = cells[1:]
    labels = [next(filter(None, other.cells), "") for other in below]
    return len(cells) == size and (_counts(cells) or cells == labels)


def _may_be_links(rows: Sequence[Sequence[float]], size: int) -> bool:
    """Return whether the rows could be links, in that each begins with another pair of nodes.

    A list of three links with weights is also a 3 × 3 matrix.
    """
    if not all(2 <= len(row) <= 4 for row in rows):
        return False
    pairs = {(row[0], row[1]) for row in rows}
    nodes = {node for pair in pairs for node in pair}
    # Many a matrix begins with columns of 0 and 1, but then its diagonal is mostly empty.
    is_hollow = len(rows) == size and not any(
        row[at - size] for at, row in enumerate(rows) if len(row) >= size
    )
    from_0 = nodes <= {*range(size)} and size > 2 and all(one != other for one, other in pairs)
    return len(pairs) == len(rows) > 1 and not is_hollow and (nodes <= {*range(1, size + 1)} or from_0)


def _filled(rows: list[TextRow]) -> list[list[str]]:
    return [[cell for cell in row.cells if cell] for row in rows]


def _is_like_links(header: TextRow, rows: list[TextRow], size: int) -> bool:
    cells = _filled(rows)
    if not all(len(row) <= 4 and all(map(is_number, row)) for row in cells):
        return False
    numbers = [[number_or_none(cell) or 0.0 for cell in row] for row in cells]
    if len(rows) == size and any(len(row) != size for row in cells):  # perhaps with the rows' labels
        # A list links no node to itself, and has no nodes for heads.
        heads = header.cells[-size:]
        numbered = _counts([re.sub(r"^\D+", "", cell) for cell in heads] or [""])
        if numbered or [row[0] for row in cells] == heads or any(row[:1] == row[1:2] for row in numbers):
            return False
    return _may_be_links(numbers, size)


def _is_whole(header: TextRow, rows: list[TextRow], size: int) -> bool:
    """Return whether the rows make a matrix, either bare or after labels that count them."""
    cells = _filled(rows)
    widths, labels = {*map(len, cells)}, [row[0] for row in cells]
    heads_ends = {*header.cells[:2]} == {"i", "j"}
    is_labelled = widths == {size + 1} and _counts(labels) and not heads_ends
    is_labelled &= bool(header.cells) or labels[0] == "1"
    return len(rows) == size and (widths == {size} or is_labelled)


def _check_order(table: TextTable, line: int, labels: list[str], column_labels: list[str]) -> None:
    """Refuse labels that are out of order. They are not used to sort, so they would couple the wrong nodes."""
    in_order = column_labels if sorted(labels) == sorted(column_labels) else labels
    parts = [re.fullmatch(r"(\D*)(\d{1,9})", label) for label in labels]
    if all(parts) and len({part[1] for part in parts if part}) == 1:
        in_order = sorted(labels, key=lambda label: (len(label), label))
    if labels != in_order:
        stray = next(label for label, due in zip(labels, in_order, strict=True) if label != due)
        raise table.fault(
            line,
            f"the label {quoted(stray)} is out of order. Put rows and columns in the order of the nodes.",
        )


def _read_row(table: TextTable, row: TextRow, columns: list[int], size: int) -> list[float]:
    numbers = [table.number(row, column) for column in columns]
    found = [number for number in numbers if not math.isnan(number)]
    if len(columns) == size and len(found) < size:
        column = next(column for column, number in zip(columns, numbers, strict=True) if math.isnan(number))
        raise table.fault(
            row.line, f"column {column + 1} has no number, and a row needs {size}. Write 0 for no link."
        )
    if len(found) != size:
        remedy = (
            " If column 1 holds labels, write them as words, such as n1." if len(found) == size + 1 else ""
        )
        if table.separator == ",":
            remedy += " With decimal commas, separate the cells by semicolons."
        raise table.fault(
            row.line,
            f"the row has {len(found)} numbers, but {size} nodes need {size} × {size}. "
            f"Give one number for each node.{remedy if len(found) > size else ''}",
        )
    if len(columns) != size and any(map(math.isnan, numbers[:size])):
        raise table.fault(row.line, "the row has an empty cell where others have a number. Line them up.")
    return found
