"""This module builds the tables of an experiment's stimuli."""

import functools
import math
from typing import Any

import numpy as np

from ..compiled import Slot, Table
from ..compiled.expressions import ZERO, Expr, substitute
from ..compiled.noise import stable_shift_and_scale, streams
from ..compiled.programs import Program, program
from ..compiled.statements import at, by
from ..config.equations import TIME
from ..config.plan import Plan
from ..realtime.network import Network
from ..realtime.stimuli.levels import KINDS
from ..realtime.stimuli.structs import Feed, FormulaCode, Inlet, Stimuli, StimulusRow
from ..realtime.stimuli.triggers import RESET, SHARED, VOLTAGE, WAITING, Trigger, Volley
from ..realtime.stimuli.waveforms import Waveform
from .routines import grouped, limited_by_time
from .stimulus_samples import samples_of

# This stands for an endless period or count, and keeps the arithmetic finite.
_FOREVER = 1e30


def _stimulus(plan: Plan, index: int, step_tu: float) -> dict[str, Any]:
    given, number = plan.stimuli[index], plan.number
    alpha, beta = number(given.alpha, 2.0), number(given.beta)
    amplitude = (
        number(given.amplitude, 1.0) if given.sigma is None else number(given.sigma) * step_tu ** (1 / alpha)
    )
    shift_turns, scale = stable_shift_and_scale(alpha, beta)
    return {
        "kind": KINDS.index(given.kind),
        "stepped": bool(plan.steps),
        "formula": sum(each.kind == "formula" for each in plan.stimuli[:index]),
        "amplitude": amplitude,
        "turns_per_tu": number(given.omega) / math.tau,
        "start": plan.pulse_start_tu(index),
        "width": number(given.width),
        "period": number(given.period, _FOREVER),
        "count": number(given.count, _FOREVER if given.period or given.trigger else 1),
        "alpha": alpha,
        "beta": beta,
        "shift_turns": shift_turns,
        "scale": scale,
    }


def trigger_values(plan: Plan, index: int, unit: float = 1.0) -> dict[str, Any]:
    """Return the settings of a stimulus's trigger. Its times are in tu, multiplied by `unit`."""
    given = plan.stimuli[index].trigger
    assert given
    threshold: Any
    rearm: Any
    if given.node:
        watched = given.node - 1
        threshold, rearm = (levels[watched] for levels in plan.spike_levels)
    else:
        watched = plan.shared_names.index(str(given.shared))
        threshold = rearm = plan.number(given.level)
    times = {"start": plan.pulse_start_tu(index) * unit, "after": plan.number(given.after) * unit}
    return {
        "node": watched,
        "threshold": threshold,
        "rearm": rearm,
        "every": plan.number(given.every, 1),
        **times,
    }


def _volleys(plan: Plan, index: int) -> Table:
    if not (given := plan.stimuli[index].trigger):
        return Table(Volley, 0, plan.lanes)
    values, source = trigger_values(plan, index), VOLTAGE if given.node else SHARED
    if given.node and given.node - 1 in plan.reset_nodes:
        values, source = values | {"threshold": 1.0, "rearm": 1.0}, RESET
    trigger = Table(Trigger, 1, plan.lanes).fill(**values)
    return Table(Volley, 1, plan.lanes).fill(
        trigger=trigger, source=source, onsets=Table(Slot, WAITING, plan.lanes)
    )


def _waveforms(plan: Plan, index: int, row: dict[str, Any]) -> Table:
    if not plan.stimuli[index].samples:
        return Table(Waveform, 0, plan.lanes)
    times_tu, values = samples_of(plan, plan.stimuli[index])
    return Table(Waveform, 1, plan.lanes).fill(
        times_tu=times_tu,
        values=values,
        start_tu=row["start"][0],
        period_tu=row["period"][0],
        count=row["count"][0],
    )


@functools.cache
def _formula_program(formula: Expr) -> Program:
    field = functools.partial(at, "stimuli", "sources", by("stimulus"))
    [level] = substitute([formula], {TIME: field("time_tu")})
    return program(
        Network, {"evaluate": [[{field("level"): level}]], "weigh": [[limited_by_time([formula], TIME)]]}
    )


def _formulas(plan: Plan) -> Table:
    """Return the formulas' code. One that reads [shared] gives 0 here, because it runs among the laws."""
    programs = {
        index: _formula_program(ZERO if each.formula.uses_shared else each.formula.expr)
        for index, each in enumerate(plan.stimuli)
        if each.formula
    }
    parts = [
        (each, each.table(1, plan.lanes, plan.knobs, stimulus=index)) for index, each in programs.items()
    ]
    return grouped(parts, plan.lanes, FormulaCode)


def _streams(plan: Plan, ends: Any) -> Table:
    """Return a random stream for each feed. A common noise has the same stream for all of its nodes."""
    table, sources = streams(plan.draws, "stimuli", int(ends[-1])), np.arange(ends[-1])
    for stimulus, first, last in zip(plan.stimuli, ends, ends[1:], strict=False):
        if stimulus.common:
            sources[first:last] = first
    return table.fill(**{name: table[name][sources] for name in ("seed_low", "seed_high")})


def stimulus_tables(plan: Plan, step_tu: float) -> Table:
    inlets = [np.add(plan.nodes_of(each), plan.nodes if each.input == "slow" else 0) for each in plan.stimuli]
    ends, lanes = np.cumsum([0, *map(len, inlets)]), plan.lanes
    rows = [_stimulus(plan, index, step_tu) for index in range(len(inlets))]
    columns: dict[str, Any] = {key: np.array([row[key] for row in rows]) for key in (rows[0] if rows else ())}
    if rows:
        columns["volleys"] = [_volleys(plan, index) for index in range(len(rows))]
        columns["waveforms"] = [_waveforms(plan, *each) for each in enumerate(rows)]
    return Table(Stimuli, 1, lanes).fill(
        sources=Table(StimulusRow, len(rows), lanes).fill(
            first_feed=ends[:-1], last_feed=ends[1:], **columns
        ),
        formulas=_formulas(plan),
        feeds=Table(Feed, int(ends[-1]), lanes).fill(inlet=np.concatenate([[], *inlets])),
        streams=_streams(plan, ends),
        inlets=Table(Inlet, 2 * plan.nodes, lanes),
    )


def pulse_stimuli(plan: Plan) -> list[int]:
    """Return the indices of the stimuli whose onsets a frame holds."""
    return [index for index, each in enumerate(plan.stimuli) if each.kind == "pulse"]
