"""What a column's heading says: its name, its unit, and whether it hints at time."""

import re
from typing import NamedTuple


def _spellings(*groups: tuple[float, str]) -> dict[str, float]:
    return {word.casefold(): factor for factor, words in groups for word in words.split()}


_SECONDS = _spellings(
    (1, "s sec secs second seconds sekunden с сек"),
    (1e-3, "ms msec msecs millis millisec millisecs millisecond milliseconds мс мсек"),
    (1e-6, "us µs usec usecs µsec micros microsec microsecs microsecond microseconds мкс мксек"),
    (1e-9, "ns nsec nanosecond nanoseconds нс"),
    (1e-12, "ps пс"),
    (60, "min minute minutes мин"),
    (3600, "h hour hours ч"),
    (86_400, "day days"),
)
_VOLTS = _spellings(
    (1, "V volt volts В вольт"),
    (1e-3, "mV mvolt mvolts millivolt millivolts мВ mVpp mVp-p mVpk mVrms mVdc mVac"),
    (1e-6, "uV µV microvolt microvolts мкВ"),
    (1e3, "kV кВ"),
)
_OTHER_UNIT = re.compile(
    r"[pnuµμmckMG]?(A|W|Hz|Ohm|Ω|N|Pa|g|m)(/\w+)?(\^?[23²³])?|(мк|м|к)?(А|Гц|Ом)|dB\w?|°\w?|K|%|-|tu|rad|deg"
    r"|(?i:a\. ?u\.|arb\.?( units?)?|counts?|lsb|div|amps?|amperes?|sequence|samples)|"
)
_TIME_NAME = re.compile(
    r"((relative|elapsed)[ _]?)?(time([ _]?stamp)?|время|zeit|temps|tiempo)[ _*]*(t|\d*)( - .+)?", re.I
)
_AXIS_NAME = re.compile(r"[tx]\d*|x[ _-]?(axis|values?)|", re.I)
_FREQUENCY = re.compile(r"[mkg]?hz|hertz|[км]?гц|rad/s|freq(uen(cy|z))?\.?|частота", re.I)
_DATE_PART = re.compile(r"year|month|date|год|месяц|день|час|минута|секунда", re.I)
_COUNTER_NAME = re.compile(r"n|№|#|no\.?|index|samples?|sequence|tick|points?|номер|отсч[её]т", re.I)
_BRACKETS = re.compile(r"\s*[(\[{<]\s*(?:([^()\[\]]*?)\s*[,;]\s*)?(?:in )?([^()\[\],;]*?)\s*[)\]}>]")
_SUFFIXED = re.compile(r"(?:(.*?)(?: in |\s*[,/_ ]\s*|(?<=[Tt]ime)(?=[A-Z])))?([^,/_ ]+)")
# As in "CH1-mV", "ms_elapsed" and R's "Time..ms."; but not in "500 mV" or "mV/div", which are settings.
_ANYWHERE = re.compile(r"(?<![^\W\d_])([muµμ][Vs]|ns|мк?[Вс])(?![^\W_]|/)")
_AMOUNT = re.compile(r"(?<![^\W_])\d+ ?$")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_PROBE = re.compile(r"[vi]\(([^()]*)\)", re.I)  # as SPICE names the voltage of a node


class Heading(NamedTuple):
    name: str
    unit: str = ""

    @property
    def seconds(self) -> float | None:
        """The seconds in one unit, or None if it is no unit of time."""
        return _SECONDS.get(self.unit.casefold().replace(" ", ""))

    @property
    def volts(self) -> float | None:
        """The volts in one unit, or None if it is no unit of voltage."""
        return _VOLTS.get(self.unit.casefold().replace(" ", ""))

    @property
    def names_time(self) -> bool:
        if _AXIS_NAME.fullmatch(self.name):
            return self.seconds is not None or (self.name == "t" and self.volts is None)
        return bool(_TIME_NAME.fullmatch(self.name))

    @property
    def names_frequency(self) -> bool:
        return any(_FREQUENCY.fullmatch(word) for word in self)

    @property
    def names_clock_part(self) -> bool:
        """Whether the column may hold one part of a date or a time, such as the minute."""
        is_unit_word = (
            len(self.name) > 1 and Heading("", self.name).seconds
        )  # h and s are also gates of neurons
        return bool(self.seconds or is_unit_word or _DATE_PART.fullmatch(self.name))

    @property
    def names_counter(self) -> bool:
        return not self.seconds and any(_COUNTER_NAME.fullmatch(word) for word in self)

    @property
    def hints_at_axis(self) -> bool:
        return bool(self.seconds or self.names_counter or (self.name and _AXIS_NAME.fullmatch(self.name)))


def bare_unit(text: str) -> str:
    return re.sub(r"^(in |units? ?[:=] ?)", "", text.strip("()[] "), flags=re.I)


def is_scaled_unit(text: str) -> bool:
    """Return whether this is a unit that labrig converts, which is one of time or of voltage."""
    heading = Heading("", bare_unit(text))
    return bool(heading.seconds or heading.volts)


def is_unit(text: str) -> bool:
    return is_scaled_unit(text) or bool(_OTHER_UNIT.fullmatch(bare_unit(text)))


def parse_heading(text: str, unit: str = "") -> Heading:
    """Read a heading such as "U (mV)", "U [mV]", "U, mV", "U/mV" or "U_mV".

    `unit` is a unit that the file gives apart from the name.
    """
    heading = _parse(" ".join(text[:200].translate(_WIDE_BRACKETS).split()))
    return Heading(heading.name, bare_unit(unit.rstrip("-")) or heading.unit)


def x_unit(label: str) -> str:
    """Return the unit in LabVIEW's label of a waveform's axis, such as "ms" or "Time (ms)". No label means seconds."""
    heading = _parse(label.strip())
    return heading.unit or ("s" if heading.names_time or not heading.name else heading.name)


def _parse(text: str) -> Heading:
    if (probe := _PROBE.fullmatch(text)) and not re.fullmatch("(m|u|µ|μ|мк?)?[VAВА]", probe[1]):
        return Heading(text)
    for found in reversed([*_BRACKETS.finditer(text)]):
        remark = f" ({found[1]})" if found[1] else ""
        name = text[: found.start()] + remark + text[found.end() :]
        # Other words in brackets belong to the name. But after "time" they may be a unit that must not be lost.
        if is_unit(found[2]) or name == "t" or _TIME_NAME.fullmatch(name):
            return Heading(name.strip(), found[2])
    found_unit = _SUFFIXED.fullmatch(text)
    # A lone letter is a name: v is the slow variable.
    if found_unit and (is_scaled_unit(found_unit[2]) or found_unit[2] == "tu") and len(text) > 1:
        return Heading(found_unit[1] or "", found_unit[2])
    if (word := _ANYWHERE.search(text)) and not _AMOUNT.search(before := text[: word.start()]):
        parts = (part.strip(" ()[]._:-") for part in (before, text[word.end() :]))
        return Heading(" ".join(filter(None, parts)), word[1])
    return Heading(text)
