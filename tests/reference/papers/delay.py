"""The thesis on delayed feedback: one generator with K = gamma (u(t − tau) − u), and rings with delayed links."""

import numpy as np

from .. import SampledLoop, diffusive, fhn, gaussian_noise, integrate, intervals, lags, pulse, rates, ring

FIRES = 0.03  # the lowest rate that counts as firing


def _at_rest(a, shape):
    return {"u": np.zeros(shape) - a, "v": np.zeros(shape) - a + a**3 / 3}


def _feedback(gamma, tau):
    return lambda u, past, **_: {"K": gamma * (past("u", tau) - u)}


def _noisy_rates(cases, trials, duration, settle, step):
    """Return cases × trials for a generator with eps = 0.001. Each case is (a, tau, gamma, sigma)."""
    shape, (a, tau, gamma, sigma) = (len(cases), trials), np.transpose(cases)[..., None]
    noise = gaussian_noise(sigma, shape, np.random.default_rng(1))
    options = {"settle": settle, "forcing": noise, "longest_delay": tau.max(), "every": 10}
    return rates(
        integrate(fhn(0.001, a), _feedback(gamma, tau), _at_rest(a, shape), duration, step, **options)
    )


def firing_edges():
    """Return the largest a at which the generator fires, by "tau gamma sigma", and rates far from that edge."""
    edges = [(0.001, gamma, 0.001) for gamma in (-0.5, -1)]
    edges += [(0.002, gamma, 0.001) for gamma in (-0.3, -0.5, -0.6, 0)] + [(0.002, 0, 0.01)]
    far = [(a, tau, -1, 0.001) for a in (1.1, 1.2) for tau in (0.001, 0.002)]
    grid = np.arange(1, 1.16, 0.004)
    found = _noisy_rates(far + [(a, *edge) for edge in edges for a in grid], 3, 50, 10, 1e-4).mean(axis=-1)

    def largest_a(rate):
        last = np.flatnonzero(rate > FIRES)[-1]
        return np.interp(FIRES, rate[[last + 1, last]], grid[[last + 1, last]])

    rows = found[len(far) :].reshape(len(edges), -1)
    return {
        "far": {"a": [1.1, 1.2], "tau": [0.001, 0.002], "rate": found[: len(far)].reshape(2, 2)},
        "edges": {" ".join(map(str, edge)): largest_a(row) for edge, row in zip(edges, rows, strict=True)},
    }


def rate_against_delay():
    taus = [0.01, 0.05, 0.5, 1, 2]
    found = _noisy_rates([(1.06, tau, -0.1, 0.001) for tau in taus], 8, 200, 50, 2.5e-4)
    return {"tau": taus, "rate": found.mean(axis=-1)}


def coexistence():
    """Return the rate after a kick, under positive feedback, as kick × tau."""
    kicks, taus = np.array([0.001, 1.5]), np.array([0.1, 3])
    options = {"settle": 50, "forcing": pulse(kicks[:, None], 0, 0.02, "F"), "longest_delay": 3}
    course = integrate(fhn(0.01, 1.1), _feedback(0.3, taus), _at_rest(1.1, (2, 2)), 200, 0.002, **options)
    return {"kick": kicks, "tau": taus, "rate": rates(course)}


def _ring(u, v, a=0.9, gamma=0.1, tau=0.1, eps=0.1, duration=700, settle=500, **options):
    start = {"u": np.array(u, float), "v": np.zeros(np.shape(u)) + v}
    coupling = diffusive(gamma * ring(np.shape(u)[-1]), tau)
    return integrate(
        fhn(eps, a), coupling, start, duration, eps / 10, settle=settle, longest_delay=tau, **options
    )


def delayed_rings():
    """Return each pattern's knobs and start, and its nodes' rates and lags."""
    angles, angles_of_ten = (2 * np.pi * np.arange(nodes) / nodes for nodes in (20, 10))
    rest, lower_rest = _at_rest(1.05, 50), _at_rest(1.03, 20)
    patterns = {
        "travelling wave": (2 * np.cos(angles), np.sin(angles), {}),
        "synchrony": (np.random.default_rng(1).normal(2, 0.01, 20), 0, {}),
        "standing pattern": (2 * np.cos(angles_of_ten), 0, {"tau": 0.5}),
        "broken pattern": (2 * np.cos(angles), 0, {"gamma": 0.02, "tau": 0}),
        "active patch": ([2, *lower_rest["u"][1:]], lower_rest["v"], {"a": 1.03, "gamma": 0.05, "tau": 3.4}),
        "circulating pulse": ([2, *rest["u"][2:], -2], [*rest["v"][1:], 1], {"a": 1.05}),
    }
    options = {"circulating pulse": {"eps": 0.01, "duration": 80, "settle": 30}}
    results = {}
    for name, (u, v, knobs) in patterns.items():
        course = _ring(u, v, **knobs, **options.get(name, {}))
        lag = np.nan_to_num(lags(course))
        results[name] = {"start": {"u": u, "v": v}, "knobs": knobs, "rate": rates(course), "lag": lag}
    course = _ring(*patterns["travelling wave"][:2], loop=SampledLoop())
    return results | {"travelling wave in a loop": {"rate": rates(course), "lag": lags(course)}}


def noisy_delayed_ring():
    """Return the mean over the nodes of the rate, and of the intervals' coefficient of variation, in 16 trials."""
    shape = (16, 20)
    noise = gaussian_noise(0.05, shape, np.random.default_rng(1))
    course = _ring(**_at_rest(1.05, shape), a=1.05, gamma=0.02, duration=1100, settle=100, forcing=noise)
    variation = np.vectorize(lambda gaps: gaps.std() / gaps.mean())(intervals(course))
    return {"rate": rates(course).mean(axis=-1), "interval_cv": variation.mean(axis=-1)}


STUDIES = [firing_edges, rate_against_delay, coexistence, delayed_rings, noisy_delayed_ring]
