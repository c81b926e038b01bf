"""Naming the pattern of spikes in one window of time, and following it from window to window."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled_on_arrays
from .tally import RECENT

REGIMES = (
    "rest",
    "synchrony",
    "clusters",
    "travelling wave",
    "standing pattern",
    "partly silent",
    "irregular",
)
REST, SYNCHRONY, CLUSTERS, TRAVELLING, STANDING, PARTLY_SILENT, IRREGULAR = range(len(REGIMES))

# In cycles.
_IN_PHASE = 0.03  # nodes closer than this fire together
_APART = 0.06  # clusters stand at least this far from each other
_WANDER = 0.05  # a lag whose standard deviation is larger is not locked

_FEWEST_SPIKES = 3
_RATE_JUMP = 0.06  # between locked patterns of one name, a jump in rate tells a switch

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@compiled_on_arrays
def _wrapped(cycles: float) -> float:
    return float(cycles - np.floor(cycles + 0.5))


@compiled_on_arrays
def _lag(spikes: Floats, beats: Floats) -> float:
    """How far the spikes come after the beats, in cycles; NaN unless they are locked one to one."""
    if abs(len(spikes) - len(beats)) > 1 or len(beats) < _FEWEST_SPIKES:
        return np.nan
    beat, count, first, total, squares = 0, 0, 0.0, 0.0, 0.0
    for spike in spikes:
        while beat + 2 < len(beats) and beats[beat + 1] <= spike:
            beat += 1
        phase = (spike - beats[beat]) / (beats[beat + 1] - beats[beat])
        if 0.0 <= phase <= 1.0:
            first = first if count else phase
            offset = _wrapped(phase - first)
            count, total, squares = count + 1, total + offset, squares + offset * offset
    if not count or squares / count - (total / count) ** 2 > _WANDER**2:
        return np.nan
    return (first + total / count) % 1.0


@compiled_on_arrays
def _group(lags: Floats, clusters: Ints) -> tuple[int, float]:
    """Number the in-phase groups in node order. Returns their count and the narrowest gap between them."""
    order = np.argsort(lags)
    gaps = np.empty(len(lags))
    for place in range(len(lags)):
        gaps[place] = lags[order[place]] - lags[order[place - 1]] + (place == 0)
    start, groups, width, narrowest = int(np.argmax(gaps)), 0, 0.0, 1.0
    for step in range(len(lags)):
        place = (start + step) % len(lags)
        if step == 0 or width + gaps[place] > _IN_PHASE:
            groups, width, narrowest = groups + 1, 0.0, min(narrowest, gaps[place])
        else:
            width += gaps[place]
        clusters[order[place]] = -groups
    named = 0
    for node in range(len(lags)):
        if clusters[node] < 0:
            named, group = named + 1, clusters[node]
            for other in range(node, len(lags)):
                clusters[other] = named if clusters[other] == group else clusters[other]
    return groups, narrowest


@compiled_on_arrays
def _travels(lags: Floats) -> bool:
    """Each node follows the one before it by about the same step."""
    steps = len(lags) - 1
    mean = 0.0
    for node in range(steps):
        mean += _wrapped(lags[node + 1] - lags[node]) / steps
    even = steps >= 2 and abs(mean) < 0.5 - _IN_PHASE
    for node in range(steps):
        even = even and abs(_wrapped(lags[node + 1] - lags[node]) - mean) <= min(0.5 * abs(mean), _APART)
    return even


@compiled_on_arrays
def _name(trains: Floats, counts: Ints, lags: Floats, clusters: Ints) -> int:
    """The regime of these nodes. Fills in their lags behind the first that fires, and their clusters."""
    lags[:], clusters[:] = np.nan, 0
    leader, silent, rare = -1, 0, 0
    for node in range(len(counts)):
        silent, rare = silent + (counts[node] == 0), rare + (0 < counts[node] < _FEWEST_SPIKES)
        if counts[node]:
            leader = node if leader < 0 else leader
            lags[node] = _lag(trains[node, : counts[node]], trains[leader, : counts[leader]])
    if leader < 0:
        return REST
    if rare:
        return IRREGULAR
    if silent:
        return PARTLY_SILENT
    if np.isnan(lags.sum()):
        return IRREGULAR
    if len(counts) == 1:  # alone, a node can only be in step with itself
        intervals = trains[0, 1 : counts[0]] - trains[0, : counts[0] - 1]
        if intervals.std() > 2 * _WANDER * intervals.mean():
            return IRREGULAR
    groups, narrowest = _group(lags, clusters)
    if groups == 1:
        return SYNCHRONY
    if _travels(lags):
        return TRAVELLING
    return CLUSTERS if groups < len(lags) and narrowest >= _APART else STANDING


@compiled_on_arrays
def _classify(
    recent: Floats, spikes: Floats, since_s: float, ends: Ints, codes: Ints, lags: Floats, clusters: Ints
) -> None:
    nodes, lanes = spikes.shape
    trains, counts = np.empty((nodes, RECENT)), np.empty(nodes, np.int64)
    for lane in range(lanes):
        start_s = since_s  # or later, from where every node's spikes are still kept
        for node in range(nodes):
            if spikes[node, lane] > RECENT:
                start_s = max(start_s, recent[node * RECENT + int(spikes[node, lane]) % RECENT, lane])
        for node in range(nodes):
            counts[node] = 0
            for spike in range(max(int(spikes[node, lane]) - RECENT, 0), int(spikes[node, lane])):
                trains[node, counts[node]] = recent[node * RECENT + spike % RECENT, lane]
                counts[node] += trains[node, counts[node]] >= start_s
        for layer in range(len(ends) + (len(ends) > 1)):  # the whole network comes last, and its lags stay
            first = ends[layer - 1] if 0 < layer < len(ends) else 0
            end = ends[layer] if layer < len(ends) else nodes
            codes[lane, layer:] = _name(
                trains[first:end], counts[first:end], lags[lane, first:end], clusters[lane, first:end]
            )


class Pattern(NamedTuple):
    codes: Ints  # lanes × each layer, then the whole network
    lags: Floats  # lanes × nodes
    clusters: Ints  # from 1; 0 where the network is not locked


def classify(recent: Floats, spikes: Floats, since_s: float, layer_ends: Ints) -> Pattern:
    """From a tally's recent spikes and their counts."""
    shape = spikes.shape[::-1]
    pattern = Pattern(
        np.empty((shape[0], len(layer_ends) + 1), np.int64), np.empty(shape), np.empty(shape, np.int64)
    )
    _classify(recent, spikes, since_s, layer_ends, *pattern)
    return pattern


class SwitchFinder:
    """A switch is a new pattern that lasts for two windows, so the window that straddles it does not count."""

    def __init__(self, lanes: int) -> None:
        self.switches = np.zeros(lanes, np.int64)
        self._held: NDArray[np.float64] = np.full((2, lanes), np.nan)  # the code, and the rate if locked
        self._last = self._held

    @staticmethod
    def _alike(first: Floats, second: Floats) -> Any:
        return (first[0] == second[0]) & ~(abs(first[1] - second[1]) > _RATE_JUMP * second[1])

    def step(self, pattern: Pattern, rate_hz: Floats) -> Any:
        """Where a regime began with the window before this one."""
        seen = np.stack([pattern.codes[:, -1], np.where(pattern.clusters[:, 0] > 0, rate_hz, np.nan)])
        began = (
            self._alike(seen, self._last)
            & ~self._alike(seen, self._held)
            & ~self._alike(self._last, self._held)
        )
        self.switches += began & ~np.isnan(self._held[0])
        self._held, self._last = np.where(began, seen, self._held), seen
        return began
