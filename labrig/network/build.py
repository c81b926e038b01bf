"""This module builds, from a plan, the tables that compiled code runs on."""

import numpy as np

from ..compiled import Slot, Table
from ..compiled.programs import Program
from ..config.models import EquationTable
from ..config.plan import Floats, Plan
from ..config.rig import CouplingMode
from ..models.error_control import LARGEST_STATE
from ..models.learned import simulated_groups
from ..models.rk4 import TICK_TU
from ..realtime.network import Network, Node
from ..realtime.prediction.predictor_tick import predictor_tick
from ..realtime.tick.structs import (
    AUDITED,
    Audit,
    Check,
    Controller,
    DelayLine,
    Drive,
    Feedback,
    GainWatch,
    Group,
    History,
    Integrator,
    Moment,
)
from .graphs import graph_knobs
from .links import bundles
from .predictor_tables import predictor_tables
from .routines import (
    LARGEST_U,
    SWITCH,
    LawDuties,
    continuous_program,
    controller_program,
    grouped,
    law_program,
)
from .shared_tables import closing_formulas, shared_tables
from .signals import signals
from .software_tables import software_tables
from .stability import gain_limit
from .stimulus_tables import stimulus_tables
from .terminals import terminals
from .time_step import step_tu

_LARGEST_U = 30.0  # It takes a K of about 10,000 to drive a built-in generator this far.
# RK4 is stable up to 2.78 time constants, and the samples correct what a long step misses.
_PREDICTOR_REACH = 2.0
# An estimate that needs more steps in a tick has run away, and must not hold the loop up.
_PREDICTOR_STEPS = 200


def has_typed_models(plan: Plan) -> bool:
    return not plan.own_models.keys().isdisjoint(plan.model_names)


def _is_checked(plan: Plan) -> bool:
    """Return whether the integration of the whole network has its error controlled."""
    typed: list[EquationTable] = [bundle.law for bundle in bundles(plan) if bundle.is_typed]
    typed += [plan.shared] if plan.shared else []
    if plan.mode is CouplingMode.CONTINUOUS:
        return has_typed_models(plan) or bool(typed) or any(each.formula for each in plan.stimuli)
    return plan.mode is CouplingMode.PREDICTED and any(table.start for table in typed)


def _laws(plan: Plan, coupled: bool | Floats, checked: bool) -> dict[str, Table]:
    """Return the laws, and [shared] with them."""
    common = {SWITCH.data: np.asarray(coupled, float), TICK_TU.data: plan.tick_tu, "speed": 1.0}
    continuous = plan.mode is CouplingMode.CONTINUOUS
    duties = LawDuties(not continuous and plan.mode is not CouplingMode.PREDICTED, checked, continuous)
    shared, parts = shared_tables(plan, duties)
    stateful = parts[:] if plan.shared and plan.shared.start else []
    for bundle, indices in zip(bundles(plan), signals(plan).seen, strict=True):
        code = law_program(bundle.law.parsed, bundle.is_typed, bundle.alike | {*common}, duties)
        outside = signals(plan).outside(bundle.law.parsed.expressions)
        parts.append(
            (code, code.table(len(bundle.links), plan.lanes, bundle.values | common, **indices, **outside))
        )
        stateful += parts[-1:] if bundle.law.start else []
    return {
        "shared": shared,
        "laws": grouped([*parts, *closing_formulas(plan, duties)], plan.lanes, Group, "couple", "weigh"),
        "stateful_laws": grouped(stateful, plan.lanes, Group, *duties.routines),
    }


def _continuous_models(plan: Plan, checked: bool) -> list[tuple[Program, Table]]:
    parts = []
    leaping = any(each.kind == "levy" for each in plan.stimuli)  # Such noise can throw u any distance.
    bound = {LARGEST_U.data: LARGEST_STATE if leaping else _LARGEST_U}
    for group, generators in simulated_groups(plan):
        code, slow = continuous_program(group.model, plan.couples_by_v, checked), plan.nodes + group.nodes
        indices = {"node": group.nodes, "signal_v": slow, "slow_inlet": slow}
        indices |= signals(plan).outside(group.model.parsed.expressions)
        parts.append(
            (
                code,
                code.table(len(slow), plan.lanes, group.values(generators, plan.tick_tu) | bound, **indices),
            )
        )
    return parts


