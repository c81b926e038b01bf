"""One formula, from its text to an expression. The grammar below is all that there is: no text is ever run."""

import abc
import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..compiled.expressions import Expr, apply, expression, total, walk
from ..errors import suggest
from . import limits
from .elementary import FUNCTIONS, Conditions, arguments_of
from .quotients import Factor, product, without_removable_zero

# This is what a paper, a word processor or another language writes, where it can mean only one thing.
_PASTED = str.maketrans(
    {
        **dict.fromkeys("−–—‑‐", "-"),
        **dict.fromkeys("·⋅×∙∗", "*"),
        **dict.fromkeys("′’‘´\u0307", "'"),
        **{dotted: f"{letter}'" for dotted, letter in zip("ẋẏżẇṡṁḣṅṙ", "xyzwsmhnr", strict=True)},
        **dict.fromkeys("\u200b\ufeff\u2061", ""),
        **dict.fromkeys("÷∕", "/"),
        **dict.fromkeys("≥⩾", ">="),
        **dict.fromkeys("≤⩽", "<="),
        "≠": "!=",
        "←": "=",
    }
)
_SAME_TOKENS = {"**": "^", "π": "pi", "&&": "&", "||": "|", ":=": "="}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|[^\W\d]\w*|\*\*|&&|\|\||[-+*/<>=!:]=|\S")
RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
_SIGNS = (*"+-*/^()", *RELATIONS)

NOISE_HINT = "Noise comes from a [[stimulus]], and reaches a model through K or S."
RANDOM_HINT = f"random() may stand only after the colon of a when line. {NOISE_HINT}"
_DELAY_HINT = "For a delay, use the coupling's key delay, or past(NAME, tau) in [shared]."
_INSTEAD_OF_FUNCTION = {
    **dict.fromkeys(("noise", "xi", "ξ"), NOISE_HINT),
    **dict.fromkeys(("rand", "ran", "random"), RANDOM_HINT),
    **dict.fromkeys(
        ("randn", "normal"),
        f"{NOISE_HINT} In an event, sqrt(-2*ln(1 - random()))*cos(2*pi*random()) is a normal number.",
    ),
    **dict.fromkeys(("past", "delay"), _DELAY_HINT),
    **dict.fromkeys(
        ("mean", "sum"), "Write X = mean(…) in [shared], and use X. A sum is the mean times the count."
    ),
    **dict.fromkeys(
        ("h", "theta", "θ"), "The Heaviside function is step(x). Define any other on a line: f(x) = …"
    ),
    **dict.fromkeys(("delta", "δ", "dirac"), "Write a kick as an event: when u_j > 0: s = s + 1."),
    **dict.fromkeys(("where", "ifelse", "iff"), "Write it as if(condition, a, b)."),
    "lg": "Write log10(x), or log2(x).",
    "log1p": "Write it as log(1 + x).",
    "round": "Write it as floor(x + 0.5).",
    **dict.fromkeys(("fmod", "rem"), "mod(x, y) is the remainder that has the sign of y."),
}
_INSTEAD_OF_SIGN = {
    **dict.fromkeys("[]{}", "Use round brackets. Only [shared] may name one node, as u[3]."),
    **dict.fromkeys(
        ("=", "+=", "-=", "*=", "/="), "Give each equation a line of its own. To compare, write ==."
    ),
    **dict.fromkeys("?:", "Write a choice as if(condition, a, b), and an event as when u > 1: u = 0."),
    **dict.fromkeys("!~", "Write not, or !=."),
    "√": "Write a root as sqrt(x).",
    "%": "A comment begins with #. A remainder is mod(x, y).",
    "|": "Write the size as abs(x).",
    ";": "Give each equation a line of its own.",
    "'": "A derivative may stand only to the left of =.",
    ",": "Write decimals with a point: 0.5.",
}
_OVERFLOW = "a constant in it overflows, divides by zero or is not a real number. Correct its numbers."
_COUNTS = ("no argument", "one argument", "two arguments", "three arguments")


