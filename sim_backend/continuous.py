"""The whole network as one system of equations: the compiled half of the `ideal` rig.

`read` gives the state at this tick. `write` integrates to the next, coupling inside every RK4 stage, and
then leaves the network showing this tick's K, S and memristors for the record.
"""

from labrig.compiled import Entry, Lanes, Rows, Struct, anywhere, compiled, fma, minimum
from labrig.network.coupling import couple, memristor_slope, update_gains
from labrig.network.history import remember
from labrig.network.stimuli import is_stimulated, stimulate
from labrig.network.structs import Network
from labrig.network.tick import time_tu

from .generators import Generator, even_share, slopes, stiffness

_NEXT_STAGE = (0.5, 0.5, 1.0, 0.0)
_WEIGHTS = (1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0)


class Variable(Struct):
    """One unknown, through the stages of a step."""

    staged: Lanes
    slope: Lanes
    mean_slope: Lanes
    start: Lanes
    shown: Lanes  # for the record: K with a u, S with a v, and z itself


class System(Struct):
    network: Network
    generators: Rows[Generator]
    fast: Rows[Variable]
    slow: Rows[Variable]
    charges: Rows[Variable]
    slices: int
    started: int


@compiled
def _begin(variable: Variable, value: Lanes) -> None:
    variable.staged, variable.start, variable.mean_slope = value, value, 0.0


@compiled
def _show_stage(system: System) -> None:
    network = system.network
    for node in range(len(system.fast)):
        network.signals[node].value = system.fast[node].staged
    for index in range(len(system.charges)):
        network.memristors[index].z = system.charges[index].staged


@compiled
def _evaluate(system: System, start_tu: float, into_tu: Lanes) -> None:
    network = system.network
    couple(network, start_tu + into_tu, into_tu * (1.0 / network.step_tu), True)
    for node in range(len(system.fast)):
        g, fast, slow, driven = (
            system.generators[node],
            system.fast[node],
            system.slow[node],
            network.nodes[node],
        )
        fast_slope, slow.slope = slopes(g.model, g, fast.staged, slow.staged, driven.K, driven.S)
        fast.slope = fast_slope * g.per_eps
    for index in range(len(system.charges)):
        system.charges[index].slope = memristor_slope(network, network.memristors[index])


@compiled
def _choose_step(system: System, left: Lanes) -> Lanes:
    step = left
    for node in range(len(system.fast)):
        g, fast = system.generators[node], system.fast[node]
        stiff = stiffness(
            g.model, fast.staged, fast.slope * minimum(g.eps, 1.0) if g.eps_sets_speed else fast.slope
        )
        needed = fma(2.0, system.network.nodes[node].load, stiff) * (left * g.pace)
        if anywhere(needed > 1.0):
            step = minimum(step, even_share(left, needed, g.pace))
    return step


@compiled
def _to_next_stage(variables: Rows[Variable], stage: int, step: Lanes) -> None:
    for variable in variables:
        mean_slope = fma(variable.slope, _WEIGHTS[stage], variable.mean_slope)
        if stage < 3:
            variable.mean_slope = mean_slope
            variable.staged = fma(variable.slope, _NEXT_STAGE[stage] * step, variable.start)
        else:
            _begin(variable, fma(mean_slope, step, variable.start))


@compiled
def _cross_slice(system: System, start_tu: float, first: bool) -> None:
    network = system.network
    left, step = network.step_tu, 0.0
    while anywhere(left > 0.0):
        into_tu = network.step_tu - left
        for stage in range(4):
            _evaluate(system, start_tu, into_tu + _NEXT_STAGE[stage - 1] * step if stage else into_tu)
            if stage == 0:
                step = _choose_step(system, left)
            if first:
                first = False
                for node in range(len(system.fast)):
                    system.fast[node].shown, system.slow[node].shown = (
                        network.nodes[node].K,
                        network.nodes[node].S,
                    )
            _to_next_stage(system.fast, stage, step)
            _to_next_stage(system.slow, stage, step)
            _to_next_stage(system.charges, stage, step)
            _show_stage(system)
        left -= step


@compiled
def _jump(system: System) -> None:
    """Noise arrives as jumps. Both inputs enter the equations linearly, so a difference of slopes sizes them."""
    network, count = system.network, len(system.fast)
    for node in range(count):
        g, fast, slow = system.generators[node], system.fast[node], system.slow[node]
        fast_jump, slow_jump = network.inlets[node].owed, network.inlets[count + node].owed
        pushed_u, pushed_v = slopes(g.model, g, 0.0, 0.0, fast_jump, slow_jump)
        still_u, still_v = slopes(g.model, g, 0.0, 0.0, 0.0, 0.0)
        _begin(fast, fma(pushed_u - still_u, g.per_eps, fast.start))
        _begin(slow, slow.start + (pushed_v - still_v))
        fast.shown = fma(fast_jump, 1.0 / network.tick_tu, fast.shown)
        slow.shown = fma(slow_jump, 1.0 / network.tick_tu, slow.shown)
        network.inlets[node].owed, network.inlets[count + node].owed = 0.0, 0.0
    _show_stage(system)


@Entry
def read(system: System) -> int:
    network = system.network
    for node in range(len(system.fast)):
        if not system.started:
            _begin(system.fast[node], system.generators[node].start_u)
            _begin(system.slow[node], system.generators[node].start_v)
        network.pins[node].input_v = system.fast[node].start
        network.pins[node].slow_input_v = system.slow[node].start
    system.started = 1
    _show_stage(system)
    return 1


@Entry
def write(system: System) -> int:
    network = system.network
    for index in range(len(system.charges)):  # the loop may have reset them
        _begin(system.charges[index], network.memristors[index].z)
        system.charges[index].shown = network.memristors[index].z
    for index in range(system.slices):
        start_tu = time_tu(network) + index * network.step_tu
        if len(network.history):
            remember(network, 1)
        if is_stimulated(network):
            stimulate(network, start_tu, 1)
        _cross_slice(system, start_tu, index == 0)
        if is_stimulated(network):
            _jump(system)
    for node in range(len(system.fast)):
        network.nodes[node].K, network.nodes[node].S = system.fast[node].shown, system.slow[node].shown
    for index in range(len(system.charges)):
        network.memristors[index].z = system.charges[index].shown
    update_gains(network)
    return 0
