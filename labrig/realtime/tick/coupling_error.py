"""The coupling error: how far an output was from what the laws gave on the voltages that stood while it acted.

It takes only the samples, between which the laws' values are taken to run straight. Checking every output would cost
as much as the tick itself, so one in about thirty is checked.
"""

from ...compiled import clamp, compiled, compiled_aside, fma
from ..network import Network
from .coupling import average, couple, weigh

# A difference in voltage below this counts as synchrony, in which the error of a vanishing K is no fault.
_SLIGHT = 0.4

_LONGEST_STEP = 3  # in ticks; the samples cannot tell what stood during a longer stall
_PRIMING, _OPENING, _OPEN = 1, 0, -1  # the countdown's last values


@compiled
def is_audited(network: Network) -> bool:
    return len(network.checks) > 0 and network.audit.countdown <= (_PRIMING if network.scanning else _OPENING)


@compiled_aside
def compare(network: Network, elapsed_ticks: int) -> None:
    """The nodes' K and S are the laws' values on this tick's voltages."""
    audit, latency = network.audit, network.latency + network.late_share
    before = now = 0.0
    if elapsed_ticks > _LONGEST_STEP:
        audit.countdown = _PRIMING + 1
    elif audit.countdown == _OPEN:
        audit.held_ticks = audit.held_ticks or elapsed_ticks
        first, last = (
            max(audit.age_ticks, latency),
            min(audit.age_ticks + elapsed_ticks, latency + audit.held_ticks),
        )
        share, middle = (
            max(last - first, 0.0) / audit.held_ticks,
            (0.5 * (first + last) - audit.age_ticks) / elapsed_ticks,
        )
        before, now = share * (1.0 - middle), share * middle
        audit.age_ticks += elapsed_ticks
    for index in range(len(network.nodes)):
        node, check = network.nodes[index], network.checks[index]
        check.true_K, check.last_K = fma(before, check.last_K, fma(now, node.K, check.true_K)), node.K
        if network.writes_slow:
            check.true_S, check.last_S = fma(before, check.last_S, fma(now, node.S, check.true_S)), node.S


@compiled_aside
def compare_on_samples(network: Network, elapsed_ticks: int) -> None:
    """Where the outputs come from other voltages than stood at the tick's time. The signals are left as read."""
    nodes, signals = network.nodes, network.signals
    for index in range(len(nodes)):
        check, u = network.checks[index], nodes[index].u
        signals[index].value, check.u = fma(check.u - u, check.lag_ticks / elapsed_ticks, u), u
        if network.couples_by_v:
            signals[len(nodes) + index].value = nodes[index].v
    average(network)
    couple(network, 0.0)
    compare(network, elapsed_ticks)
    for index in range(len(nodes)):
        signals[index].value = nodes[index].u
    average(network)


@compiled_aside
def _close(network: Network) -> None:
    audit = network.audit
    if audit.count % 4 == 0:  # the loads change slowly
        weigh(network)
        audit.slight = 0.0
        for node in network.nodes:
            audit.slight = fma(_SLIGHT * node.load, _SLIGHT * node.load, audit.slight)
    error, size = 0.0, 0.0
    for check in network.checks:
        error = fma(check.K - check.true_K, check.K - check.true_K, error)
        size = fma(check.true_K, check.true_K, size)
        if network.writes_slow:
            error = fma(check.S - check.true_S, check.S - check.true_S, error)
            size = fma(check.true_S, check.true_S, size)
    audit.error = fma(error, audit.held_ticks, audit.error)
    audit.size = fma(size, audit.held_ticks, audit.size)
    audit.floor = fma(audit.slight, audit.held_ticks, audit.floor)
    audit.count += 1
    audit.countdown = 20 + 8 * audit.count % 19  # uneven, so as not to fall into step with a rhythm


@compiled_aside
def _open(network: Network) -> None:
    network.audit.age_ticks, network.audit.held_ticks = 0, 0
    for index in range(len(network.nodes)):
        node, check = network.nodes[index], network.checks[index]
        check.K, check.S, check.true_K, check.true_S = node.K, node.S, 0.0, 0.0
    for index in range(len(network.pins)):
        scale = network.outputs[index]
        network.checks[scale.node].K = clamp(network.checks[scale.node].K, scale.low, scale.high)


@compiled
def note_output(network: Network) -> None:
    """The nodes' K and S are the links' part of this tick's outputs."""
    audit = network.audit
    if len(network.checks) and audit.countdown != _OPEN:
        if audit.countdown == _OPENING:
            _open(network)
        audit.countdown -= 1
    elif len(network.checks) and audit.age_ticks >= network.latency + network.late_share + audit.held_ticks:
        _close(network)


@compiled
def restart_audit(network: Network) -> None:
    network.audit.countdown, network.audit.count = _PRIMING + 1, 0


@compiled
def clear_audit(network: Network) -> None:
    audit = network.audit
    audit.error = audit.size = audit.floor = audit.misses = audit.dropped = audit.off_u = audit.off_v = 0.0
