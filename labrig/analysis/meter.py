"""The measures of one run, or of a batch's lanes, gathered window by window."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ..compiled import Slot, Table
from ..network.troubles import NAMES
from . import measures, phase, tally
from .measures import Floats, Measures, ratio, variance
from .oscillation import Zigzag
from .regimes import REGIMES, Pattern, SwitchFinder, classify
from .settings import Settings

_KEPT_WINDOWS = 6000
_KEPT_REGIMES = 10_000

Sums = dict[str, Any]
_SUMS = {
    "trains": ("total", "squares"),
    "fields": ("total", "squares"),
    "intervals": ("count", "total_s", "squares"),
    "": ("slow_scatter", "samples", "covered_s", "gaps"),
}


class Window(NamedTuple):
    end_s: float
    R: float
    rate_hz: float  # the nodes' mean
    regime: str


def _tally(settings: Settings, lanes: int) -> Table:
    nodes, ends = len(settings.rearm), [nodes.stop for nodes in settings.layers.values()]
    followers = Table(phase.PeakFollower, int(settings.pulse_s is not None), lanes)
    if settings.pulse_s is not None:
        followers.fill(
            node=settings.phase_node,
            threshold=settings.threshold,
            rearm=settings.rearm[settings.phase_node],
            smoothing_s=settings.typical_period_s / 100,
            settle_s=settings.settle_s,
            pulse_s=settings.pulse_s,
            height=-np.inf,
        )
    return Table(tally.Tally, 1, lanes).fill(
        trains=Table(tally.Train, nodes, lanes).fill(
            level=np.inf,
            threshold=settings.threshold,
            rearm=settings.rearm if settings.finds_spikes else -np.inf,
        ),
        intervals=Table(tally.Intervals, nodes, lanes).fill(last_s=np.nan),
        recent=Table(Slot, nodes * tally.RECENT, lanes),
        fields=Table(tally.Field, len(ends) + 1, lanes).fill(end=[*ends, nodes]),
        troubles=Table(tally.Count, len(NAMES), lanes).fill(first_s=np.nan),
        zigzags=Table(Zigzag, nodes * bool(settings.loop_turn_s), lanes).fill(
            quick_s=settings.loop_turn_s, direction=1
        ),
        followers=followers,
        has_slow=settings.has_slow,
        step_s=settings.step_s,
        longest_step_s=settings.longest_step_s,
        time_s=np.nan,
    )


class Meter:
    """Compiled code shows `tally` each sample before `until_s`. Then `close_window` moves that on."""

    def __init__(self, settings: Settings, lanes: int = 1, start_s: float = 0.0) -> None:
        self.settings, self.lanes = settings, lanes
        self.tally = _tally(settings, lanes)
        self.windows: deque[Window] = deque(maxlen=_KEPT_WINDOWS)  # these two follow the first lane
        self.regimes: deque[dict[str, Any]] = deque(maxlen=_KEPT_REGIMES)
        self._ends = np.array([nodes.stop for nodes in settings.layers.values()])
        self._switches = SwitchFinder(lanes)
        self._spikes = self.tally["intervals"]["spikes"]
        self._measured = self._sums()
        self._ticks = self._gaps = 0
        self.began_s = max(settings.settle_s, start_s)
        self._set_until(start_s)

    def _set_until(self, time_s: float) -> None:
        """Windows are laid from the start of the measures. Half a step keeps their edges between samples."""
        window_s = max(self.settings.window_s, 10 * self.settings.step_s)
        origin_s = self.began_s - self.settings.step_s / 2
        windows = math.floor((time_s - origin_s) / window_s) + 1
        self._settling = windows <= 0
        self.tally["summing"] = self.lanes == 1 or not self._settling
        self._window_start_s, self.until_s = (
            origin_s + (windows - 1) * window_s,
            origin_s + windows * window_s,
        )
        if self.until_s <= time_s:  # rounding
            self._set_until(time_s + self.settings.step_s / 4)

    def _tables(self) -> dict[str, tuple[Table, str]]:
        return {
            f"{part} {key}".strip(): (self.tally[part] if part else self.tally, key)
            for part, keys in _SUMS.items()
            for key in keys
        }

    def _sums(self) -> Sums:
        """Of the open window."""
        sums = {name: table[key] for name, (table, key) in self._tables().items()}
        return {**sums, "spikes": self.tally["intervals"]["spikes"] - self._spikes}

    def _pattern(self, since_s: float) -> Pattern:
        return classify(self.tally["recent"]["value"], self.tally["intervals"]["spikes"], since_s, self._ends)

    def close_window(self, next_time_s: float) -> None:
        sums = self._sums()
        for table, key in self._tables().values():
            table[key] = 0
        self._spikes = self._spikes + sums["spikes"]
        self._ticks, self._gaps = self._ticks + sums["samples"][0], self._gaps + sums["gaps"][0]
        if not self._settling:
            with np.errstate(all="ignore"):  # a lane may have diverged
                self._measured = {name: self._measured[name] + value for name, value in sums.items()}
        whole = not sums["gaps"][0] and next_time_s - self.until_s < self.settings.typical_period_s
        if whole and sums["samples"][0] and self.tally["summing"][0]:
            with np.errstate(all="ignore"):
                self._follow(sums)
        was_settling = self._settling
        self._set_until(next_time_s)
        if was_settling and not self._settling:
            self.tally["intervals"]["last_s"] = np.nan

    def _follow(self, sums: Sums) -> None:
        codes, rate_hz = self._pattern(self._window_start_s).codes[:, -1], self._rates_hz(sums).mean(axis=0)
        R, edge_s = self._synchrony(sums, -1, slice(None)), self.settings.step_s / 2
        window = Window(round(self.until_s + edge_s, 12), float(R[0]), float(rate_hz[0]), REGIMES[codes[0]])
        self.windows.append(window)
        # Four standard errors of a count of spikes whose intervals vary so much.
        unevenness = np.nan_to_num(self._interval_cv(sums), nan=1.0).mean(axis=0)
        chance_hz = 4 * rate_hz * unevenness / np.sqrt(np.maximum(sums["spikes"].sum(axis=0), 1))
        if not self._settling and (lasted := self._switches.step(codes, rate_hz, chance_hz)[0]):
            start_s = self.until_s + edge_s - lasted * (self.until_s - self._window_start_s)
            start_s = max(round(float(start_s), 12), self.began_s)
            self.regimes.append({"start_s": start_s, "regime": window.regime, "rate_hz": window.rate_hz})

    @staticmethod
    def _interval_cv(sums: Sums) -> Floats:
        count, total_s = sums["intervals count"], sums["intervals total_s"]
        return np.sqrt(variance(total_s, sums["intervals squares"], count * (count > 1))) / ratio(
            total_s, count
        )

    @staticmethod
    def _rates_hz(sums: Sums) -> Floats:
        mean_s = ratio(sums["intervals total_s"], sums["intervals count"])
        return measures.spike_rate_hz(sums["spikes"], mean_s, sums["covered_s"][0])

    @staticmethod
    def _synchrony(sums: Sums, field: int, nodes: slice) -> Floats:
        return measures.synchrony(
            variance(sums["fields total"][field], sums["fields squares"][field], sums["samples"]),
            variance(sums["trains total"][nodes], sums["trains squares"][nodes], sums["samples"]),
        )

    def _distance(self, sums: Sums) -> Floats:
        """D: the squared distance between two nodes' states, averaged over time and over all pairs."""
        nodes = len(self.settings.rearm)
        scatter = (
            nodes * sums["trains squares"].sum(axis=0) - sums["fields squares"][-1] + sums["slow_scatter"][0]
        )
        return ratio(
            np.maximum(scatter, 0), self.settings.has_slow * sums["samples"] * nodes * (nodes - 1) / 2
        )

    def measures(self) -> Measures:
        """Of all that was seen so far."""
        with np.errstate(all="ignore"):  # a lane may have diverged
            return {name: np.moveaxis(value, -1, 0) for name, value in self._measures().items()}

    def _measures(self) -> Measures:
        settings, lanes, fresh = self.settings, self.lanes, self._sums()
        sums = {
            name: value + (0 if self._settling else fresh[name]) for name, value in self._measured.items()
        }
        layers = [slice(nodes.start, nodes.stop) for nodes in settings.layers.values()]
        rates_hz = self._rates_hz(sums)
        pattern = self._pattern(max(self.tally["time_s"][0] - settings.window_s, self.began_s))
        names = np.where(sums["samples"] > 0, np.array(REGIMES, object)[pattern.codes.T], "")
        period_s = phases = np.full(lanes, np.nan)
        if settings.pulse_s is not None:
            period_s, phases = phase.period_and_phase(self.tally["followers"], settings.period_s)
        return {
            "rate_hz": rates_hz,
            "spikes": sums["spikes"].astype(np.int64),
            "interval_mean_s": ratio(sums["intervals total_s"], sums["intervals count"]),
            "interval_cv": self._interval_cv(sums),
            "u_sd": np.sqrt(variance(sums["trains total"], sums["trains squares"], sums["samples"])),
            "lag": pattern.lags.T,
            "cluster": pattern.clusters.T,
            "layer_rate_hz": np.array([rates_hz[nodes].mean(axis=0) for nodes in layers]),
            "layer_R": np.array([self._synchrony(sums, *layer) for layer in enumerate(layers)]),
            "layer_regime": names[:-1],
            "layer_locking": measures.locking([rates_hz[nodes] for nodes in layers]),
            "R": self._synchrony(sums, -1, slice(None)),
            "D": self._distance(sums),
            "locked": measures.share_one_rate(rates_hz).astype(np.int64),
            "regime": names[-1],
            "cycle_spikes": pattern.cycle_spikes,
            "switches": self._switches.switches.copy(),
            "period_s": period_s,
            "phase": phases,
            "measured_s": np.full(lanes, sums["covered_s"][0]),
            "ticks": np.full(lanes, self._ticks + fresh["samples"][0]),
            "gaps": np.full(lanes, self._gaps + fresh["gaps"][0]),
            "trouble_ticks": self.tally["troubles"]["ticks"].astype(np.int64),
            "trouble_onset_s": self.tally["troubles"]["first_s"],
        }
