"""The trials that a plan stands for, and the number that each value of the file has in each."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..compiled.draws import Draws, mixed
from ..errors import InputError
from .experiment import Experiment
from .rig import Rig
from .steps import Step
from .sweep import SweepSection
from .units import Time
from .values import Formula, Knob, Normal, Number, Spread, Uniform

Floats = NDArray[np.float64]
_FARTHEST_SD = 8.6  # No normal number that is drawn from 52 random bits lies further out.


def _worked_out(value: Number, knobs: Mapping[str, Any]) -> Any:
    if isinstance(value, Knob):
        return knobs[value.name]
    return value.value(knobs) if isinstance(value, Formula) else value


@dataclass(frozen=True)
class Trials:
    """One trial, or several trials of a sweep that run side by side. Each trial is called a lane."""

    experiment: Experiment
    rig: Rig
    experiment_source: str = "experiment"  # Messages name this file or ready experiment.
    rig_source: str = "rig"
    cautions: tuple[str, ...] = ()  # These are warnings about the options that were given.
    # Each lane's number in the sweep is point × trials + trial, counted from 0.
    members: NDArray[np.int64] | None = field(default=None, compare=False)
    # Each channel is sampled this long after the tick begins. It is known once the rig is open.
    input_lags_s: tuple[float, ...] = ()
    # If given, these replace the knob values that follow from `members`.
    lane_knobs: dict[str, Floats] | None = field(default=None, compare=False)
    # This is the tick at which each knob was last turned by hand.
    turned_at: dict[str, int] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields to pickle, without the cached properties."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def for_members(self, members: Any) -> Self:
        return replace(self, members=np.atleast_1d(np.asarray(members, np.int64)))

    def with_keys(self, **keys: Any) -> Self:
        """Return a copy with some of the experiment's top-level keys or tables replaced. They are not validated."""
        return replace(self, experiment=self.experiment.model_copy(update=keys))

    def as_written(self) -> dict[str, Any]:
        """Return the experiment as a recording stores it."""
        return self.experiment.as_written()

    def turned(self, knobs: Mapping[str, object]) -> Self:
        return replace(self, experiment=self.experiment.turned(knobs, self.experiment_source))

    def with_fixed_knobs(self, knobs: Mapping[str, float]) -> Self:
        """Return a copy with these knobs fixed, even those that are axes of the sweep.

        The axes keep their lengths, so that each trial keeps its random draws.
        """
        axes = {
            name: [knobs[name]] * len(values) if name in knobs and self.members is not None else values
            for name, values in self.sweep.axes.items()
        }
        return self.with_keys(
            params={**self.params, **knobs}, sweep=self.sweep.model_copy(update={"axes": axes})
        )

    def at_rate(self, rate_hz: float) -> Self:
        return (
            self
            if rate_hz == self.rig.rate
            else replace(self, rig=self.rig.model_copy(update={"rate": rate_hz}))
        )

    @property
    def lanes(self) -> int:
        return 1 if self.members is None else len(self.members)

    @property
    def steps(self) -> list[Step]:
        return self.experiment.step

    @property
    def sweep(self) -> SweepSection:
        return self.experiment.sweep

    @property
    def seed(self) -> int:
        return self.experiment.seed

    @property
    def params(self) -> dict[str, float]:
        """The knobs' values in [params]. The values in a sweep's lanes are in `knobs`."""
        return self.experiment.params

    @property
    def time_unit_s(self) -> float:
        return self.rig.time_unit or self.experiment.generator.time_unit

    @cached_property
    def points_and_trials(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        members = np.zeros(1, np.int64) if self.members is None else self.members
        return np.divmod(members, self.experiment.sweep.trials)

    @cached_property
    def knobs(self) -> dict[str, Floats]:
        if self.lane_knobs is not None:
            return self.lane_knobs
        knobs = {name: np.full(self.lanes, value) for name, value in self.experiment.params.items()}
        sweep = self.experiment.sweep
        if self.members is not None and sweep.axes:
            indices = np.unravel_index(self.points_and_trials[0], sweep.shape)
            for (name, values), index in zip(sweep.axes.items(), indices, strict=True):
                knobs[name] = np.array([values[at] for at in index])
        return knobs

    @cached_property
    def draws(self) -> Draws:
        points, trials = self.points_and_trials
        if self.sweep.carry:  # A state that is carried to the next point must keep its generators.
            points = np.zeros_like(points)
        return Draws(mixed(mixed(np.array([self.experiment.seed], np.uint64), points), trials))

    def number(self, value: Number | Time | None, default: float = 0.0) -> Floats:
        """Return the number that a value of the file has in each lane. Times are in tu."""
        if isinstance(value, Knob):
            return self.knobs[value.name]
        if isinstance(value, Formula):
            try:
                return np.asarray(value.value(self.knobs))
            except ValueError as error:
                raise InputError(f'{self.experiment_source}: "{value.text}": {error}') from None
        if isinstance(value, Time):
            value = value.tu(self.time_unit_s)
        return np.full(self.lanes, float(default if value is None else value))

    def pulse_start_tu(self, index: int) -> Floats:
        stimulus = self.experiment.stimulus[index]
        share = self.points_and_trials[1] / self.experiment.sweep.trials
        return self.number(stimulus.start) + share * self.number(stimulus.stagger)

    def spread(
        self, value: Spread | Time, purpose: str, rows: NDArray[np.int64], first_listed: int = 0
    ) -> Floats:
        """Return a value for each of these nodes or links, as rows × lanes. A row's number decides its draw."""
        count = int(rows.max(initial=-1)) + 1
        if isinstance(value, tuple):
            return np.array([self.number(value[row - first_listed]) for row in rows])
        if isinstance(value, Normal):
            return self.number(value.mean) + self.number(value.sd) * self.draws.normal(purpose, count)[rows]
        if isinstance(value, Uniform):
            low, high = self.number(value.min), self.number(value.max)
            return low + (high - low) * self.draws.uniform(purpose, count)[rows]
        return np.broadcast_to(self.number(value), (len(rows), self.lanes))

    def largest(self, value: Spread | Time | None) -> float:
        """Return the most that a value can be, in any lane, at any point of the sweep and after any step."""
        if isinstance(value, Normal):
            return self.largest(value.mean) + _FARTHEST_SD * self.largest(value.sd)
        if isinstance(value, Uniform | tuple):
            return max(map(self.largest, value if isinstance(value, tuple) else (value.min, value.max)))
        found, axes = [float(self.number(value).max())], self.sweep.axes
        if isinstance(value, Knob | Formula):
            outset = self.params | dict(zip(axes, np.meshgrid(*axes.values(), sparse=True), strict=True))
            knobs = dict(outset)
            for settings in ({}, *(step.set for step in self.steps)):
                with contextlib.suppress(ValueError):  # Points that are out of bounds are refused elsewhere.
                    knobs |= {name: _worked_out(each, outset) for name, each in settings.items()}
                    found.append(float(np.max(_worked_out(value, knobs))))
        return max(found)
