"""The computer's steady clock, for compiled code."""

import time

import numpy as np

from ..system import clock_function
from .intrinsics import address_of, call_c
from .jit import compiled
from .structs import Rows, Struct
from .table import Table

_MONOTONIC = getattr(time, "CLOCK_MONOTONIC", 0)


class HostClock(Struct):
    function: int
    counts_per_s: int  # It is 0 on POSIX, where a reading is a pair of seconds and nanoseconds.
    reading: Rows[int]


def host_clock() -> Table:
    """Return a new clock. Each thread needs its own, since a reading passes through the clock's memory."""
    function, counts_per_s = clock_function()
    return Table(HostClock).fill(
        function=address_of(function), counts_per_s=counts_per_s, reading=np.zeros(2, np.int64)
    )


@compiled
def now_s(clock: HostClock) -> float:
    if clock.counts_per_s:
        call_c(clock.function, (clock.reading,))
        return clock.reading[0] / clock.counts_per_s
    call_c(clock.function, (np.int32(_MONOTONIC), clock.reading))
    return clock.reading[0] + 1e-9 * clock.reading[1]
