"""The compiled side of a vector field: its values, its derivatives, and an integrator of both.

All values lie in one array of slots, which begins with the states and the time. Routines add to later slots what they
work out from earlier ones, and note each partial derivative. The chain rule is then one pass over those derivatives.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import Code, Entry, Rows, Slot, Struct, call_c, compiled_on_arrays, run
from ..config.plan import Floats

# This is the Runge-Kutta pair of Dormand and Prince. Its last row is the solution, at which the next step begins.
_WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_TIMES = _WEIGHTS.sum(axis=1)
_ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_TANGENT_SLACK = 100.0  # Tangent vectors may have this many times the error of the states.
_MOST_TRIES = 200_000  # A span that takes more steps than this has met a pole, or is far too stiff.


class TapeRoutine(Struct):
    rows: Rows[Struct]
    evaluate: Code


class TapeContext(Struct):
    slots: Rows[Slot]
    partials: Rows[Slot]
    routines: Rows[TapeRoutine]


@Entry
def run_routines(context: TapeContext) -> int:
    for routine in context.routines:
        run(routine.evaluate, context, routine.rows)
    return 0


class Tape(NamedTuple):
    """A vector field as compiled code sees it. The last slots hold the slopes, before `speeds` multiplies them."""

    entry: int  # This is the address of `run_routines`, and `context` that of its argument.
    context: int
    slots: Floats
    partials: Floats
    edges: NDArray[np.int64]  # Each partial derivative is that of slot edges[i, 0] by slot edges[i, 1].
    speeds: Floats


@compiled_on_arrays
def _evaluate(tape: Tape, state: Floats, time_tu: float) -> None:
    slots, size = tape.slots, len(state)
    for index in range(size):
        slots[index] = state[index]
    slots[size] = time_tu
    for index in range(size + 1, len(slots)):
        slots[index] = 0.0
    call_c(tape.entry, (tape.context,))


@compiled_on_arrays
def _chain(tape: Tape, tangents: Floats) -> None:
    """Apply the chain rule: carry the tangents, as slots × directions, to every slot that depends on a seeded one."""
    edges, partials = tape.edges, tape.partials
    for edge in range(len(edges)):
        target, source, partial = edges[edge, 0], edges[edge, 1], partials[edge]
        for column in range(tangents.shape[1]):
            tangents[target, column] += partial * tangents[source, column]


@compiled_on_arrays
def evaluate_at(tape: Tape, states: Floats, times_tu: Floats, slots: Floats, tangents: Floats) -> None:
    """Fill in the slots at each point, and complete the tangents that were seeded for it."""
    for point in range(len(states)):
        _evaluate(tape, states[point], times_tu[point])
        for index in range(len(tape.slots)):
            slots[point, index] = tape.slots[index]
        _chain(tape, tangents[point])


@compiled_on_arrays
def _slopes(
    tape: Tape, other: Tape, per_change: float, values: Floats, time_tu: float, work: Floats, out: Floats
) -> None:
    """Set `out` to the slopes of `values`, which holds the state and then the tangents, as states × directions."""
    size, columns = len(tape.speeds), work.shape[1]
    first, flat = len(tape.slots) - size, work.reshape(-1)
    _evaluate(tape, values[:size], time_tu)
    for index in range(size * columns):
        flat[index] = values[size + index]
    for index in range(size * columns, len(flat)):
        flat[index] = 0.0
    _chain(tape, work)
    for row in range(size):
        out[row] = tape.speeds[row] * tape.slots[first + row]
        for column in range(columns):
            out[size + row * columns + column] = tape.speeds[row] * work[first + row, column]
    if per_change:
        _evaluate(other, values[:size], time_tu)
        for row in range(size):
            change = other.speeds[row] * other.slots[first + row] - out[row]
            out[size + (row + 1) * columns - 1] += per_change * change


@compiled_on_arrays
def _error(values: Floats, slopes: Floats, step_tu: float, size: int) -> float:
    """Return a step's largest error, relative to 1 + the size of its value. It is infinite if any is not finite."""
    largest = 0.0
    for index in range(len(values)):
        error = 0.0
        for stage in range(len(_ERRORS)):
            error += _ERRORS[stage] * slopes[stage, index]
        error = abs(step_tu * error) / (1.0 + abs(values[index]))
        if not error < np.inf:
            return np.inf
        largest = max(largest, error if index < size else error / _TANGENT_SLACK)
    return largest


@compiled_on_arrays
def integrate(
    tape: Tape,
    other: Tape,
    per_change: float,
    values: Floats,
    spans_tu: Floats,
    chained: bool,
    tolerance: float,
    steps: NDArray[np.int64],
) -> None:
    """Take each row of `values` across its span, in place, and count its steps. A row that fails becomes NaN.

    If they are `chained`, each row begins where the one before has ended.
    """
    size, width = len(tape.speeds), values.shape[1]
    work = np.empty((len(tape.slots), width // size - 1))
    slopes, trial, step_tu = np.empty((len(_TIMES), width)), np.empty(width), np.inf
    for row in range(len(values)):
        now, time_tu, end_tu = values[row], spans_tu[row, 0], spans_tu[row, 1]
        for index in range(width if chained and row else 0):
            now[index] = values[row - 1, index]
        _slopes(tape, other, per_change, now, time_tu, work, slopes[0])
        for _ in range(_MOST_TRIES):
            taken_tu = min(step_tu, end_tu - time_tu)
            if not time_tu + taken_tu > time_tu:
                break
            for stage in range(1, len(_TIMES)):
                for index in range(width):
                    trial[index] = now[index]
                for earlier in range(stage):
                    weight = taken_tu * _WEIGHTS[stage, earlier]
                    for index in range(width):
                        trial[index] += weight * slopes[earlier, index]
                _slopes(
                    tape, other, per_change, trial, time_tu + _TIMES[stage] * taken_tu, work, slopes[stage]
                )
            error = _error(now, slopes, taken_tu, size) / tolerance
            is_last = error <= 1.0 and taken_tu == end_tu - time_tu
            if not is_last:
                # This is the usual controller for a method of fifth order, with a safety factor of 0.9.
                step_tu = taken_tu * min(max(0.9 * error**-0.2, 0.1), 5.0)
            if error <= 1.0:
                time_tu = end_tu if is_last else time_tu + taken_tu
                steps[row] += 1
                for index in range(width):
                    now[index], slopes[0, index] = trial[index], slopes[-1, index]
        if time_tu < end_tu:
            for index in range(width):
                now[index] = np.nan
