"""The coupling laws, for the live loop, the ideal rig and batches alike."""

from ..compiled import Lanes, clamp, compiled, fma
from .history import recall
from .stimuli import add_stimuli, is_stimulated
from .structs import Memristor, Network


@compiled
def memristor_slope(network: Network, memristor: Memristor) -> Lanes:
    """z', from the signals as they stand."""
    return network.signals[memristor.plus].value - network.signals[memristor.minus].value


@compiled
def update_gains(network: Network) -> None:
    for memristor in network.memristors:
        gain = memristor.k * fma(memristor.b * memristor.z, memristor.z, memristor.a)
        memristor.gain = clamp(gain, -memristor.max_gain, memristor.max_gain)


@compiled
def couple(network: Network, time_tu: Lanes, steps_ahead: Lanes, keep_load: bool) -> None:
    """Set each node's K and S from the signals, the memristors, the past and the stimuli."""
    update_gains(network)
    if len(network.echoes):
        recall(network, steps_ahead)
    links, signals, memristors = network.links, network.signals, network.memristors
    for node in network.nodes:
        total, load = 0.0, 0.0
        for index in range(node.first_link, node.last_link):
            link = links[index]
            gain = link.gain
            if link.memristor >= 0:
                gain *= memristors[link.memristor].gain
            total = fma(gain, signals[link.plus].value - signals[link.minus].value, total)
            load += abs(gain)
        node.K = total
        if keep_load:
            node.load = load
    if is_stimulated(network):
        add_stimuli(network, time_tu)
