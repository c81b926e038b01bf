"""Keeping an estimate of the generators' states, and working out from it the output that will be right when it acts.

Each tick: bring the estimate up to the samples, and correct it by them. Then roll a copy through the outputs that are
already on their way. Then integrate the coupled network over the tick in which the new output acts, and take the mean.
"""

from ...compiled import Lanes, anywhere, compiled, compiled_aside, fma, maximum, run, where
from ..network import Network
from ..tick.coupling import average, couple
from ..tick.history import remember
from ..tick.integration import COUPLED, GENERATORS, HELD, cross, evaluate, stage_laws

_WILDEST = (
    3.0  # times the largest voltage yet read, and as many units more: an estimate past that has diverged
)


@compiled_aside
def _cross(network: Network, what: int, start_tu: float, ahead_tu: float, span_tu: float) -> None:
    cross(network, what, start_tu, ahead_tu, span_tu, False)


@compiled
def _is_wild(network: Network) -> Lanes:
    """1 or 0."""
    largest, total = 0.0, 0.0
    for index in range(len(network.nodes)):
        u = network.signals[index].value
        largest, total = maximum(largest, abs(u)), total + u
    return where(fma(total, 0.0, largest) < _WILDEST * (network.largest_u + 1.0), 0.0, 1.0)


@compiled
def show_samples(network: Network, where_to: Lanes) -> None:
    """In the lanes where that is not 0, the signals become the voltages as read."""
    nodes, signals = network.nodes, network.signals
    for index in range(len(nodes)):
        signals[index].value = where(where_to != 0.0, nodes[index].u, signals[index].value)
        if network.couples_by_v:
            slow = signals[len(nodes) + index]
            slow.value = where(where_to != 0.0, nodes[index].v, slow.value)
    average(network)


@compiled
def show(network: Network) -> None:
    for model in network.models:
        run(model.show, network, model.rows)


@compiled
def _restore(network: Network, steering: bool) -> None:
    """Back to the estimate at the last sample."""
    for model in network.models:
        run(model.restore, network, model.rows)
    if not steering:
        for law in network.memories:
            run(law.restore, network, law.rows)


@compiled_aside
def follow(network: Network, steering: bool, start_tu: float, missed: bool) -> None:
    """Take the estimate over one tick that has passed. If the loop `missed` its end, the estimate fills the past."""
    for index in range(len(network.nodes)):
        node, drive = network.nodes[index], network.drives[index]
        node.K, node.S, node.load = drive.K, drive.S, 0.0
    network.moment.time_tu = start_tu
    for model in network.models:
        run(model.doubt, network, model.rows)
    _cross(network, GENERATORS if steering else HELD, start_tu, 0.0, network.tick_tu)
    if missed and not steering and len(network.history):
        show_samples(network, _is_wild(network))  # a wild estimate must not be kept for the delays
        remember(network, 1)


@compiled
def _hold(network: Network, ahead: int, older_share: float) -> None:
    """Set the nodes' inputs to what will drive them that many ticks from now: in part, the output before."""
    count, pending = len(network.nodes), network.pending
    for index in range(count):
        node, drive = network.nodes[index], network.drives[index]
        older_K, older_S, K, S = drive.older_K, drive.older_S, drive.written_K, drive.written_S
        if ahead:
            place = 2 * ((network.acting + ahead - 1) % network.latency * count + index)
            older_K, older_S = pending[place].value, pending[place + 1].value
        if ahead < network.latency:
            place = 2 * ((network.acting + ahead) % network.latency * count + index)
            K, S = pending[place].value, pending[place + 1].value
        node.K, node.S, node.load = fma(older_K - K, older_share, K), fma(older_S - S, older_share, S), 0.0


