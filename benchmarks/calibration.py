"""How long the fit of 11 channels takes, on all of this computer's cores. The probe itself is not timed.

The peer is SciPy's odeint, which integrates one textbook generator once through a tenth of the same probe. A fit by
finite differences would need several hundred such passes for each channel.
"""

import os
import time

import numpy as np
from scipy.integrate import odeint

from labrig.calibration.calibration import examine
from labrig.calibration.staircase import design_probe, probe_generators
from labrig.watcher import Watcher

CHANNELS = 11


def scipy_pass_s(probe):
    drive, tick_tu = probe.output_v[:, 0], probe.plan.tick_tu
    times = np.arange(len(drive) * 9 // 10, len(drive)) * tick_tu

    def slopes(state, time_tu):
        u, v = state
        return (u - u**3 / 3 - v + drive[min(int(time_tu / tick_tu), len(drive) - 1)]) / 0.1, u + 1.05

    began = time.perf_counter()
    odeint(slopes, [-1.05, -0.66], times, hmax=tick_tu, rtol=1e-5, atol=1e-6)
    return 10 * (time.perf_counter() - began)


if __name__ == "__main__":
    short = design_probe("sim", nodes=1, duration="200 tu")
    examine(probe_generators(short, Watcher()), short.target)  # This compiles the fit.
    for rig, kind in (("sim", "textbook generators at 50 kHz"), ("sim-desktop", "learned curves at 20 kHz")):
        staircase = design_probe(rig, nodes=CHANNELS)
        probe = probe_generators(staircase, Watcher())
        began, began_cpu = time.perf_counter(), time.process_time()
        calibration = examine(probe, staircase.target)
        wall_s, cpu_s = time.perf_counter() - began, time.process_time() - began_cpu
        assert calibration.good
        passes = cpu_s / CHANNELS / scipy_pass_s(probe)
        print(f"{kind}: {wall_s:.0f} s on {os.cpu_count()} cores, with {cpu_s:.0f} s of CPU.")
        print(f"  A channel costs as much as {passes:.1f} passes of SciPy through its probe.")
    print("Target: 60 s on two cores.")
