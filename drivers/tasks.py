"""The DAQmx tasks of one run. Each card has one for each direction, and all follow the first input's clock."""

import contextlib
from typing import Any

import nidaqmx
from nidaqmx.constants import AcquisitionType, TaskMode, TerminalConfiguration, WaitMode
from nidaqmx.errors import DaqError

from . import c_library
from .capabilities import NiCard
from .realtime.sample_clock import WARM_UP_TICKS
from .safe_level import add_outputs, write_safe
from .schema import HARDWARE, ON_DEMAND, TERMINALS, Input, NiRig, by_device
from .status_codes import ODD_INPUT_COUNT
from .watchdogs import Watchdogs

_SLOWEST_CONVERT_HZ = 100e3  # 10 µs a channel is ample to settle; slower only adds skew
_SCAN_SHARE = 0.5  # of a tick, as NI has it: in a quicker scan an input picks up more of the one before


def _add_input(task: Any, name: str, like: Input) -> None:
    mode = TerminalConfiguration[TERMINALS[like.terminal]]
    task.ai_channels.add_ai_voltage_chan(
        name, terminal_config=mode, min_val=-like.range_v, max_val=like.range_v
    )


class Tasks:
    """The tasks for one timing. `build` claims the cards, and changes no output. It and `start` raise DaqError."""

    def __init__(self, rig: NiRig, wires: list[Input], cards: dict[str, NiCard], timing: str) -> None:
        self.rig, self.wires, self.cards, self.timing = rig, wires, cards, timing
        self.clocked = timing != ON_DEMAND  # whether the inputs follow a sample clock
        self.inputs, self.outputs = by_device(wires), by_device(rig.outputs())
        self.readers: dict[str, Any] = {}
        self.writers: dict[str, Any] = {}
        self.watchdogs = Watchdogs(rig, cards)
        self.spares: dict[str, str] = {}
        self.convert_hz: dict[str, float] = {}
        self.rate_hz = rig.rate
        self.clock = ""  # the terminal that the other tasks follow

    @property
    def timeout_s(self) -> float:
        """The limit for one call: a second more than two ticks, which only a fault can exceed."""
        return 1.0 + 2 / self.rate_hz

    @property
    def cards_used(self) -> list[NiCard]:
        return [self.cards[device] for device in self.inputs | self.outputs]

    @property
    def simulated_cards(self) -> list[str]:
        return [card.name for card in self.cards_used if card.simulated]

    def scanned(self, device: str) -> list[str]:
        spare = [self.spares[device]] if device in self.spares else []
        return [wire.name for wire in self.inputs[device]] + spare

    def scan_s(self, device: str) -> float:
        """Return how long a scan takes: 0 if the inputs are sampled together, or the card does not tell."""
        return len(self.scanned(device)) / self.convert_hz[device] if device in self.convert_hz else 0.0

    def build(self) -> None:
        self.spares, self.clock = {}, ""
        self.watchdogs.build()  # first: some cards will not reserve one beside other tasks
        for device in self.inputs:
            self._build_reader(device)
        for device, outputs in self.outputs.items():
            task = self.writers[device] = nidaqmx.Task()
            add_outputs(task, self.rig, outputs)
            if self.timing == HARDWARE:
                self._set_clock(task)  # and no start trigger, which the driver refuses here
                with contextlib.suppress(DaqError):  # if it is refused, the tick bears the error
                    c_library.set_real_time(task, "ConvLateErrorsToWarnings", True)
            task.control(TaskMode.TASK_COMMIT)

    def _set_clock(self, task: Any) -> None:
        mode = AcquisitionType.HW_TIMED_SINGLE_POINT
        task.timing.cfg_samp_clk_timing(self.rate_hz, self.clock, sample_mode=mode)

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
        if self.clocked and not self.clock:
            self.rate_hz, self.clock = task.timing.samp_clk_rate, f"/{self.cards[device].name}/ai/SampleClock"

    def _commit_reader(self, device: str) -> None:
        task = self.readers[device]
        if self.clocked:
            # ReportMissedSamp stays off. The computer's clock counts what is missed, and the driver's own
            # check could only add an error.
            self._set_clock(task)
            task.in_stream.wait_mode = WaitMode.POLL
            c_library.set_real_time(task, "ConvLateErrorsToWarnings", True)
            c_library.set_real_time(task, "NumOfWarmupIters", WARM_UP_TICKS)
        if self.timing == HARDWARE:
            c_library.set_real_time(task, "WaitForNextSampClkWaitMode", WaitMode.POLL.value)
        count = len(self.scanned(device))
        if count > 1 and not self.cards[device].simultaneous:
            try:
                wanted_hz = max(count * self.rate_hz / _SCAN_SHARE, _SLOWEST_CONVERT_HZ)
                task.timing.ai_conv_rate = self.rig.convert_rate or min(
                    wanted_hz, task.timing.ai_conv_max_rate
                )
                self.convert_hz[device] = task.timing.ai_conv_rate
            except DaqError:
                if self.clocked or self.rig.convert_rate:  # small USB cards have no such setting
                    raise
        task.control(TaskMode.TASK_COMMIT)

    def _free_input(self, device: str) -> str | None:
        card, read = self.cards[device], self.inputs[device]
        taken = {card.spelled(wire.name) for wire in read}
        taken |= {card.minus_pin(wire.name) for wire in read if wire.terminal == "differential"}
        fitting = (pin for pin in card.inputs if read[-1].terminal in card.terminals[pin])
        return next((pin for pin in fitting if pin not in taken), None)

    def start(self) -> None:
        """Start the clock's owner last, so that its first edge finds the safe level waiting everywhere."""
        self.watchdogs.start()
        for device, task in self.writers.items():
            task.start()
            write_safe(task, self.outputs[device])
        for task in reversed(self.readers.values()):
            task.start()

    def rest(self) -> None:
        """Try to reach the safe level through the running tasks. Write twice, as this tick may have had its write."""
        for _ in range(2):
            for device, task in self.writers.items():
                with contextlib.suppress(DaqError):
                    write_safe(task, self.outputs[device])
            if self.timing == HARDWARE:
                with contextlib.suppress(DaqError):
                    c_library.wait_for_edge(next(iter(self.readers.values())), self.timeout_s)

    def _all(self) -> list[Any]:
        return [*self.readers.values(), *self.writers.values(), *self.watchdogs.tasks.values()]

    def stop(self) -> None:
        for task in self._all():
            with contextlib.suppress(DaqError):  # a task repeats, as it stops, the error that halted it
                task.stop()

    def close(self) -> None:
        for task in self._all():
            with contextlib.suppress(DaqError):
                task.close()
        self.readers, self.writers, self.watchdogs.tasks = {}, {}, {}
