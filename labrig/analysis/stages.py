"""Measuring each stretch between a protocol's steps apart from the others."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import Table
from .accumulating.sums import Sums
from .arrays import Floats
from .notices import FEWEST_PERIODS
from .rates import PERIODS_TO_COUNT, TrainEnds, spike_rates
from .regimes.classifier import Classifier
from .regimes.naming import PARTLY_SILENT, REGIMES, REST, UNDETERMINED
from .regimes.spike_trains import OVERDUE
from .settings import Settings


class StageResult(NamedTuple):
    """The measures of one stage."""

    sums: Sums
    rate_hz: Floats  # nodes × lanes
    regime: NDArray[np.object_]  # one per lane


class StageResults(NamedTuple):
    """Each field has one item per stage. A stage that the run has not reached is blank."""

    start_s: Floats  # stages × 1, as all lanes have the same stages
    stop_s: Floats
    sums: list[Sums]
    rate_hz: list[Floats]
    regimes: list[NDArray[np.object_]]


class Stages:
    """Keeps each stage's share of the sums. The meter shows it the sums of the whole measured time at each edge."""

    def __init__(self, settings: Settings, tally: Table, classify: Classifier, began_s: float) -> None:
        self._settings, self._tally, self._classify = settings, tally, classify
        self._spans_s = [
            (min(max(from_s, began_s), stop_s), stop_s) for _, from_s, stop_s in settings.stages_s
        ]
        self._before: Sums | None = None  # the sums as the open stage began to be measured
        self._closed: list[StageResult] = []
        # Each node's longest interval in the last stage that gave it a rate. A shorter silence shows nothing.
        self._longest_s = np.zeros((settings.nodes, tally.lanes))

    @property
    def next_edge_s(self) -> float:
        """Return when the open stage begins to be measured, or ends. Half a step keeps that between samples."""
        if len(self._closed) == len(self._spans_s):
            return math.inf
        from_s, stop_s = self._spans_s[len(self._closed)]
        return (from_s if self._before is None else stop_s) - self._settings.step_s / 2

    def pass_edge(self, so_far: Sums) -> None:
        """Begin to measure the open stage, or close it."""
        if self._before is None:
            self._before = so_far
            return
        sums = so_far - self._before
        self._closed.append(found := self._of_open(sums))
        longest_s = self._ends(sums).longest_s
        self._longest_s = np.where(np.isnan(found.rate_hz), self._longest_s, longest_s)
        self._before = None

    def _ends(self, sums: Sums) -> TrainEnds:
        return self._classify.rings.ends(self._tally["intervals"]["spikes"], sums["spikes"])

    def _rates_hz(self, sums: Sums) -> Floats:
        """Return the rates, with NaN for a node whose spikes are too far apart for the stage to tell."""
        spikes, span_s = sums["spikes"], sums["covered_s"][0]
        to_count_s = PERIODS_TO_COUNT * self._settings.typical_period_s * (spikes > 0)
        is_too_brief = (spikes < 2) & (span_s < np.maximum(OVERDUE * self._longest_s, to_count_s))
        return np.where(is_too_brief, np.nan, spike_rates(sums, self._ends(sums)).rate_hz)

    def _of_open(self, sums: Sums) -> StageResult:
        """Return the measures of the open stage from its sums."""
        regimes, rates_hz = np.full(self._tally.lanes, "", object), np.full(self._longest_s.shape, np.nan)
        if sums["samples"][0]:
            from_s = self._spans_s[len(self._closed)][0]
            window_s = max(self._tally["time_s"][0] - self._settings.window_s, from_s)
            codes = self._classify(self._tally, from_s, window_s, layers=False).codes[-1]
            rates_hz = self._rates_hz(sums)
            may_be_due = np.isnan(rates_hz) & (sums["covered_s"][0] < OVERDUE * self._longest_s)
            codes[np.isin(codes, (REST, PARTLY_SILENT)) & may_be_due.any(axis=0)] = UNDETERMINED
            if sums["covered_s"][0] < FEWEST_PERIODS * self._settings.typical_period_s:
                rates_hz[(codes == UNDETERMINED) & (rates_hz == 0)] = np.nan
            regimes = np.array(REGIMES, object)[codes]
        return StageResult(sums, rates_hz, regimes)

    def results(self, so_far: Sums) -> StageResults:
        stages = self._closed + ([] if self._before is None else [self._of_open(so_far - self._before)])
        if unreached := len(self._spans_s) - len(stages):
            stages += [self._of_open(so_far - so_far)] * unreached
        start_s, _, stop_s = np.reshape(self._settings.stages_s, (-1, 3)).T[..., None]
        return StageResults(
            start_s,
            stop_s,
            sums=[stage.sums for stage in stages],
            rate_hz=[stage.rate_hz for stage in stages],
            regimes=[stage.regime for stage in stages],
        )
