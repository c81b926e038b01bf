"""The compiled half of the `spice` rig: the converters of `sim`, with an outside solver behind them."""

from labrig.compiled import Entry, Rows, Struct, call_c, compiled, first_lane
from labrig.loop.backend import FAILED

from ..realtime.sampled import Simulation, advance, is_missed, look_ahead, sample, start


class SolvedBench(Struct):
    converters: Simulation
    solve: int  # the address of a function that takes a tick, fills `readings_v`, and returns 0 or FAILED
    held_v: Rows[float]  # at the generators' inputs, up to that tick
    scan_v: Rows[float]  # and after it, while the channels are sampled in turn
    readings_v: Rows[float]


@compiled
def _solve(bench: SolvedBench) -> int:
    converters = bench.converters
    if converters.loopback:
        return 0
    look_ahead(converters)
    for node in range(len(converters.wires)):
        bench.held_v[node] = first_lane(converters.wires[node].K)
        bench.scan_v[node] = first_lane(converters.wires[node].next_K)
    status = call_c(bench.solve, (converters.ticks,))
    for node in range(len(converters.wires)):
        converters.pins[node].input_v = bench.readings_v[node]
    return int(status)


@Entry
def read(bench: SolvedBench) -> int:
    """Solve up to the next tick that is not missed. The solver may enter Python, since the generators wait for it."""
    converters, elapsed = bench.converters, 0
    while True:
        elapsed += 1
        is_first = not converters.started
        if is_first:
            start(converters)
        else:
            advance(converters)
        if _solve(bench) == FAILED:
            return FAILED
        if is_first or not is_missed(converters):
            sample(converters)
            return elapsed


@Entry
def write(bench: SolvedBench) -> int:
    """Do nothing, because the next read takes the outputs from the pins."""
    return 0