def _integration(plan: Plan, checked: bool) -> dict[str, Table]:
    continuous, (predictor, models) = plan.mode is CouplingMode.CONTINUOUS, predictor_tables(plan, checked)
    controllers = [controller_program(not continuous, plan.has_events)] if checked else []
    controls = [(code, code.table(1, plan.lanes, {TICK_TU.data: plan.tick_tu})) for code in controllers]
    integrator = Table(Integrator, 1, plan.lanes).fill(
        models=grouped(_continuous_models(plan, checked) if continuous else models, plan.lanes),
        controllers=grouped(controls, plan.lanes, Controller),
        reach=1.0 if continuous else _PREDICTOR_REACH,
        most_steps=np.inf if continuous else _PREDICTOR_STEPS,
        watches_errors=checked or plan.has_own_equations or not plan.rig.shows_states,
    )
    return {"integrator": integrator, "predictor": predictor}


def _has_checks(plan: Plan) -> bool:
    return (bool(bundles(plan)) or plan.shared is not None) and plan.mode is not CouplingMode.CONTINUOUS


def audited(plan: Plan) -> tuple[str, ...]:
    """Return the fields of the audit that this plan's frames hold."""
    if plan.trims:
        last = "trim"
    elif plan.estimates:
        last = "off_v"
    elif _has_checks(plan):
        last = "floor"
    else:
        return ()
    return AUDITED[: AUDITED.index(last) + 1]


def _audit(plan: Plan) -> Table:
    lags_ticks = plan.lags_ticks if _has_checks(plan) else np.zeros(0)
    checks = Table(Check, len(lags_ticks), plan.lanes).fill(lag_ticks=lags_ticks)
    return Table(Audit, 1, plan.lanes).fill(checks=checks, scanning=plan.lags_ticks.any())


def _delay_line(plan: Plan) -> Table:
    driven = plan.nodes if plan.is_software.any() or plan.estimates else 0
    ticks, late_share = divmod(plan.rig.exact_latency, 1)
    return Table(DelayLine, 1, plan.lanes).fill(
        drives=Table(Drive, driven, plan.lanes),
        pending=Table(Slot, 2 * driven * int(ticks), plan.lanes),
        ticks=int(ticks),
        late_share=late_share,
    )


def _history(plan: Plan, rows: int) -> Table:
    return Table(History, 1, plan.lanes).fill(
        values=Table(Slot, rows * signals(plan).present, plan.lanes),
        echoes=signals(plan).echo_table(plan.lanes),
        present=signals(plan).present,
        baseline_ticks=plan.baseline_ticks,
        extrapolated_ticks=plan.extrapolated_ticks,
    )


def network_tables(plan: Plan, history_rows: int, coupled: bool | Floats, step: float) -> Table:
    """Return a network's tables, without compiling the predictor."""
    lanes, checked = plan.lanes, _is_checked(plan)
    watched = any(bundle.gains.watched for bundle in bundles(plan))
    return Table(Network, 1, lanes).fill(
        nodes=Table(Node, plan.nodes, lanes),
        **terminals(plan),
        **signals(plan).tables(lanes),
        **_laws(plan, coupled, checked),
        **_integration(plan, checked),
        moment=Table(Moment, 1, lanes),
        history=_history(plan, history_rows),
        delay_line=_delay_line(plan),
        software=software_tables(plan),
        gain_watch=Table(GainWatch, 1, lanes).fill(enabled=watched, limit=gain_limit(plan)),
        audit=_audit(plan),
        stimuli=stimulus_tables(plan, step),
        feedback=Table(Feedback, 0, lanes),
        mode=plan.mode,
        tick_tu=plan.tick_tu,
        step_tu=step,
        has_events=plan.has_events,
        couples_by_v=plan.couples_by_v,
        reads_slow=plan.uses_slow_input,
        writes_slow=plan.uses_slow_output,
    )


def build_network(plan: Plan, history_rows: int, coupled: bool = True, step: float | None = None) -> Table:
    """Return a network that is ready to run. New settings for a running network must give its `step`, in tu."""
    network = network_tables(plan, history_rows, coupled, step or step_tu(plan))
    if graph_knobs(plan) & plan.sweep.axes.keys():
        for table in (*network["laws"]["rows"], network["history"]["echoes"]):
            table.varies = True
    if plan.estimates:
        network["predictor"]["entry"] = predictor_tick.address(network)
    return network
