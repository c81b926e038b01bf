"""Keeping an estimate of the generators' states, and working out from it the output that will be right when it acts.

Each tick: bring the estimate up to the samples, and correct it by them. Then roll a copy through the outputs that are
already on their way. Then integrate the coupled network over the tick in which the new output acts, and take the mean.
"""

from ...compiled import Lanes, anywhere, compiled, compiled_aside, fma, maximum, run, where
from ..network import Network
from ..tick.coupling import average, couple
from ..tick.delay_line import latency_ticks
from ..tick.history import remember
from ..tick.integration import COUPLED, GENERATORS, OPEN_LOOP, cross, evaluate, nudge_laws
from ..tick.shared_variables import share

_WILDEST = 3.0  # An estimate has diverged once it passes this many times (1 + the largest u yet read).


@compiled_aside
def _cross(
    network: Network, what: int, start_tu: float, ahead_tu: float, span_tu: float, lasting: bool
) -> None:
    cross(network, what, start_tu, ahead_tu, span_tu, False, lasting)


@compiled
def _is_wild(network: Network) -> Lanes:
    """Return 1 where the estimate has diverged, and otherwise 0."""
    largest, total = 0.0, 0.0
    for index in range(len(network.nodes)):
        u = network.signals[index].value
        largest, total = maximum(largest, abs(u)), total + u
    return where(fma(total, 0.0, largest) < _WILDEST * (network.predictor.largest_u + 1.0), 0.0, 1.0)


@compiled
def show_samples(network: Network, where_to: Lanes) -> None:
    """Set the signals to the voltages as read, in the lanes where `where_to` is not 0."""
    nodes, signals = network.nodes, network.signals
    for index in range(len(nodes)):
        signals[index].value = where(where_to != 0.0, nodes[index].u, signals[index].value)
        if network.couples_by_v:
            slow = signals[len(nodes) + index]
            slow.value = where(where_to != 0.0, nodes[index].v, slow.value)
    average(network)


@compiled
def show(network: Network) -> None:
    """Set the signals to the estimated voltages."""
    for model in network.integrator.models:
        run(model.show, network, model.rows)


@compiled
def _restore(network: Network, steering: bool) -> None:
    """Go back to the estimate at the last sample."""
    for model in network.integrator.models:
        run(model.restore, network, model.rows)
    if not steering:
        for law in network.stateful_laws:
            run(law.restore, network, law.rows)


@compiled_aside
def follow(network: Network, steering: bool, start_tu: float, missed: bool) -> None:
    """Take the estimate over one tick that has passed. If the loop `missed` its end, the estimate fills the past."""
    for index in range(len(network.nodes)):
        node, drive = network.nodes[index], network.delay_line.drives[index]
        node.K, node.S, node.load = drive.K, drive.S, 0.0
    network.moment.time_tu = start_tu
    for model in network.integrator.models:
        run(model.propagate, network, model.rows)
    if network.predictor.knows_ahead:  # The last prediction began with this very tick.
        network.predictor.knows_ahead = 0
        for model in network.integrator.models:
            run(model.restore_ahead, network, model.rows)
    else:
        _cross(network, GENERATORS if steering else OPEN_LOOP, start_tu, 0.0, network.tick_tu, not steering)
    if missed and not steering and len(network.history.values):
        show_samples(network, _is_wild(network))  # A diverged estimate must not be kept for the delays.
        remember(network, 1)


@compiled
def _set_inputs(network: Network, ahead: int, older_share: float) -> None:
    """Set the nodes' inputs to what will drive them `ahead` ticks from now, mixed with the output before that."""
    count, line = len(network.nodes), network.delay_line
    for index in range(count):
        node, drive = network.nodes[index], line.drives[index]
        older_K, older_S, K, S = drive.older_K, drive.older_S, drive.written_K, drive.written_S
        if ahead:
            place = 2 * ((line.acting + ahead - 1) % line.ticks * count + index)
            older_K, older_S = line.pending[place].value, line.pending[place + 1].value
        if ahead < line.ticks:
            place = 2 * ((line.acting + ahead) % line.ticks * count + index)
            K, S = line.pending[place].value, line.pending[place + 1].value
        node.K, node.S, node.load = fma(older_K - K, older_share, K), fma(older_S - S, older_share, S), 0.0


@compiled_aside
def correct(network: Network, steering: bool, now_tu: float, following: bool) -> None:
    """Correct the estimate by the samples. A miss counts only if the estimate is `following` on from a tick before."""
    with_laws = not steering and following and len(network.stateful_laws) > 0
    show(network)
    lost = _is_wild(network)
    for index in range(len(network.nodes)):
        network.predictor.largest_u = maximum(network.predictor.largest_u, abs(network.nodes[index].u))
        network.predictor.estimates[index].fresh = maximum(network.predictor.estimates[index].fresh, lost)
    if with_laws:
        evaluate(network, OPEN_LOOP, now_tu, network.tick_tu)
        nudge_laws(network, True, -1.0, 0.0)
    _set_inputs(network, 0, 1.0 if network.delay_line.late_share else 0.0)
    network.moment.time_tu = now_tu
    for model in network.integrator.models:
        run(model.correct, network, model.rows)
    if with_laws:  # The laws' states have followed the estimate, so they take half a tick of its correction.
        evaluate(network, OPEN_LOOP, now_tu, network.tick_tu)
        nudge_laws(network, False, 1.0, 0.5 * network.tick_tu)
    network.moment.lost = lost = maximum(lost, _is_wild(network))
    misses = 0.0
    for estimate in network.predictor.estimates:
        misses, estimate.fresh = fma(estimate.miss, estimate.miss, misses), 0.0
    if following and not steering:
        network.audit.misses += where(lost != 0.0, 0.0, misses) * (1.0 / len(network.nodes))
    show_samples(network, lost)
    for model in network.integrator.models:
        run(model.keep, network, model.rows)
    if not steering:
        for law in network.stateful_laws:
            run(law.keep, network, law.rows)


