"""Numbers, values and lists as they stand in a sentence."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..config.plan import Plan
from ..config.units import Time, show_hertz, show_seconds
from ..config.values import Formula, Knob, Normal, Uniform

MOST_LISTED = 12  # A longer list is summed up, and the file has it whole.


def number(value: float) -> str:
    return f"{value:.10g}".replace("-", "−", 1 if value < 0 else 0)


def seconds(value: float, digits: int = 6) -> str:
    return show_seconds(value, digits).replace("us", "µs")


def hertz(value: float) -> str:
    return show_hertz(value, 7)


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    """Return "a, b and c"."""
    *others, last = [*items] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def with_uncertainty(value: float, sd: float | None) -> str:
    """Return "value ± sd", with two digits of the uncertainty and the value rounded alike."""
    if not sd:
        return number(float(f"{value:.6g}"))
    decimals = max(1 - math.floor(math.log10(sd)), 0)
    return f"{round(value, decimals) + 0.0:.{decimals}f} ± {sd:.{decimals}f}".replace("-", "−")


def equations(text: str) -> str:
    """Return typed equations on one line, without their comments."""
    lines = (" ".join(line.partition("#")[0].split()) for line in text.splitlines())
    return "; ".join(filter(None, lines))


@dataclass(frozen=True)
class Values:
    """Writes an experiment's values. A knob appears as its number, unless it was one of those that `varied`."""

    plan: Plan
    varied: Collection[str]

    def text(self, value: Any, each: str = "node", unit: str = "") -> str:
        """Return a value in words. `unit` belongs to plain numbers, and a spread is drawn for `each`."""
        match value:
            case Time():
                return str(value).replace("us", "µs")
            case Knob(name=name) if name not in self.varied:
                return self.text(self.plan.params[name], each, unit)
            case Knob(name=name):
                return f'the parameter "{name}" (in {unit})' if unit else name
            case Formula():
                return f"({value.text}) {unit}" if unit else value.text
            case Normal():
                mean, sd = (self.text(part, each, unit) for part in (value.mean, value.sd))
                return f"{mean} ± {sd} (mean and standard deviation of a normal draw for each {each})"
            case Uniform():
                low, high = (self.text(part, each, unit) for part in (value.min, value.max))
                return f"{low} to {high} (uniform, drawn for each {each})"
            case tuple() | list() if len(value) > MOST_LISTED:
                numbers = all(isinstance(item, float) for item in value)
                span = f" between {number(min(value))} and {number(max(value))}" if numbers else ""
                return f"a list of {len(value):,} values{span} (given in the data file)"
            case tuple() | list():
                return f"({', '.join(self.text(item, each, unit) for item in value)})"
            case bool():
                return str(value).lower()
            case float() | int():
                return f"{number(value)} {unit}".strip()
            case dict():
                return f"({self.settings(value, each)})"
        return f"({self.settings(value.given(), each)})" if hasattr(value, "given") else str(value)

    def time(self, value: Any, each: str = "node") -> str:
        return self.text(value, each, "tu")

    def settings(self, values: Mapping[str, Any], each: str = "node") -> str:
        """Return "a = 1 and b = 2"."""
        texts = {key: self.text(value, each) for key, value in values.items()}
        return listed(f"{key} as varied" if key == text else f"{key} = {text}" for key, text in texts.items())

    def others(self, section: Any, said: str, each: str = "node") -> str:
        """Return a sentence with the keys that differ from their defaults and are not among those `said`."""
        usual = {key: field.default for key, field in type(section).model_fields.items()}
        left = {
            key: value
            for key, value in section.given().items()
            if key not in said.split() and value != usual.get(key)
        }
        return f"Further settings were {self.settings(left, each)}." if left else ""
