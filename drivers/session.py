"""One run's hold on the cards, from the first question to them until the safe level."""

import contextlib
import time
from collections.abc import Callable, Iterator

from nidaqmx.errors import DaqError

from labrig.compiled import Table
from labrig.config.plan import Plan
from labrig.errors import InputError, RunError
from labrig.loop.backend import Distortion, Port, Timing

from . import native, tick
from .account import timing_of
from .cards import survey
from .edges import WARM_UP_TICKS
from .port import tick_context
from .refusals import name_faults, offered_timings, setting_faults
from .remedies import ABORTING, NO_HARDWARE_TIMING, TOO_LATE, WATCHDOG_EXPIRED, explain, set_up_error
from .safety import latch_safe
from .schema import HARDWARE, NiRig
from .tasks import Tasks

_FUTILE_RESTARTS = 50  # in a row, each undone as soon as the driver looks at lateness again
_ABORT_PAUSES_S = (0.02, 0.05, 0.1, 0.2)
_LATENCY_SLACK_TICKS = 0.25
_NO_SAMPLE = (
    "No sample could be read within its own tick. "
    'Lower rate; "labrig check" finds a rate and a timing that this computer holds.'
)


def _outlasting_aborts(action: Callable[[], None], undo: Callable[[], None]) -> None:
    for pause_s in _ABORT_PAUSES_S:
        try:
            return action()
        except DaqError as error:
            if error.error_code != ABORTING:
                raise
        undo()
        time.sleep(pause_s)
    return action()


class Session:
    """Making one only asks questions, and refuses what the cards cannot serve."""

    _context: Table

    def __init__(self, plan: Plan, rig: NiRig) -> None:
        self._plan, self._rig, cards, inputs = plan, rig, survey(), rig.inputs(plan)
        self._refuse(*name_faults([*inputs, *rig.outputs()], cards))
        self._refuse(*setting_faults(rig, inputs, cards))
        timings = offered_timings(rig, inputs, cards) if rig.timing == "auto" else [rig.timing]
        self._tasks, *self._fallbacks = (Tasks(rig, inputs, cards, timing) for timing in timings)
        self._enabled = self._running = False
        self._futile_restarts = 0

    def _refuse(self, *faults: str) -> None:
        if faults:
            raise InputError(*(f"{self._plan.rig_source}: {fault}" for fault in dict.fromkeys(faults)))

    def open(self) -> Timing:
        try:
            _outlasting_aborts(self._tasks.build, self._tasks.close)
        except DaqError as error:
            if not (self._fallbacks and error.error_code in NO_HARDWARE_TIMING):
                raise set_up_error(error.error_code, str(error), self._plan.rig_source) from None
            self._tasks.close()
            self._tasks = self._fallbacks.pop(0)
            return self.open()
        if self._rig.watchdog == "required":
            lacking = self._tasks.watchdogs.lacking.items()
            self._refuse(
                *(f'watchdog: {card} has no analog one ({why}). Set it to "auto".' for card, why in lacking)
            )
        return timing_of(self._tasks)

    def connect(self, network: Table) -> Port:
        self._context = tick_context(self._plan, self._tasks, network["pins"])
        return Port(tick.read, tick.write, self._context)

    def start(self) -> None:
        self._enabled = True
        try:
            _outlasting_aborts(self._tasks.start, self._tasks.stop)
        except DaqError as error:
            raise RunError(explain(error.error_code, str(error))) from None
        self._running = True

    def _failure(self) -> tuple[int, str]:
        """The code that began it, 0 if the tick itself gave up, and the words."""
        last = int(self._context["driver"]["error"][0])
        code = int(self._context["first_error"][0]) or last
        return code, explain(code, native.status_text(code, latest=code == last)) if code else _NO_SAMPLE

    def recover(self) -> str:
        self._running = False
        code, failure = self._failure()
        if code not in (0, ABORTING, *TOO_LATE, *WATCHDOG_EXPIRED):
            raise RunError(failure)
        if code in WATCHDOG_EXPIRED and self._tasks.watchdogs.on_a_chassis:
            raise RunError(
                f"{failure} A chassis then needs a reset, which may glitch its outputs, so the run stops."
            )
        if self._rig.on_late == "stop":
            raise RunError(f'{failure} To go on after a gap instead, set on_late = "restart".')
        futile = self._context["edges"]["ticks"][0] < 2 * WARM_UP_TICKS
        self._futile_restarts = self._futile_restarts + 1 if futile else 0
        if self._futile_restarts > _FUTILE_RESTARTS:
            raise RunError(f"{failure} {_FUTILE_RESTARTS} restarts in a row did not help.")
        self._tasks.stop()
        try:
            self.start()
        except RunError as error:
            raise RunError(f"{failure}\nThe restart failed. {error}") from None
        self._context.fill(fed_s=0.0, first_error=0, late_writes=0)
        self._context["edges"].fill(ticks=0, locked=0)
        self._context["driver"].fill(error=0)
        causes = {ABORTING: "A task was aborted"} | dict.fromkeys(
            WATCHDOG_EXPIRED, "The card's watchdog expired"
        )
        cause = causes.get(code, "The computer fell behind the card") + (
            f" (NI-DAQmx error {code})" if code else ""
        )
        return f"{cause}, so the tasks were restarted from the safe level."

    def _mistaken_latency(self) -> float | None:
        """The ticks from a sample until its output can act, if the rig file's are clearly others."""
        tasks, believed, writes = self._tasks, self._rig.exact_latency, self._context["timely_writes"][0]
        if writes < WARM_UP_TICKS:
            return None
        written = float(self._context["timely_writes_s"][0] / writes) * tasks.rate_hz
        seen = 1.0 if tasks.timing == HARDWARE else written
        if believed > max(seen, 1):  # a loop-back may have shown a delay that comes after the write
            return None
        return seen if abs(seen - believed) > _LATENCY_SLACK_TICKS else None

    def remarks(self) -> Iterator[str]:
        tallies = self._context["driver"]["tallies"]
        for code, count in zip(tallies["code"].tolist(), tallies["count"].tolist(), strict=True):
            if count:
                what = f"warning {code}" if code > 0 else f"error {code}, which the tasks outlived,"
                yield f"NI-DAQmx gave {what} {count} time(s): {native.status_text(code, latest=False)}"
        if self._rig.compensate_latency and (latency := self._mistaken_latency()):
            yield Distortion(
                f"The outputs followed their samples by about {latency:.2f} ticks, but the compensation took "
                f'latency_ticks = {self._rig.exact_latency:g}. Set it as "labrig check" gives it.'
            )

    def close(self) -> None:
        """The running tasks reach the safe level soonest; the write on demand then makes sure of it."""
        enabled, self._enabled = self._enabled, False
        with contextlib.ExitStack() as afterwards:
            if enabled:
                afterwards.callback(latch_safe, self._rig)
            afterwards.callback(self._tasks.close)
            if enabled and self._running:
                self._tasks.rest()
