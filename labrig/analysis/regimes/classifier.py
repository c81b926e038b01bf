"""The pattern of a tally's recent spikes: which name they support, if any."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...compiled import Table
from ..arrays import Floats, Ints
from ..settings import Settings
from .chimera import find_chimeras
from .lags import FEWEST_SPIKES, find_lags
from .locking_ratios import find_ratios
from .naming import CHIMERA, IN_RATIO, IRREGULAR, PARTLY_SILENT, REST, UNDETERMINED, name_lags
from .node_order import Line
from .spike_trains import MOST, Recent, Rings, Trains

_ENOUGH = 8  # spikes of a node, to tell that it has no pattern


class Pattern(NamedTuple):
    codes: Ints  # each layer, then the whole network, × lanes
    cycle_spikes: Ints  # one a lane
    lags: Floats  # lanes × nodes, like those below
    clusters: Ints  # from 1; 0 where the network is not locked
    spikes_per_burst: Floats
    burst_rate_hz: Floats

    def with_names_of(self, other: Self, where: NDArray[np.bool_]) -> Self:
        """`where` is shaped as the codes. The lags go with the whole network's name."""
        lanes = where[-1]
        return self._replace(
            codes=np.where(where, other.codes, self.codes),
            cycle_spikes=np.where(lanes, other.cycle_spikes, self.cycle_spikes),
            lags=np.where(lanes[:, None], other.lags, self.lags),
            clusters=np.where(lanes[:, None], other.clusters, self.clusters),
        )


def _lags(trains: Trains, firsts: Ints) -> tuple[Floats, Ints]:
    lags, cycles = np.empty(firsts.shape), np.empty(len(firsts), np.int64)
    find_lags(trains.times_s, firsts, lags, cycles)
    return lags, cycles


def _steady_lags(trains: Trains, window_s: float) -> tuple[Floats, Ints]:
    """The lags, and each lane's spikes in a cycle, which are 0 unless all its lags are steady."""
    lags, cycles = _lags(trains, trains.firsts(window_s, _ENOUGH))
    if (again := cycles == 0).any():  # a long cycle shows only in more spikes than a window may have
        trains = trains.of(again)
        more_lags, more_cycles = _lags(trains, trains.firsts(window_s, MOST))
        found = more_cycles > (1 if lags.shape[1] > 1 else 0)
        lanes = np.flatnonzero(again)[found]
        lags[lanes], cycles[lanes] = more_lags[found], more_cycles[found]
    return lags, cycles


def _without_lags(trains: Trains, unclear: NDArray[np.bool_], line: Ints, window_s: float) -> Ints:
    silent, rare = trains.counts == 0, (trains.counts > 0) & (trains.counts < FEWEST_SPIKES)
    busiest = np.arange(len(silent)), trains.counts.argmax(axis=1)
    rules = {
        REST: silent.all(axis=1),
        PARTLY_SILENT: silent.any(axis=1) & ~rare.any(axis=1),
        UNDETERMINED: (trains.counts[busiest] < _ENOUGH) | unclear[busiest],
        IN_RATIO: find_ratios(trains, window_s),
        CHIMERA: find_chimeras(trains, line, window_s),
    }
    return np.select([*rules.values()], [*rules], IRREGULAR)


class Classifier:
    def __init__(self, settings: Settings, lanes: int) -> None:
        groups = [*settings.layers.values(), range(len(settings.rearm))]
        lines = settings.lines or [Line([*range(len(nodes))], is_chain=False) for nodes in groups]
        self.rings = Rings(len(settings.rearm), lanes)
        self._groups = [
            (slice(nodes.start, nodes.stop), np.array(line.nodes, np.int64), line.is_chain)
            for nodes, line in zip(groups, lines, strict=True)
        ]
        self._shortest_rest_s = settings.shortest_rest_s

    def _of_group(self, recent: Recent, nodes: slice, line: Ints, is_chain: bool, window_s: float) -> Pattern:
        trains, sizes = recent.spikes.of(slice(None), nodes), recent.spikes_per_burst[:, nodes]
        lags, cycles = _steady_lags(trains, window_s)
        cycle_spikes = cycles
        if (bursting := sizes > 0).any():
            onsets = recent.onsets.of(slice(None), nodes)
            burst_lags, burst_cycles = _steady_lags(trains.replaced(bursting, onsets), window_s)
            by_bursts = bursting.all(axis=1) | (bursting.any(axis=1) & (burst_cycles > 0))
            lags[by_bursts], cycles[by_bursts] = burst_lags[by_bursts], burst_cycles[by_bursts]
            trains = trains.replaced(bursting & by_bursts[:, None], onsets)
            spikes_per_beat = np.where(by_bursts & bursting[:, 0], sizes[:, 0], 1)
            cycle_spikes = np.round(cycles * spikes_per_beat).astype(np.int64)
        codes, clusters = np.empty(len(cycles), np.int64), np.zeros(lags.shape, np.int64)
        name_lags(lags, cycles, line, is_chain, codes, clusters)
        if (unsteady := cycles == 0).any():
            codes[unsteady] = _without_lags(
                trains.of(unsteady), recent.unclear[unsteady, nodes], line, window_s
            )
        return Pattern(codes, cycle_spikes, lags, clusters, sizes, recent.burst_rate_hz[:, nodes])

    def _between(self, totals: Floats, times_s: tuple[float, float, float], layers: bool) -> Pattern:
        (since_s, window_s, now_s), recent = times_s, self.rings.read(totals, *times_s)
        whole = self._of_group(recent, *self._groups[-1], window_s)
        parts = [whole] if layers else []
        if layers and len(self._groups) > 2:
            parts = [self._of_group(recent, *group, window_s) for group in self._groups[:-1]]
        codes = np.array([each.codes for each in (*parts, whole)])
        if now_s - since_s < self._shortest_rest_s:
            codes[codes == REST] = UNDETERMINED
        return whole._replace(codes=codes)

    def __call__(self, tally: Table, began_s: float, window_s: float, layers: bool = True) -> Pattern:
        """Of the window from `window_s` to the last sample. Nothing from before `began_s` counts."""
        totals, now_s = tally["intervals"]["spikes"], tally["time_s"][0]
        found = self._between(totals, (max(began_s, tally["unbroken_s"][0]), window_s, now_s), layers)
        if tally["resumed_s"][0] < window_s:
            return found
        if not (doubted := np.isin(found.codes, (IRREGULAR, CHIMERA, UNDETERMINED))).any():
            return found
        # A spike that a gap hides spoils any pattern, so only a stretch with no gap can show that there is none.
        stretches = (tally["resumed_s"][0], now_s), (tally["clear_from_s"][0], tally["clear_to_s"][0])
        for from_s, to_s in ((max(from_s, began_s), to_s) for from_s, to_s in stretches):
            if to_s - from_s >= tally["long_enough_s"][0] and to_s >= window_s:
                clear = self._between(totals, (from_s, max(from_s, window_s - (now_s - to_s)), to_s), layers)
                return found.with_names_of(clear, doubted & ~np.isin(clear.codes, (REST, PARTLY_SILENT)))
        return found._replace(codes=np.where(doubted, UNDETERMINED, found.codes))
