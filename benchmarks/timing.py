"""What the speed comparisons time. As a script it serves another process, with this labrig or an older one.

Times are the processor's, so that other work on the machine counts for little.
"""

import contextlib
import functools
import json
import logging
import subprocess
import sys
import time
from importlib.metadata import entry_points
from unittest import mock

import numpy as np

import labrig
from labrig.compiled import Entry, Struct, Table, call_c
from labrig.control.prepare import read_plan
from labrig.loop.process import LoopProcess
from labrig.network.build import build_network
from labrig.sweeps.batch import advance

try:
    from labrig.realtime.network import Network
    from labrig.realtime.tick.respond import RESET_ALL, reset, respond
except ImportError:  # The released commits had these elsewhere.
    from labrig.network.structs import Network
    from labrig.network.tick import RESET_ALL, reset, respond

BARE_RIG = 'backend = "sim"\n[sim]\nbits = 0\nlatency_ticks = 0\n'
logging.getLogger("labrig").setLevel(logging.ERROR)  # the sweeps' warnings


class Ticks(Struct):
    network: Network
    read: int  # 0 to leave the generators out
    rig: int
    count: int


@Entry
def run_ticks(ticks: Ticks) -> int:
    reset(ticks.network, RESET_ALL)
    for _ in range(ticks.count):
        ticks.network.tick += 1
        respond(ticks.network, call_c(ticks.read, (ticks.rig,)) if ticks.read else 1)
    return 0


@functools.cache
def _ticks(experiment, rig, generators):
    plan = read_plan(experiment, rig)
    backend = entry_points(group="labrig.backends")[plan.rig.backend].load()(plan)
    timing = backend.open()
    network = build_network(timing.applied_to(plan) if hasattr(timing, "applied_to") else plan, 0)
    port = backend.connect(network)
    network["pins"]["input_v"] = np.random.default_rng(0).uniform(-0.01, 0.01, (plan.nodes, 1))
    read = port.read.address() if generators else 0
    return Table(Ticks).fill(network=network, read=read, rig=port.context.address(), count=1), port


def tick_s(experiment, rig="sim", generators=False, count=200_000):
    """One tick of the live loop's code."""
    ticks, _ = _ticks(experiment, rig, generators)
    run = run_ticks.bound(ticks.fill(count=count))
    began = time.thread_time()
    run()
    return [(time.thread_time() - began) / count]


def sweep_s(experiment, rig, trials, duration, knobs=None, workers=1, wall=False):
    """Its compiled code; the whole sweep; and its mean rate in Hz."""
    runs_s, bound = [], advance.bound
    clock = time.perf_counter if wall else time.process_time

    def timed(batch):
        call = bound(batch)

        def run():
            began = time.thread_time()
            call()
            runs_s.append(time.thread_time() - began)

        return run

    began = clock()
    with mock.patch.object(advance, "bound", timed):
        options = {"knobs": knobs, "duration": duration, "trials": trials, "workers": workers}
        result = labrig.sweep(experiment, rig, axes={}, **options)
    whole_s, rate_hz = clock() - began, float(np.nanmean(result.rate_hz))
    result.path.unlink()
    return [sum(runs_s), whole_s, rate_hz]


def knob_s(experiment, turns=30):
    """For each turn of the first knob in a live run, the wait until the loop's process says that a tick has had it."""
    waits_s, change = [], LoopProcess.change

    def timed(loop, asked):
        tick = change(loop, asked)
        waits_s.append(time.perf_counter() - began)
        return tick

    with (
        labrig.start(experiment, endless=True, record=False) as run,
        mock.patch.object(LoopProcess, "change", timed),
    ):
        name, value = next(iter(run.knobs.items()))
        for turn in range(turns):
            time.sleep(0.03)
            began = time.perf_counter()
            run.set({name: value * (1 - (turn + 1) / 1000)})
    return waits_s


@contextlib.contextmanager
def served(*command, env=None):
    """Gives a call that sends its arguments to the command as a line of JSON, and returns the line that answers."""
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=env
    ) as process:

        def ask(*arguments):
            print(json.dumps(arguments), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


def interleaved(runners, rounds):
    """For each runner, rounds × its figures. A first round, which may compile, is left out."""
    figures = [{name: runner() for name, runner in runners.items()} for _ in range(rounds + 1)]
    return {name: np.array([each[name] for each in figures[1:]]) for name in runners}


def ratio(seconds, peer_seconds):
    """Of the best rounds, and in brackets the median over the rounds."""
    return f"{seconds.min() / peer_seconds.min():.2f} ({np.median(seconds / peer_seconds):.2f})"


if __name__ == "__main__":
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps({"tick": tick_s, "sweep": sweep_s, "knob": knob_s}[name](*arguments)), flush=True)
