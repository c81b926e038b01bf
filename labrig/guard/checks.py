"""Before a run and at each turn of a knob: what must be refused, and what deserves a warning."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..config import limits
from ..config.models import PARAMETERS
from ..config.plan import Plan
from ..config.section import knobs_in
from ..config.units import show_seconds
from ..errors import InputError
from ..network.build import history_steps
from ..network.topology import most_links
from .advice import calmer_loop, finer_tick
from .stability import THIN, margin

_TICKS_PER_FAST_TIME = 2.0  # with fewer, a spike's edge passes between two samples
_TICKS_PER_CYCLE = 10.0
_LONG_LATENCY = 1.0  # in fast times; about here rates are a tenth off the equations'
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
    if (links := most_links(plan.experiment)) > limits.LINKS:
        yield f"coupling: {links:,} links are past the limit of {limits.LINKS:,}. Use fewer nodes or links."


def _resolution_faults(plan: Plan) -> Iterator[str]:
    if (plan.generators["eps"] <= 0).any():
        yield "generator, eps: a value drawn for it is not above 0. Narrow its spread."
        return
    shortest_tu = 0.0 if plan.rig.continuous else max(plan.rig.latency, 0.5) * plan.tick_tu
    for number, coupling in enumerate(plan.experiment.coupling, 1):
        delays = plan.number(coupling.delay)
        delay = delays[delays > 0].min(initial=np.inf)
        if delay < shortest_tu * (1 - 1e-9):
            yield (
                f"coupling {number}, delay: {delay:g} tu is shorter than the loop's own latency on this rig, "
                f"{shortest_tu:g} tu. {finer_tick(plan, shortest_tu / delay)} So would the ideal rig."
            )
    if plan.slices.max() > _MOST_SLICES:
        yield "generator, eps: it, or a delay, is too small to integrate on this grid. Raise it, or the rig's rate."
    elif history_steps(plan) * plan.nodes > limits.DELAY_SAMPLES:
        yield (
            f"coupling, delay: {plan.longest_delay_tu:g} tu on {plan.nodes} nodes is past the limit of "
            f"{limits.DELAY_SAMPLES:,} stored samples. Shorten it."
        )


def refuse_faults(plan: Plan) -> None:
    own = [*_size_faults(plan)] or [*_resolution_faults(plan)]
    faults = [f"{plan.experiment_source}: {fault}" for fault in own]
    if faults := faults + [f"{plan.rig_source}: {fault}" for fault in plan.rig.faults(plan)]:
        raise InputError(*faults)


def fixed_knobs(plan: Plan, running: bool) -> dict[str, str]:
    """The knobs that cannot be turned on this rig, or in mid-run, each with the reason."""
    reasons = {}
    for where, knob in knobs_in(plan.experiment):
        key = str(where[2] if where[0] == "layer" else where[1])
        if where[0] in ("generator", "layer") and key in plan.rig.fixed_keys():
            reasons[knob.name] = f"it sets the generators' {key}, which {plan.rig_source} cannot set."
        elif running and where[0] in ("generator", "layer") and key == "start":
            reasons[knob.name] = "it sets where the generators start. Set it before the run."
    return reasons


def refuse_fixed(plan: Plan, names: Iterable[str], running: bool = False) -> None:
    reasons = fixed_knobs(plan, running)
    if faults := [f"{plan.experiment_source}: {name}: {reasons[name]}" for name in names if name in reasons]:
        raise InputError(*faults)


def _loop_cautions(plan: Plan) -> Iterator[str]:
    fast_tu, room = float(plan.fast_time_tu.min()), float(margin(plan).min())
    if plan.experiment.coupling and plan.tick_tu * _TICKS_PER_FAST_TIME > fast_tu * 1.05:
        yield (
            f"The generators are too fast for the tick: they move within {fast_tu:.3g} tu, and a tick is "
            f"{plan.tick_tu:.3g} tu. {finer_tick(plan, 5 * plan.tick_tu / fast_tu)}"
        )
    elif (
        plan.experiment.coupling
        and (plan.lead_ticks - plan.predicted_ticks / 2) * plan.tick_tu > _LONG_LATENCY * fast_tu
    ):
        yield (
            f"The loop's latency, {show_seconds(plan.lead_ticks / plan.rig.rate)}, is longer than a spike's edge. "
            "Rates and regimes will differ from the equations', and a network may fall silent. "
            f"{finer_tick(plan, 3 * plan.lead_ticks * plan.tick_tu / fast_tu)}"
        )
    if room < 1:
        yield f"The loop is unstable: its gains are {1 / room:.3g} times what it can carry. {calmer_loop(plan)}"
    elif room < THIN:
        yield f"The stability margin is thin: the loop oscillates at {room - 1:.0%} more gain. {calmer_loop(plan)}"


def _stimulus_cautions(plan: Plan) -> Iterator[str]:
    for number, stimulus in enumerate(plan.experiment.stimulus, 1):
        ticks = abs(plan.number(stimulus.omega)).max() * plan.tick_tu * _TICKS_PER_CYCLE / math.tau
        if stimulus.width:
            ticks = plan.tick_tu / plan.number(stimulus.width).min()
        if ticks > 1 + 1e-9:
            yield f"Stimulus {number} is too quick for the tick, and loses its shape. {finer_tick(plan, ticks)}"


def _bench_cautions(plan: Plan) -> Iterator[str]:
    """Where a calibration says that the bench is not what the experiment has in mind."""
    wanted, models, differences = plan.drawn_generators(), plan.experiment.models, []
    for node, known in enumerate(plan.rig.known_generators()[: plan.nodes]):
        if known and known.model not in (None, models[node]):
            differences.append(f"node {node + 1} is {known.model}, not {models[node]}")
        if known and known.time_unit and abs(known.time_unit / plan.time_unit_s - 1) > _SAME["time_unit"]:
            units = show_seconds(known.time_unit), show_seconds(plan.time_unit_s)
            differences.append(f"node {node + 1} has time_unit = {units[0]}, not {units[1]}")
        for key in PARAMETERS if known else ():
            value, asked = getattr(known, key), wanted[key][node, 0]
            if value is not None and abs(value - asked) > _SAME[key] * abs(asked):
                differences.append(f"node {node + 1} has {key} = {value:.4g}, not {asked:.4g}")
    if differences:
        more = f"; and {len(differences) - 6} more" if len(differences) > 6 else ""
        yield f"The bench's generators are not the experiment's: {'; '.join(differences[:6])}{more}."


def cautions(plan: Plan) -> list[str]:
    sampled = () if plan.rig.continuous else (_loop_cautions, _stimulus_cautions, _bench_cautions)
    return [*plan.cautions, *(text for find in sampled for text in find(plan))]
