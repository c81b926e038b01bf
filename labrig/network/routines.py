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
from ..models.laws import gains_of
from ..models.rk4 import one_tick, steps_needed
from ..models.systems import SPEED, System, law_system, model_system, responses
from ..realtime.network import Group, Network

SWITCH = symbol("switched on")  # 1, or 0 while the coupling is off
SEEN = {
    "u_i": "near",
    "v_i": "near_v",
    "u_j": "far",
    "v_j": "far_v",
    "u_j_now": "far_now",
}  # a link's indices
GAIN = "gain"  # the field that shows a watched gain

_TIME, _TOP_GAIN = at("moment", "time_tu"), at("top_gain")
_LEFT, _STEPS = at("moment", "left_tu"), at("moment", "steps")


def grouped(
    parts: list[tuple[Program, Table]], lanes: int, struct: type[Struct] = Group, *only: str
) -> Table:
    """A row for each program and its table, with these of its routines, or with all."""
    names = only or (parts[0][0].routines if parts else ())
    routines: dict[str, Any] = {name: [each.routines[name] for each, _ in parts] for name in names}
    return Table(struct, len(parts), lanes).fill(rows=[table for _, table in parts], **routines)


def _signal(index: str) -> Expr:
    return at("signals", by(index), "value")


def _staged(system: System, speed: Expr) -> dict[Expr, Expr]:
    """One stage of RK4, which leaves the states where the next is taken."""
    first, weight, by_slope, by_mean = (
        at("moment", name) for name in ("first", "weight", "by_slope", "by_mean")
    )
    assigned = {}
    for state, slope, start, mean in zip(
        system.states, system.slopes, system.beside("start"), system.beside("mean"), strict=True
    ):
        assigned[start] = apply("if_above", first, 0, state, start)
        assigned[mean] = apply("if_above", first, 0, 0, mean) + node("mul", weight, speed * slope)
        assigned[state] = assigned[start] + node("mul", by_slope, speed * slope) + by_mean * assigned[mean]
    return assigned


def _kept(system: System) -> dict[Expr, Expr]:
    return dict(zip(system.beside("kept"), system.states, strict=True))


@functools.cache
def law_program(law: Equations, sampled: bool, alike: frozenset[str]) -> Program:
    """`sampled` states stand still while the links couple. The others move within each step, and so are kept aside.

    `alike` names the values that all its links share.
    """
    inputs = {name: _signal(index) for name, index in SEEN.items()}
    system, gains = law_system(law, inputs, _TIME), gains_of(law)
    load, gain = substitute([SWITCH * gains.load, SWITCH * (gains.watched or ZERO)], system.places)

    def added(field: str, value: Expr) -> dict[Expr, Expr]:
        return {at("nodes", by("target"), field): at("nodes", by("target"), field) + value}

    coupled: dict[Expr, Expr] = {}
    for output in ("K", "S"):
        coupled |= added(output, SWITCH * system.named[output]) if output in system.named else {}
    watched = {own(GAIN): gain, _TOP_GAIN: apply("larger", abs(gain), _TOP_GAIN)} if gains.watched else {}
    needed = (
        {} if system.rate is ZERO else {_STEPS: apply("larger", _STEPS, steps_needed(system.rate, _LEFT))}
    )
    routines: dict[str, Sequence[Pass]] = {
        "weigh": [[added("load", load) | needed]],
        "begin": [[system.begun()]],
    }
    if sampled:
        return program(
            Network, {**routines, "couple": [[coupled | watched]], "advance": one_tick(system)}, alike=alike
        )
    restored = dict(zip(system.states, system.beside("kept"), strict=True))
    # States that have followed a diverged estimate go back to where they were.
    sound = {state: apply("if_above", at("moment", "lost"), 0, old, state) for state, old in restored.items()}
    routines |= {"couple": [[coupled]], "stage": [[_staged(system, ONE)]], "restore": [[restored]]}
    return program(Network, {**routines, "keep": [[sound, _kept(system) | watched]]}, alike=alike)


def shown(system: System, u: Expr, v: Expr | None) -> dict[Expr, Expr]:
    """The voltages that a model's states give. One with no v shows 0."""
    return {u: system.named["u"]} | ({} if v is None else {v: system.named.get("v", ZERO)})


def flowing(model: Model, shows_v: bool) -> tuple[System, dict[Expr, Expr], dict[str, list[list[Statement]]]]:
    """A model's part in integrating the network as a whole: its system, what that shows, and its routines."""
    K, S, load = (at("nodes", by("node"), name) for name in ("K", "S", "load"))
    system = model_system(model, {"K": K, "S": S}, _TIME)
    show = shown(system, _signal("node"), _signal("signal_v") if shows_v else None)
    scale, rate = factors(system.rate)
    response = substitute([responses(model.parsed)[0]], system.places)[0]
    loaded = rate + 2 * (apply("larger", abs(response), 1) / scale) * load
    needed = steps_needed(loaded, node("mul", _LEFT, SPEED * scale))
    return (
        system,
        show,
        {
            "weigh": [[{_STEPS: apply("larger", _STEPS, needed)}]],
            "stage": [[_staged(system, SPEED), show]],
            "keep": [[_kept(system)]],
        },
    )


@functools.cache
def flow_program(model: Model, shows_v: bool) -> Program:
    """For a continuous rig."""
    system, show, routines = flowing(model, shows_v)
    by_K, by_S = (derivatives(system.slopes, at("nodes", by("node"), name)) for name in ("K", "S"))
    fast, slow = (at("inlets", by(index), "owed") for index in ("node", "slow_inlet"))
    jumped = {x: x + K * fast + S * slow for x, K, S in zip(system.states, by_K, by_S, strict=True)}
    read = shown(system, *(at("pins", by("node"), name) for name in ("input_v", "slow_input_v")))
    routines |= {"begin": [[system.begun(), show]], "jump": [[jumped, show]], "keep": [[_kept(system), read]]}
    return program(Network, routines)


@functools.cache
def software_program(model: Model) -> Program:
    system = model_system(model, {name: at("drives", by("node"), name) for name in ("K", "S")}, _TIME)
    show = shown(system, *(at("neurons", by("neuron"), name) for name in ("u", "v")))
    return program(Network, {"begin": [[system.begun(), show]], "advance": [*one_tick(system), [show]]})
