"""The whole network as one system of equations: the compiled half of the `ideal` rig.

`read` gives the state at this tick. `write` integrates to the next, and then leaves the network showing this
tick's K and S for the record.
"""

from labrig.compiled import Entry, Fixed, Lanes, Rows, Struct, compiled, fma, run
from labrig.realtime.network import Network
from labrig.realtime.stimuli.levels import is_stimulated, stimulate
from labrig.realtime.tick.coupling import average
from labrig.realtime.tick.history import remember
from labrig.realtime.tick.integration import COUPLED, cross, evaluate
from labrig.realtime.tick.respond import time_tu
from labrig.realtime.tick.shared_variables import record_shared, share


class Shown(Struct):
    K: Lanes
    S: Lanes


class IdealBench(Struct):
    network: Network
    shown: Rows[Shown]
    slices: int
    spreads_noise: Fixed[int]
    started: int


@compiled
def _jump(bench: IdealBench) -> None:
    """Deliver the noise as jumps. That is exact for the built-in models, to which noise is simply added."""
    network, count = bench.network, len(bench.shown)
    for model in network.integrator.models:
        run(model.jump, network, model.rows)
    for node in range(count):
        shown = bench.shown[node]
        fast = network.stimuli.inlets[node]
        slow = network.stimuli.inlets[count + node]
        shown.K = fma(fast.owed, 1.0 / network.tick_tu, shown.K)
        shown.S = fma(slow.owed, 1.0 / network.tick_tu, shown.S)
        fast.owed, slow.owed = 0.0, 0.0


@compiled
def _spread_noise(network: Network) -> None:
    """Deliver the noise as a constant input over the step, as a DAC does.

    Noise that multiplies a state is thereby read in the sense of Stratonovich, as on a bench.
    """
    for inlet in network.stimuli.inlets:
        inlet.level, inlet.owed = fma(inlet.owed, 1.0 / network.step_tu, inlet.level), 0.0


@compiled
def _show(network: Network, peaks: bool) -> None:
    """Set the signals to the voltages. With `peaks`, a neuron that was just reset shows its peak."""
    for model in network.integrator.models:
        run(model.peak if peaks else model.show, network, model.rows)


@Entry
def read(bench: IdealBench) -> int:
    network = bench.network
    for model in network.integrator.models:
        if not bench.started:
            run(model.begin, network, model.rows)
        run(model.keep, network, model.rows)
    bench.started = 1
    return 1


@Entry
def write(bench: IdealBench) -> int:
    network, nodes = bench.network, bench.network.nodes
    network.moment.time_tu = time_tu(network)
    if network.has_events:
        _show(network, False)
    average(network)
    share(network, 1.0)
    record_shared(network)
    for law in network.stateful_laws:
        run(law.keep, network, law.rows)
    for index in range(bench.slices):
        start_tu = time_tu(network) + index * network.step_tu
        if len(network.history.values):
            network.moment.time_tu = start_tu
            if network.has_events:
                _show(network, True)
            average(network)
            share(network, 1.0)
            remember(network, 1)
            if network.has_events:
                _show(network, False)
        if is_stimulated(network):
            stimulate(network, start_tu, 1)
            if bench.spreads_noise:
                _spread_noise(network)
        evaluate(network, COUPLED, start_tu, 0.0)
        for node in range(len(nodes) if index == 0 else 0):
            bench.shown[node].K, bench.shown[node].S = nodes[node].K, nodes[node].S
        cross(network, COUPLED, start_tu, 0.0, network.step_tu, True, True)
        if is_stimulated(network) and not bench.spreads_noise:
            _jump(bench)
    network.moment.time_tu = time_tu(network) + network.tick_tu
    for node in range(len(nodes)):
        nodes[node].K, nodes[node].S = bench.shown[node].K, bench.shown[node].S
    return 0
