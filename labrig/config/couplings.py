"""[[coupling]]: which nodes are linked, and by which law."""

from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from ..errors import InputError
from ..importing.edge_list import read_edges
from ..importing.matrix import read_matrix
from . import limits
from .layers import LayerName, layer_name, node_number
from .models import law_name
from .section import OpenSection, Section, entry, kind_faults, path_in, refuse
from .values import (
    NOT_NEGATIVE,
    AnyNumber,
    PositiveNumber,
    Probability,
    Real,
    UnlistedSpread,
    WaitSpread,
    WholeNumber,
    one_of,
    plain_number,
)

# For each kind, the keys that it needs and the keys that it may have.
TOPOLOGIES = {
    "ring": ("", "neighbours directed"),
    "chain": ("", "neighbours directed"),
    "all": ("", "layers directed"),
    "mean": ("", ""),
    "self": ("delay", ""),
    "hub": ("hub", "hub_gain sense"),
    "multiplex": ("layers", "directed"),
    "links": ("links", "directed file"),
    "matrix": ("weights", "file"),
    "random": ("p", "graph directed"),
    "small-world": ("neighbours p", "graph"),
    "scale-free": ("neighbours", "graph"),
}


def _link(value: object, info: ValidationInfo) -> list[Any]:
    if (
        not isinstance(value, list)
        or not 2 <= len(value) <= 4
        or any(type(end) is not int for end in value[:2])
    ):
        raise ValueError(
            "write a link as two node numbers, [1, 3]. A weight may follow, and then a delay in tu."
        )
    ends = [node_number(end, info) for end in value[:2]]
    return [
        *ends,
        *map(plain_number, value[2:3]),
        *(plain_number(delay, NOT_NEGATIVE) for delay in value[3:]),
    ]


class Memristor(Section):
    a: AnyNumber = 1.0
    b: AnyNumber = 1.0
    z0: AnyNumber = 0.0
    per_direction: bool = False
    max_gain: PositiveNumber | None = None


class LawUse(OpenSection):
    """This names the law that a coupling uses. Its further keys are the law's parameters."""

    __pydantic_extra__: dict[str, UnlistedSpread] = Field(init=False)
    further = "law parameters"

    name: Annotated[str, PlainValidator(law_name)]
    start: dict[str, UnlistedSpread] | None = None


def _listed_links(path: Path, nodes: int) -> list[list[Any]]:
    edges = read_edges(path, nodes)
    columns = [
        edges.source,
        edges.target,
        edges.weight,
        *([] if edges.delay_tu is None else [edges.delay_tu]),
    ]
    return [list(row) for row in zip(*(np.asarray(each).tolist() for each in columns), strict=True)]


