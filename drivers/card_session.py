"""One run's use of the cards, from the first question to them until the safe level."""

import contextlib
import time
from collections.abc import Callable, Iterator

from nidaqmx.errors import DaqError

from labrig.compiled import Table
from labrig.config.plan import Plan
from labrig.errors import InputError, RunError
from labrig.loop.backend import Distortion, Port, Timing

from . import c_library
from .capabilities import survey
from .driver_warnings import collecting_warnings, describe_warning
from .realtime import read_write
from .realtime.sample_clock import MOST_CALLS, WARM_UP_TICKS
from .rig_faults import name_faults, offered_timings, setting_faults
from .safe_level import latch_safe
from .schema import HARDWARE, NiRig
from .status_codes import (
    ABORTING,
    NO_HARDWARE_TIMING,
    NO_SHARED_CLOCK,
    TOO_LATE,
    WATCHDOG_EXPIRED,
    explain,
    set_up_error,
)
from .tasks import Tasks
from .tick_tables import tick_context
from .timing_report import timing_of

_FUTILE_RESTARTS = 50  # in a row, each undone as soon as the driver looks at lateness again
_ABORT_PAUSES_S = (0.02, 0.05, 0.1, 0.2)  # before each new try, while the driver is aborting a task
_LATENCY_SLACK_TICKS = 0.25  # a latency that is further from the rig's spoils the compensation
_NO_SAMPLE = (
    "No sample could be read within its own tick. "
    'Lower rate; "labrig check" finds a rate and a timing that this computer holds.'
)
_NEVER_WAITS = (
    "The card's reads never block: they return at once, without waiting for its sample clock, as those of a card "
    'that is simulated in NI MAX do. Set timing = "on-demand", so that the computer paces the loop.'
)


def _outlasting_aborts(action: Callable[[], None], undo: Callable[[], None]) -> None:
    """Do the action. While the driver says that it is aborting a task, undo the action and try again."""
    for pause_s in _ABORT_PAUSES_S:
        try:
            return action()
        except DaqError as error:
            if error.error_code != ABORTING:
                raise
        undo()
        time.sleep(pause_s)
    return action()


def _restart_cause(code: int) -> str:
    if code == ABORTING:
        cause = "A task was aborted"
    elif code in WATCHDOG_EXPIRED:
        cause = "The card's watchdog expired"
    else:
        cause = "The computer fell behind the card"
    return f"{cause} (NI-DAQmx error {code})" if code else cause


