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
_LASTING, _LASTING_BLUR = 2, 6  # windows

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
def _name(trains: Floats, counts: Ints, lags: Floats, cycle_spikes: int, clusters: Ints) -> int:
    """The regime of these nodes. Fills in their clusters."""
    clusters[:] = 0
    silent, rare = 0, 0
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
    recent: Floats,
    spikes: Floats,
    since_s: float,
    ends: Ints,
    codes: Ints,
    lags: Floats,
    clusters: Ints,
    cycles: Ints,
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
            part = trains[first:end], counts[first:end], lags[lane, first:end]
            cycles[lane] = find_lags(*part)
            codes[lane, layer] = codes[lane, -1] = _name(*part, cycles[lane], clusters[lane, first:end])


class Pattern(NamedTuple):
    codes: Ints  # lanes × each layer, then the whole network
    lags: Floats  # lanes × nodes
    clusters: Ints  # from 1; 0 where the network is not locked
    cycle_spikes: Ints  # one a lane


def classify(recent: Floats, spikes: Floats, since_s: float, layer_ends: Ints) -> Pattern:
    """From a tally's recent spikes and their counts."""
    shape = spikes.shape[::-1]
    pattern = Pattern(
        np.empty((shape[0], len(layer_ends) + 1), np.int64),
        np.empty(shape),
        np.empty(shape, np.int64),
        np.empty(shape[0], np.int64),
    )
    _classify(recent, spikes, since_s, layer_ends, *pattern)
    return pattern


class SwitchFinder:
    """A switch is a new pattern that lasts, so the window that straddles it does not count."""

    def __init__(self, lanes: int) -> None:
        self.switches = np.zeros(lanes, np.int64)
        self._held: Floats = np.full((3, lanes), np.nan)  # the regime's code, its rate, and that rate's play
        self._last = self._held
        self._lasted = np.zeros(lanes, np.int64)

    @staticmethod
    def _one_rate(first: Floats, second: Floats) -> Any:
        return abs(first[1] - second[1]) <= np.maximum(first[2], second[2])

    def step(self, codes: Ints, rate_hz: Floats, chance_hz: Floats) -> Ints:
        """How many windows ago a new regime began, or 0. By chance the rate moves by `chance_hz`."""
        seen, held = np.stack([codes, rate_hz, np.maximum(_RATE_JUMP * rate_hz, chance_hz)]), self._held
        new = (codes != held[0]) | ~self._one_rate(seen, held)
        goes_on = (codes == self._last[0]) & self._one_rate(seen, self._last)
        lasted = new * (1 + goes_on * self._lasted)
        # Under noise a pattern often loses its name for a while, and is still the same pattern.
        blurred = self._one_rate(seen, held) & (codes == IRREGULAR)
        began = lasted >= np.where(blurred, _LASTING_BLUR, _LASTING)
        self.switches += began & ~np.isnan(held[0])
        self._held, self._last, self._lasted = np.where(began, seen, held), seen, lasted * ~began
        return np.asarray(lasted * began)
