"""Before a run and at each turn of a knob: what must be refused, and what deserves a warning."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..config import limits
from ..config.models import PARAMETERS
from ..config.plan import Plan
from ..config.protocol import moments
from ..config.section import Place
from ..config.steps import sets_a_start, times_a_step
from ..config.units import show_seconds
from ..errors import InputError
from ..models.generators import fast_time_tu
from ..network.links import bundles
from ..network.signals import signals
from ..network.stability import THIN, margin
from ..network.terminals import demand
from ..network.time_step import history_steps, longest_delay_tu, slices
from ..network.topology import most_links
from . import resolution
from .advice import by_model, calmer_loop, finer_tick
from .equations import equation_cautions, equation_faults
from .faithfulness import start_cautions, steers_all
from .steps import order_faults, step_cautions, value_faults
from .stimuli import chirp_cautions, stimulus_cautions, stimulus_faults

_MOST_SLICES = 2**20
_SAME = {
    "eps": 0.035,
    "a": 0.005,
    "gamma": 0.02,
    "beta": 0.035,
    "I": 0.2,
    "time_unit": 0.02,
}  # relative; built generators differ so much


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
    elif history_steps(plan) * signals(plan).present > limits.DELAY_SAMPLES:
        yield (
            f"coupling, delay: {longest_delay_tu(plan):g} tu on {plan.nodes} nodes is past the limit of "
            f"{limits.DELAY_SAMPLES:,} stored samples. Shorten it."
        )


def _moment_faults(plan: Plan) -> list[str]:
    """Of the first moment that has any."""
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
    own = [*_size_faults(plan), *order_faults(plan), *_unsettable(plan)]
    own = own or [*value_faults(plan)] or _moment_faults(plan)
    faults = [f"{plan.experiment_source}: {fault}" for fault in own]
    if most_links(plan) <= limits.LINKS:
        faults += [f"{plan.rig_source}: {fault}" for fault in plan.rig.faults(demand(plan))]
    if faults:
        raise InputError(*faults)


def _generator_key(plan: Plan, where: Place) -> tuple[str, bool] | None:
    """If the place is among the nodes' values: the parameter or "start", and whether it reaches any channel."""
    if where[0] == "layer":
        return str(where[2]), not plan.is_software[plan.layers[plan.layer_tables[int(where[1])].name].start]
    if where[0] == "model":
        users = np.array(plan.model_names) == where[1]
        return str(where[3] if where[2] == "defaults" else "start"), bool((users & ~plan.is_software).any())
    return (str(where[1]), bool(plan.channels)) if where[0] == "generator" else None


def _is_steered(plan: Plan, where: Place) -> bool:
    """Of a place under a `start`."""
    return steers_all(plan) and where[where.index("start") + 1] in ("u", "v")


def fixed_knobs(plan: Plan, running: bool) -> dict[str, str]:
    """The knobs that cannot be turned on this rig, or in mid-run, each with the reason."""
    reasons = plan.idle_knobs()
    for where, knob in plan.knob_uses:
        key, is_wired = _generator_key(plan, where) or ("", False)
        if is_wired and not (plan.rig.can_set(key) or (key == "start" and _is_steered(plan, where))):
            mend = " Write steer_start = true in it." if key == "start" and not plan.steers else ""
            reasons[knob.name] = f"it sets the generators' {key}, which {plan.rig_source} cannot set.{mend}"
        elif running and key == "start":
            reasons[knob.name] = "it sets where the generators start. Set it before the run."
        elif running and times_a_step(where):
            reasons[knob.name] = "it sets the time of a step. Set it before the run."
    return reasons


def refuse_uncarried(plan: Plan) -> None:
    """With the state carried on, an axis that sets only the start would do nothing."""
    sweep = plan.sweep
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


