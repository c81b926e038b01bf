"""The features of a trial: a few numbers that say in which state it ended, whichever node plays which part."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analysis.arrays import Floats, Ints, ratio
from ...analysis.regimes.spike_trains import OVERDUE
from .symmetry import SymmetryClasses

# Each feature is divided by its resolution, so that two trials are alike if no feature differs by more than 1.
RATE_RESOLUTION = 0.04  # of the logarithm of a rate
_CV_RESOLUTION = 0.04  # of the standard deviation of a node's intervals, over their mean
_LAG_RESOLUTION = 0.05  # cycles
_ORDER_RESOLUTION = 0.15  # of an order parameter, which lies between 0 and 1

_JITTER = 0.025  # Intervals repeat if their rms scatter from cycle to cycle is below this share of them.
_DRIFT = 0.02  # cycles; a lag that moves further between two successive spans has not settled
_JUDGED_INTERVALS = 32  # So many must repeat, if the node has them.
_FEWEST_INTERVALS, _FEWEST_CYCLES = 4, 3
_SPAN_SPIKES = 16  # A lag is the mean over about so many spikes.
_SILENT = -1000.0  # This stands for the rate of a silent node, far from that of any other.
_HARMONICS = (1, 2, 3)  # Their order parameters show one, two and three clusters.


class Rhythms(NamedTuple):
    """How each node fires, as trials × nodes."""

    repeat: Ints  # the spikes after which its intervals repeat, or 0 if they do not
    interval_s: Floats  # the mean over whole repeats, or NaN
    cv: Floats


def _rhythms(times_s: Floats) -> Rhythms:
    """Find the shortest repeat of each node's intervals."""
    intervals = np.diff(times_s.reshape(-1, times_s.shape[-1]))[:, ::-1]  # The latest is now first.
    known = np.isfinite(intervals).sum(axis=1)
    found = Rhythms(np.zeros(len(known), np.int64), np.full(len(known), np.nan), np.zeros(len(known)))
    for repeat in range(1, intervals.shape[1] // _FEWEST_CYCLES + 1):
        cycles = np.minimum(known // repeat, max(_JUDGED_INTERVALS // repeat, _FEWEST_CYCLES))
        is_open = (found.repeat == 0) & (cycles >= _FEWEST_CYCLES) & (known >= _FEWEST_INTERVALS)
        for count in np.unique(cycles[is_open]):
            rows = np.flatnonzero(is_open & (cycles == count))
            table = intervals[rows, : count * repeat].reshape(len(rows), count, repeat)
            cycle = table.mean(axis=1)
            repeats = (table.var(axis=1, ddof=1) / cycle**2).mean(axis=1) <= _JITTER**2
            rows, cycle = rows[repeats], cycle[repeats]
            found.repeat[rows], found.interval_s[rows] = repeat, cycle.mean(axis=1)
            found.cv[rows] = cycle.std(axis=1) / cycle.mean(axis=1)
    return Rhythms._make(each.reshape(times_s.shape[:-1]) for each in found)


def _phases(times_s: Floats, at_s: Floats) -> Floats:
    """Return the phase of each row's spike train at that row's times, in radians. It is NaN outside the train."""
    # The rows are laid end to end, so that one interpolation serves them all.
    offsets = (np.nanmax(times_s, initial=0) + np.nanmax(at_s, initial=0) + 1) * np.arange(len(times_s))[
        :, None
    ]
    spikes = (times_s + offsets)[np.isfinite(times_s)]
    is_inside = (at_s >= np.fmin.reduce(times_s, axis=1)[:, None]) & (at_s < times_s[:, -1:])
    phases = np.full(at_s.shape, np.nan)
    if is_inside.any():
        counted = np.interp((at_s + offsets)[is_inside], spikes, np.arange(len(spikes)))
        phases[is_inside] = 2 * np.pi * (counted - np.floor(counted))
    return phases


def _lags(own_s: Floats, other_s: Floats, per_cycle: Ints) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the mean cosine and sine of one train's phase at another's spikes, and whether those have settled."""
    phases = _phases(other_s, own_s)[:, ::-1].astype(np.float32)
    is_known = np.isfinite(phases)
    age = np.cumsum(is_known, axis=1) * is_known  # It is 1 for the latest spike that has a phase.
    half = age.max(axis=1) // 2
    span = np.minimum(half, np.maximum(np.minimum(half, _SPAN_SPIKES) // per_cycle, 1) * per_cycle)[:, None]
    vectors = np.nan_to_num([np.cos(phases), np.sin(phases)])
    late, both = ((vectors * (age <= spans * span)).sum(axis=-1) / np.maximum(span.T, 1) for spans in (1, 2))
    return late, np.hypot(*(2 * late - both)) <= 2 * np.pi * _DRIFT


def _order_parameters(times_s: Floats, cycle_s: Floats) -> Floats:
    """Return trials × harmonics: the Kuramoto order parameters, averaged over the last whole cycle."""
    trials, nodes, _ = times_s.shape
    end_s = np.fmin.reduce(times_s[..., -1], axis=1)
    at_s = end_s[:, None] - cycle_s[:, None] * (np.arange(_SPAN_SPIKES) + 0.5) / _SPAN_SPIKES
    phases = _phases(times_s.reshape(trials * nodes, -1), at_s.repeat(nodes, axis=0)).reshape(
        trials, nodes, -1
    )
    vectors = np.nan_to_num(np.exp(1j * phases))
    return np.stack([abs((vectors**each).mean(axis=1)).mean(axis=1) for each in _HARMONICS], axis=1)


def features_of(times_s: Floats, end_s: float, classes: SymmetryClasses) -> Floats:
    """Return trials × features, with NaN for a trial that has not settled.

    `times_s` is trials × nodes × spikes, with the latest last and NaN before the earliest. Only the second half of a
    trial counts. It has settled if each node is silent or repeats its intervals, and no lag between nodes drifts.
    Chaos, drifting phases, strong noise and too few spikes therefore all count as not settled.

    The first feature is the mean logarithm of the rates. The others describe the pattern: each node's rate against
    that mean, how uneven its intervals are, and the lags between nodes. The values within each class are sorted, so a
    rotated or mirrored copy of a state has the same features.
    """
    times_s = np.where(times_s >= end_s / 2, times_s, np.nan)
    times_s = times_s[..., -max(np.isfinite(times_s).sum(axis=-1).max(), 2) :]
    rhythms, fires = _rhythms(times_s), np.isfinite(times_s[..., -1])
    still_fires = end_s - times_s[..., -1] <= OVERDUE * np.fmax.reduce(np.diff(times_s), axis=-1)
    has_settled = (~fires | (still_fires & (rhythms.repeat > 0))).all(axis=1)
    cycle_s = np.fmax.reduce(rhythms.repeat * rhythms.interval_s, axis=1)
    per_cycle = np.rint(np.fmax(cycle_s[:, None] / rhythms.interval_s, 1)).astype(np.int64)

    rates = -np.log(rhythms.interval_s) / RATE_RESOLUTION
    common = np.nan_to_num(ratio(np.nansum(rates, axis=1), fires.sum(axis=1)))[:, None]
    of_nodes = (np.nan_to_num(rates - common, nan=_SILENT), rhythms.cv / _CV_RESOLUTION)
    columns = [common, *(np.sort(each[:, nodes]) for each in of_nodes for nodes in classes.nodes)]
    for own, other in classes.pairs:
        trains = (times_s[:, nodes].reshape(-1, times_s.shape[-1]) for nodes in (own, other))
        lags, are_steady = _lags(next(trains), next(trains), per_cycle[:, own].ravel())
        has_settled &= are_steady.reshape(len(times_s), -1).all(axis=1)
        columns += [*np.sort(lags.reshape(2, len(times_s), -1)) / (2 * np.pi * _LAG_RESOLUTION)]
    if not classes.has_every_pair:
        columns.append(_order_parameters(times_s, cycle_s) / _ORDER_RESOLUTION)
    return np.where(has_settled[:, None], np.hstack(columns), np.nan)
