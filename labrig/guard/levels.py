"""Noticing voltages that the spike levels do not fit, and that would pass for rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LIVELY = 0.3  # of the distance between the two levels; oscillations about rest are smaller
_MOST_SHOWN = 8


def level_cautions(threshold: float, rearm: float, u_sd: NDArray[Any], spikes: NDArray[Any]) -> Iterator[str]:
    """From two measures, each as trials × nodes."""
    missed = (u_sd > _LIVELY * min(threshold - rearm, 1)) & (spikes == 0)
    if nodes := [str(node + 1) for node in np.flatnonzero(missed.any(axis=0))]:
        named = ", ".join(nodes[:_MOST_SHOWN]) + " and others" * (len(nodes) > _MOST_SHOWN)
        who = (
            f"Nodes {named} swing widely, yet show" if nodes[1:] else f"Node {named} swings widely, yet shows"
        )
        when = f" in {missed.any(axis=1).sum():,} of {len(missed):,} trials" * (len(missed) > 1)
        yield (
            f"{who} no spike{when}: a rise through {threshold:g} from below {rearm:g}. "
            "Check the channel's scale, set those levels, or run for longer."
        )
