"""[knob.NAME]: what a knob of [params] is, and how far it may be turned."""

from typing import Self

from pydantic import Field, model_validator

from .section import Place, Section
from .values import ANY, Bounds, Real

# In each table, these keys are times.
_TIMES = {
    "coupling": ("delay",),
    "stimulus": ("start", "width", "period", "stagger", "trigger after"),
    "step": ("at", "ramp", "settle"),
}


def unit_at(where: Place) -> str:
    """Return the unit of a number that stands at this place of an experiment, or "" if it has none."""
    table = str(where[0])
    key = " ".join(str(part) for part in where[2:] if part not in ("mean", "sd", "min", "max"))
    if key in _TIMES.get(table, ()):
        return "tu"
    return "rad/tu" if (table, key) == ("stimulus", "omega") else ""


class KnobLabel(Section):
    min: Real | None = None
    max: Real | None = None
    unit: str = Field("", max_length=20)
    description: str = Field("", max_length=200)

    @property
    def bounds(self) -> Bounds:
        return Bounds(ANY.low if self.min is None else self.min, ANY.high if self.max is None else self.max)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bounds.low >= self.bounds.high:
            raise ValueError(f"min ({self.bounds.low:g}) is not below max ({self.bounds.high:g}). Swap them.")
        return self
