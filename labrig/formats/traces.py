"""Voltage traces that other programs recorded: TDMS, LVM and CSV."""

import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError, RunError
from labrig.formats.columns import Columns, Spool, blocks
from labrig.formats.csv_traces import read_csv
from labrig.formats.headings import Heading
from labrig.formats.lvm import is_lvm, read_lvm
from labrig.formats.text import plain
from labrig.formats.timebase import settle_time

SUFFIXES = (".tdms", ".lvm", ".csv", ".tsv", ".txt")
_OVERLOAD = 9e37  # instruments write 9.9e37 for a reading out of range, and 9.91e37 for none


@dataclass(frozen=True)
class Traces:
    """Channels on one increasing time axis. Every value is finite; temporary files back the arrays."""

    path: Path
    names: list[str]
    units: list[str]  # "V" for any voltage, "" if the file gives none
    time_s: NDArray[np.float64]
    values: NDArray[np.float32]  # time × channel
    warnings: list[str]


def import_traces(path: Path, sample_rate_hz: float | None = None) -> Traces:
    """Read a file by its suffix. A sample rate, if given, replaces the file's own time."""
    if sample_rate_hz is not None and not 1e-9 <= sample_rate_hz <= 1e15:
        raise InputError(f"--sample-rate is {sample_rate_hz:g} Hz. Give the samples a second, such as 20000.")
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is counted as missing
            return _tidy(path, _read(path), sample_rate_hz)
    except OSError as error:
        raise RunError(
            f"{path}: the import failed ({error.strerror}). Check the disk, "
            f"and that {tempfile.gettempdir()} has room for a copy of the data."
        ) from None


def _read(path: Path) -> Columns:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(
            f"{path}: traces are read from {', '.join(SUFFIXES)} files. Save it as one of these."
        )
    if suffix == ".tdms":
        from labrig.formats.tdms import read_tdms  # npTDMS is slow to import

        return read_tdms(path)
    return read_lvm(path) if suffix == ".lvm" or is_lvm(path) else read_csv(path)


def _tidy(path: Path, columns: Columns, sample_rate_hz: float | None) -> Traces:
    names = _distinct([plain(name) for name in columns.names])
    kept, left_out = _choose_channels(path, columns, names)
    time_s, time_warnings = settle_time(path, columns, sample_rate_hz)
    warnings = [*map(plain, columns.warnings), *left_out, *time_warnings]
    headings = [Heading(names[channel], plain(columns.units[channel])) for channel in kept]
    factors = np.array([heading.volts or 1.0 for heading in headings])

    with Spool(np.float64) as times, Spool(np.float32, len(kept)) as values:
        for rows in blocks(len(time_s), len(names)):
            block = columns.values[rows][:, kept]
            whole = (abs(block) < _OVERLOAD).all(axis=1) & np.isfinite(time_s[rows])
            times.append(time_s[rows][whole])
            values.append(block[whole] * factors)
        if not values.rows:
            raise InputError(f"{path}: no row has a value for every channel. Save the channels separately.")
        if lost := len(time_s) - values.rows:
            warnings.append(
                f"{lost} of {len(time_s)} samples lack a value in some channel, or show an overload, and are left out."
            )
        units = ["V" if heading.volts else heading.unit for heading in headings]
        return Traces(
            path, [names[channel] for channel in kept], units, times.array(), values.array(), warnings
        )


def _choose_channels(path: Path, columns: Columns, names: list[str]) -> tuple[list[int], list[str]]:
    """The channels worth keeping, and a warning for each kind that is not."""
    counts = np.zeros(len(names), np.int64)
    for rows in blocks(*columns.values.shape):
        counts += (abs(columns.values[rows]) < _OVERLOAD).sum(axis=0)
    kept = list(range(len(names)))
    fullest = max((counts[channel] for channel in kept if channel not in columns.out_of_step), default=0)
    warnings = []
    for reason, channels in (
        ("they hold no data", set(np.flatnonzero(counts == 0))),
        ("their start or sample rate differs from the others'", columns.out_of_step),
        ("half or more of their values are missing", set(np.flatnonzero(2 * counts <= fullest))),
    ):
        if dropped := [f'"{names[channel]}"' for channel in kept if channel in channels]:
            warnings.append(f"Channels left out because {reason}: {', '.join(dropped)}.")
            kept = [channel for channel in kept if channel not in channels]
    if not kept:
        raise InputError(f"{path}: no channel holds data. Give one column a channel, beside the time.")
    return kept, warnings


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return distinct
