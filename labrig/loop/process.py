"""The controller's side of the loop's process: it starts it, talks to it, and makes the rig safe if it dies."""

import contextlib
import queue
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..config.plan import Plan
from ..errors import LabrigError, RunError, StillLive
from ..system import never_blocking
from ..text import plain
from .backend import Timing, backend_class
from .launch import take_launched
from .locks import lock_rig
from .messages import Change, Compiling, Ended, Go, Notice, Pipe, Prepare, Ready, RecordingPath, Reply
from .ring import Ring

_STALL_S = 5.0  # A loop on real cards is killed if it makes no tick for this long.
_STOP_S = 10.0  # Any loop is killed if it takes this long to stop.
# The watchdog looks at the loop this often.
_WATCH_S = 0.05


class LoopProcess:
    """A handle on the loop's process. Creating one enables no output: that takes `wait_ready`, and then `go`."""

    def __init__(
        self,
        plan: Plan,
        *,
        paced: bool = True,
        endless: bool = False,
        resting: bool = False,
        on_compile: Callable[[], None] = lambda: None,
    ) -> None:
        self.plan = plan
        self.notices: list[Notice] = []
        self.ended: Ended | None = None
        self.over = threading.Event()
        self.started = False
        self._on_compile = never_blocking(on_compile)
        self._timing: Timing | None = None
        self._answers: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._asking = threading.Lock()
        self._killed_for = ""
        with lock_rig(plan) as locks:
            self._process, memory = take_launched()
            self.ring = Ring(plan, memory, endless=endless)
            self._locks = locks.pop_all()
        assert self._process.stdout and self._process.stdin
        self._pipe = Pipe(self._process.stdout, self._process.stdin)
        order = Prepare(plan, memory, self.ring.rows, paced, endless, resting)
        threading.Thread(target=self._listen, args=(order,), name="labrig listener", daemon=True).start()
        threading.Thread(target=self._watch, name="labrig watch", daemon=True).start()

    @property
    def pid(self) -> int:
        return self._process.pid

    def wait_ready(self) -> Timing:
        """Wait until the loop is ready, and return its timing. From then on, `plan` has the cards' real rate."""
        with contextlib.suppress(LabrigError):  # The loop's process will report the same error.
            backend_class(self.plan.rig.backend).stand_by()
        while not self._timing:
            if self.over.wait(0.005):
                raise (self.ended and self.ended.error) or RunError("The run was stopped before it began.")
        self.plan = self.plan.at_rate(self._timing.rate_hz)
        return self._timing

    def go(self) -> None:
        self.started = True
        self._pipe.send(Go())

    def request_stop(self) -> None:
        """Ask the loop to stop. This takes no lock, so a signal handler may call it."""
        self.ring.levers["stop"] = 1

    def close(self) -> None:
        self.request_stop()
        self.over.wait()

    def change(self, change: Change) -> int:
        """Send a change to the loop, and return the first tick that ran with it."""
        with self._asking:
            self._pipe.send(change)
            while not (self.over.is_set() and self._answers.empty()):
                with contextlib.suppress(queue.Empty):
                    answer = self._answers.get(timeout=_WATCH_S)
                    if answer.refusal:
                        raise answer.refusal
                    return answer.tick
        raise (self.ended and self.ended.error) or RunError("The run has ended, so the change was not made.")

    def entrust(self, recording: Path | None) -> None:
        self._pipe.send(RecordingPath(recording))

    def _listen(self, order: Prepare) -> None:
        ended = None
        try:
            self._pipe.send(order)
            for message in self._pipe.messages():
                match message:
                    case Compiling():
                        self._on_compile()
                    case Ready(timing):
                        self._timing = timing
                    case Reply():
                        self._answers.put(message)
                    case Notice():
                        self.notices.append(message)
                    case Ended():
                        ended = message
        finally:
            self.request_stop()
            self._process.wait()
            self.ended = self._with_last_words(
                ended if ended and ended.safe else self._rescue(ended), not ended
            )
            self._pipe.close()
            self._locks.close()
            self.over.set()

    def _with_last_words(self, ended: Ended, died: bool) -> Ended:
        """If the process died without a word, add the end of its standard error to the run's error."""
        lines = [f"  {plain(line)}" for line in self._process.last_words()]
        if not (died and lines and ended.error):
            return ended
        text = "\n".join([str(ended.error), "The last that it printed was:", *lines])
        return replace(ended, error=type(ended.error)(text))

    def _rescue(self, ended: Ended | None) -> Ended:
        if not self.started and not ended and self._killed_for:
            return Ended("stopped")
        cause = (
            str(ended.error)
            if ended
            else self._killed_for or f"The loop's process died (code {self._process.returncode})."
        )
        if not self.started or self.plan.rig.simulated:
            return Ended("failed", RunError(cause))
        try:
            backend_class(self.plan.rig.backend).make_safe(self.plan.rig)
        except Exception as error:
            reason = error if isinstance(error, LabrigError) else repr(error)
            warning = "THE OUTPUTS MAY STILL BE LIVE. Switch off or disconnect the generators."
            # A line that is repeated is shown once.
            lines = dict.fromkeys(f"{warning}\n{cause}\n{reason}".splitlines())
            return Ended("failed", StillLive("\n".join(lines)), safe=False)
        return Ended("failed", RunError(f"{cause} The outputs were then set to the safe level."))

    def _watch(self) -> None:
        """Kill a loop that stalls or does not stop.

        Time is counted in this thread's own wakings, so a controller that was itself frozen does not blame the loop.
        """
        published, still, stopping = 0, 0, 0
        while not self.over.wait(_WATCH_S):
            moved, published = self.ring.progress != published, self.ring.progress
            still = 0 if moved or not self.started or self.plan.rig.simulated else still + 1
            stopping += int(self.ring.levers["stop"][0])
            if still * _WATCH_S > _STALL_S + 3 / self.plan.rig.rate:
                self._killed_for = f"The loop made no tick for {_STALL_S:g} s, and was ended."
            elif stopping * _WATCH_S > (_STOP_S if self._timing else 0):
                self._killed_for = "The loop did not stop when asked, and was ended."
            if self._killed_for:
                self._process.kill()
