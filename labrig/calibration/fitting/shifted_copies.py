"""Moving all copies of some dynamics through a part of a tick, in compiled code.

The copies differ by tiny amounts, and their differences are derivatives. So all of them must take the same steps,
and the first copy decides these for all. In the loop's own RK4 each row decides for itself, so it cannot serve.
"""

import math
from typing import NamedTuple

from ...compiled import call_c, compiled_on_arrays
from ...config.plan import Floats
from .slopes import CURVE_ROW, FIRST_STATE_ROW, OUTPUT_ROW, OUTPUT_SLOPE_ROW, TICK_ROW

_TOLERANCE = 1e-4  # Of a state's size, for the third-order estimate of a step's error. RK4's own is smaller.
_SHIFT_TOLERANCE = 0.1  # The same, for the share of a state's shift.
SHIFT = 1e-7  # Of a state's size or a parameter's scale, for the finite differences.
_SHORTEST_STEP = 1 / 512  # Of a tick. Equations that need shorter steps have run away.
_LONG_LAG = 20.0  # In steps. Beyond this a series replaces the exact formula, whose terms would cancel.


class Copies(NamedTuple):
    """In each array, the last axis runs over the copies."""

    function: int  # The addresses of a SlopeFunction and of its context.
    context: int
    cells: Floats
    states: Floats  # The lagged reading follows the states, as one more row.
    sizes: Floats  # One for each row of `states`.
    lag: Floats
    breaks: Floats  # Where the spline's pieces meet.
    pieces: Floats  # Pieces × the four coefficients × copies.
    last_slopes: Floats  # These three are room to work in.
    summed_slopes: Floats
    first_output: Floats  # The output and its slope, at the beginning of a step.


@compiled_on_arrays
def _evaluate(
    function: int, context: int, cells: Floats, breaks: Floats, pieces: Floats, tick: float
) -> None:
    if len(pieces):
        piece = 0
        for index in range(1, len(pieces)):
            piece += breaks[index] <= cells[FIRST_STATE_ROW, 0]
        for copy in range(cells.shape[1]):
            x = cells[FIRST_STATE_ROW, copy] - breaks[piece]
            quadratic = (pieces[piece, 0, copy] * x + pieces[piece, 1, copy]) * x + pieces[piece, 2, copy]
            cells[CURVE_ROW, copy] = quadratic * x + pieces[piece, 3, copy]
    for copy in range(cells.shape[1]):
        cells[TICK_ROW, copy] = tick
    call_c(function, (context,))


@compiled_on_arrays
def _lagged(
    reading: float, u0: float, move0: float, u1: float, move1: float, lag: float, decay: float
) -> float:
    """Solve lag × reading' = u - reading exactly over one step, where u is the cubic with these ends.

    Time is in steps. The formula stays smooth through a lag of 0, below which it reads a little ahead.
    """
    if lag > _LONG_LAG:
        return reading + (1 - decay) * (
            (u0 + u1) / 2 + (move0 - move1) / 12 + (u1 - u0) / (12 * lag) - reading
        )
    square, cube = 3 * (u1 - u0) - 2 * move0 - move1, move0 + move1 - 2 * (u1 - u0)
    settled0 = u0 - lag * (move0 - lag * (2 * square - lag * 6 * cube))
    settled1 = u1 - lag * (move1 - lag * (2 * square + 6 * cube - lag * 6 * cube))
    return settled1 + (reading - settled0) * decay


@compiled_on_arrays
def _step_error(cells: Floats, last_slopes: Floats, sizes: Floats, step: float) -> float:
    """Return a step's error as a share of what is allowed. It shows in how the slope differs from the last stage's.

    The shifted states count too. Without them, a step along a slow branch could be so long that they blow up.
    """
    count = len(sizes) - 1
    slopes, error = cells[FIRST_STATE_ROW + count :], 0.0
    for i in range(count):
        own = slopes[i, 0] - last_slopes[i, 0]
        shifted = slopes[i, 1 + i] - last_slopes[i, 1 + i] - own
        error += (abs(own) / _TOLERANCE + abs(shifted) / (SHIFT * _SHIFT_TOLERANCE)) / sizes[i]
    return error * step / 6


@compiled_on_arrays
def advance(copies: Copies, tick: float, spans: Floats) -> float:
    """Move each copy on by its span in ticks, by RK4 with the drive held.

    Return how many steps that took, or infinity if the equations ran away.
    """
    function, context, cells, states, sizes, lag, breaks, pieces, last_slopes, summed, first_output = copies
    count, width = len(states) - 1, len(spans)
    slope_row = FIRST_STATE_ROW + count
    left, share, fresh, steps = 1.0, 1.0, False, 0.0
    while left > 0:
        steps += 1
        share = min(share, left)
        now = tick + (1 - left) * spans[0]
        if not fresh:
            for i in range(count):
                for copy in range(width):
                    cells[FIRST_STATE_ROW + i, copy] = states[i, copy]
            _evaluate(function, context, cells, breaks, pieces, now)
        for copy in range(width):
            first_output[0, copy], first_output[1, copy] = (
                cells[OUTPUT_ROW, copy],
                cells[OUTPUT_SLOPE_ROW, copy],
            )
        for i in range(count):
            for copy in range(width):
                summed[i, copy] = cells[slope_row + i, copy]
        for reach, weight in ((0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
            for i in range(count):
                for copy in range(width):
                    move = reach * share * spans[copy] * cells[slope_row + i, copy]
                    cells[FIRST_STATE_ROW + i, copy] = states[i, copy] + move
            _evaluate(function, context, cells, breaks, pieces, now + reach * share * spans[0])
            for i in range(count):
                for copy in range(width):
                    summed[i, copy] += weight * cells[slope_row + i, copy]
        for i in range(count):
            for copy in range(1 + count):
                last_slopes[i, copy] = cells[slope_row + i, copy]
            for copy in range(width):
                cells[FIRST_STATE_ROW + i, copy] = states[i, copy] + share * spans[copy] * summed[i, copy] / 6
        _evaluate(function, context, cells, breaks, pieces, now + share * spans[0])

        error = _step_error(cells, last_slopes, sizes, share * spans[0])
        fresh = error <= 1
        if not fresh:
            share /= 2
            if share < _SHORTEST_STEP:
                return math.inf
            continue
        step = share * spans[0]
        decay = math.exp(-step / lag[0]) if lag[0] > 0 else 0.0
        for copy in range(width):
            own_step = share * spans[copy]
            # The first copy's decay serves the others too, when it is corrected to first order.
            own_decay = decay * (1 + step / lag[0] - own_step / lag[copy]) if decay else 0.0
            states[count, copy] = _lagged(
                states[count, copy],
                first_output[0, copy],
                own_step * first_output[1, copy],
                cells[OUTPUT_ROW, copy],
                own_step * cells[OUTPUT_SLOPE_ROW, copy],
                lag[copy] / own_step,
                own_decay,
            )
        for i in range(count):
            for copy in range(width):
                states[i, copy] = cells[FIRST_STATE_ROW + i, copy]
        left -= share
        if error < 1 / 20:  # A step of twice the length errs about 16 times as much.
            share *= 2
    return steps
