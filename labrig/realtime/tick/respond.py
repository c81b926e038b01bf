"""One tick, between a rig's read and its write: convert the inputs, couple the nodes, and limit the outputs."""

from ...compiled import Lanes, anywhere, call_c, compiled, compiled_aside, free_registers, maximum, run, where
from ..flags import CLIPPED, CROWDED, DEFERRED, INACCURATE, NON_FINITE, OVERGAIN, OVERLONG, RAILED
from ..modes import CONTINUOUS, EXTRAPOLATED, PREDICTED
from ..network import Network
from ..stimuli.levels import add_stimuli, is_stimulated, restart_stimuli, stimulate
from .coupling import couple
from .coupling_error import compare, compare_on_samples, is_audited, note_output, restart_audit
from .delay_line import empty, pass_tick, send
from .feedback import add_feedback
from .history import extrapolate, recall, remember, revise
from .shared_variables import record_shared, share
from .terminals import limit, sense

RESET_LAWS = 1
RESET_PAST = 2  # Delays, noise and software neurons begin anew.
RESET_CLOCK = 4
RESET_START = 8  # The generators are steered to their start, if the rig does that.
RESET_ALL = RESET_LAWS | RESET_PAST | RESET_CLOCK | RESET_START


@compiled_aside
def reset(network: Network, what: int) -> None:
    """Begin anew with those parts of the network that `what` names."""
    if what & RESET_LAWS:
        for law in network.stateful_laws:
            run(law.begin, network, law.rows)
    if what & RESET_PAST:
        network.beginning, network.history.length = 1, 0
        network.moment.time_tu = 0.0
        restart_audit(network)
        for model in network.software.models:
            run(model.begin, network, model.rows)
        empty(network.delay_line)
        restart_stimuli(network.stimuli)
    if what & RESET_CLOCK:
        network.origin_tick = network.tick
    if what & RESET_START:
        predictor = network.predictor
        for estimate in predictor.estimates:
            estimate.fresh = 1.0
        predictor.steering = predictor.steer_ticks > 0
        network.origin_tick += predictor.steer_ticks


@compiled
def time_tu(network: Network) -> float:
    return (network.tick - network.origin_tick) * network.tick_tu


@compiled_aside
def _flags(network: Network, clipped: Lanes, deferred: Lanes, overgain: Lanes) -> Lanes:
    """Find out what exactly is wrong with this tick."""
    free_registers()  # Otherwise the tick would hold on to its inputs for this rare search.
    past_rail, total = -1.0, clipped + deferred  # Any infinity or NaN shows in the total.
    for index in range(len(network.pins)):
        past_rail = maximum(abs(network.pins[index].input_v) - network.inputs[index].rail_v, past_rail)
    for node in network.nodes:
        total += node.u + node.v
    for slot in network.shared.values:
        total += slot.value
    flags = where(clipped > 0.0, CLIPPED, 0.0) + where(past_rail >= 0.0, RAILED, 0.0)
    flags += (
        where(deferred > 0.0, DEFERRED, 0.0) + overgain * OVERGAIN + network.moment.inaccurate * INACCURATE
    )
    flags += network.moment.overlong * OVERLONG + network.moment.crowded * CROWDED
    network.moment.overlong, network.moment.crowded = 0.0, 0.0
    diverged = (total - total != 0.0) | (network.moment.unbounded + network.moment.endless != 0.0)
    network.moment.inaccurate = where(diverged, network.moment.inaccurate, 0.0)  # It then tells the cause.
    return where(diverged, NON_FINITE, flags)


@compiled
def _couple_samples(network: Network, now_tu: float, passed_ticks: int, elapsed_ticks: int) -> None:
    """Couple on the samples. The laws' states cross the time that has passed with the voltages read at its end."""
    history = network.history
    network.moment.time_tu = now_tu
    share(network, float(elapsed_ticks))
    if len(history.values):
        remember(network, elapsed_ticks)
    if len(network.stateful_laws):
        if len(history.echoes):
            recall(network, 0.0)
        for left in range(passed_ticks, 0, -1):
            network.moment.time_tu = now_tu - left * network.tick_tu
            for law in network.stateful_laws:
                run(law.advance, network, law.rows)
        free_registers()
    network.moment.time_tu = now_tu
    if len(network.shared.code):  # Its states have just moved.
        share(network, 0.0)
        revise(network)
        record_shared(network)
    audited, as_read = is_audited(network), not (network.mode == EXTRAPOLATED or network.audit.scanning)
    if audited and not as_read:
        compare_on_samples(network, elapsed_ticks)
    if network.mode == EXTRAPOLATED:
        extrapolate(network)
    couple(network, history.extrapolated_ticks)
    if audited and as_read:
        compare(network, elapsed_ticks)


@compiled
def _is_predicted(network: Network, elapsed_ticks: int) -> bool:
    """Let the predictor set the nodes' inputs, if it is its turn. It is compiled only for a rig that has one."""
    predictor = network.predictor
    if not (len(predictor.estimates) and (network.mode == PREDICTED or predictor.steering)):
        return False
    predictor.elapsed_ticks = elapsed_ticks
    return bool(call_c(predictor.entry, (network,)))


@compiled
def respond(network: Network, elapsed_ticks: int) -> None:
    """Set the pins' outputs from their inputs. If the tick's flag is NON_FINITE, the outputs must not be written."""
    predicted = _is_predicted(network, elapsed_ticks)
    now_tu, passed_ticks = time_tu(network), 0 if network.beginning else elapsed_ticks
    network.beginning = 0
    if len(network.delay_line.drives) and not predicted:
        for left in range(passed_ticks, 0, -1):
            pass_tick(network, now_tu - left * network.tick_tu)
    suspicion = sense(network)
    clipped, deferred, overgain = 0.0, 0.0, 0.0
    if network.mode != CONTINUOUS:
        if not predicted:
            _couple_samples(network, now_tu, passed_ticks, elapsed_ticks)
            note_output(network)
            if is_stimulated(network):
                stimulate(network, now_tu, elapsed_ticks)
                add_stimuli(network, now_tu)
        if len(network.feedback):
            add_feedback(network)
        clipped, deferred = limit(network, False)
        if network.writes_slow:
            slow_clipped, slow_deferred = limit(network, True)
            clipped, deferred = clipped + slow_clipped, deferred + slow_deferred
        watch = network.gain_watch
        if watch.enabled:
            overgain, watch.top = where(watch.top > watch.limit, 1.0, 0.0), 0.0
        send(network)
    if network.integrator.watches_errors:
        moment = network.moment
        suspicion += moment.inaccurate + moment.unbounded + moment.endless + moment.overlong + moment.crowded
        for slot in network.shared.values:
            suspicion += 0.0 * slot.value
        for neuron in network.software.neurons:
            neuron.spike = 0.0
    flagged = anywhere(suspicion + deferred + clipped + overgain != 0.0)
    network.flags = _flags(network, clipped, deferred, overgain) if flagged else 0.0
