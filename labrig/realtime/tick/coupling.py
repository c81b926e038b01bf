"""Coupling, for the live loop, the ideal rig and batches alike. The laws themselves are routines."""

from ...compiled import Lanes, compiled, run
from ..network import Network
from .history import recall


@compiled
def average(network: Network) -> None:
    """Bring the mean fields up to date with the nodes' signals."""
    for mean in network.means:
        total = 0.0
        for index in range(mean.first, mean.last):
            total += network.signals[index].value
        network.signals[mean.signal].value = total * (1.0 / (mean.last - mean.first))


@compiled
def couple(network: Network, steps_ahead: Lanes) -> None:
    """Set each node's K and S from the signals, their past and the laws' states."""
    if len(network.history.echoes):
        recall(network, steps_ahead)
    for node in network.nodes:
        node.K = 0.0
    if network.writes_slow:
        for node in network.nodes:
            node.S = 0.0
    for law in network.laws:
        run(law.couple, network, law.rows)


@compiled
def weigh(network: Network) -> None:
    """Set each node's load, which is the summed size of its links' gains."""
    for node in network.nodes:
        node.load = 0.0
    for law in network.laws:
        run(law.weigh, network, law.rows)
