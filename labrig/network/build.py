"""From a plan to the tables that compiled code runs on."""

from collections.abc import Set
from typing import Any

import numpy as np

from ..compiled import Slot, Table
from ..config.plan import DELAYS, LINK_TABLES, NODE_TABLES, Floats, Plan
from ..models.generators import model_groups
from ..models.learned import simulated_groups
from ..models.rk4 import TICK_TU
from ..realtime.network import AUDITED, Audit, Check, Drive, Estimate, Group, Moment, Network, Neuron, Node
from ..realtime.prediction.predictor_tick import anticipate
from .links import bundles
from .predictor_tables import estimator_tables, fallback
from .routines import SWITCH, flow_program, grouped, law_program, software_program
from .signals import signals
from .stability import gain_limit
from .stimulus_tables import stimulus_tables
from .terminals import terminals
from .time_step import step_tu

_TURNABLE = LINK_TABLES | NODE_TABLES | {DELAYS, "stimulus"}


def _laws(plan: Plan, coupled: bool | Floats) -> dict[str, Table]:
    common, sampled = (
        {SWITCH.data: np.asarray(coupled, float), TICK_TU.data: plan.tick_tu, "speed": 1.0},
        not (plan.rig.continuous or plan.by_model),
    )
    parts, remembering = [], []
    for bundle, indices in zip(bundles(plan), signals(plan).seen, strict=True):
        program = law_program(bundle.law.parsed, sampled, bundle.alike | {*common})
        parts.append(
            (program, program.table(len(bundle.links), plan.lanes, bundle.values | common, **indices))
        )
        remembering += parts[-1:] if bundle.law.start else []
    return {
        "laws": grouped(parts, plan.lanes, Group, "couple", "weigh"),
        "memories": grouped(
            remembering,
            plan.lanes,
            Group,
            "begin",
            *(["advance"] if sampled else ["stage", "keep", "restore"]),
        ),
    }


def _continuous(plan: Plan) -> dict[str, Any]:
    parts = []
    for group, generators in simulated_groups(plan):
        program, slow = flow_program(group.model, plan.couples_by_v), plan.nodes + group.nodes
        values = group.values(generators, plan.tick_tu)
        parts.append(
            (
                program,
                program.table(
                    len(slow), plan.lanes, values, node=group.nodes, signal_v=slow, slow_inlet=slow
                ),
            )
        )
    return {
        "models": grouped(parts, plan.lanes),
        "estimates": Table(Estimate, 0, plan.lanes),
        "reach": 1.0,
        "most_steps": np.inf,
    }


def _has_checks(plan: Plan) -> bool:
    return bool(bundles(plan)) and not plan.rig.continuous


def audited(plan: Plan) -> tuple[str, ...]:
    """The fields of the audit that this plan's frames hold."""
    return AUDITED if plan.estimates else AUDITED[:3] if _has_checks(plan) else ()


def _audit(plan: Plan) -> dict[str, Table]:
    lags_ticks = plan.lags_ticks if _has_checks(plan) else np.zeros(0)
    return {
        "checks": Table(Check, len(lags_ticks), plan.lanes).fill(lag_ticks=lags_ticks),
        "audit": Table(Audit, 1, plan.lanes),
    }


def _software(plan: Plan) -> dict[str, Any]:
    nodes, parts = np.flatnonzero(plan.is_software), []
    for group in model_groups(plan, nodes):
        program, values = software_program(group.model), group.values(plan.generators, plan.tick_tu)
        parts.append(
            (
                program,
                program.table(len(group.nodes), plan.lanes, values, node=group.nodes, neuron=group.places),
            )
        )
    driven = plan.nodes if len(nodes) or plan.estimates else 0
    return {
        "software": grouped(parts, plan.lanes),
        "neurons": Table(Neuron, len(nodes), plan.lanes).fill(node=nodes),
        "drives": Table(Drive, driven, plan.lanes),
        "pending": Table(Slot, 2 * driven * int(plan.rig.exact_latency), plan.lanes),
    }


def _turnable(plan: Plan, coupled: bool | Floats, step: float, tables: Set[str]) -> dict[str, Any]:
    """The fields that knobs reach through these tables of the file."""
    found: dict[str, Any] = {"gain_limit": gain_limit(plan)}
    if DELAYS in tables:
        found |= signals(plan).tables(plan.lanes)
    if tables & LINK_TABLES:
        found |= _laws(plan, coupled)
    if tables & NODE_TABLES:
        found |= _software(plan) | (_continuous(plan) if plan.rig.continuous else estimator_tables(plan))
    elif tables & LINK_TABLES:
        found |= {"fallback": fallback(plan)}
    if "stimulus" in tables:
        found |= stimulus_tables(plan, step)
    return found


def turned_tables(plan: Plan, coupled: bool, step: float, tables: Set[str]) -> Table:
    """Just the part of a network that a turn can have changed, for a running one to adopt."""
    return Table(Network, 1, plan.lanes).fill(**_turnable(plan, coupled, step, tables))


def network_tables(plan: Plan, history_rows: int, coupled: bool | Floats, step: float) -> Table:
    lanes = plan.lanes
    return Table(Network, 1, lanes).fill(
        **terminals(plan),
        **_turnable(plan, coupled, step, _TURNABLE),
        **_audit(plan),
        nodes=Table(Node, plan.nodes, lanes),
        history=Table(Slot, history_rows * signals(plan).present, lanes),
        moment=Table(Moment, 1, lanes),
        tick_tu=plan.tick_tu,
        step_tu=step,
        continuous=plan.rig.continuous,
        couples_by_v=plan.couples_by_v,
        reads_slow=plan.uses_slow_input,
        writes_slow=plan.uses_slow_output,
        latency=int(plan.rig.exact_latency),
        late_share=plan.rig.exact_latency % 1,
        scanning=plan.lags_ticks.any(),
        predicted_ticks=plan.predicted_ticks,
        baseline_ticks=plan.baseline_ticks,
        watches_gain=any(bundle.gains.watched for bundle in bundles(plan)),
    )


def build_network(plan: Plan, history_rows: int, coupled: bool = True, step: float | None = None) -> Table:
    """Ready to run. `step` overrides the step in tu, for new settings that must fit a network already running."""
    network = network_tables(plan, history_rows, coupled, step or step_tu(plan))
    return network.fill(estimator=anticipate.address(network)) if plan.estimates else network
