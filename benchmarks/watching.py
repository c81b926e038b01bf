"""Running the command line, and watching the time and memory that it takes."""

import contextlib
import subprocess
import sys
import time

import psutil


def launch(*arguments):
    return psutil.Popen([sys.executable, "-m", "labrig", *map(str, arguments)], stdout=subprocess.DEVNULL)


def memory_mb(process):
    """Of it and its children. Shared memory counts in each."""
    with contextlib.suppress(psutil.Error):
        return sum(each.memory_info().rss for each in (process, *process.children())) / 1e6
    return 0.0


def peak_memory_mb(*arguments):
    process, peak = launch(*arguments), 0.0
    while process.poll() is None:
        peak = max(peak, memory_mb(process))
        time.sleep(0.05)
    assert process.returncode == 0
    return peak
