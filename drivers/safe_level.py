"""The way to the safe level that needs no running loop: a plain write."""

import time
from typing import Any

import nidaqmx
from nidaqmx.errors import DaqError

from labrig.errors import RunError

from . import c_library
from .capabilities import chassis_of
from .schema import NiRig, Output, by_device
from .status_codes import GONE, WATCHDOG_EXPIRED, explain
from .watchdogs import clear_expiry

_ATTEMPTS, _PAUSE_S = 20, 0.1  # the driver may need a moment to free what a dead process held
_TIMEOUT_S = 1.0  # of one write


def add_outputs(task: Any, rig: NiRig, outputs: list[Output]) -> None:
    for output in outputs:
        task.ao_channels.add_ao_voltage_chan(
            output.name, min_val=-rig.output_limit_v, max_val=rig.output_limit_v
        )


def write_safe(task: Any, outputs: list[Output]) -> None:
    """Write the safe level to a started task. With a sample clock, it acts at the next edge."""
    c_library.write(task, [output.safe_v for output in outputs], _TIMEOUT_S)


def _latch(rig: NiRig, outputs: list[Output]) -> DaqError | None:
    try:
        with nidaqmx.Task() as task:
            add_outputs(task, rig, outputs)
            task.start()
            write_safe(task, outputs)
    except DaqError as error:
        return error
    return None


def _latch_past_expiry(rig: NiRig, device: str, outputs: list[Output]) -> DaqError | None:
    """Clear an expired watchdog, and write. One of ours that stays expired keeps the safe level by itself."""
    error = _latch(rig, outputs)
    if error and error.error_code in WATCHDOG_EXPIRED:
        clear_expiry(chassis_of(device) or device, rig.watchdog_timeout)
        error = _latch(rig, outputs)
    return None if error and error.error_code in WATCHDOG_EXPIRED and rig.watchdog != "off" else error


def latch_safe(rig: NiRig) -> None:
    """Write the safe level on demand, which needs no clock. A card that fails does not delay the others."""
    groups = by_device(rig.outputs())
    errors: dict[str, Any] = dict.fromkeys(groups)
    for attempt in range(_ATTEMPTS):
        time.sleep(_PAUSE_S if attempt else 0.0)
        errors = {
            device: error for device in errors if (error := _latch_past_expiry(rig, device, groups[device]))
        }
        if not errors:
            return
        if attempt and all(error.error_code in GONE for error in errors.values()):
            break
    raise RunError(
        "\n".join(
            f"The safe level did not reach {', '.join(output.name for output in groups[device])}. "
            + explain(error.error_code, str(error))
            for device, error in errors.items()
        )
    )
