"""The predictor's tick, which takes the place of coupling on the samples: before t = 0, or throughout."""

from ...compiled import Entry, compiled, run
from ..modes import PREDICTED
from ..network import Network
from ..stimuli.levels import add_stimuli, is_stimulated, stimulate
from ..tick.coupling_error import compare_on_samples, is_audited, note_output
from ..tick.delay_line import pass_tick
from ..tick.history import recall, remember, revise
from ..tick.respond import RESET_LAWS, RESET_PAST, reset, time_tu
from ..tick.shared_variables import record_shared, share
from ..tick.terminals import sense
from .predictor import allow_for_hold, arrive, correct, couple_ahead, follow, latency_tu, show, steer
from .trimming import add_trim, scale_noise


@compiled
def _catch_up(network: Network, now_tu: float, passed_ticks: int) -> None:
    """Bring the estimate up to this tick's samples."""
    steering = network.predictor.steering != 0
    show(network)
    network.moment.steering = 1.0 if steering else 0.0
    for left in range(passed_ticks, 0, -1):
        start_tu = network.moment.time_tu = now_tu - left * network.tick_tu
        share(network, 0.0)
        pass_tick(network, start_tu)
        follow(network, steering, start_tu, left > 1)
    sense(network)
    correct(network, steering, now_tu, passed_ticks > 0)


@compiled
def _fire_laws(network: Network) -> None:
    """Let the laws and [shared] react to the voltages. They see each tick once, as they do without prediction."""
    if len(network.history.echoes):
        recall(network, 0.0)
    for law in network.stateful_laws:
        run(law.react, network, law.rows)
        run(law.keep, network, law.rows)
    share(network, 0.0)
    revise(network)


@compiled
def _couple(network: Network, now_tu: float) -> None:
    """Set the nodes' inputs. The stimuli too are sent early, so that they act on time."""
    elapsed_ticks = network.predictor.elapsed_ticks
    share(network, 1.0)
    if len(network.history.values):
        remember(network, 1)
    if network.has_events:
        _fire_laws(network)
    record_shared(network)
    if is_audited(network):
        compare_on_samples(network, elapsed_ticks)
    scale_noise(network, False)
    if is_stimulated(network):
        stimulate(network, now_tu + latency_tu(network), elapsed_ticks)
    couple_ahead(network, now_tu)
    note_output(network)
    allow_for_hold(network)
    if is_stimulated(network):
        add_stimuli(network, now_tu + latency_tu(network) + 0.5 * network.tick_tu)
    if len(network.predictor.trims):
        add_trim(network)
        scale_noise(network, True)


@Entry
def predictor_tick(network: Network) -> int:
    """Return whether it has set the nodes' inputs."""
    now_tu, predictor = time_tu(network), network.predictor
    while True:
        _catch_up(network, now_tu, 0 if network.beginning else predictor.elapsed_ticks)
        if not predictor.steering:
            _couple(network, now_tu)
            return 1
        if network.tick < network.origin_tick:
            steer(network, now_tu)
            return 1
        arrive(network)
        reset(network, RESET_LAWS | RESET_PAST)
        predictor.steering = 0
        if network.mode != PREDICTED:
            return 0
