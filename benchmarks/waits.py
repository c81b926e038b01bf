"""What a user waits for: a turned knob, and the start of a run whose equations are new or known.

python benchmarks/waits.py [--only knob|start]

All by the wall clock, in turns with an earlier commit: it needs a quiet machine. A knob's time runs from the call of
`run.set` until word is back that a tick has run with the new value. A start runs from the command until the
recording is laid out, when the loop is told to go.
"""

import argparse
import contextlib
import functools
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from released import RELEASED, environment_of
from timing import interleaved, served

from labrig.config.sources import ready_files

SERVER = Path(__file__).resolve().with_name("timing.py")


def knobs(earlier):
    for name in ("hub", "memristive-ring10"):
        with served(sys.executable, SERVER) as ours, served(sys.executable, SERVER, env=earlier) as theirs:
            figures = interleaved({each: functools.partial(each, "knob", name) for each in (ours, theirs)}, 3)
        for label, waits_s in zip(("now", RELEASED), figures.values(), strict=True):
            least, median, most = 1e3 * np.quantile(waits_s, [0, 0.5, 0.95])
            print(
                f"A knob of {name}, {label}: median {median:.1f} ms; {least:.1f} at best, 95 % within {most:.1f}"
            )
    print("  target: 5 ms")


def start_s(experiment, env=None):
    began, path = time.perf_counter(), Path("start.h5")
    command = [sys.executable, "-m", "labrig", "run", experiment, "--duration", "2s", "--out", path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=env) as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size):
            time.sleep(0.005)
        wait_s = time.perf_counter() - began
    path.unlink()
    return wait_s


def changed_start_s():
    """A number in the model is one that no cache has seen."""
    text = ready_files("experiment")["software-burster"].read_text("utf-8")
    Path("changed.toml").write_text(text.replace("5*u^2", f"{random.uniform(4.9, 5.1)}*u^2"), "utf-8")
    return start_s("changed.toml")


def starts(earlier):
    runners = {
        f"hub, {RELEASED}": lambda: start_s("hub", earlier),
        "hub": lambda: start_s("hub"),
        "known equations": lambda: start_s("software-burster"),
        "a changed equation (target: 10 s)": changed_start_s,
    }
    figures = interleaved(runners, 5)
    peer_s = next(iter(figures.values())).min()
    for name, waits_s in figures.items():
        print(f"Start, {name}: {waits_s.min():.2f} s at best, {waits_s.min() / peer_s:.2f} times the first")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", default="")
    word, environment = parser.parse_args().only, environment_of(RELEASED)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for benchmark in (knobs, starts):
            if word in benchmark.__name__:
                benchmark(environment)
