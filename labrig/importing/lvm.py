"""Reading LabVIEW measurement files, which have a header and then segments, each with an optional header."""

import math
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.importing.columns import LIMIT_BYTES, Columns, Spool, batches
from labrig.importing.lvm_headers import LvmSegment, find_segments
from labrig.importing.text_table import Line, TextTable, filled_lines

_DECLARED_SEPARATOR = re.compile(r'[" ]*(?:separator|writer_version)[" ]*([\t,;|])', re.I)
_HEAD_LINES = 400  # the file's header lies within so many lines


def is_lvm(path: Path) -> bool:
    """Return whether the file has LabVIEW's headers. Without them, an .lvm file is a plain table."""
    lines = islice(filled_lines(path, LIMIT_BYTES, []), _HEAD_LINES)
    starts = [text[:100].lower().lstrip('" ') for _, text in lines]
    labelled = path.suffix.lower() == ".lvm" or any("labview measurement" in text for text in starts[:1])
    return labelled and any(text.startswith("x_value") for text in starts)


def read_lvm(path: Path) -> Columns:
    with_nulls: list[int] = []
    lines = filled_lines(path, LIMIT_BYTES, with_nulls)
    head = list(islice(lines, _HEAD_LINES))
    separator = next((found[1] for _, text in head if (found := _DECLARED_SEPARATOR.match(text))), "\t")
    decimal_comma = any(re.match(r'"?decimal_separator"?."?,', text, re.I) for _, text in head)
    table = TextTable(path, separator, decimal_comma and separator != ",")
    segments = find_segments(table, chain(head, lines))
    opening = next(segments, None)
    if opening is None:
        raise InputError(f"{path}: no data found under an X_Value row. Is it a LabVIEW measurement file?")

    first, end_s, out_of_step = opening[0], -math.inf, set[int]()
    with Spool(np.float64, len(first.headings)) as values, Spool(np.int64) as numbers:
        for segment, data in chain([opening], segments):
            out_of_step |= segment.out_of_step
            for batch, block in _read_segment(table, segment, data, end_s):
                values.append(block)
                numbers.append([number for number, _ in batch])
                end_s = (
                    float(np.fmax.reduce(block[:, segment.time_columns or [0]], axis=None)) * segment.unit_s
                )
        table.finish()
        columns = Columns(path, first.headings, values.array(), numbers.array(), out_of_step=out_of_step)
    columns.warnings, columns.null_lines = first.warnings, with_nulls
    times = first.time_columns or [0]
    columns.time_source = "" if first.time_columns else "the file's X0 and Delta_X"
    steps = np.diff(columns.values[:3, times[0]]) * first.unit_s
    if len(steps) and (steps == 1).all():  # what LabVIEW writes when it is given no step
        times = []
    columns.declared_times = times
    columns.skipped = {*first.x_columns} - {*times}
    return columns


def _read_segment(
    table: TextTable, segment: LvmSegment, data: Iterator[Line], end_s: float
) -> Iterator[tuple[list[Line], NDArray[np.float64]]]:
    """Yield the segment's rows in blocks, timed to follow the rows that ended at `end_s`.

    Where X is empty, the clock in the segment's header fills it in.
    """
    width, times = len(segment.headings), segment.time_columns or [0]
    done, shift_s = 0, 0.0
    for batch in batches(data, width):
        block = table.numbers(batch, width + 1, {width})[:, :width]  # a comment may follow
        if not segment.time_columns:
            rows = slice(done, done + len(block))
            block[:, 0] = segment.clock.times(rows) / segment.unit_s if segment.clock else np.nan
        if not done:
            shift_s = _shift_s(segment, float(block[0, times[0]]) * segment.unit_s, end_s)
        block[:, times] += shift_s / segment.unit_s
        done += len(block)
        yield batch, block


def _shift_s(segment: LvmSegment, start_s: float, end_s: float) -> float:
    """Return what to add to the segment's times. One whose time starts anew is placed by its date and time."""
    if start_s > end_s or segment.clock is None or math.isnan(segment.stamp_s):
        return 0.0
    seamless_s = end_s + segment.clock.step_s - start_s
    in_whole_ms = round(segment.stamp_s, 3) == round(segment.stamp_s, 6)  # as many computers stamp
    slack_s = max(segment.clock.step_s / 2, 1e-3 if in_whole_ms else 0)
    return (
        seamless_s if segment.stamp_s > 0 and abs(segment.stamp_s - seamless_s) < slack_s else segment.stamp_s
    )
