"""Finding the row of names and the row of units among all that stands above a table's data."""

import re
from typing import NamedTuple

from labrig.importing.headings import Heading, bare_unit, is_scaled_unit, is_unit, parse_heading
from labrig.importing.metadata import Metadata, read_metadata
from labrig.importing.text_table import SEPARATORS, Line, TextRow, TextTable, is_number, is_text, split
from labrig.text import number_or_none

_REMARK_MARK = re.compile(r"\s*(#+|%+|//)\s*(columns?:\s*)?", re.I)
_UNITS_LABEL = re.compile(r"(\w+ )?units?:?|ед.*", re.I)
_TELLING_ROWS = 100  # so many rows of data show which columns rise


class Header(NamedTuple):
    headings: list[Heading]  # one for each column, or none if there are only titles
    names_line: int  # 0 if there is no row of names
    titles: list[Line]  # the other lines, which may state settings


def find_header(
    table: TextTable, above: list[Line], data: list[TextRow], filled: list[int], side: set[int]
) -> Header:
    """Read the lines above the data. The columns in `side` hold settings, and are no part of the header."""
    rising = {column for column in filled if _rises(data[:_TELLING_ROWS], column)}
    rows = [_cells(table, line, len(data[-1].cells)) for line in above]
    for index, row in enumerate(rows):
        if len(row.cells) > filled[0] and any(map(row.cell, side)):
            row.cells[:] = ["" if column in side else cell for column, cell in enumerate(row.cells)]
            above = [*above[:index], (row.line, "\t".join(row.cells)), *above[index + 1 :]]
    units = next((row for row in reversed(rows) if _gives_units(row, rising, len(rows) > 1)), TextRow(0, []))
    pointed = any("." in cell for row in data[:_TELLING_ROWS] for cell in row.cells)

    def merit(row: TextRow) -> tuple[int, ...]:
        """Rank a row as the row of names. Earlier items count more."""
        heads = [parse_heading(row.cell(column)) for column in filled]
        names = [head.name for head in heads]
        return (
            len(row.cells) > filled[-1],
            not any(re.match(r"[-+.]?\d+[^\d]", row.cell(column)) for column in filled),  # 5 V, 10:30
            any(head.names_time and column in rising for column, head in zip(filled, heads, strict=True)),
            any(head.volts and head.name for head in heads),
            len({*names}) == len(names),
            bool(re.search(r"[^\W\d] ?\d{1,3}\)?$", names[-1])),  # CH2
            row.line,
        )

    def may_name(row: TextRow, text: str) -> bool:
        if row is units or len(row.cells) < min(2, len(filled)):
            return False
        if any(is_number(cell) and not cell.isdigit() for cell in map(row.cell, filled)):
            return False
        _, _, timed, scaled, *_ = merit(row)
        if len(row.cells) <= filled[-1]:  # then decimal commas may have split the numbers, which must be told
            return bool(timed or scaled or not pointed) and read_metadata([text]) == Metadata()
        return bool(timed or scaled) or not read_metadata([text]).step

    named = [row for row, (_, text) in zip(rows, above, strict=True) if may_name(row, text)]
    names = max(named, key=merit, default=TextRow(0, []))
    if _UNITS_LABEL.fullmatch(units.cell(0)):
        units.cells[0] = ""
    width = max(len(names.cells) or (filled[-1] + 1 if units.cells else 0), len(units.cells))
    headings = [parse_heading(names.cell(column), units.cell(column)) for column in range(width)]
    return Header(headings, names.line, [line for line in above if line[0] not in (names.line, units.line)])


def _rises(rows: list[TextRow], column: int) -> bool:
    numbers = [number for row in rows if (number := number_or_none(row.cell(column))) is not None]
    return numbers == sorted(numbers)


def _cells(table: TextTable, line: Line, width: int) -> TextRow:
    """Split a line of the header, which may have another separator than the data.

    A remark counts only if it has a cell for each column.
    """
    mark, row = _REMARK_MARK.match(line[1]), table.row(line)
    if mark and row.cells[0] == "#" and len(row.cells) == width and table.separator != " ":
        return row
    text = line[1][mark.end() if mark else 0 :].rstrip(SEPARATORS)
    splits = (split(text, separator) for separator in SEPARATORS)
    cells = next((cells for cells in splits if len(cells) == width), [])
    # Single spaces also part the words of a title.
    is_aligned = "  " in text.strip() or any(parse_heading(cell).names_time for cell in cells[:2])
    return TextRow(line[0], cells) if mark or (cells and len(row.cells) == 1 and is_aligned) else row


def _gives_units(row: TextRow, rising: set[int], has_company: bool) -> bool:
    """Return whether this is a row of units. `has_company` says that the header has other rows too."""
    heads = {column: Heading("", bare_unit(cell)) for column, cell in enumerate(row.cells) if is_text(cell)}
    words = [row.cell(column) for column in heads]
    if words and _UNITS_LABEL.fullmatch(words[0]):  # it stands where the unit of time would
        whole = 0 in rising and len(row.cells) > 2 and not any(head.seconds for head in heads.values())
        return whole and all(map(is_unit, words[1:]))
    if not any(is_scaled_unit(word) or bare_unit(word).endswith("Hz") for word in words):
        return False
    leads = bool(heads[min(heads)].seconds and min(heads) in rising) or words[0].lower() == "sequence"
    return (leads and has_company) or all(is_unit(word) or word[0] in "([" for word in words)
