"""Reading a stimulus from CSV: a column of values, with or without their times."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.importing.column_statistics import ColumnStatistics, column_statistics
from labrig.importing.columns import OVERLOAD, Columns
from labrig.importing.csv_traces import read_csv
from labrig.importing.headings import Heading
from labrig.importing.text_table import quoted
from labrig.text import open_bytes

LIMIT_BYTES = 256 << 20


@dataclass(frozen=True)
class SampledWaveform:
    values: NDArray[np.float64]  # finite; volts, if the file gives a unit of voltage
    times: NDArray[np.float64] | None  # increasing; None for a bare column
    time_unit: Literal["s", "tu"] | None  # None where the file names none


def read_waveform(path: Path) -> SampledWaveform:
    with open_bytes(path, LIMIT_BYTES):
        columns = read_csv(path, one_channel=True)
    if columns.null_lines:
        raise InputError(
            f"{path}, line {columns.null_lines[0]}: null bytes, so the file is damaged. Save it again."
        )
    if line := columns.unread_line or columns.footer_line:
        raise InputError(
            f"{path}, line {line}: a word stands where the other rows have a number. "
            "Fix it, or begin the line with # if it is a remark."
        )
    *time, value = _time_and_value(columns, column_statistics(columns.values))
    for row in np.flatnonzero(~(abs(columns.values[:, [*time, value]]) < OVERLOAD).all(axis=1)):
        raise columns.fault(int(row), "a number is missing or out of range. Fix or remove the row.")
    if columns.repeated_header_line and not time:
        raise InputError(
            f"{path}, line {columns.repeated_header_line}: the header is repeated. Keep one waveform in a file."
        )
    if columns.blank_line and not time:
        raise InputError(
            f"{path}, line {columns.blank_line}: it is blank, so a value may be missing. Give it, or remove the line."
        )
    metadata = columns.metadata
    volts = Heading("", columns.headings[value].unit or "".join(metadata.units[:1])).volts
    values = columns.values[:, value] * (volts or 1.0)
    if time:
        times, unit = (
            np.array(columns.values[:, time[0]]),
            columns.headings[time[0]].unit or metadata.time_unit,
        )
    elif metadata.step:
        times, unit = (
            metadata.start + metadata.step * np.arange(len(values), dtype=np.float64),
            metadata.step_unit,
        )
    else:
        return SampledWaveform(values, None, None)
    for row in np.flatnonzero(np.diff(times) <= 0):
        raise columns.fault(int(row) + 1, "time must increase. Fix or remove the row.")
    if seconds := Heading("", unit).seconds:
        return SampledWaveform(values, times * seconds, "s")
    if unit not in ("", "tu"):
        raise InputError(f"{path}: {quoted(unit)} is no unit of time. Use s, ms, us, ns or tu.")
    return SampledWaveform(values, times, "tu" if unit else None)


def _time_and_value(columns: Columns, statistics: list[ColumnStatistics]) -> list[int]:
    """Return the column of time, if there is one, and then that of the values.

    A ramp is a good stimulus, so the values may rise too.
    """
    headings = columns.headings
    filled = [
        column for column, numbers in enumerate(statistics) if numbers.filled and column != columns.stamped
    ]
    if len(filled) > 1:
        first, spare = filled[0], len(filled) > 2 or columns.metadata.step
        if (
            statistics[first].counts
            and not headings[first].names_time
            and (headings[first].names_counter or spare)
        ):
            filled = filled[1:]
    timed = [column for column, heading in enumerate(headings) if heading.names_time]
    if timed and len(filled) == 1:
        raise columns.fault(
            0, f"{columns.describe(timed[0])} is the time. Give numbers in it, and values beside it."
        )
    if len(filled) not in (1, 2):
        raise columns.fault(0, f"{len(filled)} columns of numbers. Give the time and one of values.")

    def likeness(column: int) -> tuple[bool, bool]:
        return headings[column].names_time, statistics[column].always_rises

    return sorted(filled, key=likeness, reverse=True)
