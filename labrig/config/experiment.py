"""The experiment file: which network, for how long, and what to measure."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from ..errors import InputError
from . import limits
from .couplings import Coupling
from .equation_lines import readable_lines
from .knobs import KnobLabel
from .layers import Generator, GeneratorValues, Layer, NodeNumber
from .learned_starts import Learned
from .models import DIFFUSIVE, MEMRISTIVE, MODELS, Law, Model, OwnName, names_in_tables
from .section import Section, entry, knobs_in, settings_in, show_place, validate
from .shared import Shared
from .steps import Step, step_faults
from .stimuli import Stimulus
from .sweep import SweepSection
from .units import Time
from .values import Duration, FixedInterval, FixedWait, Formula, Real, find_name, plain_number

_NEW_KNOB = "For a new knob, add it to [params], and write its name in quotes in place of a number."


class MeasureSection(Section):
    threshold: Real | None = None
    rearm: Real | None = None
    window: FixedInterval | None = None
    phase_node: NodeNumber = 1
    period: FixedInterval | None = None
    spectrum: bool | None = None


class Record(Section):
    every: int = Field(1, ge=1, le=10**9)
    slow: bool = False


class Experiment(Section):
    title: str = Field("", max_length=1000)
    duration: Duration = Time(2.0, "s")
    settle: FixedWait = Time(0.0)
    seed: int = Field(0, ge=0, lt=2**63)
    params: dict[str, Real] = Field(default={})
    knob: dict[str, KnobLabel] = Field(default={})
    model: dict[OwnName, Model] = Field(default={}, max_length=limits.EQUATION_TABLES)
    law: dict[OwnName, Law] = Field(default={}, max_length=limits.EQUATION_TABLES)
    shared: Shared | None = None
    learned: Learned | None = None
    generator: Generator = Generator.model_construct()
    layer: list[Layer] = Field(min_length=1)
    coupling: list[Coupling] = Field(default=[])
    stimulus: list[Stimulus] = Field(default=[])
    step: list[Step] = Field(default=[], max_length=limits.STEPS)
    measure: MeasureSection = MeasureSection.model_construct()
    record: Record = Record.model_construct()
    sweep: SweepSection = SweepSection.model_construct()
    # Labrig itself writes this table. It holds the links of each graph that was drawn at random.
    drawn: dict[str, str] | None = None

    @property
    def nodes(self) -> int:
        return sum(layer.size for layer in self.layer)

    @property
    def layers(self) -> dict[str, range]:
        """The nodes of each layer, counted from 0."""
        ends = itertools.accumulate(layer.size for layer in self.layer)
        return {layer.name: range(end - layer.size, end) for layer, end in zip(self.layer, ends, strict=True)}

    @property
    def models(self) -> list[str]:
        """The name of each node's model."""
        return [layer.model or self.generator.model for layer in self.layer for _ in range(layer.size)]

    def model_named(self, name: str) -> Model:
        return self.model.get(name) or MODELS[name]

    def law_of(self, coupling: Coupling) -> Law:
        if coupling.law:
            return self.law[coupling.law.name]
        return MEMRISTIVE if coupling.memristor else DIFFUSIVE

    def takes_common_values(self, model: str) -> bool:
        """Return whether the values in [generator] apply to this model.

        They must not reach a user's model that merely has a parameter of the same name, such as `a`.
        """
        return model in MODELS or model == self.generator.model or self.generator.model not in self.models

    def spike_levels(self, model: str) -> tuple[float, float]:
        """Return this model's spike threshold, and the level below which u must fall before the next spike."""
        own, measure = self.model_named(model), self.measure
        return (
            own.threshold if measure.threshold is None else measure.threshold,
            own.rearm_level if measure.rearm is None else measure.rearm,
        )

    def nodes_of(self, part: Coupling | Stimulus) -> list[int]:
        if isinstance(part, Coupling) and part.layers:
            return [node for name in part.layers for node in self.layers[name]]
        if isinstance(part, Stimulus) and part.nodes:
            return [number - 1 for number in part.nodes]
        return list(self.layers[part.layer] if part.layer else range(self.nodes))

    def idle_knobs(self) -> dict[str, str]:
        """Return the knobs that nothing uses, each with the reason why it cannot be turned."""
        used = {knob.name for where, knob in knobs_in(self) if self._is_in_force(where)}
        return {
            name: f'nothing in the experiment uses this knob. Write "{name}" in place of the number to set.'
            for name in self.params
            if name not in used
        }

    def _is_in_force(self, where: tuple[str | int, ...]) -> bool:
        """Return whether the value at this place has any effect.

        A default has none if its equations do not use it, or if every layer or coupling gives another value.
        """
        if self.shared and where[:2] == ("shared", "defaults"):
            return self.shared.parsed.uses(str(where[2]))
        if where[0] not in ("model", "law") or where[2] != "defaults":
            return True
        name, key = str(where[1]), str(where[3])
        if where[0] == "law":
            given = [each.law.given() for each in self.coupling if each.law and each.law.name == name]
            return self.law[name].parsed.uses(key) and any(key not in each for each in given)
        common = self.generator.parameters if self.takes_common_values(name) else {}
        given = [
            common | each.parameters for each in self.layer if (each.model or self.generator.model) == name
        ]
        return self.model[name].parsed.uses(key) and any(key not in each for each in given)

    def knob_faults(self, values: Mapping[str, Any]) -> Iterator[str]:
        """Yield a fault for each place where these knob values, each a number or an array, are out of bounds."""
        for name in values.keys() & self.knob.keys():
            try:
                for value in (np.min(values[name]), np.max(values[name])):
                    self.knob[name].bounds.check(value)
            except ValueError as error:
                yield f"{name} (its range is in [knob.{name}]): {error}"
        for where, setting in settings_in(self):
            try:
                if isinstance(setting, Formula) and values.keys() & {*setting.names}:
                    setting.value({**self.params, **values})
                elif not isinstance(setting, Formula) and setting.name in values:
                    for value in {np.min(values[setting.name]), np.max(values[setting.name])}:
                        setting.bounds.check(value)
            except ValueError as error:
                shown = f'"{setting.text}"' if isinstance(setting, Formula) else setting.name
                yield f"{shown} (used as {show_place(where)}): {error}"

    def turned(self, settings: Mapping[str, object], source: str) -> Self:
        """Return the same experiment with these knobs set."""
        values, faults = {}, []
        for name, value in settings.items():
            try:
                values[find_name(name, self.params, "knob")] = plain_number(value)
            except ValueError as error:
                faults.append(f"{name}: {error}")
        idle = self.idle_knobs()
        faults += [
            f"{name}: {idle[name]}" for name in values if name in idle and values[name] != self.params[name]
        ]
        if faults := [*faults, *self.knob_faults(values)]:
            raise InputError(*(f"{source}: {fault}" for fault in faults))
        return self.model_copy(update={"params": {**self.params, **values}})

    def _node_faults(self, place: str, table: GeneratorValues, size: int, names: list[str]) -> Iterator[str]:
        models = [self.model_named(name) for name in names]
        for kind, given, known in (
            ("parameter", table.parameters, {key for model in models for key in model.defaults}),
            ("state", table.start.given(), {key for model in models for key in model.start}),
        ):
            for key, value in given.items():
                if key not in known:
                    only = f", only {', '.join(sorted(known))}" if known else ""
                    yield f"{place}, {key}: {' and '.join(names)} has no such {kind}{only}."
                if isinstance(value, tuple) and len(value) != size:
                    yield f"{place}, {key}: the list has {len(value)} values for {size} nodes. Give one value per node."

    def _law_faults(self) -> Iterator[str]:
        for number, use in enumerate((coupling.law for coupling in self.coupling), 1):
            if use:
                law = self.law[use.name]
                for kind, given, known in (
                    ("parameter", use.model_extra, law.defaults),
                    ("state", use.start, law.start),
                ):
                    for key in (given or {}).keys() - known.keys():
                        only = f", only {', '.join(known)}" if known else ""
                        yield f"coupling {number}, law, {key}: {use.name} has no such {kind}{only}."

    def _faults(self) -> Iterator[str]:
        if self.nodes > limits.NODES:
            yield f"layer: {self.nodes:,} nodes are past the limit of {limits.NODES:,}."
            return
        if len({layer.name.lower() for layer in self.layer}) < len(self.layer):
            yield "layer, name: two layers share a name. Rename one."
        yield from (
            f"model, {name}: a built-in model has this name. Choose another."
            for name in self.model
            if name.lower() in MODELS
        )
        yield from (
            f"params, {name}: name it in letters, digits and _."
            for name in self.params
            if not name.isidentifier()
        )
        yield from (f"params, {fault}" for fault in self.knob_faults(self.params))
        for name, values in self.sweep.axes.items():
            yield from (f"sweep, axes, {fault}" for fault in self.knob_faults({name: np.array(values)}))
        models = list(dict.fromkeys(self.models))
        yield from self._node_faults(
            "generator", self.generator, self.nodes, [*filter(self.takes_common_values, models)]
        )
        for number, layer in enumerate(self.layer, 1):
            yield from self._node_faults(
                f"layer {number}", layer, layer.size, [layer.model or self.generator.model]
            )
        yield from self._law_faults()
        yield from (
            f"shared, equations: {name} is also a knob in [params]. Rename one of the two."
            for name in (self.shared.parsed.named if self.shared else ())
            if name in self.params
        )
        if sum(each.kind == "formula" for each in self.stimulus) > limits.EQUATION_TABLES:
            yield f"stimulus: more than {limits.EQUATION_TABLES} are formulas, which is the limit. Add some into one."
        yield from step_faults(self.step, [each for each in knobs_in(self) if self._is_in_force(each[0])])
        yield from (
            f"law, {name}: a built-in law has this name. Choose another."
            for name in self.law
            if name.lower() in ("diffusive", "memristor")
        )
        for threshold, rearm in dict.fromkeys(map(self.spike_levels, models)):
            if rearm >= threshold:
                yield f"measure, rearm: {rearm:g} is not below the threshold, {threshold:g}. Lower it."


