"""The part of a recording that a user names: its columns, and how long a span may be."""

import re
from collections.abc import Sequence

from ..errors import InputError, suggest
from .base import Recording

_MOST_CSV_VALUES = 5e7  # about a minute's writing, in which the scope cannot close


def chosen_columns(option: str, text: str, names: Sequence[str], layers: dict[str, range]) -> list[int]:
    """Return the columns that the text gives by numbers, ranges, layers and names, in its order."""
    known: dict[str, Sequence[int]] = {name.lower(): [node] for node, name in enumerate(names)}
    known |= {name.lower(): nodes for name, nodes in layers.items()}
    nodes: list[int] = []
    for item in (part.strip() for part in text.split(",")):
        if ends := re.fullmatch(r"([0-9]{1,9})(?:\s*[-–]\s*([0-9]{1,9}))?", item):
            first, last = int(ends[1]), int(ends[2] or ends[1])
            if not 1 <= first <= last <= len(names):
                raise InputError(
                    f'{option}: "{item}" is no number or rising range within 1-{len(names)}. Write it as in 1,3 or 1-5.'
                )
            nodes += range(first - 1, last)
        elif item.lower() in known:
            nodes += known[item.lower()]
        else:
            others = [*layers, *(name for name in names if not name.isdecimal())]
            raise InputError(f'{option}: "{item}" is no number, range or name. {suggest(item, others)}')
    return list(dict.fromkeys(nodes))


def refuse_long_csv(samples: Recording, start_s: float, stop_s: float) -> None:
    rows = samples.rows_between(start_s, stop_s)
    if (rows.stop - rows.start) * len(samples.names) * len(samples.signals) > _MOST_CSV_VALUES:
        raise InputError(
            f"{rows.stop - rows.start:,} samples are too many for a CSV file. Choose a shorter span."
        )
