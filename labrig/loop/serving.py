"""One run, inside the loop's process. Whatever ends it, short of a kill, the backend is closed first."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..compiled import announcing_compiles
from ..errors import InputError, LabrigError, RunError
from ..system import staying_awake, stop_signals_calling
from .backend import backend_class
from .engine import Engine
from .messages import Change, Compiling, Ended, Go, Pipe, Prepare, Ready, RecordingPath, Reply
from .ring import Ring

_SLEPT = (
    "The computer went to sleep, which ends a run. Keep its lid open and its power on until the run is over."
)


class Child:
    def __init__(self, pipe: Pipe, order: Prepare, parent_lives: Callable[[], bool]) -> None:
        """Prepare one run.

        The end of the pipe usually shows first that the parent has died. `parent_lives` is needed where the parent has
        passed the pipe on to another process.
        """
        self._pipe, self._order, self._parent_lives = pipe, order, parent_lives
        self._ring = Ring(order.plan, order.memory_handle, order.ring_rows)
        self._ring.map_every_page()
        self._go = threading.Event()
        self._orphaned = threading.Event()
        self._slept = False
        self._changes: queue.SimpleQueue[Change] = queue.SimpleQueue()
        self._recording: Path | None = None

    def _stop(self) -> None:
        self._ring.levers["stop"] = 1

    def _stop_for_sleep(self) -> None:
        self._slept = True
        self._stop()

    def _listen(self) -> None:
        for message in self._pipe.messages():
            if isinstance(message, Go):
                self._go.set()
            elif isinstance(message, RecordingPath):
                self._recording = message.path
            else:
                self._changes.put(message)
        self._orphaned.set()
        self._stop()

    def _pass_news(self, engine: Engine) -> None:
        for notice in engine.news():
            self._pipe.send(notice)

    def _serve(self, engine: Engine) -> None:
        """Apply changes until the run is over.

        This runs on the main thread, which must stay in Python to see signals.
        """
        while not engine.over.is_set():
            self._pass_news(engine)
            try:
                self._pipe.send(Reply(engine.apply(self._changes.get(timeout=0.05))))
            except queue.Empty:
                if not self._parent_lives():
                    self._orphaned.set()
                    self._stop()
            except InputError as refusal:
                self._pipe.send(Reply(refusal=refusal))
            except RunError:
                return  # The run ended first, and Ended will say why.

    def _drive(self, engine: Engine, close: contextlib.ExitStack) -> str:
        def drive() -> str:
            with close:  # The backend is closed at once on this thread, since the main one may be busy.
                return engine.run(self._pipe.send)

        with ThreadPoolExecutor(1) as thread:
            status = thread.submit(drive)
            try:
                self._serve(engine)
            except BaseException:
                self._stop()
                raise
            self._pass_news(engine)
            return status.result()

    def _awake(self) -> contextlib.AbstractContextManager[None]:
        return (
            contextlib.nullcontext()
            if self._order.plan.rig.simulated
            else staying_awake(self._stop_for_sleep)
        )

    def run(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        unsafe: list[Exception] = []

        def close_backend() -> None:
            try:
                backend.close()
            except Exception as error:
                unsafe.append(error)

        status, failure = "stopped", None
        with (
            stop_signals_calling(self._stop, first=False),
            announcing_compiles(lambda: self._pipe.send(Compiling())),
        ):
            try:
                backend = backend_class(self._order.plan.rig.backend)(self._order.plan)
                with self._awake(), contextlib.ExitStack() as close:
                    close.callback(close_backend)
                    timing = backend.open()
                    engine = Engine(self._order, backend, timing, self._ring)
                    self._pipe.send(Ready(timing))
                    while not self._ring.levers["stop"] and self._parent_lives():
                        if self._go.wait(0.05):
                            status = self._drive(engine, close)
                            break
                if self._slept and status != "completed":
                    raise RunError(_SLEPT)
            except LabrigError as error:
                status, failure = "failed", error
            except Exception as error:
                status, failure = "failed", RunError(f"The loop failed: {type(error).__name__}: {error}")
            if unsafe:
                status, failure = (
                    "failed",
                    RunError("\n".join(str(each) for each in (failure, *unsafe) if each)),
                )
            self._pipe.send(Ended(status, failure, not unsafe))
            if self._orphaned.is_set() and self._recording:
                self._close_recording(self._recording)

    def _close_recording(self, path: Path) -> None:
        from ..storage.hdf5 import recover  # h5py is slow to import.

        for _ in range(20):  # A dying parent closes its pipes a moment before it lets go of the file.
            with contextlib.suppress(LabrigError):
                recover(path)
                return
            time.sleep(0.05)
