"""The estimator's tick, which takes the place of coupling on the samples: before t = 0, or throughout."""

from ...compiled import Entry, compiled
from ..network import Network
from ..stimuli.levels import add_stimuli, is_stimulated, stimulate
from ..tick.coupling_error import compare_on_samples, is_audited, note_output
from ..tick.history import remember
from ..tick.respond import RESET_LAWS, RESET_PAST, reset, sense, time_tu
from ..tick.software_neurons import advance_software, deliver
from .predictor import arrive, correct, couple_ahead, follow, latency_tu, show, steer


@compiled
def _catch_up(network: Network, now_tu: float, passed_ticks: int) -> None:
    show(network)
    network.moment.steering = float(network.steering)
    for left in range(passed_ticks, 0, -1):
        network.moment.time_tu = start_tu = now_tu - left * network.tick_tu
        deliver(network)
        advance_software(network)
        follow(network, network.steering != 0, start_tu, left > 1)
    sense(network)
    correct(network, network.steering != 0, now_tu, passed_ticks > 0)


@compiled
def _couple(network: Network, now_tu: float) -> None:
    """Stimuli too are sent early, so as to act on time."""
    if len(network.history):
        remember(network, 1)
    if is_audited(network):
        compare_on_samples(network, network.elapsed_ticks)
    if is_stimulated(network):
        stimulate(network, now_tu + latency_tu(network), network.elapsed_ticks)
    couple_ahead(network, now_tu)
    note_output(network)
    if is_stimulated(network):
        add_stimuli(network, now_tu + latency_tu(network) + 0.5 * network.tick_tu)


@Entry
def anticipate(network: Network) -> int:
    """Returns whether it has set the nodes' inputs."""
    now_tu = time_tu(network)
    while True:
        _catch_up(network, now_tu, 0 if network.beginning else network.elapsed_ticks)
        if not network.steering:
            _couple(network, now_tu)
            return 1
        if network.tick < network.origin_tick:
            steer(network, now_tu)
            return 1
        arrive(network)
        reset(network, RESET_LAWS | RESET_PAST)
        network.steering = 0
        if not network.by_model:
            return 0
