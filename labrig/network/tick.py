"""One tick between a rig's read and its write: volts in, couple, limit, volts out."""

import math

from ..compiled import Lanes, anywhere, clamp, compiled, compiled_aside, fma, free_registers, maximum, where
from ..compiled.maths import addend
from ..compiled.noise import rewind
from .coupling import couple, memristor_slope
from .history import predict, remember
from .stimuli import is_stimulated, stimulate
from .structs import Inlet, Network, Scale
from .troubles import CLIPPED, DEFERRED, NON_FINITE, OVERGAIN, RAILED

RESET_MEMRISTORS = 1
RESET_PAST = 2  # delays and noise begin anew
RESET_CLOCK = 4
RESET_ALL = RESET_MEMRISTORS | RESET_PAST | RESET_CLOCK


@compiled_aside
def reset(network: Network, what: int) -> None:
    if what & RESET_MEMRISTORS:
        for memristor in network.memristors:
            memristor.z = memristor.z0
    if what & RESET_PAST:
        network.beginning, network.remembered = 1, 0
        for stream in network.streams:
            rewind(stream)
        for feed in network.feeds:
            feed.step = 0.0
        for inlet in network.inlets:
            inlet.owed = 0.0
    if what & RESET_CLOCK:
        network.origin_tick = network.tick


@compiled
def time_tu(network: Network) -> float:
    return (network.tick - network.origin_tick) * network.tick_tu


@compiled
def _sense(network: Network) -> Lanes:
    """Returns 0 where the inputs' summed squares show them all to be finite and short of their rails."""
    nodes, pins, inputs, signals = network.nodes, network.pins, network.inputs, network.signals
    squares, lowest_rail_v = 0.0, math.inf
    for index in range(len(nodes)):
        volts, scale = pins[index].input_v, inputs[index]
        u = (volts - scale.offset_v) * scale.units_per_volt
        squares, lowest_rail_v = fma(volts, volts, squares), min(scale.rail_v, lowest_rail_v)
        nodes[index].u = u
        signals[index].value = u
    if network.reads_slow:
        for index in range(len(nodes)):
            volts, scale = pins[index].slow_input_v, inputs[len(nodes) + index]
            nodes[index].v = (volts - scale.offset_v) * scale.units_per_volt
            squares = fma(volts, volts, squares)
    return maximum(squares - 0.99 * lowest_rail_v * lowest_rail_v, 0.0)


@compiled
def _add_noise(level: Lanes, inlet: Inlet, scale: Scale, tick_tu: float) -> Lanes:
    """What does not fit in this tick stays owed, so that a jump keeps its size."""
    wanted = fma(inlet.owed, 1.0 / tick_tu, level)
    given = clamp(wanted, scale.low, scale.high)
    inlet.owed = (wanted - given) * tick_tu
    return given


@compiled
def _limit(network: Network, slow: bool) -> tuple[Lanes, Lanes]:
    """Returns how much was clipped, and how much noise is still owed."""
    nodes, pins, outputs, inlets = network.nodes, network.pins, network.outputs, network.inlets
    first = len(nodes) if slow else 0
    stimulated, resting = is_stimulated(network), network.resting
    clipped, deferred = 0.0, 0.0
    for index in range(len(nodes)):
        node, scale = nodes[index], outputs[first + index]
        wanted = node.S if slow else node.K
        level = clamp(wanted, scale.low, scale.high)
        clipped += abs(level - wanted)
        if stimulated:
            level = _add_noise(level, inlets[first + index], scale, network.tick_tu)
            deferred += abs(inlets[first + index].owed)
        if resting:
            level = scale.safe
        volts = fma(level, scale.volts_per_unit, addend(scale.offset_v))
        if slow:
            node.S, pins[index].slow_output_v = level, volts
        else:
            node.K, pins[index].output_v = level, volts
    return clipped, deferred


@compiled_aside
def _troubles(network: Network, clipped: Lanes, deferred: Lanes, gain: Lanes) -> Lanes:
    free_registers()  # or the tick would hold on to its inputs for this rare search
    past_rail, total = -1.0, clipped + deferred  # in which any infinity or NaN shows
    for index in range(len(network.nodes)):
        past_rail = maximum(abs(network.pins[index].input_v) - network.inputs[index].rail_v, past_rail)
        total += network.nodes[index].u + network.nodes[index].v
    troubles = where(clipped > 0.0, CLIPPED, 0.0) + where(past_rail >= 0.0, RAILED, 0.0)
    troubles += where(deferred > 0.0, DEFERRED, 0.0) + where(gain > network.gain_limit, OVERGAIN, 0.0)
    return where(total - total != 0.0, NON_FINITE, troubles)


@compiled
def respond(network: Network, elapsed_ticks: int) -> None:
    """From the pins' inputs to their outputs. With NON_FINITE among the troubles, those must not be written."""
    doubt = _sense(network)
    clipped, deferred, gain = 0.0, 0.0, 0.0
    if not network.continuous:
        if len(network.history):
            remember(network, elapsed_ticks)
        if network.beginning:
            network.beginning = 0
        else:
            for memristor in network.memristors:
                memristor.z = fma(
                    memristor_slope(network, memristor), elapsed_ticks * network.tick_tu, memristor.z
                )
        if network.predicted_ticks:
            predict(network)
        now_tu = time_tu(network)
        if is_stimulated(network):
            stimulate(network, now_tu, elapsed_ticks)
        couple(network, now_tu, network.predicted_ticks, False)
        clipped, deferred = _limit(network, False)
        if network.writes_slow:
            slow_clipped, slow_deferred = _limit(network, True)
            clipped, deferred = clipped + slow_clipped, deferred + slow_deferred
        for memristor in network.memristors:
            gain = maximum(abs(memristor.gain), gain)
    troubled = anywhere((doubt + deferred + clipped != 0.0) | (gain > network.gain_limit))
    network.troubles = _troubles(network, clipped, deferred, gain) if troubled else 0.0
