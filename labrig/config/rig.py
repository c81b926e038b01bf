"""The rig file: which bench. Each backend extends these keys with its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationInfo, field_validator, model_validator

from . import limits
from .curves import Curve
from .models import MODELS, PARAMETERS, OwnName, model_name
from .section import Section
from .values import Hertz, PositiveReal, Real, Seconds

Latency = Annotated[int, Field(ge=0, le=limits.LATENCY_TICKS)]
PerNode = dict[str, NDArray[np.float64]]  # Each name has an array of nodes × lanes.


class CouplingMode(IntEnum):
    """The way in which the coupling is computed from the voltages."""

    PLAIN = 0  # The laws take the samples as they are.
    EXTRAPOLATED = 1  # They take the samples as they will be when the output acts, along a line.
    PREDICTED = 2  # The generators' equations say what the voltages will be while the output acts.
    CONTINUOUS = 3  # There are no samples: the network is integrated as a whole.


@dataclass(frozen=True)
class Demand:
    """The channels and signals that an experiment needs. Channels count from 0, and software neurons take none."""

    channels: int
    slow_inputs: dict[int, str]  # These are the channels whose v is read, each with the reason.
    slow_outputs: dict[int, str]  # These are the channels whose S is written, each with the reason.
    parameters: frozenset[str]  # These are the parameters of the generators' models.
    models: tuple[str, ...] = ()  # There is one name per channel.


class Measured(Section):
    """The values that calibration has measured for one generator on the bench."""

    model: OwnName | None = None
    time_unit: Seconds | None = None
    eps: PositiveReal | None = None
    a: Real | None = None
    gamma: Real | None = None
    beta: Real | None = None
    I: Real | None = None  # noqa: E741
    parameters: dict[str, Real] | None = None  # These belong to a model that an experiment types.
    leak: Real | None = None
    lag: Seconds | None = None
    probed: list[Real] | None = Field(default=None, min_length=2, max_length=2)  # It is the range of u.
    curve: Curve | None = None
    # Standard deviations, under the names that `labrig calibrate --json` gives the values.
    uncertainty: dict[str, PositiveReal] | None = None

    @field_validator("model", mode="before")
    @classmethod
    def _spell_model(cls, name: object) -> object:
        return name.strip().lower() if isinstance(name, str) and name.strip().lower() in MODELS else name

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        if self.model and self.parameters is None:
            try:
                model_name(self.model, info)
            except ValueError as error:
                raise ValueError(f"model: {error}") from None
        if self.is_learned and (self.model or "fhn") not in MODELS:
            raise ValueError(
                "curve, leak and lag belong to a built-in model. Remove them, or calibrate again."
            )
        if self.probed and self.probed[0] >= self.probed[1]:
            raise ValueError("probed: the first value is not below the second. Write [lowest u, highest u].")
        return self

    @property
    def is_learned(self) -> bool:
        """Whether the generator differs from its model by more than its parameters."""
        return self.curve is not None or self.lag is not None or bool(self.leak)

    def values_for(self, model: str) -> dict[str, float]:
        """Return the measured parameters that apply to a node of this model."""
        built_in = {key: value for key in PARAMETERS if (value := getattr(self, key)) is not None}
        return built_in | (self.parameters or {} if model == self.model else {})


def overruled(
    asked: PerNode, models: Sequence[str], generators: Sequence[Measured | None], time_unit_s: float
) -> PerNode:
    """Return the values that the experiment asks for, with those that were measured in their place."""
    values = {key: each.copy() for key, each in asked.items()}
    for index, (model, known) in enumerate(zip(models, generators, strict=False)):
        for key, value in known.values_for(model).items() if known else ():
            if key in values:
                values[key][index] = value
        if known and known.time_unit:
            values["speed"][index] = time_unit_s / known.time_unit
    return values


def _compensation(value: object) -> object:
    if isinstance(value, str) and value.strip().lower() == "model":
        return "model"
    try:
        return TypeAdapter(bool).validate_python(value)
    except ValueError:
        raise ValueError('write false, true, or "model" with its quotes.') from None


class Channel(Section):
    """The conversion between one node's model units and volts: input = offset + polarity × volts_per_unit × u."""

    volts_per_unit: PositiveReal = 1.0
    ai_offset_v: Real = 0.0
    ai_polarity: Literal[1, -1] = 1
    ao_volts_per_unit: PositiveReal | None = None  # The default is volts_per_unit.
    ao_offset_v: Real = 0.0
    ao_polarity: Literal[1, -1] = 1
    safe_v: Real = 0.0
    slow_ai_volts_per_unit: Real | None = None
    slow_ai_offset_v: Real = 0.0
    slow_ao_volts_per_unit: Real | None = None
    slow_ao_offset_v: Real = 0.0
    slow_safe_v: Real = 0.0
    measured: Measured | None = None

    @property
    def ai_scale(self) -> float:
        return self.ai_polarity * self.volts_per_unit

    @property
    def ao_scale(self) -> float:
        return self.ao_polarity * (self.ao_volts_per_unit or self.volts_per_unit)


