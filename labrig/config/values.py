"""The kinds of value in a file: numbers, knobs, times and spreads over nodes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from ..errors import suggest
from ..formats.text import parse_number
from .units import Time, parse_hertz, parse_seconds


@dataclass(frozen=True)
class Bounds:
    low: float = -1e9
    high: float = 1e9
    open_low: bool = False
    whole: bool = False

    @property
    def example(self) -> str:
        fractions = [] if self.whole else [each for each in (-0.05, 0.05) if self.low < each < self.high]
        return f"{fractions[0] if fractions else self.low:g}"

    def check(self, number: float) -> float:
        if number < self.low or (self.open_low and number == self.low):
            raise ValueError(
                f"{number:g} is too low. Give {'over' if self.open_low else 'at least'} {self.low:g}."
            )
        if number > self.high:
            raise ValueError(f"{number:g} is too high. Give at most {self.high:g}.")
        if self.whole and number != round(number):
            raise ValueError(f"{number:g} is not a whole number. Round it.")
        return number


ANY = Bounds()
POSITIVE = Bounds(0.0, open_low=True)
NOT_NEGATIVE = Bounds(0.0)


@dataclass(frozen=True)
class Knob:
    """A name from [params], standing where a number within `bounds` is wanted."""

    name: str
    bounds: Bounds


Number = float | Knob


@dataclass(frozen=True)
class Normal:
    mean: Number
    sd: Number


@dataclass(frozen=True)
class Uniform:
    min: Number
    max: Number


Spread = Number | tuple[Number, ...] | Normal | Uniform


def find_name(word: object, known: Iterable[str], what: str) -> str:
    """The known name that `word` means, whatever its letter case."""
    known = list(known)
    if not isinstance(word, str):
        raise ValueError(f"{word!r} is not a name. Give a {what} in quotes: {', '.join(known)}.")
    matches = [name for name in known if name == word] or [
        n for n in known if n.lower() == word.strip().lower()
    ]
    if len(matches) != 1:
        raise ValueError(f'there is no {what} "{word}". {suggest(word, known)}')
    return matches[0]


def plain_number(value: object, bounds: Bounds = ANY) -> float:
    if isinstance(value, str):
        try:
            value = parse_number(value)
        except ValueError:
            raise ValueError(f'"{value}" is not a number. Write one such as {bounds.example}.') from None
    if isinstance(value, bool) or not hasattr(value, "__float__") or not abs(value) < math.inf:  # type: ignore[arg-type]
        raise ValueError(f"{value!r} is not a finite number. Write one such as {bounds.example}.")
    return bounds.check(float(max(-1e300, min(value, 1e300)) if isinstance(value, int) else value))


def _number(value: object, info: ValidationInfo, bounds: Bounds) -> Number:
    if isinstance(value, str) and value.strip().isidentifier():
        return Knob(find_name(value, (info.context or {}).get("knobs", ()), "knob in [params] named"), bounds)
    return plain_number(value, bounds)


def _time(value: object, info: ValidationInfo, bounds: Bounds) -> Time | Knob:
    if isinstance(value, str) and not value.strip().isidentifier() and value.strip()[-1:].isalpha():
        time = Time.parse(value)
        bounds.check(time.amount)
        return time
    number = _number(value, info, bounds)
    return number if isinstance(number, Knob) else Time(number)


def _spread(value: object, info: ValidationInfo, bounds: Bounds) -> Spread:
    if isinstance(value, list):
        return tuple(_number(item, info, bounds) for item in value)
    if not isinstance(value, dict):
        return _number(value, info, bounds)
    given = {find_name(key, ("mean", "sd", "min", "max"), "key"): item for key, item in value.items()}
    if given.keys() == {"mean", "sd"}:
        return Normal(_number(given["mean"], info, bounds), _number(given["sd"], info, NOT_NEGATIVE))
    if given.keys() != {"min", "max"}:
        raise ValueError("give either { mean = …, sd = … } or { min = …, max = … }.")
    low, high = (_number(given[end], info, bounds) for end in ("min", "max"))
    if isinstance(low, float) and isinstance(high, float) and low > high:
        raise ValueError(f"min ({low:g}) is above max ({high:g}). Swap them.")
    return Uniform(low, high)


def _written(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_written(item) for item in value]
    if isinstance(value, Normal | Uniform):
        return {key: _written(item) for key, item in vars(value).items()}
    return value.name if isinstance(value, Knob) else str(value) if isinstance(value, Time) else value


def _reading(read: Callable[[object, ValidationInfo, Bounds], Any], bounds: Bounds) -> PlainValidator:
    return PlainValidator(lambda value, info: read(value, info, bounds))


def _fixed_time(value: object, info: ValidationInfo, bounds: Bounds) -> Time:
    time = _time(value, info, bounds)
    if isinstance(time, Knob):
        raise ValueError(
            'this time cannot be a knob. Give a number of time units, or a time such as "0.2 s".'
        )
    return time


def _duration(value: object) -> Time:
    time = Time.parse(value)
    POSITIVE.check(time.amount)
    return time


def one_of(names: Iterable[str], what: str) -> PlainValidator:
    return PlainValidator(lambda value: find_name(value, names, what))


def within(bounds: Bounds) -> PlainValidator:
    return PlainValidator(lambda value: plain_number(value, bounds))


_WRITE = PlainSerializer(_written)
Real = Annotated[float, within(ANY)]
PositiveReal = Annotated[float, within(POSITIVE)]
Size = Annotated[float, within(NOT_NEGATIVE)]
AnyNumber = Annotated[Number, _reading(_number, ANY), _WRITE]
PositiveNumber = Annotated[Number, _reading(_number, POSITIVE), _WRITE]
NotNegativeNumber = Annotated[Number, _reading(_number, NOT_NEGATIVE), _WRITE]
Count = Annotated[Number, _reading(_number, Bounds(1.0, whole=True)), _WRITE]
LevyAlpha = Annotated[Number, _reading(_number, Bounds(0.0, 2.0, open_low=True)), _WRITE]
LevyBeta = Annotated[Number, _reading(_number, Bounds(-1.0, 1.0)), _WRITE]
AnySpread = Annotated[Spread, _reading(_spread, ANY), _WRITE]
PositiveSpread = Annotated[Spread, _reading(_spread, POSITIVE), _WRITE]
Wait = Annotated[Time | Knob, _reading(_time, NOT_NEGATIVE), _WRITE]
Interval = Annotated[Time | Knob, _reading(_time, POSITIVE), _WRITE]
FixedWait = Annotated[Time, _reading(_fixed_time, NOT_NEGATIVE), _WRITE]
FixedInterval = Annotated[Time, _reading(_fixed_time, POSITIVE), _WRITE]
Duration = Annotated[Time, PlainValidator(_duration), _WRITE]
Seconds = Annotated[
    float,
    PlainValidator(lambda value: Bounds(1e-9, 1e6).check(parse_seconds(value))),
    PlainSerializer(lambda seconds: f"{seconds!r} s"),
]
Hertz = Annotated[
    float,
    PlainValidator(lambda value: POSITIVE.check(parse_hertz(value))),
    PlainSerializer(lambda hertz: f"{hertz!r} Hz"),
]
