"""Whether SCHED_FIFO and locked memory spare a spinning loop its stalls, on Linux.

python benchmarks/scheduling.py [--seconds 5] [--busy 2]

A thread on the loop's core, at the loop's niceness, reads the clock without a pause, and notes each gap of over
50 µs, a tick at 20 kHz. The settings take turns, beside `--busy` processes that keep the computer at work. It needs
two cores, and root or the rights rtprio and memlock. No card takes part, so it says nothing of a driver's stalls.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from labrig.system import cores, linux

TICK_S = 50e-6
ROUNDS = 3
BUSY = "import os\nwhile os.getppid() == {parent}: bytearray(50_000_000)"


def gaps_s(seconds, fifo, locked):
    cores._raise_priority()
    cores._pin_to_the_loops_core()
    if fifo:  # also where Linux throttles it, which labrig itself avoids
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    with linux.locked_memory() if locked else contextlib.nullcontext(True) as allowed:
        if not allowed:
            raise PermissionError("memory cannot be locked")
        gaps, last_s = [], time.perf_counter()
        end_s = last_s + seconds
        while (now_s := time.perf_counter()) < end_s:
            if now_s - last_s > TICK_S:
                gaps.append(now_s - last_s)
            last_s = now_s
    return gaps


def main(seconds, busy):
    settings = {
        "niceness alone": (False, False),
        "locked memory": (False, True),
        "SCHED_FIFO": (True, False),
        "both": (True, True),
    }
    found = {name: [] for name in settings}
    with contextlib.ExitStack() as ending:
        for _ in range(busy):
            process = subprocess.Popen([sys.executable, "-c", BUSY.format(parent=os.getpid())])
            ending.enter_context(process)
            ending.callback(process.kill)
        for _ in range(ROUNDS):
            for name, setting in settings.items():
                with ThreadPoolExecutor(1) as thread:
                    found[name] += thread.submit(gaps_s, seconds / ROUNDS, *setting).result()
    print(f"Linux throttles real-time threads here: {linux.throttles_real_time()}")
    peer_s = sum(found["niceness alone"]) or float("nan")
    for name, gaps in found.items():
        print(
            f"{name}: {len(gaps) / seconds:.1f} stalls a second, the longest {1e3 * max(gaps, default=0):.2f} ms; "
            f"{sum(gaps) / seconds:.3%} of the time lost, {sum(gaps) / peer_s:.2f} times the first"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=5.0, help="for each setting")
    parser.add_argument("--busy", type=int, default=2)
    if cores.usable_cores() < 2:
        sys.exit("This needs two cores.")
    try:
        main(**vars(parser.parse_args()))
    except PermissionError as error:
        sys.exit(f"This needs root, or the rights rtprio and memlock: {error}")