class Rig(Section):
    simulated: ClassVar[bool] = False
    # A continuous rig couples inside its own integrator, with no converters.
    continuous: ClassVar[bool] = False
    # Another program solves its generators: slower than real time, one trial at a time, and from a file of the user's.
    external_solver: ClassVar[bool] = False

    backend: str
    title: str = Field("", max_length=1000)
    rate: Hertz = 50e3
    time_unit: Seconds | None = None
    output_limit_v: PositiveReal = 10.0
    stop_after_clipping: Seconds | None = None
    compensate_latency: Annotated[bool | Literal["model"], BeforeValidator(_compensation)] = False
    steer_start: bool = False
    trim: bool = False
    seed: int = Field(0, ge=0, lt=2**63)
    channel: Sequence[Channel] = []

    @property
    def latency(self) -> int:
        """The latency in whole ticks: K from sample n acts from tick n + latency, and lasts for one tick."""
        raise NotImplementedError

    @property
    def exact_latency(self) -> float:
        """The latency in ticks, which may have a fraction if an output need not wait for the next tick."""
        return float(self.latency)

    @property
    def shows_states(self) -> bool:
        """Whether all states of the experiment's models can be recorded. In a real circuit they cannot."""
        return False

    @property
    def builds_any_model(self) -> bool:
        """Whether the generators are simulated from the experiment's equations, and are not a given bench."""
        return self.simulated and not any(self.known_generators()) and not self.external_solver

    @property
    def may_stall(self) -> bool:
        return not self.simulated

    def channel_of(self, index: int) -> Channel:
        return self.channel[index] if index < len(self.channel) else Channel.model_construct()

    def input_rail_v(self, node: int) -> float:
        """Return the size of reading at which this channel's converter saturates."""
        raise NotImplementedError

    def devices(self) -> list[str]:
        """Return the devices that a run locks, so that no other run can use them."""
        return []

    def channel_count(self) -> int | None:
        """Return the number of channels, or None if the rig builds as many generators as an experiment needs."""
        return len(self.channel) or None

    def wired_back(self) -> "Rig":
        """Return this rig with each output wired to its input. On a real rig, the user does that by hand."""
        return self

    def measured_generators(self) -> Sequence[Measured | None]:
        """Return what the calibration says of each channel's generator."""
        return [channel.measured for channel in self.channel]

    def relocated(self, text: str, folder: Path | None = None) -> str:
        """Return the text of this rig's file, such that the files it names are found from `folder`, or anywhere."""
        return text

    def known_generators(self) -> Sequence[Measured | None]:
        """Return the best knowledge of each generator. Only a simulator can know more than the calibration."""
        return self.measured_generators()

    def circuit_defaults(self, model: str) -> dict[str, float]:
        """Return the parameters of the equations that a simulator has of its own, behind nodes of this model."""
        return {}

    def can_set(self, key: str) -> bool:
        """Return whether an experiment decides this parameter of the generators. The key "start" means their start."""
        return self.trim and key in PARAMETERS

    def as_calibrated(self, asked: PerNode, models: Sequence[str], time_unit_s: float) -> PerNode:
        """Return the generators behind the channels as the experiment asks for them, but for what was measured."""
        return overruled(asked, models, self.measured_generators(), time_unit_s)

    def as_built(self, asked: PerNode, models: Sequence[str], time_unit_s: float) -> PerNode:
        """Return the generators as they are, by the best knowledge of them."""
        return overruled(asked, models, self.known_generators(), time_unit_s)

    def _trim_faults(self, demand: Demand) -> Iterator[str]:
        if self.compensate_latency is True:
            yield 'compensate_latency: trim works through the generators\' equations. Write "model" here.'
        measured = [*self.measured_generators(), *[None] * demand.channels]
        for number, (model, known) in enumerate(zip(demand.models, measured, strict=False), 1):
            if model not in MODELS:
                yield f"trim: only the built-in models can be trimmed, and {model} is not one. Write trim = false."
            elif known is None:
                yield f"trim: channel {number} has not been calibrated. Run labrig calibrate, and use its file."
            elif (known.model or "fhn") != model:
                yield (
                    f"trim: channel {number} was calibrated as {known.model or 'fhn'}, and the experiment asks for "
                    f"{model}. Calibrate with --model {model}, or write trim = false."
                )
            else:
                continue
            return

    def faults(self, demand: Demand) -> Iterator[str]:
        """Yield each reason why this rig cannot meet the demand, as "key: cause. Fix." Subclasses add their own."""
        if self.rate > limits.RATE_HZ:
            yield f"rate: {self.rate:g} Hz is past the limit of {limits.RATE_HZ:g} Hz."
        if self.trim and not self.continuous:
            yield from self._trim_faults(demand)
        for number, channel in enumerate(self.channel, 1):
            for key in ("safe_v", "slow_safe_v", "ao_offset_v", "slow_ao_offset_v"):
                if abs(getattr(channel, key)) > self.output_limit_v:
                    yield f"channel {number}, {key}: it lies outside output_limit_v. Keep it within that."
            for key in ("slow_ai_volts_per_unit", "slow_ao_volts_per_unit"):
                if getattr(channel, key) == 0:
                    yield f"channel {number}, {key}: it cannot be 0. Remove it, or give the scale."

    def cautions(self, demand: Demand) -> Iterator[str]:
        """Yield a warning for each oddity in meeting the demand that makes no number wrong."""
        yield from ()

    def reading_offsets_v(self, channels: int) -> list[float]:
        """Return the offset that is left in each input once `ai_offset_v` has been taken off.

        On cards it is not known. It is taken as one step of a 16-bit converter, with opposite signs in neighbours.
        """
        return [(-1) ** index * self.input_rail_v(index) / 2**15 for index in range(channels)]

    def miswired(self, channels: int) -> list[int]:
        """Return the channels whose wires are known to be wrong. Only a simulated rig can know that."""
        return []

    def distortions(self, demand: Demand) -> Iterator[tuple[str, str]]:
        """Yield each reason why this rig will misread or misdrive the generators, with its one remedy."""
        yield from ()
