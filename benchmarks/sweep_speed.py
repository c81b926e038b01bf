"""Thousands of rings of five, RK4 at 0.02 tu: labrig's sweeps against Brian2's C++ standalone mode.

Brian2's time is its run alone, counting spikes. labrig's run is its compiled code, which also limits the outputs
and sums all measures; its whole sweep adds the planning, the regimes' names and the file.
Brian2 gets an environment of its own in benchmarks/.brian2, and needs a C++ compiler.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from watching import peak_memory_mb

import labrig
from labrig.compiled import BATCH_WIDTH
from labrig.sweeps.batch import advance

HERE = Path(__file__).resolve().parent
RINGS, DURATION_TU, ROUNDS = 4096, 1000, 7
NODE_STEPS = RINGS * 5 * DURATION_TU / 0.02


class Timed(NamedTuple):
    run_s: float
    whole_s: float
    rate_hz: float


def brian_python():
    python = HERE / ".brian2" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(HERE / ".brian2", with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "brian2==2.9.*", "numpy<2.3"], check=True)
    return python


def brian(process):
    print(file=process.stdin, flush=True)
    result = json.loads(process.stdout.readline())
    return Timed(result["seconds"], result["seconds"], result["rate_hz"])


def sweep(rig, trials=RINGS, workers=1):
    runs_s, bound = [], advance.bound

    def timed(batch):
        call = bound(batch)

        def run():
            began = time.perf_counter()
            call()
            runs_s.append(time.perf_counter() - began)

        return run

    began = time.perf_counter()
    with mock.patch.object(advance, "bound", timed):
        result = labrig.sweep(
            "ring5", rig, knobs={"k": -0.1}, duration=f"{DURATION_TU} tu", trials=trials, workers=workers
        )
    return Timed(sum(runs_s), time.perf_counter() - began, result.rate_hz.mean())


def speed_up(seconds, peer_seconds):
    return f"{peer_seconds.min() / seconds.min():.2f} ({np.median(peer_seconds / seconds):.2f})"


def against_brian(peer):
    Path("bare.toml").write_text('backend = "sim"\n[sim]\nbits = 0\nlatency_ticks = 0\n')
    for rig in ("bare.toml", "sim", "ideal"):
        sweep(rig, 2)
    runners = {
        "Brian2": lambda: brian(peer),
        "labrig, the same work": lambda: sweep("bare.toml"),
        "labrig, sim with noise": lambda: sweep("sim"),
        "labrig, ideal": lambda: sweep("ideal"),
    }
    rounds = [{name: runner() for name, runner in runners.items()} for _ in range(ROUNDS)]
    peer_s = np.array([each["Brian2"].run_s for each in rounds])
    print(
        f"{BATCH_WIDTH} lanes a vector; the best of {ROUNDS} interleaved rounds, and in brackets their median"
    )
    for name in runners:
        run_s, whole_s, rate_hz = np.array([each[name] for each in rounds]).T
        print(f"{name}, at {rate_hz[0]:.1f} Hz")
        for part, seconds in [("run", run_s), ("whole", whole_s)][: 1 if name == "Brian2" else 2]:
            cost_ns = seconds / NODE_STEPS * 1e9
            figures = f"{cost_ns.min():5.2f} ({np.median(cost_ns):5.2f}) ns a node and step"
            print(f"  {part:6}{figures}, {speed_up(seconds, peer_s)} times Brian2's run")


def scaling():
    cases = [(RINGS // 2, 1), (5 * RINGS, 1), (5 * RINGS, 2)]
    few, many, shared = np.array(
        [[sweep("bare.toml", *case).whole_s for case in cases] for _ in range(ROUNDS)]
    ).T
    print(f"Two cores: {speed_up(shared, many)} times one (target: 1.8)")
    print(f"Ten times the trials: {speed_up(few, many)} times as long")
    options = ("sweep", "ring5", "--rig", "bare.toml", "--set", "k=-0.1", "--duration", "600tu", "--trials")
    few, many = (peak_memory_mb(*options, trials) for trials in (RINGS // 2, 5 * RINGS))
    print(f"  peak memory {few:.0f} MB and {many:.0f} MB")


if __name__ == "__main__":
    command = [brian_python(), HERE / "brian2_rings.py", str(RINGS), str(DURATION_TU)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(command, **pipes) as peer:
        os.chdir(folder)
        against_brian(peer)
        scaling()
        os.chdir(HERE)
