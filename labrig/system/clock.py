"""The clock that compiled code reads."""

import ctypes
import sys
from typing import Any


def clock_function() -> tuple[Any, int]:
    """Return the C function behind time.perf_counter, and its counts per second (0 if it fills a timespec)."""
    if sys.platform == "win32":
        kernel32 = ctypes.WinDLL("kernel32")
        frequency = ctypes.c_int64()
        kernel32.QueryPerformanceFrequency(ctypes.byref(frequency))
        return kernel32.QueryPerformanceCounter, frequency.value
    else:
        return ctypes.CDLL(None).clock_gettime, 0
