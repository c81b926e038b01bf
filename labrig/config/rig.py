"""The rig file: which bench. Each backend extends these keys with its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, TypeAdapter

from . import limits
from .layers import ModelName
from .models import PARAMETERS
from .section import Section
from .values import Hertz, PositiveReal, Real, Seconds

Latency = Annotated[int, Field(ge=0, le=limits.LATENCY_TICKS)]
PerNode = dict[str, NDArray[np.float64]]  # nodes × trials under each name


@dataclass(frozen=True)
class Demand:
    """What an experiment asks of a rig. Channels count from 0; software neurons take none."""

    channels: int
    slow_inputs: dict[int, str]  # the channels whose v is read, each with the reason
    slow_outputs: dict[int, str]  # and those whose S is written
    parameters: frozenset[str]  # of the generators' models


class Measured(Section):
    """What is known of one generator on the bench."""

    model: ModelName | None = None
    time_unit: Seconds | None = None
    eps: PositiveReal | None = None
    a: Real | None = None
    gamma: Real | None = None
    beta: Real | None = None
    I: Real | None = None  # noqa: E741


def _overruled(asked: PerNode, generators: Sequence[Measured | None], time_unit_s: float) -> PerNode:
    values = {key: each.copy() for key, each in asked.items()}
    for index, known in enumerate(generators[: len(values["speed"])]):
        for key in values.keys() & {*PARAMETERS} if known else ():
            if getattr(known, key) is not None:
                values[key][index] = getattr(known, key)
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
    """How one node's model units map to volts. The input reads offset + polarity × volts_per_unit × u."""

    volts_per_unit: PositiveReal = 1.0
    ai_offset_v: Real = 0.0
    ai_polarity: Literal[1, -1] = 1
    ao_volts_per_unit: PositiveReal | None = None  # volts_per_unit, if not given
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
    continuous: ClassVar[bool] = False  # it couples inside its own integrator, with no converters

    backend: str
    title: str = Field("", max_length=1000)
    rate: Hertz = 50e3
    time_unit: Seconds | None = None
    output_limit_v: PositiveReal = 10.0
    stop_after_clipping: Seconds | None = None
    compensate_latency: Annotated[bool | Literal["model"], BeforeValidator(_compensation)] = False
    steer_start: bool = False
    seed: int = Field(0, ge=0, lt=2**63)
    channel: Sequence[Channel] = []

    @property
    def latency(self) -> int:
        """K from sample n acts from tick n + latency, and is held for a tick."""
        raise NotImplementedError

    @property
    def exact_latency(self) -> float:
        """The same, where an output need not wait for a whole tick."""
        return float(self.latency)

    @property
    def shows_states(self) -> bool:
        """Whether all states of the experiment's models can be seen, as they cannot in a circuit."""
        return False

    @property
    def may_stall(self) -> bool:
        return not self.simulated

    def channel_of(self, index: int) -> Channel:
        return self.channel[index] if index < len(self.channel) else Channel.model_construct()

    def input_rail_v(self, node: int) -> float:
        """A reading of this size or more is at the converter's rail."""
        raise NotImplementedError

    def devices(self) -> list[str]:
        """What a run holds for itself alone."""
        return []

    def channel_count(self) -> int | None:
        """None where the rig builds as many generators as an experiment needs."""
        return len(self.channel) or None

    def wired_back(self) -> "Rig":
        """This rig with each output wired to its input. On a real one, that is done by hand."""
        return self

    def known_generators(self) -> Sequence[Measured | None]:
        return [channel.measured for channel in self.channel]

    def can_set(self, key: str) -> bool:
        """Whether an experiment decides this parameter of the generators, or their "start"."""
        return False

    def as_calibrated(self, asked: PerNode, time_unit_s: float) -> PerNode:
        """The generators behind the channels: as the experiment asks for them, but for what has been measured."""
        return _overruled(asked, [channel.measured for channel in self.channel], time_unit_s)

    def as_built(self, asked: PerNode, time_unit_s: float) -> PerNode:
        """The best knowledge of them."""
        return _overruled(asked, self.known_generators(), time_unit_s)

    def faults(self, demand: Demand) -> Iterator[str]:
        """Why this rig cannot meet the demand, as "key: cause. Mend." Subclasses add theirs."""
        if self.rate > limits.RATE_HZ:
            yield f"rate: {self.rate:g} Hz is past the limit of {limits.RATE_HZ:g} Hz."
        for number, channel in enumerate(self.channel, 1):
            for key in ("safe_v", "slow_safe_v", "ao_offset_v", "slow_ao_offset_v"):
                if abs(getattr(channel, key)) > self.output_limit_v:
                    yield f"channel {number}, {key}: it lies outside output_limit_v. Keep it within that."
            for key in ("slow_ai_volts_per_unit", "slow_ao_volts_per_unit"):
                if getattr(channel, key) == 0:
                    yield f"channel {number}, {key}: it cannot be 0. Remove it, or give the scale."

    def cautions(self, demand: Demand) -> Iterator[str]:
        """What is odd about meeting the demand on this rig."""
        yield from ()
