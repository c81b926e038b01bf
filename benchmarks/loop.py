"""The live loop on the sim rig, recording the hub network: lateness, unpaced speed, start-up and memory."""

import os
import statistics
import tempfile
import time
from pathlib import Path

from watching import launch, peak_memory_mb

import labrig
from labrig.compiled import Entry, Struct, Table
from labrig.compiled.host_clock import HostClock, host_clock, now_s
from labrig.control.prepare import prepare
from labrig.control.run import Run

RATE_HZ = 50e3


class Spin(Struct):
    clock: HostClock
    ticks: int


@Entry
def spin(empty: Spin) -> int:
    """Counts as the loop does: a tick is late if the next one is already due when it begins."""
    began_s, late = now_s(empty.clock), 0
    for tick in range(empty.ticks):
        due_s, time_s = began_s + tick / RATE_HZ, now_s(empty.clock)
        while time_s < due_s:
            time_s = now_s(empty.clock)
        late += time_s - due_s >= 1 / RATE_HZ
    return late


def lateness(seconds=5, rounds=7):
    ticks, empty, ours = int(seconds * RATE_HZ), [], []
    for _ in range(rounds):
        empty.append(spin(Table(Spin).fill(clock=host_clock(), ticks=ticks)) / ticks)
        ours.append(labrig.run("hub", duration=f"{seconds} s").summary.trouble_ticks["late"] / ticks)
    for name, shares in (("an empty spin loop", empty), ("labrig, recording", ours)):
        print(
            f"Late at 50 kHz, {name}: median {statistics.median(shares):.2%} ({min(shares):.2%} to {max(shares):.2%})"
        )
    print(f"  ratio {statistics.median(ours) / statistics.median(empty):.2f} (target: 2 at most)")


def unpaced(seconds=60):
    speeds = []
    for _ in range(3):
        run = Run(prepare("hub", duration=f"{seconds} s"), fast=True).begin(Path("fast.h5"))
        began = time.perf_counter()
        run.wait()
        speeds.append(seconds / (time.perf_counter() - began))
        run.path.unlink()
    print(f"--fast, from the first tick to the closed file: {max(speeds):.1f} times real time (target: 20)")


def start_up():
    waits = []
    for number in range(5):
        began, path = time.perf_counter(), Path(f"start{number}.h5")
        process = launch("run", "hub", "--duration", "0.6s", "--out", path)
        while not (path.exists() and path.stat().st_size):  # the loop is told to go once the file is laid out
            time.sleep(0.01)
        waits.append(time.perf_counter() - began)
        process.wait()
    print(
        f"From the command to the first tick, warm cache: {statistics.median(waits):.1f} s (target: about 3)"
    )


def memory():
    short, long = (
        peak_memory_mb("run", "hub", "--fast", "--duration", f"{seconds}s") for seconds in (30, 300)
    )
    print(f"Peak memory: {short:.0f} MB for 30 s, {long:.0f} MB for 300 s, ratio {long / short:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for benchmark in (unpaced, lateness, start_up, memory):
            benchmark()
        os.chdir(Path(folder).parent)
