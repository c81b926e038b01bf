"""Naming the pattern of spikes in one window of time, and following it from window to window."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled_on_arrays
from .lags import FEWEST_SPIKES, find_lags, spikes_per_repeat, wrapped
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

# In mean intervals between spikes.
_IN_PHASE = 0.03  # nodes closer than this fire together
_APART = 0.1  # clusters stand at least this far from each other

_RATE_JUMP = 0.06  # between patterns of one name, a jump in rate tells a switch

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@compiled_on_arrays
def _group(lags: Floats, together: float, clusters: Ints) -> tuple[int, float]:
    """Number the in-phase groups in node order. Returns their count and the narrowest gap between them."""
    groups, narrowest = 0, 1.0
    for node in range(len(lags)):
        if not clusters[node]:
            groups += 1
            for other in range(node, len(lags)):
                if not clusters[other] and abs(wrapped(lags[other] - lags[node])) <= together:
                    clusters[other] = groups
        for other in range(node):
            if clusters[other] != clusters[node]:
                narrowest = min(narrowest, abs(wrapped(lags[other] - lags[node])))
    return groups, narrowest


@compiled_on_arrays
def _travels(lags: Floats) -> bool:
    """Each node follows the one before it by about the same step."""
    steps = len(lags) - 1
    mean = 0.0
    for node in range(steps):
        mean += wrapped(lags[node + 1] - lags[node]) / steps
    even = steps >= 2 and abs(mean) < 0.5 - _IN_PHASE
    for node in range(steps):
        even = even and abs(wrapped(lags[node + 1] - lags[node]) - mean) <= min(0.5 * abs(mean), _APART)
    return even


@compiled_on_arrays
def _name(trains: Floats, counts: Ints, lags: Floats, clusters: Ints) -> int:
    """The regime of these nodes. Fills in their lags behind the first that fires, and their clusters."""
    clusters[:] = 0
    cycle_spikes, silent, rare = find_lags(trains, counts, lags), 0, 0
    for count in counts:
        silent, rare = silent + (count == 0), rare + (0 < count < FEWEST_SPIKES)
    if silent == len(counts):
        return REST
    if silent and not rare:
        return PARTLY_SILENT
    # Alone, a node can only be in step with itself.
    if not cycle_spikes or (len(counts) == 1 and not spikes_per_repeat(trains[0, : counts[0]])):
        return IRREGULAR
    groups, narrowest = _group(lags, _IN_PHASE / cycle_spikes, clusters)
    if groups == 1:
        return SYNCHRONY
    if _travels(lags):
        return TRAVELLING
    return CLUSTERS if groups < len(lags) and narrowest >= _APART / cycle_spikes else STANDING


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
            codes[lane, layer] = codes[lane, -1] = _name(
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
        self._held: Floats = np.full((3, lanes), np.nan)  # the regime's code, its rate, and that rate's play
        self._last = self._held

    @staticmethod
    def _alike(first: Floats, second: Floats) -> Any:
        return (first[0] == second[0]) & (abs(first[1] - second[1]) <= np.maximum(first[2], second[2]))

    def step(self, codes: Ints, rate_hz: Floats, chance_hz: Floats) -> Any:
        """Where a regime began with the window before this one. By chance the rate moves by `chance_hz`."""
        seen = np.stack([codes, rate_hz, np.maximum(_RATE_JUMP * rate_hz, chance_hz)])
        began = (
            self._alike(seen, self._last)
            & ~self._alike(seen, self._held)
            & ~self._alike(self._last, self._held)
        )
        self.switches += began & ~np.isnan(self._held[0])
        self._held, self._last = np.where(began, seen, self._held), seen
        return began
