"""Noticing that u is running away, ever faster, as a run ends."""

import math

import numpy as np
from numpy.typing import NDArray

from ...compiled import Table
from ..arrays import Floats
from ..settings import Settings

# u is noted when these shares of the measured time are left. The approach to a new rest after a late step is quick
# at first too, but it does not gain speed over all of these spans.
_SHARES_LEFT = (0.16, 0.08, 0.04, 0.02, 0.01)
_FASTER = 1.01  # The slope must grow by this factor from each span to the next, which rounding cannot do.
_FAR = 3.0  # times the mean of u. A ramp from 0 ends at twice its mean, and a drift up to a fold at under three times.


class FinalGrowth:
    """Notes u of a typed model at a few times shortly before the planned end."""

    def __init__(self, settings: Settings, tally: Table, began_s: float) -> None:
        self._settings, self._tally = settings, tally
        span_s = settings.end_s - began_s
        is_watched = settings.any_waveform and 0 < span_s < math.inf
        self._due_s = [settings.end_s - share * span_s for share in _SHARES_LEFT] if is_watched else []
        self._noted: list[tuple[float, Floats]] = []

    @property
    def next_s(self) -> float:
        return self._due_s[0] if self._due_s else math.inf

    def _latest(self) -> tuple[float, Floats]:
        return float(self._tally["time_s"][0]), np.array(self._tally["trains"]["before"])

    def note(self) -> None:
        self._noted.append(self._latest())
        del self._due_s[0]

    def is_accelerating(self, means: Floats) -> NDArray[np.bool_]:
        """Return nodes × lanes: where u moves ever faster away from 0, and beyond all its earlier values."""
        if len(self._noted) < len(_SHARES_LEFT):
            return np.zeros(means.shape, bool)
        time_s, u = map(np.array, zip(*self._noted, self._latest(), strict=True))
        outward = np.sign(u[-1]) * np.diff(u, axis=0) / np.diff(time_s)[:, None, None]
        gains_speed = (outward[0] > 0) & (outward[1:] > _FASTER * outward[:-1]).all(axis=0)
        trains, (threshold, rearm) = self._tally["trains"], self._settings.lane_levels
        is_extreme = (u[-1] >= trains["highest"]) | (u[-1] <= trains["lowest"])
        is_far = abs(u[-1]) > np.maximum(_FAR * abs(means), threshold - rearm)
        found: NDArray[np.bool_] = gains_speed & is_extreme & is_far
        found[self._settings.reset_nodes] = False  # Such a neuron runs away before each of its spikes.
        return found
