"""The keys of a `nidaqmx` rig file, and the pins that they name."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import PlainValidator

from labrig.config import limits
from labrig.config.plan import Plan
from labrig.config.rig import Channel, Demand, Rig
from labrig.config.values import Bounds, Hertz, PositiveReal, Seconds, one_of, plain_number

HARDWARE, CLOCKED_INPUT, ON_DEMAND = TIMINGS = ("hardware", "clocked-input", "on-demand")
TERMINALS = {"rse": "RSE", "nrse": "NRSE", "differential": "DIFF", "pseudo-differential": "PSEUDO_DIFF"}
_RAIL_SHARE = 0.999  # below the top code of any converter of 12 bits or more


def _pin_name(kind: str) -> PlainValidator:
    def read(value: object) -> str:
        found = re.fullmatch(rf"/?([\w-]+)/{kind}(\d{{1,4}})", str(value).strip(), re.IGNORECASE)
        if not found:
            raise ValueError(
                f'{value!r} is not one channel of a card. Write it as "Dev1/{kind}0"; '
                '"labrig devices" lists them.'
            )
        return f"{found[1]}/{kind}{int(found[2])}"

    return PlainValidator(read)


def _latency(value: object) -> float:
    ticks = plain_number(value, Bounds(0, limits.LATENCY_TICKS))
    return int(ticks) if ticks.is_integer() else ticks  # a whole number is written back as one


InputName = Annotated[str, _pin_name("ai")]
OutputName = Annotated[str, _pin_name("ao")]
Terminal = Annotated[str, one_of(TERMINALS, "terminal mode")]


@dataclass(frozen=True)
class CardWire:
    """One pin of a card, and the key of the rig file that names it."""

    name: str
    node: int
    key: str

    @property
    def device(self) -> str:
        """The card's name, in lower case because the driver ignores case."""
        return self.name.partition("/")[0].lower()

    @property
    def place(self) -> str:
        return f"channel {self.node + 1}, {self.key}"


@dataclass(frozen=True)
class Input(CardWire):
    terminal: str
    range_v: float


@dataclass(frozen=True)
class Output(CardWire):
    safe_v: float


W = TypeVar("W", bound=CardWire)


def by_device(wires: Iterable[W]) -> dict[str, list[W]]:
    groups: dict[str, list[W]] = {}
    for wire in wires:
        groups.setdefault(wire.device, []).append(wire)
    return groups


class NiChannel(Channel):
    ai: InputName
    ao: OutputName
    slow_ai: InputName | None = None
    slow_ao: OutputName | None = None
    terminal: Terminal | None = None  # the rig's, if not given
    range_v: PositiveReal | None = None


class NiRig(Rig):
    timing: Annotated[str, one_of(("auto", *TIMINGS), "timing")] = "auto"
    on_late: Annotated[str, one_of(("restart", "stop"), "policy")] = "restart"
    latency_ticks: Annotated[float, PlainValidator(_latency)] = 1
    terminal: Terminal = "rse"
    range_v: PositiveReal = 10.0
    convert_rate: Hertz | None = None
    watchdog: Annotated[str, one_of(("auto", "required", "off"), "watchdog setting")] = "auto"
    watchdog_timeout: Seconds = 0.5
    channel: Sequence[NiChannel]

    @property
    def latency(self) -> int:
        return math.floor(self.latency_ticks + 0.5)

    @property
    def exact_latency(self) -> float:
        """The ticks from the first sample until the output acts. An output on demand need not wait a whole tick."""
        return float(self.latency_ticks)

    def input_rail_v(self, node: int) -> float:
        return _RAIL_SHARE * (self.channel[node].range_v or self.range_v)

    def _named(self, *keys: str) -> Iterator[tuple[Any, int, str, NiChannel]]:
        for key in keys:
            for node, channel in enumerate(self.channel):
                if name := getattr(channel, key):
                    yield name, node, key, channel

    def inputs(self, plan: Plan | None = None) -> list[Input]:
        """Return the inputs that the plan reads, or else all. The fast ones come first, to be scanned together."""
        keys = ("ai", "slow_ai") if not plan or plan.uses_slow_input else ("ai",)
        return [
            Input(name, node, key, channel.terminal or self.terminal, channel.range_v or self.range_v)
            for name, node, key, channel in self._named(*keys)
            if not plan or node < plan.channels
        ]

    def outputs(self) -> list[Output]:
        """Return all outputs, since those that an experiment does not drive are kept at their safe level."""
        return [
            Output(name, node, key, channel.safe_v if key == "ao" else channel.slow_safe_v)
            for name, node, key, channel in self._named("ao", "slow_ao")
        ]

    def devices(self) -> list[str]:
        wires: list[CardWire] = [*self.inputs(), *self.outputs()]
        return list({wire.device: wire.name.partition("/")[0] for wire in wires}.values())

    def faults(self, demand: Demand) -> Iterator[str]:
        yield from super().faults(demand)
        if not demand.channels:
            yield "channel: the experiment has only software neurons, and no use for cards. Run it on sim or ideal."
        if len(self.channel) < demand.channels:
            yield (
                f"channel: this rig has {len(self.channel)}, and the experiment needs {demand.channels}. "
                "Add [[channel]] tables, or use fewer nodes."
            )
        if self.timing == HARDWARE and self.latency != self.latency_ticks:
            yield 'latency_ticks: with timing = "hardware" an output waits for an edge. Give a whole number.'
        first: dict[str, CardWire] = {}
        for wire in (*self.inputs(), *self.outputs()):
            if (earlier := first.setdefault(wire.name.lower(), wire)) is not wire:
                yield f"{wire.place}: {wire.name} is already {earlier.place}. Give each its own pin."
        for index, channel in enumerate(self.channel[: demand.channels]):
            if index in demand.slow_outputs and not channel.slow_ao:
                yield (
                    f"channel {index + 1}, slow_ao: {demand.slow_outputs[index]}. "
                    f"Name the output that is wired to it."
                )
            if index in demand.slow_inputs and not channel.slow_ai:
                yield f"channel {index + 1}, slow_ai: {demand.slow_inputs[index]}. Name the input that is wired to it."
