"""Does mismatch cause a ring's second regime? The same simulated benches, as they are and trimmed to be identical.

Each of 20 benches has five generators whose a and eps scatter by 0.00115, as in the paper of Ezhov and others. Each
runs the ring at k = -0.05 from 10 starts near rest. The last row has generators that are identical by construction.
"""

import contextlib
import logging
import tempfile
from pathlib import Path

import numpy as np
import tomlkit

import labrig

BENCHES, STARTS = 20, 10
BORDERS_HZ = [0, 126, 140, 1000]  # The three regimes lie near 120, 132 and 148 Hz.
RING = {
    "duration": "0.8 s",
    "settle": 400,
    "generator": {"start": {"u": {"mean": -1.05, "sd": 0.001}, "v": {"mean": -0.62, "sd": 0.001}}},
    "layer": [{"name": "ring", "size": 5}],
    "coupling": [{"topology": "ring", "k": -0.05}],
}


def written(name, table):
    Path(name).write_text(tomlkit.dumps(table), "utf-8")
    return name


def bench(seed, trim):
    scatter = 0.00115 * np.random.default_rng(seed).standard_normal((5, 2))
    generators = [{"model": "fhn", "a": 1.05 + a, "eps": 0.1 + eps} for a, eps in scatter.tolist()]
    keys = {"backend": "sim", "rate": "50 kHz", "compensate_latency": "model", "trim": trim}
    return written(
        "bench.toml",
        keys | {"channel": [{"measured": each} for each in generators], "sim": {"generator": generators}},
    )


def rates_hz(rig, seed):
    return labrig.sweep(written("ring.toml", RING), rig, trials=STARTS, seed=seed).rate_hz.mean(axis=-1)


if __name__ == "__main__":
    logging.getLogger("labrig").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        rows = {
            "mismatched": [rates_hz(bench(seed, False), seed) for seed in range(BENCHES)],
            "trimmed": [rates_hz(bench(seed, True), seed) for seed in range(BENCHES)],
            "identical, on ideal": [rates_hz("ideal", seed) for seed in range(BENCHES)],
        }
    for name, rates in rows.items():
        print(f"{name}: trials near 120, 132 and 148 Hz:", *np.histogram(rates, BORDERS_HZ)[0])