@compiled
def _roll(network: Network, steering: bool, now_tu: float) -> None:
    """Take the estimate on to the moment from which the new output acts."""
    show(network)
    what, tick_tu, line = GENERATORS if steering else OPEN_LOOP, network.tick_tu, network.delay_line
    for ahead in range(line.ticks + (line.late_share > 0.0)):
        whole = ahead < line.ticks
        _set_inputs(network, ahead, line.late_share if whole else 0.0)
        span_tu = tick_tu if whole else line.late_share * tick_tu
        _cross(network, what, now_tu + ahead * tick_tu, ahead * tick_tu, span_tu, False)
        if (
            whole and ahead == 0 and not len(network.stateful_laws)
        ):  # The laws' states need their error controlled.
            network.predictor.knows_ahead = 1
            for model in network.integrator.models:
                run(model.keep_ahead, network, model.rows)


@compiled
def latency_tu(network: Network) -> float:
    return latency_ticks(network) * network.tick_tu


@compiled_aside
def couple_ahead(network: Network, now_tu: float) -> None:
    """Set the nodes' K and S to the links' mean over the tick in which they will act.

    Where the estimate has diverged, they are the laws' values on the samples instead; or 0, if those would
    make the loop oscillate.
    """
    _roll(network, False, now_tu)
    for estimate in network.predictor.estimates:
        estimate.mean_K, estimate.mean_S, estimate.early_K = 0.0, 0.0, 0.0
    for trim in network.predictor.trims:
        trim.mean_bias, trim.early_bias = 0.0, 0.0
    _cross(network, COUPLED, now_tu + latency_tu(network), latency_tu(network), network.tick_tu, False)
    total = 0.0
    for estimate in network.predictor.estimates:
        total += estimate.mean_K + estimate.mean_S
    dropped = where(fma(total, 0.0, _is_wild(network) + network.moment.lost) == 0.0, 0.0, 1.0)
    network.moment.time_tu = now_tu
    _restore(network, False)
    if anywhere(dropped != 0.0):
        network.audit.dropped += dropped
        show_samples(network, 1.0)
        share(network, 0.0)
        couple(network, 0.0)
    for index in range(len(network.nodes)):
        node, estimate = network.nodes[index], network.predictor.estimates[index]
        node.K = where(dropped != 0.0, network.predictor.fallback * node.K, estimate.mean_K)
        node.S = where(dropped != 0.0, network.predictor.fallback * node.S, estimate.mean_S)
        estimate.early_K = where(dropped != 0.0, 0.0, estimate.growth * estimate.early_K)
    for index in range(len(network.predictor.trims)):
        trim, growth = network.predictor.trims[index], network.predictor.estimates[index].growth
        trim.mean_bias = where(dropped != 0.0, 0.0, fma(growth, trim.early_bias, trim.mean_bias))


@compiled
def allow_for_hold(network: Network) -> None:
    """Turn the links' mean over the tick into the constant K that leaves u where their changing K would.

    Where errors in u grow, an early input counts for more than a late one. Where they fade, it counts for less.
    """
    for index in range(len(network.nodes)):
        network.nodes[index].K += network.predictor.estimates[index].early_K


@compiled_aside
def steer(network: Network, now_tu: float) -> None:
    """Set the nodes' K to what brings them to their start at t = 0. Outputs that would act after that are 0."""
    _roll(network, True, now_tu)
    lost, acting_tu = _is_wild(network) + network.moment.lost, now_tu + latency_tu(network)
    network.moment.time_tu = acting_tu
    for node in network.nodes:
        node.K, node.S = 0.0, 0.0
    if acting_tu < -0.25 * network.tick_tu:
        for model in network.integrator.models:
            run(model.steer, network, model.rows)
    for node in network.nodes:
        node.K = where(fma(node.K, 0.0, lost) == 0.0, node.K, 0.0)
    _restore(network, True)
    network.moment.time_tu = now_tu


@compiled_aside
def arrive(network: Network) -> None:
    """Note how near to their start the generators have come."""
    for model in network.integrator.models:
        run(model.arrive, network, model.rows)
    for estimate in network.predictor.estimates:
        network.audit.off_u = maximum(abs(estimate.off_u), network.audit.off_u)
        network.audit.off_v = maximum(abs(estimate.off_v), network.audit.off_v)
    network.predictor.arrivals += 1
