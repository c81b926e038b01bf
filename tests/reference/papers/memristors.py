"""Navrotskaya and others 2024: generators that are coupled through memristors.

eps u_i' = u_i − u_i³/3 − v_i + K_i      v_i' = gamma_i u_i − v_i + beta      z_i' = u_i − u_{i+1}
K_i = g_i (u_{i+1} − u_i) + g_{i−1} (u_{i−1} − u_i)      g_i = k (1 + b z_i²)

The pair has a memristor for each direction, so it lacks the second term of K.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from .. import Course, SampledLoop, integrate, rates, synchrony

EPS, BETA = 0.05, 0.2
RING6 = (1.003, 1.043, 1.041, 1.045, 1.003, 1.012)
RING10 = (1.041, 1.017, 1.029, 1.038, 1.041, 1.047, 1.007, 1.037, 1.007, 1.045)


@dataclass
class Grid:
    """A network at every combination of `k` and `z0`. The other values are numbers, or have one value per node."""

    k: list
    z0: list
    gamma: tuple = (1, 1.05)
    b: float = 1
    max_gain: float = np.inf
    both_ways: bool = False  # whether a memristor acts on both of its ends
    present: tuple = 1  # 0 leaves out the memristor that follows a node
    u: tuple = 0.2
    v: tuple = 0.1
    offset: tuple = 0  # of a loop's inputs


def _measure(grids, step, settle=10000, duration=11000, **loop_flaws):
    """Integrate all the networks as one, and return each grid's R, D and mean rate as k × z0."""
    networks = [
        vars(grid) | {"k": k, "z0": z0} for grid in grids.values() for k, z0 in product(grid.k, grid.z0)
    ]
    sizes = [len(network["gamma"]) for network in networks]
    members = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    following, preceding = (np.concatenate([np.roll(nodes, by) for nodes in members]) for by in (-1, 1))

    def of_nodes(key):
        return np.concatenate([np.zeros(len(network["gamma"])) + network[key] for network in networks])

    gamma, b, max_gain, both_ways = map(of_nodes, ("gamma", "b", "max_gain", "both_ways"))
    k = of_nodes("k") * of_nodes("present")

    def circuits(u, v, K=0.0, **_):
        return {"u'": (u - u * u * u / 3 - v + K) / EPS, "v'": gamma * u - v + BETA}

    def coupling(u, z, **_):
        ahead = u[following] - u
        current = np.minimum(k * (1 + b * z * z), max_gain) * ahead
        return {"K": current - both_ways * current[preceding], "z'": -ahead}

    start = {"u": of_nodes("u"), "v": of_nodes("v"), "z": of_nodes("z0")}
    loop = SampledLoop(offset=of_nodes("offset"), **loop_flaws) if loop_flaws else None
    course = integrate(
        circuits, coupling, start, duration, step, settle=settle, loop=loop, keep="uv", every=4
    )

    def measures(nodes):
        u, v = course["u"][:, nodes].astype(float), course["v"][:, nodes].astype(float)
        D = np.mean((u[:, 0] - u[:, 1]) ** 2 + (v[:, 0] - v[:, 1]) ** 2)
        return synchrony(u), D, rates(Course(course.t, {"u": u}, {})).mean()

    found, results = map(measures, members), {}
    for name, grid in grids.items():
        R, D, rate = np.moveaxis([[next(found) for _ in grid.z0] for _ in grid.k], -1, 0)
        results[name] = {"k": grid.k, "z0": grid.z0, "R": R, "D": D, "rate": rate}
    return results


def memristors():
    apart = {"u": (0.2, 2), "v": (0.1, 1)}
    grids = {
        "against z0": Grid([0.0025], [-2, -1.46, -1.26, -1, -0.72, -0.7, -0.52, 0.1, 0.5, 1, 2]),
        "against k": Grid([0.001, 0.00175, 0.0025, 0.004, 0.007], [-1.5, -1, -0.5]),
        "other couplings": Grid([0.0005, 0.005], [-4, -3.75, -3.5, -0.65, -0.4, -0.15]),
        "started apart": Grid([0.005], [-1.25, -0.875, -0.5, 0, 0.375], **apart),
        "one memristor": Grid([0.0025], [-0.7], both_ways=True, present=(1, 0)),
        "fixed gain": Grid([0.005, 0.1, 2], [-1], b=0),
        "memristive-ring6": Grid([0.002, 0.003, 0.005], [-0.5], RING6, both_ways=True),
        "memristive-ring10": Grid([0.001, 0.0015, 0.002, 0.005], [-0.5], RING10, both_ways=True),
        "ring of 10 against z0": Grid([0.001], [-2.5, -2], RING10, both_ways=True),
        "capped memristive-ring6": Grid([0.002], [-0.5], RING6, both_ways=True, max_gain=0.5),
        "capped memristive-ring10": Grid([0.001], [-0.5], RING10, both_ways=True, max_gain=0.5),
    }
    return _measure(grids, step=0.005)  # In phase the gain grows, and the paper's step of 0.01 goes unstable.


def memristors_in_a_loop():
    grids = {
        "capped": Grid([0.0025], [-0.7, -1, -2, 1], max_gain=1),
        "uncapped": Grid([0.0025], [-0.7, -1, -2, 1]),
        "offset 0.005": Grid([0.0025], [-0.7, -1, -2], max_gain=1, offset=(0.005, 0)),
        "offset -0.005": Grid([0.0025], [-0.7, -1, -2], max_gain=1, offset=(-0.005, 0)),
        "capped ring": Grid([0.002, 0.003, 0.005], [-0.5], RING6, both_ways=True, max_gain=0.5),
    }
    early = {"step": 0.01, "settle": 1000, "duration": 1500}
    return (
        _measure(grids, step=0.01, latency=1)
        | _measure({"early": Grid([0.0025], [-0.7, -1, -2])}, **early, noise=0.001)
        | _measure({"fixed gain": Grid([0.1, 1, 2], [-1], b=0)}, **early, latency=1)
    )


STUDIES = [memristors, memristors_in_a_loop]
