"""This module adds the trim to the outputs. `models/trim.py` derives it."""

from ...compiled import compiled, fma
from ..network import Network


@compiled
def scale_noise(network: Network, to_outputs: bool) -> None:
    """Convert the noise that is owed from the experiment's units to those of the outputs, or back."""
    trims, inlets = network.predictor.trims, network.stimuli.inlets
    for index in range(len(trims)):
        trim, fast, slow = trims[index], inlets[index], inlets[len(trims) + index]
        fast.owed = fast.owed * trim.fast_gain if to_outputs else fast.owed / trim.fast_gain
        slow.owed = slow.owed * trim.slow_gain if to_outputs else slow.owed / trim.slow_gain


@compiled
def add_trim(network: Network) -> None:
    """Turn the inputs that the experiment's generators would get into those that the circuits need."""
    trims, squares = network.predictor.trims, 0.0
    for index in range(len(trims)):
        trim, node = trims[index], network.nodes[index]
        added = fma(trim.fast_gain - 1.0, node.K, trim.mean_bias)
        node.K, node.S = node.K + added, node.S * trim.slow_gain
        squares = fma(added, added, squares)
    network.audit.trim += squares * (1.0 / len(network.pins))
