"""Reading NI's binary TDMS files, through npTDMS."""

import logging
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.importing.column_statistics import column_statistics
from labrig.importing.columns import LIMIT_BYTES, Columns, blocks, check_width, spooled
from labrig.importing.headings import Heading, parse_heading, x_unit
from labrig.importing.metadata import Metadata, read_metadata
from labrig.importing.text_table import quoted
from labrig.importing.timebase import SampleClock, shared_clock
from labrig.text import open_bytes

Channel = Any  # npTDMS has no type annotations
_SECOND = np.timedelta64(1, "s")
_NO_CLOCK = SampleClock(0.0, np.inf)
_TELLING_ROWS = 1000  # so many samples show of most signals that they do not only rise


def read_tdms(path: Path, time_channel: str | None = None) -> Columns:
    with open_bytes(path, LIMIT_BYTES) as file, _remarks() as remarks:
        try:
            with TdmsFile.open(file) as tdms:
                columns = _read(path, tdms, time_channel)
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


def _read(path: Path, tdms: Any, time_channel: str | None) -> Columns:
    channels = [channel for group in tdms.groups() for channel in group.channels()]
    check_width(path, len(channels))
    texts = {index for index, each in enumerate(channels) if len(each) and each.dtype.kind not in "fiubM"}
    filled = {index: each for index, each in enumerate(channels) if len(each) and index not in texts}
    repeats = Counter(channel.name for channel in channels)
    headings = [_heading(channel, in_full=repeats[channel.name] > 1) for channel in channels]
    axes = {
        index
        for index, channel in filled.items()
        if headings[index].names_time
        or time_channel in (channel.name, str(index + 1))
        or _only_rises(channel)
    }
    signals = {index: channel for index, channel in filled.items() if index not in axes} or filled
    if not signals:
        raise InputError(f"{path}: no channel holds numbers. Is it the right file?")

    leader, strays = shared_clock(clocks := _clocks(signals))
    lead, timed = channels[leader], clocks[leader] != _NO_CLOCK
    if not timed:  # then only a group and a length show what belongs together
        kinds = {index: (channel.group_name, len(channel)) for index, channel in signals.items()}
        strays |= {index for index, kind in kinds.items() if kind != kinds[leader]}
    length = max(len(channel) for index, channel in signals.items() if index not in strays)
    # A time may stand in a group of its own. One beside other groups' signals is theirs.
    groups = {channels[index].group_name for index in signals} - {lead.group_name}
    near = {index for index in axes if channels[index].group_name == lead.group_name}
    apart = {
        index for index in axes if channels[index].group_name not in groups and len(channels[index]) == length
    }
    chosen = {index for index in axes if time_channel in (channels[index].name, str(index + 1))}
    unused = axes - signals.keys() - (chosen or near or apart)
    if timed and not chosen:
        unused |= {index for index in axes if headings[index].names_time}

    read = {index: channel for index, channel in filled.items() if index not in unused | strays}
    columns = Columns(path, headings, _values(read, length, len(channels)), skipped=texts | unused)
    columns.out_of_step = strays
    columns.warnings = [
        f"The channel {quoted(channels[index].name)} holds no numbers and is left out."
        for index in sorted(texts)
    ]
    if timed:
        step, start = (float(lead.properties.get(key, 0.0)) for key in ("wf_increment", "wf_start_offset"))
        columns.metadata = Metadata(step, start, _x_unit(lead), "wf_increment")
    else:
        properties = tdms.properties | tdms[lead.group_name].properties | lead.properties
        settings = (f"{key}: {value}" for key, value in properties.items() if not key.startswith("wf_"))
        columns.metadata = read_metadata(settings)
        if Heading("", _x_unit(lead)).names_frequency:
            columns.metadata.time_unit = _x_unit(lead)
    return columns


def _heading(channel: Channel, in_full: bool) -> Heading:
    if len(channel) and channel.dtype.kind == "M":
        return Heading("time", "s")
    properties = channel.properties
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or properties.get("unit", "")
    heading = parse_heading(channel.name, str(unit))
    if in_full and not heading.names_time:
        return Heading(f"{channel.group_name}/{heading.name}", heading.unit)
    return heading


def _only_rises(channel: Channel) -> bool:
    """Return whether the channel only rises. Most signals fall near their start, which spares reading them twice."""
    if not column_statistics(channel[:_TELLING_ROWS].astype(np.float64)[:, None])[0].never_falls:
        return False
    return column_statistics(_values({0: channel}, len(channel), 1))[0].only_rises


def _x_unit(channel: Channel) -> str:
    in_name = parse_heading(str(channel.properties.get("wf_xname", ""))).unit
    return x_unit(str(channel.properties.get("wf_xunit_string") or in_name))


def _clocks(channels: dict[int, Channel]) -> dict[int, SampleClock]:
    stamps = {index: channel.properties.get("wf_start_time") for index, channel in channels.items()}
    origin = next((stamp for stamp in stamps.values() if stamp is not None), None)
    clocks = {}
    for index, channel in channels.items():
        unit_s = Heading("", _x_unit(channel)).seconds or math.nan  # a spectrum has no clock
        step_s = float(channel.properties.get("wf_increment", math.nan)) * unit_s
        start_s = float(channel.properties.get("wf_start_offset", 0.0)) * unit_s
        if stamps[index] is not None:
            start_s += float((stamps[index] - origin) / _SECOND)
        known = step_s != 1 and 0 < step_s < np.inf and np.isfinite(start_s)  # 1 s is LabVIEW's "not set"
        clocks[index] = SampleClock(start_s, step_s) if known else _NO_CLOCK
    return clocks


def _values(channels: dict[int, Channel], length: int, width: int) -> NDArray[np.float64]:
    """Return a table with these channels in their columns, and NaN elsewhere."""
    empty = (np.full((rows.stop - rows.start, width), np.nan) for rows in blocks(length, width))
    values = spooled(empty, np.float64, width)
    for column, channel in channels.items():
        for chunk in channel.data_chunks():
            data = chunk[:][: max(0, length - chunk.offset)]
            if data.dtype.kind == "M":
                data = (data - channel[0]) / _SECOND
            values[chunk.offset : chunk.offset + len(data), column] = data
    return values