class Coupling(Section):
    topology: Annotated[str, one_of(TOPOLOGIES, "topology")]
    k: UnlistedSpread
    layer: LayerName | None = None
    delay: WaitSpread | None = None
    law: (
        Annotated[LawUse, BeforeValidator(lambda law: {"name": law} if isinstance(law, str) else law)] | None
    ) = None
    memristor: Memristor | None = None
    neighbours: Annotated[int, Field(ge=1, le=limits.NODES)] | None = None
    p: Probability | None = None
    graph: WholeNumber | None = None
    hub: LayerName | None = None
    hub_gain: AnyNumber | None = None
    sense: Annotated[str, one_of(("node", "layer"), "sense")] | None = None
    layers: Annotated[list[LayerName], Field(min_length=2, max_length=2)] | None = None
    links: list[Annotated[list[Any], PlainValidator(_link)]] | None = None
    directed: bool | None = None
    file: str | None = Field(None, exclude=True)  # Its content is read into `links` or `weights`.
    weights: list[list[Real]] | None = None
    _file_is_like_links: bool = False

    @property
    def is_drawn(self) -> bool:
        """Whether the links are drawn at random."""
        return self.topology in ("random", "small-world", "scale-free")

    @property
    def has_listed_delays(self) -> bool:
        return any(len(link) == 4 for link in self.links or ())

    @property
    def is_delayed(self) -> bool:
        return self.delay is not None or self.has_listed_delays

    @property
    def direction_is_unsaid(self) -> bool:
        """Whether the links come from a file, and `directed` is not given.

        A file's columns, source and target, suggest one direction. But a link acts both ways unless `directed` is true.
        """
        return bool(self.file and self.links) and self.directed is None

    @property
    def topology_is_in_doubt(self) -> bool:
        """Whether the file was read as a matrix, but could also be read as a list of links."""
        return self._file_is_like_links

    @model_validator(mode="wrap")
    @classmethod
    def _read_file(cls, data: Any, validated: ModelWrapValidatorHandler[Self], info: ValidationInfo) -> Self:
        """Read the file's matrix or list into the experiment, so that a recording holds everything that was run."""
        if not isinstance(entry(data, "file"), str):
            return validated(data)
        path, layers = path_in(entry(data, "file"), info), (info.context or {})["layers"]
        key = "links" if str(entry(data, "topology")).strip().lower() == "links" else "weights"
        if entry(data, key) is not None:
            raise ValueError(f"give file or {key}, not both.")
        size = (
            layers[layer_name(entry(data, "layer"), info)] if entry(data, "layer") else sum(layers.values())
        )
        if key == "weights" and size**2 > 4 * limits.LINKS:
            raise ValueError(f"a matrix for {size} nodes is past the limit of {4 * limits.LINKS:,} entries.")
        doubts: list[Path] = []
        try:
            read = (
                _listed_links(path, sum(layers.values()))
                if key == "links"
                else read_matrix(path, size, lambda: doubts.append(path)).tolist()
            )
        except InputError as error:
            raise ValueError(f"file: {error}") from None
        coupling = validated({**data, key: read})
        coupling._file_is_like_links = bool(doubts)
        return coupling

    def _link_faults(self) -> list[str]:
        ends = [link[:2] for link in self.links or ()]
        pairs = {tuple(pair if self.directed else sorted(pair)) for pair in ends}
        faults = []
        if ends and self.layer:
            faults.append("layer: links name their nodes themselves, counted through all layers. Remove it.")
        if any(a == b for a, b in ends):
            faults.append('links: a node is linked to itself. Use topology = "self" for that.')
        if len(pairs) < len(ends):
            faults.append(
                "links: a link stands twice (each acts both ways, unless directed = true). Keep one."
            )
        if self.delay and self.has_listed_delays:
            faults.append("delay: the links have delays of their own. Remove it.")
        return faults

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        faults = [*kind_faults(self, self.topology, TOPOLOGIES, always=("delay",)), *self._link_faults()]
        layers = (info.context or {})["layers"]
        size = layers[self.layer] if self.layer else sum(layers.values())
        if self.hub and layers[self.hub] > 1:
            faults.append(
                f'hub: the layer "{self.hub}" has {layers[self.hub]} nodes. A hub is a layer of one.'
            )
        if self.hub and self.hub == self.layer:
            faults.append("layer: this is the hub itself. Name the layer that it joins.")
        if self.topology in ("self", "mean") and self.memristor:
            faults.append(
                f'memristor: a "{self.topology}" link has no voltage across it to integrate. Remove it.'
            )
        if self.law and self.memristor:
            faults.append("give law or memristor, not both.")
        most = size // 2 if self.topology in ("ring", "small-world") and not self.directed else size - 1
        if self.is_drawn and size == 1:
            faults.append(f'topology: a "{self.topology}" graph needs at least two nodes. Add some.')
        elif size and (self.neighbours or 0) > max(most, 1):
            where = "for each new node" if self.topology == "scale-free" else "on a side"
            faults.append(f"neighbours: {size} nodes have at most {most} {where}. Give fewer.")
        paired = self.topology == "multiplex"
        if self.layers and (
            self.layer
            or len({*self.layers}) == 1
            or (paired and len({layers[name] for name in self.layers}) > 1)
        ):
            of_one_size = " of one size" if paired else ""
            faults.append(f"layers: name two different layers{of_one_size}, and leave out the key layer.")
        if self.topology == "all" and self.directed and not self.layers:
            faults.append(
                'directed: "all" has a direction only between two layers. Add layers, or remove it.'
            )
        if self.weights is not None and {len(self.weights), *map(len, self.weights)} != {size}:
            faults.append(f"weights: give {size} rows of {size} numbers, one for each node.")
        refuse(faults)
        return self
