"""This module sorts the lines of some equations by what they say, in labrig's spelling, XPP's or Brian2's.

No word is reserved: a line is read as a state or a definition if it can be, and only then by its first word.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from . import limits
from .elementary import FUNCTIONS
from .formulas import NOISE_HINT, RELATIONS, is_name, is_number, outside_brackets, tokens_of

BUILT_IN_CALLS = {*FUNCTIONS, "if", "mean", "past", "delay", "random", "rand", "ran"}
_ASSIGNING = ("=", "+=", "-=", "*=", "/=")
_FORMS = (
    "Write x' = … for a state, name = … for a definition, f(x) = … for a function, or when …: … for an event."
)
_AN_EVENT = "Write an event as: when u > 30: u = c; w = w + d."
_XPP_PARAMETERS = ("p", "par", "param", "params", "parameter", "parameters", "num", "number")
_XPP_STARTS = ("i", "init")
_XPP_REFUSED = {
    "wiener": NOISE_HINT,
    "table": 'Write the table as a formula, or play it as a stimulus of kind "waveform".',
    "markov": "Write its jumps as events, with random().",
    **dict.fromkeys(("set", "bdry", "only", "export", "option", "options"), "Remove this line."),
}


class LineFault(ValueError):
    """This is a fault in one line of some equations. The lines count from 1."""

    def __init__(self, number: int, cause: str) -> None:
        super().__init__(cause)
        self.number = number


@contextlib.contextmanager
def blaming(number: int) -> Iterator[None]:
    """Turn a ValueError into a fault of this line."""
    try:
        yield
    except ValueError as error:
        raise LineFault(number, str(error)) from None


class Line(NamedTuple):
    """A line that gives a state's derivative, a definition, or a function. Only a function has `arguments`."""

    number: int
    name: str
    formula: list[str]
    factor: list[str] | None = None  # Only a state has one: it is the eps of "eps*u' = …".
    arguments: tuple[str, ...] | None = None
    unless_refractory: bool = False

    @property
    def is_state(self) -> bool:
        return self.factor is not None


class EventLine(NamedTuple):
    number: int
    condition: list[str]
    statements: list[tuple[str, list[str]]]  # Each has a state's name, and the formula of its new value.


@dataclass
class SortedLines:
    lines: list[Line] = field(default_factory=list)
    events: list[EventLine] = field(default_factory=list)
    defaults: dict[str, float] = field(default_factory=dict)  # These come from XPP's "par a=1".
    start: dict[str, float] = field(default_factory=dict)  # These come from "init x=1" and "x(0)=1".
    declared: dict[str, int] = field(default_factory=dict)  # Brian2's "w : 1" gives a name, on this line.

    @property
    def values(self) -> list[str]:
        """Return the names of the states and the definitions."""
        return [line.name for line in self.lines if line.arguments is None]

    def _names(self) -> Iterator[tuple[str, bool]]:
        """Yield each name in a formula, but for a function's own arguments, and whether it is a built-in call."""
        formulas = [([*(line.factor or ()), "*", *line.formula], line.arguments or ()) for line in self.lines]
        for event in self.events:
            formulas += [(tokens, ()) for tokens in (event.condition, *(new for _, new in event.statements))]
        for tokens, arguments in formulas:
            for token, after in itertools.pairwise([*tokens, ""]):
                if is_name(token) and token not in arguments:
                    yield token, after == "(" and token in BUILT_IN_CALLS

    @functools.cached_property
    def free(self) -> set[str]:
        """Return the names that the text uses as values and does not define."""
        return {name for name, is_call in self._names() if not is_call} - {line.name for line in self.lines}

    @functools.cached_property
    def built_in_calls(self) -> set[str]:
        return {name for name, is_call in self._names() if is_call}


def _split(tokens: list[str], *signs: str) -> tuple[list[str], str, list[str]]:
    """Return what stands before the first of these signs, the sign, and what follows it, like str.partition."""
    place = next((place for place, token in enumerate(tokens) if token in signs), len(tokens))
    return tokens[:place], "".join(tokens[place : place + 1]), tokens[place + 1 :]


def _is_event(tokens: list[str]) -> bool:
    before = _split(tokens, "=")[0]
    return tokens[0].lower() == "when" and any(token in (":", *RELATIONS) for token in before)


