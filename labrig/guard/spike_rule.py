"""Whether the rule that finds spikes fits the voltages, and whether there were enough samples for it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.notices import FEWEST_PERIODS
from ..analysis.settings import SAMPLES_PER_PERIOD
from .evidence import Evidence, named_nodes

_LIVELY = 0.3  # of the distance between the two levels; oscillations about rest are smaller


def _round_middle(low: float, high: float) -> float:
    """Return a round number near the middle."""
    return round((low + high) / 2, 1 - math.floor(math.log10(2 * (high - low)))) + 0.0


def _highest_trough(run: Evidence) -> tuple[float, float, float]:
    """Return the highest trough before an uncounted spike, with the threshold and the rearm of its node."""
    threshold, rearm = run.settings.levels
    troughs = np.where(run["uncounted_spikes"] > 0, run["uncounted_trough"], -np.inf).max(axis=0)
    node = int((troughs - threshold).argmax())
    return troughs[node], threshold[node], rearm[node]


def describe_uncounted(run: Evidence) -> str:
    missed = run["uncounted_spikes"] > 0
    uncounted, counted = run["uncounted_spikes"][missed].sum(), run["spikes"][missed].sum()
    trough, _, rearm = _highest_trough(run)
    return (
        f"{named_nodes(missed).capitalize()}: about {uncounted:,} of {uncounted + counted:,} spikes were not "
        f"counted, so the rates are too low. Between spikes u turns at up to {trough:.2g}, above rearm, {rearm:g}."
    )


def better_levels(run: Evidence) -> str:
    """Advise levels that lie above the troughs."""
    trough, threshold, rearm = _highest_trough(run)
    room = 0.1 * (threshold - rearm)
    if trough < threshold - room:
        levels = {"rearm": _round_middle(trough, threshold)}
    else:
        levels = {
            "threshold": _round_middle(trough + 3 * room, trough + 5 * room),
            "rearm": _round_middle(trough + room, trough + 3 * room),
        }
    keys = " and ".join(f"{key} = {value:g}" for key, value in levels.items())
    options = " ".join(f"--{key} {value:g}" for key, value in levels.items())
    return f"Set {keys} under [measure] (for a file that exists: labrig analyze {options})."


def swings_without_spikes(run: Evidence) -> NDArray[np.bool_]:
    """Return lanes × nodes: the voltages that swing widely, and yet would pass for rest."""
    threshold, rearm = run.settings.levels
    long_enough = run["measured_s"][:, None] >= FEWEST_PERIODS * run.settings.typical_period_s
    lively = run["u_sd"] > _LIVELY * np.minimum(threshold - rearm, 1)
    return np.asarray(lively & long_enough & (run["spikes"] == 0) & ~(run["uncounted_spikes"] > 0))


def describe_swings(run: Evidence) -> str:
    silent = swings_without_spikes(run)
    first = int(silent.any(axis=0).argmax())
    threshold, rearm = (level[first] for level in run.settings.levels)
    verbs = "swing widely, yet show" if silent.any(axis=0).sum() > 1 else "swings widely, yet shows"
    return (
        f"{named_nodes(silent).capitalize()} {verbs} no spike: a rise through {threshold:g} from below "
        f"{rearm:g}. If those swings are spikes, the rate of 0 is wrong."
    )


def samples_per_period(run: Evidence) -> float:
    """Return the samples from one spike to the next. Sparse ones hide spikes, so any other knowledge counts too."""
    expected_s = run.settings.typical_period_s if run.known_plan else math.inf
    expected_s = 1 / run.live_rate_hz if run.live_rate_hz else expected_s
    return float(np.fmin.reduce(run["interval_mean_s"], axis=None, initial=expected_s)) / run.settings.step_s


def is_sparse(run: Evidence) -> Any:
    """Tell whether spikes were sought in too few samples, which labrig did not take at its own full rate."""
    at_full_rate = run.known_plan and math.isclose(run.settings.step_s * run.plan.rig.rate, 1)
    return not at_full_rate and run.settings.finds_spikes and samples_per_period(run) < SAMPLES_PER_PERIOD
