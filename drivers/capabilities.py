"""What the cards in this computer can do, as they themselves say."""

import itertools
from dataclasses import dataclass, field
from typing import Any

from nidaqmx.constants import AcquisitionType
from nidaqmx.errors import DaqError
from nidaqmx.system import Device, PhysicalChannel, System

from labrig.errors import RunError
from labrig.loop.backend import Card

from .c_library import require_driver
from .schema import TERMINALS
from .status_codes import explain


@dataclass(frozen=True)
class NiCard(Card):
    timed_inputs: bool = False
    timed_outputs: bool = False
    simultaneous: bool = False  # a converter for each input, where others scan
    simulated: bool = False
    chassis: str = ""  # of a CompactDAQ module
    max_single_input_rate_hz: float | None = None
    input_ranges_v: list[float] = field(default_factory=list)  # to either side of 0
    output_reach_v: float = 0.0
    terminals: dict[str, list[str]] = field(default_factory=dict)  # each input's modes

    @property
    def watchdog_owner(self) -> str:
        return self.chassis or self.name

    def highest_rate_hz(self, inputs: int) -> float | None:
        if inputs == 1 and self.max_single_input_rate_hz:
            return self.max_single_input_rate_hz
        return self.max_input_rate_hz and self.max_input_rate_hz / (1 if self.simultaneous else inputs)

    def spelled(self, pin: str) -> str | None:
        """Return the card's own spelling of a pin, or None if it has no such pin."""
        return next((name for name in (*self.inputs, *self.outputs) if name.lower() == pin.lower()), None)

    def minus_pin(self, pin: str) -> str | None:
        """Return the minus side of a differential input. Each run of such inputs is followed by their minus sides."""
        run = len([*itertools.takewhile(lambda name: "differential" in self.terminals[name], self.inputs)])
        partner = self.spelled(f"{self.name}/ai{int(pin.rpartition('/ai')[2]) + run}")
        return partner if run and partner and "differential" not in self.terminals[partner] else None


def _ask(source: Any, attribute: str, default: Any = None) -> Any:
    """Return a property, or the default if the card refuses the question, as it does for what it lacks."""
    try:
        answer = getattr(source, attribute)
        return getattr(answer, "channel_names", answer)
    except DaqError:
        return default


def chassis_of(device: str) -> str:
    chassis = _ask(Device(device), "compact_daq_chassis_device")
    return "" if chassis is None else str(chassis.name)


def _terminals(pin: str) -> list[str]:
    offered = {mode.name for mode in _ask(PhysicalChannel(pin), "ai_term_cfgs", [])}
    return [word for word, name in TERMINALS.items() if name in offered or not offered]


def _ranges_v(flat: list[float]) -> list[float]:
    return sorted({min(-low, high) for low, high in zip(flat[::2], flat[1::2], strict=True) if low < 0})


def _describe(device: Any) -> NiCard:
    inputs, outputs = (_ask(device, f"{kind}_physical_chans", []) for kind in ("ai", "ao"))
    timed_inputs, timed_outputs = (
        AcquisitionType.HW_TIMED_SINGLE_POINT in _ask(device, f"{kind}_samp_modes", [])
        for kind in ("ai", "ao")
    )
    input_ranges_v = _ranges_v(_ask(device, "ai_voltage_rngs", []))
    output_reach_v = max(_ranges_v(_ask(device, "ao_voltage_rngs", [])), default=0.0)
    simultaneous = _ask(device, "ai_simultaneous_sampling_supported", False)
    simulated = _ask(device, "is_simulated", False)
    notes = {
        f"input ranges ±{', '.join(f'{volts:g}' for volts in input_ranges_v)} V": input_ranges_v,
        "inputs are scanned, and share the input rate": inputs and not simultaneous,
        'but its inputs alone can take a sample clock: timing = "clocked-input"': (
            timed_inputs and outputs and not timed_outputs
        ),
        f"outputs reach ±{output_reach_v:g} V": outputs,
        "simulated in NI MAX: its input is a fixed sine wave, and it runs on demand": simulated,
    }
    return NiCard(
        name=device.name,
        product=device.product_type,
        inputs=inputs,
        outputs=outputs,
        hardware_timed=bool(inputs or outputs)
        and (timed_inputs, timed_outputs) == (bool(inputs), bool(outputs)),
        max_input_rate_hz=_ask(device, "ai_max_multi_chan_rate") if inputs else None,
        max_output_rate_hz=_ask(device, "ao_max_rate") if outputs else None,
        notes=[note for note, applies in notes.items() if applies],
        timed_inputs=timed_inputs,
        timed_outputs=timed_outputs,
        simultaneous=simultaneous,
        simulated=simulated,
        chassis=chassis_of(device.name),
        max_single_input_rate_hz=_ask(device, "ai_max_single_chan_rate") if inputs else None,
        input_ranges_v=input_ranges_v,
        output_reach_v=output_reach_v,
        terminals={pin: _terminals(pin) for pin in inputs},
    )


def driver_version() -> str:
    require_driver()
    return ".".join(map(str, _ask(System.local(), "driver_version", ["unknown"])))


def survey() -> dict[str, NiCard]:
    """Return each card under its name in lower case. One that does not answer has no channels, and says why."""
    require_driver()
    try:
        devices = list(System.local().devices)
    except DaqError as error:
        raise RunError(explain(error.error_code, str(error))) from None
    cards = {}
    for device in devices:
        try:
            card = _describe(device)
        except DaqError as error:
            why = [explain(error.error_code, str(error))]
            card = NiCard(device.name, "", [], [], False, None, None, why)
        cards[device.name.lower()] = card
    return cards