class CardSession:
    """Creating a session only asks the cards questions, and refuses what they cannot serve."""

    _context: Table

    def __init__(self, plan: Plan, rig: NiRig) -> None:
        self._plan, self._rig, cards, inputs = plan, rig, survey(), rig.inputs(plan)
        self._refuse(*name_faults([*inputs, *rig.outputs()], cards))
        self._refuse(*setting_faults(rig, inputs, cards))
        timings = offered_timings(rig, inputs, cards) if rig.timing == "auto" else [rig.timing]
        self._tasks, *self._fallbacks = (Tasks(rig, inputs, cards, timing) for timing in timings)
        self._enabled = self._running = False
        self._futile_restarts = 0
        self._clock_refusal = ""
        self._warning_codes: list[int] = []  # those of `open` come first, and then those of each `start`
        self._warnings_at_open = 0

    def _refuse(self, *faults: str) -> None:
        if faults:
            raise InputError(*(f"{self._plan.rig_source}: {fault}" for fault in dict.fromkeys(faults)))

    def open(self) -> Timing:
        """Build the tasks. With timing = "auto", take the next timing where the cards refuse one."""
        self._warning_codes = []
        try:
            with collecting_warnings(self._warning_codes):
                _outlasting_aborts(self._tasks.build, self._tasks.close)
        except DaqError as error:
            if not (self._fallbacks and error.error_code in (*NO_HARDWARE_TIMING, *NO_SHARED_CLOCK)):
                raise set_up_error(error.error_code, str(error), self._plan.rig_source) from None
            if error.error_code in NO_SHARED_CLOCK:
                self._clock_refusal = (
                    f"NI-DAQmx error {error.error_code}; NI MAX may not know their chassis or cable"
                )
            self._tasks.close()
            self._tasks = self._fallbacks.pop(0)
            return self.open()
        if self._rig.watchdog == "required":
            lacking = self._tasks.watchdogs.lacking.items()
            self._refuse(
                *(f'watchdog: {card} has no analog one ({why}). Set it to "auto".' for card, why in lacking)
            )
        self._warnings_at_open = len(self._warning_codes)
        warned = [describe_warning(code, "during set-up") for code in self._warning_codes]
        return timing_of(self._tasks, warned, self._clock_refusal)

    def connect(self, network: Table) -> Port:
        self._context = tick_context(self._plan, self._tasks, network["pins"])
        return Port(read_write.read, read_write.write, self._context)

    def start(self) -> None:
        self._enabled = True
        try:
            with collecting_warnings(self._warning_codes):
                _outlasting_aborts(self._tasks.start, self._tasks.stop)
        except DaqError as error:
            raise RunError(explain(error.error_code, str(error))) from None
        self._running = True

    def _never_waits(self) -> bool:
        """Return whether the tick has had no sample yet because reads return without waiting for an edge."""
        repeats_itself = self._context["edges"]["repeated_reads"][0] > MOST_CALLS / 3
        return not self._context["served_edge"][0] and bool(repeats_itself or self._tasks.simulated_cards)

    def _failure(self) -> tuple[int, str]:
        """Return the code that began the failure, or 0 if the tick itself gave up, and the explanation."""
        last = int(self._context["driver"]["error"][0])
        code = int(self._context["first_error"][0]) or last
        if not code:
            return 0, _NEVER_WAITS if self._never_waits() else _NO_SAMPLE
        return code, explain(code, c_library.status_text(code, latest=code == last))

    def recover(self) -> str:
        """Restart the tasks after lateness, and say what happened. Raise RunError if the run cannot go on."""
        self._running = False
        code, failure = self._failure()
        if code not in (0, ABORTING, *TOO_LATE, *WATCHDOG_EXPIRED):
            raise RunError(failure)
        # A real card that has many old samples stored looks the same, but a restart empties its memory.
        if not code and self._never_waits() and (self._futile_restarts or self._tasks.simulated_cards):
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
        self._context["edges"].fill(ticks=0, locked=0, repeated_reads=0)
        self._context["driver"].fill(error=0)
        return f"{_restart_cause(code)}, so the tasks were restarted from the safe level."

    def _mistaken_latency(self) -> float | None:
        """Return the measured ticks from a sample until its output can act, if the rig file clearly differs."""
        tasks, believed, writes = self._tasks, self._rig.exact_latency, self._context["timely_writes"][0]
        if writes < WARM_UP_TICKS:
            return None
        written = float(self._context["timely_writes_s"][0] / writes) * tasks.rate_hz
        seen = 1.0 if tasks.timing == HARDWARE else written
        if believed > max(seen, 1):  # a loop-back may have shown a delay that comes after the write
            return None
        return seen if abs(seen - believed) > _LATENCY_SLACK_TICKS else None

    def remarks(self) -> Iterator[str]:
        for code in self._warning_codes[self._warnings_at_open :]:
            yield describe_warning(code, "as the tasks started")
        status_counts = self._context["driver"]["status_counts"]
        for code, count in zip(status_counts["code"].tolist(), status_counts["count"].tolist(), strict=True):
            times = "once" if count == 1 else f"{count} times"
            if code > 0:
                yield describe_warning(code, times)
            elif code < 0:
                text = c_library.status_text(code, latest=False)
                yield f"NI-DAQmx gave error {code}, which the tasks outlived, {times}: {text}"
        if self._rig.compensate_latency and (latency := self._mistaken_latency()):
            yield Distortion(
                f"The outputs followed their samples by about {latency:.2f} ticks, but the compensation took "
                f'latency_ticks = {self._rig.exact_latency:g}. Set it as "labrig check" gives it.'
            )

    def close(self) -> None:
        """Reach the safe level through the running tasks, which is soonest, and make sure of it on demand."""
        enabled, self._enabled = self._enabled, False
        with contextlib.ExitStack() as afterwards:
            if enabled:
                afterwards.callback(latch_safe, self._rig)
            afterwards.callback(self._tasks.close)
            if enabled and self._running:
                self._tasks.rest()
