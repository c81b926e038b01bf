"""The code and the tables that estimate the generators' states. They get only what a bench would know."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import Table
from ..compiled.expressions import ZERO, Expr, apply, evaluate, substitute, symbol
from ..compiled.programs import Program, program
from ..compiled.statements import Statement, When, anywhere_above, at, by, own
from ..config.models import Model
from ..config.plan import Plan
from ..models.generators import ModelGroup, model_groups
from ..models.kalman import QUICKNESS, Filter
from ..models.rk4 import TICK_TU
from ..models.steering import can_be_steered, steering_input
from ..models.systems import SPEED, System, responses, start_of
from ..realtime.network import Estimate, Network
from .routines import flowing, grouped
from .stability import grown_margin, margin

_LAG = symbol("lag in ticks")  # of a generator's sample, within the scan
_WIRED = symbol("wired")  # 1 for a generator, and 0 for a software neuron
_STEERED_PERIODS = 3
_FOLLOWER = 0.1  # a typical delay of the reading, in fast times
_REACH = 2.0  # RK4 is stable up to 2.78, and the samples correct what a long step gets wrong
_MOST_STEPS = 200  # an estimate that needs more has run away, and must not hold the loop up


def _node(field: str) -> Expr:
    return at("nodes", by("node"), field)


def _estimate(field: str) -> Expr:
    return at("estimates", by("node"), field)


def _correction(estimate: Filter, reads_v: bool, lag: Expr) -> list[Statement]:
    fresh, system = _estimate("fresh"), estimate.system
    anew = {
        place: apply("if_above", fresh, 0, value, place)
        for place, value in estimate.begun(_node("u")).items()
    }
    steps: list[Statement] = [
        When(anywhere_above(fresh, 0), [anew]),
        {_estimate("miss"): _node("u") - estimate.foreseen("u", lag)},
        estimate.corrected("u", _estimate("miss"), lag),
    ]
    if reads_v and "v" in system.named:
        steps += [{own("miss"): _node("v") - system.named["v"]}, estimate.corrected("v", own("miss"), ZERO)]
    return steps


def _read_slope(system: System, lag: Expr) -> Expr:
    """An input that is sampled soon after the tick's time still trails the output before."""
    before = at("drives", by("node"), "K")
    K = _node("K") + (before - _node("K")) * apply("exp", -lag * TICK_TU * QUICKNESS / _FOLLOWER)
    return substitute([SPEED * system.slopes[system.names.index("u")]], {_node("K"): K})[0]


def _arrival(system: System, lag: Expr) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
    """What to note before each correction, and how far from the start the states are after the last.

    An input that is scanned late shows a generator that is already on its way, so there the forecast counts, with
    its last miss.
    """
    offs = {name: system.named[name] - symbol(start_of(name)) for name in ("u", "v") if name in system.names}
    foreseen = {
        own(f"off_{name}"): off + (_estimate("miss") if name == "u" else 0) for name, off in offs.items()
    }
    lateness = lag * TICK_TU * QUICKNESS
    return foreseen, {
        _estimate(f"off_{name}"): _WIRED * apply("if_above", lateness, _FOLLOWER, own(f"off_{name}"), off)
        for name, off in offs.items()
    }


@functools.cache
def estimator_program(model: Model, shows_v: bool, reads_v: bool, scanning: bool, steers: bool) -> Program:
    (system, show, routines), lag = flowing(model, shows_v), _LAG if scanning else ZERO
    doubt: list[Statement] = [Filter(system).grown_doubt()]
    correct = _correction(Filter(system), reads_v, lag)
    inputs: dict[Expr, Expr] = {}
    arrived: dict[Expr, Expr] = {}
    if steers and can_be_steered(model):
        learning = Filter(system, _read_slope(system, lag))
        steering, (foreseen, arrived) = anywhere_above(at("moment", "steering"), 0), _arrival(system, lag)
        doubt = [When(steering, [learning.grown_doubt()], doubt)]
        correct = [When(steering, [foreseen, *_correction(learning, reads_v, lag)], correct)]
        inputs = {_node("K"): _WIRED * steering_input(system, _node("K"), -system.time)}
    routines |= {
        "show": [[show]],
        "restore": [[dict(zip(system.states, system.beside("kept"), strict=True)), show]],
        "doubt": [doubt],
        "correct": [[*correct, show]],
    }
    if steers:
        routines |= {"steer": [[inputs]], "arrive": [[arrived]]}
    return program(Network, routines)


def steer_ticks(plan: Plan) -> int:
    """How long before t = 0 the steering begins."""
    if not plan.steers:
        return 0
    periods_tu = np.array([[model.period] for model in plan.models]) / plan.believed["speed"]
    return round(_STEERED_PERIODS * float(periods_tu[plan.wired].max()) / plan.tick_tu) + 2 * plan.rig.latency


def _values(plan: Plan, group: ModelGroup) -> dict[str, Any]:
    [response] = evaluate(responses(group.model.parsed)[:1], group.at_start(plan.believed))
    quickness = np.maximum(abs(np.nan_to_num(response)), 1 / group.model.period)
    return group.values(plan.believed, plan.tick_tu) | {
        QUICKNESS.data: quickness * plan.believed["speed"][group.nodes],
        _LAG.data: plan.lags_ticks[group.nodes, None],
        _WIRED.data: 1.0 - plan.is_software[group.nodes, None],
    }


def _is_stable_unaided(plan: Plan) -> NDArray[np.bool_]:
    plain = replace(plan, rig=plan.rig.model_copy(update={"compensate_latency": False}))
    plain.take_over(plan)  # its nodes and links are the same
    return np.asarray(np.minimum(margin(plain), grown_margin(plain)) > 1)


def fallback(plan: Plan) -> Any:
    return _is_stable_unaided(plan) if plan.by_model else 0.0


def estimator_tables(plan: Plan) -> dict[str, Any]:
    reads_v, scanning = plan.couples_by_v and plan.uses_slow_input, bool(plan.lags_ticks.any())
    parts = []
    for group in model_groups(plan) if plan.estimates else ():
        code = estimator_program(group.model, plan.couples_by_v, reads_v, scanning, plan.steers)
        indices = {"node": group.nodes, "signal_v": plan.nodes + group.nodes}
        parts.append((code, code.table(len(group.nodes), plan.lanes, _values(plan, group), **indices)))
    return {
        "models": grouped(parts, plan.lanes),
        "estimates": Table(Estimate, plan.nodes if parts else 0, plan.lanes),
        "by_model": plan.by_model,
        "steer_ticks": steer_ticks(plan),
        "fallback": fallback(plan),
        "reach": _REACH,
        "most_steps": _MOST_STEPS,
    }
