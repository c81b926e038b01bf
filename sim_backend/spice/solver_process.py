"""The solver's process, in which ngspice runs one transient analysis and pauses whenever it needs new inputs.

ngspice keeps global state, and a bad netlist can crash it or send it into an endless loop. In a process of its own,
that harms nothing else, and several trials can run side by side.
"""

import contextlib
import ctypes
import os
import pickle
import shutil
import threading
import time
from collections.abc import Callable, Generator
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_double, c_int, c_void_p
from pathlib import Path
from typing import IO, Any, NoReturn

import psutil

from labrig.system import take_parents_pipes, watch_parent

from .messages import Failed, Hold, Said, Transient, Voltages
from .shared_library import code_models, load_library

_END_S = 1e6  # of the analysis, which no run reaches
# ngspice merges breakpoints that lie within 5e-5 of its longest step, so it may stop that much before one of ours.
_ARRIVAL_TOLERANCE = 1e-3
_MOST_EXTRA_STEPS = (
    20_000  # within one hold, beyond those of the longest step; a spike's edge takes a few dozen
)
_MOST_BUSY_S = 20.0  # of processor time without one step forward
_MOST_BYTES = 2e9  # a few nested subcircuits can stand for more parts than any memory holds
_WATCH_S = 0.2


class _Value(ctypes.Structure):
    """The beginning of `vecvalues` in ngspice's sharedspice.h."""

    _fields_ = (("name", c_char_p), ("real", c_double))


class _Values(ctypes.Structure):
    """`vecvaluesall` in ngspice's sharedspice.h."""

    _fields_ = (("count", c_int), ("index", c_int), ("values", POINTER(POINTER(_Value))))


# The callbacks SendChar, ControlledExit, SendData, SendInitData and GetVSRCData of sharedspice.h.
_OnText = CFUNCTYPE(c_int, c_char_p, c_int, c_void_p)
_OnExit = CFUNCTYPE(c_int, c_int, c_bool, c_bool, c_int, c_void_p)
_OnStep = CFUNCTYPE(c_int, POINTER(_Values), c_int, c_int, c_void_p)
_OnPlot = CFUNCTYPE(c_int, c_void_p, c_int, c_void_p)
_OnSource = CFUNCTYPE(c_int, POINTER(c_double), c_double, c_char_p, c_int, c_void_p)


