"""Seeded random experiments, each as an experiment file and as plain NumPy for the independent reference.

This module uses nothing of labrig. benchmarks/verdicts.py runs the two and compares them.
"""

import random
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import reference

PERIODS, SETTLING_PERIODS = 120, 30


@dataclass(frozen=True)
class RandomModel:
    ranges: dict  # of its parameters
    starts: dict  # and of its states, the first of which is the voltage x
    slopes: object  # of the states and the parameters, with K; `bent` is 1 for sim-desktop's circuits, else 0
    period: float
    step: float  # of the reference
    gain: float  # the largest k
    levels: tuple = (0.0, -1.0)  # threshold and rearm
    equations: str = ""  # of a typed model


def _fhn(x, v, K, eps, a, bent):
    return (x - x * x * x * (1 / 3 + 0.004 * bent * x * x) - v + K) / eps, x + a - 0.005 * bent * v


def _leaky(x, v, K, eps, gamma, beta, bent):
    return (x - x * x * x * (1 / 3 + 0.004 * bent * x * x) - v + K) / eps, gamma * x - (
        1 + 0.005 * bent
    ) * v + beta


def _cubic(x, v, K, eps, a, I, bent):  # noqa: E741
    return x * (x - a) * (1 - x) - 0.05 * bent * x * (x * x) ** 2 - v + K, eps * (x - I - 0.005 * bent * v)


def _van_der_pol(x, v, K, mu, w, bent):
    return mu * (x - x * x * x / 3) - w * v + mu * K, w * x


def _hindmarsh_rose(x, y, z, K, I, r, bent):  # noqa: E741
    return 3 * (y + x * x * (3 - x) - z + 4 + I + K), 3 * (1 - 5 * x * x - y), r * (4 * (x + 1.6) - z)


def _morris_lecar(x, v, K, I, phi, bent):  # noqa: E741
    sodium = 0.55 * (1 + np.tanh((x + 0.04) / 0.6)) * (4 - x)
    return 2 * (I + K + sodium - 2 * v * (x + 2.8) - 0.5 * (x + 2)), phi * (0.5 + 0.5 * np.tanh(x - 0.07) - v)


SWING = {"u": (-1.8, 1.8), "v": (-0.5, 0.5)}
MODELS = {
    "fhn": RandomModel({"eps": (0.08, 0.2), "a": (0.3, 1.15)}, SWING, _fhn, 3.5, 0.01, 0.3),
    "fhn-leaky": RandomModel(
        {"eps": (0.05, 0.12), "gamma": (1.0, 1.5), "beta": (0.0, 0.4)}, SWING, _leaky, 2.5, 0.00625, 0.3
    ),
    "fhn-cubic": RandomModel(
        {"eps": (0.015, 0.04), "a": (0.005, 0.02), "I": (0.05, 0.2)},
        {"u": (-0.2, 0.8), "v": (0.0, 0.1)},
        _cubic,
        50.0,
        0.125,
        0.06,
        (0.0, -0.05),
    ),
    "van-der-pol": RandomModel(
        {"mu": (1.0, 10.0), "w": (2.5, 3.5)},
        SWING,
        _van_der_pol,
        3.0,
        0.0125,
        0.3,
        equations="u' = mu*(u - u^3/3 + K) - w*v\nv' = w*u",
    ),
    "hindmarsh-rose": RandomModel(
        {"I": (0.3, 2.0), "r": (0.02, 0.06)},
        {"u": (-1.0, 1.5), "y": (-6.0, 0.0), "z": (4.0, 5.0)},
        _hindmarsh_rose,
        4.0,
        0.0125,
        0.3,
        (0.5, -0.3),
        "u' = 3*(y - u^3 + 3*u^2 - z + 4 + I + K)\ny' = 3*(1 - 5*u^2 - y)\nz' = r*(4*(u + 1.6) - z)",
    ),
    "morris-lecar": RandomModel(
        {"I": (0.8, 1.4), "phi": (0.25, 0.5)},
        {"u": (-1.5, 1.0), "v": (0.1, 0.4)},
        _morris_lecar,
        8.0,
        0.04,
        0.1,
        (0.0, -0.7),
        "u' = 2*(I + K + 0.55*(1 + tanh((u + 0.04)/0.6))*(4 - u) - 2*v*(u + 2.8) - 0.5*(u + 2))\n"
        "v' = phi*(0.5 + 0.5*tanh(u - 0.07) - v)",
    ),
}
LAWS = ("diffusive", "diffusive", "delayed", "memristor", "synapse", "saturating")
TYPED_LAWS = {
    "synapse": {
        "equations": "s' = (6*sigmoid(u_j/0.1)*(1 - s) - 3*s)/T\nK = k*s*(E - u_i)",
        "defaults": {"T": 1.0, "E": 0.0},
        "start": {"s": 0},
    },
    "saturating": {"equations": "K = k*tanh(2*(u_j - u_i))"},
}


