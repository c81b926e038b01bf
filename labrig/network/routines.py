"""The code that a network's equations become. Each program is built once, for all networks that have its equations."""

import functools
from collections.abc import Sequence
from typing import Any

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
    longest_step,
    most_tries,
    scaled_error,
    settled,
)
from ..models.fixed_steps import steps_needed
from ..models.laws import gains_of
from ..models.rk4 import Stage, Sums, take_stage
from ..models.stepping import one_tick, started
from ..models.systems import SPEED, System, law_system, model_system
from ..realtime.network import Network
from ..realtime.tick.structs import Group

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


def staged(system: System, slopes: list[Expr], checked: bool) -> dict[Expr, Expr]:
    """Return one stage of RK4, which leaves the states where the next stage takes its slopes."""
    stage = Stage(None, *map(moment, Stage._fields[1:]))
    if not checked:
        stage = stage._replace(probe_weight=0, error_weight=0, by_probe=0)
    kept = Sums._fields if checked else Sums._fields[:1]
    assigned = {}
    for index, (state, slope, start) in enumerate(
        zip(system.states, slopes, system.beside("start"), strict=True)
    ):
        places = [system.beside(name)[index] for name in kept]
        before = Sums(*(apply("if_above", moment("first"), 0, 0, place) for place in places))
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
    return {
        "judge": [[{moment("error"): apply("larger", moment("error"), error)}]],
        "settle": [[kept, *then]],
    }


def limited_by_time(exprs: list[Expr], time: Expr = TIME) -> dict[Expr, Expr]:
    """Return the assignment that keeps the next step from passing over a brief term in t."""
    longest = substitute([longest_step(exprs, time)], {time: TIME})[0]
    return (
        {} if longest.op == "number" else {moment("longest_tu"): apply("min", moment("longest_tu"), longest)}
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
def controller_program(real_time: bool) -> Program:
    """Return the error control of the network as a whole."""
    control = StepControl(moment("left_tu"), moment("step_tu"), moment("accepted"), most_tries(real_time))
    routines: Routines = {
        "begin": [[control.begun()]],
        "choose": [[control.chosen(moment("longest_tu"))]],
        "decide": [[control.decided(moment("error"))]],
    }
    return program(Network, routines)


@functools.cache
def law_program(
    law: Equations, typed: bool, alike: frozenset[str], sampled: bool, checked: bool, continuous: bool
) -> Program:
    """Return the code of one law's links. `alike` names the values that all of them share.

    `sampled` states stand still while the links couple. The others move within each step of the whole network, which
    is `checked` if its error is controlled.
    """
    inputs = {name: signal(index) for name, index in SEEN.items()}
    system, gains = law_system(law, typed, inputs, TIME), gains_of(law)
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
        routines: Routines = {"begin": [[started(system)]], "advance": one_tick(system, True)}
        return program(
            Network, {**routines, "weigh": [[weighed]], "couple": [[coupled | watched]]}, alike=alike
        )
    if checked:
        weighed |= limited_by_time([*system.slopes, *outputs.values()])
    if system.rate is not ZERO and not continuous:  # A prediction has no error control.
        weighed[moment("steps")] = apply(
            "larger", moment("steps"), steps_needed(system.rate, moment("left_tu"))
        )
    restored = dict(zip(system.states, system.beside("kept"), strict=True))
    # States that have followed a diverged estimate go back to where they were.
    unspoiled = {state: apply("if_above", moment("lost"), 0, old, state) for state, old in restored.items()}
    routines = {
        "begin": [[system.begun() | (begun_ranges(system) if checked else {})]],
        "weigh": [[weighed]],
        "couple": [[coupled]],
        "stage": [[staged(system, system.slopes, checked)]],
        "keep": [[unspoiled, kept_aside(system) | watched]],
        "restore": [[restored]],
    }
    return program(Network, routines | (checking(system) if checked else {}), alike=alike)


def shown(system: System, u: Expr, v: Expr | None) -> dict[Expr, Expr]:
    """Return the assignments of a model's voltages to these places. A model with no v shows 0."""
    return {u: system.named["u"]} | ({} if v is None else {v: system.named.get("v", ZERO)})


def node_system(model: Model) -> System:
    """Return a model as part of the whole network, where it takes its inputs from its node."""
    return model_system(model, {name: node_field(name) for name in ("K", "S")}, TIME)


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
        limited, jumped = limited_by_time(system.slopes), {}
    else:
        limited = limited_by_rate(system.rate, by_K[0], SPEED)
    routines: Routines = {
        "begin": [[system.begun() | (begun_ranges(system) if checked else {}), show]],
        "weigh": [[limited]],
        "stage": [[staged(system, [SPEED * slope for slope in system.slopes], checked), show]],
        "jump": [[jumped, show]],
        "keep": [[kept_aside(system), read]],
    }
    return program(Network, routines | (checking(system, show) if checked else {}))


@functools.cache
def software_program(model: Model) -> Program:
    """Return the code of one model's software neurons."""
    system = model_system(
        model, {name: at("delay_line", "drives", by("node"), name) for name in ("K", "S")}, TIME
    )
    show = shown(system, *(at("software", "neurons", by("neuron"), name) for name in ("u", "v")))
    return program(
        Network, {"begin": [[started(system), show]], "advance": [*one_tick(system, True), [show]]}
    )
