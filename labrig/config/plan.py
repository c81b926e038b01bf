"""An experiment on a rig, with every knob, time and random value turned into numbers."""

import functools
import math
import weakref
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..compiled.expressions import names_in
from .couplings import Coupling
from .experiment import MeasureSection, Record
from .knobs import KnobLabel, unit_at
from .layers import Layer
from .models import Law, Model
from .rig import CouplingMode, PerNode
from .section import Place, knobs_in, settings_in
from .shared import Shared
from .stimuli import Stimulus
from .trials import Floats as Floats
from .trials import Trials
from .values import Knob

T = TypeVar("T")
_REARMING = 1e-3  # Any reset takes u at least this share below the level at which it happened.


class Plan(Trials):
    """A plan says, in numbers, what its trials ask of the network and of the rig."""

    @cached_property
    def knob_uses(self) -> list[tuple[Place, Knob]]:
        """The places in the experiment where a knob is used, each with that knob."""
        return [*knobs_in(self.experiment)]

    def idle_knobs(self) -> dict[str, str]:
        return self.experiment.idle_knobs()

    def knob_faults(self) -> list[str]:
        return [*self.experiment.knob_faults(self.knobs)]

    def label_of(self, knob: str) -> KnobLabel:
        return self.experiment.knob.get(knob, KnobLabel.model_construct())

    def unit_of(self, knob: str) -> str:
        """Return the unit that [knob.NAME] gives, or else the one that all its uses agree on."""
        whole = (
            where for where, setting in settings_in(self.experiment) if getattr(setting, "name", "") == knob
        )
        units = {unit_at(where) for where in whole if where[0] != "step" or where[2] != "set"}
        return self.label_of(knob).unit or (units.pop() if len(units) == 1 else "")

    @cached_property
    def nodes(self) -> int:
        return self.experiment.nodes

    @property
    def title(self) -> str:
        return self.experiment.title

    @cached_property
    def layers(self) -> dict[str, range]:
        """The nodes of each layer, counted from 0."""
        return self.experiment.layers

    @property
    def couplings(self) -> list[Coupling]:
        return self.experiment.coupling

    @property
    def stimuli(self) -> list[Stimulus]:
        return self.experiment.stimulus

    @property
    def layer_tables(self) -> list[Layer]:
        return self.experiment.layer

    @property
    def measure(self) -> MeasureSection:
        return self.experiment.measure

    @property
    def record(self) -> Record:
        return self.experiment.record

    @property
    def record_every(self) -> int:
        """The number of ticks from one stored tick to the next."""
        return self.experiment.record.every

    @property
    def own_models(self) -> dict[str, Model]:
        """The models that the experiment writes as equations."""
        return self.experiment.model

    @property
    def own_laws(self) -> dict[str, Law]:
        return self.experiment.law

    @property
    def has_own_equations(self) -> bool:
        return bool(self.own_models or self.own_laws or self.shared)

    @property
    def shared(self) -> Shared | None:
        return self.experiment.shared

    @property
    def shared_names(self) -> list[str]:
        return [*self.shared.parsed.named] if self.shared else []

    @cached_property
    def has_events(self) -> bool:
        tables = [*self.own_models.values(), *self.own_laws.values(), *([self.shared] if self.shared else [])]
        return any(table.parsed.events for table in tables)

    @cached_property
    def reset_nodes(self) -> list[int]:
        """The nodes whose spikes are their model's first event, and not a rise through a threshold."""
        by_level = self.measure.threshold is not None or self.measure.rearm is not None
        return [node for node, model in enumerate(self.models) if model.spike_event and not by_level]

    def nodes_of(self, part: Coupling | Stimulus) -> list[int]:
        return self.experiment.nodes_of(part)

    def law_of(self, coupling: Coupling) -> Law:
        return self.experiment.law_of(coupling)

    @cached_property
    def model_names(self) -> list[str]:
        """The name of each node's model."""
        return self.experiment.models

    @cached_property
    def models(self) -> list[Model]:
        """The model of each node."""
        return [self.experiment.model_named(name) for name in self.model_names]

    @cached_property
    def spike_levels(self) -> tuple[list[float], list[float]]:
        """The spike threshold of each node, and the level below which its u must fall before the next spike.

        For a neuron that is reset, the threshold is the u at which that happens, as things stand at the start.
        """
        by_model = {name: self.experiment.spike_levels(name) for name in {*self.model_names}}
        levels = [by_model[name] for name in self.model_names]
        for node in self.reset_nodes:
            level = self.models[node].reset_level(
                {key: each[node, 0] for key, each in self.generators.items()}
            )
            levels[node] = levels[node] if level is None else (level, level - _REARMING * max(abs(level), 1))
        return [threshold for threshold, _ in levels], [rearm for _, rearm in levels]

    @cached_property
    def is_software(self) -> NDArray[np.bool_]:
        """Whether each node is computed in the loop. On a continuous rig none is, as all are computed alike.

        A simulated bench also computes there the models that no circuit could follow.
        """
        asked = np.repeat(
            [each.software for each in self.layer_tables], [each.size for each in self.layer_tables]
        )
        models = dict(zip(self.model_names, self.models, strict=True))
        needs = {name: model.needs_software for name, model in models.items()}
        needed = np.array([needs[name] for name in self.model_names]) & self.rig.builds_any_model
        return np.asarray((asked | needed) & (not self.rig.continuous))

    @cached_property
    def wired(self) -> NDArray[np.int64]:
        """The node behind each of the rig's channels."""
        return np.flatnonzero(~self.is_software)

    @property
    def channels(self) -> int:
        return len(self.wired)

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
        """The time from a sample to the middle of the tick during which its output acts."""
        return 0.0 if self.rig.continuous else self.rig.exact_latency + 0.5

    @property
    def mode(self) -> CouplingMode:
        if self.rig.continuous:
            return CouplingMode.CONTINUOUS
        if self.rig.compensate_latency == "model" or self.rig.trim:
            return CouplingMode.PREDICTED
        return CouplingMode.EXTRAPOLATED if self.rig.compensate_latency else CouplingMode.PLAIN

    @property
    def extrapolated_ticks(self) -> float:
        """The time by which the samples are extrapolated ahead."""
        return self.lead_ticks if self.mode is CouplingMode.EXTRAPOLATED else 0.0

    @property
    def trims(self) -> bool:
        """Whether the loop corrects each circuit towards the experiment's generator."""
        return self.rig.trim and self.mode is CouplingMode.PREDICTED

    @property
    def steers(self) -> bool:
        """Whether the generators are driven to their start before t = 0."""
        return self.rig.steer_start and not self.rig.can_set("start") and self.channels > 0

    @property
    def gives_a_start(self) -> bool:
        """Whether the file says where any generator behind a channel starts."""
        wired = [layer for layer in self.experiment.layer if not layer.software]
        own_models = {self.model_names[node] for node in self.wired} & {*self.experiment.model}
        return bool(own_models) or any(each.start.given() for each in (self.experiment.generator, *wired))

    @property
    def estimates(self) -> bool:
        """Whether the loop keeps an estimate of the generators' states."""
        return self.mode is CouplingMode.PREDICTED or self.steers

    @cached_property
    def lags_ticks(self) -> Floats:
        """The time from the start of a tick until u is sampled, for each node."""
        lags = np.zeros(self.nodes)
        lags[self.wired[: len(self.input_lags_s)]] = np.multiply(self.input_lags_s, self.rig.rate)
        return lags

    @property
    def baseline_ticks(self) -> int:
        """The number of ticks over which the extrapolation takes its slope.

        It grows with the latency, which keeps the loop stable.
        """
        return max(1, math.ceil(self.rig.latency / 2))

    @cached_property
    def uses_slow_input(self) -> bool:
        """Whether the channels' v is read."""
        wired = (
            not self.is_software[self.experiment.nodes_of(each)].all() or each.hub for each in self._by_v
        )
        return self.experiment.record.slow or any(wired) or not self.is_software[self.shared_v_nodes].all()

    @cached_property
    def _by_v(self) -> list[Coupling]:
        return [
            each
            for each in self.experiment.coupling
            if self.experiment.law_of(each).parsed.uses("v_i", "v_j")
        ]

    @property
    def couples_by_v(self) -> bool:
        return bool(self._by_v or self.shared_v_nodes)

    @cached_property
    def shared_v_nodes(self) -> list[int]:
        """The nodes whose v is read by [shared]."""
        if not self.shared:
            return []
        nodes = {node for name, node in self.shared.parsed.voltages.values() if name == "v"}
        for averaged, layer in self.shared.parsed.means.values():
            if "v" in names_in(averaged):
                nodes.update(self.layers[layer] if layer else range(self.nodes))
        return sorted(nodes)

    @cached_property
    def uses_slow_output(self) -> bool:
        by_law = any("S" in self.experiment.law_of(each).parsed.named for each in self.experiment.coupling)
        return by_law or any(stimulus.input == "slow" for stimulus in self.experiment.stimulus)

    @cached_property
    def drawn_generators(self) -> PerNode:
        """The parameters and starting values that the experiment asks for. They are NaN where a model lacks them."""
        experiment, values = self.experiment, {}
        for layer, nodes in zip(experiment.layer, self.layers.values(), strict=True):
            model = self.models[nodes.start]
            own = layer.parameters | layer.start.given()
            common = {}
            if experiment.takes_common_values(layer.model or experiment.generator.model):
                common = experiment.generator.parameters | experiment.generator.start.given()
            for key, default in (model.defaults | model.start).items():
                if key not in values:
                    values[key] = np.full((self.nodes, self.lanes), np.nan)
                value = own.get(key, common.get(key, default))
                # A layer's list begins at the layer's first node, and a list in [generator] at node 0.
                first_listed = nodes.start if key in own else 0
                values[key][nodes.start : nodes.stop] = self.spread(value, key, np.array(nodes), first_listed)
        return {**values, "speed": np.ones((self.nodes, self.lanes))}

    def _on_the_rig(self, changed: Callable[[PerNode, list[str], float], PerNode]) -> PerNode:
        values = {key: each.copy() for key, each in self.drawn_generators.items()}
        asked = {key: each[self.wired] for key, each in values.items()}
        for key, wired in changed(
            asked, [self.model_names[node] for node in self.wired], self.time_unit_s
        ).items():
            values[key][self.wired] = wired
        return values

    @cached_property
    def built(self) -> PerNode:
        """The circuits as they are on this rig. "speed" is the experiment's time unit divided by the circuit's."""
        return self._on_the_rig(self.rig.as_built)

    @cached_property
    def believed(self) -> PerNode:
        """The circuits as the experiment and the calibration describe them. Only a simulator knows better."""
        return self._on_the_rig(self.rig.as_calibrated)

    @property
    def generators(self) -> PerNode:
        """The generators as they behave in the run: as they are built, unless the loop trims them."""
        return self.drawn_generators if self.trims else self.built


def per_plan(work_out: Callable[[Plan], T]) -> Callable[[Plan], T]:
    """Cache a function of a plan for as long as that plan lives. A plan never changes, so nothing goes stale."""
    results: dict[int, T] = {}

    @functools.wraps(work_out)
    def cached(plan: Plan) -> T:
        if id(plan) not in results:
            results[id(plan)] = work_out(plan)
            weakref.finalize(plan, results.pop, id(plan), None)
        return results[id(plan)]

    return cached
