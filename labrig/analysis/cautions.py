"""Why a name was withheld, and spike levels that do not fit the voltages. Measures are trials × their dimensions."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Measures
from .regimes.naming import REGIMES, UNDETERMINED
from .settings import Settings

FEWEST_PERIODS = 3.5  # a shorter run is too short to judge
JUDGED = (
    "regime",
    "layer_regime",
    "spikes",
    "uncounted_spikes",
    "uncounted_trough",
    "u_sd",
    "measured_s",
    "gaps",
)
_LIVELY = 0.3  # of the distance between the two levels; oscillations about rest are smaller
_USUAL_UNNAMED = 0.1  # of a sweep's trials: at the edge of firing, spikes are always few
_MOST_SHOWN = 8


def _nodes(found: NDArray[np.bool_]) -> str:
    nodes = [str(node + 1) for node in np.flatnonzero(found.any(axis=0))]
    named = ", ".join(nodes[:_MOST_SHOWN]) + (" and others" if nodes[_MOST_SHOWN:] else "")
    return f"Nodes {named}" if nodes[1:] else f"Node {named}"


def _trials(found: NDArray[np.bool_]) -> str:
    return f" in {found.any(axis=1).sum():,} of {len(found):,} trials" if len(found) > 1 else ""


def withheld(measures: Measures) -> Iterator[str]:
    names: Any = np.column_stack([measures["regime"], measures["layer_regime"]])
    unnamed = names == REGIMES[UNDETERMINED]
    if unnamed.any(axis=1).sum() > _USUAL_UNNAMED * len(names):
        whose = "The" if unnamed[:, 0].any() else "A layer's"
        gapless = " without a gap" if measures["gaps"][unnamed.any(axis=1)].any() else ""
        yield (
            f"{whose} regime is undetermined{_trials(unnamed)}: the time measured{gapless} is too short for it, "
            "and holds too few spikes or bursts to tell a pattern from chance. Run for longer."
        )


def _between(low: float, high: float) -> float:
    """A round number near the middle."""
    return round((low + high) / 2, 1 - math.floor(math.log10(2 * (high - low)))) + 0.0


def miscounted(measures: Measures, threshold: Floats, rearm: Floats) -> Iterator[str]:
    if "uncounted_spikes" not in measures or not (missed := measures["uncounted_spikes"] > 0).any():
        return
    troughs = np.where(missed, measures["uncounted_trough"], -np.inf).max(axis=0)
    node = int((troughs - threshold).argmax())
    trough, room = troughs[node], 0.1 * (threshold[node] - rearm[node])
    if trough < threshold[node] - room:
        levels = {"rearm": _between(trough, threshold[node])}
    else:
        levels = {
            "threshold": _between(trough + 3 * room, trough + 5 * room),
            "rearm": _between(trough + room, trough + 3 * room),
        }
    uncounted, counted = (measures[name][missed].sum() for name in ("uncounted_spikes", "spikes"))
    yield (
        f"{_nodes(missed)}: about {uncounted:,} of {uncounted + counted:,} spikes were not counted{_trials(missed)}, "
        f"so the rates are too low. Between spikes u turns at up to {trough:.2g}, above rearm, {rearm[node]:g}. "
        f"Set {' and '.join(f'{key} = {value:g}' for key, value in levels.items())} under [measure], or measure "
        f"a recording again with {' '.join(f'--{key} {value:g}' for key, value in levels.items())}."
    )


def lively_but_silent(measures: Measures, settings: Settings, has_channels: bool) -> Iterator[str]:
    """Voltages that would pass for rest."""
    threshold, rearm = settings.levels
    long_enough = measures["measured_s"][:, None] >= FEWEST_PERIODS * settings.typical_period_s
    lively = measures["u_sd"] > _LIVELY * np.minimum(threshold - rearm, 1)
    if (missed := lively & long_enough & (measures["spikes"] == 0)).any():
        nodes = np.flatnonzero(missed.any(axis=0))
        scale = "check the channel's scale, or " if has_channels else ""
        yield (
            f"{_nodes(missed)} {'swing widely, yet show' if len(nodes) > 1 else 'swings widely, yet shows'} no spike"
            f"{_trials(missed)}: a rise through {threshold[nodes[0]]:g} from below {rearm[nodes[0]]:g}. "
            f"If those swings are spikes, {scale}set threshold and rearm under [measure]."
        )
