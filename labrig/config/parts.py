"""The tables of an experiment file that describe the network: generators, layers, couplings and stimuli."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo, model_validator

from ..errors import InputError
from ..formats.matrix import read_matrix
from . import limits
from .models import MODELS
from .section import Section
from .values import (
    AnyNumber,
    AnySpread,
    Count,
    Interval,
    LevyAlpha,
    LevyBeta,
    NotNegativeNumber,
    PositiveNumber,
    PositiveSpread,
    Real,
    Seconds,
    Wait,
    find_name,
    one_of,
)

# For each kind, the keys that it needs and the keys that it may have.
TOPOLOGIES = {
    "ring": ("", ""),
    "chain": ("", ""),
    "all": ("", ""),
    "self": ("delay", ""),
    "hub": ("hub", "hub_gain sense"),
    "links": ("links", "directed"),
    "matrix": ("weights", "file"),
}
STIMULI = {
    "sine": ("amplitude omega", ""),
    "pulse": ("amplitude width", "start period count stagger"),
    "steps": ("amplitude width", ""),
    "gaussian": ("sigma", ""),
    "levy": ("sigma alpha", "beta"),
}


def _layer_name(value: object, info: ValidationInfo) -> str:
    return find_name(value, (info.context or {})["layers"], "layer")


def _node_number(number: int, info: ValidationInfo) -> int:
    nodes = sum((info.context or {})["layers"].values())
    if nodes and not 1 <= number <= nodes:
        raise ValueError(f"there is no node {number}. Nodes count from 1 to {nodes}, through the layers.")
    return number


LayerName = Annotated[str, PlainValidator(_layer_name)]
NodeNumber = Annotated[int, AfterValidator(_node_number)]
ModelName = Annotated[str, one_of(MODELS, "model")]


def _key_faults(section: Section, kind: str, table: dict[str, tuple[str, str]]) -> list[str]:
    needed, allowed = (keys.split() for keys in table[kind])
    special = {key for keys in table.values() for key in " ".join(keys).split()}
    given = section.model_fields_set
    return [
        f'"{kind}" needs the key {"file" if key == "weights" else key}. Add it.'
        for key in needed
        if key not in given
    ] + [
        f'"{kind}" has no use for the key {key}. Remove it.'
        for key in sorted(given & special - {*needed, *allowed, "delay"})
    ]


def _refuse(faults: list[str]) -> None:
    if faults:
        raise ValueError("\n".join(faults))


class Start(Section):
    u: AnySpread | None = None
    v: AnySpread | None = None


class GeneratorValues(Section):
    model: ModelName | None = None
    eps: PositiveSpread | None = None
    a: AnySpread | None = None
    gamma: AnySpread | None = None
    beta: AnySpread | None = None
    I: AnySpread | None = None  # noqa: E741
    start: Start = Start.model_construct()

    def value(self, key: str) -> Any:
        """A parameter, or "u" or "v" of the start; None if not given."""
        return getattr(self.start if key in ("u", "v") else self, key)


class Generator(GeneratorValues):
    model: ModelName = "fhn"
    time_unit: Seconds = 1e-3


class Layer(GeneratorValues):
    name: str = Field(min_length=1, max_length=100)
    size: int = Field(ge=1, le=limits.NODES)


class Memristor(Section):
    a: AnyNumber = 1.0
    b: AnyNumber = 1.0
    z0: AnyNumber = 0.0
    per_direction: bool = False
    max_gain: PositiveNumber | None = None


class Coupling(Section):
    topology: Annotated[str, one_of(TOPOLOGIES, "topology")]
    k: AnyNumber
    layer: LayerName | None = None
    delay: Wait | None = None
    memristor: Memristor | None = None
    hub: LayerName | None = None
    hub_gain: AnyNumber | None = None
    sense: Annotated[str, one_of(("node", "layer"), "sense")] | None = None
    links: list[Annotated[list[NodeNumber], Field(min_length=2, max_length=2)]] | None = None
    directed: bool | None = None
    file: str | None = None
    weights: list[list[Real]] | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, data: Any, info: ValidationInfo) -> Any:
        """The matrix joins the experiment, so that a recording holds all that it ran."""
        given = {key.lower(): value for key, value in data.items()} if isinstance(data, dict) else {}
        if not isinstance(given.get("file"), str):
            return data
        if not given["file"].isprintable():
            raise ValueError("file: a backslash in double quotes is an escape. Write the path with /.")
        if "weights" in given:
            raise ValueError("give file or weights, not both.")
        context = info.context or {}
        layers = context["layers"]
        size = layers[_layer_name(given["layer"], info)] if "layer" in given else sum(layers.values())
        if size**2 > 4 * limits.LINKS:
            raise ValueError(f"a matrix for {size} nodes is past the limit of {4 * limits.LINKS:,} entries.")
        try:
            path = Path(context["folder"], given["file"].replace("\\", "/"))
            others = {key: value for key, value in data.items() if key.lower() != "file"}
            return {**others, "weights": read_matrix(path, size).tolist()}
        except InputError as error:
            raise ValueError(f"file: {error}") from None

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        faults = _key_faults(self, self.topology, TOPOLOGIES)
        layers = (info.context or {})["layers"]
        size = layers[self.layer] if self.layer else sum(layers.values())
        if self.hub and layers[self.hub] > 1:
            faults.append(
                f'hub: the layer "{self.hub}" has {layers[self.hub]} nodes. A hub is a layer of one.'
            )
        if self.hub and self.hub == self.layer:
            faults.append("layer: this is the hub itself. Name the layer that it joins.")
        if self.topology == "self" and self.memristor:
            faults.append('memristor: a "self" link has no voltage across it to integrate. Remove it.')
        if self.links and self.layer:
            faults.append("layer: links name their nodes themselves, counted through all layers. Remove it.")
        if any(first == second for first, second in self.links or ()):
            faults.append('links: a node is linked to itself. Use topology = "self" for that.')
        pairs = [tuple(pair if self.directed else sorted(pair)) for pair in self.links or ()]
        if len(set(pairs)) < len(pairs):
            faults.append(
                "links: a link stands twice (each acts both ways, unless directed = true). Keep one."
            )
        if self.weights is not None and {len(self.weights), *map(len, self.weights)} != {size}:
            faults.append(f"weights: give {size} rows of {size} numbers, one for each node.")
        _refuse(faults)
        return self


class Stimulus(Section):
    kind: Annotated[str, one_of(STIMULI, "kind of stimulus")]
    layer: LayerName | None = None
    nodes: Annotated[list[NodeNumber], Field(min_length=1)] | None = None
    input: Annotated[str, one_of(("fast", "slow"), "input")] = "fast"
    amplitude: AnyNumber | None = None
    omega: AnyNumber | None = None
    start: Wait | None = None
    width: Interval | None = None
    period: Interval | None = None
    count: Count | None = None
    stagger: Wait | None = None
    sigma: NotNegativeNumber | None = None
    alpha: LevyAlpha | None = None
    beta: LevyBeta | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        faults = _key_faults(self, self.kind, STIMULI)
        if self.layer and self.nodes:
            faults.append("give layer or nodes, not both.")
        if self.nodes and len(set(self.nodes)) < len(self.nodes):
            faults.append("nodes: a node stands twice. Keep one.")
        if self.count not in (None, 1) and self.period is None:
            faults.append("count: a train of pulses needs a period. Add it.")
        _refuse(faults)
        return self
