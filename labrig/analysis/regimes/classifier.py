"""Finding the pattern of a tally's recent spikes, and the name of the regime that they support."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...compiled import Table
from ..arrays import Floats, Ints
from ..settings import Settings
from .amplitudes import has_unshared_chaos
from .chimera import find_chimeras
from .entrainment import find_entrainment
from .lags import FEWEST_SPIKES, find_lags
from .locking_ratios import find_ratios
from .naming import CHIMERA, IN_RATIO, IRREGULAR, PARTLY_SILENT, REST, UNDETERMINED, name_lags
from .node_order import NodeOrder
from .spike_trains import MOST, RecentSpikes, Rings, Trains

_ENOUGH = 8  # spikes of a node, to tell that it has no pattern


class Pattern(NamedTuple):
    """What the spikes of one window show."""

    codes: Ints  # places in REGIMES: each layer and then the whole network, × lanes
    cycle_spikes: Ints  # one per lane
    entrainment: (
        Floats  # lanes × 2: a driven node fires p spikes in q cycles; zeros if not locked, NaN if not judged
    )
    lags: Floats  # lanes × nodes, like the arrays below
    clusters: Ints  # from 1; 0 where the lags are not steady
    spikes_per_burst: Floats
    burst_rate_hz: Floats

    def with_names_of(self, other: Self, where: NDArray[np.bool_]) -> Self:
        """Take the chosen codes from the other pattern. The lags go with the code of the whole network."""
        lanes = where[-1]
        return self._replace(
            codes=np.where(where, other.codes, self.codes),
            cycle_spikes=np.where(lanes, other.cycle_spikes, self.cycle_spikes),
            entrainment=np.where(lanes[:, None], other.entrainment, self.entrainment),
            lags=np.where(lanes[:, None], other.lags, self.lags),
            clusters=np.where(lanes[:, None], other.clusters, self.clusters),
        )


class _Group(NamedTuple):
    """A layer, or the whole network."""

    nodes: slice
    line: Ints  # its nodes in their order along a ring or chain; empty if they form neither
    is_chain: bool


def _lags(trains: Trains, firsts: Ints) -> tuple[Floats, Ints]:
    lags, cycles = np.empty(firsts.shape), np.empty(len(firsts), np.int64)
    find_lags(trains.times_s, firsts, lags, cycles)
    return lags, cycles


def _steady_lags(trains: Trains, window_s: float) -> tuple[Floats, Ints]:
    """Return the lags, and each lane's spikes in a cycle, which are 0 unless all its lags are steady."""
    lags, cycles = _lags(trains, trains.firsts(window_s, _ENOUGH))
    if (again := cycles == 0).any():  # A long cycle shows only in more spikes than a window may have.
        trains = trains.of(again)
        more_lags, more_cycles = _lags(trains, trains.firsts(window_s, MOST))
        found = more_cycles > (1 if lags.shape[1] > 1 else 0)
        lanes = np.flatnonzero(again)[found]
        lags[lanes], cycles[lanes] = more_lags[found], more_cycles[found]
    return lags, cycles


