"""Measuring each stretch between a protocol's steps apart from the others."""

import math

import numpy as np

from ..compiled import Table
from .cautions import FEWEST_PERIODS
from .measures import Measures
from .patterns import Classifier
from .regimes import REGIMES, UNDETERMINED
from .settings import Settings
from .sums import Sums


class Stages:
    """It is shown the sums of all that has been measured, at each edge and whenever its measures are wanted."""

    def __init__(self, settings: Settings, tally: Table, classify: Classifier, began_s: float) -> None:
        self._settings, self._tally, self._classify = settings, tally, classify
        self._spans_s = [
            (min(max(from_s, began_s), stop_s), stop_s) for _, from_s, stop_s in settings.stages_s
        ]
        self._before: Sums | None = None  # the sums as the open stage began to be measured
        self._closed: list[Measures] = []

    @property
    def next_edge_s(self) -> float:
        """Half a step keeps it between samples."""
        if len(self._closed) == len(self._spans_s):
            return math.inf
        return self._spans_s[len(self._closed)][self._before is not None] - self._settings.step_s / 2

    def pass_edge(self, so_far: Sums) -> None:
        if self._before is None:
            self._before = so_far
        else:
            self._closed.append(self._of_open(so_far - self._before))
            self._before = None

    def _of_open(self, sums: Sums) -> Measures:
        regimes = np.full(self._tally.lanes, "", object)
        if sums["samples"][0]:
            from_s = self._spans_s[len(self._closed)][0]
            window_s = max(self._tally["time_s"][0] - self._settings.window_s, from_s)
            codes = self._classify(self._tally, from_s, window_s, layers=False).codes[-1]
            regimes = np.array(REGIMES, object)[codes]
        # So brief a stage can fall between two spikes, or end an interval that began before its step.
        is_brief = sums["covered_s"][0] < FEWEST_PERIODS * self._settings.typical_period_s
        unknown = is_brief & (regimes == REGIMES[UNDETERMINED])
        return {
            "stage_rate_hz": np.where(unknown, np.nan, sums.rates_hz),
            "stage_R": sums.synchrony(),
            "stage_regime": regimes,
            "stage_measured_s": np.full(self._tally.lanes, sums["covered_s"][0]),
        }

    def measures(self, so_far: Sums) -> Measures:
        """Each as stages × its other dimensions × lanes; none without stages. One not yet reached is blank."""
        if not self._spans_s:
            return {}
        each = self._closed + ([] if self._before is None else [self._of_open(so_far - self._before)])
        each += [self._of_open(so_far - so_far)] * (len(self._spans_s) - len(each))
        start_s, _, stop_s = np.array(self._settings.stages_s).T[..., None].repeat(self._tally.lanes, axis=-1)
        found = {name: np.array([stage[name] for stage in each]) for name in each[0]}
        return {"stage_start_s": start_s, "stage_stop_s": stop_s, **found}
