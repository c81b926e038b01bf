"""The meaning of a model's or a law's text: its slopes, definitions and events, as expressions."""

import copy
import functools
import graphlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

from ..compiled.expressions import HELD, MOVING, STEADY, ZERO, Expr, apply, names_in, substitute, symbol, walk
from ..errors import suggest
from . import limits
from .elementary import FUNCTIONS
from .equation_lines import BUILT_IN_CALLS, EventLine, Line, LineFault, blaming, sorted_lines
from .formulas import NOISE_HINT, RANDOM_HINT, RELATIONS, OwnFunction, Parser, Scope, outside_brackets

TIME = symbol("t", MOVING)
# No value may have one of these names. The list must not grow, since files may use any other name.
_RESERVED = ("t", "pi", "sin", "cos", "tanh", "exp", "log", "sqrt", "abs", "step", "sigmoid", "min", "max")
_SHARED = "shared "
_UNITS = (
    "ms",
    "second",
    "mV",
    "volt",
    "pA",
    "nA",
    "uA",
    "amp",
    "nS",
    "mS",
    "siemens",
    "pF",
    "nF",
    "uF",
    "Hz",
)
_INSTEAD_OF_NAME = {
    "e": "Write e^x as exp(x). A new parameter goes into defaults = { e = … }.",
    "dt": "labrig chooses its own steps. Write the equation as x' = …, with no dt.",
    "lastspike": "Keep that time in a state: add the line lastspike' = 0, and lastspike = t to the event.",
    **dict.fromkeys(("noise", "xi", "ξ"), NOISE_HINT),
    **{
        unit: f"There are no units here, and time is in tu. Remove it, or give its size: defaults = {{ {unit} = … }}."
        for unit in _UNITS
    },
}
_REFRACTORY = (
    "(unless refractory) needs a definition of that time. For 2 tu, add the lines wait' = -1 and "
    "refractory = wait > 0, add wait = 2 to the reset, and start wait at 0."
)


def shared_symbol(name: str) -> Expr:
    """Return the leaf by which a model, a law or a stimulus reads a variable of [shared]."""
    return symbol(_SHARED + name, HELD)


def shared_names(*exprs: Expr) -> set[str]:
    """Return the variables of [shared] that these expressions read."""
    return {name.removeprefix(_SHARED) for name in names_in(*exprs) if name.startswith(_SHARED)}


class EventRule(NamedTuple):
    """An event happens each time that `trigger` rises above 0.

    `assignments` gives the new value of each state that it changes, in terms of the values just before it.
    """

    trigger: Expr
    assignments: dict[str, Expr]


@dataclass(frozen=True, eq=False)
class Equations:
    """The parsed equations of a model or a law.

    Definitions and functions are written out. Every expression is in terms of states, inputs, parameters, shared
    variables, random numbers and t alone.
    """

    slopes: dict[str, Expr]  # Each state has one.
    named: dict[str, Expr]  # These are the states and the definitions.
    events: tuple[EventRule, ...] = ()

    @property
    def expressions(self) -> list[Expr]:
        of_events = [each for event in self.events for each in (event.trigger, *event.assignments.values())]
        return [*self.slopes.values(), *self.named.values(), *of_events]

    def uses(self, *names: str) -> bool:
        return not self._names.isdisjoint(names)

    @functools.cached_property
    def _names(self) -> set[str]:
        return names_in(*self.expressions)


def _clashes(lines: list[Line], inputs: tuple[str, ...], parameters: tuple[str, ...]) -> Iterator[LineFault]:
    seen: dict[str, Line] = {}
    for line in lines:
        name = line.name
        if name in seen:
            reset = (
                " To reset a state, use an event: when …: …" if seen[name].is_state > line.is_state else ""
            )
            yield LineFault(line.number, f"{name} is defined twice. Keep one.{reset}")
        elif name in (*_RESERVED, *inputs) and (line.arguments is None or name not in FUNCTIONS):
            yield LineFault(
                line.number, f"{name} has a meaning already, and cannot be defined. Choose another name."
            )
        elif name in parameters:
            yield LineFault(line.number, f"{name} is also a parameter, in defaults. Remove one of the two.")
        seen[name] = line