def _statements(tokens: list[str]) -> Iterator[tuple[str, list[str]]]:
    for is_gap, group in itertools.groupby(tokens, lambda token: token == ";"):
        if is_gap:
            continue
        left, sign, formula = _split(statement := [*group], *_ASSIGNING)
        if not sign or len(left) != 1 or not is_name(left[0]):
            raise ValueError(f'"{" ".join(statement)[:80]}" does not give a state a new value. {_AN_EVENT}')
        if "," in outside_brackets(formula) and {*formula} & {*_ASSIGNING}:
            raise ValueError(f"a semicolon must stand between two statements. {_AN_EVENT}")
        yield left[0], formula if sign == "=" or not formula else [left[0], sign[0], "(", *formula, ")"]


def _event(number: int, condition: list[str], body: list[str]) -> EventLine:
    if not (statements := [*_statements(body)]):
        raise ValueError(
            f"it needs a colon, and after that what happens, there or indented below. {_AN_EVENT}"
        )
    return EventLine(number, condition, statements)


def _xpp_event(number: int, tokens: list[str]) -> EventLine:
    """Read "global 1 v-30 {v=c; w=w+d}", where 1 means that v-30 rises through 0, and -1 that it falls."""
    direction, _, rest = _split(tokens, "1")
    if direction not in ([], ["+"], ["-"]) or rest[-1:] != ["}"] or "{" not in rest[1:]:
        raise ValueError(f"a global line needs 1 or -1, a formula, and statements in {{ }}. {_AN_EVENT}")
    value, _, body = _split(rest[1:-1], "{")
    value = [{"{": "(", "}": ")"}.get(token, token) for token in (rest[0], *value)]
    return _event(number, [*value, "<" if direction == ["-"] else ">", "0"], body)


def _numbers(tokens: list[str], found: dict[str, float]) -> None:
    """Add the values of "a=1, b=-2 c=3" to `found`."""
    rest = [token for token in tokens if token != ","][::-1]
    while rest:
        name, equals = rest.pop(), rest.pop() if rest else ""
        sign = rest.pop() if rest[-1:] in (["-"], ["+"]) else ""
        digits = rest.pop() if rest else ""
        if not (is_name(name) and equals == "=" and is_number(digits) and math.isfinite(float(digits))):
            raise ValueError(
                "give each name a plain number here: a=1, b=-0.5. A formula goes in defaults or start."
            )
        if name in found:
            raise ValueError(f"{name} is given a value twice. Keep one.")
        found[name] = float(sign + digits)


def _without_unit(tokens: list[str]) -> tuple[list[str], bool]:
    """Take off Brian2's ": volt (flags)". Also return whether the flags say "unless refractory"."""
    formula, colon, unit = _split(tokens, ":")
    if not colon or "?" in formula:
        return tokens, False
    if "(" in unit and unit[-1] == ")" and "summed" in unit:
        raise ValueError("a law adds to its node only through K and S. Write K = …, and use K in the model.")
    if not unit or any(token in (*_ASSIGNING, *RELATIONS, ":", "+") for token in unit):
        raise ValueError(f"only a unit may follow the colon here. {_AN_EVENT}")
    return formula, "refractory" in unit


def _derivative(left: list[str]) -> list[str]:
    """Return a left side with dx/dt, dx(t)/dt, d/dt x and x'(t) all written as x'."""
    if left[-3:] == ["(", "t", ")"] and left[-4:-3] == ["'"]:
        return left[:-3]
    if left[-5:] == ["(", "t", ")", "/", "dt"]:
        left = [*left[:-5], "/", "dt"]
    if left[-4:-1] == ["d", "/", "dt"]:
        return [*left[:-4], left[-1], "'"]
    if left[-2:] == ["/", "dt"] and left[:-2] and left[-3].startswith("d"):
        return [*left[:-3], left[-3][1:], "'"]
    return left


def _equation(number: int, left: list[str], right: list[str]) -> Line | None:
    """Return the state, definition or function that has these two sides, or None if they give none."""
    left = _derivative(left)
    arguments = tuple(left[2:-1:2])
    is_function = (
        left[1:2] == ["("] and left[-1] == ")" and all(map(is_name, arguments)) and {*left[3:-1:2]} <= {","}
    )
    if (
        left[-2:] == ["'", "'"]
        or left[-6:] == ["/", "dt", "^", "(", "2", ")"]
        or left[-3:] == ["dt", "^", "2"]
    ):
        raise ValueError("a second derivative takes two lines: x' = y, and y' = …")
    is_state = len(left) >= 2 and left[-1] == "'" and is_name(left[-2])
    if not is_state and not (left and is_name(left[0]) and (len(left) == 1 or is_function)):
        return None
    formula, unless_refractory = _without_unit(right)
    formula = formula[:-1] if formula[-1:] in ([","], [";"], ["."]) else formula
    if not is_state:
        if len({*arguments}) < len(arguments):
            raise ValueError(f"two arguments of {left[0]} have one name. Rename one.")
        return Line(number, left[0], formula, arguments=arguments if is_function else None)
    factor = left[:-3] if left[-3:-2] == ["*"] else left[:-2]
    if {"+", "-", *RELATIONS} & {*outside_brackets(factor)}:
        raise ValueError(f"only a factor may stand before {left[-2]}'. Move the other terms to the right.")
    return Line(number, left[-2], formula, factor or ["1"], None, unless_refractory)


