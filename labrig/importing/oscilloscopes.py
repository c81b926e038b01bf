"""What oscilloscopes save that only looks like a generator's voltage: envelopes, and the converter's counts."""

import re

from labrig.importing.column_statistics import ColumnStatistics
from labrig.importing.columns import Columns
from labrig.importing.headings import Heading
from labrig.importing.import_options import ImportOptions
from labrig.importing.metadata import Metadata

# The modes in which an oscilloscope or a logger saves a second column for one input.
_MODE = re.compile(
    r"(?<![^\W\d_])((peak|pk)[\W_]?(det(ect(ion|ed|or)?)?)?|env(elope)?|min(imum)?|max(imum)?|avg|average|mean)"
    r"(?![^\W\d_])",
    re.I,
)
_MOST_DIVISIONS = 12  # a screen has 8 or 10 of them, and the converter reaches a little further
_WIDEST_SWING_V = 30  # of a circuit on supplies of ±15 V


def derived_channels(columns: Columns, channels: list[int], options: ImportOptions) -> set[int]:
    """Return the columns such as "CH1 Peak Detect" or "CH1 max" whose input another column already stands for."""
    inputs: dict[str, list[tuple[bool, int]]] = {}
    for column in channels:
        name, unit = columns.headings[column]
        name += " min" * (unit.lower() == "min")  # in "CH1 min", that was taken for minutes
        stem = re.sub(r"[\W_]", "", _MODE.sub("", name)).casefold()
        inputs.setdefault(stem, []).append((bool(_MODE.search(name)), column))
    return {
        column
        for group in inputs.values()
        for has_mode, column in sorted(group)[1:]
        if has_mode and not options.asks_for(columns.name(column))
    }


def check_volts(
    headings: list[Heading], statistics: list[ColumnStatistics], metadata: Metadata
) -> tuple[list[Heading], list[str]]:
    """Take the unit from whole numbers that cannot be volts. Return the headings, and a warning for each."""
    scales_v = metadata.volts_per_division
    if len(scales_v) != len(headings):
        scales_v = [max(scales_v, default=0.0)] * len(headings)
    checked, warnings = [], []
    for heading, numbers, scale_v in zip(headings, statistics, scales_v, strict=True):
        span_v = 0.0 if numbers.fractions else numbers.span * (heading.volts or 0.0)
        words = f'"{heading.name}" holds whole numbers that span {numbers.span:g}'
        is_off_screen = span_v > _MOST_DIVISIONS * scale_v > 0
        if is_off_screen:
            warnings.append(
                f"{words}, which cannot be {heading.unit} at {scale_v:g} V a division. "
                "They are taken as the converter's counts, with no unit."
            )
        elif span_v > _WIDEST_SWING_V and not scale_v:
            warnings.append(
                f"{words}. They may be the converter's counts, though the file says {heading.unit}."
            )
        checked.append(Heading(heading.name) if is_off_screen else heading)
    return checked, warnings
