"""Traces from LabVIEW measurement files: a file header, then segments, each with an optional header."""

import math
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.formats.columns import LIMIT_BYTES, Columns
from labrig.formats.lvm_headers import Segment, find_segments
from labrig.formats.rows import RowStore, batches
from labrig.formats.table import Line, Table, filled_lines
from labrig.formats.timebase import counts_samples

_DECLARED_SEPARATOR = re.compile(r'[" ]*(?:separator|writer_version)[" ]*([\t,;|])', re.I)


def is_lvm(path: Path) -> bool:
    return any(
        "labview measurement" in text.lower() for _, text in islice(filled_lines(path, LIMIT_BYTES), 1)
    )


def read_lvm(path: Path) -> Columns:
    lines = filled_lines(path, LIMIT_BYTES)
    head = list(islice(lines, 100))
    separator = next((found[1] for _, text in head if (found := _DECLARED_SEPARATOR.match(text))), "\t")
    decimal_comma = any(re.match(r'"?decimal_separator"?."?,', text, re.I) for _, text in head)
    table = Table(path, separator, decimal_comma and separator != ",")
    segments = find_segments(table, chain(head, lines))
    opening = next(segments, None)
    if opening is None:
        raise InputError(f"{path}: no data found under an X_Value row. Is it a LabVIEW measurement file?")

    headings = opening[0].headings
    out_of_step: set[int] = set()
    end_s = -math.inf
    with RowStore(table, list(headings.values())) as store:
        for segment, data in chain([opening], segments):
            out_of_step |= segment.out_of_step
            end_s = _read_segment(table, segment, data, store, end_s)
        columns = store.columns()
    columns.warnings += opening[0].warnings
    columns.out_of_step = {index for index, column in enumerate(headings) if column in out_of_step}
    if columns.time_s is not None and counts_samples(columns.time_s):
        columns.time_s = None
    return columns


def _read_segment(
    table: Table, segment: Segment, data: Iterator[Line], store: RowStore, end_s: float
) -> float:
    """Store its rows after those that ended at `end_s`, and return the time of the last."""
    channels = list(segment.headings)
    done, shift_s = 0, 0.0
    for batch in batches(data, segment.width):
        block = table.numbers(batch, segment.width, {segment.width - 1})
        times_s: list[NDArray[np.float64]] = [block[:, column] for column in segment.time_columns]
        if not times_s and segment.clock:
            times_s = [segment.clock.times(slice(done, done + len(block)))]
        if times_s:
            if not done:
                shift_s = _shift_s(segment, float(times_s[0][0]), end_s)
            end_s = float(np.fmax.reduce(times_s, axis=None)) + shift_s
        store.add(batch, block[:, channels], [time_s + shift_s for time_s in times_s])
        done += len(block)
    return end_s


def _shift_s(segment: Segment, start_s: float, end_s: float) -> float:
    """A segment whose time starts anew is placed by its date and time."""
    if start_s > end_s or segment.clock is None or math.isnan(segment.stamp_s):
        return 0.0
    seamless_s = end_s + segment.clock.step_s - start_s
    in_whole_ms = round(segment.stamp_s, 3) == round(segment.stamp_s, 6)  # as many computers stamp
    slack_s = max(segment.clock.step_s / 2, 1e-3 if in_whole_ms else 0)
    return (
        seamless_s if segment.stamp_s > 0 and abs(segment.stamp_s - seamless_s) < slack_s else segment.stamp_s
    )
