"""How slow the spice rig is, against real time and against the ngspice program with continuous coupling.

python benchmarks/spice.py

A pair of each ready circuit runs for 0.1 s and for 0.3 s, and the difference is timed by the wall clock.
"""

import contextlib
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import labrig
from labrig.sim_backend.spice.schema import ready_circuits

GAINS = {"multipliers": -0.2, "diodes": -0.25, "negative-resistor": -0.08}
SHORT_S, LONG_S = 0.1, 0.3
PAIR = """
layer = [{{ name = "pair", size = 2 }}]
coupling = [{{ topology = "ring", k = {k} }}]
stimulus = [{{ kind = "pulse", amplitude = 1, width = 1, nodes = [1] }}]
duration = "{duration_s} s"
"""
CONTINUOUS = """A pair, coupled continuously
.include "{netlist}"
.options reltol=1e-4
Vkick kick 0 pulse(0 1 0 1u 1u 1m 1000)
B1 k1 0 V={k}*(v(u2)-v(u1))+v(kick)
B2 k2 0 V={k}*(v(u1)-v(u2))
X1 u1 k1 generator
X2 u2 k2 generator
.save v(u1)
.tran 5u {duration_s} 0 5u
.end
"""


def in_the_loop(name, duration_s):
    Path("pair.toml").write_text(PAIR.format(k=GAINS[name], duration_s=duration_s), "utf-8")
    Path("rig.toml").write_text(f'backend = "spice"\nrate = "20 kHz"\nspice.netlist = "{name}"', "utf-8")
    labrig.run("pair.toml", "rig.toml")


def by_ngspice_alone(name, duration_s):
    deck = CONTINUOUS.format(netlist=ready_circuits()[name], k=GAINS[name], duration_s=duration_s)
    Path("pair.cir").write_text(deck, "utf-8")
    subprocess.run(["ngspice", "-b", "-r", "pair.raw", "pair.cir"], check=True, capture_output=True)


def slowdown(solve, name):
    """Return the seconds that one simulated second takes."""
    times_s = []
    for duration_s in (SHORT_S, SHORT_S, LONG_S):  # the first run may compile
        began_s = time.perf_counter()
        solve(name, duration_s)
        times_s.append(time.perf_counter() - began_s)
    return (times_s[2] - times_s[1]) / (LONG_S - SHORT_S)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in GAINS:
            ours = slowdown(in_the_loop, name)
            line = f"A pair of {name}: {ours:.1f} times slower than real time"
            if shutil.which("ngspice"):
                line += f", and {ours / slowdown(by_ngspice_alone, name):.1f} times as long as ngspice alone"
            print(line)
