"""The names of the regimes, and the rules for those that steady lags can make."""

import math

import numpy as np

from ...compiled import compiled_on_arrays
from ..arrays import Floats, Ints
from .lags import wrapped

REGIMES = (
    "rest",
    "synchrony",
    "clusters",
    "travelling wave",
    "standing pattern",
    "partly silent",
    "irregular",
    "antiphase",
    "chimera",
    "undetermined",
    "locked in ratio",
)
REST, SYNCHRONY, CLUSTERS, TRAVELLING, STANDING, PARTLY_SILENT, IRREGULAR = range(7)
ANTIPHASE, CHIMERA, UNDETERMINED, IN_RATIO = range(7, len(REGIMES))

# In mean intervals between spikes.
_IN_PHASE = 0.03  # nodes closer than this fire together
_APART = 0.1  # clusters stand at least this far from each other
_VOLLEY = 0.2  # lags within this are one drawn-out volley

_WAVE_SCATTER = 0.8  # of a wave's mean lag per node: a link that is further off might run backwards
_ARCH_PATH = 2.2  # times an arch's height: once up and once down, and a tenth more
_ARCH_JUMP = 0.6  # of an arch's height, between two neighbours


@compiled_on_arrays
def _group(lags: Floats, together: float, clusters: Ints) -> tuple[int, float]:
    """Number the in-phase groups in node order. Return their count, and the narrowest gap between two of them."""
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
    """Tell whether each node follows the one before it by about the same lag, and none comes before it."""
    steps = len(lags) - 1
    mean = 0.0
    for node in range(steps):
        mean += wrapped(lags[node + 1] - lags[node]) / steps
    even = steps >= 2 and abs(mean) < 0.5 - _IN_PHASE
    for node in range(steps):
        off = abs(wrapped(lags[node + 1] - lags[node]) - mean)
        even = even and off <= min(_WAVE_SCATTER * abs(mean), _APART)
    return even


@compiled_on_arrays
def _alternates(lags: Floats) -> bool:
    """Tell whether every second node is half a cycle from the others."""
    farthest = 0.0
    for node in range(len(lags)):
        farthest = max(farthest, abs(wrapped(lags[node] - lags[0] - node / 2)))
    return farthest <= _APART


@compiled_on_arrays
def _is_one_volley(lags: Floats, cycle_spikes: int) -> bool:
    """Tell whether the lags lie close together, with no gap among them that would part two clusters."""
    first, last, widest = 0.0, 0.0, 0.0
    for lag in lags:
        gap = np.inf
        for other in lags:
            if other > lag:
                gap = min(gap, other - lag)
        first, last = min(first, lag), max(last, lag)
        if gap < np.inf:
            widest = max(widest, gap)
    return (last - first) * cycle_spikes <= _VOLLEY and widest * cycle_spikes < _APART


@compiled_on_arrays
def _is_arch(lags: Floats) -> bool:
    """Tell whether the lags rise and fall once, with no jump, as they can round a ring."""
    lowest, highest, path, steepest = lags[0], lags[0], 0.0, 0.0
    for node in range(len(lags)):
        step = abs(lags[node] - lags[node - 1])
        lowest, highest = min(lowest, lags[node]), max(highest, lags[node])
        path, steepest = path + step, max(steepest, step)
    return bool(path <= _ARCH_PATH * (highest - lowest) and steepest <= _ARCH_JUMP * (highest - lowest))


@compiled_on_arrays
def name_lags(lags: Floats, cycles: Ints, line: Ints, is_chain: bool, codes: Ints, clusters: Ints) -> None:
    """Fill in the code and the clusters of each lane whose lags are steady.

    `line` has the nodes along their ring or chain, and is empty if they form neither. For an imported file, it is
    the order of the channels.
    """
    lanes, nodes = lags.shape
    along = np.empty(nodes)
    for lane in range(lanes):
        cycle = cycles[lane]
        if not cycle:
            continue
        total = 0.0
        for place in range(nodes):
            node = line[place] if len(line) else place
            along[place] = lags[lane, node]
            total += along[place]
        if math.isnan(total):  # every other name, and the clusters, rest on the lags
            codes[lane] = STANDING
            continue
        groups, narrowest = _group(lags[lane], _IN_PHASE / cycle, clusters[lane])
        # Along a chain even small lags make a shape. Round a ring they must close; elsewhere order means nothing.
        shaped = len(line) > 0 and (is_chain or _is_arch(along))
        if groups == 1 or (not shaped and _is_one_volley(along, cycle)):
            codes[lane] = SYNCHRONY
            for node in range(nodes):
                clusters[lane, node] = 1
        elif len(line) and _travels(along):
            codes[lane] = TRAVELLING
        elif groups < nodes and narrowest >= _APART / cycle:
            codes[lane] = CLUSTERS
        else:
            codes[lane] = ANTIPHASE if _alternates(along) else STANDING
