"""The spike rate."""

from typing import Any

import numpy as np

from .arrays import Floats, ratio

LOCKED = 0.015  # rates closer than this share are one rate: 3 Hz in 200
PERIODS_TO_COUNT, _PERIODS_TO_BE_SILENT = 40, 4
_RATIOS = np.array(sorted({p / q for p in range(1, 5) for q in range(1, 5)}))


def spike_rate_hz(spikes: Floats, mean_interval_s: Floats, span_s: float) -> Floats:
    """1 / mean interval is the finer figure, but only for a node that fired throughout. Otherwise, the count."""
    steady = abs(span_s / mean_interval_s - spikes) <= np.where(spikes >= 20, 2.0, 1.1)
    return np.where(steady, 1 / mean_interval_s, ratio(spikes, span_s))


def stretch_rate_hz(spikes: Floats, mean_interval_s: Floats, span_s: float, period_s: float) -> Floats:
    """For a piece that is cut out of a run. Its ends may cost a spike, so a count over a few periods is no rate."""
    throughout = abs(span_s / mean_interval_s - spikes) <= 2.0
    is_long = span_s >= period_s * np.where(spikes > 0, PERIODS_TO_COUNT, _PERIODS_TO_BE_SILENT)
    return np.where(throughout, 1 / mean_interval_s, np.where(is_long, ratio(spikes, span_s), np.nan))


def share_one_rate(rates_hz: Floats) -> Any:
    return (rates_hz.min(axis=0) > 0) & (np.ptp(rates_hz, axis=0) <= LOCKED * rates_hz.mean(axis=0))


def locking(layers_hz: list[Floats]) -> Floats:
    """Layers × layers × lanes: the simple ratio, up to 4:1, in which two layers' rates stand, or NaN."""
    rates = np.array([np.where(share_one_rate(nodes), nodes.mean(axis=0), np.nan) for nodes in layers_hz])
    found = rates[:, None] / rates
    nearest = _RATIOS[np.searchsorted((_RATIOS[1:] + _RATIOS[:-1]) / 2, found)]
    return np.where(abs(found - nearest) <= LOCKED * nearest, nearest, np.nan)
