"""What must be refused before a run, and at each turn of a knob."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..analysis.measures import MEASURES
from ..analysis.own_measures import shared_measures
from ..config import limits
from ..config.plan import Plan
from ..config.protocol import moments
from ..config.section import Place
from ..config.steps import sets_a_start, times_a_step
from ..errors import InputError
from ..network.graphs import graph_knobs
from ..network.links import bundles
from ..network.signals import signals
from ..network.terminals import demand
from ..network.time_step import longest_delay_tu, needed_history_rows, slices
from ..network.topology import most_links
from .equation_checks import equation_faults
from .remedies import finer_tick
from .start_checks import steers_all
from .step_checks import order_faults, value_faults
from .stimulus_checks import stimulus_faults

_MOST_SLICES = 2**20  # steps of the integration in one tick; a run that needs more would never end


def _size_faults(plan: Plan) -> Iterator[str]:
    if plan.settle_tu >= plan.duration_tu:
        yield (
            f"settle: {plan.settle_tu:g} tu leaves nothing of the duration, {plan.duration_tu:g} tu, to measure. "
            "Lengthen the duration, or shorten settle."
        )
    if plan.duration_tu / plan.tick_tu > limits.TICKS:
        yield f"duration: it is past the limit of {limits.TICKS:.0e} ticks. Shorten it."
    if (links := most_links(plan)) > limits.LINKS:
        yield f"coupling: {links:,} links are past the limit of {limits.LINKS:,}. Use fewer nodes or links."


def _learned_states(plan: Plan) -> dict[str, set[str]]:
    """Return the states that start from [learned], under the name of each law that some coupling uses."""
    learned = plan.experiment.learned
    laws = {
        each.law.name if each.law else "memristor": plan.law_of(each)
        for each in plan.couplings
        if each.law or each.memristor
    }
    return {
        name: {state for state in law.start if learned and learned.name_for(name, state)}
        for name, law in laws.items()
    }


def _learned_faults(plan: Plan) -> Iterator[str]:
    learned = plan.experiment.learned
    if learned and not learned.links:
        yield 'learned: it needs the key file. Add file = "NAME.h5", or remove the table.'
    elif learned and not any(_learned_states(plan).values()):
        yield (
            f"learned: no law of this experiment has any of its states, which are {', '.join(learned.links)}. "
            "Give a state the name that it had there, or remove the table."
        )


def _is_learned(plan: Plan, where: Place) -> bool:
    """Tell whether the value at this place is the start of a law's state, and [learned] replaces it."""
    if not plan.experiment.learned or where[0] not in ("law", "coupling") or not sets_a_start(where):
        return False
    if where[0] == "law":
        return where[3] in _learned_states(plan).get(str(where[1]), ())
    use = plan.couplings[int(where[1])].law
    return where[4] in _learned_states(plan)[use.name] if use else bool(_learned_states(plan)["memristor"])


def _shared_name_faults(plan: Plan) -> Iterator[str]:
    for name in shared_measures(plan):
        if name in (*MEASURES, "phase_mean", *plan.params):
            owner = "a knob" if name in plan.params else "one of labrig's measures"
            yield (
                f"shared, equations: {name.rpartition('_')[0]} would give the measure {name}, "
                f"but {owner} has that name. Rename the variable."
            )


def _resolution_faults(plan: Plan) -> Iterator[str]:
    shortest_tu = 0.0 if plan.rig.continuous else max(plan.rig.latency, 0.5) * plan.tick_tu
    for bundle in bundles(plan):
        delays = bundle.delay_tu.min(axis=1, initial=np.inf, where=bundle.delay_tu > 0)
        delay, number = delays.min(), bundle.links["coupling"][delays.argmin()] + 1
        if delay < shortest_tu * (1 - 1e-9):
            yield (
                f"coupling {number}, delay: {delay:g} tu is shorter than the loop's own latency on this rig, "
                f"{shortest_tu:g} tu. {finer_tick(plan, max(shortest_tu, 5 * plan.tick_tu) / delay)} "
                "So would the ideal rig."
            )
    if slices(plan).max() > _MOST_SLICES:
        yield "generator, eps: it, or a delay, is too small to integrate on this grid. Raise it, or the rig's rate."
    elif needed_history_rows(plan) * signals(plan).present > limits.DELAY_SAMPLES:
        yield (
            f"coupling, delay: {longest_delay_tu(plan):g} tu on {plan.nodes} nodes is past the limit of "
            f"{limits.DELAY_SAMPLES:,} stored samples. Shorten it."
        )


