"""The list of an experiment's tables, and the values with which a new table begins."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from labrig.config.experiment import Experiment
from labrig.config.knobs import KnobLabel
from labrig.config.section import show_place

from .document import Place, table_at, value_at
from .form import Rows
from .form_rows import FormRow, Shape, fields_of, has_own_form, map_rows, members_of, rows_of, section_in
from .typed_values import shown

_FIRST_VALUES: dict[str, dict[str, Any]] = {
    "layer": {"name": "", "size": 1},
    "coupling": {"topology": "ring", "k": -0.05},
    "stimulus": {"kind": "pulse", "amplitude": 0.5, "width": 0.5, "start": 600},
    "model": {
        "equations": "u' = (u - u^3/3 - v + K) / eps\nv' = u + a + S\n",
        "defaults": {"eps": 0.1, "a": 1.05},
        "start": {"u": -1.05, "v": -0.62},
    },
    "law": {"equations": "K = k*(u_j - u_i)\n"},
    "shared": {"equations": "X = mean(u)\n"},
}


@dataclass(frozen=True)
class Part:
    """One item of the outline: a table of the file, with the function that gives the rows of its form."""

    title: str
    place: Place
    removable: bool = False
    rows: Rows = field(default=lambda data: (), compare=False)

    @property
    def is_named(self) -> bool:
        """Return whether the user names this table, as in [model.NAME]."""
        return len(self.place) == 2 and isinstance(self.place[1], str)


def _keys() -> dict[str, Any]:
    return {info.alias or name: info for name, info in Experiment.model_fields.items() if has_own_form(info)}


def _is_optional(key: str) -> bool:
    """Return whether this key is a single table that a file has only if it is added, as [shared] is."""
    info = fields_of(Experiment)[key]
    return bool(section_in(info.annotation)) and info.default is None


def addable() -> list[str]:
    return [
        key
        for key, info in fields_of(Experiment).items()
        if _is_optional(key) or (members_of(info.annotation)[1] and key != "knob")
    ]


def _knob_rows(data: Mapping[str, Any]) -> Iterator[FormRow]:
    """Yield a row for each knob, and under it the rows of its [knob.NAME]."""
    for row in map_rows(("params",), data, 0):
        yield row
        if row.shape is Shape.ENTRY:
            yield from rows_of(KnobLabel, ("knob", row.place[-1]), data, depth=1)


def _title(place: Place, table: Any) -> str:
    if isinstance(place[1], str):
        return f"{place[0]}: {place[1]}"
    words = [value_at(table, (key,)) for key in ("name", "topology", "kind", "layer")]
    if (at := value_at(table, ("at",))) is not None:
        words.append(f"at {shown(at)}")
    details = ", ".join(dict.fromkeys(shown(word) for word in words if word))
    return f"{show_place(place)}: {details}" if details else show_place(place)


def parts_of(data: Mapping[str, Any]) -> Iterator[Part]:
    yield Part("general", (), rows=partial(rows_of, Experiment, ()))
    for key, info in _keys().items():
        (holder, member), tables = members_of(info.annotation), value_at(data, (key,))
        if section := section_in(info.annotation):
            if tables is not None or not _is_optional(key):
                yield Part(key, (key,), _is_optional(key), partial(rows_of, section, (key,)))
        elif key == "params":
            yield Part("knobs", (key,), rows=_knob_rows)
        elif not member:
            if tables is not None:  # labrig itself writes such a table, as it does [drawn].
                yield Part(key, (key,), True, partial(map_rows, (key,), depth=0))
        elif isinstance(tables, holder):
            for name in tables if holder is dict else range(len(tables)):
                if key == "knob" and value_at(data, ("params", name)) is not None:
                    continue
                place = (key, name)
                yield Part(_title(place, value_at(data, place)), place, True, partial(rows_of, member, place))


def _next_step(steps: list[Any], knobs: dict[str, Any]) -> dict[str, Any]:
    """Return a new step that comes after the last one, and sets the first knob to the value that it has."""
    last = value_at(steps, (len(steps) - 1, "at")) if steps else 500
    at = last + 500 if isinstance(last, int | float) else last or 1000
    return {"at": at, "set": dict([*knobs.items()][:1])} if knobs else {"at": at, "couple": False}


def new_table(key: str, data: Mapping[str, Any]) -> tuple[Place, dict[str, Any]]:
    holder, values = members_of(fields_of(Experiment)[key].annotation)[0], dict(_FIRST_VALUES.get(key, {}))
    if _is_optional(key):
        return (key,), values
    found, listed = value_at(data, (key,)), holder is list
    tables = found if isinstance(found, holder) else []
    taken = [value_at(each, ("name",)) for each in tables] if listed else tables
    name = next(
        name for number in itertools.count(len(tables) + 1) if (name := f"{key}{number}") not in taken
    )
    if key == "step":
        values = _next_step(tables, table_at(data, ("params",)))
    if "name" in values:
        values["name"] = name
    return (key, len(tables) if listed else name), values
