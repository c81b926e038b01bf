"""The headers of a LabVIEW measurement file: they cut it into segments and describe each."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, groupby, islice

import numpy as np

from labrig.importing.columns import check_width
from labrig.importing.headings import Heading, parse_heading, x_unit
from labrig.importing.text_table import Line, TextRow, TextTable, quoted
from labrig.importing.timebase import SampleClock, shared_clock

_TAG = re.compile(r'[" ]*(?!nan|inf)[a-z*]', re.I)  # a data row starts with a number or an empty cell
_STAMP = re.compile(r"(\d{4})\D(\d\d?)\D(\d\d?) (\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_TAGS = {
    *("x_value", "channels", "samples", "date", "time", "notes", "x0", "delta_x", "***end_of_header***"),
    *("x_dimension", "y_dimension", "x_unit_label", "y_unit_label", "uut_name", "uut_m/n", "uut_s/n"),
    *("test_name", "test_numbers", "test_series"),
}
_TELLING_ROWS = 3  # enough to show which columns are empty

Tags = dict[str, TextRow]


@dataclass
class LvmSegment:
    headings: list[Heading]  # one a column, but for the comment
    x_columns: list[int]
    time_columns: list[int]  # those of them that time the channels which are kept
    out_of_step: set[int]
    unit_s: float  # of X
    clock: SampleClock | None  # X0 and Delta_X
    warnings: list[str]
    stamp_s: float  # when it was acquired, after the first segment; NaN if not given


def find_segments(table: TextTable, lines: Iterable[Line]) -> Iterator[tuple[LvmSegment, Iterator[Line]]]:
    """Yield each segment's description, with its lines of data."""
    tags: Tags = {}  # a tag that a later header leaves out keeps its value
    first: LvmSegment | None = None
    origin: datetime | None = None
    for is_header, group in groupby(_without_special_blocks(lines), lambda line: bool(_TAG.match(line[1]))):
        if is_header:
            for row in map(table.row, group):
                if first and len(row.cells) > 1 and row.cells[0].lower() not in _TAGS:
                    table.number(row, 0)  # raises: a damaged row of data is no header
                tags[row.cell(0).lower()] = row
        elif "x_value" in tags:
            origin = origin or _stamp(tags, 1)
            opening = [*islice(group, _TELLING_ROWS)]
            segment = _describe(table, tags, origin, [*map(table.row, opening)])
            first = first or segment
            if segment.headings != first.headings:
                raise table.fault(
                    tags["x_value"].line,
                    "this segment has other channels or units than the first. Save it as a file of its own.",
                )
            yield segment, chain(opening, group)  # noqa: B031 (the rest of it)


def _without_special_blocks(lines: Iterable[Line]) -> Iterator[Line]:
    inside = False
    for line in lines:
        if "_Special***" in line[1]:
            inside = "***Start" in line[1]
        elif not inside:
            yield line


def _describe(table: TextTable, tags: Tags, origin: datetime | None, opening: list[TextRow]) -> LvmSegment:
    names = tags["x_value"].cells
    check_width(table.path, len(names))
    names = names[:-1] if names[-1].lower() == "comment" else names
    x_columns = [column for column, name in enumerate(names) if name.lower() == "x_value"]
    # The header's count of samples is not to be trusted: only cells show which channels are empty.
    used = [column for column in range(len(names)) if any(row.cell(column) for row in opening)]
    filled = [column for column in used if column not in x_columns]
    clocks, stamps_s, units = {}, {}, {}
    for column in filled:
        if (dimension := _cell(tags, "x_dimension", column)).lower() not in ("", "time"):
            raise table.fault(tags["x_dimension"].line, f"x is {quoted(dimension)}. Only time can be read.")
        units[column] = x_unit(_cell(tags, "x_unit_label", column))
        if (unit_s := Heading("", units[column]).seconds) is None:
            raise table.fault(
                tags["x_unit_label"].line, f"x is in {quoted(units[column])}. Only time can be read."
            )
        stamp = _stamp(tags, column)
        stamps_s[column] = (stamp - origin).total_seconds() if stamp and origin else math.nan
        if _cell(tags, "delta_x", column):
            start = table.number(tags["x0"], column) if _cell(tags, "x0", column) else 0.0
            clocks[column] = SampleClock(start * unit_s, table.number(tags["delta_x"], column) * unit_s)

    leader, strays = min(filled, default=0), set[int]()
    if clocks:
        leader, strays = shared_clock(
            {
                at: SampleClock(own.start_s + np.nan_to_num(stamps_s[at]), own.step_s)
                for at, own in clocks.items()
            }
        )
    clock, x = clocks.get(leader), Heading("X_Value", units.get(leader, "s"))
    # Each X column is that of the channel on its right.
    times = [column for column in x_columns if column in used and column + 1 not in strays]
    if _cell(tags, "x_columns", 1).lower() == "no":
        times = []
    elif clock:
        times = [column for column in times if column + 1 in filled]
    headings = [
        x if column in x_columns else parse_heading(name, _cell(tags, "y_unit_label", column))
        for column, name in enumerate(names)
    ]
    warnings = _rounded_step(_cell(tags, "delta_x", leader), clock) if clock and not times else []
    return LvmSegment(
        headings, x_columns, times, strays, x.seconds or 1.0, clock, warnings, stamps_s.get(leader, math.nan)
    )


def _rounded_step(cell: str, clock: SampleClock) -> list[str]:
    """Return a warning if the step has too few digits. LabVIEW writes the step of 6 kHz as 0.000167."""
    if not re.fullmatch(r"0[.,]00\d{4}", cell) or clock.step_s == 0 or round(1 / clock.step_s, 6) % 1 == 0:
        return []
    return [
        f"Delta_X is {cell}, so all times may be off by {50e-6 / clock.step_s:.2g} %. "
        "Give the exact rate with --sample-rate."
    ]


def _cell(tags: Tags, tag: str, column: int) -> str:
    return tags[tag].cell(column) if tag in tags else ""


def _stamp(tags: Tags, column: int) -> datetime | None:
    found = _STAMP.fullmatch(f"{_cell(tags, 'date', column)} {_cell(tags, 'time', column)}")
    if not found:
        return None
    try:
        minute = datetime.strptime(" ".join(found.groups()[:5]), "%Y %m %d %H %M")
    except ValueError:
        return None
    return minute + timedelta(seconds=float(found[6].replace(",", ".")))
