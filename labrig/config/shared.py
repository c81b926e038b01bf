"""[shared]: variables of the whole network, computed from means, from single nodes and from the past."""

import copy
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from ..compiled.expressions import HELD, MOVING, STEADY, Expr, names_in, symbol, walk
from . import limits
from .equations import EquationReader, Equations
from .formulas import Parser, tokens_of
from .models import EquationTable, Law, Model
from .values import FixedInterval, find_name

_VOLTAGES = ("u", "v")


@dataclass(frozen=True, eq=False)
class SharedEquations(Equations):
    """The parsed equations of [shared]. Their expressions have three more kinds of leaf, each with a table here."""

    # A mean has its expression, in which u and v are one node's, and its layer. It needs only earlier means.
    means: dict[Expr, tuple[Expr, str | None]] = field(default_factory=dict)
    # A voltage has "u" or "v", and its node, counted from 0.
    voltages: dict[Expr, tuple[str, int]] = field(default_factory=dict)
    # A past value has a shared name or a leaf of `voltages`, and its delay in tu.
    pasts: dict[Expr, tuple[str | Expr, Expr]] = field(default_factory=dict)

    @property
    def expressions(self) -> list[Expr]:
        averaged = (each for each, _ in self.means.values())
        delays = (each for _, each in self.pasts.values())
        return [*super().expressions, *averaged, *delays]


def _leaf_for(kind: str, rank: int, meaning: Any, table: dict[Expr, Any]) -> Expr:
    """Return the table's leaf that has this meaning, which is added if it is new."""
    for leaf, known in table.items():
        if known == meaning:
            return leaf
    if len(table) == limits.SHARED_TERMS:
        raise ValueError(f"more than {limits.SHARED_TERMS} uses of {kind}(…) are past the limit. Use fewer.")
    table[leaf := symbol(f"{kind} {len(table)}", rank)] = meaning
    return leaf