def names_of(data: dict[str, Any]) -> dict[str, Any]:
    """Return the names that an experiment defines, before it is validated.

    They are gathered first, so that a wrong name is reported along with every other fault.
    """
    tables = entry(data, "layer")
    tables = tables if isinstance(tables, list) else [tables]
    sizes = {str(entry(table, "name")): entry(table, "size") for table in tables if entry(table, "name")}
    knobs, models, laws = (
        table if isinstance(table := entry(data, key), dict) else {} for key in ("params", "model", "law")
    )
    return {
        "layers": {name: size if type(size) is int and size > 0 else 0 for name, size in sizes.items()},
        "knobs": knobs,
        "shared": readable_lines(entry(entry(data, "shared"), "equations")).values,
        "models": [*models],
        "laws": [*laws],
        "parameters": names_in_tables(models, "defaults", knobs),
        "states": names_in_tables(models, "start"),
        "law parameters": names_in_tables(laws, "defaults", knobs),
    }


def parse_experiment(data: dict[str, Any], source: str, folder: Path = Path(), text: str = "") -> Experiment:
    """Validate an experiment's table. If the file's `text` is given, a fault in equations names its line there."""
    names, axes, faults = names_of(data), {}, []
    labels, given_labels = {}, entry(data, "knob")
    for name in given_labels if isinstance(given_labels, dict) else ():
        try:
            labels[name] = find_name(name, names["knobs"], "knob in [params] named")
        except ValueError as error:
            faults.append(f"{source}: knob, {name}: {error}")
    if len({*labels.values()}) < len(labels):
        faults.append(f"{source}: knob: a knob has two tables, in different letter case. Keep one.")
    given_axes = entry(entry(data, "sweep"), "axes")
    for name in given_axes if isinstance(given_axes, dict) else ():
        try:
            axes[name] = find_name(name, names["knobs"], "knob in [params] named")
        except ValueError as error:
            faults.append(f"{source}: sweep, axes: {error} {_NEW_KNOB}")
    try:
        experiment = validate(Experiment, data, source, {**names, "folder": folder, "text": text})
    except InputError as error:
        raise InputError(*error.faults, *faults) from None
    spelled = {axes.get(name, name): values for name, values in experiment.sweep.axes.items()}
    update: dict[str, Any] = {"sweep": experiment.sweep.model_copy(update={"axes": spelled})}
    update["knob"] = {labels.get(name, name): label for name, label in experiment.knob.items()}
    # Version 1 stored the default threshold as 0.
    if experiment.measure.threshold == 0 and not experiment.model:
        update["measure"] = experiment.measure.model_copy(update={"threshold": None})
    experiment = experiment.model_copy(update=update)
    if faults := [*faults, *(f"{source}: {fault}" for fault in experiment._faults())]:
        raise InputError(*faults)
    return experiment
