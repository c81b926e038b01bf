"""The registry of measures. A new measure is one entry of `MEASURES`.

The `Summary` and its JSON, the command line's tables, a sweep's datasets, the CSV and MAT exports, the figures and
the scope's lists all follow from it. docs/architecture.md has the recipe.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Measures
from .observations import Observations
from .rates import layer_locking

# A measure's dimensions, besides the lanes.
WHOLE, NODE, LAYER, STAGE, TROUBLE = (), ("node",), ("layer",), ("stage",), ("trouble",)

# What a measure rests on. A doubt harms all measures that rest on what it spoils. Those marked LOOP describe the
# loop and the measuring, not the network, and so stay true whatever went wrong.
SPIKES, VOLTAGES, LOOP = "spikes", "voltages", "loop"

# Where the command line prints a measure: after `run` and `analyze`, after `analyze` alone, or only in JSON and files.
ALWAYS, IN_DETAIL, NEVER = "always", "in detail", "never"


@dataclass(frozen=True)
class Measure:
    """One quantity that labrig reports."""

    dimensions: tuple[str, ...]
    kind: type  # float, int, or str for the name of a regime
    units: str
    meaning: str
    # It returns the dimensions × lanes. Only a sweep's own columns, such as the verdict, have none.
    formula: Callable[[Observations], Any] | None = None
    label: str = ""  # a few words for an axis or a column, if the meaning is too long for that
    rests_on: str = SPIKES
    printed: str = IN_DETAIL
    in_percent: bool = False  # how it is printed
    circular_from: float | None = None  # A phase lies between this value and one cycle more.

    @property
    def short_name(self) -> str:
        return self.label or self.meaning

    @property
    def heading(self) -> str:
        """Return the title of an axis or a column, with the units."""
        return f"{self.short_name} ({self.units})" if self.units else self.short_name


# fmt: off
MEASURES = {
    "rate_hz": Measure(
        NODE, float, "Hz", "spike rate",
        lambda seen: seen.rates.rate_hz),
    "spikes": Measure(
        NODE, int, "", "spike count",
        lambda seen: seen.sums["spikes"], label="spikes"),
    "interval_mean_s": Measure(
        NODE, float, "s", "mean interval between spikes",
        lambda seen: seen.rates.interval_mean_s, label="mean interval"),
    "interval_cv": Measure(
        NODE, float, "", "standard deviation of the intervals over their mean",
        lambda seen: seen.rates.interval_cv, label="CV of the intervals"),
    "lag": Measure(
        NODE, float, "cycles", "lag behind the first firing node, in the last window",
        lambda seen: seen.pattern.lags.T, label="lag", circular_from=0.0),
    "cluster": Measure(
        NODE, int, "", "in-phase group, in the last window",
        lambda seen: seen.pattern.clusters.T, label="cluster"),
    "slips": Measure(
        NODE, float, "cycles", "whole cycles gained on the first node over the measured time",
        lambda seen: seen.slips.cycles_gained, label="slips"),
    "spikes_per_burst": Measure(
        NODE, float, "", "spikes in a burst",
        lambda seen: seen.pattern.spikes_per_burst.T, label="spikes per burst"),
    "burst_rate_hz": Measure(
        NODE, float, "Hz", "burst rate",
        lambda seen: seen.pattern.burst_rate_hz.T),
    "uncounted_spikes": Measure(
        NODE, int, "", "spikes missed because u did not fall to rearm",
        lambda seen: seen.uncounted_spikes, label="uncounted spikes", rests_on=LOOP, printed=NEVER),
    "uncounted_trough": Measure(
        NODE, float, "", "highest trough before a missed spike",
        lambda seen: seen.uncounted_trough, rests_on=LOOP, printed=NEVER),
    "uncounted_cycles": Measure(
        NODE, int, "", "clear cycles of u that were no spikes, where the user set no levels",
        lambda seen: seen.uncounted_cycles, label="uncounted cycles", rests_on=LOOP, printed=NEVER),
    "chosen_threshold": Measure(
        NODE, float, "", "spike threshold, where it was chosen from the signal",
        lambda seen: seen.chosen_levels[0], label="chosen threshold", rests_on=LOOP),
    "chosen_rearm": Measure(
        NODE, float, "", "rearm level, where it was chosen from the signal",
        lambda seen: seen.chosen_levels[1], label="chosen rearm", rests_on=LOOP),
    "peak_hz": Measure(
        NODE, float, "Hz", "frequency of the spectrum's peak",
        lambda seen: seen.peak_hz, label="peak of the spectrum", rests_on=VOLTAGES),
    "correlation_time_s": Measure(
        NODE, float, "s", "correlation time",
        lambda seen: seen.correlation_time_s, rests_on=VOLTAGES),
    "u_mean": Measure(
        NODE, float, "", "time mean of u",
        lambda seen: seen.sums.means, label="mean u", rests_on=VOLTAGES),
    "u_sd": Measure(
        NODE, float, "", "standard deviation of u",
        lambda seen: np.sqrt(seen.sums.variances), label="SD of u", rests_on=VOLTAGES),
    "u_min": Measure(
        NODE, float, "", "lowest u, settling included",
        lambda seen: seen.u_min, label="lowest u", rests_on=VOLTAGES),
    "u_max": Measure(
        NODE, float, "", "highest u, settling included",
        lambda seen: seen.u_max, label="highest u", rests_on=VOLTAGES),
    "u_last": Measure(
        NODE, float, "", "u at the last sample",
        lambda seen: seen.u_last, label="last u", rests_on=VOLTAGES),
    "growing_range": Measure(
        NODE, float, "", "range of u, where it was still growing without bound at the end",
        lambda seen: seen.growing_range, rests_on=LOOP, printed=NEVER),

    "layer_rate_hz": Measure(
        LAYER, float, "Hz", "mean spike rate",
        lambda seen: [seen.rates.rate_hz[nodes].mean(axis=0) for nodes in seen.layers],
        label="spike rate", printed=ALWAYS),
    "layer_R": Measure(
        LAYER, float, "", "synchrony R within the layer",
        lambda seen: [seen.sums.synchrony(layer, nodes) for layer, nodes in enumerate(seen.layers)],
        label="synchrony R", rests_on=VOLTAGES, printed=ALWAYS),
    "layer_field_sd": Measure(
        LAYER, float, "", "standard deviation of the layer's mean field",
        lambda seen: [seen.sums.field_sd(layer, nodes) for layer, nodes in enumerate(seen.layers)],
        label="SD of the mean field", rests_on=VOLTAGES),
    "layer_regime": Measure(
        LAYER, str, "", "regime of the layer, in the last window",
        lambda seen: seen.regimes[:-1], label="regime", printed=ALWAYS),
    "layer_locking": Measure(
        ("layer", "other_layer"), float, "", "ratio of the two rates, where locked",
        lambda seen: layer_locking(seen.rates.rate_hz, seen.slips.in_step, seen.layers, seen.sums)),

    "R": Measure(
        WHOLE, float, "", "synchrony R",
        lambda seen: seen.sums.synchrony(), rests_on=VOLTAGES, printed=ALWAYS),
    "D": Measure(
        WHOLE, float, "", "synchronisation error D",
        lambda seen: seen.sums.distance if seen.has_slow else np.nan, rests_on=VOLTAGES, printed=ALWAYS),
    "field_mean": Measure(
        WHOLE, float, "", "time mean of the mean field",
        lambda seen: seen.sums.field_mean, rests_on=VOLTAGES),
    "field_sd": Measure(
        WHOLE, float, "", "standard deviation of the mean field",
        lambda seen: seen.sums.field_sd(), label="SD of the mean field", rests_on=VOLTAGES),
    "locked": Measure(
        WHOLE, int, "", "1 if all nodes are phase-locked, or a single node is locked to its drive",
        lambda seen: seen.is_locked, label="locked"),
    "regime": Measure(
        WHOLE, str, "", "regime, in the last window",
        lambda seen: seen.regimes[-1], label="regime", printed=ALWAYS),
    "cycle_spikes": Measure(
        WHOLE, int, "", "spikes of a node in one cycle of the lags; 0 if they are not steady",
        lambda seen: seen.pattern.cycle_spikes, label="spikes in a cycle", printed=NEVER),
    "switches": Measure(
        WHOLE, int, "", "switches between regimes",
        lambda seen: seen.switches, label="switches", printed=ALWAYS),
    "disturbed_switches": Measure(
        WHOLE, int, "", "changes of pattern that followed a stall",
        lambda seen: seen.disturbed_switches, rests_on=LOOP, printed=NEVER),

    "period_s": Measure(
        WHOLE, float, "s", "reference period of the phase",
        lambda seen: seen.pulse.period_s, label="period", printed=ALWAYS),
    "phase_before": Measure(
        WHOLE, float, "cycles", "phase before the pulse",
        lambda seen: seen.pulse.before, circular_from=0.0),
    "phase": Measure(
        WHOLE, float, "cycles", "phase after the pulse",
        lambda seen: seen.pulse.after, circular_from=0.0, printed=ALWAYS),
    "phase_shift": Measure(
        WHOLE, float, "cycles", "advance of the phase by the pulse",
        lambda seen: seen.pulse.advance, circular_from=-0.5),

    "coupling_error": Measure(
        WHOLE, float, "", "coupling error: rms(K applied − K ideal) / rms(K ideal)",
        lambda seen: seen.loop.coupling_error,
        label="coupling error", rests_on=LOOP, printed=ALWAYS, in_percent=True),
    "prediction_miss": Measure(
        WHOLE, float, "", "rms of the difference between u as read and u as predicted a tick before",
        lambda seen: seen.loop.rms("misses", seen.sums["samples"]),
        label="prediction's miss in u", rests_on=LOOP, printed=ALWAYS),
    "unpredicted_ticks": Measure(
        WHOLE, int, "", "ticks on which the prediction had diverged",
        lambda seen: np.nan_to_num(seen.loop["dropped"]), rests_on=LOOP, printed=NEVER),
    "trim_rms": Measure(
        WHOLE, float, "", "rms of what the trim added to K, over all circuits",
        lambda seen: seen.loop.rms("trim", seen.sums["samples"]),
        label="trim added to K (rms)", rests_on=LOOP, printed=ALWAYS),
    "start_miss_u": Measure(
        WHOLE, float, "", "largest distance in u from the start, once steered there",
        lambda seen: seen.loop["off_u"], label="start's miss in u", rests_on=LOOP, printed=ALWAYS),
    "start_miss_v": Measure(
        WHOLE, float, "", "largest distance in v from the start, as estimated",
        lambda seen: seen.loop["off_v"], label="start's miss in v", rests_on=LOOP, printed=ALWAYS),
    "measured_s": Measure(
        WHOLE, float, "s", "time measured",
        lambda seen: seen.sums["covered_s"], rests_on=LOOP, printed=NEVER),
    "ticks": Measure(
        WHOLE, int, "", "ticks seen, settling included",
        lambda seen: seen.ticks, rests_on=LOOP, printed=NEVER),
    "gaps": Measure(
        WHOLE, int, "", "breaks long enough to hide a spike",
        lambda seen: seen.gaps, rests_on=LOOP, printed=NEVER),
    "trouble_ticks": Measure(
        TROUBLE, int, "", "ticks with this trouble",
        lambda seen: seen.trouble_ticks, rests_on=LOOP, printed=NEVER),
    "trouble_onset_s": Measure(
        TROUBLE, float, "s", "when this trouble began",
        lambda seen: seen.trouble_onset_s, rests_on=LOOP, printed=NEVER),

    # Only an experiment with steps has these. Their names begin with "stage_".
    "stage_start_s": Measure(
        STAGE, float, "s", "start of the stage",
        lambda seen: seen.stages.start_s, label="from", rests_on=LOOP, printed=ALWAYS),
    "stage_stop_s": Measure(
        STAGE, float, "s", "end of the stage",
        lambda seen: seen.stages.stop_s, label="to", rests_on=LOOP, printed=ALWAYS),
    "stage_measured_s": Measure(
        STAGE, float, "s", "time measured in the stage",
        lambda seen: [sums["covered_s"] for sums in seen.stages.sums], rests_on=LOOP, printed=NEVER),
    "stage_rate_hz": Measure(
        ("stage", "node"), float, "Hz", "spike rate in the stage",
        lambda seen: seen.stages.rate_hz, label="spike rate", printed=ALWAYS),
    "stage_R": Measure(
        STAGE, float, "", "synchrony R in the stage",
        lambda seen: [sums.synchrony() for sums in seen.stages.sums],
        label="synchrony R", rests_on=VOLTAGES, printed=ALWAYS),
    "stage_regime": Measure(
        STAGE, str, "", "regime at the end of the stage",
        lambda seen: seen.stages.regimes, label="regime", printed=ALWAYS),
}
# fmt: on

_DTYPES: dict[type, Any] = {float: np.float64, int: np.int64, str: object}


def evaluate(seen: Observations, lanes: int) -> Measures:
    """Return every measure that applies, each as a new array of lanes × its dimensions."""
    found = {}
    for name, measure in MEASURES.items():
        if measure.formula and (seen.stages.sums or "stage" not in measure.dimensions):
            values = np.asarray(measure.formula(seen))
            values = np.broadcast_to(values, (*values.shape[: len(measure.dimensions)], lanes))
            found[name] = np.moveaxis(values, -1, 0).astype(_DTYPES[measure.kind])
    return found
