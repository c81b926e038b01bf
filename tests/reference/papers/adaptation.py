"""The ready experiments with events, shared variables and random graphs."""

import networkx
import numpy as np

from .. import diffusive, fhn, integrate, rates, synchrony
from ..events import integrate_events

A = np.round(np.linspace(0.6, 0.8, 20), 3)


def adaptive_control():
    """The first case has no control."""
    mu = np.array([[0], [0.0003]])

    def coupling(u, level, power, g, **_):
        field = u.mean(axis=-1, keepdims=True)
        return {
            "K": 0.1 * (field - u) - g * (field - level),
            "level'": (field - level) / 20,
            "power'": ((field - level) ** 2 - power) / 20,
            "g'": mu * (power - 0.1),
        }

    start = {"u": np.ones((2, 20)), "v": np.zeros((2, 20))} | dict.fromkeys(("level", "power", "g"), 0 * mu)
    course = integrate(fhn(a=A), coupling, start, 2000, settle=1000, keep=("u", "g", "power"))
    means = {name: course[name].astype(float).mean(axis=0).ravel() for name in ("g", "power")}
    return {"rate": rates(course), "R": synchrony(course["u"]), **means}


def _stdp_pair(lag):
    pulses = np.array([[20], [20 + lag]]) + 50 * np.arange(20)

    def slopes(t, u1, v1, u2, v2, pre, post, w):
        F1, F2 = 0.5 * ((pulses < t) & (t < pulses + 0.5)).any(axis=1)
        first, second = fhn()(u=u1, v=v1, F=F1), fhn()(u=u2, v=v2, F=F2, K=0.01 * w * pre)
        circuits = {"u1'": first["u'"], "v1'": first["v'"], "u2'": second["u'"], "v2'": second["v'"]}
        return circuits | {"pre'": -pre / 5, "post'": -post / 5}

    events = [
        (lambda u1, **_: u1, lambda pre, post, w, **_: {"pre": pre + 1, "w": max(w - 0.01 * post, 0)}),
        (lambda u2, **_: u2, lambda pre, post, w, **_: {"post": post + 1, "w": min(w + 0.01 * pre, 1)}),
    ]
    start = {"u1": -1.05, "v1": -0.664, "u2": -1.05, "v2": -0.664, "pre": 0, "post": 0, "w": 0.5}
    last, times = integrate_events(slopes, events, start, 1000, [*pulses.flat, *(pulses + 0.5).flat])
    return last["w"], [len(each) / 1000 for each in times]


def stdp_window():
    lags = [-15, -5, -1, 1, 5, 15]
    weights, spike_rates = zip(*map(_stdp_pair, lags), strict=True)
    return {"lag": lags, "w": weights, "rate": spike_rates}


def driven_neurons():
    biases = [0.4, 0.6, 0.9, 1.3]

    def slopes(t, u, v, s, **neurons):
        leaky = {f"x{n}'": (bias - neurons[f"x{n}"] + 2.5 * s) / 4 for n, bias in enumerate(biases)}
        return fhn(a=0.9)(u=u, v=v) | {"s'": -s} | leaky

    events = [(lambda u, **_: u, lambda s, **_: {"s": s + 1})]
    events += [(lambda n=n, **x: x[f"x{n}"] - 1, lambda n=n, **_: {f"x{n}": 0}) for n in range(len(biases))]
    start = {"u": -1, "v": 0, "s": 0} | {f"x{n}": 0 for n in range(len(biases))}
    times = [each[each > 200] for each in integrate_events(slopes, events, start, 1000)[1]]
    return {"rate": [1 / np.diff(each).mean() for each in times], "last spike": [each[-1] for each in times]}


def small_world():
    p = [0, 0.1, 0.3, 1]
    graphs = [[networkx.watts_strogatz_graph(20, 4, each, seed) for seed in (1, 2, 3)] for each in p]
    weights = 0.03 * np.array([[*map(networkx.to_numpy_array, row)] for row in graphs])
    start = {"u": np.ones((4, 3, 20)), "v": np.zeros((4, 3, 20))}
    course = integrate(fhn(a=A), diffusive(weights), start, 1000, settle=500)
    return {"p": p, "rate": rates(course).mean(axis=-1), "R": synchrony(course["u"])}


STUDIES = [adaptive_control, stdp_window, driven_neurons, small_world]
