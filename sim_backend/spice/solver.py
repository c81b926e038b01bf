"""labrig's side of the solver's process."""

import collections
import contextlib
import pickle
import re
import tempfile
from collections.abc import Sequence

from labrig.errors import RunError
from labrig.system import ChildProcess
from labrig.text import plain

from .messages import Failed, Hold, Said, Transient, Voltages
from .netlist import PINS, SUBCIRCUIT, Netlist

_LARGEST_SEED = 2**31 - 1  # that ngspice takes; the seed fixes random values of parts, such as agauss()
_KEPT_LINES = 12  # of ngspice's complaints: so many of the first, and of the last
# These lines only report ngspice's ordinary ways to an operating point, or follow from an earlier error.
_ROUTINE = re.compile(
    r"$|Note:|Trying gmin|Supplies reduced|Warning: .*(gmin|source) (step|incr)"
    r"|Error: (no circuit loaded|there aren't any circuits|ngspice.dll cannot recover)",
    re.IGNORECASE,
)


class SolverFailed(Exception):
    """ngspice has ended. The text is the rest of a sentence that begins with its name, and then its own words."""


def _deck(circuit: Netlist, parameters: Sequence[dict[str, float]], seed: int) -> list[str]:
    """Return the lines for ngspice: the user's circuit, and for each channel a source and a copy of the generator."""
    # The tolerance is ten times finer than ngspice's default. The netlist's own options come later, and so win.
    lines = ["labrig", f".options reltol=1e-4 seed={1 + seed % _LARGEST_SEED}", *circuit.text.splitlines()]
    input_is_first = circuit.pins[:1] == PINS[1:] or circuit.pins[1:] == PINS[:1]
    for number, values in enumerate(parameters, 1):
        pins = [f"labrig_u{number}", f"labrig_in{number}"]
        settings = [f"{name}={value!r}" for name, value in values.items()]
        lines += [
            f"vlabrig{number} labrig_in{number} 0 external",
            " ".join([f"xlabrig{number}", *(pins[::-1] if input_is_first else pins), SUBCIRCUIT, *settings]),
        ]
    return [*lines, ".end"]


class Solver:
    """One copy of the generator for each entry of `parameters`, solved by ngspice in a process of its own."""

    def __init__(
        self, circuit: Netlist, parameters: Sequence[dict[str, float]], max_step_s: float, seed: int
    ) -> None:
        self.version = ""
        self._first_complaints: list[str] = []
        self._last_complaints: collections.deque[str] = collections.deque(maxlen=_KEPT_LINES)
        self._folder = tempfile.TemporaryDirectory(prefix="labrig-spice-", ignore_cleanup_errors=True)
        self._process = ChildProcess(f"{__package__}.solver_process")
        numbers = range(1, len(parameters) + 1)
        self._transient = Transient(
            _deck(circuit, parameters, seed),
            [f"vlabrig{number}" for number in numbers],
            [f"labrig_u{number}" for number in numbers],
            max_step_s,
            self._folder.name,
        )

    def start(self) -> None:
        """Load the circuit, and find its operating point with all inputs at 0 V."""
        self._ask(self._transient)

    def advance(self, holds: list[Hold]) -> Voltages:
        """Solve through each hold in turn, and return the generators' voltages at the end of each."""
        return self._ask(holds)

    def take_complaints(self) -> list[str]:
        """Return what ngspice has complained of since the last call."""
        lines = list(dict.fromkeys([*self._first_complaints, *self._last_complaints]))
        self._first_complaints.clear()
        self._last_complaints.clear()
        return lines

    def _hear(self, said: Said) -> None:
        if not said.is_complaint:
            if not self.version and (found := re.search(r"ngspice-(\S+)", said.text)):
                self.version = found[1]
        elif not _ROUTINE.match(said.text):
            is_early = len(self._first_complaints) < _KEPT_LINES
            (self._first_complaints if is_early else self._last_complaints).append(plain(said.text))

    def _failure(self, reason: str) -> SolverFailed:
        words = [f"  {line}" for line in self.take_complaints()]
        return SolverFailed("\n".join([f"{reason}. It said:", *words]) if words else f"{reason}.")

    def _ask(self, request: Transient | list[Hold]) -> Voltages:
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(OSError):  # if the process has ended, its last words tell why
            self._process.stdin.write(pickle.dumps(request))
            self._process.stdin.flush()
        while True:
            try:
                answer: Voltages | Said | Failed = pickle.load(self._process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                code = self._process.wait()
                self._last_complaints.extend(map(plain, self._process.last_words()))
                raise self._failure(f"crashed (code {code})") from None
            if isinstance(answer, Said):
                self._hear(answer)
            elif isinstance(answer, Failed):
                raise self._failure(answer.reason) if answer.has_library else RunError(answer.reason)
            else:
                return answer

    def close(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError), self._process:  # this closes its pipes, and waits for it
            pass
        self._process.last_words()
        self._folder.cleanup()
