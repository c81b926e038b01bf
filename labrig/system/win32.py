"""Plain calls into Windows."""

import contextlib
import ctypes
import msvcrt
import struct
import sys
from collections.abc import Iterator
from ctypes import wintypes
from typing import Any

assert sys.platform == "win32"

kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)

# These constants have the names and values of Microsoft's headers.
_THIS_PROCESS, _THIS_THREAD = wintypes.HANDLE(-1), wintypes.HANDLE(-2)
_STD_INPUT_HANDLE = -10  # output and error count down from it
_LOCKFILE_FAIL_IMMEDIATELY, _LOCKFILE_EXCLUSIVE_LOCK = 1, 2
_THREAD_PRIORITY_TIME_CRITICAL = 15
_PROCESS_POWER_THROTTLING, _THROTTLING_VERSION, _THROTTLING_EXECUTION_SPEED = 4, 1, 1
_RELATION_PROCESSOR_CORE = 0
_CORE_RECORD = struct.Struct("<4xIxB22xQH")  # its size, its efficiency class, and its CPUs' mask and group
_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED, _ES_DISPLAY_REQUIRED = 0x80000000, 1, 2
_FIRST_SHUTDOWN_LEVEL = 0x3FF  # the highest that is open to applications


def _check(succeeded: int) -> None:
    if not succeeded:
        raise ctypes.WinError(ctypes.get_last_error())


def _handle(descriptor: int) -> wintypes.HANDLE:
    return wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))


def make_standard(descriptor: int) -> None:
    """Tell Windows of a standard stream that `dup2` has replaced. Under pythonw the C library does not."""
    _check(kernel32.SetStdHandle(_STD_INPUT_HANDLE - descriptor, _handle(descriptor)))


def _overlapped(offset: int) -> Any:
    """Return an OVERLAPPED structure that holds only this offset."""
    return (ctypes.c_uint64 * 4)(0, 0, offset, 0)


def lock_byte(descriptor: int, offset: int, exclusive: bool) -> None:
    """Lock one byte of a file, or raise PermissionError if another lock is in the way."""
    flags = _LOCKFILE_FAIL_IMMEDIATELY | (_LOCKFILE_EXCLUSIVE_LOCK if exclusive else 0)
    _check(kernel32.LockFileEx(_handle(descriptor), flags, 0, 1, 0, _overlapped(offset)))


def unlock_byte(descriptor: int, offset: int) -> None:
    _check(kernel32.UnlockFileEx(_handle(descriptor), 0, 1, 0, _overlapped(offset)))


def processor_cores() -> Iterator[tuple[int, list[int]]]:
    """Yield each core's efficiency class, which is higher for a faster core, and its CPUs among the first 64."""
    size = wintypes.DWORD()
    kernel32.GetLogicalProcessorInformationEx(_RELATION_PROCESSOR_CORE, None, ctypes.byref(size))
    records = ctypes.create_string_buffer(size.value)
    if kernel32.GetLogicalProcessorInformationEx(_RELATION_PROCESSOR_CORE, records, ctypes.byref(size)):
        offset = 0
        while offset < size.value:
            length, efficiency_class, mask, group = _CORE_RECORD.unpack_from(records, offset)
            if group == 0:
                yield efficiency_class, [cpu for cpu in range(64) if mask >> cpu & 1]
            offset += length


def pin_thread(cpu: int) -> None:
    kernel32.SetThreadAffinityMask.restype = ctypes.c_size_t
    _check(kernel32.SetThreadAffinityMask(_THIS_THREAD, ctypes.c_size_t(1 << cpu)))


def make_thread_time_critical() -> None:
    _check(kernel32.SetThreadPriority(_THIS_THREAD, _THREAD_PRIORITY_TIME_CRITICAL))


def refuse_throttling() -> None:
    """Keep Windows from slowing this process down for having no window. A Windows without this call never does."""
    # The second member names the kind of throttling, and the third switches it off.
    state = (wintypes.ULONG * 3)(_THROTTLING_VERSION, _THROTTLING_EXECUTION_SPEED, 0)
    kernel32.SetProcessInformation(_THIS_PROCESS, _PROCESS_POWER_THROTTLING, state, ctypes.sizeof(state))


@contextlib.contextmanager
def keeping_awake() -> Iterator[None]:
    """Keep the computer awake, and its screen on: with Modern Standby, it begins to sleep when that goes dark."""
    kernel32.SetThreadExecutionState(
        wintypes.DWORD(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED | _ES_DISPLAY_REQUIRED)
    )
    try:
        yield
    finally:
        kernel32.SetThreadExecutionState(wintypes.DWORD(_ES_CONTINUOUS))


def ask_to_be_ended_first() -> None:
    kernel32.SetProcessShutdownParameters(_FIRST_SHUTDOWN_LEVEL, 0)
