"""[[stimulus]]: signals that the loop adds to the nodes' inputs."""

from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from .layers import LayerName, NodeNumber
from .section import Section, entry, kind_faults, path_in, refuse
from .shapes import Samples, TimeFormula, samples_from, samples_in_file, time_formula
from .units import Time
from .values import (
    AnyNumber,
    Count,
    FixedInterval,
    Interval,
    LevyAlpha,
    LevyBeta,
    NotNegativeNumber,
    Wait,
    find_name,
    one_of,
    written,
)

# For each kind, the keys that it needs and the keys that it may have.
STIMULI = {
    "sine": ("amplitude omega", ""),
    "pulse": ("amplitude width", "start period count stagger trigger"),
    "formula": ("formula", ""),
    "waveform": ("samples", "file spacing amplitude start period count"),
    "steps": ("amplitude width", "common"),
    "gaussian": ("sigma", "common"),
    "levy": ("sigma alpha", "beta common"),
}
NOISES = ("steps", "gaussian", "levy")


def _shared_name(value: object, info: ValidationInfo) -> str:
    return find_name(value, (info.context or {}).get("shared", ()), "variable in [shared] named")


class TriggerSection(Section):
    """A trigger fires at each spike of `node`, or each time that the variable `shared` rises through `level`."""

    node: NodeNumber | None = None
    shared: Annotated[str, PlainValidator(_shared_name)] | None = None
    level: AnyNumber | None = None  # The default is 0.
    after: Wait | None = None
    every: Count | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.node is None) == (self.shared is None):
            raise ValueError(
                'give either node = 1, for its spikes, or shared = "X", for a variable of [shared].'
            )
        if self.level is not None and self.shared is None:
            raise ValueError("level: a node's spikes are found by its model's threshold. Remove it.")
        return self


class Stimulus(Section):
    kind: Annotated[str, one_of(STIMULI, "kind of stimulus")]
    layer: LayerName | None = None
    nodes: Annotated[list[NodeNumber], Field(min_length=1)] | None = None
    input: Annotated[str, one_of(("fast", "slow"), "input")] = "fast"
    amplitude: AnyNumber | None = None
    omega: AnyNumber | None = None
    start: Wait | None = None
    width: Interval | None = None
    period: Interval | None = None
    count: Count | None = None
    stagger: Wait | None = None
    trigger: TriggerSection | None = None
    formula: Annotated[TimeFormula, PlainValidator(time_formula), PlainSerializer(written)] | None = None
    file: str | None = None
    spacing: FixedInterval | None = None
    samples: Annotated[Samples, PlainValidator(samples_from), PlainSerializer(Samples.written)] | None = None
    sigma: NotNegativeNumber | None = None
    alpha: LevyAlpha | None = None
    beta: LevyBeta | None = None
    common: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, data: Any, info: ValidationInfo) -> Any:
        """Read the file's samples into the experiment, so that a recording holds everything that was run."""
        if not isinstance(entry(data, "file"), str) or str(entry(data, "kind")).strip().lower() != "waveform":
            return data
        if entry(data, "samples") is not None:
            raise ValueError("give file or samples, not both.")
        samples = samples_in_file(path_in(entry(data, "file"), info))
        return {**{key: value for key, value in data.items() if key.lower() != "file"}, "samples": samples}

    def _waveform_faults(self, samples: Samples) -> list[str]:
        faults = [
            f"{key}: for a waveform this cannot be a knob. Give a number."
            for key in ("start", "period", "count")
            if not isinstance(getattr(self, key), Time | float | None)
        ]
        if samples.times is None and self.spacing is None:
            faults.append(
                'the values have no times. Add a column of times, or their spacing: spacing = "0.1 ms".'
            )
        if samples.times is not None and self.spacing is not None:
            faults.append("spacing: the values have times of their own. Remove it.")
        return faults

    @model_validator(mode="after")
    def _check(self) -> Self:
        faults = kind_faults(self, self.kind, STIMULI)
        if self.layer and self.nodes:
            faults.append("give layer or nodes, not both.")
        if self.nodes and len(set(self.nodes)) < len(self.nodes):
            faults.append("nodes: a node stands twice. Keep one.")
        if self.count not in (None, 1) and self.period is None and self.trigger is None:
            faults.append(
                f"count: {'a repeat' if self.samples else 'a train of pulses'} needs a period. Add it."
            )
        if self.trigger and self.period:
            faults.append("period: the spikes time these pulses. Remove it, and use every in the trigger.")
        refuse(faults + (self._waveform_faults(self.samples) if self.samples else []))
        return self