def _moment_faults(plan: Plan) -> list[str]:
    """Return the faults of the first setting that has any, among those that the steps pass through."""
    for moment in moments(plan):
        if faults := [*equation_faults(moment.plan), *stimulus_faults(moment.plan)] or [
            *_resolution_faults(moment.plan)
        ]:
            return [f"{moment.place}: {fault}" if moment.place else fault for fault in faults]
    return [*_resolution_faults(plan)] if plan.steps else []  # one history serves all moments


def _unsettable(plan: Plan) -> Iterator[str]:
    reasons = fixed_knobs(plan, running=True) if plan.steps else {}
    for number, step in enumerate(plan.steps, 1):
        yield from (f"step {number}, set, {name}: {reasons[name]}" for name in step.set if name in reasons)


def refuse_faults(plan: Plan) -> None:
    """Raise an InputError with all the reasons why the rig cannot run this plan, if there are any."""
    own = [
        *_size_faults(plan),
        *_learned_faults(plan),
        *_shared_name_faults(plan),
        *order_faults(plan),
        *_unsettable(plan),
    ]
    own = own or [*value_faults(plan)] or _moment_faults(plan)
    faults = [f"{plan.experiment_source}: {fault}" for fault in own]
    if most_links(plan) <= limits.LINKS:
        faults += [f"{plan.rig_source}: {fault}" for fault in plan.rig.faults(demand(plan))]
    if faults:
        raise InputError(*faults)


def _generator_key(plan: Plan, where: Place) -> tuple[str, bool] | None:
    """For a place among the nodes' values, return its parameter or "start", and whether it reaches a channel."""
    if where[0] == "layer":
        return str(where[2]), not plan.is_software[plan.layers[plan.layer_tables[int(where[1])].name].start]
    if where[:2] == ("shared", "start"):
        return "start", False
    if where[0] == "model":
        users = np.array(plan.model_names) == where[1]
        return str(where[3] if where[2] == "defaults" else "start"), bool((users & ~plan.is_software).any())
    return (str(where[1]), bool(plan.channels)) if where[0] == "generator" else None


def _is_steered(plan: Plan, where: Place) -> bool:
    """Tell whether the loop steers to the value at this place, which lies under a `start`."""
    return steers_all(plan) and where[where.index("start") + 1] in ("u", "v")


def fixed_knobs(plan: Plan, running: bool) -> dict[str, str]:
    """Return the knobs that cannot be turned on this rig, or in mid-run, each with the reason."""
    reasons = plan.idle_knobs()
    for where, knob in plan.knob_uses:
        key, is_wired = _generator_key(plan, where) or ("", False)
        if is_wired and not (plan.rig.can_set(key) or (key == "start" and _is_steered(plan, where))):
            remedy = " Write steer_start = true in it." if key == "start" and not plan.steers else ""
            reasons[knob.name] = f"it sets the generators' {key}, which {plan.rig_source} cannot set.{remedy}"
        elif running and key == "start":
            reasons[knob.name] = "it sets where the generators start. Set it before the run."
        elif running and times_a_step(where):
            reasons[knob.name] = "it sets the time of a step. Set it before the run."
    acting = {knob.name for where, knob in plan.knob_uses if not _is_learned(plan, where)}
    replaced = plan.params.keys() - acting - reasons.keys()
    reasons |= dict.fromkeys(
        replaced, "it sets only where a state starts, and [learned] replaces that start."
    )
    if running:
        reasons |= dict.fromkeys(
            graph_knobs(plan), "it decides which links there are. Set it before the run."
        )
    return reasons


def refuse_uncarried(plan: Plan) -> None:
    """If the state is carried on, refuse an axis that changes the graph, or that sets only the start."""
    sweep = plan.sweep
    if sweep.carry and (rewiring := sorted(graph_knobs(plan) & sweep.axes.keys())):
        raise InputError(
            f"{plan.experiment_source}: sweep, carry: {', '.join(rewiring)} decides which links there are, and a "
            "state cannot be carried from one graph to another. Use --no-carry, or fix it with --set."
        )
    acting = {knob.name for where, knob in plan.knob_uses if not sets_a_start(where)}
    if sweep.carry and (idle := [name for name in sweep.axes if name not in acting]):
        raise InputError(
            f"{plan.experiment_source}: sweep, carry: {', '.join(idle)} sets only the starting state, which a carried "
            "sweep never returns to. Use --no-carry, or fix it with --set."
        )


def refuse_fixed(plan: Plan, names: Iterable[str], running: bool = False) -> None:
    reasons = fixed_knobs(plan, running)
    if faults := [f"{plan.experiment_source}: {name}: {reasons[name]}" for name in names if name in reasons]:
        raise InputError(*faults)