class SolverProcess:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._sending = threading.Lock()
        self._transient: Transient = pickle.load(incoming)
        self._sources = {name.encode(): index for index, name in enumerate(self._transient.sources)}
        self._inputs_v = [0.0] * len(self._sources)
        self._steps = 0
        self._has_circuit = False
        self._solution: Generator[None, None, None] | None = None

    def _send(self, message: Voltages | Said | Failed) -> None:
        with self._sending, contextlib.suppress(OSError):
            self._outgoing.write(pickle.dumps(message))
            self._outgoing.flush()

    def _end(self, failure: Failed | None = None) -> NoReturn:
        """End the process at once, as there is no way back out of ngspice's callbacks."""
        if failure:
            self._send(failure)
        os.chdir(Path(self._transient.folder).parent)
        shutil.rmtree(self._transient.folder, ignore_errors=True)
        os._exit(0)

    def _next_holds(self) -> list[Hold]:
        try:
            holds: list[Hold] = pickle.load(self._incoming)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._end()
        return holds

    def _follow(self, values: Any) -> Generator[None, None, None]:
        """Answer labrig's requests. Each `yield` lets ngspice take one step, which it writes into `values`."""
        by_name = {
            each.contents.name.decode().lower(): each.contents for each in values.values[: values.count]
        }
        clock, nodes = by_name["time"], [by_name[name] for name in self._transient.nodes]
        max_step_s = self._transient.max_step_s
        self._send([[node.real for node in nodes]])
        while True:
            voltages = []
            for until_s, inputs_v in self._next_holds():
                self._inputs_v = inputs_v
                most_steps = self._steps + (until_s - clock.real) / max_step_s + _MOST_EXTRA_STEPS
                arrival_s = until_s - _ARRIVAL_TOLERANCE * max_step_s
                if clock.real < arrival_s:
                    self._library.ngSpice_SetBkpt(until_s)
                while clock.real < arrival_s:
                    if self._steps > most_steps:
                        self._end(Failed(f"needed over {_MOST_EXTRA_STEPS:,} steps for one tick"))
                    yield
                if clock.real > until_s + _ARRIVAL_TOLERANCE * max_step_s:
                    self._end(Failed("stepped past the time of a sample"))
                voltages.append([node.real for node in nodes])
            self._send(voltages)

    def _on_step(self, values: Any, *_: object) -> int:
        self._steps += 1
        try:
            self._solution = self._solution or self._follow(values.contents)
            next(self._solution)
        except Exception as error:  # ctypes would swallow it, and ngspice would run on for ever
            self._end(Failed(f"gave results that labrig cannot read ({error!r})"))
        return 0

    def _on_source(self, voltage: Any, time_s: float, name: bytes, *_: object) -> int:
        voltage[0] = self._inputs_v[self._sources[name]]
        return 0

    def _on_text(self, line: bytes, *_: object) -> int:
        stream, _space, text = line.decode(errors="replace").partition(" ")
        self._send(Said(text.strip(), stream == "stderr" and self._has_circuit))
        return 0

    def _watch(self, parent_lives: Callable[[], bool]) -> None:
        """End the process if ngspice is stuck, or labrig is gone. Processor time does not depend on the load."""
        steps, since_s = self._steps, time.process_time()
        while parent_lives():
            time.sleep(_WATCH_S)
            if self._steps != steps:
                steps, since_s = self._steps, time.process_time()
            elif time.process_time() - since_s > _MOST_BUSY_S:
                self._end(Failed(f"worked for {_MOST_BUSY_S:g} s without one step forward"))
            if psutil.Process().memory_info().rss > _MOST_BYTES:
                self._end(Failed(f"needed over {_MOST_BYTES / 1e9:g} GB of memory"))
        self._end()

    def _enter_folder(self) -> None:
        """Keep ngspice from start-up files, which hold commands.

        It looks for them in its working folder, and in the home folder only if it finds none there. On Windows it
        also looks in a neighbour of the working folder, and that is why this lies one level down.
        """
        folder = Path(self._transient.folder, "work")
        folder.mkdir()
        (folder / ".spiceinit").write_text("* labrig has no settings for ngspice.\n", "ascii")
        os.chdir(folder)
        os.environ.pop("SPICE_USERINIT_DIR", None)  # newer versions look there first

    def run(self) -> NoReturn:
        threading.Thread(target=self._watch, args=(watch_parent(),), daemon=True).start()
        try:
            library = self._library = load_library()
        except OSError as error:
            self._end(Failed(str(error), has_library=False))
        self._enter_folder()
        on_text, on_step, on_source = (
            _OnText(self._on_text),
            _OnStep(self._on_step),
            _OnSource(self._on_source),
        )
        on_exit, on_plot = _OnExit(lambda *_: self._end(Failed("gave up"))), _OnPlot(lambda *_: 0)
        library.ngSpice_Init(on_text, None, on_exit, on_step, on_plot, None, None)
        library.ngSpice_Init_Sync(on_source, None, None, ctypes.byref(c_int(0)), None)
        for model in code_models(library):
            library.ngSpice_Command(f"codemodel '{model.as_posix()}'".encode())
        self._has_circuit = True
        lines = [line.encode() for line in self._transient.deck]
        library.ngSpice_Circ((c_char_p * (len(lines) + 1))(*lines, None))
        step_s = self._transient.max_step_s
        for command in ("set num_threads=1", "save none", f"tran {step_s!r} {_END_S!r} 0 {step_s!r}"):
            library.ngSpice_Command(command.encode())  # with "save none" it keeps only the latest step
        self._end(Failed("gave up"))


if __name__ == "__main__":
    SolverProcess(*take_parents_pipes()).run()
