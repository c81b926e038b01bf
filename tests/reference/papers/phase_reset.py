"""Kasatkin: the reset of an ensemble's phase by one pulse.

u_j' = u_j (u_j − a)(1 − u_j) − v_j + K_j      v_j' = eps_j (u_j − I − S_j)      a = I = 0.01
"""

import numpy as np

from .. import SampledLoop, diffusive, integrate, pulse

PULSE_AT = 6000
NOMINAL_PERIOD = (
    51.165  # It sizes the pulses, and spreads them over the trials. The phase uses a measured one.
)
LONG, SHORT = 0.7 * NOMINAL_PERIOD, 0.5 * NOMINAL_PERIOD
RESET = 0.03  # the largest spread, in cycles, that counts as a reset


def _maxima(t, u):
    """Return the times of the maxima of u, each from the parabola through three samples."""
    top = np.flatnonzero((u[1:-1] > u[:-2]) & (u[1:-1] >= u[2:])) + 1
    before, at, after = (u[top + by].astype(float) for by in (-1, 0, 1))
    return t[top] + (t[1] - t[0]) * (before - after) / (2 * (before - 2 * at + after))


def _reset(topology, node, d, width, amplitudes, trials, identical=None, loop=None, step=0.1):
    """Return the period, and for each amplitude the mean and the spread of the first node's final phases."""
    nodes, eps = (identical, 0.02) if identical else (3, np.array([0.02, 0.0201, 0.0198]))
    links = np.eye(nodes, k=1) + np.eye(nodes, k=-1) if topology == "chain" else np.ones((nodes, nodes))
    shape = (len(amplitudes), trials, nodes)
    pulse_at = PULSE_AT + NOMINAL_PERIOD * np.arange(trials) / trials
    heights = np.array(amplitudes)[:, None, None] * np.eye(nodes)[node - 1]

    def circuits(u, v, S, K=0.0, **_):
        return {"u'": u * (u - 0.01) * (1 - u) - v + K, "v'": eps * (u - 0.01 - S)}

    course = integrate(
        circuits,
        diffusive(d * links),
        {"u": np.full(shape, 0.1), "v": np.zeros(shape)},
        duration=11200 if identical else 7600,  # These end 100 and 30 periods after the pulse.
        step=step,
        settle=4000,
        forcing=pulse(heights, pulse_at[:, None], width),
        loop=loop,
        every=round(0.5 / step),
    )
    first = course["u"][..., 0]
    free = _maxima(course.t, first[course.t < PULSE_AT, 0, 0])
    period = np.diff(free).mean()
    last = np.apply_along_axis(lambda u: _maxima(course.t, u)[-1], 0, first)
    phases = np.sort((last - pulse_at) / period % 1)
    return {
        "knobs": {"d": d, "width": width, "amplitude": amplitudes},
        "trials": trials,
        "period": period,
        "phase": np.angle(np.exp(2j * np.pi * phases).mean(axis=-1)) / (2 * np.pi) % 1,
        "spread": 1 - np.diff(phases, append=phases[:, :1] + 1).max(axis=-1),
    }


def _threshold(topology, node, d, width, identical=None):
    """Return the results on both sides of the amplitude from which all the stronger pulses that are tried reset."""
    amplitudes = np.arange(2, 5.6, 0.25)
    found = _reset(topology, node, d, width, amplitudes, 24, identical)
    last_failure = np.flatnonzero(found["spread"] > RESET)[-1]
    sides = [last_failure, last_failure + 1]
    found["knobs"]["amplitude"] = amplitudes[sides]
    return found | {"phase": found["phase"][sides], "spread": found["spread"][sides]}


def phase_resets():
    return {
        "end of a chain": _reset("chain", 1, 0.1, LONG, [3], 48),
        "end of a stronger chain": _reset("chain", 1, 0.2, LONG, [3], 48),
        "middle of a chain": _reset("chain", 2, 0.1, LONG, [3], 48),
        "global": _reset("all", 1, 0.1, LONG, [3], 48),
        "stronger global": _reset("all", 1, 0.2, LONG, [3], 48),
        "short pulses": _reset("chain", 2, 0.1, SHORT, [4, 5, 6, 7, 8], 8),
        "long pulses": _reset("chain", 2, 0.1, LONG, [4, 5, 6], 8),
        "negative pulses": _reset("chain", 2, 0.1, LONG, [-3, -11], 16),
        # The stronger pulse drives u to nearly 4, where the usual step is unstable.
        "chain of five": _reset("chain", 1, 0.1, LONG, [10, 60], 24, identical=5, step=0.025),
        "in a loop": _reset("all", 1, 0.2, LONG, [3], 30, loop=SampledLoop(tick=0.1)),  # 1 tu is 0.2 ms.
    }


def reset_thresholds():
    return {
        "end, short": _threshold("chain", 1, 0.2, SHORT),
        "end, long": _threshold("chain", 1, 0.2, LONG),
        "middle, short": _threshold("chain", 2, 0.1, SHORT),
        "middle, long": _threshold("chain", 2, 0.1, LONG),
    } | {f"ensemble of {nodes}": _threshold("all", 1, 0.1, LONG, nodes) for nodes in (3, 5, 10)}


STUDIES = [phase_resets, reset_thresholds]
