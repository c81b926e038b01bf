"""Voltage traces that other programs recorded: TDMS, LVM and text tables."""

import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError, RunError
from labrig.importing.column_roles import find_roles
from labrig.importing.column_statistics import Course, find_courses, zero_tail
from labrig.importing.columns import LIMIT_BYTES, OVERLOAD, Columns, Spool, blocks, spooled
from labrig.importing.csv_traces import read_csv
from labrig.importing.headings import Heading
from labrig.importing.import_options import Overrules
from labrig.importing.lvm import is_lvm, read_lvm
from labrig.importing.time_source import find_time
from labrig.text import open_bytes, plain

SUFFIXES = (".tdms", ".lvm", ".csv", ".tsv", ".txt", ".dat")  # the usual ones: a file is known by its content
_NONE = Overrules()


@dataclass(frozen=True)
class Traces:
    """Channels on one increasing time axis. Every value is finite; temporary files back the arrays."""

    path: Path
    names: list[str]
    units: list[str]  # "V" for any voltage, "" if the file gives none
    file_units: list[str]  # as the file has them
    time_s: NDArray[np.float64]
    time_source: str  # in words
    values: NDArray[np.float32]  # time × channel
    transposed: bool
    warnings: list[str]


def import_traces(path: Path, overrules: Overrules = _NONE) -> Traces:
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is counted as missing
            return _tidy(_read(path, overrules), overrules)
    except OSError as error:
        raise RunError(
            f"{path}: the import failed ({error.strerror}). Check the disk, "
            f"and that {tempfile.gettempdir()} has room for a copy of the data."
        ) from None


def _read(path: Path, overrules: Overrules) -> Columns:
    with open_bytes(path, LIMIT_BYTES) as file:
        is_tdms = file.read(4) == b"TDSm" or path.suffix.lower() == ".tdms"
    if not is_tdms and not is_lvm(path):
        return read_csv(path, overrules.orientation)
    if overrules.orientation == "rows":
        raise InputError(f"--orientation: {path} says itself what its channels are. Leave the option out.")
    if is_tdms:
        from labrig.importing.tdms import read_tdms  # npTDMS is slow to import

        return read_tdms(path, overrules.time_column)
    return read_lvm(path)


def _tidy(columns: Columns, overrules: Overrules) -> Traces:
    for line in columns.null_lines[:1]:
        columns.warnings.append(
            f"Null bytes are passed over, first in line {line}. Samples may be lost or cut short there."
        )
    if columns.unread_line:
        columns.warnings.append(
            f"Line {columns.unread_line} has a word where the rows below have a number, and is not taken as a sample."
        )
    courses = find_courses(columns.values)
    if tail := zero_tail(columns.values, courses):
        columns.warnings.append(
            f"The last {tail} row(s) hold only zeros, as of an unfilled buffer, and are left out."
        )
        columns.values = columns.values[:-tail]
        courses = find_courses(columns.values)
    roles = find_roles(columns, courses, overrules)
    kept, left_out = _choose_channels(columns, courses, roles.channels)
    if any(courses[column].filled < len(columns.values) for column in roles.times):
        columns = _without_empty_rows(columns)
    time = find_time(columns, roles, overrules)
    headings = _headings(columns, kept)
    factors = np.array([heading.volts or 1.0 for heading in headings])
    warnings = [*map(plain, columns.warnings), *roles.warnings, *left_out, *time.warnings]

    with Spool(np.float64) as times, Spool(np.float32, len(kept)) as values:
        for rows in blocks(*columns.values.shape):
            block = columns.values[rows, kept] * factors
            whole = (abs(block) < OVERLOAD * factors.clip(max=1)).all(axis=1) & np.isfinite(
                time.values_s[rows]
            )
            times.append(time.values_s[rows][whole])
            values.append(block[whole])
        if not values.rows:
            raise InputError(
                f"{columns.path}: no row has a value for every channel. Save the channels separately."
            )
        if lost := len(columns.values) - values.rows:
            warnings.append(
                f"{lost} of {len(columns.values)} samples lack a value in some channel, or show an overload, "
                "and are left out."
            )
        return Traces(
            path=columns.path,
            names=_distinct([heading.name for heading in headings]),
            units=["V" if heading.volts else heading.unit for heading in headings],
            file_units=[heading.unit for heading in headings],
            time_s=times.array(),
            time_source=time.source,
            values=values.array(),
            transposed=columns.transposed,
            warnings=warnings,
        )


def _choose_channels(
    columns: Columns, courses: list[Course], channels: list[int]
) -> tuple[list[int], list[str]]:
    """The channels worth keeping, and a warning for each kind that is not."""
    counts = {column: courses[column].filled for column in channels}
    fullest = max((counts[column] for column in channels if column not in columns.out_of_step), default=0)
    warnings = []
    for reason, unfit in (
        ("their start or sample rate differs from the others'", columns.out_of_step),
        ("they hold no data", {column for column in channels if not counts[column]}),
        ("half or more of their values are missing", {c for c in channels if 2 * counts[c] <= fullest}),
    ):
        if dropped := [f'"{columns.name(column)}"' for column in channels if column in unfit]:
            warnings.append(f"Channels left out because {reason}: {', '.join(dropped)}.")
            channels = [column for column in channels if column not in unfit]
    if not channels:
        raise InputError(
            f"{columns.path}: no channel holds data. Give one column a channel, beside the time."
        )
    return channels, warnings


def _without_empty_rows(columns: Columns) -> Columns:
    """Such as those that hold only a comment."""
    if columns.lines is None:
        return columns
    values, lines = columns.values, columns.lines
    parts = [*blocks(*values.shape)]
    used = spooled((~np.isnan(values[rows]).all(axis=1) for rows in parts), np.bool_)
    return replace(
        columns,
        values=spooled((values[rows][used[rows]] for rows in parts), np.float64, values.shape[1]),
        lines=spooled((lines[rows][used[rows]] for rows in parts), np.int64),
    )


def _headings(columns: Columns, channels: list[int]) -> list[Heading]:
    """What the columns' own heads leave open, the file's settings may give."""

    def one_each(stated: list[str]) -> list[str]:
        return stated if len(stated) == len(channels) else [""] * len(channels)

    stated = columns.stated
    units = stated.units[:1] * len(channels) if len({*stated.units}) == 1 else stated.units
    return [
        Heading(
            plain(columns.headings[column].name or name) or columns.name(column),
            plain(columns.headings[column].unit or unit),
        )
        for column, name, unit in zip(channels, one_each(stated.names), one_each(units), strict=True)
    ]


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return distinct
