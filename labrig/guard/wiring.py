"""Whether the generators answer to what the loop sends them, as they do not if a wire is cut or swapped."""

import numpy as np
from numpy.typing import NDArray

from ..analysis.regimes.lags import FEWEST_SPIKES
from ..config.models import DIFFUSIVE
from ..network.links import bundles
from ..network.topology import MEAN
from .evidence import Evidence

_FAINTEST_ANSWER = 0.1  # of a link's drive; a generator at rest follows it with a gain of about 1 or more
_FAINTEST_DRIVE = 0.005  # less could be lost in a converter's steps


def dead_nodes(run: Evidence) -> NDArray[np.bool_]:
    """Return lanes × nodes: those that stay still though a fixed link from a firing node drives them."""
    plan, swings = run.plan, run["u_sd"].T
    if plan.rig.simulated or plan.steps or run.changed_by_hand:
        return np.zeros(swings.T.shape, bool)
    firing = np.where(run["spikes"].T >= FEWEST_SPIKES, np.nan_to_num(swings), 0.0)
    drives = np.zeros_like(swings)
    for bundle in (each for each in bundles(plan) if each.law is DIFFUSIVE):
        links = bundle.links
        pulls = np.minimum(abs(bundle.values["k"]), 1) * firing[links["source"]]
        wired = (links["source"] != MEAN) & ~plan.is_software[links["target"]]
        np.maximum.at(drives, links["target"][wired], pulls[wired])
    return np.asarray((swings < _FAINTEST_ANSWER * drives) & (drives > _FAINTEST_DRIVE)).T