class _SharedReader(EquationReader):
    def __init__(self, text: str, parameters: tuple[str, ...], layers: Mapping[str, int]) -> None:
        super().__init__(text, _VOLTAGES, parameters)
        self._layers = layers
        self._means: dict[Expr, tuple[Expr, str | None]] = {}
        self._voltages: dict[Expr, tuple[str, int]] = {}
        self._pasts: dict[Expr, tuple[str | Expr, Expr]] = {}

    def _scratch(self) -> Self:
        scratch = copy.copy(self)
        scratch._means, scratch._voltages, scratch._pasts = (
            {**self._means},
            {**self._voltages},
            {**self._pasts},
        )
        return scratch

    def special_form(self, name: str, parser: Parser) -> Expr | None:
        if name in _VOLTAGES and parser.take("["):
            return self._voltage(name, parser)
        if name in ("mean", "past", "delay") and parser.take("("):
            leaf = self._mean(parser) if name == "mean" else self._past(parser)
            parser.close()
            return leaf
        return super().special_form(name, parser)

    def _voltage(self, name: str, parser: Parser) -> Expr:
        number, nodes = " ".join(parser.take_until("]")), sum(self._layers.values())
        if not (parser.take("]") and number.isascii() and number.isdigit() and len(number) < 10):
            raise ValueError(f"name a node by its number, counted from 1: {name}[3].")
        if int(number) < 1 or (nodes and int(number) > nodes):  # No nodes means that the layers have a fault.
            raise ValueError(f"there is no node {number}. The nodes count from 1 to {nodes}.")
        leaf = symbol(f"{name}[{int(number)}]", HELD)
        self._voltages[leaf] = name, int(number) - 1
        return leaf

    def _mean(self, parser: Parser) -> Expr:
        averaged, layer = self._without_draws(parser.formula()), None
        if parser.take(","):
            written = "".join(parser.take_until(")")).strip("\"'“”")
            spelled = {"".join(tokens_of(name)): name for name in self._layers}
            try:
                layer = spelled[find_name(written, spelled, "layer named")]
            except ValueError as error:
                raise ValueError(f"mean takes a formula, and then may take a layer, but {error}") from None
        return _leaf_for("mean", MOVING, (averaged, layer), self._means)

    def _past(self, parser: Parser) -> Expr:
        name = parser.take(*_VOLTAGES, *self._text.values)
        source = self._voltage(name, parser) if name in _VOLTAGES and parser.take("[") else name
        if source in ("", *_VOLTAGES) or not parser.take(","):
            raise ValueError(
                "past takes a name of [shared] or one node's voltage, and a delay: past(X, tau) or past(u[3], tau). "
                "Give anything else a name first, on a line of its own: X = mean(u)."
            )
        delay = parser.formula()
        states = {line.name for line in self._text.lines if line.is_state}
        moving = {each.data for each in walk([delay]) if each.op == "symbol" and each.rank != STEADY}
        if moving - {"t", *states}:
            raise ValueError(
                "a delay may be made only of numbers, parameters, t and the states of [shared]. "
                "To let it follow the voltages, make it a state: tau' = …"
            )
        if delay.op == "number" and delay.data < 0:
            raise ValueError(f"the delay {delay.data:g} is below 0. The value of tau ago is past(X, tau).")
        return _leaf_for("past", HELD, (source, delay), self._pasts)

    def _without_draws(self, value: Expr) -> Expr:
        if any(name.startswith("random ") for name in names_in(value)):
            raise ValueError("random() cannot stand inside mean(…). Draw it into a state, and use that.")
        return value

    def _checked(self, value: Expr, in_event: bool = False) -> Expr:
        for name in sorted(names_in(value) & {*_VOLTAGES}):
            raise ValueError(
                f"[shared] is computed once for all nodes, so it is not clear whose {name} this is. "
                f"Put it inside mean(…), or name one node: {name}[1]."
            )
        return super()._checked(value, in_event)

    def _after(self, value: Expr, changed: dict[Expr, Expr]) -> Expr:
        inner = {leaf: each for leaf, (each, _) in self._means.items()}
        inner |= {leaf: each for leaf, (_, each) in self._pasts.items()}
        waiting = [each for each in walk([value]) if each in inner]
        seen: set[Expr] = set()
        while changed and waiting:
            parts = {*walk([inner[waiting.pop()]])} - seen
            self.grow(len(parts))
            for state in parts & changed.keys():
                raise ValueError(
                    f"a mean or a delay here depends on {state.data}, which this event has already changed. "
                    f"Change {state.data} last."
                )
            seen |= parts
            waiting += parts & inner.keys()
        return super()._after(value, changed)

    def read(self) -> SharedEquations:
        own = super().read()
        return SharedEquations(own.slopes, own.named, own.events, self._means, self._voltages, self._pasts)


@functools.lru_cache(64)
def read_shared(
    text: str, parameters: tuple[str, ...], layers: tuple[tuple[str, int], ...]
) -> SharedEquations:
    """Read the text of [shared], given each layer's name and size."""
    return _SharedReader(text, parameters, dict(layers)).read()


class Shared(EquationTable):
    inputs: ClassVar[tuple[str, ...]] = _VOLTAGES
    taken: ClassVar[tuple[str, ...]] = ()

    longest_delay: FixedInterval | None = None

    _layers: tuple[tuple[str, int], ...] = ()

    @property
    def parsed(self) -> SharedEquations:
        return read_shared(self.equations, tuple(sorted(self.defaults)), self._layers)

    def _take_context(self, context: Mapping[str, Any]) -> None:
        self._layers = tuple(context.get("layers", {}).items())

    def _faults(self, parsed: Equations) -> Iterator[str]:
        yield from super()._faults(parsed)
        if not parsed.named:
            yield "equations: they define nothing. Add a line such as X = mean(u), or remove [shared]."
        if len(parsed.named) > limits.SHARED_TERMS:
            yield f"equations: {len(parsed.named)} names are past the limit of {limits.SHARED_TERMS}. Use fewer."
        for name in (name for name in parsed.named if name in (*Model.inputs, *Law.inputs)):
            yield f"equations: {name} is an input of models or laws, and cannot be shared. Choose another name."
        if self.longest_delay is None and any(
            delay.rank != STEADY for _, delay in self.parsed.pasts.values()
        ):
            yield "longest_delay: a delay changes during the run. Give its largest value: longest_delay = 50."
