"""[[step]]: knobs that are set or ramped, and the coupling switched, at a time in the run."""

from collections.abc import Iterator, Sequence
from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from .section import Place, Section, show_place
from .values import AnyNumber, Knob, Wait, find_name

_TIMES = ("at", "ramp", "settle")


class Step(Section):
    at: Wait
    set: dict[str, AnyNumber] = Field(default={})
    ramp: Wait | None = None
    couple: bool | None = None
    settle: Wait | None = None

    @field_validator("set")
    @classmethod
    def _spell_knobs(cls, values: dict[str, object], info: ValidationInfo) -> dict[str, object]:
        knobs = (info.context or {})["knobs"]
        spelled = {find_name(name, knobs, "knob in [params] named"): value for name, value in values.items()}
        if len(spelled) < len(values):
            raise ValueError("a knob stands twice, in different letter case. Keep one.")
        return spelled

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.set and self.couple is None:
            raise ValueError("it does nothing. Add set = { knob = value }, or couple = true or false.")
        if self.ramp is not None and not self.set:
            raise ValueError("ramp: only knobs are ramped, and the coupling is switched at once. Ramp its k.")
        return self


def times_a_step(where: Place) -> bool:
    return where[0] == "step" and where[2] in _TIMES


def sets_a_start(where: Place) -> bool:
    return where[0] not in ("stimulus", "step") and (where[-1] == "z0" or "start" in where)


def _cannot_glide(where: Place, knob: Knob) -> bool:
    """Return whether a knob that is used at this place cannot be ramped.

    Pulses and random levels are counted from their start, so a changing period would not be the period that acts.
    """
    return where[0] == "stimulus" and (
        knob.bounds.whole or where[-1] in ("start", "period", "count", "every")
    )


def step_faults(steps: Sequence[Step], uses: Sequence[tuple[Place, Knob]]) -> Iterator[str]:
    """Yield a fault for each knob that a step cannot set. `uses` has each place where a knob has an effect."""
    for number, step in enumerate(steps, 1):
        for name in step.set:
            own = [(where, knob) for where, knob in uses if knob.name == name]
            acting = [where for where, _ in own if where[0] != "step"]
            place = f"step {number}, set, {name}"
            if timed := [where for where, _ in own if times_a_step(where)]:
                yield f"{place}: this knob also gives {show_place(timed[0])}. Use another knob there."
            elif not acting:
                yield f'{place}: no part of the network uses this knob. Write "{name}" in place of the number to set.'
            elif all(map(sets_a_start, acting)):
                yield f"{place}: it sets only where a state starts, so a step would do nothing. Set it in [params]."
            elif step.ramp and (rigid := [where for where, knob in own if _cannot_glide(where, knob)]):
                yield f"{place}: it gives {show_place(rigid[0])}, which cannot be ramped. Use several steps."