def tokens_of(text: str) -> list[str]:
    text = re.sub(
        "[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda raised: f"^({raised[0].translate(_RAISED)})", text.translate(_PASTED)
    )
    return [_SAME_TOKENS.get(token, token) for token in _TOKEN.findall(text)]


def is_name(token: str) -> bool:
    return token.isidentifier()


def is_number(token: str) -> bool:
    return bool(re.fullmatch(_NUMBER, token))


def outside_brackets(tokens: Sequence[str]) -> list[str]:
    depths = itertools.accumulate((token == "(") - (token == ")") for token in tokens)
    return [token for token, depth in zip(tokens, depths, strict=True) if not depth]


class OwnFunction(NamedTuple):
    arguments: tuple[str, ...]
    body: list[str]


class Scope(abc.ABC):
    """A scope says what the names in some formulas mean, and counts the formulas' size against the limits.

    Here and in the parser, every fault is a ValueError that gives the cause and the fix.
    """

    def __init__(self) -> None:
        self.functions: dict[str, OwnFunction] = {}
        self.conditions = Conditions()
        self.depth = self.size = 0

    @abc.abstractmethod
    def resolve(self, name: str) -> Expr:
        """Return the meaning of a name, or say why it has none."""

    def lookup(self, name: str) -> Expr | None:
        try:
            return self.resolve(name)
        except ValueError:
            return None

    def grow(self, parts: int) -> None:
        self.size += parts
        if self.size > limits.EXPANDED_TOKENS:
            raise ValueError(
                f"with their functions and events written out, the equations are past the limit of "
                f"{limits.EXPANDED_TOKENS:,} numbers, names and signs. Nest fewer functions."
            )

    def special_form(self, name: str, parser: "Parser") -> Expr | None:
        """Read a form that only this scope has, from the bracket after `name`. Return None if it is no such form."""
        return None

    def spells_out(self, name: str, arguments: list[Expr]) -> bool:
        """Return whether name(arguments) only says what the value `name` depends on, as x(t) does."""
        return False

    def parse(self, tokens: list[str], arguments: Mapping[str, Expr] | None = None) -> Expr:
        if len(tokens) > limits.FORMULA_TOKENS:
            raise ValueError(
                f"it is past the limit of {limits.FORMULA_TOKENS:,} numbers, names and signs. Shorten it."
            )
        self.grow(len(tokens))
        result = Parser(tokens, self, arguments or {}).whole()
        if not self.depth and any(map(_is_infinite, walk([result]))):
            raise ValueError(_OVERFLOW)
        return result


