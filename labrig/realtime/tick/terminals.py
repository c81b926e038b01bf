"""This module converts the pins' volts to model units, and back to volts within the output limit."""

import math

from ...compiled import Lanes, addend, clamp, compiled, fma, maximum
from ..network import Network, Scale
from ..stimuli.levels import is_stimulated
from ..stimuli.structs import Inlet
from .coupling import average

_NEAR_RAIL = 0.99  # The quick test must not miss a reading at the rail by rounding.


@compiled
def sense(network: Network) -> Lanes:
    """Set the nodes' voltages and the signals from the pins.

    Return 0 where the inputs' summed squares show that all are finite and short of their rails.
    """
    nodes, pins, inputs, signals = network.nodes, network.pins, network.inputs, network.signals
    squares, lowest_rail_v = 0.0, math.inf
    for index in range(len(pins)):
        volts, scale = pins[index].input_v, inputs[index]
        u = (volts - scale.offset_v) * scale.units_per_volt
        squares, lowest_rail_v = fma(volts, volts, squares), min(scale.rail_v, lowest_rail_v)
        nodes[scale.node].u = u
        signals[scale.node].value = u
    if network.reads_slow:
        for index in range(len(pins)):
            volts, scale = pins[index].slow_input_v, inputs[len(pins) + index]
            nodes[scale.node].v = (volts - scale.offset_v) * scale.units_per_volt
            squares = fma(volts, volts, squares)
    for neuron in network.software.neurons:
        nodes[neuron.node].u, nodes[neuron.node].v, signals[neuron.node].value = neuron.u, neuron.v, neuron.u
        nodes[neuron.node].spike = neuron.spike
        squares = fma(neuron.u + neuron.v, 0.0, squares)  # It has no rail, but a NaN must show.
    if network.couples_by_v:
        for index in range(len(nodes)):
            signals[len(nodes) + index].value = nodes[index].v
    average(network)
    return maximum(squares - _NEAR_RAIL * lowest_rail_v * lowest_rail_v, 0.0)


@compiled
def _add_noise(level: Lanes, inlet: Inlet, scale: Scale, tick_tu: float) -> Lanes:
    """Add the noise that is owed. What does not fit into this tick stays owed, so that a jump keeps its size."""
    wanted = fma(inlet.owed, 1.0 / tick_tu, level)
    given = clamp(wanted, scale.low, scale.high)
    inlet.owed = (wanted - given) * tick_tu
    return given


@compiled
def limit(network: Network, slow: bool) -> tuple[Lanes, Lanes]:
    """Set the pins' fast or slow outputs, within the limit. A software neuron's input has no limit.

    Return how much was clipped, and how much noise is still owed.
    """
    nodes, pins, outputs, inlets = network.nodes, network.pins, network.outputs, network.stimuli.inlets
    first, first_inlet = (len(pins), len(nodes)) if slow else (0, 0)
    stimulated, resting = is_stimulated(network), network.resting
    clipped, deferred = 0.0, 0.0
    for index in range(len(pins)):
        scale = outputs[first + index]
        node = nodes[scale.node]
        wanted = node.S if slow else node.K
        level = clamp(wanted, scale.low, scale.high)
        clipped += abs(level - wanted)
        if stimulated:
            level = _add_noise(level, inlets[first_inlet + scale.node], scale, network.tick_tu)
            deferred += abs(inlets[first_inlet + scale.node].owed)
        if resting:
            level = scale.safe
        volts = fma(level, scale.volts_per_unit, addend(scale.offset_v))
        if slow:
            node.S, pins[index].slow_output_v = level, volts
        else:
            node.K, pins[index].output_v = level, volts
    for neuron in network.software.neurons:
        node, inlet = nodes[neuron.node], inlets[first_inlet + neuron.node]
        level = fma(inlet.owed, 1.0 / network.tick_tu, node.S if slow else node.K)
        inlet.owed, clipped = 0.0, fma(level, 0.0, clipped)
        if slow:
            node.S = level
        else:
            node.K = level
    return clipped, deferred
