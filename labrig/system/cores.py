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


class Core(NamedTuple):
    speed_class: int  # higher is faster; all are equal unless the processor has efficiency cores
    cpus: list[int]  # more than one with hyper-threading


def _listed_cpus(path: str) -> list[int]:
    """From one of Linux's files of the form 0-3,8."""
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
    """Those of the last among the fastest cores: the first takes most interrupts."""
    usable = [Core(core.speed_class, sorted({*core.cpus} & {*allowed})) for core in cores]
    return max((core for core in usable if core.cpus), default=Core(0, [max(allowed)])).cpus


def favour_this_thread() -> list[str]:
    """Raise its priority and pin it to the loop's core. Returns what the system did not allow."""
    refused = []
    try:
        if sys.platform == "win32":
            win32.refuse_throttling()
            psutil.Process().nice(psutil.HIGH_PRIORITY_CLASS)
            win32.make_thread_time_critical()
        else:
            # Not SCHED_FIFO: by default Linux halts a real-time thread that never sleeps for 50 ms a second.
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), -15)
    except (OSError, psutil.Error):
        refused.append("The system did not let the loop raise its priority, so expect more late ticks.")
    try:
        cpu = loops_cpus(_cores(), psutil.Process().cpu_affinity())[-1]
        if sys.platform == "win32":
            win32.pin_thread(cpu)
        else:
            os.sched_setaffinity(0, {cpu})
    except (OSError, AttributeError, psutil.Error):
        refused.append("The system did not let the loop keep to one core, so expect more late ticks.")
    return refused


def give_way(pid: int) -> None:
    """A process that has only just been started will run when others have no need of the core."""
    with contextlib.suppress(OSError, psutil.Error):
        if sys.platform == "win32":
            psutil.Process(pid).nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            psutil.Process(pid).nice(min(psutil.Process().nice() + 5, 19))


@contextlib.contextmanager
def off_the_loops_core() -> Iterator[None]:
    """Leaves a running loop its core. Start no other loop meanwhile: it would inherit this."""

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
