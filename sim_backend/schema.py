"""The keys of `sim` and `ideal` rig files."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo

from labrig.compiled.draws import Draws
from labrig.config.models import MODELS, PARAMETERS, Model, OwnName, model_name
from labrig.config.rig import Demand, Measured, PerNode, Rig
from labrig.config.section import OpenSection
from labrig.config.values import (
    Bounds,
    Real,
    Seconds,
    Size,
    within,
)
from labrig.errors import suggest

from .converters import Converters, SampledRig

_FITTING = 0.05  # Calibration could leave this error in a channel's scale, or this many volts of offset.
_WEAK_ANSWER = 0.5  # A generator whose response is below this share counts as miswired, as it does on cards.
Share = Annotated[float, within(Bounds(0.0, 0.2))]


def _circuit_names(value: object, info: ValidationInfo) -> str | dict[str, str]:
    """Read the name of one model for all generators, or a table with a name for each of the experiment's models."""
    if isinstance(value, dict):
        return {key: model_name(each, info) for key, each in value.items()}
    return model_name(value, info)


class Relative(OpenSection):
    """A standard deviation for each parameter, as a share of its value. Further keys belong to other models."""

    __pydantic_extra__: dict[str, Share] = Field(init=False)

    eps: Share = 0.0
    a: Share = 0.0
    gamma: Share = 0.0
    beta: Share = 0.0
    I: Share = 0.0  # noqa: E741

    @property
    def shares(self) -> dict[str, float]:
        """The share of each parameter, in the order in which the parameters draw their noise."""
        return {key: getattr(self, key) for key in PARAMETERS} | dict(
            sorted((self.model_extra or {}).items())
        )


class Built(Measured):
    """One generator as it truly is, whatever the experiment asks for. A twin lists these."""

    volts_per_unit: Real = 1.0
    offset_v: Real = 0.0
    ao_volts_per_unit: Real | None = None  # The default is volts_per_unit, and 0 means a cut wire.
    adc_noise_v: Size | None = None
    output: int | None = Field(default=None, ge=1)  # This channel's output drives it, if not its own.


class Flaws(Converters):
    circuit_noise: Size = 0.0
    mismatch: Relative = Relative.model_construct()
    drift: Relative = Relative.model_construct()
    drift_time: Seconds = 60.0
    free_running: bool = False
    model: Annotated[str | dict[str, str], PlainValidator(_circuit_names)] | None = None
    generator: list[Built] = Field(default=[])

    def circuit_for(self, model: str) -> str | None:
        return self.model.get(model) if isinstance(self.model, dict) else self.model


