"""Each ready experiment on sim-desktop, plain and corrected, against the same circuits coupled continuously.

python benchmarks/desktop_rig.py [experiment …]

"Continuously" is the same rig file at 500 kHz with no latency, stalls or scan, steered to the start. "Corrected" is
compensate_latency = "model" with steer_start = true. Each figure is the median of 16 trials; ± is half the range
of their middle half.
"""

import contextlib
import io
import sys
import tempfile
from collections import Counter
from importlib import resources
from pathlib import Path

import numpy as np
import tomlkit

import labrig

CONFIGS = resources.files("labrig.configs")
TRIALS = 16
RIGS = {
    "continuous": {"rate": "500 kHz", "compensate_latency": True, "steer_start": True},
    "plain": {},
    "corrected": {"compensate_latency": "model", "steer_start": True},
}


def write_rig(folder, name):
    rig = tomlkit.parse((CONFIGS / "rigs/sim-desktop.toml").read_text("utf-8")).unwrap() | RIGS[name]
    if name == "continuous":
        del rig["sim"]["stalls"], rig["sim"]["scan_rate"]
        rig["sim"]["latency_ticks"] = 0
    (path := Path(folder, f"{name}.toml")).write_text(tomlkit.dumps(rig), "utf-8")
    return path


def measured(experiment, rig):
    """Each trial's mean rate; the medians of R and the coupling error; and the doubts of most trials."""
    with contextlib.redirect_stderr(io.StringIO()):  # the warnings
        sweep = labrig.sweep(experiment, rig, axes={}, trials=TRIALS, workers=1, out=rig.with_suffix(".h5"))
    rates_hz, R, error = (
        sweep.rate_hz.mean(axis=-1),
        np.median(sweep["R"]),
        np.median(sweep["coupling_error"]),
    )
    doubts = Counter(doubt["code"] for of_trial in sweep["doubts"] for doubt in of_trial)
    sweep.path.unlink()
    return (
        rates_hz,
        R,
        error,
        [doubt for doubt, count in doubts.items() if count > TRIALS / 2],
    )


def row(experiment, rigs):
    (true_hz, true_R, *_), *loops = (measured(experiment, rig) for rig in rigs)
    low, high = np.quantile(true_hz, [0.25, 0.75]) / np.median(true_hz)
    spread = f" ± {50 * (high - low):.0f} %" if high - low > 0.01 else ""
    cells = [f"`{experiment}`", f"{np.median(true_hz):.4g} Hz{spread}, {true_R:.2f}"]
    for rates_hz, R, error, doubts in loops:
        off = np.median(rates_hz) / np.median(true_hz) - 1
        cells += [f"{100 * off:+.1f} %, {R:.2f} ({100 * error:.0f} %)", ", ".join(doubts)]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    ready = sorted(path.name.removesuffix(".toml") for path in (CONFIGS / "experiments").iterdir())
    print(
        "| Experiment | Continuous: rate, R | Plain: rate, R (coupling error) | Doubts | Corrected | Doubts |"
    )
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        files = [write_rig(folder, name) for name in RIGS]
        for name in sys.argv[1:] or ready:
            print(row(name, files), flush=True)
