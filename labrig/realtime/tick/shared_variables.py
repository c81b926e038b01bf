"""The variables of [shared], which are worked out once for the whole network and stand among its signals."""

from ...compiled import Lanes, compiled, compiled_aside, run
from ..network import Network
from .history import recall


@compiled_aside
def _work_out(network: Network, steps_ahead: Lanes) -> None:
    for code in network.shared.code:
        run(code.prepare, network, code.rows)
    if len(network.history.echoes):
        recall(network, steps_ahead)
    for mean in network.shared.means:
        network.signals[mean.signal].value = 0.0
        run(mean.add, network, mean.rows)
    for code in network.shared.code:
        run(code.show, network, code.rows)


@compiled
def share(network: Network, steps_ahead: Lanes) -> None:
    """Bring the variables up to date with the signals, for a moment `steps_ahead` of the history's newest row."""
    if len(network.shared.code):
        # At first the past is the present, which takes two rounds.
        for _ in range(1 if network.history.length else 2):
            _work_out(network, steps_ahead)


@compiled
def record_shared(network: Network) -> None:
    """Note the variables' values at the tick's time, for the record and for the triggers."""
    values = network.shared.values
    for index in range(len(values)):
        values[index].value = network.signals[network.shared.first + index].value
