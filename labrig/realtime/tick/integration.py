"""This module integrates the whole network as one system, coupled inside every stage of RK4."""

from ...compiled import Lanes, anywhere, clamp, compiled, fma, minimum, run, where
from ...models.rk4 import CHECKED_STAGES, STAGES, Stage
from ..modes import CONTINUOUS
from ..network import Network
from ..stimuli.levels import add_stimuli, is_stimulated
from .coupling import average, couple, weigh
from .history import recall
from .shared_variables import share

# What is integrated: the generators alone; the generators and the laws' states, under constant inputs; or all, coupled.
GENERATORS, OPEN_LOOP, COUPLED = range(3)

# Compiled code reads the two tableaus as one, with a column for each field of a Stage.
_TIME, _WEIGHT, _PROBE_WEIGHT, _ERROR_WEIGHT, _BY_SLOPE, _BY_TOTAL, _BY_PROBE = (
    tuple(float(getattr(stage, name)) for stage in (*STAGES, *CHECKED_STAGES)) for name in Stage._fields
)
_PLAIN, _CHECKED = len(STAGES), len(CHECKED_STAGES)
_LARGEST_NOISE = 10.0  # No DAC gives much more than this in one tick.
_TOTAL_WEIGHT = float(sum(stage.weight for stage in STAGES))


@compiled
def evaluate(network: Network, what: int, time_tu: Lanes, ahead_tu: Lanes) -> None:
    """Work out all that the slopes need, for a moment that lies `ahead_tu` after the history's newest row."""
    network.moment.time_tu = time_tu
    if what == COUPLED:
        average(network)
        share(network, ahead_tu * (1.0 / network.step_tu))
        couple(network, ahead_tu * (1.0 / network.step_tu))
        estimates = network.predictor.estimates
        for index in range(len(estimates)):
            estimate, node = estimates[index], network.nodes[index]
            estimate.linked_K, estimate.linked_S = node.K, node.S
        if is_stimulated(network):
            add_stimuli(network, time_tu)
            for index in range(len(network.predictor.trims)):  # The trim must answer this tick's noise too.
                noise = network.stimuli.inlets[index].owed * (1.0 / network.tick_tu)
                network.nodes[index].K += clamp(noise, -_LARGEST_NOISE, _LARGEST_NOISE)
    elif what == OPEN_LOOP and len(network.stateful_laws):
        average(network)
        share(network, ahead_tu * (1.0 / network.step_tu))
        if len(network.history.echoes):
            recall(network, ahead_tu * (1.0 / network.step_tu))


@compiled
def _choose_step(network: Network, what: int, left_tu: Lanes, checked: bool) -> Lanes:
    """Return the next of the even steps that cross what is left, unless the error control asks for a shorter one."""
    moment, integrator = network.moment, network.integrator
    moment.left_tu, moment.steps, moment.longest_tu = left_tu * (1.0 / integrator.reach), 1.0, left_tu
    if what == COUPLED or (what == OPEN_LOOP and len(network.stateful_laws)):
        weigh(network)
    for model in integrator.models:
        run(model.weigh, network, model.rows)
    step_tu = left_tu / where(moment.steps > integrator.most_steps, 1.0, moment.steps)
    if not checked:
        return step_tu
    if what == COUPLED:
        for formula in network.stimuli.formulas:
            run(formula.weigh, network, formula.rows)
    moment.left_tu, moment.longest_tu = left_tu, minimum(moment.longest_tu, step_tu)
    for controller in integrator.controllers:
        run(controller.choose, network, controller.rows)
    return moment.step_tu


@compiled
def nudge_laws(network: Network, first: bool, weight: float, span_tu: Lanes) -> None:
    """Add the laws' weighted slopes to their totals, and move their states by those totals over `span_tu`."""
    moment = network.moment
    moment.first, moment.weight, moment.predicting = 1.0 if first else 0.0, weight, 0.0
    moment.by_slope, moment.by_total, moment.by_probe = 0.0, span_tu, 0.0
    for law in network.stateful_laws:
        run(law.stage, network, law.rows)


