"""A routine is written with these: places in memory, and the statements that it carries out for each row."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from .expressions import MOVING, Expr, Operand, expression, leaf, node


def own(name: str) -> Expr:
    """Return a Lanes field of the row. The row has whichever fields its routines name."""
    return leaf("place", ("row", name), MOVING)


def shared(name: str) -> Expr:
    """Return a field that is alike in all rows. It is read from the first, and so stays in a register."""
    return leaf("place", ("first", name), MOVING)


def flag(name: str) -> Expr:
    """Return a field of the row that keeps the result of `anywhere_above`."""
    return leaf("place", ("flag", name), MOVING)


def local(name: str) -> Expr:
    """Return a variable that lasts for one row of one pass."""
    return leaf("place", ("local", name), MOVING)


def by(index_field: str, offset: int = 0) -> tuple[str, int]:
    """Return an index that is kept in a field of the row, for use in `at`."""
    return index_field, offset


def at(*path: str | tuple[str, int]) -> Expr:
    """Return a field that is reached from the context, as in `at("nodes", by("target"), "K")`."""
    return leaf("place", ("context", *path), MOVING)


def anywhere_above(value: Operand, limit: Operand) -> Expr:
    """Return the test of whether `value` exceeds `limit` in any lane."""
    return node("anywhere_above", expression(value), expression(limit))


Assign = Mapping[Expr, Expr]  # All values are worked out before any is stored.


@dataclass(frozen=True)
class When:
    test: Expr
    then: Sequence["Statement"]
    otherwise: Sequence["Statement"] = ()


@dataclass(frozen=True)
class While:
    test: Expr
    then: Sequence["Statement"]


class FreeRegisters:
    """This statement does what `free_registers` does in numba's code."""


Statement = Assign | When | While | FreeRegisters


@dataclass(frozen=True)
class Again:
    """Repeat some passes over the rows whose flag is set, until there are none. This is kept off the usual path."""

    flag: Expr
    passes: Sequence[Sequence[Statement]]


Pass = Sequence[Statement] | Again


def exprs_in(statements: Pass) -> Iterator[Expr]:
    if isinstance(statements, Again):
        statements = [When(statements.flag, each) for each in statements.passes]
    for statement in statements:
        if isinstance(statement, Mapping):
            yield from (*statement, *statement.values())
        elif isinstance(statement, When | While):
            yield from (statement.test, *exprs_in(statement.then))
        if isinstance(statement, When):
            yield from exprs_in(statement.otherwise)