def _sort(number: int, tokens: list[str], into: SortedLines) -> None:
    """Add one line to those that have been sorted."""
    left, sign, right = _split(tokens, *_ASSIGNING)
    word = tokens[0].lower()
    if _is_event(tokens):
        condition, _, body = _split(tokens[1:], ":")
        into.events.append(_event(number, condition, body))
    elif sign == "=" and (line := _equation(number, left, right)):
        into.lines.append(line)
    elif left[1:] == ["(", "0", ")"]:
        _numbers([left[0], sign, *right], into.start)
    elif word in (*_XPP_PARAMETERS, *_XPP_STARTS) and len(left) == 2:
        _numbers(tokens[1:], into.start if word in _XPP_STARTS else into.defaults)
    elif word in ("aux", "!") and sign == "=" and len(left) == 2 and is_name(left[1]):
        if right != left[1:]:  # "aux x=x" only asks XPP to show x.
            into.lines.append(Line(number, left[1], right))
    elif word == "global":
        into.events.append(_xpp_event(number, tokens[1:]))
    elif word == "@":
        return  # These are options for XPP's own solver.
    elif not sign and tokens[1:2] == [":"] and is_name(word):
        into.declared[tokens[0]] = number
    elif word in _XPP_REFUSED:
        raise ValueError(f'labrig has no "{word}" line. {_XPP_REFUSED[word]}')
    elif word in ("when", "if") or sign not in ("", "="):
        raise ValueError(
            f"a state can be changed only by an event, with a condition and a colon. {_AN_EVENT}"
        )
    elif left[1:4] == ["(", "t", "+"]:
        raise ValueError("labrig has no maps. Use a clock: c' = 1, x' = 0, and when c > 1: c = 0; x = …")
    else:
        raise ValueError(f"{'its left side is not a name' if sign else 'it has no ='}. {_FORMS}")


def _joined(text: str) -> list[tuple[int, list[str]]]:
    """Return each line's number and tokens, with those of the lines that continue it.

    A formula goes on before or after a sign. An event goes on in the lines that are indented under it.
    """
    joined: list[tuple[int, list[str]]] = []
    event_indent = math.inf
    for number, written in enumerate(text.split("\n"), 1):
        tokens = tokens_of(written.partition("#")[0])
        indent = len(written.expandtabs()) - len(written.expandtabs().lstrip())
        if not tokens:
            continue
        last = joined[-1][1] if joined else [""]
        left, sign, _ = _split(tokens, *_ASSIGNING)
        if (
            joined
            and not sign
            and (
                tokens[0] in (*"+-*/^):", *RELATIONS, "then", "else") or last[-1] in (*"+-*/^(,=", *RELATIONS)
            )
        ):
            last.extend(tokens)
        elif [token.lower() for token in tokens] in (["done"], ["d"]):  # XPP reads no further.
            break
        elif indent > event_indent and sign and len(left) == 1:
            last.extend([";", *tokens])
        else:
            joined.append((number, tokens))
            event_indent = indent if _is_event(tokens) else math.inf
    return joined


@functools.lru_cache(256)
def sorted_lines(text: str) -> SortedLines:
    if len(text) > limits.EQUATION_LETTERS:
        raise ValueError(f"they are past the limit of {limits.EQUATION_LETTERS:,} letters. Shorten them.")
    found = SortedLines()
    for number, tokens in _joined(text):
        with blaming(number):
            _sort(number, tokens, found)
    changed = {name for event in found.events for name, _ in event.statements} - {*found.values}
    found.lines += [
        Line(number, name, ["0"], ["1"]) for name, number in found.declared.items() if name in changed
    ]
    return found


def readable_lines(text: object) -> SortedLines:
    """Return the lines of a text that has not been validated yet. A fault in it is reported later."""
    with contextlib.suppress(ValueError):
        return sorted_lines(text if isinstance(text, str) else "")
    return SortedLines()
