"""One run's hold on the cards, from the first question to them until the safe level."""

import contextlib
import itertools
from typing import Any

import numpy as np
from nidaqmx.errors import DaqError
from numpy.typing import NDArray

from labrig.compiled import Table
from labrig.compiled.clock import host_clock
from labrig.config.plan import Plan
from labrig.errors import InputError, RunError
from labrig.loop.backend import Clock, Port, Timing

from . import native, tick
from .cards import survey
from .refusals import name_faults, setting_faults, untimed_cards
from .remedies import NO_HARDWARE_TIMING, TOO_LATE, WATCHDOG_EXPIRED, explain, set_up_error
from .safety import latch_safe
from .schema import NiRig
from .tasks import WARM_UP_TICKS, Tasks

_LONG_SCAN = 0.6  # of a tick
_FUTILE_RESTARTS = 50  # in a row, each undone as soon as the driver looks at lateness again


def _task_table(tasks: dict[str, Any], counts: list[int], volts: NDArray[np.float64]) -> Table:
    firsts = np.cumsum([0, *counts[:-1]])
    return Table(tick.Task, len(tasks)).fill(
        handle=[native.handle(task) for task in tasks.values()],
        volts=volts.ctypes.data + volts.itemsize * firsts,
        channels=counts,
    )


class Session:
    """Making one only asks questions, and refuses what the cards cannot serve."""

    def __init__(self, plan: Plan, rig: NiRig) -> None:
        self._plan, self._rig, self._cards = plan, rig, survey()
        self._inputs = rig.inputs(plan)
        self._refuse(*name_faults([*self._inputs, *rig.outputs()], self._cards))
        self._refuse(*setting_faults(rig, self._inputs, self._cards))
        timed = rig.timing != "on-demand" and not untimed_cards(rig, self._inputs, self._cards)
        self._tasks = Tasks(rig, self._inputs, self._cards, timed)
        self._context = Table(tick.Cards).fill(**native.tick_functions())
        self._enabled = self._started = False
        self._futile_restarts = 0

    def _refuse(self, *faults: str) -> None:
        if faults:
            raise InputError(*(f"{self._plan.rig_source}: {fault}" for fault in dict.fromkeys(faults)))

    def open(self) -> Timing:
        try:
            self._tasks.build()
        except DaqError as error:
            if not (
                self._tasks.timed and self._rig.timing == "auto" and error.error_code in NO_HARDWARE_TIMING
            ):
                raise set_up_error(error.error_code, str(error), self._plan.rig_source) from None
            self._tasks.close()
            self._tasks = Tasks(self._rig, self._inputs, self._cards, timed=False)
            return self.open()
        if self._rig.watchdog == "required":
            self._refuse(
                *(
                    f'watchdog: {self._cards[device].name} has no analog one ({why}). Set it to "auto".'
                    for device, why in self._tasks.unguarded.items()
                )
            )
        return self._timing()

    def _timing(self) -> Timing:
        tasks = self._tasks
        cards = {device: self._cards[device] for device in (*tasks.inputs, *tasks.outputs)}
        details = {
            "cards": {card.name: card.product for card in cards.values()},
            "sample_clock": tasks.clock or None,
            "scan_order": {cards[device].name: tasks.scanned(device) for device in tasks.inputs},
            "convert_rate_hz": {cards[device].name: hertz for device, hertz in tasks.convert_hz.items()},
            "spare_inputs": list(tasks.spares.values()),
            "watchdogs": [cards[device].name for device in tasks.watchdogs],
            "no_watchdog": {cards[device].name: why for device, why in tasks.unguarded.items()},
        }
        warnings = [
            f"{card.name} is simulated in NI MAX. No generator is behind it, so these numbers mean nothing."
            for card in cards.values()
            if card.simulated
        ]
        warnings += [
            f"Scanning the inputs of {cards[device].name} takes {share:.0%} of a tick, which leaves the loop little "
            "time. If ticks come late, raise convert_rate or lower rate."
            for device, hertz in tasks.convert_hz.items()
            if (share := len(tasks.scanned(device)) * tasks.rate_hz / hertz) > _LONG_SCAN
        ]
        if tasks.timed:
            return Timing(tasks.rate_hz, Clock.CARD, "hardware-timed single point", details, tuple(warnings))
        if self._rig.timing == "auto":
            warnings.append(
                "A card of this rig lacks hardware-timed single point, so the computer's clock paces the "
                'loop, and samples and latency jitter. To accept that, set timing = "on-demand".'
            )
        return Timing(tasks.rate_hz, Clock.HOST, "on-demand, paced by the computer", details, tuple(warnings))

    def connect(self, network: Table) -> Port:
        plan, tasks, pins = self._plan, self._tasks, network["pins"]
        scans = [tasks.scanned(device) for device in tasks.inputs]
        places = {name: place for place, name in enumerate(itertools.chain(*scans))}
        read_at = np.array([places[wire.name] for wire in self._inputs], np.int64)
        outputs = list(itertools.chain(*tasks.outputs.values()))
        input_v, output_v = np.zeros(len(places)), np.array([output.safe_v for output in outputs], np.float64)
        sources = output_v.ctypes.data + output_v.itemsize * np.arange(
            len(outputs)
        )  # each keeps its safe level
        for index, output in enumerate(outputs):
            if output.node < plan.nodes and (output.key == "ao" or plan.uses_slow_output):
                sources[index] = pins.addresses("output_v" if output.key == "ao" else "slow_output_v")[
                    output.node
                ]
        self._context.fill(
            readers=_task_table(tasks.readers, [*map(len, scans)], input_v),
            writers=_task_table(tasks.writers, [*map(len, tasks.outputs.values())], output_v),
            watchdogs=np.array([native.handle(task) for task in tasks.watchdogs.values()], np.int64),
            pins=pins,
            input_v=input_v,
            fast_inputs=read_at[: plan.nodes],
            slow_inputs=read_at[plan.nodes :],
            output_v=output_v,
            sources=sources,
            answer=np.zeros(1, np.int32),
            host_clock=host_clock(),
            timed=tasks.timed,
            period_s=1 / tasks.rate_hz,
            timeout_s=tasks.timeout_s,
            feed_every_s=tasks.watchdog_timeout_s / 10,
        )
        return Port(tick.read, tick.write, self._context)

    def start(self) -> None:
        self._enabled = True
        try:
            self._tasks.start()
        except DaqError as error:
            raise RunError(explain(error.error_code, str(error))) from None
        self._started = True

    def recover(self) -> str:
        code = int(self._context["error"][0])
        failure = explain(code, native.status_text(code))
        if code not in TOO_LATE + WATCHDOG_EXPIRED:
            raise RunError(failure)
        if self._rig.on_late == "stop":
            raise RunError(f'{failure} To go on after a gap instead, set on_late = "restart".')
        futile = self._context["ticks"][0] < 2 * WARM_UP_TICKS
        self._futile_restarts = self._futile_restarts + 1 if futile else 0
        if self._futile_restarts > _FUTILE_RESTARTS:
            raise RunError(f"{failure} {_FUTILE_RESTARTS} restarts in a row did not help.")
        try:
            self._tasks.restart()
        except DaqError as error:
            raise RunError(
                f"{failure}\nThe restart failed. {explain(error.error_code, str(error))}"
            ) from None
        self._context.fill(ticks=0, fed_s=0.0, error=0)
        cause = (
            "The card's watchdog expired" if code in WATCHDOG_EXPIRED else "The computer fell behind the card"
        )
        return f"{cause} (NI-DAQmx error {code}), so the tasks were restarted from the safe level."

    def remarks(self) -> list[str]:
        code, count = (int(self._context[name][0]) for name in ("warning", "warnings"))
        if not count:
            return []
        return [f"NI-DAQmx gave warnings ({count}). The first was {code}: {native.status_text(code)}"]

    def close(self) -> None:
        """The running tasks reach the safe level soonest; the write on demand then makes sure of it."""
        enabled, self._enabled = self._enabled, False
        with contextlib.ExitStack() as afterwards:
            if enabled:
                afterwards.callback(latch_safe, self._rig)
            afterwards.callback(self._tasks.close)
            if enabled and self._started and not self._context["error"][0]:
                self._tasks.rest()
