"""The loop's own copy of its latency.

Software neurons take their inputs from it, so that every link of a network is equally late. The predictor reads in it
which outputs are still on their way.
"""

from ...compiled import compiled, fma, run
from ..network import Network
from .structs import DelayLine


@compiled
def send(network: Network) -> None:
    """Note the outputs of this tick."""
    drives = network.delay_line.drives
    for index in range(len(drives)):
        drive, node = drives[index], network.nodes[index]
        drive.written_K, drive.written_S = node.K, node.S


@compiled
def _deliver(line: DelayLine) -> None:
    """Set what drives each node over the next tick. After a tick that never ran, the last output still stands."""
    for index in range(len(line.drives)):
        drive, place = line.drives[index], 2 * (line.acting * len(line.drives) + index)
        K, S = drive.written_K, drive.written_S
        if line.ticks:
            fast, slow = line.pending[place], line.pending[place + 1]
            K, S, fast.value, slow.value = fast.value, slow.value, K, S
        drive.K, drive.S = K, S
        if line.late_share:
            drive.K = fma(drive.older_K - K, line.late_share, K)
            drive.S = fma(drive.older_S - S, line.late_share, S)
            drive.older_K, drive.older_S = K, S
    line.acting = line.acting + 1 if line.acting + 1 < line.ticks else 0


@compiled
def pass_tick(network: Network, start_tu: float) -> None:
    """Deliver the inputs of the tick that began at `start_tu`, and take the software neurons across that tick."""
    network.moment.time_tu = start_tu
    _deliver(network.delay_line)
    for model in network.software.models:
        run(model.advance, network, model.rows)


@compiled
def empty(line: DelayLine) -> None:
    for drive in line.drives:
        drive.written_K, drive.written_S, drive.older_K, drive.older_S = 0.0, 0.0, 0.0, 0.0
    for slot in line.pending:
        slot.value = 0.0


@compiled
def latency_ticks(network: Network) -> float:
    return network.delay_line.ticks + network.delay_line.late_share
