"""The code that a network's equations become. Each program is built once, for all networks that have its equations."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..compiled import Struct, Table
from ..compiled.expressions import ONE, ZERO, Expr, apply, factors, node, substitute, symbol
from ..compiled.programs import Program, program
from ..compiled.statements import Pass, Statement, at, by, own
from ..config.equations import Equations
from ..config.models import Model
from ..models.derivatives import derivatives
from ..models.error_control import (
    LARGEST_STATE,
    StepControl,
    begun_ranges,
    longest_near_events,
    longest_step,
    most_tries,
    scaled_error,
    settled,
)
from ..models.events import (
    PEAK,
    PEAK_LEFT,
    SPIKED,
    armed_at_start,
    crossing_share,
    firing,
    noted_triggers,
    spike_age,
    split_by_cause,
    timed_terms,
)
from ..models.fixed_steps import steps_needed
from ..models.laws import gains_of
from ..models.rk4 import TICK_TU, SlopeSums, Stage, take_stage
from ..models.row_integration import one_tick, started
from ..models.systems import SPEED, System, law_system, model_system
from ..realtime.network import Network
from ..realtime.tick.structs import Group
from .signals import outside_names

SWITCH = symbol("switched on")  # This is 1, or 0 while the coupling is off.
LARGEST_U = symbol("largest u")  # A built-in generator whose u passes this has been driven without bound.
GAIN = "gain"  # This field of a link shows a watched gain.
# Each voltage that a law sees, with the field of a link that holds its index among the signals.
SEEN = {"u_i": "near", "v_i": "near_v", "u_j": "far", "v_j": "far_v", "u_j_now": "far_now"}

Routines = dict[str, Sequence[Pass]]


def moment(field: str) -> Expr:
    return at("moment", field)


def node_field(field: str) -> Expr:
    """Return a field of the node that a model's row stands for."""
    return at("nodes", by("node"), field)


TIME = moment("time_tu")
_TOP_GAIN = at("gain_watch", "top")


def grouped(
    parts: list[tuple[Program, Table]], lanes: int, struct: type[Struct] = Group, *only: str
) -> Table:
    """Return a table with a row for each program and its rows. It has the routines named in `only`, or else all."""
    names = only or (parts[0][0].routines if parts else ())
    routines: dict[str, Any] = {name: [each.routines[name] for each, _ in parts] for name in names}
    return Table(struct, len(parts), lanes).fill(rows=[table for _, table in parts], **routines)


def signal(index: str) -> Expr:
    """Return the signal whose index a row holds in this field."""
    return at("signals", by(index), "value")


def outside_inputs(exprs: Iterable[Expr]) -> dict[str, Expr]:
    """Return the signal for each symbol by which these expressions read [shared]."""
    return {name: signal(f"outside{number}") for number, name in enumerate(outside_names(exprs))}


def fired(system: System, *then: Statement) -> Routines:
    """Return the routine that fires a system's events between two steps of the whole network."""
    active = apply("if_above", moment("left_tu"), 0, 1, 0)
    return {
        "fire": [[*firing(system, TIME, active, {moment("fired"): ONE}, *then), noted_triggers(system, TIME)]]
    }


def staged(system: System, slopes: list[Expr], checked: bool) -> dict[Expr, Expr]:
    """Return one stage of RK4, which leaves the states where the next stage takes its slopes."""
    stage = Stage(None, *map(moment, Stage._fields[1:]))
    if not checked:
        stage = stage._replace(probe_weight=0, error_weight=0, by_probe=0)
    kept = SlopeSums._fields if checked else SlopeSums._fields[:1]
    assigned = {}
    for index, (state, slope, start) in enumerate(
        zip(system.states, slopes, system.beside("start"), strict=True)
    ):
        places = [system.beside(name)[index] for name in kept]
        before = SlopeSums(*(apply("if_above", moment("first"), 0, 0, place) for place in places))
        assigned[start] = apply("if_above", moment("first"), 0, state, start)
        assigned[state], sums = take_stage(stage, ONE, assigned[start], slope, before)
        assigned |= dict(zip(places, sums, strict=False))
    return assigned


