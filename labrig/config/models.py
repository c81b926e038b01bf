"""[model.NAME] and [law.NAME]: equations with their defaults. The built-in ones are such tables too."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_serializer, model_validator

from ..compiled.expressions import evaluate, names_in
from ..errors import suggest
from .equation_lines import LineFault, readable_lines
from .equations import Equations, EventRule, read_equations, shared_names
from .section import Section, entry, refuse
from .values import Normal, PositiveReal, Real, UnlistedSpread, find_name


def _own_name(name: str) -> str:
    if not name.replace("-", "_").isidentifier() or len(name) > 100:
        raise ValueError("name it in letters, digits, - and _, beginning with a letter.")
    return name


OwnName = Annotated[str, AfterValidator(_own_name)]


def _located(fault: ValueError, text: str, file_text: str) -> str:
    if not isinstance(fault, LineFault):
        return f"equations: {fault}"
    written, found = text.split("\n")[fault.number - 1].strip(), file_text.find(text)
    in_file = file_text.count("\n", 0, found) + fault.number
    place = f"line {in_file} of the file" if found >= 0 else f"line {fault.number}"
    return f"equations, {place}: {fault} The line: {written[:200]}"


def _implied(table: object, key: str, knobs: Collection[str]) -> dict[str, Any]:
    """Return the entries of `defaults` or `start` that the equations of a table imply, before it is validated.

    XPP's lines "par" and "init" give numbers.
    A knob that the equations name is a parameter with that knob as its default.
    """
    text = readable_lines(entry(table, "equations"))
    if key == "start":
        return {**text.start}
    return text.defaults | {name: name for name in sorted(text.free & {*knobs} - {"t", "pi"})}


class EquationTable(Section):
    """This is what models, laws and [shared] have in common."""

    inputs: ClassVar[tuple[str, ...]]
    taken: ClassVar[tuple[str, ...]]  # The table that sets its parameters has these keys of its own.

    equations: str
    defaults: dict[str, UnlistedSpread] = Field(default={})
    start: dict[str, UnlistedSpread] = Field(default={})

    _shared: tuple[str, ...] = ()  # These are the names of [shared].

    def __hash__(self) -> int:
        return hash(self.equations)

    @property
    def parsed(self) -> Equations:
        return read_equations(self.equations, self.inputs, tuple(sorted(self.defaults)), self._shared)

    def _take_context(self, context: Mapping[str, Any]) -> None:
        """Keep what the equations need to know of the rest of the file."""
        self._shared = tuple(context.get("shared", ()))

    @model_validator(mode="before")
    @classmethod
    def _take_implied(cls, data: Any, info: ValidationInfo) -> Any:
        knobs = {*(info.context or {}).get("knobs", ())} - {*cls.inputs}
        for key in ("defaults", "start"):
            given, implied = entry(data, key, {}), _implied(data, key, knobs)
            if implied and isinstance(given, dict):
                data = {**{each: data[each] for each in data if each.lower() != key}, key: implied | given}
        return data

    def _faults(self, parsed: Equations) -> Iterator[str]:
        for name in self.defaults:
            if name.lower() in self.taken or not name.isidentifier():
                yield f'defaults: "{name}" cannot name a parameter. Choose another, in letters, digits and _.'
        if "speed" in parsed.slopes:
            yield 'equations: "speed" cannot name a state. Choose another name.'
        for name in self.start.keys() - parsed.slopes.keys():
            yield f"start, {name}: there is no such state, with a line {name}' = … {suggest(name, parsed.slopes)}"
        if missing := [name for name in parsed.slopes if name not in self.start]:
            example = ", ".join(f"{name} = 0" for name in parsed.slopes)
            yield f"start: it has no value for {', '.join(missing)}. Give each state one: start = {{ {example} }}."

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        if info.context:
            self._take_context(info.context)
        try:
            parsed = self.parsed
        except ValueError as fault:
            raise ValueError(_located(fault, self.equations, (info.context or {}).get("text", ""))) from None
        refuse([*self._faults(parsed)])
        return self


class Model(EquationTable):
    inputs: ClassVar[tuple[str, ...]] = ("K", "S")
    taken: ClassVar[tuple[str, ...]] = ("name", "size", "model", "start", "software", "time_unit", "speed")

    threshold: Real = 0.0  # A spike is a rise through this level, after a fall below `rearm`.
    rearm: Real | None = None
    # This typical period, in tu, sizes the measures' windows and the longest step.
    period: PositiveReal = 5.0

    _has_threshold: bool = True  # Unlike the set of fields given, this counts when two models are compared.

    def _take_context(self, context: Mapping[str, Any]) -> None:
        super()._take_context(context)
        self._has_threshold = "threshold" in self.model_fields_set

    @property
    def spike_event(self) -> EventRule | None:
        """Return the event that counts as a spike, or None if spikes are found by the threshold."""
        return None if self._has_threshold else next(iter(self.parsed.events), None)

    @property
    def has_spike_rule(self) -> bool:
        """Whether the user has said what a spike is, by a level or by an event."""
        return self._has_threshold or self.rearm is not None or bool(self.parsed.events)

    @property
    def needs_software(self) -> bool:
        """Whether no circuit could follow these equations, because they reset a state or read [shared]."""
        return bool(self.parsed.events or shared_names(*self.parsed.expressions))

    def reset_level(self, values: Mapping[str, float]) -> float | None:
        """Return the u at which the spike's event is due, given the other values. It is None if u does not decide."""
        assert self.spike_event
        trigger = self.spike_event.trigger
        known = dict.fromkeys(names_in(trigger), 0.0) | dict(values)
        at_zero, at_one = (float(evaluate([trigger], known | {"u": u})[0]) for u in (0.0, 1.0))
        return at_zero / (at_zero - at_one) if at_one > at_zero else None

    @model_serializer(mode="wrap")
    def _without_unused_threshold(self, handler: Any) -> Any:
        """Leave out a threshold that was not given, since storing it would make it the user's spike rule."""
        return {
            key: value for key, value in handler(self).items() if key != "threshold" or self._has_threshold
        }

    @property
    def period_tu(self) -> float:
        return self.period

    @property
    def rearm_level(self) -> float:
        return self.threshold - 1 if self.rearm is None else self.rearm

    def _faults(self, parsed: Equations) -> Iterator[str]:
        yield from super()._faults(parsed)
        if "u" not in parsed.named or not parsed.slopes:
            yield "equations: a model needs a state, and a u, which is the voltage read. Add a line u' = …"
        for name in parsed.named.keys() & {"u", "v"}:
            if names_in(parsed.named[name]) & {*self.inputs}:
                yield f"equations: {name} is read, and cannot follow K or S at once. Make it a state: {name}' = …"
            for shared in sorted(shared_names(parsed.named[name])):
                yield f"equations: {name} is read, and cannot follow the shared {shared} at once. Make it a state."
        if self.spike_event and self.rearm is not None:
            yield "rearm: this model's spikes are its first event. Remove rearm, or give a threshold too."
        elif self.rearm_level >= self.threshold:
            yield f"rearm: {self.rearm:g} is not below the threshold, {self.threshold:g}. Lower it."


