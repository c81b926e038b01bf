"""Times of day written as text. Any date beside them is ignored, since 01/02 is another day in each country."""

import math
import re

import numpy as np
from numpy.typing import NDArray

_DAY_S = 86_400
_DATE = r"[\w./-]+(?:,? \w+,? \d{2,4})?,?[ T_]+"
STAMP = (
    rf"\[?(?:{_DATE})?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)"
    r"(?: ?([AP]M))?(?: ?(?:Z|UTC|GMT))?(?: ?[-+]\d\d:?\d\d(?![\d.,]))?\]?"
)
_STAMP = re.compile(STAMP, re.I)


def stamp_s(cell: str) -> float:
    """Return the seconds since midnight, or NaN if the cell is no time of day."""
    if not (found := _STAMP.fullmatch(cell.strip()[:100])):
        return math.nan
    hours, minutes, seconds, half = found.groups()
    hour = int(hours) % 12 + 12 * (half.upper() == "PM") if half else int(hours)
    return 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))


def is_stamp(cell: str) -> bool:
    return not math.isnan(stamp_s(cell))


def elapsed_s(stamps_s: NDArray[np.float64], first_s: float) -> NDArray[np.float64]:
    """Return the seconds since the first stamp, through any midnight.

    A stamp that is up to 2 h earlier than the first has gone back in time, and is not of the next day.
    """
    since_s = stamps_s - first_s
    return np.where(since_s < -_DAY_S / 12, since_s + _DAY_S, since_s)
