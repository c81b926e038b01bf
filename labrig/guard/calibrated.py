"""Whether a run stayed within what its calibration can vouch for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import ratio
from ..config.plan import Floats, Plan
from ..models.generators import fast_time_tu, slopes
from ..network.predictor_tables import trimmed
from .evidence import Evidence, highest, named_nodes

# A curve goes on smoothly, so a reading may pass the probed range by this share of it before the curve is a guess.
_NEAR_ENOUGH = 0.05
ROUGH_SHARE = 0.02  # A fit is rough if a value is uncertain by more than this share of itself.
_ROUGH_A = 0.005  # Near the edge of a regime, this change of a moves a rate by 10 %.
_SPIKE_SWINGS = (2.0, 1.0)  # An ordinary spike reaches these sizes of u and v.
_VOLTAGES = np.linspace(-3, 3, 601)  # The knees of every built-in model lie within these.


def _probed_ranges(plan: Plan) -> Floats:
    """Return 2 × nodes: the lowest and the highest u that the probe reached, or NaN where that is not known."""
    ranges = np.full((2, plan.nodes), np.nan)
    for node, known in zip(plan.wired, plan.rig.measured_generators(), strict=False):
        if known and known.probed:
            ranges[:, node] = known.probed
    return ranges


def beyond_probe(run: Evidence) -> NDArray[np.bool_]:
    """Return lanes × nodes: the generators that went where their calibration had never been."""
    lowest, top = _probed_ranges(run.plan)
    room = _NEAR_ENOUGH * (top - lowest)
    return np.asarray((run["u_min"] < lowest - room) | (run["u_max"] > top + room))


def _is_twin(plan: Plan) -> bool:
    timed = any(each and each.time_unit for each in plan.rig.known_generators())
    return plan.rig.simulated and timed and not plan.rig.external_solver


def relies_on_curves(plan: Plan) -> bool:
    """Return whether the result rests on what the calibration found: in a prediction, or in a twin."""
    return plan.estimates or _is_twin(plan)


def rough_values(plan: Plan) -> list[str]:
    """Describe each calibrated value that is too uncertain for a twin or a trim to rest on it.

    A prediction alone does not, because each sample corrects it.
    """
    if not (plan.trims or _is_twin(plan)):
        return []
    return [
        f"{key} = {value:.3g} ± {sd:.2g} for node {node + 1}"
        for node, known in zip(plan.wired, plan.rig.measured_generators(), strict=False)
        if known and known.uncertainty
        for key, value, most_sd in (
            ("eps", known.eps, ROUGH_SHARE * (known.eps or 0)),
            ("a", known.a, _ROUGH_A),
        )
        if value is not None and (sd := known.uncertainty.get(key, 0.0)) > most_sd
    ]


def describe_excursion(run: Evidence) -> str:
    beyond = beyond_probe(run)
    node = int(beyond.any(axis=0).argmax())
    lowest, top = _probed_ranges(run.plan)[:, node]
    return (
        f"The voltage of {named_nodes(beyond)} left the range that the calibration's probe covered. For node "
        f"{node + 1}, u went from {-highest(-run['u_min'][:, node]):.3g} to {highest(run['u_max'][:, node]):.3g}, "
        f"and the probe from {lowest:.3g} to {top:.3g}. Beyond that, labrig only guesses how the circuit behaves."
    )


def _curve_height(run: Evidence, node: int) -> Floats:
    """Return half the range of a generator's cubic over its swing and its knees, in units of K, for each lane."""
    cubic = slopes(run.plan, node, u=_VOLTAGES, v=0.0)["u"] * fast_time_tu(run.plan)[node, 0]
    between_knees = np.maximum(np.diff(cubic), 0).sum()
    at_ends = [np.interp(run[name][:, node], _VOLTAGES, cubic) for name in ("u_min", "u_max")]
    return np.asarray(np.fmax(between_knees, at_ends[0] - at_ends[1]) / 2)


def trim_share(run: Evidence) -> Any:
    """Return the rms trim of the most strongly trimmed circuit, over the height of a generator's curve.

    At 1, the software adds as much to the fast equation as the circuit's own curve does.
    """
    plan = run.plan
    if not plan.trims or not plan.channels:
        return np.zeros(run.lanes)
    inputs = np.zeros((2, plan.nodes, plan.lanes))
    sizes = trimmed(plan, inputs, inputs + np.reshape(_SPIKE_SWINGS, (2, 1, 1)))[0, plan.wired] + 1e-12
    unevenness = ratio(
        sizes.max(axis=0), np.sqrt(np.mean(sizes**2, axis=0))
    )  # The measure is a mean over circuits.
    return run["trim_rms"] * unevenness / np.min([_curve_height(run, node) for node in plan.wired], axis=0)
