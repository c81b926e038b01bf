"""What equations cost: the built-in ones against the last release, and typed ones against the built-in ones.

python benchmarks/equations.py [--only WORD] [--rounds N] [--commit HASH]

A tick is the live loop's compiled work between the read and the write. A sweep's run is its compiled code, and its
whole adds the planning, the regimes' names and the file. Times are the processor's, in interleaved rounds. The typed
memristor has a state for each direction, as every typed law has.
"""

import argparse
import contextlib
import functools
import sys
import tempfile
from pathlib import Path

import tomlkit
from released import RELEASED, environment_of
from timing import BARE_RIG, interleaved, ratio, served

from labrig.config.sources import ready_files

SERVER = Path(__file__).resolve().with_name("timing.py")
MODELS = {
    "fhn": {
        "equations": "eps*u' = u - u^3/3 - v + K\nv' = u + a + S",
        "defaults": {"eps": 0.1, "a": 1.05},
        "start": {"u": -1.05, "v": -0.62},
    },
    "fhn-leaky": {
        "equations": "eps*u' = u - u^3/3 - v + K\nv' = gamma*u - v + beta + S",
        "defaults": {"eps": 0.05, "gamma": 1, "beta": 0.2},
        "start": {"u": 0.2, "v": 0.1},
    },
}
DIFFUSIVE = {"equations": "K = k*(u_j - u_i)"}
MEMRISTIVE = {
    "equations": "z' = u_j - u_i\nK = min(max(k*(a + b*z^2), -max_gain), max_gain)*(u_j - u_i)",
    "defaults": {"a": 1, "b": 1},
    "start": {"z": "z0"},
}
SWEEP = (256, "1000 tu")
CASES = {
    "tick, hub": ("tick", "hub"),
    "tick, memristive ring": ("tick", "memristive-ring10"),
    "tick with the generators, hub": ("tick", "hub", "sim", True, 100_000),
    "sweep, ring5, the same work": ("sweep", "ring5", "bare.toml", 1024, "1000 tu"),
    "sweep, ring5, sim": ("sweep", "ring5", "sim", 1024, "1000 tu"),
    "sweep, ring5, ideal": ("sweep", "ring5", "ideal", *SWEEP),
    "sweep, hub, sim": ("sweep", "hub", "sim", *SWEEP),
    "sweep, memristive ring, sim": ("sweep", "memristive-ring10", "sim", *SWEEP),
}


def write_both(name):
    """The ready experiment as it is, and with its model and its law typed out."""
    table = tomlkit.parse(ready_files("experiment")[name].read_text("utf-8")).unwrap() | {"settle": 500}
    Path(f"{name}.toml").write_text(tomlkit.dumps(table), "utf-8")
    table["model"] = {"typed": MODELS[table["generator"]["model"]]}
    table["generator"]["model"] = "typed"
    for coupling in table["coupling"]:
        table["law"] = {"typed": MEMRISTIVE if coupling.pop("memristor", None) else DIFFUSIVE}
        coupling["law"] = "typed"
    Path(f"typed-{name}.toml").write_text(tomlkit.dumps(table), "utf-8")


def compare(title, ours, theirs, rounds):
    kind, name, *options = CASES[title]
    write_both(name)
    runners = {
        "built-in": functools.partial(ours, kind, f"{name}.toml", *options),
        "typed": functools.partial(ours, kind, f"typed-{name}.toml", *options),
        "other": functools.partial(theirs, kind, f"{name}.toml", *options),
    }
    figures = interleaved(runners, rounds)
    for column, part in enumerate([""] if kind == "tick" else [", run", ", whole"]):
        seconds = {name: each[:, column] for name, each in figures.items()}
        best = seconds["built-in"].min()
        shown = f"{best * 1e9:.0f} ns" if kind == "tick" else f"{best:.3f} s"
        other = ratio(seconds["built-in"], seconds["other"])
        print(
            f"{title + part:38}{shown:>10}{other:>16}{ratio(seconds['typed'], seconds['built-in']):>16}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--commit", default=RELEASED)
    parser.add_argument("--only", default="")
    parser.add_argument("--rounds", type=int, default=7)
    given = parser.parse_args()
    print(f"Time, as the best of {given.rounds} interleaved rounds and (their median). First target: 1.1.")
    print(f"{'':38}{'built-in':>10}{'/ ' + given.commit:>16}{'typed / it':>16}")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.ExitStack() as servers:
        Path("bare.toml").write_text(BARE_RIG)
        ours = servers.enter_context(served(sys.executable, SERVER))
        theirs = servers.enter_context(served(sys.executable, SERVER, env=environment_of(given.commit)))
        for title in CASES:
            if given.only in title:
                compare(title, ours, theirs, given.rounds)
