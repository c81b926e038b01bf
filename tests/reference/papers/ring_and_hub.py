"""Ezhov, Ponomarenko and Prokhorov 2024: repulsive rings, alone and joined by a hub. One tu lasts 1 ms."""

import numpy as np
from scipy.linalg import block_diag

from .. import SampledLoop, diffusive, fhn, gaussian_noise, integrate, rates, ring, spike_times

RIGS = {"ideal": None, "sim-clean": SampledLoop()}
MISMATCH = 0.00115  # the standard deviation of eps and of a


def _course(weights, trials, loop, mismatch=0.0, sigma=None, duration=1500, settle=750, step=0.01):
    """Integrate cases × trials × nodes from near rest, for weights as cases × nodes × nodes."""
    random, shape = np.random.default_rng(1), (len(weights), trials, len(weights[0]))
    start = {"u": random.normal(-1.05, 0.001, shape), "v": random.normal(-0.62, 0.001, shape)}
    circuits = fhn(random.normal(0.1, mismatch, shape), random.normal(1.05, mismatch, shape))
    noise = None if sigma is None else gaussian_noise(sigma, shape, random)
    coupling = diffusive(np.array(weights)[:, None])
    return integrate(circuits, coupling, start, duration, step, settle=settle, forcing=noise, loop=loop)


def ring_rates():
    """Return the mean rate of a ring of five, by rig and k, for each of 24 starts."""
    ks = [-0.02, -0.03, -0.032, -0.05, -0.1, -0.25]
    loops = {"ideal": None, "unrounded": SampledLoop(bits=0)}
    loops |= {f"latency {ticks}": SampledLoop(latency=ticks) for ticks in (0, 1, 2, 5, 10, 20)}
    found = {rig: rates(_course([k * ring(5) for k in ks], 24, loop)) for rig, loop in loops.items()}
    return {rig: dict(zip(ks, 1000 * found[rig].mean(axis=-1), strict=True)) for rig in loops}


def ring_regimes():
    """Return each rate at which a ring settles from any of 400 starts, by k. Some regimes are rare."""
    ks = [-0.1, -0.25]
    rates_hz = 1000 * rates(_course([k * ring(5) for k in ks], 400, None, duration=700, settle=500))
    return {k: np.unique(row.mean(axis=-1).round(1)) for k, row in zip(ks, rates_hz, strict=True)}


def pair_rates():
    return rates(_course([-0.15 * ring(2)], 8, None))[0].mean(axis=-1)


def ring_census():
    """Return the rate and the share of each of the three regimes into which mismatched rings fall at k = −0.05."""
    rings, borders_hz = 600, [127, 142]  # The borders lie in the gaps of the histogram on both rigs.

    def regimes(loop):
        course = _course([-0.05 * ring(5)], rings, loop, MISMATCH, duration=800, settle=400)
        rates_hz = 1000 * rates(course)[0].mean(axis=-1)
        groups = [rates_hz[np.digitize(rates_hz, borders_hz) == number] for number in range(3)]
        return [{"rate_hz": np.median(group), "share": len(group) / rings} for group in groups]

    return {"rings": rings} | {rig: regimes(loop) for rig, loop in RIGS.items()}


def ring_switching():
    """Return the lowest and the highest running rate, over 20 intervals, of each of 8 rings, by rig and noise."""
    sigmas = [0, 0.003, 0.005]

    def extremes_hz(times):
        running_hz = 1000 * 20 / (times[20:] - times[:-20])
        return [running_hz.min(), running_hz.max()]

    def by_noise(loop):
        noise = np.array(sigmas)[:, None, None]
        course = _course([-0.05 * ring(5)] * 3, 8, loop, MISMATCH, noise, 10000, 500, step=0.02)
        first_nodes = spike_times(course)[..., 0]
        return {sigma: [*map(extremes_hz, row)] for sigma, row in zip(sigmas, first_nodes, strict=True)}

    return {rig: by_noise(loop) for rig, loop in RIGS.items()}


def hub_rates():
    """Return the rates of ring 1, the hub and ring 2 in 32 mismatched trials, by rig and by "k2 k3"."""
    cases = [(-0.05, -0.15), (-0.05, -0.1), (0.025, -0.15), (0, -0.25)]

    def weights(k2, k3):
        matrix = block_diag(-0.15 * ring(5), 0, k3 * ring(5))
        matrix[5, :] = matrix[:, 5] = k2
        return matrix

    def by_case(loop):
        rates_hz = 1000 * rates(_course([weights(*case) for case in cases], 32, loop, MISMATCH))
        layers = np.stack([part.mean(axis=-1) for part in np.split(rates_hz, [5, 6], axis=-1)], axis=-1)
        return {f"{k2} {k3}": trials for (k2, k3), trials in zip(cases, layers, strict=True)}

    return {rig: by_case(loop) for rig, loop in RIGS.items()}


STUDIES = [ring_rates, ring_regimes, pair_rates, ring_census, ring_switching, hub_rates]
