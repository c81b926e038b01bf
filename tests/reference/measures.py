"""Measures of a `Course`, each written straight from its definition."""

import numpy as np


def spike_times(course, threshold=0.0, rearm=-1.0):
    """Return, in an array shaped like u, the times at which u rises through `threshold` after a fall below `rearm`."""
    t, found = course.t, np.empty(course["u"].shape[1:], object)
    for node in np.ndindex(found.shape):
        u = course["u"][:, *node]
        rises = np.flatnonzero((u[:-1] < threshold) & (u[1:] >= threshold))
        low_samples = np.cumsum(u < rearm)[rises]
        rises = rises[np.diff(low_samples, prepend=0) > 0]
        found[node] = t[rises] + (t[1] - t[0]) * (threshold - u[rises]) / (u[rises + 1] - u[rises])
    return found


def intervals(course, **spike_rule):
    return np.frompyfunc(np.diff, 1, 1)(spike_times(course, **spike_rule))


def rates(course, **spike_rule):
    """Return each node's spikes per tu: 1 / mean interval, or spikes / time if it did not fire throughout."""
    span = course.t[-1] - course.t[0]

    def rate(times):
        gaps = np.diff(times)
        throughout = len(times) > 2 and span - np.ptp(times) < 3 * gaps.max()
        return 1 / gaps.mean() if throughout else len(times) / span

    return np.vectorize(rate, [float])(spike_times(course, **spike_rule))


def lags(course, **spike_rule):
    """Return how far each node last fired behind the first node, in cycles from −0.5 to 0.5. Silence gives NaN."""
    last = np.vectorize(lambda times: times[-1] if len(times) else np.nan, [float])
    times = last(spike_times(course, **spike_rule))
    return ((times - times[..., :1]) * rates(course, **spike_rule)[..., :1] + 0.5) % 1 - 0.5


def synchrony(u):
    """Return R = var(mean of u over the nodes) / mean over the nodes of var(u), for u as time × … × nodes."""
    u = u.astype(float)
    return u.mean(axis=-1).var(axis=0) / u.var(axis=0).mean(axis=-1)
