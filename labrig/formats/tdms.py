"""Traces from NI's binary TDMS files, through npTDMS."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from numpy.typing import DTypeLike, NDArray

from labrig.errors import InputError
from labrig.formats.columns import LIMIT_BYTES, Columns, Spool, blocks, check_width
from labrig.formats.headings import Heading, parse_heading
from labrig.formats.table import quoted
from labrig.formats.text import open_bytes
from labrig.formats.timebase import Clock, shared_clock

Channel = Any  # npTDMS has no type annotations
_SECOND = np.timedelta64(1, "s")
_NO_CLOCK = Clock(0.0, np.inf)


def read_tdms(path: Path) -> Columns:
    with open_bytes(path, LIMIT_BYTES) as file, _remarks() as remarks:
        try:
            with TdmsFile.open(file) as tdms:
                columns = _read(path, [channel for group in tdms.groups() for channel in group.channels()])
        except (InputError, OSError):
            raise
        except Exception as error:  # npTDMS meets damage with every kind of exception
            raise InputError(
                f"{path}: not a TDMS file, or a damaged one ({quoted(str(error))}). Save it again."
            ) from None
    columns.warnings += [f"The file may be incomplete or misread: {text}." for text in dict.fromkeys(remarks)]
    return columns


@contextmanager
def _remarks() -> Iterator[list[str]]:
    """Keep what npTDMS would print, so that it reaches the warnings."""
    remarks: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        remarks.append(record.getMessage())
        return False

    log_manager.console_handler.addFilter(keep)
    try:
        yield remarks
    finally:
        log_manager.console_handler.removeFilter(keep)


def _read(path: Path, found: list[Channel]) -> Columns:
    check_width(path, len(found))
    times = [channel for channel in found if len(channel) and _is_time(channel)]
    others = [channel for channel in found if channel not in times]
    channels = [channel for channel in others if not len(channel) or channel.dtype.kind in "fiub"]
    filled = {index: channel for index, channel in enumerate(channels) if len(channel)}
    if not filled:
        raise InputError(f"{path}: no channel holds numbers. Is it the right file?")

    leader, strays = shared_clock(clocks := _clocks(filled))
    if clocks[leader] == _NO_CLOCK:  # then only a group and a length show what belongs together
        kinds = {index: (channel.group_name, len(channel)) for index, channel in filled.items()}
        strays |= {index for index, kind in kinds.items() if kind != kinds[leader]}
    length = max(len(channel) for index, channel in filled.items() if index not in strays)
    own_times = [channel for channel in times if channel.group_name == filled[leader].group_name]

    repeats = Counter(channel.name for channel in channels)
    columns = Columns(
        names=[f"{c.group_name}/{c.name}" if repeats[c.name] > 1 else c.name for c in channels],
        units=[_unit(channel) for channel in channels],
        values=_values(channels, length, np.float32),
        time_s=None,
        warnings=[
            f"The channel {quoted(c.name)} holds no numbers and is left out."
            for c in others
            if c not in channels
        ],
        out_of_step=strays,
    )
    if clocks[leader] != _NO_CLOCK:
        offset_s = float(filled[leader].properties.get("wf_start_offset", 0.0))
        columns.time_s = Clock(offset_s, clocks[leader].step_s).axis(length)
    elif own_times:
        columns.time_s = _time_channel_s(path, own_times, length, columns.warnings)
    return columns


def _unit(channel: Channel) -> str:
    return str(channel.properties.get("unit_string", ""))


def _heading(channel: Channel) -> Heading:
    return parse_heading(channel.name, _unit(channel))


def _is_time(channel: Channel) -> bool:
    return bool(channel.dtype.kind == "M" or (channel.dtype.kind in "fiu" and _heading(channel).names_time))


def _clocks(channels: dict[int, Channel]) -> dict[int, Clock]:
    stamps = {index: channel.properties.get("wf_start_time") for index, channel in channels.items()}
    origin = next((stamp for stamp in stamps.values() if stamp is not None), None)
    clocks = {}
    for index, channel in channels.items():
        step_s = float(channel.properties.get("wf_increment", 1.0))  # 1 is LabVIEW's "not set"
        start_s = float(channel.properties.get("wf_start_offset", 0.0))
        if stamps[index] is not None:
            start_s += float((stamps[index] - origin) / _SECOND)
        known = step_s != 1 and 0 < step_s < np.inf and np.isfinite(start_s)
        clocks[index] = Clock(start_s, step_s) if known else _NO_CLOCK
    return clocks


def _values(channels: list[Channel], length: int, dtype: DTypeLike) -> NDArray[Any]:
    with Spool(dtype, len(channels)) as spool:
        for rows in blocks(length, len(channels)):
            spool.append(np.full((rows.stop - rows.start, len(channels)), np.nan))
        values = spool.array()
    for column, channel in enumerate(channels):
        for chunk in channel.data_chunks() if len(channel) else ():
            data = chunk[:][: max(0, length - chunk.offset)]
            if data.dtype.kind == "M":
                data = (data - channel[0]) / _SECOND
            values[chunk.offset : chunk.offset + len(data), column] = data
    return values


def _time_channel_s(
    path: Path, channels: list[Channel], length: int, warnings: list[str]
) -> NDArray[np.float64]:
    channel, heading = channels[0], _heading(channels[0])
    time_s = _values(channels[:1], length, np.float64)[:, 0]
    if len(channels) > 1 or not np.isfinite(time_s.sum()):
        raise InputError(
            f"{path}: the group {quoted(channel.group_name)} needs one time channel, with a time for each "
            "sample. Save channels with different time bases in separate files."
        )
    if channel.dtype.kind != "M" and heading.seconds is None:
        warnings.append(f"The channel {quoted(channel.name)} is taken as seconds: it has no known unit.")
    elif channel.dtype.kind != "M":
        time_s *= heading.seconds
    return time_s
