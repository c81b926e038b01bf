"""The messages between the controller and the loop's process, which are pickled over a pair of pipes."""

import contextlib
import math
import pickle
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from ..config.plan import Plan
from ..errors import LabrigError
from .backend import Timing


@dataclass(frozen=True)
class Prepare:
    plan: Plan
    memory_handle: int | str
    ring_rows: int
    paced: bool
    endless: bool
    resting: bool  # The run begins with the outputs at the safe level.


@dataclass(frozen=True)
class Compiling:
    pass


@dataclass(frozen=True)
class Ready:
    """Everything is compiled, and no output is enabled until Go."""

    timing: Timing


@dataclass(frozen=True)
class Go:
    pass


@dataclass(frozen=True)
class Kick:
    inlets: list[int]
    amplitude: float
    width_tu: float


@dataclass(frozen=True)
class Turn:
    """Knobs that were set by hand. Sending them is far quicker than sending the plan that results."""

    knobs: dict[str, float]
    turned_at: dict[str, int]

    def applied_to(self, plan: Plan) -> Plan:
        return replace(plan.with_fixed_knobs(self.knobs), turned_at=self.turned_at)


@dataclass(frozen=True)
class Change:
    """A change to the running loop. All of it takes effect at one tick."""

    plan: Plan | None = None
    coupled: bool = True  # This counts only together with `plan` or `turn`.
    turn: Turn | None = None  # In place of `plan`, this changes the last plan. `coupled` must be as it was.
    resets: int = 0
    resting: bool | None = None
    kick: Kick | None = None
    feedback: dict[str, Any] | None = None  # These are the fields of a Feedback, which replaces the last one.


@dataclass(frozen=True)
class Reply:
    tick: int = -1
    refusal: LabrigError | None = None


@dataclass(frozen=True)
class RecordingPath:
    """This names the recording that the loop's process must close properly if the controller dies."""

    path: Path | None


@dataclass(frozen=True)
class Notice:
    tick: int
    kind: str  # This is "gap", "warning" or "start".
    text: str
    name: str = ""
    value: float = math.nan


@dataclass(frozen=True)
class Ended:
    """The last message from the loop's process. The backend has been closed."""

    status: str  # This is "completed", "stopped" or "failed".
    error: LabrigError | None = None
    safe: bool = True


class Pipe:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._sending = threading.Lock()

    def send(self, message: object) -> None:
        """Send a message. A dead peer is no error here, since it shows as the end of `messages`."""
        with self._sending, contextlib.suppress(OSError, ValueError):
            self._outgoing.write(pickle.dumps(message))
            self._outgoing.flush()

    def messages(self) -> Iterator[Any]:
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            while True:
                yield pickle.load(self._incoming)

    def close(self) -> None:
        for stream in (self._outgoing, self._incoming):
            with self._sending, contextlib.suppress(OSError):
                stream.close()
