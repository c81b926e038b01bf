"""The interface between the loop and a rig. Another vendor's card is one more subclass."""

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

FAILED = -1  # `read` or `write` returns this on a failure. The loop then calls the backend's `recover`.
LATE = 1  # `write` returns this if it succeeded, but after the clock edge that it was meant for.


class Clock(IntEnum):
    CARD = 0  # `read` waits for the card's own clock edge.
    HOST = 1  # The loop waits on the computer's clock. Ticks that it sleeps through are missed.
    # The loop waits on the computer's clock unless it runs `fast`, and the generators wait for a late tick.
    SIMULATED = 2


class Distortion(str):
    """A backend's warning that numbers are wrong, with one remedy. Unlike other warnings, it enters the verdict."""


@dataclass(frozen=True)
class Timing:
    rate_hz: float  # This is the rate that the card gives, which may differ from the one asked for.
    clock: Clock
    mode: str  # The summary shows this, for example "hardware-timed single point".
    details: dict[str, Any] = field(default_factory=dict)  # These are recorded, as JSON.
    warnings: tuple[str, ...] = ()
    choice: str = ""  # This says which of the backend's `timings` is in use.
    input_lags_s: tuple[float, ...] = ()  # Each channel's u is sampled this long after the tick's time.
    scan_s: float = 0.0  # This is the time from the tick's time until the last input is converted.
    latched: bool = False  # The outputs wait for the card's next edge, and so are late by whole ticks.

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
    """The two functions through which the loop reads and writes a rig. Both are given `context`.

    Neither may allocate, lock or enter Python. The exception is a simulated rig that is not paced, such as `spice`: it
    has no deadline, and so it may enter Python.

    `read` fills the pins' inputs and returns how many ticks have passed since the last read (1, the first
    time), or FAILED. `write` sends the pins' outputs, finite and within the limit, and returns 0, LATE or FAILED.
    """

    read: Entry
    write: Entry
    context: Table
    needs_write: bool = True  # If `write` does nothing, a batch saves the call.
    # A rig that shows its states has one table per model here.
    circuits: list[Table] = field(default_factory=list)


@dataclass(frozen=True)
class Card:
    """One card, as `labrig devices` lists it."""

    name: str
    product: str
    inputs: list[str]
    outputs: list[str]
    hardware_timed: bool
    max_input_rate_hz: float | None
    max_output_rate_hz: float | None
    notes: list[str]


class Backend(ABC):
    """The driver of one kind of rig. The loop's process calls open, connect, start and close, in that order."""

    rig_schema: ClassVar[type[Rig]]

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    @abstractmethod
    def open(self) -> Timing:
        """Claim and set up the rig with no output enabled, or raise InputError or RunError."""

    @abstractmethod
    def connect(self, network: Table) -> Port:
        """Return the tick's functions, which work on `network["pins"]`. The caller compiles them before `start`."""

    @abstractmethod
    def start(self) -> None:
        """Enable the outputs, at the safe level. This is called on the loop's thread, just before the first read."""

    @abstractmethod
    def close(self) -> None:
        """Latch the safe level and release the rig.

        This is called whatever has happened. It raises RunError if the outputs may still be live.
        """

    def recover(self) -> str:
        """Get ready to go on after FAILED and return what happened, or raise RunError.

        This runs on the loop's thread.
        """
        raise NotImplementedError

    def remarks(self) -> list[str]:
        """Return the warnings that came up during the run. This is called once the loop has ended."""
        return []

    @classmethod
    def cards(cls) -> list[Card]:
        """Return the cards in this computer."""
        return []

    @classmethod
    def timings(cls, rig: Rig) -> list[str]:
        """Return the values of the rig's `timing` key that its cards support, the steadiest first."""
        return []

    @classmethod
    def versions(cls) -> dict[str, str]:
        """Return the versions of the vendor's software, by name."""
        return {}

    @classmethod
    def starting_rig(cls, cards: list[Card]) -> str:
        """Return the text of a first rig file for these cards."""
        raise NotImplementedError

    @classmethod  # noqa: B027
    def stand_by(cls) -> None:
        """Load all that `make_safe` needs, before the run: outputs are live for as long as that call takes."""

    @classmethod
    @abstractmethod
    def make_safe(cls, rig: Rig) -> None:
        """Latch the safe level from another process, after the loop's process has died. Raise RunError on failure."""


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
