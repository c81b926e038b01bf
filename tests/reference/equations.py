"""The generators, couplings and inputs that many networks share. Parameters may be arrays."""

import numpy as np
from scipy.stats import levy_stable


def fhn(eps=0.1, a=1.05):
    """Return FitzHugh-Nagumo circuits. The coupling K and the forcing F reach the fast variable, and S the slow one."""

    def circuits(u, v, K=0.0, F=0.0, S=0.0, **_):
        return {"u'": (u - u * u * u / 3 - v + K + F) / eps, "v'": u + a + S}

    return circuits


def uncoupled(**_):
    return {}


def ring(nodes):
    """Return the adjacency matrix of a ring. A ring of two has one link."""
    forward = np.roll(np.eye(nodes), 1, axis=1)
    return np.maximum(forward, forward.T)


def diffusive(weights, delay=None):
    """Return the coupling K_i = Σ_j weights[…, i, j] (u_j(t − delay) − u_i)."""
    weights = np.asarray(weights, float)
    total = weights.sum(axis=-1)

    def coupling(u, past, **_):
        source = u if delay is None else past("u", delay)
        return {"K": np.einsum("...ij,...j->...i", weights, source) - total * u}

    return coupling


def pulse(amplitude, start, width, input="S"):
    """Return a rectangular pulse on an input. A step that an edge crosses gets its share of the area."""

    def forcing(t, step):
        overlap = np.minimum(t + step, start + width) - np.maximum(t, start)
        return {input: amplitude * np.maximum(overlap, 0) / step}

    return forcing


def gaussian_noise(sigma, shape, random, input="S"):
    """Return noise on an input whose integral over a step is sigma √step N(0, 1)."""
    return lambda t, step: {input: sigma / np.sqrt(step) * random.standard_normal(shape)}


def levy_noise(sigma, alpha, shape, random, largest_jump=3.0):
    """Return noise on the slow input whose integral over a step is sigma step^(1/alpha) X, with X stable.

    A jump in v is cut at `largest_jump`, past which a fixed step could not follow u. Such a jump is several
    times what a spike needs, and at sigma = 0.01 and alpha = 1.6 a node meets one in about 30,000 tu.
    """

    def draws():
        while True:  # SciPy is far too slow to be called once a step.
            yield from levy_stable.rvs(alpha, 0, size=(1000, *shape), random_state=random)

    stable = draws()

    def forcing(t, step):
        jump = sigma * step ** (1 / alpha) * next(stable)
        return {"S": np.clip(jump, -largest_jump, largest_jump) / step}

    return forcing