@dataclass
class RandomExperiment:
    model: str
    parameters: dict  # one value per node under each name
    start: dict
    law: str
    links: list  # (source, target), from 0
    k: float
    first_k: float  # a step takes the gain from this to k, halfway through the settling time
    delay: float
    reversal: float  # of a synapse
    z0: float
    amplitude: float  # of a sine on the first node
    omega: float
    bent: float = 0.0
    nodes: int = field(init=False)

    def __post_init__(self):
        self.nodes = len(self.start["u"])

    def table(self):
        """Return the content of the experiment's file."""
        model = MODELS[self.model]
        layer = {
            "name": "all",
            "size": self.nodes,
            "model": self.model,
            **self.parameters,
            "start": self.start,
        }
        table = {
            "duration": f"{PERIODS * model.period} tu",
            "settle": SETTLING_PERIODS * model.period,
            "layer": [layer],
        }
        if model.equations:
            middles = [
                {key: sum(ends) / 2 for key, ends in each.items()} for each in (model.ranges, model.starts)
            ]
            keys = {"period": model.period, "threshold": model.levels[0], "rearm": model.levels[1]}
            table["model"] = {
                self.model: {
                    "equations": model.equations,
                    "defaults": middles[0],
                    "start": middles[1],
                    **keys,
                }
            }
        else:
            table["measure"] = {"threshold": model.levels[0], "rearm": model.levels[1]}
        if self.amplitude:
            table["stimulus"] = [
                {"kind": "sine", "amplitude": self.amplitude, "omega": self.omega, "nodes": [1]}
            ]
        if self.links:
            links = [[source + 1, target + 1] for source, target in self.links]
            coupling = {"topology": "links", "links": links, "directed": True, "k": "k"}
            coupling |= {
                "delayed": {"delay": self.delay},
                "memristor": {
                    "memristor": {
                        "a": 0.5,
                        "b": 0.1,
                        "z0": self.z0,
                        "max_gain": model.gain,
                        "per_direction": True,
                    }
                },
                "synapse": {"law": {"name": "synapse", "T": model.period, "E": self.reversal}},
                "saturating": {"law": "saturating"},
            }.get(self.law, {})
            table |= {"params": {"k": self.first_k}, "coupling": [coupling]}
            table |= {"law": {self.law: TYPED_LAWS[self.law]}} if self.law in TYPED_LAWS else {}
            if self.first_k != self.k:
                table["step"] = [
                    {"at": 0, "set": {"k": self.first_k}},
                    {"at": table["settle"] / 2, "set": {"k": self.k}},
                ]
        return table


def _links(draw, nodes):
    following = [(node, (node + 1) % nodes) for node in range(nodes)]
    one_way = {
        "ring": following,
        "chain": following[:-1],
        "star": [(0, node) for node in range(1, nodes)],
        "all": [(a, b) for a in range(nodes) for b in range(a)],
    }[draw.choice(["ring", "chain", "star", "all"])]
    back = [(target, source) for source, target in one_way] if draw.random() < 0.7 else []
    return sorted({link for link in one_way + back if link[0] != link[1]})


def draw_experiment(seed):
    draw, name = random.Random(seed), ["fhn", *MODELS][seed % (len(MODELS) + 1)]  # fhn is the lab's own model
    model, nodes, law = MODELS[name], draw.choice([1, 2, 2, 2, 3, 3, 4, 5]), draw.choice(LAWS)
    spread = draw.choice([0.01, 0.03, 0.1])
    parameters = {
        key: [float(np.clip(middle * draw.gauss(1, spread), *model.ranges[key])) for _ in range(nodes)]
        for key, middle in ((key, draw.uniform(*ends)) for key, ends in model.ranges.items())
    }
    k = model.gain * 10 ** draw.uniform(-1.3, 0) * (1 if law == "synapse" else draw.choice([-1, 1]))
    return RandomExperiment(
        name,
        parameters,
        {key: [draw.uniform(*ends) for _ in range(nodes)] for key, ends in model.starts.items()},
        law,
        _links(draw, nodes),
        k,
        first_k=k * draw.choice([1, 1, 1, 0.3]),
        delay=model.period * draw.uniform(0.1, 1.0),
        reversal=draw.choice([-2.0, 2.0]),
        z0=draw.uniform(-2, 2),
        amplitude=model.gain * draw.uniform(0.2, 1.5) * (nodes == 1 or draw.random() < 0.3),
        omega=2 * np.pi / model.period * draw.uniform(0.5, 1.5),
    )