def _name_without_lags(trains: Trains, unclear: NDArray[np.bool_], line: Ints, window_s: float) -> Ints:
    """Return the code of the first rule that holds in each lane."""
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
    """Names the regime of each layer and of the whole network. The manual's page "Measures" has the rules."""

    def __init__(self, settings: Settings, lanes: int) -> None:
        groups = [*settings.layers.values(), range(settings.nodes)]
        orders = settings.node_orders or [NodeOrder([*range(len(nodes))]) for nodes in groups]
        self.rings = Rings(settings.nodes, lanes, settings.judges_amplitudes)
        self.drives = settings.drives
        self._groups = [
            _Group(slice(nodes.start, nodes.stop), np.array(order.nodes, np.int64), order.is_chain)
            for nodes, order in zip(groups, orders, strict=True)
        ]
        self._shortest_rest_s = settings.shortest_rest_s

    def _entrainment(self, trains: Trains, window_s: float, now_s: float) -> Floats:
        found = np.full((len(trains.counts), 2), np.nan)
        for drive in [each for each in self.drives if each.start_s <= now_s][-1:]:
            firsts = np.maximum(
                trains.firsts(window_s, MOST), (~(trains.times_s >= drive.start_s)).sum(axis=2)
            )
            find_entrainment(trains.times_s, firsts, drive.period_s, found)
        return found

    def _of_group(
        self, recent: RecentSpikes, amplitudes: Floats | None, group: _Group, window_s: float, now_s: float
    ) -> Pattern:
        nodes = group.nodes
        trains, burst_sizes = recent.spikes.of(slice(None), nodes), recent.spikes_per_burst[:, nodes]
        lags, cycles = _steady_lags(trains, window_s)

        # Nodes that burst are judged by the first spike of each burst, which then stands for all its spikes.
        by_bursts, spikes_per_beat = np.zeros(len(cycles), bool), np.ones(len(cycles))
        if (bursting := burst_sizes > 0).any():
            onsets = recent.onsets.of(slice(None), nodes)
            burst_lags, burst_cycles = _steady_lags(trains.replaced(bursting, onsets), window_s)
            by_bursts = bursting.all(axis=1) | (bursting.any(axis=1) & (burst_cycles > 0))
            lags[by_bursts], cycles[by_bursts] = burst_lags[by_bursts], burst_cycles[by_bursts]
            trains = trains.replaced(bursting & by_bursts[:, None], onsets)
            spikes_per_beat = np.where(by_bursts & bursting[:, 0], burst_sizes[:, 0], 1)

        entrainment = self._entrainment(trains, window_s, now_s)
        beats, drive_cycles = entrainment.T
        cycles = np.where(beats == 0, 0, np.where(beats > 0, np.maximum(cycles, 1), cycles))
        if amplitudes is not None:
            # The earliest spike that is known has no whole cycle before it.
            firsts = np.minimum(trains.firsts(window_s, MOST) + 1, MOST)
            cycles[~by_bursts & has_unshared_chaos(np.ascontiguousarray(amplitudes[:, nodes]), firsts)] = 0

        codes, clusters = np.empty(len(cycles), np.int64), np.zeros(lags.shape, np.int64)
        lags[beats > 0] = 0.0
        name_lags(lags, cycles, group.line, group.is_chain, codes, clusters)
        codes[(beats > 0) & (beats != drive_cycles)] = IN_RATIO
        if (unsteady := cycles == 0).any():
            unclear = recent.unclear[unsteady, nodes]
            codes[unsteady] = _name_without_lags(trains.of(unsteady), unclear, group.line, window_s)
        cycle_spikes = np.round(cycles * spikes_per_beat).astype(np.int64)
        entrainment[:, 0] *= spikes_per_beat
        return Pattern(
            codes, cycle_spikes, entrainment, lags, clusters, burst_sizes, recent.burst_rate_hz[:, nodes]
        )

    def _between(
        self, totals: Floats, since_s: float, window_s: float, now_s: float, layers: bool
    ) -> Pattern:
        """Return the pattern of the window from `window_s` to `now_s`, which may be stretched back to `since_s`."""
        recent = self.rings.read(totals, since_s, window_s, now_s)
        amplitudes = self.rings.last_amplitudes(totals) if self.rings.amplitudes.rows else None
        *of_layers, of_all = self._groups
        whole = self._of_group(recent, amplitudes, of_all, window_s, now_s)
        parts = [whole] if layers else []
        if layers and len(of_layers) > 1:
            parts = [self._of_group(recent, amplitudes, group, window_s, now_s) for group in of_layers]
        codes = np.array([each.codes for each in (*parts, whole)])
        if now_s - since_s < self._shortest_rest_s:
            codes[codes == REST] = UNDETERMINED
        return whole._replace(codes=codes)

    def __call__(self, tally: Table, began_s: float, window_s: float, layers: bool = True) -> Pattern:
        """Return the pattern of the window from `window_s` to the last sample. Nothing before `began_s` counts."""
        totals, now_s = tally["intervals"]["spikes"], tally["time_s"][0]
        found = self._between(totals, max(began_s, tally["unbroken_s"][0]), window_s, now_s, layers)
        if tally["resumed_s"][0] < window_s:
            return found
        if not (unnamed := np.isin(found.codes, (IRREGULAR, CHIMERA, UNDETERMINED))).any():
            return found
        # A spike that a gap hides spoils any pattern, so only a stretch with no gap can show that there is none.
        stretches = (tally["resumed_s"][0], now_s), (tally["clear_from_s"][0], tally["clear_to_s"][0])
        for from_s, to_s in ((max(from_s, began_s), to_s) for from_s, to_s in stretches):
            if to_s - from_s >= tally["long_enough_s"][0] and to_s >= window_s:
                clear = self._between(totals, from_s, max(from_s, window_s - (now_s - to_s)), to_s, layers)
                return found.with_names_of(clear, unnamed & ~np.isin(clear.codes, (REST, PARTLY_SILENT)))
        return found._replace(codes=np.where(unnamed, UNDETERMINED, found.codes))
