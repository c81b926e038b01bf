"""The whole network as one system of equations: the compiled half of the `ideal` rig.

`read` gives the state at this tick. `write` integrates to the next, and then leaves the network showing this
tick's K and S for the record.
"""

from labrig.compiled import Entry, Lanes, Rows, Struct, compiled, fma, run
from labrig.realtime.network import Network
from labrig.realtime.stimuli.levels import is_stimulated, stimulate
from labrig.realtime.tick.coupling import average
from labrig.realtime.tick.history import remember
from labrig.realtime.tick.integration import COUPLED, cross, evaluate
from labrig.realtime.tick.respond import time_tu


class Shown(Struct):
    K: Lanes
    S: Lanes


class System(Struct):
    network: Network
    shown: Rows[Shown]
    slices: int
    started: int


@compiled
def _jump(system: System) -> None:
    """Noise arrives as jumps."""
    network, count = system.network, len(system.shown)
    for model in network.models:
        run(model.jump, network, model.rows)
    for node in range(count):
        shown, fast, slow = system.shown[node], network.inlets[node], network.inlets[count + node]
        shown.K = fma(fast.owed, 1.0 / network.tick_tu, shown.K)
        shown.S = fma(slow.owed, 1.0 / network.tick_tu, shown.S)
        fast.owed, slow.owed = 0.0, 0.0


@Entry
def read(system: System) -> int:
    network = system.network
    for model in network.models:
        if not system.started:
            run(model.begin, network, model.rows)
        run(model.keep, network, model.rows)
    system.started = 1
    return 1


@Entry
def write(system: System) -> int:
    network, nodes = system.network, system.network.nodes
    network.moment.time_tu = time_tu(network)
    for law in network.memories:
        run(law.keep, network, law.rows)
    for index in range(system.slices):
        start_tu = time_tu(network) + index * network.step_tu
        if len(network.history):
            average(network)
            remember(network, 1)
        if is_stimulated(network):
            stimulate(network, start_tu, 1)
        evaluate(network, COUPLED, start_tu, 0.0)
        for node in range(len(nodes) if index == 0 else 0):
            system.shown[node].K, system.shown[node].S = nodes[node].K, nodes[node].S
        cross(network, COUPLED, start_tu, 0.0, network.step_tu, True)
        if is_stimulated(network):
            _jump(system)
    for node in range(len(nodes)):
        nodes[node].K, nodes[node].S = system.shown[node].K, system.shown[node].S
    return 0