class Parser:
    """This reads the grammar below by recursive descent. A user's function is read again at each call.

    formula = both {or both}                  both = negation {and negation}
    negation = {not} sum {relation sum}       sum = product {+|- product}
    product = signed {*|/ signed}             signed = {+|-} value [^ signed]
    value = number | name | name(formula, …) | (formula)
    """

    def __init__(self, tokens: list[str], scope: Scope, arguments: Mapping[str, Expr]) -> None:
        self._tokens, self._scope, self._arguments = [*tokens, ""], scope, arguments
        self._conditions = scope.conditions
        self._place = 0

    @property
    def next(self) -> str:
        return self._tokens[self._place]

    def take(self, *wanted: str) -> str:
        """Pass the next token and return it, if it is one of those wanted. Otherwise return ""."""
        token = self.next if self.next in wanted else ""
        self._place += bool(token)
        return token

    def take_until(self, *ends: str) -> list[str]:
        first = self._place
        while self.next not in ("", *ends):
            self._place += 1
        return self._tokens[first : self._place]

    def close(self) -> None:
        if not self.take(")"):
            raise self._stray() if self.next else ValueError('a "(" is not closed. Add the ")".')

    def _stray(self) -> ValueError:
        token, before = self.next, self._tokens[self._place - 1] if self._place else ""
        if not token:
            return ValueError(
                f'it ends after "{before}". Add what is missing.'
                if before
                else "it is empty. Write a formula."
            )
        if not (is_name(token) or is_number(token) or token in _SIGNS):
            hint = _INSTEAD_OF_SIGN.get(
                token, "Use only numbers, names, brackets, comparisons and + - * / ^."
            )
            return ValueError(f"{token!r} cannot stand here. {hint}")
        if token in ("if", "then", "else", "for", "otherwise"):
            return ValueError(f'"{token}" cannot stand here. {_INSTEAD_OF_SIGN["?"]}')
        if is_number(token) and is_number(before):
            return ValueError(
                f'"{token}" follows "{before}". Write a number with no spaces, and with one point at most.'
            )
        if is_name(token) or is_number(token) or token == "(":
            return ValueError(
                f'"{token}" follows "{before}" with no sign between. To multiply, write {before}*{token}.'
            )
        if token == ")" and self._tokens[: self._place].count("(") <= self._tokens[: self._place].count(")"):
            return ValueError('a ")" has no "(" before it. Match the brackets.')
        return ValueError(f'a number or a name is missing before "{token}". Add it.')

    def whole(self) -> Expr:
        result = self.formula()
        if self.next:
            raise self._stray()
        return result

    def formula(self) -> Expr:
        result = self._both()
        while self.take("or", "|"):
            result = self._conditions.join("max", result, self._both())
        return result

    def _both(self) -> Expr:
        result = self._negation()
        while self.take("and", "&"):
            result = self._conditions.join("min", result, self._negation())
        return result

    def _negation(self) -> Expr:
        negations = 0
        while self.next == "not" and not self._lookup("not"):
            negations += bool(self.take("not"))
        result = left = self._sum()
        chained = False
        while relation := self.take(*RELATIONS):
            right = self._sum()
            holds = self._conditions.compare(left, relation, right)
            result = self._conditions.join("min", result, holds) if chained else holds
            left, chained = right, True
        for _ in range(negations):
            result = self._conditions.negate(result)
        return result

    def _sum(self) -> Expr:
        terms = [self._product()]
        while sign := self.take("+", "-"):
            terms.append(self._product() if sign == "+" else -self._product())
        return (
            terms[0] if len(terms) == 1 and terms[0] in self._conditions.triggers else _finite(total(terms))
        )

    def _product(self) -> Expr:
        factors: list[Factor] = [(self._signed(), 1)]
        while sign := self.take("*", "/"):
            factors.append((self._signed(), 1 if sign == "*" else -1))
        return _finite(product(without_removable_zero(factors)))

    def _signed(self) -> Expr:
        self._scope.depth += 1
        if self._scope.depth > limits.FORMULA_DEPTH:
            raise ValueError(
                f"it nests past the limit of {limits.FORMULA_DEPTH} levels. Name its parts, on lines of their own."
            )
        if sign := self.take("+", "-"):
            result = self._signed() if sign == "+" else -self._signed()
        else:
            result = self._value()
            result = result ** self._signed() if self.take("^") else result
        self._scope.depth -= 1
        return _finite(result)

    def _lookup(self, name: str) -> Expr | None:
        return self._arguments.get(name) or self._scope.lookup(name)

    def _value(self) -> Expr:
        token = self.next
        if not (is_name(token) or is_number(token) or token == "("):
            raise self._stray()
        self._place += 1
        if token == "(":
            inner = self.formula()
            self.close()
            return inner
        if is_number(token):
            return _finite(expression(float(token)))
        if token not in self._scope.functions and (special := self._scope.special_form(token, self)):
            return special
        if self.take("("):
            return self._call(token)
        if found := self._lookup(token):
            return found
        if token in self._scope.functions or token in FUNCTIONS:
            example = ", ".join(self._wanted_arguments(token))
            raise ValueError(f"{token} is a function. Give its argument in brackets: {token}({example}).")
        if token == "if":
            raise ValueError(f'"if" needs brackets. {_INSTEAD_OF_SIGN["?"]}')
        return expression(math.pi) if token == "pi" else self._scope.resolve(token)

    def _wanted_arguments(self, name: str) -> tuple[str, ...]:
        if name in self._scope.functions:
            return self._scope.functions[name].arguments
        return ("condition", "a", "b") if name == "if" else arguments_of(name)

    def _call(self, name: str) -> Expr:
        is_function = name in self._scope.functions or name in FUNCTIONS or name == "if"
        if not is_function and not self._lookup(name):
            raise ValueError(f'there is no function "{name}". {self._function_hint(name)}')
        arguments = [] if self.next == ")" else [self.formula()]
        while self.take(","):
            arguments.append(self.formula())
        self.close()
        if not is_function:
            return self._value_with_arguments(name, arguments)
        # XPP writes if(c)then(a)else(b).
        for word in ("then", "else") if name == "if" and self.next == "then" else ():
            if not (self.take(word) and self.take("(")):
                raise ValueError("write a choice as if(condition, a, b), or as if(condition)then(a)else(b).")
            arguments.append(self.formula())
            self.close()
        wanted = self._wanted_arguments(name)
        if len(arguments) != len(wanted):
            count = _COUNTS[len(wanted)] if len(wanted) < len(_COUNTS) else f"{len(wanted)} arguments"
            decimals = ", with a point for decimals" if len(arguments) > len(wanted) else ""
            raise ValueError(
                f"{name} takes {count}, and has {len(arguments)}. Write {name}({', '.join(wanted)}){decimals}."
            )
        if own := self._scope.functions.get(name):
            return self._scope.parse(own.body, dict(zip(wanted, arguments, strict=True)))
        if name == "if":
            return apply("choose", self._conditions.of(arguments[0]), *arguments[1:])
        if name == "int" and arguments[0] in self._conditions.triggers:
            return arguments[0]
        return FUNCTIONS[name](*arguments)

    def _value_with_arguments(self, name: str, arguments: list[Expr]) -> Expr:
        if name not in self._arguments and self._scope.spells_out(name, arguments):
            return self._scope.resolve(name)
        raise ValueError(
            f"{name} is not a function. If it is meant as one, define it with its argument: {name}(x) = … "
            f"If you mean a product, write {name}*(…). {_DELAY_HINT}"
        )

    def _function_hint(self, name: str) -> str:
        """Return advice on an unknown function. A near spelling is no advice, since asinh is not asin or sinh."""
        for known in (*self._scope.functions, *FUNCTIONS):
            if known.lower() == name.lower():
                return f'Did you mean "{known}"? Letter case counts here.'
        if hint := _INSTEAD_OF_FUNCTION.get(name.lower()):
            return hint
        if (own := suggest(name, self._scope.functions)).startswith("Did"):
            return f"{own} If not, define it on a line of its own: {name}(x) = …"
        return f"Equations may define it on a line of its own: {name}(x) = … Built in are: {', '.join(FUNCTIONS)}."


def _is_infinite(expr: Expr) -> bool:
    return expr.op == "number" and not math.isfinite(expr.data)


def _finite(expr: Expr) -> Expr:
    """Refuse a constant that was just folded and is not finite. Deeper parts were checked as they were made."""
    if any(map(_is_infinite, [expr, *expr.args, *(inner for arg in expr.args for inner in arg.args)])):
        raise ValueError(_OVERFLOW)
    return expr


class _LoneScope(Scope):
    def __init__(self, meaning: Callable[[str], Expr]) -> None:
        super().__init__()
        self._meaning = meaning

    def resolve(self, name: str) -> Expr:
        return self._meaning(name)


def parse_formula(tokens: list[str], resolve: Callable[[str], Expr]) -> Expr:
    """Read a formula that stands alone. `resolve` gives a name's meaning, or raises ValueError."""
    return _LoneScope(resolve).parse(tokens)
