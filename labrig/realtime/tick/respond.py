"""One tick between a rig's read and its write: volts in, couple, limit, volts out."""

import math

from ...compiled import (
    Lanes,
    addend,
    anywhere,
    call_c,
    clamp,
    compiled,
    compiled_aside,
    fma,
    free_registers,
    maximum,
    run,
    where,
)
from ...compiled.noise import rewind
from ..flags import CLIPPED, DEFERRED, NON_FINITE, OVERGAIN, RAILED
from ..network import Inlet, Network, Scale
from ..stimuli.levels import add_stimuli, is_stimulated, stimulate
from .coupling import average, couple
from .coupling_error import compare, compare_on_samples, is_audited, note_output, restart_audit
from .history import predict, recall, remember
from .software_neurons import advance_software, deliver, send

RESET_LAWS = 1
RESET_PAST = 2  # delays, noise and software neurons begin anew
RESET_CLOCK = 4
RESET_START = 8  # the generators are steered to their start, if the rig does that
RESET_ALL = RESET_LAWS | RESET_PAST | RESET_CLOCK | RESET_START


@compiled_aside
def reset(network: Network, what: int) -> None:
    if what & RESET_LAWS:
        for law in network.memories:
            run(law.begin, network, law.rows)
    if what & RESET_PAST:
        network.beginning, network.remembered = 1, 0
        network.moment.time_tu = 0.0
        restart_audit(network)
        for model in network.software:
            run(model.begin, network, model.rows)
        for drive in network.drives:
            drive.written_K, drive.written_S, drive.older_K, drive.older_S = 0.0, 0.0, 0.0, 0.0
        for slot in network.pending:
            slot.value = 0.0
        for stream in network.streams:
            rewind(stream)
        for feed in network.feeds:
            feed.step = 0.0
        for inlet in network.inlets:
            inlet.owed = 0.0
    if what & RESET_CLOCK:
        network.origin_tick = network.tick
    if what & RESET_START:
        for estimate in network.estimates:
            estimate.fresh = 1.0
        network.steering = network.steer_ticks > 0
        network.origin_tick += network.steer_ticks


@compiled
def time_tu(network: Network) -> float:
    return (network.tick - network.origin_tick) * network.tick_tu


@compiled
def sense(network: Network) -> Lanes:
    """Returns 0 where the inputs' summed squares show them all to be finite and short of their rails."""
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
    for neuron in network.neurons:
        nodes[neuron.node].u, nodes[neuron.node].v, signals[neuron.node].value = neuron.u, neuron.v, neuron.u
        squares = fma(neuron.u + neuron.v, 0.0, squares)  # it has no rail
    if network.couples_by_v:
        for index in range(len(nodes)):
            signals[len(nodes) + index].value = nodes[index].v
    average(network)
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
    """Returns how much was clipped, and how much noise is still owed. A software neuron's input has no limit."""
    nodes, pins, outputs, inlets = network.nodes, network.pins, network.outputs, network.inlets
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
    for neuron in network.neurons:
        node, inlet = nodes[neuron.node], inlets[first_inlet + neuron.node]
        level = fma(inlet.owed, 1.0 / network.tick_tu, node.S if slow else node.K)
        inlet.owed, clipped = 0.0, fma(level, 0.0, clipped)
        if slow:
            node.S = level
        else:
            node.K = level
    return clipped, deferred


@compiled_aside
def _troubles(network: Network, clipped: Lanes, deferred: Lanes, overgain: Lanes) -> Lanes:
    free_registers()  # or the tick would hold on to its inputs for this rare search
    past_rail, total = -1.0, clipped + deferred  # in which any infinity or NaN shows
    for index in range(len(network.pins)):
        past_rail = maximum(abs(network.pins[index].input_v) - network.inputs[index].rail_v, past_rail)
    for node in network.nodes:
        total += node.u + node.v
    troubles = where(clipped > 0.0, CLIPPED, 0.0) + where(past_rail >= 0.0, RAILED, 0.0)
    troubles += where(deferred > 0.0, DEFERRED, 0.0) + overgain * OVERGAIN
    return where(total - total != 0.0, NON_FINITE, troubles)


@compiled
def _couple_samples(network: Network, now_tu: float, passed_ticks: int, elapsed_ticks: int) -> None:
    """The laws' states cross the time that has passed with the voltages that were read at its end."""
    if len(network.history):
        remember(network, elapsed_ticks)
    if len(network.memories):
        if len(network.echoes):
            recall(network, 0.0)
        for left in range(passed_ticks, 0, -1):
            network.moment.time_tu = now_tu - left * network.tick_tu
            for law in network.memories:
                run(law.advance, network, law.rows)
        free_registers()
    network.moment.time_tu = now_tu
    audited, as_read = is_audited(network), not (network.predicted_ticks or network.scanning)
    if audited and not as_read:
        compare_on_samples(network, elapsed_ticks)
    if network.predicted_ticks:
        predict(network)
    couple(network, network.predicted_ticks)
    if audited and as_read:
        compare(network, elapsed_ticks)


@compiled
def _is_estimated(network: Network, elapsed_ticks: int) -> bool:
    """Lets the estimator set the nodes' inputs, if it is its turn. It is compiled only for a rig that has one."""
    if not (len(network.estimates) and (network.by_model or network.steering)):
        return False
    network.elapsed_ticks = elapsed_ticks
    return bool(call_c(network.estimator, (network,)))


@compiled
def respond(network: Network, elapsed_ticks: int) -> None:
    """From the pins' inputs to their outputs. With NON_FINITE among the troubles, those must not be written."""
    estimated = _is_estimated(network, elapsed_ticks)
    now_tu, passed_ticks = time_tu(network), 0 if network.beginning else elapsed_ticks
    network.beginning = 0
    if len(network.drives) and not estimated:
        for left in range(passed_ticks, 0, -1):
            network.moment.time_tu = now_tu - left * network.tick_tu
            deliver(network)
            advance_software(network)
    doubt = sense(network)
    clipped, deferred, overgain = 0.0, 0.0, 0.0
    if not network.continuous:
        if not estimated:
            _couple_samples(network, now_tu, passed_ticks, elapsed_ticks)
            note_output(network)
            if is_stimulated(network):
                stimulate(network, now_tu, elapsed_ticks)
                add_stimuli(network, now_tu)
        clipped, deferred = _limit(network, False)
        if network.writes_slow:
            slow_clipped, slow_deferred = _limit(network, True)
            clipped, deferred = clipped + slow_clipped, deferred + slow_deferred
        if network.watches_gain:
            overgain, network.top_gain = where(network.top_gain > network.gain_limit, 1.0, 0.0), 0.0
        send(network)
    troubled = anywhere(doubt + deferred + clipped + overgain != 0.0)
    network.troubles = _troubles(network, clipped, deferred, overgain) if troubled else 0.0
