"""An experiment on a rig, with every knob, time and random value turned into numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .draws import Draws, mixed
from .experiment import Experiment
from .models import MODELS, PARAMETERS
from .rig import PerNode, Rig
from .units import Time
from .values import Knob, Normal, Spread, Uniform

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Plan:
    """It stands for one trial, or for several of a sweep side by side: its lanes."""

    experiment: Experiment
    rig: Rig
    experiment_source: str = "experiment"  # the file or the ready name, for messages
    rig_source: str = "rig"
    cautions: tuple[str, ...] = ()  # about the options given
    members: NDArray[np.int64] | None = field(default=None, compare=False)  # point × trials + trial, from 0

    def for_members(self, members: Any) -> Self:
        return replace(self, members=np.atleast_1d(np.asarray(members, np.int64)))

    def turned(self, knobs: Mapping[str, object]) -> Self:
        return replace(self, experiment=self.experiment.turned(knobs, self.experiment_source))

    def at_rate(self, rate_hz: float) -> Self:
        return replace(self, rig=self.rig.model_copy(update={"rate": rate_hz}))

    @property
    def lanes(self) -> int:
        return 1 if self.members is None else len(self.members)

    @cached_property
    def nodes(self) -> int:
        return self.experiment.nodes

    @property
    def time_unit_s(self) -> float:
        return self.rig.time_unit or self.experiment.generator.time_unit

    @property
    def tick_tu(self) -> float:
        return 1 / (self.rig.rate * self.time_unit_s)

    @property
    def duration_tu(self) -> float:
        return self.experiment.duration.tu(self.time_unit_s)

    @property
    def settle_tu(self) -> float:
        return self.experiment.settle.tu(self.time_unit_s)

    @property
    def ticks(self) -> int:
        return max(1, round(self.duration_tu / self.tick_tu))

    @property
    def lead_ticks(self) -> float:
        """From a sample to the middle of the tick for which its output is held."""
        return 0.0 if self.rig.continuous else self.rig.latency + 0.5

    @property
    def predicted_ticks(self) -> float:
        return self.lead_ticks if self.rig.compensate_latency else 0.0

    @property
    def baseline_ticks(self) -> int:
        """The predictor's slope spans this many ticks. A span that grows with the latency keeps the loop stable."""
        return max(1, math.ceil(self.rig.latency / 2))

    @property
    def uses_slow_output(self) -> bool:
        return any(stimulus.input == "slow" for stimulus in self.experiment.stimulus)

    @cached_property
    def points_and_trials(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        members = np.zeros(1, np.int64) if self.members is None else self.members
        return np.divmod(members, self.experiment.sweep.trials)

    @cached_property
    def knobs(self) -> dict[str, Floats]:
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
        points = points * (not self.experiment.sweep.carry)  # a carried state keeps its generators
        return Draws(mixed(mixed(np.array([self.experiment.seed], np.uint64), points), trials))

    def number(self, value: float | Knob | Time | None, default: float = 0.0) -> Floats:
        """A file's value in each lane; times are in tu."""
        if isinstance(value, Knob):
            return self.knobs[value.name]
        plain = value.tu(self.time_unit_s) if isinstance(value, Time) else default if value is None else value
        return np.full(self.lanes, float(plain))

    def pulse_start_tu(self, index: int) -> Floats:
        stimulus = self.experiment.stimulus[index]
        share = self.points_and_trials[1] / self.experiment.sweep.trials
        return self.number(stimulus.start) + share * self.number(stimulus.stagger)

    def _spread(self, value: Spread, key: str, nodes: range, first_listed: int) -> Any:
        if isinstance(value, tuple):
            return [self.number(value[node - first_listed]) for node in nodes]
        if isinstance(value, Normal):
            return (
                self.number(value.mean)
                + self.number(value.sd) * self.draws.normal(key, nodes.stop)[nodes.start :]
            )
        if isinstance(value, Uniform):
            low, high = self.number(value.min), self.number(value.max)
            return low + (high - low) * self.draws.uniform(key, nodes.stop)[nodes.start :]
        return self.number(value)

    def drawn_generators(self) -> PerNode:
        """The generators that the experiment asks for. A parameter that a model lacks is NaN."""
        experiment = self.experiment
        values = {key: np.full((self.nodes, self.lanes), np.nan) for key in (*PARAMETERS, "u", "v")}
        for layer, nodes in zip(experiment.layer, experiment.layers.values(), strict=True):
            model = MODELS[layer.model or experiment.generator.model]
            start = {key: Normal(mean, model.start_sd) for key, mean in zip("uv", model.start, strict=True)}
            for key, default in {**model.defaults, **start}.items():
                own, common = layer.value(key), experiment.generator.value(key)
                value: Any = next(value for value in (own, common, default) if value is not None)
                values[key][nodes.start : nodes.stop] = self._spread(
                    value, key, nodes, 0 if own is None else nodes.start
                )
        return {**values, "speed": np.ones((self.nodes, self.lanes))}

    @cached_property
    def generators(self) -> PerNode:
        """The generators as they are on this rig."""
        return self.rig.generators(self)

    @cached_property
    def fast_time_tu(self) -> Floats:
        """How quickly each generator answers its fast input: u' = K / this + …"""
        by_eps = np.array([MODELS[model].eps_sets_speed for model in self.experiment.models])[:, None]
        return np.asarray(np.where(by_eps, self.generators["eps"], 1.0) / self.generators["speed"])

    @cached_property
    def slices(self) -> NDArray[np.int64]:
        """For each lane, into how many steps a continuous rig cuts a tick, for its stimuli and its delays' past."""
        delays = [self.number(coupling.delay) for coupling in self.experiment.coupling if coupling.delay]
        if not self.rig.continuous or not (delays or self.experiment.stimulus):
            return np.ones(self.lanes, np.int64)
        step_tu = np.min(
            [self.fast_time_tu.min(axis=0) / 4, *(np.where(tu > 0, tu, np.inf) for tu in delays)], axis=0
        )
        # Powers of two, so that the trials of a sweep fall into few batches.
        doublings = np.ceil(np.log2(np.clip(self.tick_tu / np.maximum(step_tu, 1e-300), 1, 2**30)) - 1e-9)
        return np.asarray(2**doublings, np.int64)

    @property
    def longest_delay_tu(self) -> float:
        """Over all of the sweep's points, so that one history serves them all."""
        delays = [coupling.delay for coupling in self.experiment.coupling]
        swept = [
            self.experiment.sweep.axes.get(delay.name, []) for delay in delays if isinstance(delay, Knob)
        ]
        return float(
            max(
                [0.0, *(self.number(delay).max() for delay in delays), *(max(axis) for axis in swept if axis)]
            )
        )
