"""Code that is built at run time from expressions: routines that work through the rows of one table.

numba takes many seconds, so all that depends on a user's equations is left out of its code, which calls a routine
instead. A routine compiles in a moment, and a batch has it inlined: see fitting.py.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from .emission import Routine
from .expressions import MOVING, Expr, evaluate, names_in, steady_parts, substitute, walk
from .lanes import Lanes
from .statements import Pass, exprs_in, own, shared
from .structs import Fixed, Struct
from .table import Table


@dataclass(frozen=True)
class Program:
    """A program is some routines that share a kind of row. `table` works out their expressions' steady parts."""

    row: type[Struct]
    constants: dict[str, Expr]
    routines: dict[str, Routine]

    def table(self, rows: int, lanes: int, values: Mapping[str, Any], **indices: Any) -> Table:
        """Return the rows, given rows × lanes of each steady symbol. Indices that no routine uses are ignored."""
        numbers = evaluate(self.constants.values(), values)
        settings = {
            name: np.broadcast_to(each, (rows, lanes))
            for name, each in zip(self.constants, numbers, strict=True)
        }
        settings |= {name: each for name, each in indices.items() if name in self.row.__annotations__}
        return Table(self.row, rows, lanes).fill(**settings)


def _fields(places: Sequence[Expr]) -> Iterator[tuple[str, Any]]:
    for root, *path in (place.data for place in places):
        if root in ("row", "first", "flag"):
            yield path[0], int if root == "flag" else Lanes
        yield from ((part[0], Fixed[int]) for part in path if isinstance(part, tuple))


def program(
    context: type[Struct],
    routines: Mapping[str, Sequence[Pass]],
    varying: Mapping[Expr, Expr] | None = None,
    alike: Set[str] = frozenset(),
) -> Program:
    """Return a program. Each routine is some passes over the rows, and each pass is some statements.

    `varying` maps steady symbols to places. It adds a routine, "vary", which works the constants out anew from those.
    `alike` names steady symbols that have one value in all rows, whatever the settings.
    """
    exprs = [expr for passes in routines.values() for statements in passes for expr in exprs_in(statements)]
    hoisted = {
        part: (shared if names_in(part) <= alike else own)(f"constant{index}")
        for index, part in enumerate(steady_parts(exprs))
    }
    routines = dict(routines)
    if varying is not None:
        renewed = dict(zip(hoisted.values(), substitute(hoisted, varying), strict=True))
        renewed = {place: expr for place, expr in renewed.items() if expr.rank == MOVING}
        for part in steady_parts(renewed.values()):
            hoisted.setdefault(part, own(f"constant{len(hoisted)}"))
        routines["vary"], exprs = [[renewed]], [*exprs, *renewed.values()]
    places = [each for each in walk([*exprs, *hoisted.values()]) if each.op == "place"]
    row = type("Row", (Struct,), {"__annotations__": dict(_fields(places))})
    return Program(
        row,
        {place.data[1]: part for part, place in hoisted.items()},
        {name: Routine(context, row, hoisted, passes) for name, passes in routines.items()},
    )
