"""Events: `when` a condition becomes true, some states jump.

An event is armed while its condition is false, and fires once the condition is true. The error control finds the
time of that: it takes a step again, shorter, until the step ends just past the crossing.
"""

import math
from dataclasses import replace

from ..compiled.expressions import ONE, ZERO, Expr, apply, names_in, node, substitute, symbol, walk
from ..compiled.statements import Statement, While, anywhere_above, at, local, own
from .systems import System

RANDOM_KEY = symbol("random key")  # Each row has its own, and the count of its draws does the rest.
PEAK_SAMPLES = symbol("peak samples")  # So many samples show the voltage at which a neuron was reset.
SPIKED, SPIKE_TIME, PEAK, PEAK_LEFT = own("spiked"), own("spike time"), own("peak"), own("peak samples left")
ENDLESS = at("moment", "endless")

_DRAWS, _CROWDED = own("draws"), at("moment", "crowded")
# An event fires without end if it does so this many times in a row, each time within so short a time.
_MOST_QUICK_FIRINGS, _QUICK_TU = 10, 1e-3
_ROUNDING = 1e-6  # A peak is shown higher by this share, so that it is still past its threshold as a float32.


def _field(name: str, number: int) -> Expr:
    return own(f"{name} of event {number}")


def _numbered(system: System) -> list[tuple[int, tuple[Expr, dict[Expr, Expr]]]]:
    return [each for each in enumerate(system.events) if each[0] not in system.ignored_events]


def split_by_cause(system: System) -> tuple[System, System]:
    """Return the system with only the events that its own states and t set off, and with only the others."""
    own_places, numbers = {*system.states, system.time}, frozenset(range(len(system.events)))
    internal = frozenset(
        number
        for number, (trigger, _) in enumerate(system.events)
        if all(part.op != "place" or part in own_places for part in walk([trigger]))
    )
    return replace(system, ignored_events=numbers - internal), replace(system, ignored_events=internal)


def _memory(system: System) -> list[Expr]:
    """Return the fields that the events carry from one step to the next."""
    numbers = range(len(system.events))
    fields = [_field(name, number) for number in numbers for name in ("armed", "last", "quick")]
    return [*fields, _DRAWS] if fields else []


def armed_at_start(system: System) -> dict[Expr, Expr]:
    """Return the start of the events. One whose condition holds already fires only if it resets that condition."""
    start = dict.fromkeys(_memory(system), ZERO)
    for number, (trigger, assignments) in enumerate(system.events):
        start[_field("armed", number)] = ZERO if assignments.keys().isdisjoint(walk([trigger])) else ONE
    return start | ({SPIKED: ZERO, PEAK_LEFT: ZERO} if system.spikes_by_event else {})


def _with_draws(values: list[Expr]) -> tuple[list[Expr], int]:
    """Return the values with a draw for each `random()`, and the number of draws."""
    names = sorted(name for name in names_in(*values) if name.removeprefix("random ").isdigit())
    leaves = {each.data: each for each in walk(values) if each.op == "symbol"}
    draws = {leaves[name]: node("random", RANDOM_KEY, _DRAWS + index) for index, name in enumerate(names)}
    return substitute(values, draws), len(names)


def firing(system: System, time: Expr, active: Expr = ONE, *then: Statement) -> list[Statement]:
    """Return the statements that fire each event that is due at `time`, in the lanes where `active` is 1.

    All conditions are looked at before any event acts, and again afterwards, since one event can set off another.
    The statements in `then` follow each round of firing.
    """
    if not _numbered(system):
        return []
    check: dict[Expr, Expr] = {}
    acts: list[Statement] = []
    for number, (condition, assignments) in _numbered(system):
        [trigger] = system.at(system.states, time, condition)
        armed, last, quick = (_field(name, number) for name in ("armed", "last", "quick"))
        due = local(f"due{number}")
        check[due] = apply("if_above", trigger, 0, armed * active, 0)
        check[armed] = apply("if_above", active, 0, apply("if_above", trigger, 0, 0, 1), armed)
        values, draws = _with_draws(system.at(system.states, time, *assignments.values()))
        jumps = dict(zip(assignments, values, strict=True)) | {_DRAWS: _DRAWS + draws, last: time}
        jumps[quick] = apply("if_above", _QUICK_TU, time - last, quick + 1, 0)
        if number == 0 and system.spikes_by_event:
            peak = system.named["u"] + _ROUNDING * abs(system.named["u"])
            jumps |= {SPIKED: ONE, SPIKE_TIME: time, PEAK: peak, PEAK_LEFT: PEAK_SAMPLES}
            jumps[_CROWDED] = apply("larger", _CROWDED, SPIKED)
        acts.append({place: apply("if_above", due, 0, value, place) for place, value in jumps.items()})
        # Without states that are numbers, no condition holds and no step is shortened, so nothing can hang.
        ended = {ENDLESS: ONE} | dict.fromkeys(system.states, math.nan + ZERO)
        acts.append(
            {place: apply("if_above", quick, _MOST_QUICK_FIRINGS, end, place) for place, end in ended.items()}
        )
    any_due = sum((local(f"due{number}") for number, _ in _numbered(system)), ZERO)
    return [check, While(anywhere_above(any_due, 0), [*acts, *then, check])]


def noted_triggers(system: System, time: Expr) -> dict[Expr, Expr]:
    """Return the assignments that keep the triggers' values at the start of a step."""
    triggers = system.at(system.states, time, *(trigger for trigger, _ in system.events))
    return {_field("trigger", number): each for number, each in enumerate(triggers)}


def crossing_share(system: System, ends: list[Expr], time: Expr) -> Expr:
    """Return the share of a step at which its first event is due, by a secant, or 1 if none is."""
    first = ONE
    for number, (trigger, _) in _numbered(system):
        start, [end] = _field("trigger", number), system.at(ends, time, trigger)
        share = apply("if_above", _field("armed", number) * end, 0, start / (start - end), 1)
        first = apply("if_above", first, share, share, first)
    return first


def timed_terms(system: System) -> list[Expr]:
    """Return all expressions whose terms in t a step must not pass over."""
    return [*system.slopes, *(node("step", trigger) for trigger, _ in system.events)]


def spike_age(end_tu: Expr, tick_tu: Expr) -> Expr:
    """Return 1 plus the ticks from the last spike to `end_tu`, or 0 if there was none since SPIKED was cleared."""
    return apply("if_above", SPIKED, 0, 1 + apply("max", (end_tu - SPIKE_TIME) / tick_tu, 0), 0)
