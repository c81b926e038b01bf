"""This module builds the predictor's tables. They get only what a real bench would know of its generators."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import Table
from ..compiled.expressions import ZERO, Expr, evaluate, substitute, symbol
from ..compiled.programs import Program
from ..config.plan import Floats, Plan
from ..config.rig import CouplingMode, PerNode
from ..models.generators import ModelGroup
from ..models.kalman import QUICKNESS
from ..models.learned import believed_groups
from ..models.systems import responses, start_of
from ..models.trim import TrimLaw, wanted
from ..realtime.prediction.structs import NodeEstimate, Predictor, Trim
from .predictor_routines import SCAN_LAG, Duties, copying_program, predictor_program, trim_law
from .routines import node_field, node_system
from .signals import signals
from .software_tables import first_published
from .stability import grown_margin, margin

_STEERED_PERIODS = 3  # The generators are steered for so many typical periods.
_GRID_U, _GRID_V = np.linspace(-1, 1, 101), np.linspace(-1, 1, 3)  # The bias is linear in v.


def steer_ticks(plan: Plan) -> int:
    """Return how long before t = 0 the steering begins."""
    if not plan.steers:
        return 0
    periods_tu = np.array([[model.period] for model in plan.models]) / plan.believed["speed"]
    return round(_STEERED_PERIODS * float(periods_tu[plan.wired].max()) / plan.tick_tu) + 2 * plan.rig.latency


def _values(plan: Plan, group: ModelGroup, believed: PerNode) -> dict[str, Any]:
    [response] = evaluate(responses(group.model.parsed)[:1], group.at_start(believed))
    quickness = np.maximum(abs(np.nan_to_num(response)), 1 / group.model.period)
    return group.values(believed, plan.tick_tu) | {
        QUICKNESS.data: quickness * believed["speed"][group.nodes],
        SCAN_LAG.data: plan.lags_ticks[group.nodes, None],
    }


def _at_states(group: ModelGroup, exprs: list[Expr], values: dict[str, Any], x: Any, w: Any) -> list[Any]:
    """Evaluate parts of a trim law in NumPy, for a circuit in the state (x, w) with no slow input."""
    places = dict(zip(node_system(group.model).states, (symbol("x"), symbol("w")), strict=True))
    return evaluate(substitute(exprs, places | {node_field("S"): ZERO}), values | {"x": x, "w": w})


def _circuit_state(
    group: ModelGroup, trim: TrimLaw, values: dict[str, Any], u: Any, v: Any
) -> tuple[Any, Any]:
    """Return the circuit's state (x, w) that stands for the state (u, v) of the experiment's generator."""
    w = v / evaluate([trim.v_scale], values)[0]
    return u - _at_states(group, [trim.u], values, 0.0, w)[0], w


def _groups(plan: Plan) -> Iterator[tuple[ModelGroup, dict[str, Any], TrimLaw | None]]:
    """Yield each group of nodes with the values for its program, and with its trim law if it is trimmed."""
    for group, believed in believed_groups(plan) if plan.estimates else ():
        values, generator = _values(plan, group, believed), plan.models[group.nodes[0]]
        if not plan.trims or plan.is_software[group.nodes].all():
            yield group, values, None
            continue
        values |= {wanted(key): plan.drawn_generators[key][group.nodes] for key in generator.defaults}
        trim = trim_law(group.model, generator)
        # The experiment's start is that of its own generator, and the steering aims at the circuit's.
        x, w = _circuit_state(group, trim, values, values[start_of("u")], values[start_of("v")])
        yield group, values | {start_of("u"): x, start_of("v"): w}, trim


def trimmed(plan: Plan, inputs: Floats, swings: Floats) -> Floats:
    """Return bounds on the trimmed K and S, given bounds on the experiment's K and S, and on its u and v.

    All three arrays are 2 × nodes × lanes.
    """
    found = inputs.copy()
    across_u, across_v = (grid.reshape(-1, 1, 1) for grid in np.meshgrid(_GRID_U, _GRID_V))
    for group, values, trim in _groups(plan):
        if trim:
            (K, S), (u, v) = inputs[:, group.nodes], swings[:, group.nodes]
            x, w = _circuit_state(group, trim, values, u * across_u, v * across_v)
            fast, slow, bias = _at_states(group, [trim.fast_gain, trim.slow_gain, trim.bias], values, x, w)
            found[:, group.nodes] = abs(fast) * K + abs(bias).max(axis=0), abs(slow) * S
    return found


def _is_stable_unaided(plan: Plan) -> NDArray[np.bool_]:
    plain = replace(plan, rig=plan.rig.model_copy(update={"compensate_latency": False, "trim": False}))
    return np.asarray(np.minimum(margin(plain), grown_margin(plain)) > 1)


def predictor_tables(plan: Plan, checked: bool) -> tuple[Table, list[tuple[Program, Table]]]:
    """Return the Predictor, and the program and the rows of each group of nodes that it estimates."""
    reads_v = plan.couples_by_v and plan.uses_slow_input
    duties = Duties(plan.couples_by_v, reads_v, bool(plan.lags_ticks.any()), plan.steers, checked)
    scales = {name: np.ones((plan.nodes, plan.lanes)) for name in ("fast_gain", "slow_gain", "v_scale")}
    parts = []
    for group, values, trim in _groups(plan):
        if plan.is_software[group.nodes[0]]:
            code = copying_program(group.model, duties)
        else:
            code = predictor_program(group.model, duties, plan.models[group.nodes[0]] if trim else None)
        indices = {"node": group.nodes, "signal_v": plan.nodes + group.nodes}
        indices |= {"published": first_published(plan)[group.nodes]} | signals(plan).outside(
            group.model.parsed.expressions
        )
        parts.append((code, code.table(len(group.nodes), plan.lanes, values, **indices)))
        for name, each in scales.items() if trim else ():
            each[group.nodes] = evaluate([getattr(trim, name)], values)[0]
    trimmed = plan.trims and plan.channels > 0
    predictor = Table(Predictor, 1, plan.lanes).fill(
        estimates=Table(NodeEstimate, plan.nodes if parts else 0, plan.lanes),
        trims=Table(Trim, plan.nodes, plan.lanes).fill(**scales) if trimmed else Table(Trim, 0, plan.lanes),
        steer_ticks=steer_ticks(plan),
        fallback=_is_stable_unaided(plan) if plan.mode is CouplingMode.PREDICTED else 0.0,
    )
    return predictor, parts
