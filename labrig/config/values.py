"""The kinds of value in a file: numbers, knobs, times and spreads over nodes."""

import functools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from ..compiled.expressions import Expr, evaluate, names_in, symbol
from ..errors import suggest
from ..text import parse_number
from .formulas import parse_formula, tokens_of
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


_KNOB = "knob in [params] named"
# This matches a number with a unit, such as "2 ms", and not a formula, such as "2*tau".
_WITH_UNIT = re.compile(r"(?:[^\w*/^()]|\d[eE][-+]?\d|\d)*[^\W\d]+")
ANY = Bounds()
POSITIVE = Bounds(0.0, open_low=True)
NOT_NEGATIVE = Bounds(0.0)


@dataclass(frozen=True)
class Knob:
    """A name from [params], standing where a number within `bounds` is wanted."""

    name: str
    bounds: Bounds


@functools.lru_cache(1024)
def _of_knobs(text: str, knobs: tuple[str, ...]) -> Expr:
    return parse_formula(tokens_of(text), lambda name: symbol(find_name(name, knobs, _KNOB)))


@dataclass(frozen=True)
class Formula:
    """A formula of knobs, standing where a number within `bounds` is wanted."""

    text: str
    knobs: tuple[str, ...]  # These are all the knobs of the experiment.
    bounds: Bounds

    @property
    def expr(self) -> Expr:
        return _of_knobs(self.text, self.knobs)

    @property
    def names(self) -> list[str]:
        return sorted(names_in(self.expr))

    def value(self, knobs: Mapping[str, Any]) -> Any:
        """Return the value for these knobs, which may be arrays. Raise ValueError if it is out of bounds."""
        result = evaluate([self.expr], knobs)[0]
        if not np.isfinite(result).all():
            raise ValueError("it is infinite or not a number. Change the knobs, or the formula.")
        result = np.where(
            self.bounds.whole & (abs(result - np.round(result)) < 1e-9), np.round(result), result
        )
        for each in np.unique(result) if self.bounds.whole else (result.min(), result.max()):
            self.bounds.check(float(each))
        return result


Number = float | Knob | Formula


@dataclass(frozen=True)
class Normal:
    mean: Number | Time
    sd: Number | Time


@dataclass(frozen=True)
class Uniform:
    min: Number | Time
    max: Number | Time


Spread = Number | tuple[Number, ...] | Normal | Uniform


class UnknownName(ValueError):
    def __init__(self, text: str, known: list[str]) -> None:
        super().__init__(text, known)
        self.known = known

    def __str__(self) -> str:
        return str(self.args[0])


def find_name(word: object, known: Iterable[str], what: str) -> str:
    """Return the known name that `word` means, whatever its letter case."""
    known = list(known)
    if not isinstance(word, str):
        raise UnknownName(f"{word!r} is not a name. Give a {what} in quotes: {', '.join(known)}.", known)
    matches = [name for name in known if name == word] or [
        n for n in known if n.lower() == word.strip().lower()
    ]
    if len(matches) != 1:
        raise UnknownName(f'there is no {what} "{word}". {suggest(word, known)}', known)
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
    knobs = tuple((info.context or {}).get("knobs", ()))
    if isinstance(value, str) and value.strip().isidentifier() and value.strip() != "pi":
        return Knob(find_name(value, knobs, _KNOB), bounds)
    try:
        return plain_number(value, bounds)
    except ValueError:
        if not isinstance(value, str) or not re.search(r"[^\W\deE]|[*/^(]|\S\s*[-+]\s*\S|\b[eE]", value):
            raise
    try:
        expr = _of_knobs(value, knobs)
    except ValueError as error:
        raise ValueError(f'"{value[:200]}" is not a number, nor a formula of knobs: {error}') from None
    if expr.op == "number":
        return bounds.check(expr.data)
    return Knob(expr.data, bounds) if expr.op == "symbol" else Formula(value, knobs, bounds)


