"""Why the name of a regime was withheld. Measures are trials × their dimensions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Measures
from .regimes.naming import REGIMES, UNDETERMINED

FEWEST_PERIODS = 3.5  # a shorter run is too short to judge
_USUAL_UNNAMED = 0.1  # of a sweep's trials: at the edge of firing, spikes are always few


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
