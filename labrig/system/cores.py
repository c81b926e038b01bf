"""Giving the loop a fast core of its own."""

import contextlib
import os
import sys
import threading
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

if sys.platform == "win32":
    from . import win32
elif sys.platform == "linux":
    from . import linux

_LOOPS_NICENESS = -15  # of -20 to 19; it gets about 28 times the share of an ordinary thread
_BACKGROUND_NICENESS, _NICEST = 5, 19


class Core(NamedTuple):
    speed_class: int  # higher is faster; all are equal unless the processor has efficiency cores
    cpus: list[int]  # more than one with hyper-threading


def _listed_cpus(path: str) -> list[int]:
    """Return the CPUs that one of Linux's files lists in the form 0-3,8."""
    with contextlib.suppress(OSError, ValueError):
        spans = [span.split("-") for span in Path(path).read_text("ascii").split(",")]
        return [cpu for span in spans for cpu in range(int(span[0]), int(span[-1]) + 1)]
    return []


def _cores() -> list[Core]:
    if sys.platform == "win32":
        return [Core(*core) for core in win32.processor_cores()]
    else:
        fast = _listed_cpus("/sys/devices/cpu_core/cpus")  # only where there are efficiency cores too
        siblings = "/sys/devices/system/cpu/cpu{}/topology/thread_siblings_list"
        return [Core(cpu in fast, _listed_cpus(siblings.format(cpu))) for cpu in range(os.cpu_count() or 1)]


def loops_cpus(cores: list[Core], allowed: Collection[int]) -> list[int]:
    """Return the CPUs of the last among the fastest cores, since the first core takes most interrupts."""
    usable = [Core(core.speed_class, sorted({*core.cpus} & {*allowed})) for core in cores]
    return max((core for core in usable if core.cpus), default=Core(0, [max(allowed)])).cpus


def _raise_priority() -> None:
    if sys.platform == "win32":
        win32.refuse_throttling()
        psutil.Process().nice(psutil.HIGH_PRIORITY_CLASS)
        win32.make_thread_time_critical()
    else:
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _LOOPS_NICENESS)


def _pin_to_the_loops_core() -> None:
    cpu = loops_cpus(_cores(), psutil.Process().cpu_affinity())[-1]
    if sys.platform == "win32":
        win32.pin_thread(cpu)
    else:
        os.sched_setaffinity(0, {cpu})


@contextlib.contextmanager
def real_time_priority() -> Iterator[list[str]]:
    """Raise this thread's priority, and pin it to the loop's core. Give a warning for what the system refuses.

    On Linux it also gets locked memory and SCHED_FIFO, where those are allowed and safe. Few users have the rights
    to them, so their lack is no warning.
    """
    refusals = []
    with contextlib.ExitStack() as undo:
        may_pin = True
        if sys.platform == "linux":
            undo.enter_context(linux.locked_memory())
            # Another loop that has SCHED_FIFO on that core would never let this one run there.
            may_pin = undo.enter_context(linux.fifo_scheduling())
        try:
            _raise_priority()
        except (OSError, psutil.Error):
            refusals.append("The system did not let the loop raise its priority, so expect more late ticks.")
        try:
            if may_pin:
                _pin_to_the_loops_core()
        except (OSError, AttributeError, psutil.Error):
            refusals.append("The system did not let the loop keep to one core, so expect more late ticks.")
        yield refusals


def give_way(pid: int) -> None:
    """Lower the priority of a process that has just been started, so that it runs when others need not."""
    with contextlib.suppress(OSError, psutil.Error):
        if sys.platform == "win32":
            psutil.Process(pid).nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            psutil.Process(pid).nice(min(psutil.Process().nice() + _BACKGROUND_NICENESS, _NICEST))


@contextlib.contextmanager
def off_the_loops_core() -> Iterator[None]:
    """Keep this process off the loop's core. Start no loop meanwhile, because it would inherit that."""

    def keep_to(cpus: list[int]) -> None:
        with contextlib.suppress(OSError, psutil.Error):
            if sys.platform == "win32":
                process.cpu_affinity(cpus)
            else:
                for thread in process.threads():
                    with contextlib.suppress(ProcessLookupError):
                        os.sched_setaffinity(thread.id, cpus)

    process = psutil.Process()
    allowed = sorted(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else []
    with contextlib.ExitStack() as undo:
        if len(allowed) > 1:
            taken = loops_cpus(_cores(), allowed)
            undo.callback(keep_to, allowed)
            keep_to([cpu for cpu in allowed if cpu not in taken] or allowed[:-1])
        yield


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
