"""Each channel's measures over one segment of a recording."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Floats, Measures
from ..analysis.sample_meter import SampleMeter
from ..analysis.settings import BREAK_STEPS, Settings
from ..guard.run_events import Event
from .base import Recording

BREAKS = ("knob", "coupling", "reset", "step")  # the events after which a run is another
_WINDOWS = 3  # the present lasts so many windows of the measures, each of some dozens of periods
_MOST_VALUES = 2**21  # so many values are in memory at a time
_FEWEST_SAMPLES = 8  # fewer cannot be measured


@dataclass(frozen=True)
class Segment:
    """Evenly spaced samples and their measures. `segment["rate_hz"]` gives a measure by its name."""

    time_s: Floats  # evenly spaced
    u: NDArray[Any]  # times × nodes, in model units; NaN in a break
    measures: Measures

    def __getitem__(self, name: str) -> Any:
        return self.measures[name][0]

    @property
    def swing(self) -> Floats:
        """Each node's voltage from peak to peak."""
        return np.asarray(np.fmax.reduce(self.u) - np.fmin.reduce(self.u))

    def lag_behind(self, node: int) -> Floats:
        """Return each node's lag behind this one, in cycles from -0.5 to 0.5, or NaN if they are not locked."""
        return np.asarray((self["lag"] - self["lag"][node] + 0.5) % 1 - 0.5)


def evenly_sampled(
    time_s: Floats, u: NDArray[Any], step_s: float, longest_s: float
) -> tuple[Floats, NDArray[Any]]:
    """Return the samples on an even grid.

    A step that is longer than `longest_s`, and than several `step_s`, is a gap, and is filled with NaN.
    """
    count = round((time_s[-1] - time_s[0]) / step_s) + 1
    if count == len(time_s) and np.ptp(np.diff(time_s)) < 0.01 * step_s:
        return time_s, u
    grid_s = time_s[0] + step_s * np.arange(count)[-2 * _MOST_VALUES // u.shape[1] :]
    even = np.column_stack([np.interp(grid_s, time_s, column) for column in u.T])
    after = np.clip(np.searchsorted(time_s, grid_s), 1, len(time_s) - 1)
    even[time_s[after] - time_s[after - 1] > max(BREAK_STEPS * step_s, longest_s)] = np.nan
    return grid_s, even


def present_span_s(settings: Settings) -> float:
    return _WINDOWS * settings.window_s


def since_last_change_s(events: Iterable[Event], start_s: float) -> float:
    """Return the time of the last change after `start_s`, or `start_s` if there was none."""
    return max([start_s, *(each.time_s for each in events if each.kind in BREAKS)])


def measure_between(
    samples: Recording, start_s: float, stop_s: float, longest_step_s: float
) -> Segment | None:
    """Measure a span, or only its end if it is very long. Return None if it has too few samples.

    Uneven steps of up to `longest_step_s` do not count as gaps.
    """
    settings = replace(
        samples._settings,
        settle_s=0.0,
        finds_spikes=True,
        reset_nodes=[],
        is_excerpt=True,
        pulse_s=None,
        spectrum_step_s=0.0,
    )
    rows = samples.rows_between(start_s, stop_s)
    rows = slice(max(rows.start, rows.stop - _MOST_VALUES // len(samples.names)), rows.stop)
    if rows.stop - rows.start < _FEWEST_SAMPLES:
        return None
    time_s, u = evenly_sampled(
        samples.read("time", rows), samples.read("u", rows), 1 / samples.sample_rate_hz, longest_step_s
    )
    meter, known = SampleMeter(settings, time_s[0]), ~np.isnan(u).all(axis=1)
    meter.feed(time_s[known], u[known])
    return Segment(time_s, u, meter.measures())


def rates_between(samples: Recording, start_s: float, stop_s: float) -> Floats:
    """Return each node's rate over a span of any length. It reads only the times of the samples and of the spikes."""
    own, nodes, span_s = samples._settings, len(samples.names), stop_s - start_s
    settings = Settings(
        own.layers,
        own.threshold,
        own.rearm,
        own.step_s,
        own.typical_period_s,
        window_s=2 * span_s,
        settle_s=start_s,
        finds_spikes=False,
        is_excerpt=True,
        glance_s=span_s,
    )
    meter = SampleMeter(settings, start_s)
    for block in samples._blocks(samples.rows_between(start_s, stop_s)):
        time_s = samples.read("time", block)
        spikes = samples._spikes_between(math.nextafter(start_s, math.inf), time_s[-1])
        meter.feed(time_s, np.zeros((len(time_s), nodes), np.float32), given=spikes)
        start_s = time_s[-1]
    return np.asarray(meter.measures()["rate_hz"][0])