def checking(system: System, *then: Statement) -> Routines:
    """Return the routines that judge a step of the whole network, and then keep it or take it back."""
    starts, errors = system.beside("start"), [moment("step_tu") * each for each in system.beside("error")]
    error = scaled_error(system, starts, system.states, errors)
    kept = settled(
        system, starts, system.states, moment("accepted"), LARGEST_STATE if system.is_typed else LARGEST_U
    )
    judged = {moment("error"): apply("larger", moment("error"), error)}
    if system.events:
        judged[moment("crossing")] = apply(
            "min", moment("crossing"), crossing_share(system, system.states, TIME)
        )
    return {"judge": [[judged]], "settle": [[kept, *then]]}


def limited_by_time(exprs: list[Expr], time: Expr = TIME) -> dict[Expr, Expr]:
    """Return the assignment that keeps the next step from passing over a brief term in t."""
    longest = substitute([longest_step(exprs, time)], {time: TIME})[0]
    return (
        {} if longest.op == "number" else {moment("longest_tu"): apply("min", moment("longest_tu"), longest)}
    )


def limited_by_events(system: System) -> dict[Expr, Expr]:
    """Return the assignment that keeps the next step from passing over an event."""
    return (
        {moment("longest_tu"): apply("min", moment("longest_tu"), longest_near_events(system))}
        if system.events
        else {}
    )


def limited_by_rate(rate: Expr, response: Expr, speed: Expr) -> dict[Expr, Expr]:
    """Return the assignment that asks for as many steps as a node's own rate and its links call for."""
    scale, rest = factors(rate)
    loaded = rest + 2 * (apply("larger", abs(response), 1) / scale) * node_field("load")
    needed = steps_needed(loaded, node("mul", moment("left_tu"), speed * scale))
    return {moment("steps"): apply("larger", moment("steps"), needed)}


def kept_aside(system: System) -> dict[Expr, Expr]:
    return dict(zip(system.beside("kept"), system.states, strict=True))


@functools.cache
def controller_program(real_time: bool, locates: bool) -> Program:
    """Return the error control of the network as a whole."""
    control = StepControl(
        moment("left_tu"), moment("step_tu"), moment("accepted"), most_tries(real_time), locates
    )
    routines: Routines = {
        "begin": [[control.begun()]],
        "choose": [[control.chosen(moment("longest_tu"))]],
        "decide": [[control.decided(moment("error"), moment("crossing"))]],
    }
    return program(Network, routines)


class LawDuties(NamedTuple):
    """The way in which the laws' states are integrated in one plan."""

    # They stand still while the links couple. Otherwise they move within each step of the network.
    sampled: bool
    checked: bool  # The error of those steps is controlled.
    continuous: bool

    @property
    def routines(self) -> list[str]:
        """The names of the routines that a law with states needs."""
        checks = ["judge", "settle"] if self.checked else []
        return (
            ["begin", "advance"]
            if self.sampled
            else ["begin", "stage", "fire", "react", "keep", "restore", *checks]
        )


def _predicted_slopes(system: System) -> list[Expr]:
    """Return the slopes, but let a state that events change stand still within a prediction.

    Its jumps cannot be foreseen. If only its decay were, each pulse would lose a part of its area.
    """
    jumping = {state for _, assignments in system.events for state in assignments}
    pairs = zip(system.states, system.slopes, strict=True)
    return [
        apply("if_above", moment("predicting"), 0, 0, slope) if state in jumping else slope
        for state, slope in pairs
    ]


