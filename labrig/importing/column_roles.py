"""Telling which column is the time, which only count, and which are channels, by their numbers and headings."""

import math
from dataclasses import dataclass
from enum import IntEnum, auto

from labrig.errors import InputError, suggest
from labrig.importing.column_statistics import ColumnStatistics
from labrig.importing.columns import Columns
from labrig.importing.headings import Heading, parse_heading
from labrig.importing.import_options import ImportOptions
from labrig.importing.text_table import quoted


class _Role(IntEnum):
    """What a column looks like. A later member is more likely to be the time."""

    SIGNAL = auto()
    RAMP = auto()  # rises, in a unit that is not of time; or counts down; or is one part of a clock
    COUNTER = auto()
    RESTARTING = auto()  # the first column, which would rise but for a jump back
    RISING_WHOLE = auto()
    RISING = auto()
    NAMED = auto()
    IN_TIME_UNITS = auto()
    NAMED_WITH_UNIT = auto()


@dataclass
class Roles:
    """The columns of a file, by the part that each plays."""

    channels: list[int]
    times: list[int]  # the time, then any that must agree with it
    counter: int | None  # numbers the samples, and so shows where some are lost
    first_rising: int | None  # the first column that rises and is no counter, whatever its unit
    warnings: list[str]


def find_roles(columns: Columns, statistics: list[ColumnStatistics], options: ImportOptions) -> Roles:
    headings = columns.headings
    present = [at for at, heading in enumerate(headings) if heading.name or statistics[at].filled]
    present = [at for at in present if at not in columns.skipped]
    usable = [at for at in present if statistics[at].filled and at not in columns.out_of_step]
    roles = {at: _role(headings[at], statistics[at], is_first=at == usable[0]) for at in usable}
    roles |= {at: _Role.SIGNAL for at in usable if options.asks_for(columns.name(at))}
    stamped = [] if columns.stamped is None else [columns.stamped]
    if options.time_column is None:
        times = _likely_times(columns, statistics, roles, options)
        if not (times or columns.metadata.step or options.sample_rate_hz):
            # These come last, since a logger's stamps tell when it wrote a row, and not when it sampled it.
            times = stamped
    else:
        times = _chosen(columns, usable + stamped, options.time_column)

    others = [at for at in usable if at not in times]
    left_out = {at for at in others if roles[at] not in (_Role.SIGNAL, _Role.RESTARTING)}
    if options.time_column == "none":
        left_out = {at for at in left_out if roles[at] is _Role.COUNTER or statistics[at].only_rises}
    if left_out == {*others}:  # then ramps are all the signal there is
        ramps = [at for at in others if roles[at] < _Role.NAMED and not headings[at].names_counter]
        left_out -= {*([at for at in ramps if roles[at] is not _Role.COUNTER] or ramps[-1:])}
    counters = [at for at in sorted(left_out) if roles[at] is _Role.COUNTER]
    warnings = [
        f"The numbers in {columns.describe(at)} {_behaviour(statistics[at])}, "
        "so it is no generator and is left out. Name it in --time-column or --channels to use it."
        for at in sorted(left_out)
        if not (headings[at].names_counter or headings[at].names_time or (at in counters and at == usable[0]))
    ]
    channels = [at for at in present if at not in left_out and at not in times]
    warnings += [
        f"The numbers in {columns.describe(at)} only rise, as no generator's do. It is kept as the only signal."
        for at in channels
        if statistics[at].only_rises and not options.channels
    ]
    steady = next((at for at in counters if statistics[at].counts and statistics[at].always_rises), None)
    first_rising = next((at for at in usable if statistics[at].only_rises and at not in counters), None)
    return Roles(channels, times, steady, first_rising, warnings)


def _behaviour(numbers: ColumnStatistics) -> str:
    return (
        "count down" if numbers.counts_down else "only rise" if numbers.only_rises else "are part of a clock"
    )