class Law(EquationTable):
    inputs: ClassVar[tuple[str, ...]] = ("u_i", "v_i", "u_j", "v_j", "k")
    taken: ClassVar[tuple[str, ...]] = ("name", "start", "speed")

    def _faults(self, parsed: Equations) -> Iterator[str]:
        yield from super()._faults(parsed)
        if not {"K", "S"} & parsed.named.keys():
            yield "equations: a law gives K, S or both, which are added to node i's inputs. Add a line K = …"


class BuiltInModel(Model):
    """A built-in model. Its equations also define `rate`, the fastest rate, which sizes the integrator's steps."""

    @property
    def cubic(self) -> str:
        """Return the text of the curve in the fast equation, which calibration may replace."""
        return self.equations.partition("fast = ")[2].partition(" - v + K")[0]

    @property
    def usual(self) -> dict[str, float]:
        return {key: value for key, value in self.defaults.items() if isinstance(value, float)}


class _MemristiveLaw(Law):
    inputs: ClassVar[tuple[str, ...]] = (*Law.inputs, "u_j_now")


def _built_in(equations: str, rate: str, **keys: Any) -> BuiltInModel:
    return BuiltInModel.model_construct(equations=f"{equations}\nrate = {rate}", **keys)


_FAST = "fast = u - u^3/3 - v + K\neps*u' = fast"
# At the top of an ordinary spike u² is 5, so with that floor the step stays even through one. The slope counts too,
# since u has far to go after a jump in v.
_FAST_RATE = "max(1/eps, 1) * max(max(u^2, 2*abs(fast)), 5)"
MODELS: dict[str, BuiltInModel] = {
    "fhn": _built_in(
        f"{_FAST}\nv' = u + a + S",
        _FAST_RATE,
        defaults={"eps": 0.1, "a": 1.05},
        start={
            "u": Normal(-1.05, 0.001),
            "v": Normal(-0.62, 0.001),
        },  # Equal starts would hide instabilities.
    ),
    "fhn-leaky": _built_in(
        f"{_FAST}\nv' = gamma*u - v + beta + S",
        _FAST_RATE,
        defaults={"eps": 0.05, "gamma": 1.0, "beta": 0.2},
        start={"u": 0.2, "v": 0.1},
    ),
    "fhn-cubic": _built_in(
        "fast = u*(u - a)*(1 - u) - v + K\nu' = fast\nv' = eps*(u - I - S)",
        "max(max(4*u^2, 2*abs(fast)), 5)",
        defaults={"eps": 0.02, "a": 0.01, "I": 0.01},
        start={"u": 0.1, "v": 0.0},
        rearm=-0.05,
        period=50.0,
    ),
}
PARAMETERS = tuple(dict.fromkeys(name for model in MODELS.values() for name in model.defaults))

DIFFUSIVE = Law.model_construct(equations="K = k*(u_j - u_i)")
# Links that share a memristor each keep a copy of its z. `side` is ±1, and `share` is the link's part of the gain.
MEMRISTIVE = _MemristiveLaw.model_construct(
    equations="""
    z' = side*(u_j_now - u_i)
    gain = min(max(k*(a + b*z^2), -max_gain), max_gain)
    K = share*gain*(u_j - u_i)
    """,
    defaults=dict.fromkeys(("a", "b", "max_gain", "side", "share"), 1.0),
    start={"z": 0.0},
)


def names_in_tables(tables: dict[str, Any], key: str, knobs: Collection[str] = ()) -> list[str]:
    """Return the keys of `defaults` or `start`, given or implied, of tables that are not validated yet."""
    names: list[str] = []
    for table in tables.values():
        names += given if isinstance(given := entry(table, key), dict) else ()
        names += _implied(table, key, knobs)
    return names


def model_name(value: object, info: ValidationInfo) -> str:
    return find_name(value, [*MODELS, *(info.context or {}).get("models", ())], "model")


def law_name(value: object, info: ValidationInfo) -> str:
    return find_name(value, (info.context or {}).get("laws", ()), "[law.…] table named")
