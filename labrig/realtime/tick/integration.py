"""Integrating the whole network as one system, coupled inside every stage of RK4."""

from ...compiled import Lanes, anywhere, compiled, fma, run, where
from ..network import Network
from ..stimuli.levels import add_stimuli, is_stimulated
from .coupling import average, couple, weigh
from .history import recall

# What is integrated: the generators alone, or also the laws' states, under inputs that are held; or all, coupled.
GENERATORS, HELD, COUPLED = range(3)

_NEXT_STAGE = (0.5, 0.5, 1.0, 0.0)
_WEIGHTS = (1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0)


@compiled
def evaluate(network: Network, what: int, time_tu: Lanes, ahead_tu: Lanes) -> None:
    """All that the slopes need, at a moment that lies so far ahead of the history's newest row."""
    network.moment.time_tu = time_tu
    if what == COUPLED:
        average(network)
        couple(network, ahead_tu * (1.0 / network.step_tu))
        for index in range(len(network.estimates)):
            estimate, node = network.estimates[index], network.nodes[index]
            estimate.linked_K, estimate.linked_S = node.K, node.S
        if is_stimulated(network):
            add_stimuli(network, time_tu)
    elif what == HELD and len(network.memories):
        average(network)
        if len(network.echoes):
            recall(network, ahead_tu * (1.0 / network.step_tu))


@compiled
def _choose_step(network: Network, what: int, left_tu: Lanes) -> Lanes:
    """The next of the even steps that cross what is left."""
    moment = network.moment
    moment.left_tu, moment.steps = left_tu * (1.0 / network.reach), 1.0
    if what == COUPLED or (what == HELD and len(network.memories)):
        weigh(network)
    for model in network.models:
        run(model.weigh, network, model.rows)
    return left_tu / where(moment.steps > network.most_steps, 1.0, moment.steps)


@compiled
def stage_laws(network: Network, first: bool, weight: float, by_slope: Lanes, by_mean: Lanes) -> None:
    moment = network.moment
    moment.first, moment.weight, moment.by_slope, moment.by_mean = (
        1.0 if first else 0.0,
        weight,
        by_slope,
        by_mean,
    )
    for law in network.memories:
        run(law.stage, network, law.rows)


@compiled
def _take_stage(network: Network, what: int, stage: int, step_tu: Lanes) -> None:
    moment = network.moment
    moment.first, moment.weight = 1.0 if stage == 0 else 0.0, _WEIGHTS[stage]
    moment.by_slope, moment.by_mean = _NEXT_STAGE[stage] * step_tu, step_tu if stage == 3 else 0.0
    if what != GENERATORS:
        for law in network.memories:  # first, as they read the signals that the models then move
            run(law.stage, network, law.rows)
    for model in network.models:
        run(model.stage, network, model.rows)
    if what == COUPLED:
        share = step_tu * (_WEIGHTS[stage] / network.tick_tu)
        for estimate in network.estimates:
            estimate.mean_K = fma(estimate.linked_K, share, estimate.mean_K)
            estimate.mean_S = fma(estimate.linked_S, share, estimate.mean_S)


@compiled
def cross(
    network: Network, what: int, start_tu: float, ahead_tu: float, span_tu: float, evaluated: bool
) -> None:
    """`evaluated` says that `evaluate` has been called for the start."""
    left_tu, step_tu = span_tu, 0.0
    while anywhere(left_tu > 0.0):
        done_tu = span_tu - left_tu
        for stage in range(4):
            into_tu = done_tu + _NEXT_STAGE[stage - 1] * step_tu if stage else done_tu
            if not evaluated:
                evaluate(network, what, start_tu + into_tu, ahead_tu + into_tu)
            if stage == 0:
                step_tu, evaluated = _choose_step(network, what, left_tu), False
            _take_stage(network, what, stage, step_tu)
        left_tu -= step_tu
