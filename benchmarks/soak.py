"""The hub network at 50 kHz with its knobs turning, for 30 minutes (9 GB) or the minutes given.

Afterwards every tick must be in the file, with the K that its u and the knobs of that tick call for.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
from watching import memory_mb

import labrig

BLOCK = 500_000


def hub_coupling(u, k1, k2, k3):
    def ring(nodes):
        return np.roll(nodes, 1, axis=1) + np.roll(nodes, -1, axis=1) - 2 * nodes

    pull = k2 * (u[:, 5:6] - u)
    return pull + np.hstack([k1 * ring(u[:, :5]), -pull.sum(axis=1, keepdims=True), k3 * ring(u[:, 6:])])


def soak(path, minutes):
    rng, memory = np.random.default_rng(0), []
    with labrig.start("hub", duration=f"{minutes} min", out=path) as run:
        turns = {0: list(run.knobs.values())}
        while not run.wait(1.0) and run.time_s < 60 * minutes - 2:
            k1, k2, k3 = rng.uniform([-0.25, -0.05, -0.25], [-0.05, 0.05, -0.05])
            turns[run.set(k1=k1, k2=k2, k3=k3)] = [k1, k2, k3]
            memory.append(memory_mb(psutil.Process()))
        run.wait()
    recording, worst = labrig.load(path), 0.0
    assert recording.samples == round(minutes * 60 * 50e3)
    assert sum(event.kind == "knob" for event in recording.events) == 3 * (len(turns) - 1)
    for first in range(0, recording.samples, BLOCK):
        time_s, u, K = (recording.read(name, slice(first, first + BLOCK)) for name in ("time", "u", "K"))
        ticks = first + np.arange(len(time_s))
        np.testing.assert_array_equal(time_s, ticks / 50e3)
        knobs = np.array([*turns.values()])[np.searchsorted([*turns], ticks, "right") - 1]
        worst = max(worst, abs(K - hub_coupling(u.astype(float), *knobs.T[..., None])).max())
    assert worst < 1e-5
    print(
        f"{recording.samples:,} ticks, all recorded; {len(turns) - 1} turns; K within {worst:.1g} of the law"
    )
    print(f"Late: {recording.summary.trouble_ticks['late'] / recording.samples:.2%}")
    print("Memory by tenths of the run, MB:", [round(np.median(part)) for part in np.array_split(memory, 10)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        soak(Path(folder, "soak.h5"), float(sys.argv[1]) if len(sys.argv) > 1 else 30)
