"""Any dynamics as machine code that works out the slopes of many slightly different copies at once.

The code works on one array of variables × copies. So the filter is compiled once, for all equations.
"""

import functools

import numpy as np

from ...compiled import Code, Entry, Rows, Slot, Struct, Table, run
from ...compiled.expressions import ZERO, names_in, substitute, symbol
from ...compiled.programs import Program, program
from ...compiled.statements import at, by
from ...config.plan import Floats
from ...models.derivatives import jacobian
from .state_space import CURVE, DRIVE, TICK, Dynamics

# The array's rows are these, then the states, then their slopes, and then the parameters.
DRIVE_ROW, TICK_ROW, CURVE_ROW, OUTPUT_ROW, OUTPUT_SLOPE_ROW, FIRST_STATE_ROW = range(6)


class SlopeContext(Struct):
    work_out: Code
    copies: Rows[Struct]
    cells: Rows[Slot]


@Entry
def work_out_slopes(context: SlopeContext) -> int:
    run(context.work_out, context, context.copies)
    return 0


@functools.cache
def parameters_of(dynamics: Dynamics) -> list[str]:
    variables = names_in(DRIVE, TICK, CURVE, *dynamics.states)
    return sorted(names_in(*dynamics.slopes, dynamics.output) - variables)


@functools.cache
def _program(dynamics: Dynamics, copies: int) -> Program:
    states, parameters = dynamics.states, parameters_of(dynamics)
    cells = [
        at("cells", by("copy", row * copies), "value")
        for row in range(FIRST_STATE_ROW + 2 * len(states) + len(parameters))
    ]
    state_cells = cells[FIRST_STATE_ROW:][: len(states)]
    slope_cells = cells[FIRST_STATE_ROW + len(states) :][: len(states)]
    places = {DRIVE: cells[DRIVE_ROW], TICK: cells[TICK_ROW], CURVE: cells[CURVE_ROW]}
    places |= zip(states, state_cells, strict=True)
    places |= zip(map(symbol, parameters), cells[FIRST_STATE_ROW + 2 * len(states) :], strict=True)
    [[*shares, by_time]] = jacobian([dynamics.output], [*states, TICK])
    output_slope = sum((share * slope for share, slope in zip(shares, dynamics.slopes, strict=True)), ZERO)
    results = substitute([dynamics.output, output_slope + by_time, *dynamics.slopes], places)
    targets = [cells[OUTPUT_ROW], cells[OUTPUT_SLOPE_ROW], *slope_cells]
    return program(SlopeContext, {"work_out": [[dict(zip(targets, results, strict=True))]]})


class SlopeFunction:
    """Compiled code calls `address` with `context.address()`, and finds the results in `cells`."""

    def __init__(self, dynamics: Dynamics, parameters: dict[str, Floats], copies: int) -> None:
        variables = np.zeros((FIRST_STATE_ROW + 2 * len(dynamics.states), copies))
        self.cells = np.vstack([variables, *(parameters[name] for name in parameters_of(dynamics))])
        code = _program(dynamics, copies)
        self.context = Table(SlopeContext).fill(
            work_out=[code.routines["work_out"]],
            copies=code.table(copies, 1, {}, copy=np.arange(copies)),
            cells=Table(Slot, self.cells.size, memory=self.cells.reshape(-1).view(np.uint8)),
        )
        self.address = work_out_slopes.address()
