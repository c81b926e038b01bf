"""The ready experiments that come from no one paper. Most of them have a law or a model of their own."""

import numpy as np
from scipy.special import expit

from .. import diffusive, fhn, gaussian_noise, integrate, intervals, lags, rates, synchrony, uncoupled


def _second_half(circuits, coupling, start, step=0.01, **options):
    course = integrate(circuits, coupling, start, 1000, step, settle=500, **options)
    return {"rate": rates(course), "R": synchrony(course["u"]), "lag": lags(course)}


def one_way_ring():
    def coupling(past, **_):
        return {"K": 0.5 * (1 + np.tanh(past("u", 2, np.arange(8) - 1))) / 2}

    start = {"u": [1] + [-1.1] * 7, "v": [-0.55] * 8}
    return _second_half(fhn(a=1.1), coupling, start, longest_delay=2)


def synaptic_pair():
    def coupling(u, s, **_):
        return {"K": 0.3 * s * (-2 - u), "s'": 2 * expit(u[::-1] / 0.1) * (1 - s) - s}

    return _second_half(fhn(a=0.9), coupling, {"u": [1, -1], "v": [0, 0], "s": [0, 0]})


def adaptive_pair():
    def coupling(u, w, **_):
        return {"K": 0.3 * w * (u[::-1] - u), "w'": 0.05 * ((u[::-1] - u) ** 2 - w)}

    return _second_half(fhn(a=np.array([0.7, 0.9])), coupling, {"u": [1, -1], "v": [0, 0], "w": [0, 0]})


def mean_field():
    k, tau = np.array([0, -0.1, -0.1]), np.array([1, 1, 2])

    def coupling(u, past, **_):
        now, before = (field.mean(axis=-1, keepdims=True) for field in (u, past("u", tau[:, None])))
        return {"K": 0.1 * (now - u) + k[:, None] * (before - u)}

    # The values are rounded as in the experiment's file, since the state out of synchrony is sensitive to them.
    start = {"u": np.tile(np.linspace(-2, 2, 20).round(5), (3, 1)), "v": np.zeros((3, 20))}
    circuits = fhn(a=np.linspace(0.6, 0.8, 20).round(6))
    return {"k": k, "tau": tau} | _second_half(circuits, coupling, start, longest_delay=2)


def chimera():
    """This is the model of Omelchenko, Omel'chenko, Hövel and Schöll, Phys. Rev. Lett. 110, 224101 (2013)."""
    n, phi = np.arange(1, 101), np.pi / 2 - 0.1
    near = abs((n[:, None] - n + 50) % 100 - 50) <= 35
    laplacian = 0.1 / 70 * (near - np.diag(near.sum(axis=1)))

    def coupling(u, v, **_):
        du, dv = laplacian @ u, laplacian @ v
        return {"K": np.cos(phi) * du + np.sin(phi) * dv, "S": np.cos(phi) * dv - np.sin(phi) * du}

    return _second_half(fhn(0.05, 0.5), coupling, {"u": 2 * np.cos(n**2), "v": 2 * np.sin(n**2)}, 0.005)


def software_burster():
    """Return the intervals of one burst, the pause last, of a Hindmarsh-Rose neuron and the generator it drives."""
    generator = fhn()

    def circuits(u, v, w, K, **_):
        driven = generator(u[1], v[1], K[1])
        return {
            "u'": [v[0] + 3 * u[0] ** 2 - u[0] ** 3 - w + 2.5, driven["u'"]],
            "v'": [1 - 5 * u[0] ** 2 - v[0], driven["v'"]],
            "w'": 0.006 * (4 * (u[0] + 1.6) - w),
        }

    start = {"u": [-1.6, -1.05], "v": [-10, -0.66], "w": 2}
    course = integrate(circuits, diffusive([[0, 0], [0.2, 0]]), start, 4000, settle=2000)
    bursts = [gaps[gaps[:3].argmax() + 1 :][:3] for gaps in intervals(course, rearm=-0.5)]
    return {"intervals": bursts, "rate": rates(course, rearm=-0.5)}


def free_generator():
    """Return the rate of the generator in `phase-response`, without its pulse."""
    return rates(integrate(fhn(a=0.7), uncoupled, {"u": [-1.5], "v": [0]}, 130, settle=20))


def hysteresis():
    """Return the rate as k × trials × stages: before k is ramped to −0.2, while it is there, and after its return."""
    k, shape = np.array([0, -0.05, -0.13]), (3, 4)

    def coupling(t, u, past, **_):
        share = np.interp(t, [400, 800, 1200, 1600], [0, 1, 1, 0])
        return {"K": (k + share * (-0.2 - k))[:, None] * (past("u", 4) - u)}

    forcing = gaussian_noise(0.0001, shape, np.random.default_rng(1), "F")
    start = {"u": np.full(shape, -1.05), "v": np.full(shape, -0.664)}
    course = integrate(fhn(), coupling, start, 2000, forcing=forcing, longest_delay=4)
    stages = [rates(course.between(stop - 250, stop)) for stop in (400, 1200, 2000)]
    return {"k": k, "rate": np.stack(stages, axis=-1), "whole run": rates(course.between(150, 2000))}


STUDIES = [
    one_way_ring,
    synaptic_pair,
    adaptive_pair,
    mean_field,
    chimera,
    software_burster,
    free_generator,
    hysteresis,
]
