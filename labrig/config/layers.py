"""The tables of an experiment file that describe the nodes: [generator] and [[layer]]."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo

from . import limits
from .models import model_name
from .section import OpenSection
from .values import AnySpread, PositiveSpread, Seconds, find_name


def layer_name(value: object, info: ValidationInfo) -> str:
    return find_name(value, (info.context or {})["layers"], "layer")


def node_number(number: int, info: ValidationInfo) -> int:
    nodes = sum((info.context or {})["layers"].values())
    if nodes and not 1 <= number <= nodes:
        raise ValueError(f"there is no node {number}. Nodes count from 1 to {nodes}, through the layers.")
    return number


LayerName = Annotated[str, PlainValidator(layer_name)]
NodeNumber = Annotated[int, AfterValidator(node_number)]
ModelName = Annotated[str, PlainValidator(model_name)]


class Start(OpenSection):
    """The starting values of the states. Its further keys are the states of the file's own models."""

    __pydantic_extra__: dict[str, AnySpread] = Field(init=False)
    further = "states"

    u: AnySpread | None = None
    v: AnySpread | None = None


class GeneratorValues(OpenSection):
    """The keys that [generator] and [[layer]] share. Further keys are the parameters of the file's own models."""

    __pydantic_extra__: dict[str, AnySpread] = Field(init=False)
    further = "parameters"

    model: ModelName | None = None
    eps: PositiveSpread | None = None
    a: AnySpread | None = None
    gamma: AnySpread | None = None
    beta: AnySpread | None = None
    I: AnySpread | None = None  # noqa: E741
    start: Start = Start.model_construct()

    @property
    def parameters(self) -> dict[str, Any]:
        """The model parameters that this table gives."""
        others = ("model", "start", "time_unit", "name", "size", "software")
        return {key: value for key, value in self.given().items() if key not in others}


class Generator(GeneratorValues):
    model: ModelName = "fhn"
    time_unit: Seconds = 1e-3


class Layer(GeneratorValues):
    name: str = Field(min_length=1, max_length=100)
    size: int = Field(ge=1, le=limits.NODES)
    software: bool = False
