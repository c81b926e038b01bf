"""The phase of each node against that of the first, followed over the whole measured time.

A node's phase grows by one cycle from each spike to the next. The difference Δφ is sampled at the first node's spikes.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import Lanes, Mask, Struct, Table, compiled, floor, maximum, minimum, where
from ..arrays import Floats, ratio

_FEWEST_SAMPLES = 2
_SLIP = 0.9  # cycles: a Δφ that ranges so widely has slipped, be it only there and back
_DRIFT = 0.1  # cycles over the measured time: a smaller trend may be the end of a transient
_BEYOND_SCATTER = 3.0  # A trend counts only if it passes so many standard deviations of Δφ about it.


class PhaseDifference(Struct):
    """One node's Δφ in cycles, counted from its first sample."""

    samples: Lanes
    origin: Lanes
    after_gap: Lanes  # 1 if a gap may have hidden a spike since the last sample
    last: Lanes
    lowest: Lanes
    highest: Lanes
    # The sums for a straight line through Δφ against the sample's number n. The weight n² discounts transients.
    weighted: Lanes
    weighted_by_n: Lanes
    weighted_squares: Lanes


@compiled
def sample_difference(row: PhaseDifference, sampled: Mask, cycles_ahead: Lanes) -> None:
    """Add a sample in the chosen lanes. Whole cycles that were gained across a gap are left out."""
    unseen = row.after_gap * floor(cycles_ahead - row.origin - row.last + 0.5)
    row.origin = where(sampled, where(row.samples == 0.0, cycles_ahead, row.origin + unseen), row.origin)
    row.after_gap = where(sampled, 0.0, row.after_gap)
    row.samples += where(sampled, 1.0, 0.0)
    row.last = where(sampled, cycles_ahead - row.origin, row.last)
    row.lowest, row.highest = minimum(row.lowest, row.last), maximum(row.highest, row.last)
    weighted = where(sampled, row.samples * row.samples * row.last, 0.0)
    row.weighted += weighted
    row.weighted_by_n += weighted * row.samples
    row.weighted_squares += weighted * row.last


class Slips(NamedTuple):
    """Both fields are nodes × lanes."""

    cycles_gained: Floats  # on the first node; NaN where either node has no spike
    in_step: np.ndarray  # whether the node is phase-locked to the first, one to one


def _trend_and_scatter(table: Table) -> tuple[Floats, Floats]:
    """Return how far the fitted line rises over all samples, and the standard deviation of Δφ about it."""
    n = table["samples"]
    # These are the sums of n², n³ and n⁴.
    weight = n * (n + 1) * (2 * n + 1) / 6
    cubes = (n * (n + 1) / 2) ** 2
    fourth_powers = weight * (3 * n**2 + 3 * n - 1) / 5
    mean_n, mean = ratio(cubes, weight), ratio(table["weighted"], weight)
    covariance = ratio(table["weighted_by_n"], weight) - mean_n * mean
    slope = ratio(covariance, ratio(fourth_powers, weight) - mean_n**2)
    residual = ratio(table["weighted_squares"], weight) - mean**2 - slope * covariance
    return slope * n, np.sqrt(np.maximum(residual, 0.0))


def phase_slips(table: Table, spikes: Floats, cycle_spikes: Floats, gaps: float) -> Slips:
    """Return each node's slips, and whether it is locked.

    `cycle_spikes` is the number of spikes in a burst or in a repeating pattern. Within one such cycle a node may
    run ahead by all of them, and still be locked.
    """
    is_firing = (spikes > 0) & (spikes[0] > 0)
    surplus, sampled = spikes - spikes[0], table["samples"] >= _FEWEST_SAMPLES
    # Δφ has no samples while either node is silent. Then only the counts tell what was gained.
    is_followed = sampled & (abs(surplus - table["last"]) <= cycle_spikes + 1 + gaps)
    trend, scatter = _trend_and_scatter(table)
    is_drifting = abs(trend) > np.maximum(_DRIFT * cycle_spikes, _BEYOND_SCATTER * scatter)
    is_bounded = table["highest"] - table["lowest"] < _SLIP * cycle_spikes
    in_step = is_followed & is_bounded & ~is_drifting
    gained = np.where(in_step, 0.0, np.where(is_followed, np.round(table["last"]), surplus)) + 0.0
    in_step[0], gained[0] = spikes[0] > 0, 0.0
    return Slips(np.where(is_firing, gained, np.nan), in_step)
