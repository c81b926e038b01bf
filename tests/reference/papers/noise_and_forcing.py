"""Rybalova, Bogatenko, Bukh and Vadivasova 2023: remote links, Lévy noise, and a forced network with a hub."""

from itertools import product

import numpy as np
from scipy.linalg import block_diag

from .. import diffusive, fhn, integrate, levy_noise, rates, ring

FIRES = 0.03  # the lowest rate that counts as firing


def _rates(weights, a, trials, eps=0.01, duration=300, forcing=None):
    """Return cases × trials × nodes, from random starts. `weights` and `a` have an entry for each case."""
    random, shape = np.random.default_rng(1), (len(weights), trials, len(weights[0]))
    start = {name: random.uniform(-1.4, 1.4, shape) for name in "uv"}
    circuits = fhn(eps, np.reshape(a, (len(weights), 1, -1)))
    coupling = diffusive(np.array(weights)[:, None])
    return rates(
        integrate(circuits, coupling, start, duration, eps / 5, settle=100, forcing=forcing, every=5)
    )


def _linked_ring(s0, s1=0.0):
    weights = s0 * ring(5)
    weights[0, 2] = weights[2, 0] = s1
    return weights


def remote_link():
    """Return each node's rate in 12 trials, by "a s0 s1"."""
    cases = [
        *product([0.5, 0.9], [0, 0.1, -0.2], [0]),
        *product([1.01], [-0.01, -0.02, -0.1, -0.15], [0]),
        *product([1.1], [-0.1, -0.15, -0.3], [0]),
        *product([1.1], [0, -0.003, -0.02], [-0.15]),
    ]
    found = _rates([_linked_ring(s0, s1) for _, s0, s1 in cases], [a for a, *_ in cases], 12)
    return {f"{a} {s0} {s1}": trials for (a, s0, s1), trials in zip(cases, found, strict=True)}


def spiking_onsets():
    """Return the s0 at which most rings begin to fire, by "a s1". The search begins at the Hopf bifurcation."""
    cases, spacing = [(1.01, 0), (1.05, 0), (1.1, 0), (1.2, 0), (1.1, 0.15)], 0.0002
    largest_eigenvalue = 2 - 2 * np.cos(4 * np.pi / 5)  # of the ring's Laplacian
    s0s = np.array([(1 - a * a) / largest_eigenvalue - spacing * np.arange(8) for a, _ in cases])
    weights = [_linked_ring(s0, s1) for (_, s1), row in zip(cases, s0s, strict=True) for s0 in row]
    found = _rates(weights, np.repeat([a for a, _ in cases], 8), 5)
    fires = np.median(found.mean(axis=-1), axis=-1).reshape(s0s.shape) > FIRES
    assert fires[:, -1].all() and not fires[:, 0].any()
    onsets = s0s[np.arange(len(cases)), fires.argmax(axis=1)] + spacing / 2
    return {f"{a} {s1}": onset for (a, s1), onset in zip(cases, onsets, strict=True)}


def levy_ring():
    """Return the ring's mean rate in 12 trials, as alpha × s0 × trials."""
    alphas, s0s, trials, random = [2, 1.8, 1.6], [0, -0.03, -0.15], 12, np.random.default_rng(2)
    noises = [levy_noise(0.01, alpha, (len(s0s), trials, 5), random) for alpha in alphas]

    def forcing(t, step):
        return {"S": np.concatenate([noise(t, step)["S"] for noise in noises])}

    weights = [s0 * ring(5) for _ in alphas for s0 in s0s]
    found = _rates(weights, [1.1] * len(weights), trials, duration=1100, forcing=forcing)
    return {"alpha": alphas, "s0": s0s, "rate": found.mean(axis=-1).reshape(len(alphas), len(s0s), trials)}


def _hub_weights(sense, k1, k2, s1, s2):
    """With "layer" a ring's node receives k Σ_j (u_hub − u_j), as printed. With "node" it gets its own term alone."""
    weights = block_diag(s1 * ring(5), 0, s2 * ring(5))
    for nodes, k in ((slice(0, 5), k1), (slice(6, 11), k2)):
        weights[5, nodes] = k / 2
        weights[nodes, 5] = 5 * k if sense == "layer" else k
        weights[nodes, nodes] -= k if sense == "layer" else 0
    return weights


def _by_layer(cases, found):
    layers = np.stack([part.mean(axis=-1) for part in np.split(found, [5, 6], axis=-1)], axis=-1)
    return {" ".join(map(str, case)): trials for case, trials in zip(cases, layers, strict=True)}


def unforced_hub():
    """Return the rates of ring 1, the hub and ring 2 in 8 trials, by "sense a_hub s1 k"."""
    cases = [
        *product(["layer"], [1.05], [0], [-0.0035, -0.0039, -0.01]),
        *product(["layer"], [0.5], [0], [-0.0004, -0.0006, -0.01]),
        *product(["node"], [0.5], [0], [-0.0022, -0.0026, -0.01]),
        *product(["layer"], [1.05], [-0.02], [-0.004, -0.001, 0.003, 0.008]),
    ]
    weights = [_hub_weights(sense, k, k, s1, -0.15) for sense, _, s1, k in cases]
    return _by_layer(cases, _rates(weights, [[1.01] * 5 + [case[1]] + [1.1] * 5 for case in cases], 8))


def forced_hub():
    """Return the rates of ring 1, the hub and ring 2 in 6 trials, by "sense a_hub omega k1 k2"."""
    senses = ["node", "layer"]
    cases = [
        *[(sense, 1.001, omega, k, k) for sense, omega, k in product(senses, [1, 2, 3], [0, 0.01])],
        *product(senses, [1.001], [1], [-0.01], [-0.01]),
        *product(senses, [1.001], [1], [0], [-0.005]),
        *product(senses, [1.1], [1], [0.009], [0.02, 0.1]),
    ]
    omegas, amplitudes = np.array([case[2] for case in cases])[:, None, None], np.repeat([0.1, 0], [5, 6])

    def forcing(t, step):
        return {"F": amplitudes * np.sin(omegas * (t + step / 2))}

    weights = [_hub_weights(sense, k1, k2, 0.05, 0.05) for sense, _, _, k1, k2 in cases]
    a = [[1.001] * 5 + [case[1]] + [1.001] * 5 for case in cases]
    return _by_layer(cases, _rates(weights, a, 6, eps=0.02, duration=500, forcing=forcing))


STUDIES = [remote_link, spiking_onsets, levy_ring, unforced_hub, forced_hub]
