"""[sweep]: the values that each knob goes through."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from . import limits
from .section import Section
from .units import Time
from .values import FixedWait, find_name, plain_number


def _axis(value: object) -> list[float]:
    if isinstance(value, dict):
        given = {find_name(key, ("from", "to", "points", "log"), "key"): item for key, item in value.items()}
        points, log = given.get("points"), given.get("log", False)
        if not {"from", "to"} <= given.keys() or type(points) is not int or type(log) is not bool:
            raise ValueError(
                "write a range as { from = 0.1, to = 1, points = 10 }, with log = true if wanted."
            )
        if not 2 <= points <= limits.SWEEP_TRIALS:
            raise ValueError(f"points is {points}. Give from 2 to {limits.SWEEP_TRIALS:,}.")
        first, last = plain_number(given["from"]), plain_number(given["to"])
        if log and first * last <= 0:
            raise ValueError("a log range cannot touch or cross zero. Give ends of one sign.")
        if log:
            return [float(f"{number:.12g}") for number in np.geomspace(first, last, points)]
        # Rounding to 12 digits of the larger end makes 0 come out as 0, and not as 7e-18.
        digits = 12 - math.floor(math.log10(max(abs(first), abs(last), 1e-30)))
        return [round(number, digits) + 0.0 for number in np.linspace(first, last, points).tolist()]
    if not isinstance(value, list) or not value:
        raise ValueError("give a list of values, or { from = 0.1, to = 1, points = 10 }.")
    return [plain_number(item) for item in value]


class SweepSection(Section):
    trials: int = Field(1, ge=1, le=limits.SWEEP_TRIALS)
    axes: dict[str, Annotated[list[float], PlainValidator(_axis)]] = Field(default={})
    rest: FixedWait = Time(0.2, "s")
    carry: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.axes) > limits.SWEEP_AXES or self.points * self.trials > limits.SWEEP_TRIALS:
            raise ValueError(
                f"{self.points:,} points of {self.trials:,} trials on {len(self.axes)} axes are past the limit "
                f"of {limits.SWEEP_TRIALS:,} trials in all, on {limits.SWEEP_AXES} axes. Split the sweep."
            )
        return self
