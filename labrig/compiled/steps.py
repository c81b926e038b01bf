"""What a routine is written with: places in memory, and the steps that it takes for each row."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from .expressions import MOVING, Expr, Operand, expression, leaf, node


def own(name: str) -> Expr:
    """A Lanes field of the row. The row has whichever fields its routines name."""
    return leaf("place", ("row", name), MOVING)


def shared(name: str) -> Expr:
    """The same, for a field that is alike in all rows. It is read from the first, and so stays in a register."""
    return leaf("place", ("first", name), MOVING)


def flag(name: str) -> Expr:
    """A field of the row that keeps the result of `anywhere_above`."""
    return leaf("place", ("flag", name), MOVING)


def local(name: str) -> Expr:
    return leaf("place", ("local", name), MOVING)


def by(index_field: str, offset: int = 0) -> tuple[str, int]:
    """An index that the row holds."""
    return index_field, offset


def at(*path: str | tuple[str, int]) -> Expr:
    """A field reached from the context: `at("nodes", by("target"), "K")`."""
    return leaf("place", ("context", *path), MOVING)


def anywhere_above(value: Operand, limit: Operand) -> Expr:
    """Whether that holds in any lane."""
    return node("anywhere_above", expression(value), expression(limit))


Assign = Mapping[Expr, Expr]  # all values are worked out before any is stored


@dataclass(frozen=True)
class When:
    test: Expr
    then: Sequence["Step"]
    otherwise: Sequence["Step"] = ()


@dataclass(frozen=True)
class While:
    test: Expr
    then: Sequence["Step"]


class FreeRegisters:
    """As `free_registers`."""


Step = Assign | When | While | FreeRegisters


@dataclass(frozen=True)
class Again:
    """Passes over the rows whose flag is up, for as long as there are any. They are kept out of the usual path."""

    flag: Expr
    passes: Sequence[Sequence[Step]]


Pass = Sequence[Step] | Again


def exprs_in(steps: Pass) -> Iterator[Expr]:
    for step in [When(steps.flag, each) for each in steps.passes] if isinstance(steps, Again) else steps:
        if isinstance(step, Mapping):
            yield from (*step, *step.values())
        elif isinstance(step, When | While):
            yield from (step.test, *exprs_in(step.then))
        if isinstance(step, When):
            yield from exprs_in(step.otherwise)
