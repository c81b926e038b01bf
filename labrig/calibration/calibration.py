"""Examining every channel of a probe, and what the channels say together about the bench."""

import os
from concurrent import futures
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import binary_opening, maximum_filter1d

from ..analysis.summary import without_nan
from ..compiled import announcing_compiles
from ..watcher import Watcher
from .channel_fit import ChannelFit
from .finding import ChannelFinding, examine_channel
from .fitting.regression import Windows
from .model_units import UNKNOWABLE
from .probe import Probe
from .target import Target
from .wiring import find_connections, surprises

_NOTABLE_LEAD = 0.1  # Of a spike's edge. The coupling error is then about 3 %, and rates are 1 % off.
_WINDOW_FAST_TIMES = 20
_ROOM_TICKS = 8  # The fitted latency may differ from the first guess by so many.
_POLL_S = 0.2


@dataclass(frozen=True)
class Calibration:
    probe: Probe
    target: Target
    channels: list[ChannelFinding]

    @property
    def good(self) -> bool:
        return all(each.good for each in self.channels)

    @property
    def fits(self) -> list[ChannelFit]:
        """The fits that can be used."""
        return [each.fit for each in self.channels if each.good and each.fit]

    def typical(self, key: str) -> float:
        return float(np.median([fit.best[key] for fit in self.fits]))

    @property
    def warnings(self) -> list[str]:
        found = [f"{each.name}: {each.status}. {each.remark}" for each in self.channels if each.remark]
        if self.good and self._latency_differs:
            found.append(
                f"The latency is {self._fitted_latency:.2f} ticks, where the rig file has "
                f"{self.probe.plan.rig.exact_latency:g}. The new rig file has {self.latency_ticks:g}."
            )
        assumed = dict.fromkeys(
            key for each in self.channels if each.values and each.fit for key in each.fit.assumed
        )
        if assumed:
            found.append(
                f"The data cannot tell {' or '.join(assumed)} from the parameters of {self.target.name}. So the rig "
                "file's value was assumed, and the parameters are right only if it is. To measure it, fit fewer "
                "parameters with --fit."
            )
        return [*self.probe.warnings, *found]

    @property
    def _latencies(self) -> list[float]:
        """An input that is scanned late sees its output that much sooner."""
        scan_lags = self.probe.timing.applied_to(self.probe.plan).lags_ticks
        return [
            fit.best["latency_ticks"] + lag for fit, lag in zip(self.fits, scan_lags.tolist(), strict=True)
        ]

    @property
    def _fitted_latency(self) -> float:
        return float(np.median(self._latencies))

    @property
    def latency_ticks(self) -> float:
        """The rig file's, unless the fit is sure of another. Only an output on demand has a fraction."""
        latency = max(self._fitted_latency, 0) if self._latency_differs else self.probe.plan.rig.exact_latency
        return round(latency) if self.probe.has_whole_latency or latency % 1 == 0 else round(latency, 2)

    @property
    def _latency_differs(self) -> bool:
        sd = min(fit.values["latency_ticks"].sd for fit in self.fits)
        return abs(self._fitted_latency - self.probe.plan.rig.exact_latency) > max(0.25, 2 * sd)

    def lag_s(self, node: int) -> float:
        """Return the lag to write for a channel. With the rig's one latency, it makes up the channel's whole delay."""
        if self.target.is_typed or "lag_s" not in (best := self.fits[node].best):
            return 0.0
        return max(
            best["lag_s"] + (self._latencies[node] - self.latency_ticks) / self.probe.plan.rig.rate, 0.0
        )

    @property
    def _lead(self) -> float:
        """The time from a sample to the middle of its output, in the time of a spike's edge."""
        measured = {
            key: self.typical(key) for key in self.target.model.defaults if key in self.fits[0].values
        }
        edge_s = self.target.fast_time_tu(measured) * self.typical("time_unit_s")
        return (self.latency_ticks + 0.5) / (self.probe.plan.rig.rate * edge_s)

    @property
    def compensation(self) -> bool | str:
        """The value of compensate_latency for the new files. A good calibration has shown that the model fits."""
        return "model" if self._lead > _NOTABLE_LEAD else self.probe.plan.rig.compensate_latency

    @property
    def advice(self) -> list[str]:
        if not self.good or self._lead <= _NOTABLE_LEAD:
            return []
        return [
            f"The loop is late by {self._lead:.2g} of a spike's edge, which shifts rates, and the model fits "
            'these generators. So compensate_latency = "model" is recommended, and the new files have it.'
        ]

    @property
    def notes(self) -> list[str]:
        found = [] if self.target.is_typed else [*UNKNOWABLE[self.target.name]]
        if any(fit.curve for fit in self.fits):
            found.append(
                "A learned curve has its knees where the model's cubic has them. That sets the scales."
            )
        return [*found, *self.probe.notes, *self.advice]

    def as_dict(self) -> dict[str, Any]:
        channels = [
            {
                "name": each.name,
                "status": each.status,
                "misfit": each.fit and each.fit.misfit,
                "values": {key: value._asdict() for key, value in each.values.items()},
                "noise": each.noise and vars(each.noise),
                "assumed": each.fit.assumed if each.fit and each.values else {},
                "curve": each.fit.curve.model_dump() if each.good and each.fit and each.fit.curve else None,
                "probed": each.fit.probed if each.good and each.fit else None,
            }
            for each in self.channels
        ]
        facts = {"simulated": self.probe.plan.rig.simulated, "model": self.target.name, "channels": channels}
        return {**without_nan(facts), "notes": self.notes, "warnings": self.warnings}


def examine(probe: Probe, target: Target, watcher: Watcher | None = None) -> Calibration:
    """Fit each channel. The fits run without Python's lock, so each core takes one channel at a time."""
    watcher, x = watcher or Watcher(), probe.input_v
    fast_ticks = (target.model.period / 10 if target.is_typed else target.fast_time_tu()) / probe.plan.tick_tu
    span = max(round(fast_ticks / 5), 1)
    bends = np.roll(x, span, 0) + np.roll(x, -span, 0) - 2 * x
    found = find_connections(probe, surprises(x, span) if target.is_typed else bends)
    # A line is a poor guess across a long gap, and in a restart the outputs were not what was written.
    gaps = binary_opening(~probe.read, np.ones(span + 1))
    gaps[0] = True
    latest = max((each.lag_ticks for each in found if each), default=0) + _ROOM_TICKS
    width = min(max(round(_WINDOW_FAST_TIMES * fast_ticks), 24), len(x))
    windows = Windows(width, ~maximum_filter1d(gaps, 2 * latest + 1))
    pool = futures.ThreadPoolExecutor(os.cpu_count(), "labrig fit")
    try:
        with announcing_compiles(watcher.compiling):
            jobs = [
                pool.submit(examine_channel, probe, node, connection, windows, target)
                for node, connection in enumerate(found)
            ]
            waiting = {*jobs}
            while waiting:
                watcher.progress(
                    len(jobs) - len(waiting), len(jobs), "fitting, with the outputs at the safe level"
                )
                waiting = futures.wait(waiting, _POLL_S).not_done
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return Calibration(probe, target, [job.result() for job in jobs])