def reference_rates(experiments):
    """Integrate experiments of one model side by side, as one large network. Return their nodes' spikes per tu."""
    model, firsts = MODELS[experiments[0].model], np.cumsum([0, *(each.nodes for each in experiments)])
    settle, total = SETTLING_PERIODS * model.period, firsts[-1]

    def of_nodes(value):
        return np.concatenate([np.broadcast_to(value(each), each.nodes) for each in experiments]).astype(
            float
        )

    parameters = {key: of_nodes(lambda each, key=key: each.parameters[key]) for key in model.ranges}
    bent, omega = of_nodes(lambda each: each.bent), of_nodes(lambda each: each.omega)
    amplitude = of_nodes(lambda each: each.amplitude * (np.arange(each.nodes) == 0))
    lag = 0.1 * (1.0 if experiments[0].model == "fhn-cubic" else parameters.get("eps", model.period / 10))
    links = {}
    for law in set(LAWS):
        rows = [
            (first + source, first + target, each.first_k, each.k, each.delay, each.reversal, each.z0)
            for each, first in zip(experiments, firsts, strict=False)
            for source, target in each.links * (each.law == law)
        ]
        source, target, *values = np.reshape(rows, (-1, 7)).T
        links[law] = dict(
            zip(
                ("j", "i", "first_k", "k", "delay", "E", "z0"),
                (source.astype(int), target.astype(int), *values),
                strict=True,
            )
        )
    delayed = links["delayed"]

    # u follows x as sim-desktop's bent circuits read it. Textbook circuits are coupled through x itself.
    def coupling(t, past, x, u, s, m, **_):
        read, gain = np.where(bent, u, x), "first_k" if t < settle / 2 else "k"
        near, far = ({law: read[each[end]] for law, each in links.items()} for end in "ij")
        if len(delayed["j"]):
            late = [past(name, delayed["delay"], delayed["j"]) for name in "ux"]
            far["delayed"] = np.where(bent[delayed["j"]], *late)
        apart = {law: far[law] - near[law] for law in links}
        currents = {law: links[law][gain] * apart[law] for law in ("diffusive", "delayed")}
        memductance = np.clip(links["memristor"][gain] * (0.5 + 0.1 * m * m), -model.gain, model.gain)
        currents["memristor"] = memductance * apart["memristor"]
        currents["synapse"] = links["synapse"][gain] * s * (links["synapse"]["E"] - near["synapse"])
        currents["saturating"] = links["saturating"][gain] * np.tanh(2 * apart["saturating"])
        K = sum(np.bincount(links[law]["i"], each, total) for law, each in currents.items())
        opening = 3 * (1 + np.tanh(far["synapse"] / 0.2)) * (1 - s)  # this is 6 × the sigmoid of u / 0.1
        return {
            "K": K + amplitude * np.sin(omega * t),
            "s'": (opening - 3 * s) / model.period,
            "m'": -apart["memristor"],
        }

    names = ["x", *[*model.starts][1:]]

    def circuits(K, u, **states):
        slopes = model.slopes(*(states[name] for name in names), K, **parameters, bent=bent)
        return {f"{name}'": slope for name, slope in zip(names, slopes, strict=True)} | {
            "u'": (states["x"] - u) / lag
        }

    start = {key: of_nodes(lambda each, key=key: each.start[key]) for key in model.starts}
    start |= {"x": start["u"], "s": 0 * links["synapse"]["k"], "m": links["memristor"]["z0"]}
    duration, longest = PERIODS * model.period, 1.02 * model.period
    course = reference.integrate(
        circuits, coupling, start, duration, model.step, settle=settle, longest_delay=longest, every=4
    )
    return np.split(reference.rates(course, threshold=model.levels[0], rearm=model.levels[1]), firsts[1:-1])