def law_routines(system: System, law: Equations, duties: LawDuties) -> Routines:
    """Return the routines of a law, or of [shared], which is a law with no outputs."""
    gains, (sampled, checked, continuous) = gains_of(law), duties
    load, gain = substitute([SWITCH * gains.load, SWITCH * (gains.watched or ZERO)], system.places)

    def added(field: str, value: Expr) -> dict[Expr, Expr]:
        return {at("nodes", by("target"), field): at("nodes", by("target"), field) + value}

    outputs = {name: system.named[name] for name in ("K", "S") if name in system.named}
    coupled: dict[Expr, Expr] = {}
    for name, value in outputs.items():
        coupled |= added(name, SWITCH * value)
    watched = {own(GAIN): gain, _TOP_GAIN: apply("larger", abs(gain), _TOP_GAIN)} if gains.watched else {}
    weighed = added("load", load)
    if sampled:
        moving: Routines = (
            {"begin": [[started(system)]], "advance": one_tick(system, True)} if system.states else {}
        )
        return moving | {"weigh": [[weighed]], "couple": [[coupled | watched]]}
    if checked:
        weighed |= limited_by_time([*timed_terms(system), *outputs.values()])
    if system.rate is not ZERO and not continuous:  # A prediction has no error control.
        weighed[moment("steps")] = apply(
            "larger", moment("steps"), steps_needed(system.rate, moment("left_tu"))
        )
    restored = dict(zip(system.states, system.beside("kept"), strict=True))
    # States that have followed a diverged estimate go back to where they were.
    unspoiled = {state: apply("if_above", moment("lost"), 0, old, state) for state, old in restored.items()}
    routines: Routines = {
        "begin": [[system.begun() | armed_at_start(system) | (begun_ranges(system) if checked else {})]],
        "weigh": [[weighed, limited_by_events(system)]],
        "couple": [[coupled]],
        "stage": [[staged(system, system.slopes if continuous else _predicted_slopes(system), checked)]],
        "keep": [[unspoiled, kept_aside(system) | watched]],
        "restore": [[restored]],
    }
    # The estimate is corrected on each tick, and could cross a level twice. So events on the voltages take the samples.
    timed, sensed = (system, replace(system, events=())) if continuous else split_by_cause(system)
    return routines | fired(timed) | {"react": [firing(sensed, TIME)]} | (checking(timed) if checked else {})


@functools.cache
def law_program(law: Equations, typed: bool, alike: frozenset[str], duties: LawDuties) -> Program:
    """Return the code of one law's links. `alike` names the values that all of them share."""
    inputs = {name: signal(index) for name, index in SEEN.items()} | outside_inputs(law.expressions)
    return program(Network, law_routines(law_system(law, typed, inputs, TIME), law, duties), alike=alike)


def shown(system: System, u: Expr, v: Expr | None) -> dict[Expr, Expr]:
    """Return the assignments of a model's voltages to these places. A model with no v shows 0."""
    return {u: system.named["u"]} | ({} if v is None else {v: system.named.get("v", ZERO)})


def node_system(model: Model) -> System:
    """Return a model as part of the whole network, where it takes its inputs from its node."""
    inputs = {name: node_field(name) for name in ("K", "S")}
    return model_system(model, inputs | outside_inputs(model.parsed.expressions), TIME)


def response_of(system: System) -> Expr:
    """Return u' for each unit of K."""
    by_state = [derivatives([system.named["u"]], state)[0] for state in system.states]
    return sum(map(Expr.__mul__, by_state, derivatives(system.slopes, node_field("K"))), ZERO)


@functools.cache
def continuous_program(model: Model, shows_v: bool, checked: bool) -> Program:
    """Return the code of one model's nodes on a continuous rig."""
    system = node_system(model)
    show = shown(system, signal("node"), signal("signal_v") if shows_v else None)
    read = shown(system, *(at("pins", by("node"), name) for name in ("input_v", "slow_input_v")))
    by_K, by_S = (derivatives(system.slopes, node_field(name)) for name in ("K", "S"))
    fast, slow = (at("stimuli", "inlets", by(index), "owed") for index in ("node", "slow_inlet"))
    jumped = {x: x + K * fast + S * slow for x, K, S in zip(system.states, by_K, by_S, strict=True)}
    if system.is_typed:
        limited, jumped = limited_by_time(timed_terms(system)), {}
    else:
        limited = limited_by_rate(system.rate, by_K[0], SPEED)
    peak: dict[Expr, Expr] = {}
    if system.spikes_by_event:  # The samples and the history show the peak that came before a reset.
        pin = at("pins", by("node"), "input_v")
        read |= {pin: apply("if_above", SPIKED, 0, PEAK, read[pin]), SPIKED: ZERO}
        read[node_field("spike")] = spike_age(TIME, TICK_TU)
        peak[signal("node")] = apply("if_above", PEAK_LEFT, 0, PEAK, signal("node"))
        peak[PEAK_LEFT] = apply("max", PEAK_LEFT - 1, 0)
    routines: Routines = {
        "begin": [
            [system.begun() | armed_at_start(system) | (begun_ranges(system) if checked else {}), show]
        ],
        "show": [[show]],
        "peak": [[peak]],
        "weigh": [[limited, limited_by_events(system)]],
        "stage": [[staged(system, [SPEED * slope for slope in system.slopes], checked), show]],
        "jump": [[jumped, show]],
        "keep": [[kept_aside(system), read]],
    }
    return program(Network, routines | fired(system, show) | (checking(system, show) if checked else {}))
