"""Stimuli whose shape the user gives: a formula of time, or samples."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationInfo

from ..compiled.expressions import Expr, evaluate, names_in, steady_parts, symbol
from ..errors import InputError
from ..importing.waveform import read_waveform
from . import limits
from .equations import TIME, shared_names, shared_symbol
from .formulas import parse_formula, tokens_of
from .units import Time
from .values import ANY, Formula, find_name


@functools.lru_cache(64)
def _of_time(text: str, knobs: tuple[str, ...], shared: tuple[str, ...]) -> Expr:
    def resolve(name: str) -> Expr:
        if name == "t" and "t" in knobs:
            raise ValueError("t is the time here, and also a knob in [params]. Rename the knob.")
        if name in shared:
            return shared_symbol(name)
        try:
            return TIME if name == "t" else symbol(find_name(name, knobs, "knob in [params] named"))
        except ValueError as error:
            others = f"the time t and the shared {', '.join(shared)}" if shared else "the time t"
            raise ValueError(f"{error} Besides knobs, only {others} may stand here.") from None

    return parse_formula(tokens_of(text), resolve)


@dataclass(frozen=True)
class TimeFormula(Formula):
    """This is a formula of the knobs, of the variables of [shared], and of t, the time in tu."""

    shared: tuple[str, ...] = ()  # These are all that the experiment has.

    @property
    def expr(self) -> Expr:
        return _of_time(self.text, self.knobs, self.shared)

    @property
    def names(self) -> list[str]:
        return sorted(names_in(self.expr) & {*self.knobs})

    @property
    def uses_shared(self) -> bool:
        return bool(shared_names(self.expr))

    def value(self, knobs: Mapping[str, Any]) -> Any:
        """Return the value at t = 0. Raise ValueError where a part that the knobs alone decide is not finite."""
        if not all(np.isfinite(each).all() for each in evaluate(steady_parts([self.expr]), knobs)):
            raise ValueError("a part of it is infinite or not a number. Change the knobs, or the formula.")
        return self.at(knobs, 0.0)

    def at(self, knobs: Mapping[str, Any], time_tu: Any) -> Any:
        """Return the value at these times. Shared variables are not known before the run, and count as 0."""
        unknown = {shared_symbol(name).data: 0.0 for name in self.shared}
        return evaluate([self.expr], {**unknown, **knobs, "t": time_tu})[0] + np.zeros_like(time_tu)


def time_formula(value: object, info: ValidationInfo) -> TimeFormula:
    if not isinstance(value, str):
        raise ValueError(f'{value!r} is not text. Write the formula in quotes: "0.1*sin(2*t)".')
    knobs, shared = (tuple((info.context or {}).get(key, ())) for key in ("knobs", "shared"))
    _of_time(value, knobs, shared)
    return TimeFormula(value, knobs, ANY, shared)


@dataclass(frozen=True)
class Samples:
    """The samples of a waveform. They are kept as bytes, which compare by value and take less memory than a list."""

    values: bytes
    times: bytes | None
    unit: str

    def times_tu(self, spacing: Time | None, time_unit_s: float) -> NDArray[np.float64]:
        if self.times is None:
            assert spacing
            return np.arange(len(self.values) // 8, dtype=np.float64) * spacing.tu(time_unit_s)
        return np.frombuffer(self.times) * Time(1.0, self.unit).tu(time_unit_s)

    def written(self) -> dict[str, Any]:
        times = {} if self.times is None else {f"time_{self.unit}": np.frombuffer(self.times).tolist()}
        return {**times, "value": np.frombuffer(self.values).tolist()}


def _samples(values: Any, times: Any, unit: str) -> Samples:
    if len(values) > limits.WAVEFORM_SAMPLES:
        raise ValueError(
            f"{len(values):,} samples are past the limit of {limits.WAVEFORM_SAMPLES:,}. Thin them."
        )
    if len(values) < 2:
        raise ValueError("a waveform needs two samples or more. For one level, use a pulse.")
    ANY.check(float(values[abs(values).argmax()]))
    if times is not None and (len(times) != len(values) or not (np.diff(times) > 0).all()):
        raise ValueError("give one time for each value, each later than the one before.")
    return Samples(values.tobytes(), None if times is None else times.tobytes(), unit)


def samples_in_file(path: Path) -> Samples:
    try:
        read = read_waveform(path)
    except InputError as error:
        raise ValueError(f"file: {error}") from None
    try:
        return _samples(read.values, read.times, read.time_unit or "tu")
    except ValueError as error:
        raise ValueError(f"file: {path}: {error}") from None


def samples_from(table: object) -> Samples:
    """Read samples in the form that a recording or a saved experiment holds."""
    if isinstance(table, Samples):
        return table
    if not isinstance(table, dict) or {*table} not in ({"value"}, {"value", "time_s"}, {"value", "time_tu"}):
        raise ValueError(
            "write { value = […] }, with time_tu = […] or time_s = […] beside it. Or give a file."
        )
    columns = {}
    for key, numbers in table.items():
        if not isinstance(numbers, list) or not all(
            type(x) in (int, float) and abs(x) < 1e300 for x in numbers
        ):
            raise ValueError(f"{key}: give a list of finite numbers.")
        columns[key.removeprefix("time_")] = np.array(numbers, np.float64)
    unit = "s" if "s" in columns else "tu"
    return _samples(columns["value"], columns.get(unit), unit)
