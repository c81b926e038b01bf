"""Times and rates as people write them: "2 s", "20kHz", "1,5 µs"."""

import re
from dataclasses import dataclass

from ..errors import suggest
from ..text import parse_number

_SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6}
_SPELLINGS = {
    **{"µs": "us", "μs": "us", "мкс": "us", "мс": "ms", "с": "s", "sec": "s", "мин": "min", "ч": "h"},
    **{"гц": "hz", "кгц": "khz", "мгц": "mhz"},
}


def _split(text: object, units: list[str], example: str) -> tuple[float, str]:
    parts = re.fullmatch(r"(.*[\d.,])\s*([^\W\d]+)", text.strip()) if isinstance(text, str) else None
    if not parts:
        raise ValueError(f'{text!r} needs a number and a unit ({", ".join(units)}), as in "{example}".')
    number, written = parts.groups()
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number.strip()):
        raise ValueError(
            f'the comma in "{text}" could mark thousands or decimals. Drop it, or write a point.'
        )
    spelled = _SPELLINGS.get(written.lower(), written.lower())
    for unit in units:
        if unit.lower() == spelled and written != "mHz":
            try:
                return parse_number(number), unit
            except ValueError:
                raise ValueError(
                    f'"{number}" in "{text}" is not a number. Write it as in "{example}".'
                ) from None
    raise ValueError(f'unknown unit "{written}". {suggest(written, units)}')


@dataclass(frozen=True)
class Time:
    amount: float
    unit: str = "tu"

    @staticmethod
    def parse(text: object) -> "Time":
        return Time(*_split(text, [*_SECONDS, "tu"], "2 s"))

    def tu(self, time_unit_s: float) -> float:
        return self.amount if self.unit == "tu" else self.amount * _SECONDS[self.unit] / time_unit_s

    def __str__(self) -> str:
        return f"{self.amount:.15g} {self.unit}"


def parse_seconds(text: object) -> float:
    amount, unit = _split(text, [*_SECONDS], "1 ms")
    return amount * _SECONDS[unit]


def parse_hertz(text: object) -> float:
    amount, unit = _split(text, [*_HERTZ], "20 kHz")
    return amount * _HERTZ[unit]


def _show(amount: float, units: dict[str, float], digits: int) -> str:
    unit = next((unit for unit in reversed(units) if abs(amount) >= units[unit]), next(iter(units)))
    return f"{float(f'{amount / units[unit]:.{digits}g}'):.15g} {unit}"


def show_seconds(seconds: float, digits: int = 3) -> str:
    return _show(seconds, {unit: _SECONDS[unit] for unit in ("us", "ms", "s")}, digits) if seconds else "0 s"


def show_hertz(hertz: float, digits: int = 3) -> str:
    return _show(hertz, _HERTZ, digits)
