"""The seam between the loop and a rig. Another vendor's card is one more subclass."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, ClassVar

from ..compiled import Entry, Table
from ..config.plan import Plan
from ..config.rig import CouplingMode, Rig
from ..config.sources import rig_name
from ..plugins import load_backend
from ..realtime.network import Pin as Pin

FAILED = -1  # from read or write: the loop returns, and the backend's `recover` is asked
LATE = 1  # from write: done, but after the edge that it was meant for


class Clock(IntEnum):
    CARD = 0  # `read` waits for the card's own edge
    HOST = 1  # the loop waits on the computer's clock; ticks that it sleeps through are missed
    SIMULATED = 2  # the same, but the generators wait for a late tick; and `fast` drops the waiting


class Distortion(str):
    """A backend's warning that numbers are wrong, with one remedy. Unlike other warnings, it enters the verdict."""


@dataclass(frozen=True)
class Timing:
    rate_hz: float  # as the card gives it, which may not be as asked
    clock: Clock
    mode: str  # for the summary: "hardware-timed single point"
    details: dict[str, Any] = field(default_factory=dict)  # recorded, as JSON
    warnings: tuple[str, ...] = ()
    choice: str = ""  # which of the backend's `timings` this is
    input_lags_s: tuple[float, ...] = ()  # for each channel, how long after the tick's time its u is sampled
    scan_s: float = 0.0  # from the tick's time until the last input is converted
    latched: bool = False  # the outputs wait for the card's next edge, and so are whole ticks late

    @property
    def distortions(self) -> list[str]:
        return [str(text) for text in self.warnings if isinstance(text, Distortion)]

    def applied_to(self, plan: Plan) -> Plan:
        plan = plan.at_rate(self.rate_hz)
        return replace(plan, input_lags_s=self.input_lags_s) if any(self.input_lags_s) else plan

    def as_recorded(self, plan: Plan) -> dict[str, Any]:
        return {
            "backend": plan.rig.backend,
            "rig": rig_name(plan.rig_source),
            "simulated": plan.rig.simulated,
            "mode": self.mode,
            "rate_hz": self.rate_hz,
            "latency_ticks": plan.rig.latency,
            "compensated": bool(plan.extrapolated_ticks) or plan.mode is CouplingMode.PREDICTED,
            "by_model": plan.mode is CouplingMode.PREDICTED,
            "steered": plan.steers,
            "input_lags_s": list(self.input_lags_s),
            "details": self.details,
            "distortions": self.distortions,
        }


def on_simulated_cards(timing: dict[str, Any]) -> bool:
    """Tell from a recorded timing whether the driver simulated a real rig's cards, so that nothing was measured."""
    return bool(timing.get("details", {}).get("simulated_cards"))


@dataclass(frozen=True)
class Port:
    """Both functions get `context`. Neither may allocate, lock or enter Python.

    `read` fills the pins' inputs and returns how many ticks have passed since the last read (1, the first
    time), or FAILED. `write` sends the pins' outputs, finite and within the limit, and returns 0, LATE or FAILED.
    """

    read: Entry
    write: Entry
    context: Table
    needs_write: bool = True  # a batch saves the call where it does nothing
    circuits: list[Table] = field(default_factory=list)  # of a rig that shows its states: one for each model


@dataclass(frozen=True)
class Card:
    """A row of `labrig devices`."""

    name: str
    product: str
    inputs: list[str]
    outputs: list[str]
    hardware_timed: bool
    max_input_rate_hz: float | None
    max_output_rate_hz: float | None
    notes: list[str]


class Backend(ABC):
    """The loop's process calls open, connect, start and close, in that order."""

    rig_schema: ClassVar[type[Rig]]

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    @abstractmethod
    def open(self) -> Timing:
        """Claim and set up the rig with no output enabled, or raise InputError or RunError."""

    @abstractmethod
    def connect(self, network: Table) -> Port:
        """The tick's functions, working on `network["pins"]`. The caller compiles them before `start`."""

    @abstractmethod
    def start(self) -> None:
        """Enable the outputs, at the safe level. Called on the loop's thread, just before the first read."""

    @abstractmethod
    def close(self) -> None:
        """Latch the safe level and let go. Called whatever happened; raises RunError if outputs may be live."""

    def recover(self) -> str:
        """After FAILED, on the loop's thread: get ready to go on and say what happened, or raise RunError."""
        raise NotImplementedError

    def remarks(self) -> list[str]:
        """Once the loop has ended: warnings that came up while it ran."""
        return []

    @classmethod
    def cards(cls) -> list[Card]:
        """The cards in this computer."""
        return []

    @classmethod
    def timings(cls, rig: Rig) -> list[str]:
        """The values of the rig's `timing` key that its cards have, the steadiest first."""
        return []

    @classmethod
    def versions(cls) -> dict[str, str]:
        """Of the maker's software."""
        return {}

    @classmethod
    def starting_rig(cls, cards: list[Card]) -> str:
        """The text of a rig file for them."""
        raise NotImplementedError

    @classmethod  # noqa: B027
    def stand_by(cls) -> None:
        """Load all that `make_safe` needs, before the run: outputs are live for as long as that call takes."""

    @classmethod
    @abstractmethod
    def make_safe(cls, rig: Rig) -> None:
        """Latch the safe level from another process, after the loop's has died. Raises RunError if it cannot."""


def backend_class(name: str) -> type[Backend]:
    backend: type[Backend] = load_backend(name)
    return backend


class Simulator(Backend):
    """A rig with nothing to enable. `connect` works for any number of lanes, and may be called again."""

    def start(self) -> None:
        pass

    def close(self) -> None:
        pass

    @classmethod
    def make_safe(cls, rig: Rig) -> None:
        pass
