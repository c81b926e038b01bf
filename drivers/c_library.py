"""The only file that touches private parts of the nidaqmx package: its C library and its task handles.

The package has neither the clock wait nor the real-time properties, and the tick may not enter Python.
"""

import ctypes
import warnings
from typing import Any

import nidaqmx
from nidaqmx.errors import (
    DaqError,
    DaqFunctionNotSupportedError,
    DaqNotFoundError,
    DaqNotSupportedError,
    DaqWarning,
)

from labrig.compiled import address_of
from labrig.errors import RunError

_TEXT_BYTES = 2048  # for an error's text, as the nidaqmx package allows
_TICK_FUNCTIONS = ("WaitForNextSampleClock", "ReadAnalogF64", "WriteAnalogF64", "ControlWatchdogTask")


def _unfit_package() -> RunError:
    return RunError(
        f"labrig cannot use this version of the nidaqmx package ({getattr(nidaqmx, '__version__', '?')}).\n"
        "Install labrig again, which brings one that fits."
    )


def _library() -> Any:
    """Return the very library that made the handles, found by the package's own rules for each system."""
    try:
        from nidaqmx._lib import lib_importer

        return lib_importer.windll
    except (ImportError, AttributeError):
        raise _unfit_package() from None
    except (DaqNotFoundError, DaqNotSupportedError, OSError):
        raise RunError(
            "The NI-DAQmx driver is not installed on this computer.\n"
            "Install it from ni.com/downloads (Windows or Linux), and restart the computer."
        ) from None


def _address(name: str) -> int:
    try:
        return address_of(getattr(_library(), f"DAQmx{name}"))
    except DaqFunctionNotSupportedError:
        raise RunError(f"This NI-DAQmx driver lacks DAQmx{name}.\nUpdate it from ni.com/downloads.") from None


def require_driver() -> None:
    if ctypes.sizeof(ctypes.c_void_p) != 8:  # only there is Windows' __stdcall the plain C convention
        raise RunError("NI cards need a 64-bit Python.\nInstall one, and labrig in it.")
    _library()


def tick_functions() -> dict[str, int]:
    """Return the addresses of a tick's functions, under the names that `Driver` has for them."""
    return dict(zip(("wait", "read", "write", "feed"), map(_address, _TICK_FUNCTIONS), strict=True))


def handle(task: Any) -> int:
    pointer = getattr(task, "_handle", None)
    if not isinstance(pointer, ctypes.c_void_p) or not pointer.value:
        raise _unfit_package()
    return pointer.value


def _call(name: str, *arguments: Any) -> int:
    """Call a function through a prototype of our own, since the package shares its functions' `argtypes`."""
    kinds = (ctypes.c_void_p if isinstance(each, ctypes.Array) else type(each) for each in arguments)
    return int(ctypes.CFUNCTYPE(ctypes.c_int32, *kinds)(_address(name))(*arguments))


def status_text(code: int, latest: bool = True) -> str:
    """Return the driver's text for a code. For the `latest` error it says more, if asked at once on that thread."""
    text, size = ctypes.create_string_buffer(_TEXT_BYTES), ctypes.c_uint32(_TEXT_BYTES)
    if latest:
        _call("GetExtendedErrorInfo", text, size)
    if not text.value:
        _call("GetErrorString", ctypes.c_int32(code), text, size)
    return " ".join(text.value.decode("utf-8", "replace").split())


def _call_on(task: Any, name: str, *arguments: Any) -> int:
    if (code := _call(name, ctypes.c_void_p(handle(task)), *arguments)) < 0:
        raise DaqError(status_text(code), code)
    return code


def set_real_time(task: Any, name: str, value: int) -> None:
    if code := _call_on(task, f"SetRealTime{name}", ctypes.c_int32(value)):
        warnings.warn(DaqWarning(status_text(code, latest=False), code), stacklevel=2)


def wait_for_edge(task: Any, timeout_s: float) -> None:
    _call_on(task, "WaitForNextSampleClock", ctypes.c_double(timeout_s), (ctypes.c_uint32 * 1)())


def write(task: Any, volts: list[float], timeout_s: float) -> None:
    """Write one value to each channel of a started task. The package's own write would print that it was late."""
    one_sample, auto_start, by_channel = ctypes.c_int32(1), ctypes.c_uint32(0), ctypes.c_uint32(0)
    values, written = (ctypes.c_double * len(volts))(*volts), (ctypes.c_int32 * 1)()
    timeout, reserved = ctypes.c_double(timeout_s), ctypes.c_void_p()
    _call_on(task, "WriteAnalogF64", one_sample, auto_start, timeout, by_channel, values, written, reserved)
