"""Finding, from the first rows of a text table, where its data start and what is written around them."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from labrig.errors import InputError
from labrig.importing.column_statistics import FEWEST_ROWS
from labrig.importing.columns import check_width
from labrig.importing.csv_header import find_header
from labrig.importing.headings import Heading, is_scaled_unit
from labrig.importing.metadata import Metadata, read_metadata
from labrig.importing.text_table import Line, TextRow, TextTable, is_missing, is_number, is_text, is_word
from labrig.importing.timestamps import is_stamp

_REMARK = re.compile(r"\s*(#|%|//)")
_DECIMAL = re.compile(r"\W*\d*[.,．]\d+([eE][-+]?\d+)?\W*")


@dataclass
class TableLayout:
    first_line: int  # of the data
    headings: list[Heading]  # one a column
    names_text: str  # the row of names as it is written, if there is one
    filled: list[int]  # columns in which most rows have a number
    skipped: set[int]  # columns of text, and of settings beside the data
    settings: list[str]  # all that may state a step, a unit or a name
    stamped: int | None  # the skipped column with the finest times of day
    unread_line: int  # 0 for none


def is_remark(text: str) -> bool:
    return bool(_REMARK.match(text)) and is_text(re.split(r"[\t,;|]", text[:100])[0].strip())  # not #N/A


def find_layout(table: TextTable, head: list[Line]) -> TableLayout:
    rows = [table.row(line) for line in head if not is_remark(line[1])]
    filled = _filled_columns(table, rows)
    start = _first_data_row(rows, filled)
    while start and _is_faulty_data(rows[start - 1], filled):
        start -= 1
    data = rows[start:]
    width = max(len(row.cells) for row in data)
    check_width(table.path, width)
    above = [line for line in head if line[0] < data[0].line]
    samples = [row for row in data if holds_data(row, filled)] or data  # without the heads of later pages
    side, settings = _settings_beside(rows[:start], samples, filled)
    header = find_header(table, above, samples, filled, side)
    settings += [text for _, text in header.titles]
    unread = [line for line in header.titles[-1:] if start and _may_be_data(rows[start - 1], line, filled)]
    headings = header.headings or [Heading("")] * width
    headings += [Heading("")] * (max(side, default=0) + 1 - len(headings))
    check_width(table.path, len(headings))

    skipped = set(side)
    for column in sorted({*range(len(headings))} - {*filled} - side):
        cells = [row.cell(column) for row in data]
        measured = all(map(_is_number_with_unit, cells))  # refused, rather than left out as text
        if any(map(is_text, cells)) and not any(map(is_number, cells)) and not measured:
            skipped.add(column)
        if not any(cells) and is_number(headings[column].unit):  # a setting's value under its key
            settings.append("\t".join(headings[column]))
            headings[column] = Heading("")
    return TableLayout(
        first_line=data[0].line,
        headings=headings,
        names_text=dict(above).get(header.names_line, ""),
        filled=filled,
        skipped=skipped,
        settings=settings,
        stamped=_stamped(data, skipped),
        unread_line=unread[0][0] if unread else 0,
    )


def _settings_beside(
    above: list[TextRow], data: list[TextRow], filled: list[int]
) -> tuple[set[int], list[str]]:
    """Find the blocks of settings beside the data: a column of keys, one of values, and perhaps one of units.

    Return their columns, and each setting as a line.
    """
    side, settings = set[int](), []
    used = sorted({column for row in data for column, cell in enumerate(row.cells) if cell})
    for key, value in pairwise(used):
        if {key, value} & {*filled, *side}:
            continue
        keyed = [row for row in data if row.cell(value)]
        keys = {row.cell(key) for row in keyed}
        if (
            not keyed
            or 2 * len(keys) <= len(keyed)
            or not all(map(is_text, keys))
            or is_stamp(keyed[0].cell(key))
        ):
            continue
        # The block may begin beside the rows of names and units. Longer rows reach into the data's columns.
        early = [row for row in above if len(row.cells) > filled[0] and row.cell(value)]
        block = range(key, value + 1 if value + 1 in filled else value + 2)
        side |= {column for column in block if any(row.cell(column) for row in [*early, *keyed])}
        settings += ["\t".join(map(row.cell, block)) for row in [*early, *keyed]]
    return side, settings


def _may_be_data(row: TextRow, title: Line, filled: list[int]) -> bool:
    """Return whether the last title could be a sample.

    "start,0.5,0.2" may be a sample with a remark for its time, or a setting like "Offset,0.5,0.2".
    """
    numbers = sum(is_number(row.cell(column)) for column in filled)
    return row.line == title[0] and numbers == len(filled) - 1 > 0 and read_metadata([title[1]]) == Metadata()


def _stamped(data: list[TextRow], skipped: set[int]) -> int | None:
    """Return the column of text that has the finest times of day, if there is one."""
    counts = {at: len({row.cell(at) for row in data}) for at in sorted(skipped) if is_stamp(data[0].cell(at))}
    return max(counts, key=counts.__getitem__, default=None)


def _is_number_with_unit(cell: str) -> bool:
    found = re.fullmatch(r"(.*\d) ?(\D+)", cell[:40])
    return bool(found and is_number(found[1]) and is_scaled_unit(found[2]))


def _filled_columns(table: TextTable, rows: list[TextRow]) -> list[int]:
    """Return the columns in which most rows have a number, once the titles and settings are past."""
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    if not numeric:
        raise InputError(
            f"{table.path}: no rows of numbers found. Give one column for each channel, and one row for each sample."
        )
    late = numeric[len(numeric) // 2 :]
    votes = Counter(column for row in late for column, cell in enumerate(row.cells) if is_number(cell))
    return sorted(column for column, count in votes.items() if 2 * count > max(votes.values()))


def holds_data(row: TextRow, filled: list[int]) -> bool:
    return any(is_number(row.cell(column)) for column in filled) and not is_text(row.cell(filled[0]))


def is_prose(row: TextRow, filled: list[int]) -> bool:
    """Return whether the row is words, which even with one faulty cell could not be a sample."""
    numbers = sum(is_number(row.cell(column)) for column in filled)
    return any(is_word(cell) and is_text(cell) for cell in row.cells[:2]) and numbers < len(filled) - 1


def _first_data_row(rows: list[TextRow], filled: list[int]) -> int:
    for index, (row, following) in enumerate(zip(rows, [*rows[1:], rows[-1]], strict=True)):
        if index == 0 and _numbers_the_columns(row, rows[1 : FEWEST_ROWS + 1]):
            continue
        if row.cell(filled[0]) and holds_data(row, filled) and holds_data(following, filled):
            return index  # one such row alone may be a title
    return max(index for index, row in enumerate(rows) if any(map(is_number, row.cells)))


def _numbers_the_columns(row: TextRow, below: list[TextRow]) -> bool:
    """Return whether the row only numbers the columns, as 0,1,2 does above numbers with decimals."""
    counts = any(row.cells == [*map(str, range(first, first + len(row.cells)))] for first in (0, 1))
    decimals = [cell for other in below for cell in other.cells[1:] if re.search("[.,]", cell)]
    return (
        counts and len(below) == FEWEST_ROWS and len(decimals) > 0.75 * len(below) * (len(row.cells) - 1) > 0
    )


def _is_faulty_data(row: TextRow, filled: list[int]) -> bool:
    """Return whether this is a sample with a typing error or a missing value, and no row of names."""
    cells = [row.cell(column) for column in filled]
    if any(is_word(cell) and is_text(cell) for cell in row.cells[: filled[-1] + 1]):
        return False
    return any(_DECIMAL.fullmatch(cell) or (re.search(r"\w|∞", cell) and is_missing(cell)) for cell in cells)
