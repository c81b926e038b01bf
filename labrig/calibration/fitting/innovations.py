"""An extended Kalman filter that runs along a response, and foresees each reading from the earlier ones.

Its misses are called innovations. They stay small even where the circuit is chaotic or excitable, since each
reading corrects all states. Their derivatives come from copies of the filter, which share its gains: the first
copy is the filter itself, the next ones each have one state shifted, and the rest each have one parameter shifted.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...compiled import compiled_on_arrays
from ...config.plan import Floats
from .shifted_copies import SHIFT, Copies, advance
from .slopes import DRIVE_ROW, SlopeFunction
from .state_space import LAG, LATENCY, Response, StateSpace, curve_through

BLOCKS = 40  # A response is cut into so many blocks of equal length.
OUTLIER = 3.0  # A miss of more standard deviations than this counts in proportion, and not by its square.
_LONGEST_BRIDGE = 3  # After more missed ticks the filter starts afresh, since a restart changes the outputs.
_LONGEST_CROSSING = 100  # So many ticks of a gap are integrated. The rest is skipped.
_SHORTEST_SPAN = 1e-4  # Of a tick. A step of the drive that falls closer to a sample is moved this far away.
_RUNAWAY_SIZES = 1e3  # A state that is so many times its size from its start has run away.
# Absurd parameters can make the equations very stiff. The filter gives up on them when it has used up its steps.
_MOST_MEAN_STEPS, _SPARE_STEPS = 30.0, 2e5


@dataclass(frozen=True)
class Innovations:
    """What the filter foresaw for each tick, and the sums for a least-squares step."""

    foreseen_v: Floats  # It is NaN within a long gap, and where the equations ran away.
    variance: Floats  # Of each miss, as the filter expects it.
    states: NDArray[np.float32]  # Ticks × states, as corrected by each tick's reading.
    curvature: (
        Floats  # For each block, JᵀJ. J is the derivative of the weighted forecasts by each scaled parameter.
    )
    gradient: Floats  # For each block, Jᵀ times the weighted misses.


@compiled_on_arrays
def _cross_tick(copies: Copies, drive_v: Floats, tick: int, latency: Floats, spans: Floats) -> float:
    """Move the copies from the tick before to this one, and return the number of steps as `advance` does.

    With a fractional latency, the drive changes on the way.
    """
    whole = math.floor(latency[0] + _SHORTEST_SPAN)
    before, after = (
        drive_v[min(max(tick - 2 - whole, 0), len(drive_v) - 1)],
        drive_v[min(max(tick - 1 - whole, 0), len(drive_v) - 1)],
    )
    began, steps = tick - 1.0, 0.0
    spans[:] = 0.0
    if before != after and (latency[0] != whole or latency.max() != latency[0]):
        for copy in range(len(spans)):
            spans[copy] = max(latency[0] - whole, _SHORTEST_SPAN) + (latency[copy] - latency[0])
        copies.cells[DRIVE_ROW] = before
        steps = advance(copies, began, spans)
        began += spans[0]
    for copy in range(len(spans)):
        spans[copy] = 1 - spans[copy]
        copies.cells[DRIVE_ROW, copy] = after
    return steps + advance(copies, began, spans)


@compiled_on_arrays
def _spread(covariance: Floats, states: Floats, sizes: Floats, transition: Floats, product: Floats) -> None:
    """Turn the covariance P into A P Aᵀ. The shifted states have shown the transition matrix A."""
    count = len(states)
    for i in range(count):
        for j in range(count):
            transition[i, j] = (states[i, 1 + j] - states[i, 0]) / (SHIFT * sizes[j])
    for i in range(count):
        for j in range(count):
            total = 0.0
            for k in range(count):
                total += transition[i, k] * covariance[k, j]
            product[i, j] = total
    for i in range(count):
        for j in range(i + 1):
            total = 0.0
            for k in range(count):
                total += product[i, k] * transition[j, k]
            covariance[i, j] = covariance[j, i] = total


@compiled_on_arrays
def _filter(
    copies: Copies,
    latency: Floats,
    start: Floats,
    process_noise: Floats,
    reading_variance: float,
    input_v: Floats,
    drive_v: Floats,
    read: NDArray[np.bool_],
    shown: NDArray[np.bool_],
    results: tuple[Floats, Floats, NDArray[np.float32], Floats, Floats],
) -> None:
    foreseen_v, variances, history, curvature, gradient = results
    states, sizes = copies.states, copies.sizes
    count, width = states.shape
    reading, free = count - 1, gradient.shape[1]
    covariance, transition, product = np.zeros((3, count, count))
    spans, misses, slopes = np.empty(width), np.empty(width), np.empty(free)
    shared, earlier = np.empty(count), np.empty(count)
    lost, unread, spare_steps = True, 0, _SPARE_STEPS
    for tick in range(len(input_v)):
        if unread > _LONGEST_CROSSING and not read[tick]:
            continue
        if not lost:
            for i in range(count):
                for j in range(count):
                    states[i, 1 + j] = states[i, 0]
                states[i, 1 + i] += SHIFT * sizes[i]
                earlier[i] = states[i, 0]
            steps = _cross_tick(copies, drive_v, tick, latency, spans)
            lost = math.isinf(steps)
            spare_steps += _MOST_MEAN_STEPS - min(steps, _SPARE_STEPS / 1000)
            if spare_steps < 0:
                return
            for i in range(reading):
                covariance[i, i] += (
                    process_noise[0, i] + process_noise[1, i] * (states[i, 0] - earlier[i]) ** 2
                )
                lost |= not abs(states[i, 0] - start[i]) < _RUNAWAY_SIZES * sizes[i]
            _spread(covariance, states, sizes, transition, product)
        afresh = lost or (read[tick] and unread > _LONGEST_BRIDGE)
        unread = 0 if read[tick] else unread + 1
        if afresh:
            covariance[:] = 0.0
            for i in range(count):
                covariance[i, i] = sizes[i] ** 2
                if lost:
                    states[i] = start[i]
        variance = abs(covariance[reading, reading]) + reading_variance
        foreseen_v[tick], variances[tick] = math.nan if lost and tick else states[reading, 0], variance
        lost = False
        if read[tick] and shown[tick]:
            for copy in range(width):
                misses[copy] = input_v[tick] - states[reading, copy]
            if free and tick * BLOCKS >= len(input_v):  # In the first block the filter finds its feet.
                block = tick * BLOCKS // len(input_v)
                weight = min(1.0, OUTLIER * math.sqrt(variance) / abs(misses[0])) / variance
                for i in range(free):
                    slopes[i] = (misses[0] - misses[1 + count + i]) / SHIFT
                for i in range(free):
                    weighted = weight * slopes[i]
                    gradient[block, i] += weighted * misses[0]
                    for j in range(free):
                        curvature[block, i, j] += weighted * slopes[j]
            for i in range(count):
                shared[i] = covariance[i, reading]
            for i in range(count):
                gain = shared[i] / variance
                for copy in range(width):
                    states[i, copy] += gain * misses[copy]
                for j in range(count):
                    covariance[i, j] -= gain * shared[j]
        for i in range(reading):
            history[tick, i] = states[i, 0]


def _copies(system: StateSpace, values: dict[str, Floats], function: SlopeFunction, span_v: float) -> Copies:
    count, width = len(system.start) + 1, len(values[LAG])
    breaks, pieces = np.empty(0), np.empty((0, 4, width))
    if len(system.knots):
        spline = curve_through(system.knots, np.array([values[name] for name in system.knot_names]))
        breaks, pieces = spline.x, np.ascontiguousarray(spline.c.transpose(1, 0, 2))
    states, last_slopes, summed_slopes = np.zeros((3, count, width))
    return Copies(
        function.address,
        int(function.context.address()),
        function.cells,
        states,
        np.append(system.sizes, span_v),
        values[LAG],
        breaks,
        pieces,
        last_slopes,
        summed_slopes,
        np.zeros((2, width)),
    )


def innovations(
    system: StateSpace, response: Response, free: Sequence[str] = (), shown: NDArray[np.bool_] | None = None
) -> Innovations:
    """Run the filter, with derivatives by the `free` parameters.

    Where `shown` is false the filter does not see the reading, so the equations run on by themselves.
    """
    ticks, first_free = len(response.input_v), len(system.start) + 2
    values = {name: np.full(first_free + len(free), float(value)) for name, value in system.values.items()}
    for index, name in enumerate(free):
        values[name][first_free + index] += SHIFT * system.scales[name]
    function = SlopeFunction(system.dynamics, values, first_free + len(free))
    results = (
        np.full(ticks, np.nan),
        np.full(ticks, system.reading_variance),
        np.zeros((ticks, len(system.start)), np.float32),
        np.zeros((BLOCKS, len(free), len(free))),
        np.zeros((BLOCKS, len(free))),
    )
    _filter(
        _copies(system, values, function, float(np.ptp(response.input_v)) or 1.0),
        values[LATENCY],
        np.append(system.start, response.input_v[0]),
        system.process_noise,
        system.reading_variance,
        np.ascontiguousarray(response.input_v),
        np.ascontiguousarray(response.drive_v),
        np.ascontiguousarray(response.read),
        np.ones(ticks, bool) if shown is None else shown,
        results,
    )
    return Innovations(*results)
