"""The guard's estimate of the largest stable gain, against the one found by simulating random networks.

python benchmarks/stability_error.py [networks of each kind]
"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import tomlkit

import labrig
from labrig.control.prepare import read_plan
from labrig.network.stability import THIN, margin
from labrig.realtime.flags import NAMES
from labrig.sweeps import batch

SHARES = np.geomspace(0.4, 4, 64)  # of the estimated limit, 3.7 % apart
SUSTAINED = 100  # quick turns; ringing that dies away makes fewer
KINDS = {  # the model, the share of links that repel, and whether links act both ways
    "attracting": ("fhn-leaky", 0.0, True),
    "attracting, directed": ("fhn-leaky", 0.0, False),
    "mixed signs": ("fhn", 0.3, True),
    "repelling": ("fhn", 1.0, True),
    "attracting, by the model": ("fhn-leaky", 0.0, True),
    "repelling, by the model": ("fhn", 1.0, True),
}


def write_network(folder, kind, random):
    model, repelling, mutual = KINDS[kind]
    nodes = int(random.integers(2, 11))
    linked = (random.random((nodes, nodes)) < 0.3) | np.roll(np.eye(nodes, dtype=bool), 1, axis=0)
    weights = linked * random.uniform(0.3, 1, linked.shape) * (1 - np.eye(nodes))
    weights *= np.where(random.random(linked.shape) < repelling, -1, 1)
    if mutual:
        weights = np.tril(weights) + np.tril(weights).T
    experiment = {
        "duration": "100 tu",
        "seed": int(random.integers(2**31)),
        "params": {"k": 1.0},
        "generator": {
            "model": model,
            "eps": random.uniform(0.05, 0.15, nodes).tolist(),
            "start": {"u": random.uniform(-2, 2, nodes).tolist(), "v": random.uniform(-1, 1, nodes).tolist()},
        },
        "layer": [{"name": "all", "size": nodes}],
        "coupling": [{"topology": "matrix", "k": "k", "weights": weights.tolist()}],
    }
    rig = {
        "backend": "sim",
        "compensate_latency": kind == "repelling" or bool(random.integers(2)),
        "sim": {"latency_ticks": int(random.integers(1, 6)), "adc_noise_v": 0.0005},
    }
    if "model" in kind:
        rig["compensate_latency"] = "model"
    if "model" in kind or kind == "repelling":  # such gains would clip
        rig |= {"output_limit_v": 1e5, "sim": rig["sim"] | {"bits": 0, "range_v": 1e5}}
    for name, table in (("network", experiment), ("rig", rig)):
        (folder / f"{name}.toml").write_text(tomlkit.dumps(table), "utf-8")
    return folder / "network.toml", folder / "rig.toml"


def simulated_over_estimated(kind, seed):
    """The lowest gain at which the loop keeps oscillating, over the estimate. Infinite if it never does."""
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stderr(io.StringIO()):  # the warnings
        experiment, rig = write_network(Path(name), kind, np.random.default_rng([seed, *kind.encode()]))
        limit = margin(read_plan(experiment, rig))[0]
        gains = SHARES * limit
        with mock.patch.object(batch, "_CALM_MARGIN", np.inf):  # look for oscillation where none is expected
            sweep = labrig.sweep(
                experiment, rig, axes={"k": gains.tolist()}, out=Path(name, "s.h5"), workers=1
            )
        seen = sweep["trouble_ticks"][:, 0, [*NAMES.values()].index("oscillating")] > SUSTAINED
        seen |= sweep["unpredicted_ticks"][:, 0] > SUSTAINED
    return gains[seen.argmax()] / limit if seen.any() else np.inf


def main(count):
    print(f"Simulated limit / estimated limit, {count} networks of each kind. Above 1 the guard errs safely.")
    print(f"{'':26}{'lowest':>8}{'median':>8}{'highest':>8}{'never':>7}{'unwarned':>10}")
    for kind in KINDS:
        ratios = np.array([simulated_over_estimated(kind, seed) for seed in range(count)])
        found = ratios[np.isfinite(ratios)]
        figures = "".join(
            f"{each:8.2f}" for each in np.quantile(found if len(found) else np.nan, [0, 0.5, 1])
        )
        print(f"{kind:26}{figures}{count - len(found):7}{(ratios < 1 / THIN).sum():10}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 30)
