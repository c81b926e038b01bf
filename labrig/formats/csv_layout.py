"""Finds, from the first rows of a CSV trace, where its data start and what each column is."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.formats.columns import check_width
from labrig.formats.headings import Heading, is_unit, parse_heading
from labrig.formats.table import Row, Table, is_number, is_text, quoted
from labrig.formats.text import number_or_none
from labrig.formats.timebase import Clock, counts_samples

_SETTINGS = ("start", "increment")  # Rigol writes these two in its row of units


@dataclass
class Layout:
    start: int  # index of the first data row
    headings: list[Heading]  # one a column
    skipped: set[int] = field(default_factory=set)  # columns that hold neither time nor a channel
    clocks: dict[int, Clock] = field(default_factory=dict)  # time columns: seconds = start + step × cell
    warnings: list[str] = field(default_factory=list)


def find_layout(table: Table, rows: list[Row]) -> Layout:
    key, start = _find_data(table, rows)
    above, data = rows[:start], rows[start:]
    width = max(len(row.cells) for row in data)
    check_width(table.path, max(width, len(above[-1].cells) if above else 0))
    headings = _headings(table, above, key, width)
    layout = Layout(start, headings or [Heading("")] * width)
    if not headings:
        layout.warnings.append("The file has no header, so channels are named by their column.")
    for column, heading in enumerate(layout.headings):
        cells = [row.cell(column) for row in data]
        is_margin = column < key and (any(cells) or not heading.name)
        if is_margin or (any(map(is_text, cells)) and not any(map(is_number, cells))):
            layout.skipped.add(column)
            if heading.name:
                layout.warnings.append(f"The column {quoted(heading.name)} holds text and is left out.")
    _find_time(table, layout, data, key)
    return layout


def is_one_column_with_commas(rows: list[Row]) -> bool:
    """Whether rows such as 0,25 are one number each, as a header of one name shows."""
    header = next((row.cells for row in reversed(rows) if any(map(is_text, row.cells))), [])
    data = [row.cells for row in rows if not any(map(is_text, row.cells))]
    if not all(is_number(",".join(cells)) for cells in data) or not any(len(cells) == 2 for cells in data):
        return False
    if len(header) == 2:  # "U, mV"
        first = parse_heading(header[0])
        return is_unit(header[1]) and not (first.names_time or first.names_counter or first.unit)
    return len(header) < 2


def _find_data(table: Table, rows: list[Row]) -> tuple[int, int]:
    """The first column of numbers, and the index of the first row of data."""
    late = [row for row in rows if any(map(is_number, row.cells))]
    if not late:
        raise InputError(
            f"{table.path}: no rows of numbers found. Give one column a channel, one row a sample."
        )
    firsts = (list(map(is_number, row.cells)).index(True) for row in reversed(late[len(late) // 2 :]))
    key = Counter(firsts).most_common(1)[0][0]
    if rows[0].cell(0).lower() == "record length" and is_number(rows[0].cell(4)):
        key = 3  # Tektronix keeps its settings in the three columns beside the data

    def holds_data(row: Row) -> bool:
        cells = row.cells[key:]
        return any(map(is_number, cells)) and not is_text(cells[0])

    pairs = zip(rows, [*rows[1:], rows[-1]], strict=True)  # one row alone may be a title
    starts = [index for index, pair in enumerate(pairs) if all(map(holds_data, pair))]
    return key, starts[0] if starts else rows.index(late[-1])


def _headings(table: Table, above: list[Row], key: int, width: int) -> list[Heading]:
    """From a row of names and perhaps one of units. Empty if there are only titles."""
    if not above or (len(above[-1].cells) == 1 and width > 1):
        return []
    names, units = above[-1], Row(0, [])
    words = [cell for cell in names.cells if is_text(cell)]
    if words and (all(map(_looks_like_unit, words)) or (is_unit(words[0]) and len(above) > 1)):
        named = len(above) > 1 and len(above[-2].cells) >= width
        names, units = above[-2] if named else Row(0, []), names
    for row in (names, units):
        _refuse_data_as_header(table, row, key, names)
    return [
        parse_heading(names.cell(column), units.cell(column).rstrip("-"))
        for column in range(max(len(names.cells), len(units.cells)))
    ]


def _looks_like_unit(cell: str) -> bool:
    return is_unit(cell) or cell == "-" or (cell[0] in "([" and cell[-1] in ")]")


def _refuse_data_as_header(table: Table, row: Row, key: int, names: Row) -> None:
    """A typing error in the first row of data must not turn that row into names."""
    cells = [cell for column, cell in enumerate(row.cells) if names.cell(column).lower() not in _SETTINGS]
    if any(is_number(cell) and not cell.isdigit() for cell in cells[key:]):
        for column in range(key, len(row.cells)):
            table.number(row, column)


def _find_time(table: Table, layout: Layout, data: list[Row], key: int) -> None:
    headings = layout.headings
    first = headings[key] if key < len(headings) else Heading("")
    leading = np.array([number_or_none(row.cell(key)) for row in data], dtype=np.float64)
    settings = {
        heading.name.lower(): (column, value)
        for column, heading in enumerate(headings)
        if heading.name.lower() in _SETTINGS and (value := number_or_none(heading.unit)) is not None
    }
    if len(settings) == len(_SETTINGS):
        layout.skipped |= {column for column, _ in settings.values()}
        layout.clocks[key] = Clock(settings["start"][1], settings["increment"][1])
        return

    times = [column for column, heading in enumerate(headings) if heading.names_time]
    times = [column for column in times if column not in layout.skipped]
    unnamed = first.name.lower() in ("", "x") and first.volts is None and len(headings) > key + 1
    if (
        first.seconds is None
        and key not in times
        and (first.names_counter or unnamed)
        and counts_samples(leading)
    ):
        layout.skipped.add(key)
    elif not times and (first.seconds or first.name == "T" or (unnamed and _rises_evenly(leading))):
        times = [key]
    for column in times:
        heading = headings[column]
        if heading.seconds is None and heading.unit:
            raise table.fault(
                data[0].line - 1,
                f"{quoted(heading.unit)} is no unit of time that labrig knows. Use s, ms, us or ns.",
            )
        if heading.seconds is None:
            layout.warnings.append(f"Column {column + 1} is taken as time in seconds: it has no unit.")
        layout.clocks[column] = Clock(0.0, heading.seconds or 1.0)


def _rises_evenly(cells: NDArray[np.float64]) -> bool:
    span = cells[-1] - cells[0]
    return bool(span > 0 and np.abs(cells - np.linspace(cells[0], cells[-1], len(cells))).max() < span / 50)
