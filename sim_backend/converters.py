"""The simulated converters and their timing, which the `sim` and `spice` rigs share."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from labrig.compiled import Slot, Table
from labrig.compiled.draws import Draws
from labrig.compiled.noise import streams
from labrig.config.plan import Plan
from labrig.config.rig import Demand, Latency, Rig
from labrig.config.section import Section
from labrig.config.values import (
    NOT_NEGATIVE,
    Bounds,
    Hertz,
    PositiveReal,
    Seconds,
    Size,
    plain_number,
    within,
)

from .realtime import sampled

_COARSEST_STEP = (
    0.25  # A converter's step must be finer than this, in units of u. A spike spans four such units.
)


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


class Stalls(Section):
    every: Seconds  # This is the mean time between two stalls.
    length: Annotated[
        list[Seconds],
        BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
        Field(min_length=1),
    ]


class Converters(Section):
    """The keys under [sim] that describe the converters and their timing."""

    bits: int = Field(16, ge=0, le=32)  # 0 means no quantisation.
    range_v: PositiveReal = 10.0
    latency_ticks: Latency = 1
    adc_noise_v: Size = 0.0
    dac_noise_v: Size = 0.0
    adc_offset_v: Offsets = 0.0
    dac_offset_v: Offsets = 0.0
    missed_ticks: Annotated[float, within(Bounds(0.0, 0.9))] = 0.0
    stalls: Stalls | None = None
    scan_rate: Hertz | None = None
    loopback: bool = False

    @property
    def step_v(self) -> float:
        return 2 * self.range_v / 2**self.bits if self.bits else 0.0


class SampledRig(Rig):
    """A rig whose generators lie behind simulated converters."""

    simulated: ClassVar[bool] = True

    sim: Converters = Converters.model_construct()

    def lags_s(self, channels: int) -> list[float]:
        """Return how long after the tick's time each input is sampled.

        Inputs that do not fit into a tick are on further cards, which scan at the same time.
        """
        if not self.sim.scan_rate:
            return [0.0] * channels
        on_a_card = max(int(self.sim.scan_rate / self.rate), 1)
        return [index % on_a_card / self.sim.scan_rate for index in range(channels)]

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

    def reading_offsets_v(self, channels: int) -> list[float]:
        offsets_v = self.offsets_v("adc_offset_v", channels)
        return [each - self.channel_of(index).ai_offset_v for index, each in enumerate(offsets_v)]

    @property
    def may_stall(self) -> bool:
        return self.sim.stalls is not None

    def wired_back(self) -> Rig:
        return self.model_copy(update={"sim": self.sim.model_copy(update={"loopback": True})})

    def faults(self, demand: Demand) -> Iterator[str]:
        yield from super().faults(demand)
        if self.output_limit_v > self.sim.range_v:
            yield (
                f"output_limit_v: {self.output_limit_v:g} V is past the converters' range_v. "
                f"Write output_limit_v = {self.sim.range_v:g}, or less, above the first [table]."
            )
        if self.sim.scan_rate and self.sim.scan_rate < self.rate:
            yield "sim, scan_rate: not even one input fits into a tick. Raise it, or lower the rate."
        if self.sim.stalls and np.mean(self.sim.stalls.length) >= self.sim.stalls.every:
            yield "sim, stalls: their length is not below their spacing, `every`. Shorten it."

    def cautions(self, demand: Demand) -> Iterator[str]:
        for key in ("adc_offset_v", "dac_offset_v"):
            if isinstance(given := getattr(self.sim, key), list) and 0 < len(given) < demand.channels:
                yield (
                    f"{key} lists {len(given)} of {demand.channels} channels, so the rest have no offset. "
                    f"List them all."
                )

    def distortions(self, demand: Demand) -> Iterator[tuple[str, str]]:
        volts_per_unit = min(abs(self.channel_of(node).ai_scale) for node in range(max(demand.channels, 1)))
        if self.sim.step_v > _COARSEST_STEP * volts_per_unit:
            yield (
                f"The converters' step of {self.sim.step_v:g} V is too coarse to follow a spike.",
                "Raise bits.",
            )


def converter_tables(plan: Plan, rig: SampledRig, network: Table) -> Table:
    """Return a simulation of the converters alone. Its wires carry plain volts, and lead to no generators yet."""
    flaws, nodes, lanes = rig.sim, plan.channels, plan.lanes
    wires = Table(sampled.Wires, nodes, lanes).fill(
        volts_per_unit=1.0,
        offset_v=rig.offsets_v("adc_offset_v", nodes),
        units_per_volt=1.0,
        dac_offset_v=rig.offsets_v("dac_offset_v", nodes),
        adc_noise_v=flaws.adc_noise_v,
        output=np.arange(nodes),
        lag_ticks=np.multiply(rig.lags_s(nodes), rig.rate),
    )
    stall_lengths_s = flaws.stalls.length if flaws.stalls else []
    return Table(sampled.Simulation, 1, lanes).fill(
        moment=network["moment"],
        wires=wires,
        pins=network["pins"],
        pending=Table(Slot, 2 * nodes * rig.latency, lanes),
        streams=streams(plan.draws, f"bench {rig.seed}", sampled.STREAMS * nodes),
        misses=streams(Draws([plan.seed] * lanes), f"misses {rig.seed}", 1),
        stalls=streams(Draws([plan.seed] * lanes), f"stalls {rig.seed}", 1),
        stall_ticks=np.rint(np.multiply(stall_lengths_s, rig.rate)).astype(np.int64),
        stall_spacing_ticks=flaws.stalls.every * rig.rate if flaws.stalls else 0.0,
        scanning=bool(flaws.scan_rate) and not flaws.loopback,
        tick_tu=plan.tick_tu,
        step_v=flaws.step_v,
        steps_per_v=1 / flaws.step_v if flaws.step_v else 0.0,
        lowest_v=-flaws.range_v,
        highest_v=flaws.range_v - flaws.step_v,
        quantised=bool(flaws.step_v),
        noisy=bool(flaws.adc_noise_v or flaws.dac_noise_v),
        dac_noise_v=flaws.dac_noise_v,
        missed_share=flaws.missed_ticks,
        loopback=flaws.loopback,
        reads_slow=plan.uses_slow_input,
        writes_slow=plan.uses_slow_output,
        latency=rig.latency,
    )
