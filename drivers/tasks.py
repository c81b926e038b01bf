"""The DAQmx tasks of one run: one for each card and direction, all on the first input's clock."""

import contextlib
from typing import Any

import nidaqmx
from nidaqmx.constants import AcquisitionType, TaskMode, TerminalConfiguration, WaitMode
from nidaqmx.errors import DaqError

from . import native
from .cards import NiCard
from .remedies import ODD_INPUT_COUNT
from .safety import add_outputs, clear_expiry, prepare_watchdog, write_safe
from .schema import TERMINALS, Input, NiRig, by_device

WARM_UP_TICKS = 100  # after a start the driver lets lateness pass; the host's clock still counts it
_SLOWEST_CONVERT_HZ = 100e3  # 10 µs a channel is ample to settle; slower only adds skew
_SCAN_SHARE = 0.25  # of a tick, where the card is fast enough


def _add_input(task: Any, name: str, like: Input) -> None:
    mode = TerminalConfiguration[TERMINALS[like.terminal]]
    task.ai_channels.add_ai_voltage_chan(
        name, terminal_config=mode, min_val=-like.range_v, max_val=like.range_v
    )


class Tasks:
    """`build` claims the cards and changes no output. It and the starts may raise DaqError."""

    def __init__(self, rig: NiRig, inputs: list[Input], cards: dict[str, NiCard], timed: bool) -> None:
        self._rig, self._cards, self.timed = rig, cards, timed
        self.inputs, self.outputs = by_device(inputs), by_device(rig.outputs())
        self.readers: dict[str, Any] = {}
        self.writers: dict[str, Any] = {}
        self.watchdogs: dict[str, Any] = {}
        self.unguarded: dict[str, str] = {}  # why a card has no watchdog
        self.spares: dict[str, str] = {}
        self.convert_hz: dict[str, float] = {}
        self.rate_hz = rig.rate
        self.clock = ""  # the terminal that the other tasks follow

    @property
    def timeout_s(self) -> float:
        return 1.0 + 2 / self.rate_hz

    @property
    def watchdog_timeout_s(self) -> float:
        return max(self._rig.watchdog_timeout, 10 / self.rate_hz)

    @property
    def leader(self) -> Any:
        return next(iter(self.readers.values()))

    def scanned(self, device: str) -> list[str]:
        spare = [self.spares[device]] if device in self.spares else []
        return [wire.name for wire in self.inputs[device]] + spare

    def build(self) -> None:
        # Watchdogs come first: some cards will not reserve one beside other tasks.
        for device, outputs in self.outputs.items() if self._rig.watchdog != "off" else ():
            try:
                self.watchdogs[device] = prepare_watchdog(device, outputs, self.watchdog_timeout_s)
            except DaqError as error:
                self.unguarded[device] = " ".join(str(error).split())
        for device in self.inputs:
            self._build_reader(device)
        for device, outputs in self.outputs.items():
            task = self.writers[device] = nidaqmx.Task()
            add_outputs(task, self._rig, outputs)
            if self.timed:
                self._set_clock(task)  # and no start trigger, which the driver refuses here
            task.control(TaskMode.TASK_COMMIT)

    def _set_clock(self, task: Any) -> None:
        mode = AcquisitionType.HW_TIMED_SINGLE_POINT
        task.timing.cfg_samp_clk_timing(self.rate_hz, self.clock, sample_mode=mode)
        native.set_real_time(task, "ConvLateErrorsToWarnings", True)
        native.set_real_time(task, "NumOfWarmupIters", WARM_UP_TICKS)

    def _build_reader(self, device: str) -> None:
        task = self.readers[device] = nidaqmx.Task()
        for wire in self.inputs[device]:
            _add_input(task, wire.name, wire)
        try:
            self._commit_reader(device)
        except DaqError as error:
            if error.error_code != ODD_INPUT_COUNT or not (spare := self._free_input(device)):
                raise
            self.spares[device] = spare
            _add_input(task, spare, self.inputs[device][-1])
            self._commit_reader(device)
        if self.timed and not self.clock:
            self.rate_hz, self.clock = (
                task.timing.samp_clk_rate,
                f"/{self._cards[device].name}/ai/SampleClock",
            )

    def _commit_reader(self, device: str) -> None:
        task = self.readers[device]
        if self.timed:
            self._set_clock(task)
            task.in_stream.wait_mode = WaitMode.POLL
            native.set_real_time(task, "WaitForNextSampClkWaitMode", WaitMode.POLL.value)
        count = len(self.scanned(device))
        if count > 1 and not self._cards[device].simultaneous:
            try:
                wanted_hz = max(count * self.rate_hz / _SCAN_SHARE, _SLOWEST_CONVERT_HZ)
                task.timing.ai_conv_rate = self._rig.convert_rate or min(
                    wanted_hz, task.timing.ai_conv_max_rate
                )
                self.convert_hz[device] = task.timing.ai_conv_rate
            except DaqError:
                if self.timed or self._rig.convert_rate:  # small USB cards have no such setting
                    raise
        task.control(TaskMode.TASK_COMMIT)

    def _free_input(self, device: str) -> str | None:
        card, read = self._cards[device], self.inputs[device]
        taken = {card.spelled(wire.name) for wire in read}
        taken |= {card.minus_pin(wire.name) for wire in read if wire.terminal == "differential"}
        fitting = (pin for pin in card.inputs if read[-1].terminal in card.terminals[pin])
        return next((pin for pin in fitting if pin not in taken), None)

    def start(self) -> None:
        """The clock's owner starts last, so that its first edge finds the safe level waiting everywhere."""
        for watchdog in self.watchdogs.values():
            clear_expiry(watchdog)
            watchdog.start()
        for device, task in self.writers.items():
            task.start()
            write_safe(task, self.outputs[device])
        for task in reversed(self.readers.values()):
            task.start()

    def rest(self) -> None:
        """Tries for the safe level through the running tasks: twice, as this tick may have had its write."""
        for _ in range(2):
            for device, task in self.writers.items():
                with contextlib.suppress(DaqError):
                    write_safe(task, self.outputs[device])
            if self.timed:
                with contextlib.suppress(DaqError):
                    native.wait_for_edge(self.leader, self.timeout_s)

    def _all(self) -> list[Any]:
        return [*self.readers.values(), *self.writers.values(), *self.watchdogs.values()]

    def restart(self) -> None:
        for task in self._all():
            with contextlib.suppress(DaqError):  # a task repeats, as it stops, the error that halted it
                task.stop()
        self.start()

    def close(self) -> None:
        for task in self._all():
            with contextlib.suppress(DaqError):
                task.close()
        self.readers, self.writers, self.watchdogs = {}, {}, {}
