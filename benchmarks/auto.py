"""Folds and Hopf points, and the time that they take, beside those of AUTO-07p.

python benchmarks/auto.py

It needs gfortran and AUTO's object files (on Debian: apt install auto-07p gfortran; elsewhere set AUTO_DIR).
Times are processor times, without compiling. labrig's includes finding the first state and writing its file, while
AUTO is given its first state by SciPy. Both work out the stability at each point.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import labrig

OBJECTS = sorted((Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")) / "lib").glob("*.o"))
# Each case has the generators' a, the first k, the range of k, and whether it begins at rest.
CASES = {
    "the rest of ring5": ([1.05] * 5, -0.01, (-0.1, 0.0), True),
    "a detuned pair": ([0.7, 0.75], 0.03, (0.0, 0.04), False),
    "an excitable pair": ([1.05, 1.05], -0.15, (-0.17, 0.0), False),
}
EXPERIMENT = """
settle = 500
params = {{ k = {k} }}
generator = {{ a = {a} }}
layer = [{{ name = "ring", size = {nodes} }}]
coupling = [{{ topology = "ring", k = "k" }}]
"""
FORTRAN = """
subroutine func(ndim, x, icp, par, ijac, f, dfdu, dfdp)
  integer :: ndim, icp(*), ijac
  double precision :: x(ndim), par(*), f(ndim), dfdu(*), dfdp(*), u({nodes}), a({nodes}) = (/ {a} /)
  u = x(1::2)
  f(1::2) = (u - u**3/3 - x(2::2) + par(1)*{share}d0*(cshift(u, 1) + cshift(u, -1) - 2*u)) / 0.1d0
  f(2::2) = u + a
end
subroutine stpnt(ndim, x, par, t)
  integer :: ndim
  double precision :: x(ndim), par(*), t, a({nodes}) = (/ {a} /)
  par(1) = {k}d0
  x(1::2) = -a
  x(2::2) = -a + a**3/3
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))
CONSTANTS = """
NDIM={size}, IPS={kind}, IRS=0, ILP=1, ICP={free}, NTST=100, NCOL=4, IAD=3, ISP=2, ISW=1, IPLT=0, NBC=0, NINT=0
NMX=1000, NPR=1000, MXBF=0, IID=2, ITMX=12, ITNW=7, NWTN=3, JAC=0, EPSL=1e-8, EPSU=1e-8, EPSS=1e-6
DS={step}, DSMIN=1e-7, DSMAX={longest}, IADS=1, NPAR=11, THL={{11: 0.0}}, THU={{}}, UZSTOP={{1: [{low}, {high}]}}
"""


def settled_orbit(a, k):
    """Return the times and the states of one period of a pair."""

    def slopes(t, x):
        u, v = x[::2], x[1::2]
        return np.column_stack([(u - u**3 / 3 - v + k * (u[::-1] - u)) / 0.1, u + a]).ravel()

    def rise(t, x):
        return x[0]

    rise.direction = 1
    start = [-1.049, -0.62, -1.051, -0.62]
    run = solve_ivp(slopes, (0, 300), start, "DOP853", events=rise, dense_output=True, rtol=1e-9, atol=1e-9)
    alike = abs(run.y_events[0] - run.y_events[0][-1]).max(axis=1) < 1e-4  # A period may have several spikes.
    times = np.linspace(*run.t_events[0][alike][-2:], 4000)
    return np.column_stack([times - times[0], run.sol(times).T])


def with_auto(folder, a, k, ends, at_rest):
    """Return the bifurcations' k by their kind, and the time."""
    listed = ", ".join(f"{each}d0" for each in a)
    (folder / "ring.f90").write_text(
        FORTRAN.format(nodes=len(a), a=listed, k=k, share=0.5 if len(a) == 2 else 1.0)
    )
    subprocess.run(
        ["gfortran", "-O2", "-fopenmp", "ring.f90", *OBJECTS, "-o", "ring"], cwd=folder, check=True
    )
    settings = (
        {"kind": 1, "free": [1], "longest": 0.0025}
        if at_rest
        else {"kind": 2, "free": [1, 11], "longest": 0.05}
    )
    if not at_rest:
        np.savetxt(folder / "orbit.dat", settled_orbit(np.array(a), k))
    found, before = {"fold": [], "hopf": []}, os.times()
    for step in (1e-3, -1e-3):
        constants = CONSTANTS.format(size=2 * len(a), step=step, low=ends[0], high=ends[1], **settings)
        constants += "" if at_rest else "dat='orbit'\n"
        single = os.environ | {"OMP_NUM_THREADS": "1"}
        subprocess.run(
            [folder / "ring"], input=constants.encode(), cwd=folder, capture_output=True, env=single
        )
        for row in map(str.split, (folder / "fort.7").read_text().splitlines()):
            if row and row[0] != "0" and (kind := {"2": "fold", "5": "fold", "3": "hopf"}.get(row[2])):
                found[kind].append(float(row[4]))
    after = os.times()
    return found, after.children_user + after.children_system - before.children_user - before.children_system


def with_labrig(folder, a, k, ends):
    (folder / "ring.toml").write_text(EXPERIMENT.format(a=a, k=k, nodes=len(a)))
    for name in ("compiling", "timed"):
        began = time.process_time()
        branch = labrig.follow(folder / "ring.toml", "ideal", axis={"k": ends}, out=folder / f"{name}.h5")
    return branch.bifurcations, time.process_time() - began


def main():
    for name, (a, k, ends, at_rest) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            theirs, their_s = with_auto(Path(folder), a, k, ends, at_rest)
            ours, our_s = with_labrig(Path(folder), a, k, ends)
        print(f"{name}: labrig {our_s:.2f} s, AUTO {their_s:.2f} s")
        for each in ours:
            if each["kind"] in theirs:
                nearest = min(theirs[each["kind"]], key=lambda knob: abs(knob - each["knob"]), default=np.nan)
                apart = abs(nearest - each["knob"])
                print(
                    f"  {each['kind']}: labrig {each['knob']:.9f}, AUTO {nearest:.9f}, apart by {apart:.1e}"
                )
        counts = {kind: (sum(each["kind"] == kind for each in ours), len(theirs[kind])) for kind in theirs}
        print("  " + "; ".join(f"{kind}: labrig finds {n}, AUTO {m}" for kind, (n, m) in counts.items()))


if __name__ == "__main__":
    main()
