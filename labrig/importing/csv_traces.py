"""Reading the text tables of oscilloscopes, simulators, spreadsheets and labrig itself."""

from collections.abc import Iterator
from itertools import chain, islice, pairwise, zip_longest
from pathlib import Path

import numpy as np

from labrig.importing.column_statistics import column_statistics
from labrig.importing.columns import LIMIT_BYTES, LIMIT_COLUMNS, Columns, Spool, batches
from labrig.importing.csv_layout import find_layout, is_remark
from labrig.importing.headings import is_scaled_unit, parse_heading
from labrig.importing.metadata import read_metadata
from labrig.importing.printouts import Pages, without_prefixes_and_labels
from labrig.importing.text_table import (
    Line,
    TextTable,
    cells_in_turn,
    filled_lines,
    find_separator,
    is_number,
    is_text,
    quoted,
)
from labrig.text import number_or_none

_HEAD_LINES = 400  # the layout is judged from so many lines
_FEWEST_ACROSS = 16  # samples in a row, for the rows to be taken as channels


def read_csv(path: Path, orientation: str | None = None, one_channel: bool = False) -> Columns:
    """Read a text table. `one_channel` says that two columns can only be a time and a value."""
    with_nulls: list[int] = []
    lines = filled_lines(path, LIMIT_BYTES, with_nulls)
    lines, labels = without_prefixes_and_labels(list(islice(lines, _HEAD_LINES)), lines)
    head = list(islice(lines, _HEAD_LINES))
    table, titles = _open_table(path, head, one_channel, len(labels)), list[str]()
    widest = max((_width(table, text) for _, text in head[-10:]), default=0)
    head += islice(lines, widest)  # enough to tell whether it is longer than it is wide
    transposed = orientation == "rows" or (orientation is None and _lies_across(table, head, widest))
    if transposed:
        titles, lines = _transposed(table, [*head, *islice(lines, 2 * LIMIT_COLUMNS)])
        head = list(islice(lines, _HEAD_LINES))
        table = TextTable(path, "\t", decimal_comma=table.separator == ";", transposed=True)
    layout = find_layout(table, head[:_HEAD_LINES])
    width = len(layout.headings)
    if 0 < len(labels) <= width:  # only the time that stands before them has no label
        layout.headings[-len(labels) :] = map(parse_heading, labels)
    table.stamped, spacings = layout.stamped, dict[int, int]()
    pages = Pages(table, layout)
    data = pages.data(_data(chain(head, lines), layout.first_line, spacings))
    with Spool(np.float64, width) as values, Spool(np.int64) as numbers:
        for batch in batches(data, width):
            values.append(table.numbers(batch, width, layout.skipped))
            numbers.append([number for number, _ in batch])
        table.finish()
        columns = Columns(path, layout.headings, values.array(), numbers.array())
    columns.metadata = read_metadata([*titles, *layout.settings])
    columns.skipped, columns.transposed, columns.null_lines = layout.skipped, transposed, with_nulls
    columns.stamped, columns.unread_line = layout.stamped, layout.unread_line
    columns.repeated_header_line = pages.repeated_header_line
    columns.footer_line = pages.footer_line
    if len(spacings) > 1 and not pages.repeated_header_line:  # some programs put a blank line after every row
        columns.blank_line = spacings[max(spacings)] - 1
    if transposed and orientation is None:
        columns.warnings.append(
            "The file is wider than it is long, so each row is taken as a channel. If not, give --orientation columns."
        )
    for column in sorted(layout.skipped - {layout.stamped}):
        if name := layout.headings[column].name:
            columns.warnings.append(f"The column {quoted(name)} holds text and is left out.")
    return columns


def _data(lines: Iterator[Line], first_line: int, spacings: dict[int, int]) -> Iterator[Line]:
    """Yield the lines of data.

    `spacings` gets each distance from one line to the next, with the first line that ends such a distance.
    """
    last = first_line
    for number, text in lines:
        if number > first_line:
            spacings.setdefault(number - last, number)
            last = number
        if number >= first_line and not is_remark(text):
            yield number, text


def _open_table(path: Path, head: list[Line], one_channel: bool, labels: int) -> TextTable:
    """Choose the separator. Rows such as 0,25 are one number each if the header has only one name."""
    table = TextTable(path, find_separator([line for line in head if not is_remark(line[1])]))
    if table.separator != "," or labels > 1 or head[0][1].lower().startswith("sep="):
        return table
    rows = [table.row((number, text[:1000])) for number, text in head]
    header = next((row.cells for row in reversed(rows) if any(map(is_text, row.cells))), [])
    data = [row for row in rows if not any(map(is_text, row.cells))]
    if not all(is_number(",".join(row.cells)) for row in data) or not any(
        len(row.cells) == 2 for row in data
    ):
        return table
    if len(header) == 2:  # "U, mV"
        first = parse_heading(header[0])
        if not is_scaled_unit(header[1]) or first.names_time or first.names_counter or first.unit:
            return table
    elif len(header) > 2:
        return table
    wholes = [table.number(row, 0) for row in data]
    is_no_time = 2 * sum(early < late for early, late in pairwise(wholes)) < len(wholes) - 1
    if not header and not (one_channel and is_no_time):
        raise table.fault(
            rows[0].line,
            "the commas may be decimal marks or separate two columns. Add a row of column names.",
        )
    return TextTable(path, "\t")


def _width(table: TextTable, text: str) -> int:
    return sum(map(is_number, islice(cells_in_turn(text, table.separator), LIMIT_COLUMNS + 1)))


def _lies_across(table: TextTable, head: list[Line], width: int) -> bool:
    """Return whether a row has more numbers than there are rows, and no column of time runs down them."""
    if width < _FEWEST_ACROSS or len(head) >= _HEAD_LINES + width:
        return False
    starts = [table.row((number, text[:200])) for number, text in head]
    headed = any(parse_heading(row.cell(0)).names_time and is_text(row.cell(1)) for row in starts)
    firsts = [number for row in starts if (number := number_or_none(row.cell(0))) is not None]
    numbers = column_statistics(np.array(firsts).reshape(-1, 1))[0]
    timed = (headed and numbers.always_rises) or (numbers.only_rises and not numbers.counts)
    return not timed and width > sum(_width(table, text) > width // 2 for _, text in head)


def _transposed(table: TextTable, lines: list[Line]) -> tuple[list[str], Iterator[Line]]:
    """Return the titles, and one line for each column of the rows under them."""
    widths = [0 if is_remark(text) else _width(table, text) for _, text in lines]
    first = next((index for index, width in enumerate(widths) if 2 * width > max(widths)), 0)
    rows = [cells_in_turn(text, table.separator) for _, text in lines[first:] if not is_remark(text)]
    turned = enumerate(map("\t".join, zip_longest(*rows, fillvalue="")), 1)
    return [text for _, text in lines[:first]], (line for line in turned if line[1].strip())