class SimRig(SampledRig):
    sim: Flaws = Flaws.model_construct()
    model: dict[OwnName, Model] = Field(default={})

    def model_named(self, name: str) -> Model:
        return self.model.get(name) or MODELS[name]

    def circuit_defaults(self, model: str) -> dict[str, float]:
        defaults = self.model_named(name).defaults if (name := self.sim.circuit_for(model)) else {}
        return {key: value for key, value in defaults.items() if isinstance(value, float)}

    @property
    def shows_states(self) -> bool:
        return self.sim.model is None

    def known_generators(self) -> Sequence[Measured | None]:
        return self.sim.generator

    def _builds_as_asked(self, key: str) -> bool:
        """Return whether the simulated circuits take this parameter from the experiment."""
        return all(key not in built.values_for(built.model or "") for built in self.sim.generator)

    def can_set(self, key: str) -> bool:
        if key == "start":
            return not self.sim.free_running
        return super().can_set(key) or self._builds_as_asked(key)

    def _probed_values(self, asked: PerNode) -> Iterator[tuple[int, str, float]]:
        """Yield the channel, name and value of each parameter that the circuits took from the calibration's probe."""
        for index, known in enumerate(self.measured_generators()[: len(asked["speed"])]):
            model = MODELS.get((known and known.model) or "")
            for key, value in model.usual.items() if model else ():
                if key in asked and self._builds_as_asked(key):
                    yield index, key, value

    def as_calibrated(self, asked: PerNode, models: Sequence[str], time_unit_s: float) -> PerNode:
        """Return the generators as the calibration describes them.

        When an experiment changes a simulated circuit's parameter, the measured value changes in proportion.
        """
        values = super().as_calibrated(asked, models, time_unit_s)
        for index, key, probed in () if self.trim else self._probed_values(asked):
            if getattr(self.channel[index].measured, key) is not None:
                values[key][index] *= asked[key][index] / probed
        for index, known in enumerate(self.measured_generators()[: len(models)]):
            for key in (known and known.parameters) or ():
                if key in asked and self._builds_as_asked(key):  # The probe's own value is not on record.
                    values[key][index] = asked[key][index]
        return values

    def as_built(self, asked: PerNode, models: Sequence[str], time_unit_s: float) -> PerNode:
        """Return the generators as they are, with their mismatch. Trimmed circuits stay as they were probed."""
        values = super().as_built(asked, models, time_unit_s)
        for index, key, probed in self._probed_values(asked) if self.trim else ():
            values[key][index] = probed
        for key, share in self.sim.mismatch.shares.items():
            if share and key in values:
                values[key] *= 1 + share * np.clip(Draws(self.seed).normal(key, len(values[key])), -4, 4)
        return values

    def channel_count(self) -> int | None:
        return len(self.sim.generator) or len(self.channel) or None

    def faults(self, demand: Demand) -> Iterator[str]:
        yield from super().faults(demand)
        listed = self.sim.generator
        known = [
            *PARAMETERS,
            *demand.parameters,
            *(key for model in self.model.values() for key in model.defaults),
        ]
        for table in ("mismatch", "drift"):
            for key in getattr(self.sim, table).shares.keys() - known:
                yield f"sim, {table}, {key}: unknown key: no generator has it. {suggest(key, known)}"
        for name in (name for name, model in self.model.items() if model.needs_software):
            yield f"model, {name}: this stands for a circuit, which cannot be reset. Remove its when."
        if 0 < len(listed) < demand.channels:
            yield f"sim, generator: this bench has {len(listed)}, not the {demand.channels} needed. Use fewer nodes."
        for number, built in enumerate(listed, 1):
            if (built.output or 0) > len(listed):
                yield f"sim, generator {number}, output: there is no channel {built.output}. Give 1 to {len(listed)}."

    def reading_offsets_v(self, channels: int) -> list[float]:
        built_v = [*(each.offset_v for each in self.sim.generator), *[0.0] * channels]
        return [each + own for each, own in zip(super().reading_offsets_v(channels), built_v, strict=False)]

    def miswired(self, channels: int) -> list[int]:
        found = []
        for index, built in enumerate([] if self.sim.loopback else self.sim.generator[:channels]):
            channel = self.channel_of(index)
            ao_scale = built.volts_per_unit if built.ao_volts_per_unit is None else built.ao_volts_per_unit
            answer = built.volts_per_unit / channel.ai_scale * channel.ao_scale / (ao_scale or math.inf)
            if answer < _WEAK_ANSWER or built.output not in (None, index + 1):
                found.append(index)
        return found

    def distortions(self, demand: Demand) -> Iterator[tuple[str, str]]:
        yield from super().distortions(demand)
        yield from self._unfit_channels(demand)

    def _unfit_channels(self, demand: Demand) -> Iterator[tuple[str, str]]:
        """Yield a warning if the channels' scales do not fit the simulated generators.

        Without it, a real bench's file with only its backend changed would give plausible wrong numbers.
        """
        if self.sim.generator or self.sim.loopback:
            return
        adc_v, dac_v = (self.offsets_v(key, demand.channels) for key in ("adc_offset_v", "dac_offset_v"))
        unfit = []
        for node, channel in enumerate(self.channel[: demand.channels]):
            scales = (
                channel.ai_scale,
                channel.ao_scale,
                channel.slow_ai_volts_per_unit,
                channel.slow_ao_volts_per_unit,
            )
            errors = [scale - 1 for scale in scales if scale]
            errors += [channel.ai_offset_v - adc_v[node], channel.ao_offset_v + dac_v[node]]
            if max(map(abs, [*errors, channel.slow_ai_offset_v, channel.slow_ao_offset_v])) > _FITTING:
                unfit.append(str(node + 1))
        if unfit:
            yield (
                f"The simulated generators do not fit channel {', '.join(unfit)}: they give 1 V a unit, with no "
                "offset.",
                "Run on the twin that labrig calibrate writes, which has the bench's scales.",
            )


class IdealRig(Rig):
    simulated: ClassVar[bool] = True
    continuous: ClassVar[bool] = True

    sim: Flaws | None = None  # This is accepted, so that it is enough to change `backend` alone.
    model: dict[OwnName, Model] = Field(default={})

    @property
    def shows_states(self) -> bool:
        return True

    @property
    def latency(self) -> int:
        return 0

    def input_rail_v(self, node: int) -> float:
        return math.inf

    def known_generators(self) -> Sequence[Measured | None]:
        """Return a twin's generators if any is learned, since no experiment can name a learned curve."""
        listed = self.sim.generator if self.sim else []
        return listed if any(each.is_learned for each in listed) and not self.trim else []

    def can_set(self, key: str) -> bool:
        return key not in PARAMETERS or not self.known_generators()

    def faults(self, demand: Demand) -> Iterator[str]:
        yield from super().faults(demand)
        if 0 < (listed := len(self.known_generators())) < demand.channels:
            yield f"sim, generator: this bench has {listed}, not the {demand.channels} needed. Use fewer nodes."
