"""Linux's means against latency: real-time scheduling, and memory that is never paged out."""

import contextlib
import ctypes
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .filesystem import try_lock

assert sys.platform == "linux"

_MCL_CURRENT, _MCL_ONFAULT = 1, 4  # lock what is mapped now, but each page only once it is used
_FIFO_PRIORITY = 1  # the lowest, so that the kernel's threads for a card's interrupts come first


@contextlib.contextmanager
def locked_memory() -> Iterator[bool]:
    """Keep this process's pages in memory, and give whether that was allowed.

    Later allocations are not locked, because they would fail at the user's limit on locked memory.
    """
    libc = ctypes.CDLL(None)
    try:
        yield libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT) == 0
    finally:
        libc.munlockall()


def throttles_real_time() -> bool:
    """Return whether Linux halts a real-time thread that never sleeps. By default it does, for 50 ms a second."""
    with contextlib.suppress(OSError, ValueError):
        runtime_us, period_us = (
            int(Path(f"/proc/sys/kernel/sched_rt_{name}_us").read_text("ascii"))
            for name in ("runtime", "period")
        )
        return 0 <= runtime_us < period_us
    return True


def _try_fifo(undo: contextlib.ExitStack) -> bool:
    """Return False if another loop holds the lock. Raise OSError, and hold nothing, without the rights."""
    with contextlib.ExitStack() as taken:
        flags = os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK  # anyone may write to that folder
        lock = os.fdopen(os.open(Path(tempfile.gettempdir(), "labrig-fifo.lock"), flags, 0o644), "rb")
        if not try_lock(taken.enter_context(lock), writing=True):
            return False
        before = os.sched_getscheduler(0), os.sched_getparam(0)
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_FIFO_PRIORITY))
        taken.callback(os.sched_setscheduler, 0, *before)
        undo.push(taken.pop_all())
        return True


@contextlib.contextmanager
def fifo_scheduling() -> Iterator[bool]:
    """Give this thread SCHED_FIFO, where that is allowed and safe. Give False if another loop already has it.

    A spinning thread with this policy leaves its CPU to no ordinary thread, and only ordinary threads can stop the
    loop. So it needs a second CPU, and only one loop at a time may have it.
    """
    is_free = True
    with contextlib.ExitStack() as undo:
        with contextlib.suppress(OSError):
            if len(os.sched_getaffinity(0)) > 1 and not throttles_real_time():
                is_free = _try_fifo(undo)
        yield is_free