def _needs(line: Line, defined: dict[str, Line], functions: set[str]) -> Iterator[str]:
    """Yield the definitions and functions that must be known before this line can be read."""
    callers = [""]  # This is the token before each bracket that is still open.
    tokens = ["", *line.formula, ""]
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if token == "(":
            callers.append(before)
        elif token == ")" and len(callers) > 1:
            callers.pop()
        elif token in defined and token not in (line.arguments or ()):
            caller = "" if callers[-1] in functions else callers[-1]
            is_built_in = after == "(" and token in BUILT_IN_CALLS and token not in functions
            is_past = caller in ("past", "delay") and before == "("
            is_layer = caller == "mean" and before == ","
            if not (is_built_in or is_past or is_layer):
                yield token


def _in_order(lines: list[Line]) -> list[Line]:
    """Return each definition and function after those that it uses, and then the states."""
    defined = {line.name: line for line in lines if not line.is_state}
    functions = {line.name for line in lines if line.arguments is not None}
    needs = {name: [*_needs(line, defined, functions)] for name, line in defined.items()}
    try:
        order = [defined[name] for name in graphlib.TopologicalSorter(needs).static_order()]
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        chain = " needs ".join(circle)
        raise LineFault(
            defined[circle[0]].number,
            f"a function cannot call itself, even through others: {chain}. Write it out without that."
            if {*circle} <= functions
            else f"the definitions go round in a circle: {chain}. Break it, or make one a state, with '.",
        ) from None
    return [*order, *(line for line in lines if line.is_state)]


