"""The list of measures, and how each follows from a tally's sums."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Measures = dict[str, NDArray[Any]]  # under each name of MEASURES: lanes × its dimensions

LOCKED = 0.015  # rates closer than this share are one rate: 3 Hz in 200
SAMPLES_PER_PERIOD = 20  # a spike stays above the threshold for about a tenth of a period
BREAK_STEPS = 3.5  # a step this many times the usual one is a break in the samples
PERIODS_TO_COUNT, _PERIODS_TO_BE_SILENT = 40, 4
STILL = 1e-9  # a voltage with less variance is at rest, and R would be a ratio of rounding errors
_RATIOS = np.array(sorted({p / q for p in range(1, 5) for q in range(1, 5)}))


class Measure(NamedTuple):
    dimensions: tuple[str, ...]
    kind: type
    units: str
    meaning: str


MEASURES = {
    "rate_hz": Measure(("node",), float, "Hz", "spike rate"),
    "spikes": Measure(("node",), int, "", "spike count"),
    "interval_mean_s": Measure(("node",), float, "s", "mean interval between spikes"),
    "interval_cv": Measure(("node",), float, "", "standard deviation of the intervals over their mean"),
    "spikes_per_burst": Measure(("node",), float, "", "spikes in a burst"),
    "burst_rate_hz": Measure(("node",), float, "Hz", "burst rate"),
    "uncounted_spikes": Measure(("node",), int, "", "spikes missed because u did not fall to rearm"),
    "uncounted_trough": Measure(("node",), float, "", "highest trough before a missed spike"),
    "peak_hz": Measure(("node",), float, "Hz", "frequency of the spectrum's peak"),
    "correlation_time_s": Measure(("node",), float, "s", "correlation time"),
    "u_sd": Measure(("node",), float, "", "standard deviation of u"),
    "lag": Measure(("node",), float, "cycles", "lag behind the first firing node, in the last window"),
    "cluster": Measure(("node",), int, "", "in-phase group, in the last window"),
    "layer_rate_hz": Measure(("layer",), float, "Hz", "mean spike rate"),
    "layer_R": Measure(("layer",), float, "", "synchrony R within the layer"),
    "layer_field_sd": Measure(("layer",), float, "", "standard deviation of the layer's mean field"),
    "layer_regime": Measure(("layer",), str, "", "regime of the layer, in the last window"),
    "layer_locking": Measure(("layer", "other_layer"), float, "", "ratio of the two rates, where locked"),
    "R": Measure((), float, "", "synchrony R"),
    "D": Measure((), float, "", "synchronisation error D"),
    "field_mean": Measure((), float, "", "time mean of the mean field"),
    "field_sd": Measure((), float, "", "standard deviation of the mean field"),
    "locked": Measure((), int, "", "1 if all nodes fire at one rate"),
    "regime": Measure((), str, "", "regime, in the last window"),
    "cycle_spikes": Measure(
        (), int, "", "spikes of a node in one cycle of the lags; 0 if they are not steady"
    ),
    "switches": Measure((), int, "", "switches between regimes"),
    "disturbed_switches": Measure((), int, "", "changes of pattern that followed a stall"),
    "period_s": Measure((), float, "s", "reference period of the phase"),
    "phase_before": Measure((), float, "cycles", "phase before the pulse"),
    "phase": Measure((), float, "cycles", "phase after the pulse"),
    "phase_shift": Measure((), float, "cycles", "advance of the phase by the pulse"),
    "coupling_error": Measure(
        (), float, "", "coupling error: rms of K less the law's value, over that value's rms"
    ),
    "prediction_miss": Measure((), float, "", "rms of u as read less u as predicted a tick before"),
    "unpredicted_ticks": Measure((), int, "", "ticks on which the prediction had diverged"),
    "start_miss_u": Measure((), float, "", "largest distance in u from the start, once steered there"),
    "start_miss_v": Measure((), float, "", "largest distance in v from the start, as estimated"),
    "measured_s": Measure((), float, "s", "time measured"),
    "ticks": Measure((), int, "", "ticks seen, settling included"),
    "gaps": Measure((), int, "", "breaks long enough to hide a spike"),
    "trouble_ticks": Measure(("trouble",), int, "", "ticks with this trouble"),
    "trouble_onset_s": Measure(("trouble",), float, "s", "when this trouble began"),
    # Only an experiment with steps has these.
    "stage_start_s": Measure(("stage",), float, "s", "start of the stage"),
    "stage_stop_s": Measure(("stage",), float, "s", "end of the stage"),
    "stage_measured_s": Measure(("stage",), float, "s", "time measured in the stage"),
    "stage_rate_hz": Measure(("stage", "node"), float, "Hz", "spike rate in the stage"),
    "stage_R": Measure(("stage",), float, "", "synchrony R in the stage"),
    "stage_regime": Measure(("stage",), str, "", "regime at the end of the stage"),
}


def ratio(above: Any, below: Any) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.asarray(above / np.where(np.asarray(below) > 0, below, np.nan))


def spike_rate_hz(spikes: Floats, mean_interval_s: Floats, span_s: float) -> Floats:
    """1 / mean interval is the finer figure, but only for a node that fired throughout. Otherwise, the count."""
    steady = abs(span_s / mean_interval_s - spikes) <= np.where(spikes >= 20, 2.0, 1.1)
    return np.where(steady, 1 / mean_interval_s, ratio(spikes, span_s))


def stretch_rate_hz(spikes: Floats, mean_interval_s: Floats, span_s: float, period_s: float) -> Floats:
    """For a piece that is cut out of a run. Its ends may cost a spike, so a count over a few periods is no rate."""
    throughout = abs(span_s / mean_interval_s - spikes) <= 2.0
    is_long = span_s >= period_s * np.where(spikes > 0, PERIODS_TO_COUNT, _PERIODS_TO_BE_SILENT)
    return np.where(throughout, 1 / mean_interval_s, np.where(is_long, ratio(spikes, span_s), np.nan))


def variance(total: Floats, squares: Floats, count: Any) -> Floats:
    return np.maximum(ratio(squares, count) - ratio(total, count) ** 2, 0.0)


def synchrony(field_variance: Floats, node_variances: Floats) -> Floats:
    """R: the variance of the nodes' mean voltage, over the mean of their variances. The field is their sum."""
    mean = node_variances.mean(axis=0)
    return np.minimum(
        ratio(field_variance / len(node_variances) ** 2, np.where(mean > STILL, mean, 0.0)), 1.0
    )


def share_one_rate(rates_hz: Floats) -> Any:
    return (rates_hz.min(axis=0) > 0) & (np.ptp(rates_hz, axis=0) <= LOCKED * rates_hz.mean(axis=0))


def locking(layers_hz: list[Floats]) -> Floats:
    """Layers × layers × lanes: the simple ratio, up to 4:1, in which two layers' rates stand, or NaN."""
    rates = np.array([np.where(share_one_rate(nodes), nodes.mean(axis=0), np.nan) for nodes in layers_hz])
    found = rates[:, None] / rates
    nearest = _RATIOS[np.searchsorted((_RATIOS[1:] + _RATIOS[:-1]) / 2, found)]
    return np.where(abs(found - nearest) <= LOCKED * nearest, nearest, np.nan)
