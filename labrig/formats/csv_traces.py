"""Traces from the CSV of oscilloscopes, spreadsheets and labrig itself."""

from itertools import chain, islice
from pathlib import Path

from labrig.formats.columns import LIMIT_BYTES, Columns
from labrig.formats.csv_layout import find_layout, is_one_column_with_commas
from labrig.formats.headings import Heading
from labrig.formats.rows import RowStore, batches
from labrig.formats.table import Line, Table, filled_lines, find_separator, is_text

_HEAD_LINES = 400


def read_csv(path: Path) -> Columns:
    lines = filled_lines(path, LIMIT_BYTES)
    head = list(islice(lines, _HEAD_LINES))
    table = _open_table(path, head)
    head = _without_comments(table, head)
    layout = find_layout(table, [table.row(line) for line in head])
    width = len(layout.headings)
    channels = [column for column in range(width) if column not in {*layout.skipped, *layout.clocks}]
    headings = [
        Heading(layout.headings[column].name or f"column {column + 1}", layout.headings[column].unit)
        for column in channels
    ]
    data = chain(head[layout.start :], (line for line in lines if not line[1].startswith("# ")))
    with RowStore(table, headings) as store:
        for batch in batches(data, width):
            block = table.numbers(batch, width, layout.skipped)
            times_s = [clock.start_s + clock.step_s * block[:, at] for at, clock in layout.clocks.items()]
            store.add(batch, block[:, channels], times_s)
        columns = store.columns()
    columns.warnings += layout.warnings
    return columns


def _open_table(path: Path, head: list[Line]) -> Table:
    table = Table(path, find_separator(head))
    if table.separator != "," or head[0][1].lower().startswith("sep="):
        return table
    rows = [table.row(line) for line in head]
    if not is_one_column_with_commas(rows):
        return table
    if not any(map(is_text, rows[0].cells)):
        raise table.fault(
            rows[0].line,
            "the commas may be decimal marks or separate two columns. Add a row of column names.",
        )
    return Table(path, "\t")


def _without_comments(table: Table, head: list[Line]) -> list[Line]:
    """Drops "# " lines, but for the last above the data if it is the header, as NumPy writes it."""
    kept = [line for line in head if not line[1].startswith("# ")]
    if not kept or any(map(is_text, table.row(kept[0]).cells)) or kept[0] == head[0]:
        return kept
    number, text = head[head.index(kept[0]) - 1]
    header = (number, text[2:])
    return [header, *kept] if len(table.row(header).cells) == len(table.row(kept[0]).cells) else kept
