"""The two ways to the safe level that need no running loop: a plain write, and the card's watchdog."""

import contextlib
import time
from typing import Any

import nidaqmx
from nidaqmx.constants import TaskMode, WatchdogAOExpirState
from nidaqmx.errors import DaqError
from nidaqmx.system.watchdog import WatchdogTask
from nidaqmx.types import AOExpirationState

from labrig.errors import RunError

from . import native
from .remedies import GONE, WATCHDOG_EXPIRED, explain
from .schema import NiRig, Output, by_device

_ATTEMPTS = 20  # the driver may need a moment to free what a dead process held
_PAUSE_S = 0.1
_TIMEOUT_S = 1.0


def add_outputs(task: Any, rig: NiRig, outputs: list[Output]) -> None:
    for output in outputs:
        task.ao_channels.add_ao_voltage_chan(
            output.name, min_val=-rig.output_limit_v, max_val=rig.output_limit_v
        )


def write_safe(task: Any, outputs: list[Output]) -> None:
    """To a started task. With a sample clock, it acts at the next edge."""
    native.write(task, [output.safe_v for output in outputs], _TIMEOUT_S)


def clear_expiry(watchdog: Any) -> None:
    with contextlib.suppress(DaqError):  # had it expired and stayed so, the next write would say it
        watchdog.clear_expiration()


def prepare_watchdog(device: str, outputs: list[Output], timeout_s: float) -> Any:
    """Not yet started. No property tells if a card's watchdog covers analog outputs: DaqError says no."""
    with contextlib.ExitStack() as undo:
        watchdog = WatchdogTask(device, timeout=timeout_s)
        undo.callback(watchdog.close)
        watchdog.cfg_watchdog_ao_expir_states(
            [AOExpirationState(each.name, each.safe_v, WatchdogAOExpirState.VOLTAGE) for each in outputs]
        )
        clear_expiry(watchdog)  # a killed run leaves it expired
        watchdog.control(TaskMode.TASK_COMMIT)
        undo.pop_all()
    return watchdog


def _latch(rig: NiRig, device: str, outputs: list[Output]) -> DaqError | None:
    try:
        with nidaqmx.Task() as task:
            add_outputs(task, rig, outputs)
            task.start()
            write_safe(task, outputs)
    except DaqError as error:
        if error.error_code in WATCHDOG_EXPIRED:
            with contextlib.suppress(DaqError):
                prepare_watchdog(device, outputs, rig.watchdog_timeout).close()
        return error
    return None


def latch_safe(rig: NiRig) -> None:
    """Writes on demand, which needs no clock. A card that fails does not hold up the others."""
    groups = by_device(rig.outputs())
    errors: dict[str, Any] = dict.fromkeys(groups)
    for attempt in range(_ATTEMPTS):
        time.sleep(_PAUSE_S if attempt else 0.0)
        errors = {device: error for device in errors if (error := _latch(rig, device, groups[device]))}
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
