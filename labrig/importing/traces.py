"""Importing the voltage traces that other programs recorded, from TDMS, LVM and text tables."""

import re
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError, RunError
from labrig.importing.column_roles import find_roles
from labrig.importing.column_statistics import ColumnStatistics, column_statistics, zero_tail
from labrig.importing.columns import LIMIT_BYTES, OVERLOAD, Columns, Spool, blocks, spooled
from labrig.importing.csv_traces import read_csv
from labrig.importing.headings import Heading
from labrig.importing.import_options import ImportOptions
from labrig.importing.lvm import is_lvm, read_lvm
from labrig.importing.oscilloscopes import check_volts, derived_channels
from labrig.importing.time_source import find_time
from labrig.text import open_bytes, plain

SUFFIXES = (".tdms", ".lvm", ".csv", ".tsv", ".txt", ".dat")  # the usual ones: a file is known by its content
_NO_NAME = re.compile(r"(waveform)? ?(data)?:?", re.I)  # such a heading only marks where the numbers begin
_NONE = ImportOptions()


@dataclass(frozen=True)
class ImportedTraces:
    """Channels on one increasing time axis. Every value is finite, and the arrays lie in temporary files."""

    path: Path
    names: list[str]
    units: list[str]  # "V" for any voltage, "" if the file gives none
    file_units: list[str]  # as the file has them
    time_s: NDArray[np.float64]
    time_source: str  # in words
    values: NDArray[np.float32]  # time × channel
    transposed: bool
    warnings: list[str]


def import_traces(path: Path, options: ImportOptions = _NONE) -> ImportedTraces:
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is counted as missing
            return _tidy(_read(path, options), options)
    except OSError as error:
        raise RunError(
            f"{path}: the import failed ({error.strerror}). Check the disk, "
            f"and that {tempfile.gettempdir()} has room for a copy of the data."
        ) from None


def _read(path: Path, options: ImportOptions) -> Columns:
    with open_bytes(path, LIMIT_BYTES) as file:
        is_tdms = file.read(4) == b"TDSm" or path.suffix.lower() == ".tdms"
    if not is_tdms and not is_lvm(path):
        return read_csv(path, options.orientation)
    if options.orientation == "rows":
        raise InputError(f"--orientation: {path} says itself what its channels are. Leave the option out.")
    if is_tdms:
        from labrig.importing.tdms import read_tdms  # npTDMS is slow to import

        return read_tdms(path, options.time_column)
    return read_lvm(path)


def _tidy(columns: Columns, options: ImportOptions) -> ImportedTraces:
    """Turn a file's columns into traces: find the time, choose the channels, and convert their units."""
    for line in columns.null_lines[:1]:
        columns.warnings.append(
            f"Null bytes are passed over, first in line {line}. Samples may be lost or cut short there."
        )
    if columns.unread_line:
        columns.warnings.append(
            f"Line {columns.unread_line} has a word where the rows below have a number, and is not taken as a sample."
        )
    if columns.footer_line:
        columns.warnings.append(f"The words from line {columns.footer_line} to the end are passed over.")
    statistics = column_statistics(columns.values)
    if tail := zero_tail(columns.values, statistics):
        columns.warnings.append(
            f"The last {tail} rows hold only zeros, as an unfilled buffer does, and are left out."
            if tail > 1
            else "The last row holds only zeros, and is left out."
        )
        columns.values = columns.values[:-tail]
        statistics = column_statistics(columns.values)
    roles = find_roles(columns, statistics, options)
    kept, left_out = _choose_channels(columns, statistics, roles.channels, options)
    if any(statistics[column].filled < len(columns.values) for column in roles.times):
        columns = _without_empty_rows(columns)
    time = find_time(columns, roles, options)
    headings = _headings(columns, kept)
    headings, unit_warnings = check_volts(headings, [statistics[column] for column in kept], columns.metadata)
    factors = np.array([heading.volts or 1.0 for heading in headings])
    warnings = [*map(plain, columns.warnings), *roles.warnings, *left_out, *unit_warnings, *time.warnings]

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
        return ImportedTraces(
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
    columns: Columns, statistics: list[ColumnStatistics], channels: list[int], options: ImportOptions
) -> tuple[list[int], list[str]]:
    """Return the channels that are worth keeping, and a warning for each kind that is not."""
    counts = {column: statistics[column].filled for column in channels}
    fullest = max((counts[column] for column in channels if column not in columns.out_of_step), default=0)
    derived, warnings = derived_channels(columns, channels, options), []
    for reason, unfit in (
        ("their start or sample rate differs from the others'", columns.out_of_step),
        ("they hold no data", {column for column in channels if not counts[column]}),
        ("half or more of their values are missing", {c for c in channels if 2 * counts[c] <= fullest}),
        ("they are other views of a channel, and no generators", derived),
    ):
        if dropped := [f'"{columns.name(column)}"' for column in channels if column in unfit]:
            warnings.append(f"Channels left out because {reason}: {', '.join(dropped)}.")
            channels = [column for column in channels if column not in unfit]
    if not channels:
        raise InputError(
            f"{columns.path}: no channel holds data. Give one column for each channel, beside the time."
        )
    return channels, warnings


def _without_empty_rows(columns: Columns) -> Columns:
    """Return the table without the rows that have no number, such as those with only a comment."""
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
    """Return the channels' headings. The file's settings give the names and units that these leave open."""

    def one_each(stated: list[str]) -> list[str]:
        return stated if len(stated) == len(channels) else [""] * len(channels)

    def own_name(column: int, stated: str) -> str:
        name = columns.headings[column].name
        return stated if stated and _NO_NAME.fullmatch(name) else name

    metadata = columns.metadata
    units = metadata.units[:1] * len(channels) if len({*metadata.units}) == 1 else metadata.units
    return [
        Heading(
            plain(own_name(column, name)) or columns.name(column),
            plain(columns.headings[column].unit or unit),
        )
        for column, name, unit in zip(channels, one_each(metadata.names), one_each(units), strict=True)
    ]


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return distinct
