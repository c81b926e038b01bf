"""Thousands of rings of five, RK4 at 0.02 tu: labrig's sweeps against Brian2's C++ standalone mode.

labrig's time is the whole sweep, with all measures and the file. Brian2's is its run alone, counting spikes.
Brian2 gets an environment of its own in benchmarks/.brian2, and needs a C++ compiler.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

from watching import peak_memory_mb

import labrig
from labrig.compiled import BATCH_WIDTH

HERE = Path(__file__).resolve().parent
RINGS, DURATION_TU, ROUNDS = 2048, 1000, 3
NODE_STEPS = RINGS * 5 * DURATION_TU / 0.02


def brian_python():
    python = HERE / ".brian2" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(HERE / ".brian2", with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "brian2==2.9.*", "numpy<2.3"], check=True)
    return python


def brian():
    command = [brian_python(), HERE / "brian2_rings.py", str(RINGS), str(DURATION_TU)]
    result = json.loads(subprocess.check_output(command))
    return result["seconds"], result["rate_hz"]


def sweep(rig, trials=RINGS, workers=1):
    began = time.perf_counter()
    result = labrig.sweep(
        "ring5", rig, knobs={"k": -0.1}, duration=f"{DURATION_TU} tu", trials=trials, workers=workers
    )
    return time.perf_counter() - began, result.rate_hz.mean()


def main():
    Path("bare.toml").write_text('backend = "sim"\n[sim]\nbits = 0\nlatency_ticks = 0\n')
    for rig in ("bare.toml", "ideal"):
        sweep(rig, 2)
    runners = {
        "Brian2": brian,
        "labrig, the same work": lambda: sweep("bare.toml"),
        "labrig, two cores": lambda: sweep("bare.toml", workers=2),
        "labrig, sim with noise": lambda: sweep("sim"),
        "labrig, ideal": lambda: sweep("ideal"),
    }
    rounds = [{name: runner() for name, runner in runners.items()} for _ in range(ROUNDS)]
    seconds = {name: statistics.median(each[name][0] for each in rounds) for name in runners}
    print(f"{BATCH_WIDTH} lanes a vector; the median of {ROUNDS} interleaved rounds")
    for name, taken in seconds.items():
        figures = f"{taken / NODE_STEPS * 1e9:5.2f} ns a node and step, {seconds['Brian2'] / taken:.2f} times Brian2"
        print(f"{name:24}{figures}, {rounds[0][name][1]:.1f} Hz")
    one_core = seconds["labrig, the same work"]
    print(f"Two cores: {one_core / seconds['labrig, two cores']:.2f} times one (target: 1.8)")
    print(f"Ten times the trials: {sweep('bare.toml', 10 * RINGS)[0] / one_core:.1f} times as long")
    options = ("sweep", "ring5", "--rig", "bare.toml", "--set", "k=-0.1", "--duration", "600tu", "--trials")
    few, many = (peak_memory_mb(*options, trials) for trials in (2 * RINGS, 20 * RINGS))
    print(f"  peak memory {few:.0f} MB and {many:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
        os.chdir(HERE)
