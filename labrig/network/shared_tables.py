"""The code and the tables of [shared], and of the formula stimuli that read it."""

import functools
from collections.abc import Iterator

import numpy as np

from ..compiled import Slot, Table
from ..compiled.expressions import HELD, MOVING, STEADY, Expr, apply, substitute, symbol
from ..compiled.programs import Program, program
from ..compiled.statements import at, by
from ..config.equations import TIME as TIME_SYMBOL
from ..config.equations import Equations, shared_symbol
from ..config.plan import Plan
from ..config.shared import SharedEquations
from ..models.events import RANDOM_KEY
from ..models.rk4 import TICK_TU
from ..models.shared_start import shared_settings
from ..models.systems import law_system, start_of
from ..realtime.network import Network
from ..realtime.tick.structs import SharedCode, SharedMean, SharedVariables
from .routines import (
    SWITCH,
    TIME,
    LawDuties,
    grouped,
    law_program,
    law_routines,
    moment,
    outside_inputs,
    signal,
)
from .signals import signals

_SHARE = symbol("share of the mean")
_LONGEST_DELAY = symbol("longest delay")

Part = tuple[Program, Table]


@functools.cache
def _shared_program(shared: SharedEquations, duties: LawDuties) -> Program:
    system = law_system(shared, True, outside_inputs(shared.expressions), TIME)
    shown = {name: at("signals", by("first", index), "value") for index, name in enumerate(shared.named)}
    prepared = {shown[name]: state for name, state in zip(system.names, system.states, strict=True)}
    overlong = moment("overlong")
    for index, delay in enumerate(substitute([each for _, each in shared.pasts.values()], system.places)):
        if delay.rank != STEADY:
            within = apply("min", apply("max", delay, 0), _LONGEST_DELAY)
            prepared[at("history", "echoes", by("echo", index), "delay")] = within
            overlong = apply("if_above", abs(delay - within), 0, 1, overlong)
    routines = law_routines(system, shared, duties) | {
        "prepare": [[prepared | {moment("overlong"): overlong}]],
        "show": [[{place: system.named[name] for name, place in shown.items() if name not in system.names}]],
    }
    return program(Network, routines)


def _as_others_see_it(averaged: Expr, shared: SharedEquations) -> Expr:
    return substitute([averaged], {symbol(name, MOVING): shared_symbol(name) for name in shared.slopes})[0]


@functools.cache
def _mean_program(averaged: Expr) -> Program:
    places = {symbol("u", HELD): signal("node"), symbol("v", HELD): signal("signal_v"), TIME_SYMBOL: TIME}
    places |= {
        symbol(name, rank): place
        for name, place in outside_inputs([averaged]).items()
        for rank in (HELD, MOVING)
    }
    [term] = substitute([averaged], places)
    return program(Network, {"add": [[{signal("mean"): signal("mean") + _SHARE * term}]]})


def _means(plan: Plan, shared: SharedEquations) -> Table:
    parts, places = [], signals(plan)
    for leaf, (averaged, layer) in shared.means.items():
        averaged, nodes = (
            _as_others_see_it(averaged, shared),
            np.array(plan.layers[layer] if layer else range(plan.nodes)),
        )
        code, values = _mean_program(averaged), shared_settings(plan) | {_SHARE.data: 1 / len(nodes)}
        indices = {"node": nodes, "signal_v": plan.nodes + nodes, "mean": places.named[leaf.data]}
        parts.append(
            (code, code.table(len(nodes), plan.lanes, values, **indices, **places.outside([averaged])))
        )
    return grouped(parts, plan.lanes, SharedMean).fill(
        signal=[places.named[leaf.data] for leaf in shared.means]
    )


def shared_tables(plan: Plan, duties: LawDuties) -> tuple[Table, list[Part]]:
    """Return the SharedVariables, and their states' program and row, which the tick treats as one more law."""
    table, lanes, parts = Table(SharedVariables, 1, plan.lanes), plan.lanes, []
    table.fill(values=Table(Slot, len(plan.shared_names), lanes), means=Table(SharedMean, 0, lanes))
    if plan.shared:
        parsed, places, settings = plan.shared.parsed, signals(plan), shared_settings(plan)
        first, code = places.named[shared_symbol(plan.shared_names[0]).data], _shared_program(parsed, duties)
        values = {
            **settings,
            **{start_of(state): settings[state] for state in parsed.slopes},
            **{SWITCH.data: 1.0, "speed": 1.0, TICK_TU.data: plan.tick_tu},
            _LONGEST_DELAY.data: plan.number(plan.shared.longest_delay),
            RANDOM_KEY.data: plan.draws.uniform("events of shared", 1),
        }
        indices = {"first": first, "echo": len(places.echo_sources) - len(parsed.pasts)}
        parts.append((code, code.table(1, lanes, values, **indices, **places.outside(parsed.expressions))))
        table.fill(first=first, means=_means(plan, parsed))
    return table.fill(code=grouped(parts, lanes, SharedCode, "prepare", "show")), parts


@functools.cache
def _as_law(formula: Expr, output: str) -> Equations:
    return Equations({}, {output: formula})


def closing_formulas(plan: Plan, duties: LawDuties) -> Iterator[Part]:
    """Yield the formula stimuli that read [shared]. They close a loop, so they are predicted and audited as laws."""
    for stimulus in plan.stimuli:
        if stimulus.formula and stimulus.formula.uses_shared:
            law = _as_law(stimulus.formula.expr, "K" if stimulus.input == "fast" else "S")
            nodes = plan.nodes_of(stimulus)
            values = {**plan.knobs, SWITCH.data: 1.0}
            code = law_program(law, True, frozenset(values), duties)
            yield (
                code,
                code.table(
                    len(nodes), plan.lanes, values, target=nodes, **signals(plan).outside(law.expressions)
                ),
            )
