"""Finding each row's time in seconds: from a column, from a stated step, or from the rate that the user gives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.importing.column_roles import Roles, unit_by_step
from labrig.importing.columns import Columns, blocks, spooled
from labrig.importing.headings import Heading
from labrig.importing.import_options import ImportOptions
from labrig.importing.text_table import quoted
from labrig.importing.timebase import ASK_FOR_RATE, SampleClock, settle_time
from labrig.importing.timestamps import elapsed_s


@dataclass
class SampleTimes:
    values_s: NDArray[np.float64]
    source: str  # in words
    warnings: list[str]


def find_time(columns: Columns, roles: Roles, options: ImportOptions) -> SampleTimes:
    """Return the times, which increase from row to row."""
    rate_hz = options.sample_rate_hz
    if options.time_column is None and options.time_unit is None:
        _refuse_spectrum(columns, roles)
    if not roles.times and roles.counter is None:  # then nothing would show a break between two rows
        if line := columns.blank_line:
            columns.warnings.append(
                f"Line {line} is blank, and is passed over. If a sample is missing there, write NaN."
            )
        if line := columns.repeated_header_line:
            columns.warnings.append(
                f"The header is repeated at line {line}. The rows below it are taken to follow without a break."
            )
    if roles.times == [columns.stamped]:
        time = _from_stamps(columns, roles.times[0])
    elif roles.times:
        time = _from_columns(columns, roles.times, options)
    elif columns.metadata.step:
        time = _from_step(columns, roles, options)
    elif rate_hz:
        time, rate_hz = (
            SampleTimes(_ticks(columns, roles, SampleClock(0.0, 1 / rate_hz)), "the given rate", []),
            None,
        )
    else:
        raise InputError(
            f'{columns.path}: the file has no time information. Head a column "time (s)", '
            f"name one with --time-column, or {ASK_FOR_RATE}."
        )
    time_s, warnings = settle_time(time.values_s, rate_hz, columns.fault)
    if rate_hz:
        return SampleTimes(time_s, f"the given rate, in place of {time.source}", warnings)
    return SampleTimes(time_s, time.source, time.warnings + warnings)


def _refuse_spectrum(columns: Columns, roles: Roles) -> None:
    timing = columns.headings[roles.times[0]] if roles.times else Heading("")
    axis = (
        Heading("")
        if roles.first_rising is None or timing.names_time
        else columns.headings[roles.first_rising]
    )
    for heading in (axis, Heading("", columns.metadata.time_unit)):
        if heading.names_frequency and not timing.seconds:
            raise InputError(
                f"{columns.path}: its axis is {quoted(heading.unit or heading.name)}, so it holds a spectrum, "
                "and not a trace. Save the voltage against time. If it is a trace after all, give --time-column."
            )


def _from_step(columns: Columns, roles: Roles, options: ImportOptions) -> SampleTimes:
    metadata = columns.metadata
    unit = options.time_unit or metadata.step_unit
    _check_unit(columns, quoted(metadata.source), unit, options)
    unit_s = Heading("", unit).seconds or 1.0
    time_s = _ticks(columns, roles, SampleClock(metadata.start * unit_s, metadata.step * unit_s))
    source = f"the file's {quoted(metadata.source)}"
    if unit or roles.counter is not None:  # oscilloscopes that number their samples mean seconds
        return SampleTimes(time_s, source, [])
    return SampleTimes(
        time_s,
        source,
        [
            f"The step, {quoted(metadata.source)}, is taken as seconds: it has no unit. If not, give --time-unit."
        ],
    )


def _ticks(columns: Columns, roles: Roles, clock: SampleClock) -> NDArray[np.float64]:
    """Return evenly spaced times. If the file has a counter, that shows where samples were lost."""
    if roles.counter is None:
        return clock.axis(len(columns.values))
    counter = columns.values[:, roles.counter]
    first = 0 if clock.start_s and counter[0] > 1 else counter[0]  # a stated start is that of sample 0
    parts = (clock.start_s + clock.step_s * (counter[rows] - first) for rows in blocks(len(counter)))
    return spooled(parts, np.float64)


def _from_stamps(columns: Columns, column: int) -> SampleTimes:
    stamps_s = columns.values[:, column]

    def parts() -> Iterator[NDArray[np.float64]]:
        for rows in blocks(len(stamps_s)):
            for row in np.flatnonzero(np.isnan(stamps_s[rows])):
                raise columns.fault(rows.start + row, "the row has no time of day. Fix or remove it.")
            yield elapsed_s(stamps_s[rows], stamps_s[0]).round(10)

    return SampleTimes(spooled(parts(), np.float64), f"the times of day in {columns.describe(column)}", [])


def _from_columns(columns: Columns, times: list[int], options: ImportOptions) -> SampleTimes:
    units = [_unit(columns, column, options) for column in times]
    unit = units[0] or unit_by_step(columns, times[0]) or "s"
    factors = [Heading("", own or unit).seconds or 1.0 for own in units]

    def parts() -> Iterator[NDArray[np.float64]]:
        for rows in blocks(len(columns.values), len(times)):
            block = columns.values[rows, times] * factors
            time_s = np.fmin.reduce(block, axis=1)
            for row in np.flatnonzero(~np.isfinite(time_s)):
                raise columns.fault(rows.start + row, "the row has no time. Fix or remove it.")
            for row in np.flatnonzero(
                np.fmax.reduce(block, axis=1) - time_s > np.ptp(time_s) / len(block) / 2
            ):
                raise columns.fault(
                    rows.start + row,
                    "the time columns differ. Save channels with different time bases in separate files, "
                    "or choose one with --time-column.",
                )
            yield time_s

    where, warnings = columns.describe(times[0]), []
    if not units[0]:
        warnings = [
            f"{where[0].upper()}{where[1:]} is taken as time in {'seconds' if unit == 's' else unit}: it has no unit. "
            "If that is wrong, give --time-unit or --time-column."
        ]
    return SampleTimes(spooled(parts(), np.float64), f"{columns.time_source or where} in {unit}", warnings)


def _unit(columns: Columns, column: int, options: ImportOptions) -> str:
    heading = columns.headings[column]
    own = "" if heading.names_counter and not heading.names_time else heading.unit
    unit = options.time_unit or own or columns.metadata.time_unit
    _check_unit(columns, columns.describe(column), unit, options)
    return unit


def _check_unit(columns: Columns, what: str, unit: str, options: ImportOptions) -> None:
    if unit and not Heading("", unit).seconds and not options.sample_rate_hz:
        raise InputError(
            f"{columns.path}: {what} is in {quoted(unit)}, which is no unit of time that "
            "labrig knows. Use s, ms, us or ns, in the file or with --time-unit; "
            f"or {ASK_FOR_RATE}."
        )
