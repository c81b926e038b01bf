"""What a file states in words beside its numbers: the step or the rate, the units, and the channels' names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from math import isclose
from typing import NamedTuple

from labrig.importing.headings import Heading, is_unit
from labrig.text import may_be_thousands, number_or_none

_LONGEST_SETTING = 1000  # characters
_SAMPLE = r"\b(sampl(e|es|ing)|scan)"
_KEYS = {  # a short word such as "rate" counts only if it stands alone
    "rate": rf"({_SAMPLE}|\bacq(uisition)?|\bdata) ?(rate|freq(uency)?)|^rate"
    r"|\b((sampled|recorded|acquired) at|samples per sec(ond)?)"
    r"|\b(fs|srate|abtastrate|частота (дискретизации|выборки|опроса))",
    "step": rf"({_SAMPLE}|\b(time|x|horizontal)) ?(interval|step|incr(ement)?|spacing)|\bsampl\w+ ?(period|time)"
    r"|\b(dt|δt|delta ?[tx]|[th] ?(step|resolution)|(шаг|период|интервал) (по времени|дискретизации|выборки))"
    r"|^increment",
    "timed step": r"^(interval|step|шаг)",  # without a unit, it may be the step of a protocol
    "volts per division": r"\b((vertical|[yv]|ch\d) ?scale|v(olts?)?(/| per )div(ision)?)( v/div)?",
    "start": r"^(start|[tx]0|[tx] ?(start|origin|zero))",
}
_WORD = re.compile(r"1/s|[^\W\d_]+(?:/\w+|\d+)?")
_NUMBER = (
    r"(?<![^\W_])(?<![.:/])[-+−]?(?:\d{1,3}(?:[ \u00a0\u202f]\d{3})+|\d+)(?:[MARKS]\d+)?(?:[eE][-+]?\d+)?"
)
_UNIT_AFTER = re.compile(r'[\s",;|(\[]*(1/s|[^\W\d]+(?:/\w+)?)(?!\w|\s*[=:])')
_RATE_UNIT = re.compile(r"(|[kKMGкМ])(?i:hz|hertz|гц|sps|(?:sa?|samples?|1)/s(?:ec|econd)?)")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "к": 1e3, "M": 1e6, "М": 1e6, "G": 1e9}
_UNITS_KEY = re.compile(
    r"(?:^units?|\b(?:(?P<horizontal>time|horizontal|[xh])|vertical|[yv]|voltages?|amplitude|values)"
    r"(?: axis)? ?(?:units?|(?:are )?in))"
    r"(?: label)? (?=(?P<units>.+))",
    re.I,
)
_CHANNEL_PREFIX = re.compile(r"\b(?:ch(?:annel)? ?|c)\d+ ?[:=] ?", re.I)
_NAMES_KEY = re.compile(r'[" ]*source[" ]*[\t,;:=|](.+)', re.I)


@dataclass
class Metadata:
    step: float = 0.0  # between samples, in `step_unit`; 0 if none is stated
    start: float = 0.0  # in the same
    step_unit: str = ""
    source: str = ""  # the words that give the step
    time_unit: str = ""  # of a time column
    units: list[str] = field(default_factory=list)  # one for all channels, or one each
    names: list[str] = field(default_factory=list)
    volts_per_division: list[float] = field(default_factory=list)  # one for all channels, or one each

    @property
    def step_s(self) -> float:
        return self.step * _seconds(self.step_unit)


class _InstrumentSetting(NamedTuple):
    key: str
    number: float
    unit: str
    words: str


def read_metadata(lines: Iterable[str]) -> Metadata:
    """Read settings such as "Sample rate: 10 kHz", "dt (ms);0,1" and "Vertical Units,mV"."""
    metadata, settings = Metadata(), list[_InstrumentSetting]()
    for line in chain.from_iterable(map(_one_for_each_channel, lines)):
        settings += _settings(line)
        for found in _UNITS_KEY.finditer(" ".join(_WORD.findall(line))):
            for place, heading in enumerate(_units(found["units"].split())):
                is_horizontal = found["horizontal"] and not place and not heading.names_counter
                if heading.seconds or heading.unit == "tu" or is_horizontal:
                    metadata.time_unit = heading.unit
                else:
                    metadata.units.append(heading.unit)
        if named := _NAMES_KEY.match(line):
            metadata.names += re.findall(r'[^\t,;|" ][^\t,;|"]*', named[1])
    for key, number, unit, _ in settings:
        if key == "volts per division" and (volts := Heading("", unit.partition("/")[0] or "V").volts):
            metadata.volts_per_division.append(number * volts)
        elif key == "step" and Heading("", unit).names_frequency:
            metadata.time_unit = metadata.time_unit or unit
    clocks = [clock for setting in settings if (clock := _clock(setting, metadata))]
    # Steps that contradict each other are not worth a guess.
    if not clocks or not all(isclose(clock.step_s, clocks[0].step_s, rel_tol=0.01) for clock in clocks):
        return metadata
    clock = clocks[0]
    for start in (setting for setting in settings if setting.key == "start"):
        clock.start = start.number * (_seconds(start.unit) / _seconds(clock.step_unit) if start.unit else 1)
    return clock


def _one_for_each_channel(line: str) -> list[str]:
    """Split a setting such as "Vertical Scale,CH1:1.0 CH2:0.5" into one line for each channel."""
    key, *values = _CHANNEL_PREFIX.split(line[:_LONGEST_SETTING])
    return [key + value for value in values] or [key]


def _seconds(unit: str) -> float:
    return Heading("", unit).seconds or 1.0


def _clock(setting: _InstrumentSetting, metadata: Metadata) -> Metadata | None:
    """Return the metadata with the step that this setting gives, or None if it gives none."""
    key, number, unit, words = setting
    if not 1e-18 < number < 1e18:
        return None
    rate_unit = _RATE_UNIT.fullmatch(unit or "Hz")
    if key == "rate" and rate_unit:
        return replace(metadata, step=1 / (number * _PREFIXES[rate_unit[1]]), step_unit="s", source=words)
    is_step = key.endswith("step") and (unit == "tu" or Heading("", unit).seconds) if unit else key == "step"
    if is_step:
        return replace(metadata, step=number, step_unit=unit or metadata.time_unit, source=words)
    return None


def _settings(line: str) -> Iterator[_InstrumentSetting]:
    """Yield each number that follows a known key, with the unit that stands before or after it."""
    marks = "." if re.search(r'[^\W\d][)\]":= ]*, *[-+−]?\d', line) else ".,"  # a comma that ends a key
    end = 0
    for found in re.finditer(_NUMBER.replace("MARKS", marks), line):
        words, rest, end = _WORD.findall(line[end : found.start()]), line[found.end() :], found.end()
        after = _UNIT_AFTER.match(rest)
        unit = after[1] if after else ""
        if words and (words[-1] == "tu" or Heading("", words[-1]).seconds or _RATE_UNIT.fullmatch(words[-1])):
            unit = words.pop()
        label = " ".join(words).removesuffix(" in")
        number = number_or_none(found[0])
        if (
            number is None
            or may_be_thousands(found[0])
            or re.match(r"[.:]\d|\s*[/*x×^–-]\s*\d|,\d{3}\b(?![.e])", rest)
        ):
            continue
        for key, pattern in _KEYS.items():
            if named := re.search(f"(?:{pattern})$", label, re.I):
                yield _InstrumentSetting(key, number, unit, named[0])


def _units(words: list[str]) -> Iterator[Heading]:
    for word in words:
        if is_unit(word):
            yield Heading("", word)
        elif not word[-1].isdigit():  # as in "CH1:mV"
            return