@compiled
def _take_stage(network: Network, what: int, row: int, into_tu: Lanes, step_tu: Lanes) -> None:
    moment = network.moment
    moment.first, moment.weight = 1.0 if _TIME[row] == 0.0 else 0.0, _WEIGHT[row]
    moment.by_slope, moment.by_total = _BY_SLOPE[row] * step_tu, _BY_TOTAL[row] * step_tu
    if len(network.integrator.controllers):
        moment.probe_weight, moment.error_weight = _PROBE_WEIGHT[row], _ERROR_WEIGHT[row]
        moment.by_probe = _BY_PROBE[row] * step_tu
    if what != GENERATORS:
        # The laws come first, as they read the signals that the models then move.
        for law in network.stateful_laws:
            run(law.stage, network, law.rows)
    for model in network.integrator.models:
        run(model.stage, network, model.rows)
    if what == COUPLED:
        part = step_tu * (_WEIGHT[row] / (_TOTAL_WEIGHT * network.tick_tu))
        early = part * fma(into_tu, -1.0 / network.tick_tu, 0.5)
        for estimate in network.predictor.estimates:
            estimate.early_K = fma(estimate.linked_K, early, estimate.early_K)
            estimate.mean_K = fma(estimate.linked_K, part, estimate.mean_K)
            estimate.mean_S = fma(estimate.linked_S, part, estimate.mean_S)
        for trim in network.predictor.trims:
            trim.mean_bias = fma(trim.bias, part, trim.mean_bias)
            trim.early_bias = fma(trim.bias, early, trim.early_bias)


@compiled
def _judge_step(network: Network) -> Lanes:
    """Keep the step or take it back, by its estimated error. Return how much of the span is then left."""
    integrator = network.integrator
    network.moment.error, network.moment.crossing = 0.0, 1.0
    for law in network.stateful_laws:
        run(law.judge, network, law.rows)
    for model in integrator.models:
        run(model.judge, network, model.rows)
    for controller in integrator.controllers:
        run(controller.decide, network, controller.rows)
    for law in network.stateful_laws:
        run(law.settle, network, law.rows)
    for model in integrator.models:
        run(model.settle, network, model.rows)
    return network.moment.left_tu


@compiled
def _fire(network: Network) -> bool:
    """Let the events happen that are due, and return whether any did."""
    network.moment.fired = 0.0
    for (
        law
    ) in network.stateful_laws:  # They come first, so that they see a neuron's voltage before its reset.
        run(law.fire, network, law.rows)
    if network.mode == CONTINUOUS:  # The predictor does not follow a neuron through its reset.
        for model in network.integrator.models:
            run(model.fire, network, model.rows)
    return anywhere(network.moment.fired != 0.0)


@compiled
def cross(
    network: Network,
    what: int,
    start_tu: float,
    ahead_tu: float,
    span_tu: float,
    evaluated: bool,
    lasting: bool,
) -> None:
    """Integrate over `span_tu`.

    `evaluated` says that `evaluate` has been called for the start. The error is controlled only where the result
    is `lasting`: a prediction is thrown away after one tick.
    """
    checked = lasting and len(network.integrator.controllers) > 0
    first, count = (_PLAIN, _CHECKED) if checked else (0, _PLAIN)
    network.moment.predicting = 0.0 if lasting else 1.0
    network.moment.coupled = 1.0 if what == COUPLED else 0.0
    if checked:
        for controller in network.integrator.controllers:
            run(controller.begin, network, controller.rows)
    left_tu, step_tu, locates = span_tu, 0.0, 1 if network.has_events and checked else 0
    while anywhere(left_tu > 0.0):
        done_tu, row = span_tu - left_tu, first
        while row < first + count + locates:  # To find an event, the end of the step is evaluated too.
            into_tu = (
                done_tu + (_TIME[row] if row < first + count else 1.0) * step_tu if row > first else done_tu
            )
            if not evaluated:
                evaluate(network, what, start_tu + into_tu, ahead_tu + into_tu)
            evaluated = False
            if row == first:
                network.moment.left_tu = left_tu
                if locates and _fire(network):
                    continue
                step_tu = _choose_step(network, what, left_tu, checked)
            if row < first + count:
                _take_stage(network, what, row, into_tu, step_tu)
            row += 1
        left_tu = _judge_step(network) if checked else left_tu - step_tu
