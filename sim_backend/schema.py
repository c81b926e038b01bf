"""The keys of `sim` and `ideal` rig files."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, PlainValidator

from labrig.config.draws import Draws
from labrig.config.models import PARAMETERS
from labrig.config.plan import Plan
from labrig.config.rig import Latency, Measured, PerNode, Rig
from labrig.config.section import Section
from labrig.config.values import NOT_NEGATIVE, Bounds, PositiveReal, Real, Seconds, Size, plain_number, within

_FITTING = 0.05  # a channel's error in scale, or in volts of offset, that calibration could leave
_COARSEST_STEP = 0.25  # in units, of which a spike spans four
Share = Annotated[float, within(Bounds(0.0, 0.2))]


def _offsets(value: object) -> float | list[float]:
    if isinstance(value, list):
        return [plain_number(each) for each in value]
    try:
        return plain_number(value, NOT_NEGATIVE)
    except ValueError as error:
        raise ValueError(
            f"{error} One number is a standard deviation: for each channel's own offset, write a list "
            "such as [0.01, -0.02]."
        ) from None


Offsets = Annotated[float | list[float], PlainValidator(_offsets)]


class Relative(Section):
    """A standard deviation for each parameter, as a share of its value."""

    eps: Share = 0.0
    a: Share = 0.0
    gamma: Share = 0.0
    beta: Share = 0.0
    I: Share = 0.0  # noqa: E741


class Built(Measured):
    """One generator as it truly is, whatever the experiment asks for. A twin lists these."""

    volts_per_unit: Real = 1.0
    offset_v: Real = 0.0
    ao_volts_per_unit: Real | None = None  # volts_per_unit, if not given; 0 is a cut wire
    adc_noise_v: Size | None = None
    output: int | None = Field(default=None, ge=1)  # the channel whose output reaches it, if not its own


class Flaws(Section):
    bits: int = Field(16, ge=0, le=32)  # 0: no quantisation
    range_v: PositiveReal = 10.0
    latency_ticks: Latency = 1
    adc_noise_v: Size = 0.0
    dac_noise_v: Size = 0.0
    adc_offset_v: Offsets = 0.0
    dac_offset_v: Offsets = 0.0
    circuit_noise: Size = 0.0
    mismatch: Relative = Relative.model_construct()
    drift: Relative = Relative.model_construct()
    drift_time: Seconds = 60.0
    missed_ticks: Annotated[float, within(Bounds(0.0, 0.9))] = 0.0
    loopback: bool = False
    generator: list[Built] = Field(default=[])

    @property
    def step_v(self) -> float:
        return 2 * self.range_v / 2**self.bits if self.bits else 0.0


class SimRig(Rig):
    simulated: ClassVar[bool] = True

    sim: Flaws = Flaws.model_construct()

    @property
    def latency(self) -> int:
        return self.sim.latency_ticks

    def input_rail_v(self, node: int) -> float:
        return self.sim.range_v - self.sim.step_v

    def offsets_v(self, key: str, nodes: int) -> list[float]:
        given = getattr(self.sim, key)
        if isinstance(given, list):
            return [*given, *[0.0] * nodes][:nodes]
        return list(given * Draws(self.seed).normal(key, nodes)[:, 0])

    def known_generators(self) -> Sequence[Measured | None]:
        return self.sim.generator

    def fixed_keys(self) -> set[str]:
        return {
            key for key in PARAMETERS for built in self.known_generators() if getattr(built, key) is not None
        }

    def generators(self, plan: Plan) -> PerNode:
        values = super().generators(plan)
        for key in PARAMETERS:
            if share := getattr(self.sim.mismatch, key):
                values[key] *= 1 + share * np.clip(Draws(self.seed).normal(key, plan.nodes), -4, 4)
        return values

    def wired_back(self) -> Rig:
        return self.model_copy(update={"sim": self.sim.model_copy(update={"loopback": True})})

    def channel_count(self) -> int | None:
        return len(self.sim.generator) or len(self.channel) or None

    def faults(self, plan: Plan) -> Iterator[str]:
        yield from super().faults(plan)
        listed = self.sim.generator
        if self.output_limit_v > self.sim.range_v:
            yield (
                f"output_limit_v: {self.output_limit_v:g} V is past the converters' range_v. "
                f"Write output_limit_v = {self.sim.range_v:g}, or less, above the first [table]."
            )
        if 0 < len(listed) < plan.nodes:
            yield f"sim, generator: this bench has {len(listed)}, not the {plan.nodes} needed. Use fewer nodes."
        for number, built in enumerate(listed, 1):
            if (built.output or 0) > len(listed):
                yield f"sim, generator {number}, output: there is no channel {built.output}. Give 1 to {len(listed)}."

    def cautions(self, plan: Plan) -> Iterator[str]:
        for key in ("adc_offset_v", "dac_offset_v"):
            if isinstance(given := getattr(self.sim, key), list) and 0 < len(given) < plan.nodes:
                yield f"{key} lists {len(given)} of {plan.nodes} channels, so the rest have no offset. List them all."
        volts_per_unit = min(abs(self.channel_of(node).ai_scale) for node in range(plan.nodes))
        if self.sim.step_v > _COARSEST_STEP * volts_per_unit:
            yield (
                f"The converters' step of {self.sim.step_v:g} V is too coarse to follow a spike. "
                "Raise bits, or lower range_v."
            )
        yield from self._unfit_channels(plan)

    def _unfit_channels(self, plan: Plan) -> Iterator[str]:
        """A real bench's file with only its backend changed would give plausible wrong numbers."""
        if self.sim.generator or self.sim.loopback:
            return
        adc_v, dac_v = (self.offsets_v(key, plan.nodes) for key in ("adc_offset_v", "dac_offset_v"))
        unfit = []
        for node, channel in enumerate(self.channel[: plan.nodes]):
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
                "offset. Remove the channels' scales and offsets, or run on the twin that labrig calibrate writes."
            )


class IdealRig(Rig):
    simulated: ClassVar[bool] = True
    continuous: ClassVar[bool] = True

    sim: Flaws | None = None  # allowed, so that changing `backend` alone is enough

    @property
    def latency(self) -> int:
        return 0

    def input_rail_v(self, node: int) -> float:
        return math.inf

    def known_generators(self) -> Sequence[Measured | None]:
        return []

    def fixed_keys(self) -> set[str]:
        return set()