def _role(heading: Heading, numbers: ColumnStatistics, is_first: bool) -> _Role:
    # A faulty time is still the time, and is refused later. But a signal may be called t or x.
    if heading.names_time and (is_first or len(heading.name) > 3 or numbers.downs <= numbers.ups / 10):
        return _Role.NAMED_WITH_UNIT if heading.seconds else _Role.NAMED
    leads = is_first and not heading.unit
    hinted = heading.hints_at_axis or (leads and not heading.name)
    # In a short file, rising alone does not show a time, so the heading must hint at one.
    rises = numbers.only_rises or (hinted and numbers.always_rises and not heading.volts)
    if numbers.counts_down:
        return _Role.RAMP
    if not rises and heading.names_clock_part and numbers.may_tick and not is_first:
        return _Role.RAMP
    if not rises:
        return _Role.RESTARTING if leads and numbers.restarts(3 if hinted else 1) else _Role.SIGNAL
    if heading.seconds:
        return _Role.IN_TIME_UNITS
    if not numbers.fractions and (numbers.counts or heading.names_counter):
        return _Role.COUNTER
    if heading.unit and not heading.names_counter:
        return _Role.RAMP
    return _Role.RISING if numbers.fractions else _Role.RISING_WHOLE


def _named_times(columns: Columns, statistics: list[ColumnStatistics], named: list[int]) -> list[int]:
    """Of the columns that are headed as times, return the time itself and those that must agree with it.

    The hours, minutes and seconds of a clock that was logged beside the time need not agree.
    """
    most_ups = max(statistics[at].ups for at in named)
    running = [at for at in named if 2 * statistics[at].ups >= most_ups]
    first = next((at for at in running if columns.headings[at].name), running[0])
    others = {at: columns.headings[at] for at in running if at != first}
    return [
        first,
        *(at for at, heading in others.items() if heading.name or heading == columns.headings[first]),
    ]


def _likely_times(
    columns: Columns, statistics: list[ColumnStatistics], roles: dict[int, _Role], options: ImportOptions
) -> list[int]:
    """Return the column of time, and then any that must agree with it. The list is empty if there is none."""
    if declared := [at for at in columns.declared_times if at in roles]:
        return declared
    best = max(roles.values(), default=_Role.SIGNAL)
    likely = [at for at, role in roles.items() if role is best]
    if best >= _Role.NAMED:
        return _named_times(columns, statistics, likely)
    rest = [at for at, role in roles.items() if at != likely[0] and role is not _Role.COUNTER]
    if best <= _Role.RAMP or (best is _Role.COUNTER and not options.time_unit):
        return []
    if not rest and best is not _Role.COUNTER:  # something must be the signal
        return []
    leads = best is _Role.RISING and likely[0] == min(roles)
    if columns.metadata.step and not (leads or unit_by_step(columns, likely[0])):
        return []
    # As in x, y, x, y: one that stands between channels is the time of those that follow.
    signals = [at for at, role in roles.items() if role is _Role.SIGNAL]
    return [likely[0], *(at for at in likely[1:] if at + 1 in signals and at > signals[0])]


def unit_by_step(columns: Columns, column: int) -> str:
    """Return the unit in which the column would rise by the step that the file states, or "" if none fits."""
    first, last = columns.values[[0, -1], column]
    span_s = columns.metadata.step_s * (len(columns.values) - 1)
    units = (Heading("", unit) for unit in ("s", "ms", "us", "ns"))
    fits = (
        unit for unit in units if math.isclose((last - first) * (unit.seconds or 0), span_s, rel_tol=0.02)
    )
    return next(fits, Heading("")).unit if span_s else ""


def _chosen(columns: Columns, usable: list[int], text: str) -> list[int]:
    """Return the column that the user gave with --time-column."""
    if text == "none":
        return []
    wanted = (text.casefold(), parse_heading(text).name.casefold())
    for column in usable:
        if text == str(column + 1) or (not text.isdecimal() and columns.name(column).casefold() in wanted):
            return [column]
    names = [columns.name(column) for column in usable[:50]]
    raise InputError(
        f"--time-column: {columns.path} has no column {quoted(text)} that holds numbers. "
        f"Give its number, from 1, or its name. {suggest(text, names)}"
    )
