"""One measure over a sweep's points, with the points at which it is doubtful or unfinished."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Floats, ratio
from ..analysis.regimes.naming import REGIMES
from ..config.sources import read_experiment
from ..sweeps.aggregation import mean_of
from ..sweeps.result import Sweep
from .knob_axis import KnobAxis
from .measured import OWN, definition_of, harmed, own_parts, parts_of, trial_counts


def default_measure(sweep: Sweep) -> str:
    """Return the measure that a sweep of this experiment is most likely about."""
    experiment = read_experiment(sweep.path)
    shifts = "phase_shift" in sweep.measures and np.isfinite(sweep["phase_shift"]).any()
    if shifts and any(each.trigger for each in experiment.stimulus):
        return "phase_shift"
    if any(each.kind == "pulse" for each in experiment.stimulus) and np.isfinite(sweep["phase"]).any():
        return "phase_spread" if sweep.trials > 1 and sweep.done.size > sweep.trials else "phase"
    if "stage_rate_hz" in sweep.measures:
        return "stage_rate_hz"
    return "R" if any(each.memristor for each in experiment.coupling) else "layer_rate_hz"


def wrapped(cycles: Floats) -> Floats:
    """Return phases in cycles, from −0.5 to 0.5."""
    return (cycles + 0.5) % 1 - 0.5


@dataclass(frozen=True)
class SweptMeasure:
    """The values of one measure in every trial, as a figure draws them."""

    measure: str
    axes: list[KnobAxis]
    parts: list[str]  # the layers or the nodes; one, unnamed, for a measure of the whole network
    values: Floats  # parts × axes × trials; a regime is its place in REGIMES
    doubtful: NDArray[np.bool_]  # axes
    unfinished: NDArray[np.bool_]
    mixed: NDArray[np.bool_]  # axes: where a mean is taken over different attractors
    counts: NDArray[np.int64]  # parts × axes: the trials that have a value
    trials: int  # planned at each point
    is_difference: bool = False

    @classmethod
    def of(cls, sweep: Sweep, measure: Any, nodes: list[int] | None, every_node: bool = False) -> Self:
        """Return a measure that is given by its name, or as the user's own array, with its axes sorted."""
        quantity = cls.unsorted(sweep, measure, nodes, every_node)
        return quantity.at([_ascending(axis.values) for axis in quantity.axes])

    @classmethod
    def unsorted(cls, sweep: Sweep, measure: Any, nodes: list[int] | None, every_node: bool = False) -> Self:
        """Return it with the points in the order in which the sweep stores them."""
        if isinstance(measure, str):
            parts, values = parts_of(sweep, measure, nodes, every_node)
        else:
            (parts, values), measure = own_parts(sweep, measure), OWN
        axes = [KnobAxis(name, sweep.plan.unit_of(name), each) for name, each in sweep.axes.items()]
        counts = trial_counts(sweep, measure, values)
        doubtful, unfinished = (
            np.asarray(each.any(axis=-1)) for each in (harmed(sweep, measure), ~sweep.done)
        )
        mixed = sweep._mixed & (definition_of(measure).kind is not str)
        return cls(
            measure, axes, parts, values, doubtful, unfinished, np.asarray(mixed), counts, sweep.trials
        )

    def at(self, picks: list[Any]) -> Self:
        """Return a selection. For each axis, give an array of indices, or one index, which drops the axis."""
        arrays: list[Any] = [
            self.values,
            self.doubtful[None],
            self.unfinished[None],
            self.counts,
            self.mixed[None],
        ]
        axes: list[KnobAxis] = []
        for axis, pick in zip(self.axes, picks, strict=True):
            arrays = [np.take(array, pick, axis=1 + len(axes)) for array in arrays]
            axes += [replace(axis, values=axis.values[pick])] if np.ndim(pick) else []
        return replace(
            self,
            axes=axes,
            values=arrays[0],
            doubtful=arrays[1][0],
            unfinished=arrays[2][0],
            counts=arrays[3],
            mixed=arrays[4][0],
        )

    def ordered_like(self, other: Self) -> Self:
        """Return the same values with their axes in the other's order, if both have the same knobs."""
        mine, theirs = ([axis.name for axis in quantity.axes] for quantity in (self, other))
        if set(mine) != set(theirs):
            return self
        order = [mine.index(name) for name in theirs]
        return replace(
            self,
            axes=[self.axes[at] for at in order],
            values=self.values.transpose(0, *(1 + at for at in order), -1),
            doubtful=self.doubtful.transpose(order),
            unfinished=self.unfinished.transpose(order),
            mixed=self.mixed.transpose(order),
            counts=self.counts.transpose(0, *(1 + at for at in order)),
        )

    def part(self, index: int) -> Self:
        return replace(
            self, parts=[self.parts[index]], values=self.values[[index]], counts=self.counts[[index]]
        )

    @property
    def is_regime(self) -> bool:
        return definition_of(self.measure).kind is str and not self.is_difference

    @property
    def is_cyclic(self) -> bool:
        return definition_of(self.measure).circular_from == 0 and not self.is_difference

    @property
    def label(self) -> str:
        measure = definition_of(self.measure)
        if self.is_difference:
            name = "share of trials that differ" if measure.kind is str else "difference"
            measure = replace(measure, label=name)
        return measure.heading

    @cached_property
    def shares(self) -> Floats:
        """Return parts × axes × REGIMES: the share of the trials in each regime."""
        counts = np.stack([(self.values == code).sum(axis=-1) for code in range(len(REGIMES))], axis=-1)
        total = counts.sum(axis=-1, keepdims=True)
        return np.asarray(counts / np.where(total > 0, total, np.nan))

    @cached_property
    def typical(self) -> tuple[Floats, Floats, Floats]:
        """Return the trials' mean or commonest regime, their lowest and their highest, each as parts × axes."""
        if self.is_regime:
            commonest = np.where(np.isnan(self.shares[..., 0]), np.nan, self.shares.argmax(axis=-1))
            return commonest, commonest, commonest
        measure = definition_of(self.measure)
        if self.is_difference:
            measure = replace(measure, circular_from=None)
        mean, values = mean_of(self.values, measure), self.values
        if measure.circular_from is not None:
            values = mean[..., None] + wrapped(values - mean[..., None])
        return mean, np.fmin.reduce(values, axis=-1), np.fmax.reduce(values, axis=-1)

    def error_bars(self, kind: str) -> tuple[Floats, Floats]:
        """Return the lower and the upper ends, as parts × axes. A deviation needs two trials, or it is NaN."""
        mean, low, high = self.typical
        if kind == "range":
            return low, high
        deviations = self.values - mean[..., None]
        if definition_of(self.measure).circular_from is not None:
            deviations = wrapped(deviations)
        count = np.isfinite(deviations).sum(axis=-1)
        variance = np.where(count > 1, ratio(np.nansum(deviations**2, axis=-1), count - 1), np.nan)
        half = np.sqrt({"sd": variance, "se": ratio(variance, count), "none": np.nan * variance}[kind])
        return mean - half, mean + half

    @property
    def is_short(self) -> NDArray[np.bool_]:
        """Return parts × axes: where a value rests on fewer trials than were planned."""
        return (self.counts > 0) & (self.counts < self.trials)

    @property
    def lacks_values(self) -> bool:
        return bool(np.isnan(self.typical[0]).any())

    def minus(self, other: Self) -> Self:
        """Return the difference from another sweep. For regimes, it is the share of the trials that differ."""
        difference = self.typical[0] - other.typical[0]
        if self.is_regime:
            difference = abs(self.shares - other.shares).sum(axis=-1) / 2
        return replace(
            self,
            values=(wrapped(difference) if self.is_cyclic else difference)[..., None],
            doubtful=self.doubtful | other.doubtful,
            unfinished=self.unfinished | other.unfinished,
            mixed=self.mixed | other.mixed,
            counts=np.zeros_like(self.counts),  # Each side shows its own.
            is_difference=True,
        )


def _ascending(values: Floats) -> Any:
    """Return the pick that sorts an axis. It drops an axis of one value, and keeps the order if values repeat."""
    if len(values) == 1:
        return 0
    return np.argsort(values) if len(set(values)) == len(values) else np.arange(len(values))
