"""The coupling error: how far an output was from what the laws gave on the voltages that stood while it acted.

It takes only the samples, between which the laws' values are taken to run straight. Checking every output would cost
as much as the tick itself, so one in about thirty is checked.
"""

from ...compiled import clamp, compiled, compiled_aside, fma
from ..network import Network
from .coupling import average, couple, weigh
from .delay_line import latency_ticks

# A difference in voltage below this counts as synchrony, in which the error of a vanishing K is no fault.
_SLIGHT = 0.4

_LONGEST_STEP = 3  # The samples cannot tell what the voltages were during a stall of more ticks than this.
_PRIMING, _OPENING, _OPEN = 1, 0, -1  # These are the countdown's last values.


@compiled
def is_audited(network: Network) -> bool:
    audit = network.audit
    return len(audit.checks) > 0 and audit.countdown <= (_PRIMING if audit.scanning else _OPENING)


@compiled_aside
def compare(network: Network, elapsed_ticks: int) -> None:
    """Add this tick to the laws' mean. The nodes' K and S must be the laws' values on this tick's voltages."""
    audit, latency = network.audit, latency_ticks(network)
    before = now = 0.0
    if elapsed_ticks > _LONGEST_STEP:
        audit.countdown = _PRIMING + 1
    elif audit.countdown == _OPEN:
        audit.acted_ticks = audit.acted_ticks or elapsed_ticks
        first = max(audit.age_ticks, latency)
        last = min(audit.age_ticks + elapsed_ticks, latency + audit.acted_ticks)
        share = max(last - first, 0.0) / audit.acted_ticks
        middle = (0.5 * (first + last) - audit.age_ticks) / elapsed_ticks
        before, now = share * (1.0 - middle), share * middle
        audit.age_ticks += elapsed_ticks
    for index in range(len(network.nodes)):
        node, check = network.nodes[index], network.audit.checks[index]
        check.true_K, check.last_K = fma(before, check.last_K, fma(now, node.K, check.true_K)), node.K
        if network.writes_slow:
            check.true_S, check.last_S = fma(before, check.last_S, fma(now, node.S, check.true_S)), node.S


@compiled_aside
def compare_on_samples(network: Network, elapsed_ticks: int) -> None:
    """Do as `compare` where the outputs come from other voltages than the samples. Leave the signals as read."""
    nodes, signals = network.nodes, network.signals
    for index in range(len(nodes)):
        check, u = network.audit.checks[index], nodes[index].u
        signals[index].value, check.u = fma(check.u - u, check.lag_ticks / elapsed_ticks, u), u
        if network.couples_by_v:
            signals[len(nodes) + index].value = nodes[index].v
    trims = network.predictor.trims
    for index in range(len(trims)):
        signals[index].value += trims[index].u_shift
        if network.couples_by_v:
            signals[len(nodes) + index].value *= trims[index].v_scale
    average(network)
    couple(network, 0.0)
    compare(network, elapsed_ticks)
    for index in range(len(nodes)):
        signals[index].value = nodes[index].u
    average(network)


@compiled_aside
def _close(network: Network) -> None:
    audit = network.audit
    if audit.count % 4 == 0:  # The loads change slowly, so every fourth audit is enough.
        weigh(network)
        audit.slight = 0.0
        for node in network.nodes:
            audit.slight = fma(_SLIGHT * node.load, _SLIGHT * node.load, audit.slight)
    error, size = 0.0, 0.0
    for check in network.audit.checks:
        error = fma(check.K - check.true_K, check.K - check.true_K, error)
        size = fma(check.true_K, check.true_K, size)
        if network.writes_slow:
            error = fma(check.S - check.true_S, check.S - check.true_S, error)
            size = fma(check.true_S, check.true_S, size)
    audit.error = fma(error, audit.acted_ticks, audit.error)
    audit.size = fma(size, audit.acted_ticks, audit.size)
    audit.floor = fma(audit.slight, audit.acted_ticks, audit.floor)
    audit.count += 1
    # The gaps run unevenly from 20 to 38 ticks, so that they cannot lock to a rhythm.
    audit.countdown = 20 + 8 * audit.count % 19


@compiled_aside
def _open(network: Network) -> None:
    network.audit.age_ticks, network.audit.acted_ticks = 0, 0
    for index in range(len(network.nodes)):
        node, check = network.nodes[index], network.audit.checks[index]
        check.K, check.S, check.true_K, check.true_S = node.K, node.S, 0.0, 0.0
    for index in range(len(network.pins)):
        scale = network.outputs[index]
        network.audit.checks[scale.node].K = clamp(network.audit.checks[scale.node].K, scale.low, scale.high)


@compiled
def note_output(network: Network) -> None:
    """Begin or end the audit of an output, when due. The nodes' K and S must be the links' part of the outputs."""
    audit = network.audit
    if len(network.audit.checks) and audit.countdown != _OPEN:
        if audit.countdown == _OPENING:
            _open(network)
        audit.countdown -= 1
    elif len(network.audit.checks) and audit.age_ticks >= latency_ticks(network) + audit.acted_ticks:
        _close(network)


@compiled
def restart_audit(network: Network) -> None:
    network.audit.countdown, network.audit.count = _PRIMING + 1, 0


@compiled
def clear_audit(network: Network) -> None:
    audit = network.audit
    audit.error = audit.size = audit.floor = audit.misses = audit.dropped = 0.0
    audit.trim = audit.off_u = audit.off_v = 0.0
