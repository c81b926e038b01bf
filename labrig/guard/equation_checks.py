"""What can be wrong with the equations once they have their numbers and their nodes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..compiled.expressions import HELD, JUMPS, STEADY, ZERO, evaluate, names_in, symbol, walk
from ..config.equations import Equations, shared_names
from ..config.models import MEMRISTIVE, MODELS
from ..config.plan import Plan
from ..models.derivatives import derivatives
from ..models.generators import model_groups
from ..models.shared_start import shared_delays_tu, shared_settings
from ..models.systems import responses
from ..network.links import bundles
from ..network.stability import THIN, margin, steepest_margin
from ..network.topology import MEAN
from .name_clashes import clash_notices

_WATCHED = "The run is still watched for the loop's own oscillation; compare it with the ideal rig."


def _unusable(place: str, equations: Equations, values: dict[str, Any]) -> Iterator[str]:
    """Yield a fault if a part that the settings alone decide is not finite.

    A branch of if(…) may be so while it is not taken. A limit of min or max may not, as compiled code would drop it.
    """
    roots = equations.expressions
    limits = [
        arg for each in walk(roots) if each.op in ("min", "max") for arg in each.args if arg.rank == STEADY
    ]
    parts = [
        each for each in walk([*roots, *limits], lambda part: part.op == "choose") if each.rank == STEADY
    ]
    for part, value in zip(parts, evaluate(parts, values), strict=True):
        if not np.isfinite(value).all():
            names = ", ".join(sorted(names_in(part)))
            yield (
                f"{place}: with this value of {names}, a part of the equations is "
                f"infinite or not a number. Change it."
            )
            return


def _unstartable(place: str, equations: Equations, values: dict[str, Any]) -> Iterator[str]:
    slopes = {name: slope for name, slope in equations.slopes.items() if not shared_names(slope)}
    for (name, slope), value in zip(slopes.items(), evaluate(slopes.values(), values), strict=True):
        if (bad := ~np.isfinite(value)).any():
            states = sorted(names_in(slope) & equations.slopes.keys())
            point = ", ".join(
                f"{each} = {np.broadcast_to(values[each], bad.shape)[bad][0]:g}" for each in states
            )
            yield (
                f"{place}: at the start, {name}' is infinite or not a number, as from 0/0 or the log of 0. "
                f"{f'That is at {point}. ' if point else ''}Move the start a little. "
                "If it is x/(exp(x) - 1) in some form, write that as 1/exprel(x), which is 1 at x = 0."
            )


def _beyond_circuits(plan: Plan) -> Iterator[str]:
    """Yield a fault for each model that stands for real circuits, and does what only software can."""
    for group in () if plan.rig.continuous else model_groups(plan, plan.wired):
        if group.model.needs_software:
            cannot = "be reset by `when`" if group.model.parsed.events else "read a variable of [shared]"
            yield (
                f"model, {group.name}: node {group.nodes[0] + 1} is a generator of {plan.rig_source}, and a real "
                f"generator cannot {cannot}. Write software = true in its layer, or move that part into a law."
            )


def _shared_faults(plan: Plan) -> Iterator[str]:
    if not plan.shared:
        return
    yield from _unusable("shared", plan.shared.parsed, shared_settings(plan))
    if (shared_delays_tu(plan) < 0).any():
        yield "shared: a delay in past(…) is below 0. Give 0 or more."
    if lacking := [node for node in plan.shared_v_nodes if "v" not in plan.models[node].parsed.named]:
        yield f"shared: it uses v, which the model of node {lacking[0] + 1} does not have. Name a layer in mean(…)."


def equation_faults(plan: Plan) -> Iterator[str]:
    yield from _beyond_circuits(plan)
    yield from _shared_faults(plan)
    for kind in model_groups(plan):
        values = kind.at_start(plan.generators)
        if kind.name not in MODELS:
            place, parsed = f"model, {kind.name}", kind.model.parsed
            yield from [*_unusable(place, parsed, values)] or _unstartable(place, parsed, values)
        elif (values["eps"] <= 0).any():
            yield "generator, eps: a value drawn for it is not above 0. Narrow its spread."
    for bundle in bundles(plan):
        law, links = bundle.law.parsed, bundle.links
        if bundle.law is not MEMRISTIVE:
            yield from _unusable(f"law, {bundle.name}", law, bundle.values)
        if (bundle.delay_tu < 0).any():
            yield "coupling, delay: a value drawn for it is below 0. Narrow its spread."
        seen: list[Any] = [
            links["near"] if law.uses("v_i") else [],
            links["source"] if law.uses("v_j") else [],
        ]
        nodes = {*np.concatenate(seen).astype(int).tolist()}
        for index in {*links["coupling"][links["source"] == MEAN].tolist()} if MEAN in nodes else ():
            nodes |= {*plan.nodes_of(plan.couplings[index])}
        if lacking := sorted(node for node in nodes - {MEAN} if "v" not in plan.models[node].parsed.named):
            yield (
                f"law, {bundle.name}: it uses v, which the model of node {lacking[0] + 1} does not have. "
                f"Give that a v."
            )


def _deaf_nodes(plan: Plan) -> Iterator[str]:
    reached: dict[str, set[int]] = {"K": set(), "S": set()}
    for bundle in bundles(plan):
        for name in reached.keys() & bundle.law.parsed.named.keys():
            reached[name] |= {*bundle.links["target"].tolist()}
    for stimulus in plan.stimuli:
        reached["K" if stimulus.input == "fast" else "S"] |= {*plan.nodes_of(stimulus)}
    for kind in model_groups(plan):
        for name, nodes in reached.items():
            if nodes.intersection(kind.nodes.tolist()) and not kind.model.parsed.uses(name):
                yield (
                    f"The model {kind.name} has no {name} in its equations, so what is "
                    f"sent to that input does nothing."
                )


def _unheeded_strengths(plan: Plan) -> Iterator[str]:
    """Yield a notice for each law that ignores the k which its couplings give."""
    for bundle in bundles(plan):
        if not bundle.law.parsed.uses("k") and (bundle.values["k"] != 1).any():
            yield (
                f"The law {bundle.name} has no k in its equations, so its couplings' k and weights do nothing. "
                "Multiply by k there, or write k = 1."
            )


def _unused_tables(plan: Plan) -> Iterator[str]:
    laws = {coupling.law.name for coupling in plan.couplings if coupling.law}
    for key, tables, used, place in (
        ("model", plan.own_models, {*plan.model_names}, "[[layer]]"),
        ("law", plan.own_laws, laws, "[[coupling]]"),
    ):
        for name in (name for name in tables if name not in used):
            yield f'Nothing uses [{key}.{name}], so its equations do not run. Write {key} = "{name}" in a {place}.'


def _unjudged(plan: Plan) -> Iterator[str]:
    """Yield a notice wherever the margin says nothing. It rests on the laws' slopes, and on u' following K."""
    targets = {node for bundle in bundles(plan) for node in bundle.links["target"].tolist()}
    for kind in model_groups(plan):
        response = responses(kind.model.parsed)[0]
        if (
            (response is ZERO or response.rank != STEADY)
            and kind.model.parsed.uses("K")
            and targets & {*kind.nodes.tolist()}
        ):
            yield (
                f"labrig cannot judge the loop's stability with the model {kind.name}, whose u' does "
                f"not follow K in a fixed proportion. {_WATCHED}"
            )
    curved = [bundle for bundle in bundles(plan) if not bundle.gains.is_linear]
    for bundle in curved:
        if bundle.gains.jumps or names_in(*bundle.gains.slopes.values()) & {*bundle.law.start, "t"}:
            why = (
                "it jumps with the voltage"
                if bundle.gains.jumps
                else "its gain changes with both the voltages and time"
            )
            yield f"labrig cannot judge the loop's stability under the law {bundle.name}: {why}. {_WATCHED}"
    if curved and (room := steepest_margin(plan).min()) < THIN <= margin(plan).min():
        yield (
            f"labrig cannot judge the loop's stability under the law {curved[0].name}: at its steepest its gain is "
            f"{1 / room:.3g} times what the loop can carry, which may or may not last long enough to matter. {_WATCHED}"
        )


def _of_software(plan: Plan) -> Iterator[str]:
    """Yield the notices on [shared], and on models that a simulated bench computes in the loop unasked."""
    for layer, nodes in zip(plan.layer_tables, plan.layers.values(), strict=True):
        if plan.is_software[nodes.start] and not layer.software:
            yield (
                f'A real generator cannot be reset or read [shared], so the layer "{layer.name}" runs as software '
                "neurons. Write software = true in it, as real cards require."
            )
    readers = [model.parsed.expressions for model in set(plan.models)]
    readers += [bundle.law.parsed.expressions for bundle in bundles(plan)]
    readers += [[each.formula.expr] for each in plan.stimuli if each.formula]
    if names := sorted(set().union(*(shared_names(*exprs) for exprs in readers))):
        listed = ", ".join(names)
        yield f"labrig cannot judge the stability of a loop that closes through the shared {listed}. {_WATCHED}"


def equation_notices(plan: Plan) -> Iterator[str]:
    yield from clash_notices(plan.experiment)
    if plan.has_own_equations:
        yield from _unused_tables(plan)
        yield from _deaf_nodes(plan)
        yield from _unheeded_strengths(plan)
        yield from () if plan.rig.continuous else (*_unjudged(plan), *_of_software(plan))


def bent_noises(plan: Plan) -> list[str]:
    """Return the inputs that get white noise and do not enter their model linearly, as "K of the model NAME"."""
    found = []
    for stimulus in (each for each in plan.stimuli if each.kind in ("gaussian", "levy")):
        name = "K" if stimulus.input == "fast" else "S"
        for group in model_groups(plan, np.array(plan.nodes_of(stimulus))):
            slopes = [*group.model.parsed.slopes.values()]
            jumps = any(part.op in JUMPS and name in names_in(part) for part in walk(slopes))
            if jumps or name in names_in(*derivatives(slopes, symbol(name, HELD))):
                found.append(f"{name} of the model {group.name}")
    return found
