"""Typed models on the ideal rig, against SciPy's solve_ivp at the same accuracy.

Each model runs as one trial. The error is that of u over the first few periods, against a solution that is far more
exact. SciPy gets the loosest tolerance, and the quickest of three methods, with which its error is no larger. labrig's
run is its compiled code, and its whole adds the planning, the measures and the file. Times are the processor's.
"""

import contextlib
import tempfile
import time
from pathlib import Path

import numpy as np
import tomlkit
from scipy.integrate import solve_ivp
from timing import sweep_s

import labrig

# Each has its equations, the same as a function, its start, and the time over which the error is taken.
MODELS = {
    "Hindmarsh-Rose": (
        "u' = y + 3*u^2 - u^3 - w + 2\ny' = 1 - 5*u^2 - y\nw' = 0.006*(4*(u + 1.6) - w)",
        lambda u, y, w: [y + 3 * u**2 - u**3 - w + 2, 1 - 5 * u**2 - y, 0.006 * (4 * (u + 1.6) - w)],
        {"u": -1.0, "y": -4.0, "w": 1.7},
        100,
    ),
    "Oregonator": (
        "0.02*u' = u*(1 - u) - 1.4*v*(u - 0.002)/(u + 0.002)\nv' = u - v",
        lambda u, v: [(u * (1 - u) - 1.4 * v * (u - 0.002) / (u + 0.002)) / 0.02, u - v],
        {"u": 0.1, "v": 0.1},
        20,
    ),
    "stiff van der Pol": (
        "1e-3*u' = u - u^3/3 - v\nv' = u",
        lambda u, v: [(u - u**3 / 3 - v) / 1e-3, u],
        {"u": 1.0, "v": 0.0},
        10,
    ),
}
LONGER = 50  # The timed runs last so many times as long.


def solved(slopes, start, times_tu, method, tolerance):
    options = {"t_eval": times_tu, "rtol": tolerance, "atol": tolerance * 1e-3}
    with np.errstate(all="ignore"):
        found = solve_ivp(lambda _, y: slopes(*y), (0, times_tu[-1]), [*start.values()], method, **options)
    return found.y[0] if found.success else np.inf


def scipy_s(slopes, start, times_tu, exact, allowed):
    """Return SciPy's time for the long run, by its best method, from its time for the short one."""
    found = []
    for method in ("RK45", "DOP853", "LSODA"):
        for tolerance in 10.0 ** -np.arange(3, 13):
            began = time.process_time()
            error = abs(solved(slopes, start, times_tu, method, tolerance) - exact).mean()
            if error <= allowed:
                found.append((LONGER * (time.process_time() - began), method))
                break
    return min(found)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, (equations, slopes, start, span_tu) in MODELS.items():
            model = {"equations": equations, "start": start, "threshold": 0.5, "rearm": 0.1}
            table = {
                "duration": f"{span_tu} tu",
                "model": {"m": model},
                "layer": [{"name": "n", "size": 1, "model": "m"}],
            }
            Path("model.toml").write_text(tomlkit.dumps(table), "utf-8")
            u = labrig.sweep("model.toml", "ideal", traces=True)["u"][0, :, 0]
            times_tu = 0.02 * np.arange(len(u))
            exact = solved(slopes, start, times_tu, "LSODA", 1e-12)
            error = abs(u - exact).mean()
            rounds = [sweep_s("model.toml", "ideal", 1, f"{LONGER * span_tu} tu")[:2] for _ in range(3)]
            run_s, whole_s = np.min(rounds, axis=0)
            theirs_s, method = scipy_s(slopes, start, times_tu, exact, error)
            times = f"{method} / run {theirs_s / run_s:.0f}, / whole {theirs_s / whole_s:.0f}"
            print(f"{name}: mean error {error:.1e}; {times}")
    print("Target: 10 times as fast.")
