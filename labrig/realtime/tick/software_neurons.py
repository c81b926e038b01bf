"""Software neurons. Their inputs are as late as the generators', so that every link of a network is alike."""

from ...compiled import compiled, fma, run
from ..network import Network


@compiled
def send(network: Network) -> None:
    """Note the outputs of this tick."""
    for index in range(len(network.drives)):
        drive, node = network.drives[index], network.nodes[index]
        drive.written_K, drive.written_S = node.K, node.S


@compiled
def deliver(network: Network) -> None:
    """Set what drives each node over the next tick. After a tick that never ran, the last output still stands."""
    for index in range(len(network.drives)):
        drive, place = network.drives[index], 2 * (network.acting * len(network.drives) + index)
        K, S = drive.written_K, drive.written_S
        if network.latency:
            fast, slow = network.pending[place], network.pending[place + 1]
            K, S, fast.value, slow.value = fast.value, slow.value, K, S
        drive.K, drive.S = K, S
        if network.late_share:
            drive.K = fma(drive.older_K - K, network.late_share, K)
            drive.S = fma(drive.older_S - S, network.late_share, S)
            drive.older_K, drive.older_S = K, S
    network.acting = network.acting + 1 if network.acting + 1 < network.latency else 0


@compiled
def advance_software(network: Network) -> None:
    for model in network.software:
        run(model.advance, network, model.rows)
