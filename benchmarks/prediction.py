"""A predicting tick of the 11-node hub, one tick late: against the plain tick, and against the last release.

The predictor's work follows the voltages, so the simulated generators run too. Their time, which is taken from the
plain loop on the same generators, is subtracted.
"""

import contextlib
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import tomlkit
from released import RELEASED, environment_of
from timing import interleaved, served

SERVER = Path(__file__).resolve().with_name("timing.py")
KNOTS = np.linspace(-2.8, 2.8, 33)


def learned(node):
    """Return a generator as calibration finds those of sim-desktop. Each has a curve of its own."""
    curve = {"u": KNOTS.tolist(), "f": (KNOTS - KNOTS**3 / 3 - (0.004 + 1e-5 * node) * KNOTS**5).tolist()}
    return {
        "model": "fhn",
        "time_unit": "1 ms",
        "eps": 0.1,
        "a": 1.05,
        "leak": 0.005,
        "lag": "10 us",
        "curve": curve,
    }


def write_rig(name, khz, generators, **keys):
    bench = {"channel": [{"measured": each} for each in generators], "sim": {"generator": generators}}
    table = {"backend": "sim", "rate": f"{khz} kHz", **keys, **(bench if generators else {})}
    Path(name).write_text(tomlkit.dumps(table), "utf-8")
    return name


def runners(ask, name, khz, generators=(), **keys):
    plain = write_rig(f"{name} {khz} plain.toml", khz, generators)
    predicting = write_rig(f"{name} {khz}.toml", khz, generators, compensate_latency="model", **keys)
    cases = {"bare": (plain, False), "plain": (plain, True), "predicting": (predicting, True)}
    return {(name, case): partial(ask, "tick", "hub", *each, 20_000) for case, each in cases.items()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.ExitStack() as servers:
        ours = servers.enter_context(served(sys.executable, SERVER))
        theirs = servers.enter_context(served(sys.executable, SERVER, env=environment_of(RELEASED)))
        bench = [learned(node) for node in range(11)]
        for khz in (50, 20):
            timed = runners(theirs, RELEASED, khz) | runners(ours, "textbook", khz)
            timed |= runners(ours, "learned", khz, bench) | runners(ours, "trimmed", khz, bench, trim=True)
            best_s = {key: each.min() for key, each in interleaved(timed, 15).items()}
            ticks_s = {
                name: best_s[name, "predicting"] - best_s[name, "plain"] + best_s[name, "bare"]
                for name, _ in timed
            }
            for name, tick_s in ticks_s.items():
                plain, released = tick_s / best_s[name, "bare"], tick_s / ticks_s[RELEASED]
                print(
                    f"{khz} kHz, {name}: {1e6 * tick_s:.2f} µs, {plain:.0f} plain ticks, {released:.2f} × released"
                )
    print("Target: with learned curves and trim, at most 1.5 times the release's.")