def _time(value: object, info: ValidationInfo, bounds: Bounds) -> Time | Knob | Formula:
    if (
        isinstance(value, str)
        and re.search(r"[\d.,]\s*[^\W\d]+$", value.strip())
        and _WITH_UNIT.fullmatch(value.strip())
    ):
        time = Time.parse(value)
        bounds.check(time.amount)
        return time
    number = _number(value, info, bounds)
    return Time(number) if isinstance(number, float) else number


def _spread(value: object, info: ValidationInfo, bounds: Bounds, read: Any = _number) -> Any:
    if isinstance(value, list):
        return tuple(read(item, info, bounds) for item in value)
    if not isinstance(value, dict):
        return read(value, info, bounds)
    given = {find_name(key, ("mean", "sd", "min", "max"), "key"): item for key, item in value.items()}
    if given.keys() == {"mean", "sd"}:
        return Normal(read(given["mean"], info, bounds), read(given["sd"], info, NOT_NEGATIVE))
    if given.keys() != {"min", "max"}:
        raise ValueError("give either { mean = …, sd = … } or { min = …, max = … }.")
    low, high = (read(given[end], info, bounds) for end in ("min", "max"))
    if isinstance(low, float) and isinstance(high, float) and low > high:
        raise ValueError(f"min ({low:g}) is above max ({high:g}). Swap them.")
    return Uniform(low, high)


def _unlisted(value: object, info: ValidationInfo, bounds: Bounds, read: Any = _number) -> Any:
    if isinstance(value, list):
        raise ValueError(
            "a list cannot stand here, only in a layer. Give one value, or { mean = …, sd = … }."
        )
    return _spread(value, info, bounds, read)


def written(value: Any) -> Any:
    if isinstance(value, tuple):
        return [written(item) for item in value]
    if isinstance(value, Normal | Uniform):
        return {key: written(item) for key, item in vars(value).items()}
    if isinstance(value, Knob | Formula):
        return value.name if isinstance(value, Knob) else value.text
    return str(value) if isinstance(value, Time) else value


def _reading(read: Callable[[object, ValidationInfo, Bounds], Any], bounds: Bounds) -> PlainValidator:
    return PlainValidator(lambda value, info: read(value, info, bounds))


def _fixed_time(value: object, info: ValidationInfo, bounds: Bounds) -> Time:
    time = _time(value, info, bounds)
    if not isinstance(time, Time):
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


_WRITE = PlainSerializer(written)
Real = Annotated[float, within(ANY)]
PositiveReal = Annotated[float, within(POSITIVE)]
Size = Annotated[float, within(NOT_NEGATIVE)]
AnyNumber = Annotated[Number, _reading(_number, ANY), _WRITE]
PositiveNumber = Annotated[Number, _reading(_number, POSITIVE), _WRITE]
NotNegativeNumber = Annotated[Number, _reading(_number, NOT_NEGATIVE), _WRITE]
Count = Annotated[Number, _reading(_number, Bounds(1.0, whole=True)), _WRITE]
WholeNumber = Annotated[Number, _reading(_number, Bounds(0.0, whole=True)), _WRITE]
Probability = Annotated[Number, _reading(_number, Bounds(0.0, 1.0)), _WRITE]
LevyAlpha = Annotated[Number, _reading(_number, Bounds(0.0, 2.0, open_low=True)), _WRITE]
LevyBeta = Annotated[Number, _reading(_number, Bounds(-1.0, 1.0)), _WRITE]
AnySpread = Annotated[Spread, _reading(_spread, ANY), _WRITE]
PositiveSpread = Annotated[Spread, _reading(_spread, POSITIVE), _WRITE]
UnlistedSpread = Annotated[Spread, _reading(_unlisted, ANY), _WRITE]
Wait = Annotated[Time | Knob | Formula, _reading(_time, NOT_NEGATIVE), _WRITE]
WaitSpread = Annotated[
    Spread | Time, _reading(functools.partial(_unlisted, read=_time), NOT_NEGATIVE), _WRITE
]
Interval = Annotated[Time | Knob | Formula, _reading(_time, POSITIVE), _WRITE]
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