@compiled_aside
def correct(network: Network, steering: bool, now_tu: float, following: bool) -> None:
    """By the voltages that were read. Unless it is `following` on from a tick before, a miss says nothing."""
    with_laws = not steering and following and len(network.memories) > 0
    show(network)
    lost = _is_wild(network)
    for index in range(len(network.nodes)):
        network.largest_u = maximum(network.largest_u, abs(network.nodes[index].u))
        network.estimates[index].fresh = maximum(network.estimates[index].fresh, lost)
    if with_laws:
        evaluate(network, HELD, now_tu, network.tick_tu)
        stage_laws(network, True, -1.0, 0.0, 0.0)
    _hold(network, 0, 1.0 if network.late_share else 0.0)
    network.moment.time_tu = now_tu
    for model in network.models:
        run(model.correct, network, model.rows)
    if with_laws:  # the laws' states have followed the estimate, and so take half a tick of its correction
        evaluate(network, HELD, now_tu, network.tick_tu)
        stage_laws(network, False, 1.0, 0.0, 0.5 * network.tick_tu)
    network.moment.lost = lost = maximum(lost, _is_wild(network))
    misses = 0.0
    for estimate in network.estimates:
        misses, estimate.fresh = fma(estimate.miss, estimate.miss, misses), 0.0
    if following and not steering:
        network.audit.misses += where(lost != 0.0, 0.0, misses) * (1.0 / len(network.nodes))
    show_samples(network, lost)
    for model in network.models:
        run(model.keep, network, model.rows)
    if not steering:
        for law in network.memories:
            run(law.keep, network, law.rows)


@compiled
def _roll(network: Network, steering: bool, now_tu: float) -> None:
    """To the moment from which the new output acts."""
    show(network)
    what, tick_tu = GENERATORS if steering else HELD, network.tick_tu
    for ahead in range(network.latency + (network.late_share > 0.0)):
        whole = ahead < network.latency
        _hold(network, ahead, network.late_share if whole else 0.0)
        _cross(
            network,
            what,
            now_tu + ahead * tick_tu,
            ahead * tick_tu,
            tick_tu if whole else network.late_share * tick_tu,
        )


@compiled
def latency_tu(network: Network) -> float:
    return (network.latency + network.late_share) * network.tick_tu


@compiled_aside
def couple_ahead(network: Network, now_tu: float) -> None:
    """Set the nodes' K and S to the links' mean over the tick in which they will act.

    Where the estimate has diverged, they are the laws' values on the samples instead; or 0, if those would
    make the loop oscillate.
    """
    _roll(network, False, now_tu)
    for estimate in network.estimates:
        estimate.mean_K, estimate.mean_S = 0.0, 0.0
    _cross(network, COUPLED, now_tu + latency_tu(network), latency_tu(network), network.tick_tu)
    total = 0.0
    for estimate in network.estimates:
        total += estimate.mean_K + estimate.mean_S
    dropped = where(fma(total, 0.0, _is_wild(network) + network.moment.lost) == 0.0, 0.0, 1.0)
    network.moment.time_tu = now_tu
    _restore(network, False)
    if anywhere(dropped != 0.0):
        network.audit.dropped += dropped
        show_samples(network, 1.0)
        couple(network, 0.0)
    for index in range(len(network.nodes)):
        node, estimate = network.nodes[index], network.estimates[index]
        node.K = where(dropped != 0.0, network.fallback * node.K, estimate.mean_K)
        node.S = where(dropped != 0.0, network.fallback * node.S, estimate.mean_S)


@compiled_aside
def steer(network: Network, now_tu: float) -> None:
    """Set the nodes' K to what brings them to their start at t = 0. Outputs that would act after that are 0."""
    _roll(network, True, now_tu)
    lost, acting_tu = _is_wild(network) + network.moment.lost, now_tu + latency_tu(network)
    network.moment.time_tu = acting_tu
    for node in network.nodes:
        node.K, node.S = 0.0, 0.0
    if acting_tu < -0.25 * network.tick_tu:
        for model in network.models:
            run(model.steer, network, model.rows)
    for node in network.nodes:
        node.K = where(fma(node.K, 0.0, lost) == 0.0, node.K, 0.0)
    _restore(network, True)
    network.moment.time_tu = now_tu


@compiled_aside
def arrive(network: Network) -> None:
    """Note how near to their start the generators have come."""
    for model in network.models:
        run(model.arrive, network, model.rows)
    for estimate in network.estimates:
        network.audit.off_u = maximum(abs(estimate.off_u), network.audit.off_u)
        network.audit.off_v = maximum(abs(estimate.off_v), network.audit.off_v)
    for neuron in network.neurons:  # which are simply set to theirs
        network.estimates[neuron.node].fresh = 1.0
    network.arrivals += 1
