"""Whether the rule that finds spikes fits the voltages, and whether there were enough samples for it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Floats
from ..analysis.notices import FEWEST_PERIODS
from ..analysis.regimes.lags import FEWEST_SPIKES
from ..analysis.settings import SAMPLES_PER_PERIOD
from .evidence import Evidence, named_nodes

_LIVELY = 0.3  # of the distance between the two levels; oscillations about rest are smaller
_TALLEST_SPIKE = 10  # standard deviations of u above its mean


def _round_middle(low: float, high: float) -> float:
    """Return a round number near the middle."""
    return round((low + high) / 2, 1 - math.floor(math.log10(2 * (high - low)))) + 0.0


def _levels(run: Evidence) -> Floats:
    """Return the threshold and the rearm × lanes × nodes, as they were chosen from the signal or else given."""
    chosen = np.array([run["chosen_threshold"], run["chosen_rearm"]])
    return np.where(np.isnan(chosen), np.array(run.settings.levels)[:, None], chosen)


def _highest_trough(run: Evidence) -> tuple[float, float, float, float]:
    """Return the highest trough before an uncounted spike, with its node's highest u, threshold and rearm."""
    threshold, rearm = _levels(run)
    troughs = np.where(run["uncounted_spikes"] > 0, run["uncounted_trough"], -np.inf)
    at = np.unravel_index((troughs - threshold).argmax(), troughs.shape)
    # A transient may have gone far higher than any spike.
    top = np.fmin(run["u_max"][at], run["u_mean"][at] + _TALLEST_SPIKE * run["u_sd"][at])
    return float(troughs[at]), float(top), float(threshold[at]), float(rearm[at])


def _setting(levels: dict[str, float]) -> str:
    keys = " and ".join(f"{key} = {value:.7g}" for key, value in levels.items())
    options = " ".join(f"--{key} {value:.7g}" for key, value in levels.items())
    return f"Set {keys} under [measure] (for a file that exists: labrig analyze {options})."


def describe_uncounted(run: Evidence) -> str:
    missed = run["uncounted_spikes"] > 0
    uncounted, counted = run["uncounted_spikes"][missed].sum(), run["spikes"][missed].sum()
    trough, _, _, rearm = _highest_trough(run)
    return (
        f"{named_nodes(missed).capitalize()}: about {uncounted:,} of {uncounted + counted:,} spikes were not "
        f"counted, so the rates are too low. Between spikes u turns at up to {trough:.3g}, above rearm, {rearm:g}."
    )


def better_levels(run: Evidence) -> str:
    """Advise levels that lie well above the troughs, and so above the noise on them, and well below the peaks."""
    trough, top, threshold, rearm = _highest_trough(run)
    # An older sweep does not hold the highest u.
    room = 0.1 * (top - trough if top > trough else threshold - rearm)
    if trough < threshold - room:
        return _setting({"rearm": _round_middle(trough, threshold)})
    return _setting(
        {
            "threshold": _round_middle(trough + 4 * room, trough + 6 * room),
            "rearm": _round_middle(trough + room, trough + 3 * room),
        }
    )


def describe_cycles(run: Evidence) -> str:
    missed = run["uncounted_cycles"] > 0
    lane, node = np.argwhere(missed)[0]
    threshold, rearm = _levels(run)[:, lane, node]
    return (
        f"{named_nodes(missed).capitalize()}: {run['spikes'][missed].sum():,} spikes were counted, but u had at least "
        f"{run['uncounted_cycles'][missed].sum():,.0f} more clear cycles. A spike of node {node + 1} was a rise "
        f"through {threshold:g} from below {rearm:g}. If the other cycles are spikes too, the rates are too low."
    )


def growing_phases(run: Evidence) -> NDArray[np.bool_]:
    """Return lanes × nodes: where u runs on at an even pace, as a phase does, and so cannot spike.

    Such a ramp ends √3 standard deviations from its mean, and at its own highest or lowest value.
    """
    beyond_mean = abs(run["u_last"] - run["u_mean"])
    from_extreme = np.minimum(run["u_max"] - run["u_last"], run["u_last"] - run["u_min"])
    is_ramp = (abs(beyond_mean / math.sqrt(3) - run["u_sd"]) < 0.2 * run["u_sd"]) & (from_extreme < math.tau)
    return np.asarray(is_ramp & (beyond_mean > math.tau) & (run["spikes"] < FEWEST_SPIKES))


def growing_swings(run: Evidence) -> NDArray[np.bool_]:
    """Return lanes × nodes: where u grows without bound, and not merely at the even pace of a phase."""
    return np.asarray(~np.isnan(run["growing_range"]) & ~growing_phases(run))


def describe_growing(run: Evidence) -> str:
    return (
        f"In {named_nodes(growing_phases(run))}, u grows without end, as a phase does. It has no spikes, and R "
        "compares only those ramps, so the rates, R and the regime mean nothing."
    )


def swings_without_spikes(run: Evidence) -> NDArray[np.bool_]:
    """Return lanes × nodes: the voltages that swing widely, and yet would pass for rest."""
    threshold, rearm = run.settings.levels
    long_enough = run["measured_s"][:, None] >= FEWEST_PERIODS * run.settings.typical_period_s
    lively = run["u_sd"] > _LIVELY * np.minimum(threshold - rearm, 1)
    # Levels that were chosen too late in a long run to be used show an oscillation too.
    swings = (lively & long_enough) | ~np.isnan(run["chosen_threshold"])
    is_growing = growing_phases(run) | growing_swings(run)
    return np.asarray(swings & (run["spikes"] == 0) & ~(run["uncounted_spikes"] > 0) & ~is_growing)


def describe_swings(run: Evidence) -> str:
    silent = swings_without_spikes(run)
    first = int(silent.any(axis=0).argmax())
    threshold, rearm = (level[first] for level in run.settings.levels)
    verbs = "swing widely, yet show" if silent.any(axis=0).sum() > 1 else "swings widely, yet shows"
    return (
        f"{named_nodes(silent).capitalize()} {verbs} no spike: a rise through {threshold:g} from below "
        f"{rearm:g}. If those swings are spikes, the rate of 0 is wrong."
    )


def levels_within_swings(run: Evidence) -> str:
    """Advise the levels that were found in the signal, if any were."""
    for lane, node in np.argwhere(swings_without_spikes(run) & ~np.isnan(run["chosen_threshold"]))[:1]:
        return _setting({key: run[f"chosen_{key}"][lane, node] for key in ("threshold", "rearm")})
    return "Set threshold and rearm under [measure], within the swing of u."


def samples_per_period(run: Evidence) -> float:
    """Return the samples from one spike to the next. Sparse ones hide spikes, so any other knowledge counts too."""
    expected_s = run.settings.typical_period_s if run.known_plan else math.inf
    expected_s = 1 / run.live_rate_hz if run.live_rate_hz else expected_s
    return float(np.fmin.reduce(run["interval_mean_s"], axis=None, initial=expected_s)) / run.settings.step_s


def is_sparse(run: Evidence) -> Any:
    """Tell whether spikes were sought in too few samples, which labrig did not take at its own full rate."""
    at_full_rate = run.known_plan and math.isclose(run.settings.step_s * run.plan.rig.rate, 1)
    return not at_full_rate and run.settings.finds_spikes and samples_per_period(run) < SAMPLES_PER_PERIOD
