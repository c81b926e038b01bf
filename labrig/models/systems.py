"""A model or a law as a system to integrate: its slopes, and how quickly it can move."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..compiled.expressions import HELD, MOVING, STEADY, ZERO, Expr, apply, fold, substitute, symbol, walk
from ..compiled.statements import own
from ..config.equations import TIME, Equations
from ..config.models import BuiltInModel, Model
from .derivatives import derivatives, jacobian

K, S = symbol("K", HELD), symbol("S", HELD)
SPEED = symbol("speed")  # This is the rate of a generator's own time, relative to the run's time.

_SWINGING = (
    # RK4 follows a decay with a step of one time constant, but an oscillation needs a quarter of a radian. So the
    # square of an oscillation's rate counts 4² times.
    16.0
)
# The rate of a user's model is taken to be at least this many per period, and this many per fast time.
_STEPS_A_PERIOD = 250.0
_STEPS_A_FAST_TIME = 5.0


def start_of(state: str) -> str:
    """Return the name under which a program is given a state's starting value."""
    return f"start of {state}"


def _one_way_on_a_cycle(slopes: list[list[Expr]]) -> list[Expr]:
    acts = np.array([[each is not ZERO for each in row] for row in slopes], bool).reshape(
        len(slopes), len(slopes)
    )
    reaches = np.linalg.matrix_power((acts | np.eye(len(acts), dtype=bool)).astype(float), len(acts)) > 0
    return [slopes[i][j] for i, j in np.argwhere(acts & ~acts.T & reaches.T)]


def _squared_rate(equations: Equations) -> Expr:
    """Return roughly the sum of the Jacobian's squared eigenvalues, erring on the high side.

    Off-diagonal entries are multiplied in pairs, so that the states' units cancel.
    """
    slopes = jacobian([*equations.slopes.values()], [equations.named[name] for name in equations.slopes])
    squares = [
        each * each for each in (*(row[i] for i, row in enumerate(slopes)), *_one_way_on_a_cycle(slopes))
    ]
    pairs = [_SWINGING * abs(slopes[i][j] * slopes[j][i]) for i in range(len(slopes)) for j in range(i)]
    return sum(sorted([*squares, *pairs], key=lambda each: each.rank), ZERO)


def slope_of(equations: Equations, name: str) -> Expr:
    """Return the time derivative of a state or of a definition."""
    if name not in equations.named:
        return ZERO
    [row] = jacobian([equations.named[name]], [equations.named[state] for state in equations.slopes])
    return sum((share * slope for share, slope in zip(row, equations.slopes.values(), strict=True)), ZERO)


@functools.cache
def responses(equations: Equations) -> tuple[Expr, Expr]:
    """Return ∂u'/∂K and ∂v'/∂S, which say how a model responds at once to its inputs."""
    return derivatives([slope_of(equations, "u")], K)[0], derivatives([slope_of(equations, "v")], S)[0]


def _model_rate(model: Model) -> Expr:
    parsed = model.parsed
    if isinstance(model, BuiltInModel):
        return fold(
            [parsed.named["rate"]], lambda e, args: apply(e.op.replace("max", "larger"), *args) if args else e
        )[0]
    # The slope counts too: after a jump in another state, u has far to go.
    rate = apply("sqrt", _squared_rate(parsed) + 4 * slope_of(parsed, "u") ** 2)
    response = responses(parsed)[0]
    resting = _STEPS_A_FAST_TIME * abs(response) if response.rank == STEADY else ZERO
    return apply("larger", rate, apply("larger", resting, _STEPS_A_PERIOD / model.period))


@dataclass(frozen=True)
class System:
    """Equations that are ready to compile: the states are a row's fields, and the inputs are places to read from."""

    names: list[str]
    states: list[Expr]
    slopes: list[Expr]
    rate: Expr  # This is the fastest rate, per unit of the system's own time.
    named: dict[str, Expr]
    time: Expr
    places: dict[Expr, Expr]  # Each symbol of the equations has its place here.
    is_typed: bool  # A user wrote it, so `rate` is only a guess, and its steps are sized by their error.
    # Each event has its trigger, and the states' new values.
    events: tuple[tuple[Expr, dict[Expr, Expr]], ...] = ()
    ignored_events: frozenset[int] = frozenset()  # Another routine fires the events with these numbers.
    spikes_by_event: bool = False  # The first event counts as a spike.

    @classmethod
    def of(
        cls,
        equations: Equations,
        rate: Expr,
        typed: bool,
        inputs: Mapping[str, Expr],
        time: Expr,
        purpose: str,
    ) -> Self:
        states = [own(field_of(equations, name, purpose)) for name in equations.slopes]
        places = {symbol(name, MOVING): state for name, state in zip(equations.slopes, states, strict=True)}
        places |= {TIME: time} | {
            leaf: inputs[leaf.data]
            for leaf in walk([rate, *equations.expressions])
            if leaf.op == "symbol" and leaf.data in inputs
        }
        named = dict(zip(equations.named, substitute(equations.named.values(), places), strict=True))
        rate, *slopes = substitute([rate, *equations.slopes.values()], places)
        events = []
        for rule in equations.events:
            trigger, *values = substitute([rule.trigger, *rule.assignments.values()], places)
            events.append(
                (trigger, {named[name]: each for name, each in zip(rule.assignments, values, strict=True)})
            )
        return cls([*equations.slopes], states, slopes, rate, named, time, places, typed, tuple(events))

    def at(self, states: list[Expr], time: Expr, *exprs: Expr) -> list[Expr]:
        """Return expressions of this system with other states, and at another time."""
        return substitute(exprs, {self.time: time, **dict(zip(self.states, states, strict=True))})

    def slopes_at(self, states: list[Expr], time: Expr) -> list[Expr]:
        return self.at(states, time, *self.slopes)

    def beside(self, purpose: str) -> list[Expr]:
        """Return one more field for each state, named for this purpose."""
        return [own(f"{purpose}{index}") for index in range(len(self.states))]

    def begun(self) -> dict[Expr, Expr]:
        return {state: symbol(start_of(name)) for name, state in zip(self.names, self.states, strict=True)}


def field_of(equations: Equations, state: str, purpose: str = "state") -> str:
    """Return the name of a state's field. It is made from the state's number, so no user's text is compiled."""
    return f"{purpose}{[*equations.slopes].index(state)}"


def model_system(model: Model, inputs: Mapping[str, Expr], time: Expr, purpose: str = "state") -> System:
    system = System.of(
        model.parsed, _model_rate(model), not isinstance(model, BuiltInModel), inputs, time, purpose
    )
    return replace(system, spikes_by_event=model.spike_event is not None)


def law_system(equations: Equations, typed: bool, inputs: Mapping[str, Expr], time: Expr) -> System:
    return System.of(equations, apply("sqrt", _squared_rate(equations)), typed, inputs, time, "state")
