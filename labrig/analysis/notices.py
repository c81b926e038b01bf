"""What the user is told about how the measures were taken. Measures are trials × their dimensions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Measures
from .regimes.naming import REGIMES, UNDETERMINED

FEWEST_PERIODS = 3.5  # A shorter run is too short to judge.
_MOST_NAMED = 4  # nodes
_USUAL_UNNAMED = 0.1  # of a sweep's trials: at the edge of firing, spikes are always few


def _trials(found: NDArray[np.bool_]) -> str:
    return f" in {found.any(axis=1).sum():,} of {len(found):,} trials" if len(found) > 1 else ""


def levels_notice(measures: Measures) -> Iterator[str]:
    """Say which spike levels were chosen from the signal."""
    chosen = ~np.isnan(measures["chosen_threshold"]) & (measures["spikes"] > 0)

    def span(name: str, node: int) -> str:
        levels = measures[name][chosen[:, node], node]
        return " to ".join(dict.fromkeys(f"{level:.7g}" for level in (levels.min(), levels.max())))

    if nodes := np.flatnonzero(chosen.any(axis=0)).tolist():
        rules = "; ".join(
            f"for node {node + 1}, threshold {span('chosen_threshold', node)} and rearm {span('chosen_rearm', node)}"
            for node in nodes[:_MOST_NAMED]
        )
        yield (
            f"The default spike rule found no spike{_trials(chosen)}, so its levels were chosen from the signal: "
            f"{rules}. {'chosen_threshold and chosen_rearm hold them all. ' * (len(nodes) > _MOST_NAMED)}"
            "To use other levels, set threshold and rearm."
        )


def withheld(measures: Measures) -> Iterator[str]:
    """Say why the name of a regime was withheld."""
    names: Any = np.column_stack([measures["regime"], measures["layer_regime"]])
    unnamed = names == REGIMES[UNDETERMINED]
    if unnamed.any(axis=1).sum() > _USUAL_UNNAMED * len(names):
        whose = "The" if unnamed[:, 0].any() else "A layer's"
        gapless = " without a gap" if measures["gaps"][unnamed.any(axis=1)].any() else ""
        yield (
            f"{whose} regime is undetermined{_trials(unnamed)}: the time measured{gapless} is too short for it, "
            "and holds too few spikes or bursts to tell a pattern from chance. Run for longer."
        )
