"""The list of measures."""

from typing import NamedTuple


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