class EquationReader(Scope):
    """This reads one table's equations. It raises ValueError, which is a LineFault where one line is to blame."""

    def __init__(
        self, text: str, inputs: tuple[str, ...], parameters: tuple[str, ...], shared: tuple[str, ...] = ()
    ) -> None:
        super().__init__()
        self._text, self._inputs, self._parameters = sorted_lines(text), inputs, parameters
        self._given = {name: shared_symbol(name) for name in shared}
        self._given |= {"t": TIME, **{name: symbol(name) for name in parameters}}
        self._given |= {name: symbol(name, STEADY if name == "k" else HELD) for name in inputs}
        self._named = {line.name: symbol(line.name, MOVING) for line in self._text.lines if line.is_state}
        self._slopes: dict[str, Expr] = {}
        self._draws = 0

    def lookup(self, name: str) -> Expr | None:
        return self._named.get(name) or self._given.get(name)

    def resolve(self, name: str) -> Expr:
        if found := self.lookup(name):
            return found
        if hint := _INSTEAD_OF_NAME.get(name):
            raise ValueError(f'there is no "{name}". {hint}')
        if "u_j" in self._inputs and name.endswith(("_i", "_j", "_pre", "_post")):
            raise ValueError(
                f'there is no "{name}". Of its two nodes, a law sees only u_i, v_i, u_j and v_j. '
                "The link goes from j (pre) to i (post)."
            )
        hint = suggest(name, [*self._text.values, *self._parameters, *self._inputs, *self._given, "pi"])
        raise ValueError(
            f'there is no "{name}". {hint} A new parameter goes into defaults = {{ {name} = … }}.'
        )

    def special_form(self, name: str, parser: Parser) -> Expr | None:
        if name not in ("random", "rand", "ran") or not parser.take("("):
            return None
        if (parser.next == ")") == (name == "ran"):
            raise ValueError(
                "random() takes no argument, and lies between 0 and 1. Multiply it for another range."
            )
        scale = parser.formula() if name == "ran" else 1.0  # XPP's ran(x) lies between 0 and x.
        parser.close()
        self._draws += 1
        return scale * symbol(f"random {self._draws - 1}", HELD)

    def spells_out(self, name: str, arguments: list[Expr]) -> bool:
        value = self.resolve(name)
        parts = {*walk([value])} - {value}
        self.grow(len(parts))
        if arguments == [TIME] and value.rank != STEADY:
            return True
        return bool(arguments) and all(each.op == "symbol" and each in parts for each in arguments)

    def _checked(self, value: Expr, in_event: bool = False) -> Expr:
        """Return the value of a whole formula, having refused what may not stand there."""
        if self._draws and not in_event and any(name.startswith("random ") for name in names_in(value)):
            raise ValueError(RANDOM_HINT)
        return value

    def _scratch(self) -> Self:
        """Return a reader on which a formula can be tried without leaving a trace in this one."""
        return copy.copy(self)

    def _define_function(self, line: Line, arguments: tuple[str, ...]) -> None:
        """Try the function once, so that a fault in it is reported at its own line."""
        scratch = self._scratch()
        scratch.parse(line.formula, {name: symbol(f"argument {name}") for name in arguments})
        self.size, self.functions[line.name] = scratch.size, OwnFunction(arguments, line.formula)

    def _define(self, line: Line) -> None:
        outermost = {*outside_brackets(line.formula)}
        if (line.is_state or line.name in ("K", "S")) and outermost & {*RELATIONS} and outermost & {*"+-*/"}:
            raise ValueError("it is not clear how far the comparison reaches. Put it in brackets: a*(u > 1).")
        value = self._checked(self.parse(line.formula))
        if line.factor is None:
            self._named[line.name] = value
            return
        if (factor := self._checked(self.parse(line.factor))) is ZERO:
            raise ValueError(f"the factor before {line.name}' is 0. Remove it.")
        self._slopes[line.name] = value / factor
        if line.unless_refractory:
            if (refractory := self._named.get("refractory")) not in self.conditions.triggers:
                raise ValueError(_REFRACTORY)
            self._slopes[line.name] = apply("choose", refractory, ZERO, value / factor)

    def _trigger(self, tokens: list[str]) -> Expr:
        if "=" in tokens:
            raise ValueError(
                "an event happens as a level is crossed. Write its condition with > or <: when u > 1: …"
            )
        condition = self._checked(self.parse(tokens))
        if condition.op == "number":
            raise ValueError("its condition never changes. Compare a state, a voltage or t: when u > 1: …")
        if condition not in self.conditions.triggers:
            raise ValueError("what follows when is not a condition. Write a comparison: when u > 1: …")
        varying = {each.data for each in walk([condition]) if each.op == "symbol" and each.rank != STEADY}
        if condition in self.conditions.equalities and any(
            self._slopes.get(name) is not ZERO for name in varying
        ):
            raise ValueError(
                "a value that moves is never exactly equal to another. Write >= or <= in place of ==."
            )
        return self.conditions.triggers[condition]

    def _after(self, value: Expr, changed: dict[Expr, Expr]) -> Expr:
        """Return a statement's value in terms of the states before the event, given what has changed since."""
        self.grow(len(walk([value])))
        return substitute([value], changed)[0]

    def _event(self, line: EventLine) -> EventRule:
        trigger = self._trigger(line.condition)
        changed: dict[Expr, Expr] = {}
        for name, formula in line.statements:
            if name not in self._slopes:
                raise ValueError(self._not_a_state(name))
            changed[self._named[name]] = self._after(self._checked(self.parse(formula), True), changed)
        return EventRule(trigger, {state.data: value for state, value in changed.items()})

    def _not_a_state(self, name: str) -> str:
        cause = f"an event can change only a state of these equations, and {name} is none."
        if "u_j" in self._inputs and name.endswith(("_i", "_j", "_pre", "_post")):
            return (
                f"{cause} A law acts through K: let the event raise a state s that decays, and write K = k*s."
            )
        if name in self._inputs or name in self._text.values or name == "t":
            return f"{cause} Change a state, and compute from that."
        return f"{cause} To make it one, add the line {name}' = 0, and give it a value in start, not in defaults."

    def read(self) -> Equations:
        for fault in _clashes(self._text.lines, self._inputs, self._parameters):
            raise fault
        for name in sorted({*self._parameters} & {*_RESERVED, *self._inputs}):
            raise ValueError(
                f"{name} has a meaning already, and cannot be a parameter or a knob here. Choose another name."
            )
        if len(self._named) > limits.STATES:
            raise ValueError(f"{len(self._named)} states are past the limit of {limits.STATES}. Use fewer.")
        if len(self._text.events) > limits.EVENTS:
            raise ValueError(
                f"{len(self._text.events)} events are past the limit of {limits.EVENTS}. Use fewer."
            )
        for line in _in_order(self._text.lines):
            with blaming(line.number):
                if line.arguments is None:
                    self._define(line)
                else:
                    self._define_function(line, line.arguments)
        events = []
        for event in self._text.events:
            with blaming(event.number):
                events.append(self._event(event))
        return Equations(self._slopes, self._named, tuple(events))


@functools.lru_cache(256)
def read_equations(
    text: str, inputs: tuple[str, ...], parameters: tuple[str, ...], shared: tuple[str, ...] = ()
) -> Equations:
    return EquationReader(text, inputs, parameters, shared).read()