def _tick_cautions(plan: Plan) -> Iterator[str]:
    fast_tu = float(fast_time_tu(plan).min())
    if resolution.for_coupling(plan).max() > 1:
        ticks, wanted = ("a tick", 1) if plan.by_model else ("two ticks", 5)
        yield (
            f"The generators are too fast for the tick: a spike's edge takes {fast_tu:.3g} tu, which is under "
            f"{ticks} of {plan.tick_tu:.3g} tu. {finer_tick(plan, wanted * plan.tick_tu / fast_tu)}{by_model(plan)}"
        )
    elif (excess := max(resolution.for_spikes(plan).max(), resolution.for_swings(plan).max())) > 1:
        yield (
            f"The generators are too fast for the tick, {plan.tick_tu:.3g} tu: spikes can pass between two samples, "
            f"and the rates then come out too low. {finer_tick(plan, 2 * excess)}"
        )
    elif resolution.for_latency(plan).max() > 1:
        yield (
            f"The loop's latency, {show_seconds(plan.lead_ticks / plan.rig.rate)}, is longer than a spike's edge. "
            "Rates and regimes will differ from the equations', and a network may fall silent. "
            f"{finer_tick(plan, 3 * plan.lead_ticks * plan.tick_tu / fast_tu)}{by_model(plan)}"
        )
    if (excess := resolution.for_delays(plan).max()) > 1:
        yield f"A delay is under five ticks, too few for the swings that it can set up. {finer_tick(plan, 2 * excess)}"
    if (excess := resolution.for_horizon(plan).max()) > 1:
        yield (
            f"The prediction reaches {show_seconds(plan.lead_ticks / plan.rig.rate)} ahead, past a whole edge of a "
            "spike. So the model, and not the circuit, decides much of the coupling, and a circuit that differs from "
            f"it may give rates that are several per cent off. {finer_tick(plan, excess)}"
        )


def _stability_cautions(plan: Plan) -> Iterator[str]:
    room = float(margin(plan).min())
    if room < 1:
        yield f"The loop is unstable: its gains are {1 / room:.3g} times what it can carry. {calmer_loop(plan)}"
    elif room < THIN:
        yield f"The stability margin is thin: the loop oscillates at {room - 1:.0%} more gain. {calmer_loop(plan)}"


def _bench_cautions(plan: Plan) -> Iterator[str]:
    """Where a calibration says that the bench is not what the experiment has in mind."""
    wanted, models, differences = plan.drawn_generators, plan.model_names, []
    for node, known in zip(plan.wired, plan.rig.known_generators(), strict=False):
        if known and known.model not in (None, models[node]):
            differences.append(f"node {node + 1} is {known.model}, not {models[node]}")
        if known and known.time_unit and abs(known.time_unit / plan.time_unit_s - 1) > _SAME["time_unit"]:
            units = show_seconds(known.time_unit), show_seconds(plan.time_unit_s)
            differences.append(f"node {node + 1} has time_unit = {units[0]}, not {units[1]}")
        for key in [key for key in PARAMETERS if key in wanted] if known else ():
            value, asked = getattr(known, key), wanted[key][node, 0]
            if value is not None and abs(value - asked) > _SAME[key] * abs(asked):
                differences.append(f"node {node + 1} has {key} = {value:.4g}, not {asked:.4g}")
    if differences:
        more = f"; and {len(differences) - 6} more" if len(differences) > 6 else ""
        yield f"The bench's generators are not the experiment's: {'; '.join(differences[:6])}{more}."


def gist(caution: str) -> str:
    """The same for cautions that differ only in their figures."""
    return re.sub(r"[\d.]+", "", caution)


def cautions(plan: Plan, running: bool = False) -> list[str]:
    """Each is given for the first moment at which it holds."""
    finders = (_tick_cautions, _stability_cautions, stimulus_cautions, _bench_cautions, equation_cautions)
    found: list[str] = []
    known: set[str] = set()
    for moment in moments(plan):
        texts = [text for find in finders for text in find(moment.plan) if gist(text) not in known]
        found += (f"{moment.place.capitalize()}: {text}" if moment.place else text for text in texts)
        known |= {*map(gist, texts)}
    return [
        *plan.cautions,
        *found,
        *(() if running else start_cautions(plan)),
        *step_cautions(plan),
        *chirp_cautions(plan),
        *plan.rig.cautions(demand(plan)),
    ]
