"""What a column's heading says: its name, its unit, and whether it is time."""

import re
from typing import NamedTuple


def _spellings(*groups: tuple[float, str]) -> dict[str, float]:
    return {word.casefold(): factor for factor, words in groups for word in words.split()}


_SECONDS = _spellings(
    (1, "s sec secs second seconds с сек"),
    (1e-3, "ms msec millisecond milliseconds мс мсек"),
    (1e-6, "us µs usec µsec microsecond microseconds мкс"),
    (1e-9, "ns nsec nanosecond nanoseconds нс"),
    (1e-12, "ps пс"),
    (60, "min minutes мин"),
    (3600, "h hours ч"),
)
_VOLTS = _spellings((1, "V volt volts В вольт"), (1e-3, "mV millivolt millivolts мВ"), (1e-6, "uV µV мкВ"))
_TIME_NAME = re.compile(
    r"(t|(relative |elapsed )?time( ?stamp)?|время|zeit|temps|tiempo)[ _*]*(t|\d*)|time - .+", re.I
)
_COUNTER_NAME = re.compile(r"n|№|#|no\.?|index|samples?|sequence|tick|points?|номер|отсч[её]т", re.I)
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_SUFFIXED = re.compile(r"(?:(.*?)(?: in |\s*[,/_ ]\s*))?([^,/_ ]+)")


class Heading(NamedTuple):
    name: str
    unit: str = ""

    @property
    def seconds(self) -> float | None:
        """Seconds in one unit, if it is a unit of time."""
        return _SECONDS.get(self.unit.casefold().replace(" ", ""))

    @property
    def volts(self) -> float | None:
        """Volts in one unit, if it is a unit of voltage."""
        return _VOLTS.get(self.unit.casefold().replace(" ", ""))

    @property
    def names_time(self) -> bool:
        if self.name in ("T", "t") or self.name.lower().startswith("x"):
            return self.seconds is not None or (self.name == "t" and self.volts is None)
        return bool(_TIME_NAME.fullmatch(self.name)) and (len(self.name) > 3 or self.seconds is not None)

    @property
    def names_counter(self) -> bool:
        return any(_COUNTER_NAME.fullmatch(word) for word in self)


def is_unit(text: str) -> bool:
    heading = Heading("", text.strip("()[]"))
    return bool(heading.seconds or heading.volts) or heading.unit.lower() == "sequence"


def parse_heading(text: str, unit: str = "") -> Heading:
    """Reads "U (mV)", "U [mV]", "U, mV", "U/mV" and "U_mV". `unit` is from a row of units."""
    text = " ".join(text[:200].split())
    if found := _BRACKETED.fullmatch(text):
        return Heading(found[1], unit.strip("()[]") or found[2])
    if unit:
        return Heading(text, unit.strip("()[]"))
    # A lone letter is a name: v is the slow variable.
    if (found := _SUFFIXED.fullmatch(text)) and is_unit(found[2]) and (found[1] or len(text) > 1):
        return Heading(found[1] or "", found[2])
    return Heading(text)
