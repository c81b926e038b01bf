"""The rows of a form, read from the file's own schema."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from types import NoneType, SimpleNamespace, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import PlainValidator
from pydantic.fields import FieldInfo

from labrig.config.couplings import TOPOLOGIES
from labrig.config.experiment import names_of
from labrig.config.models import MODELS, PARAMETERS
from labrig.config.section import Section
from labrig.config.shapes import TimeFormula
from labrig.config.stimuli import STIMULI
from labrig.config.values import UnknownName, written

from .document import Place, table_at, value_at
from .hints import hint_for
from .typed_values import shown

KINDS = {"topology": TOPOLOGIES, "kind": STIMULI}  # each decides which other keys its table has
_IN_A_FILE = ("weights", "samples")  # the key `file` may stand in for these


class Shape(Enum):
    VALUE = auto()
    LIST = auto()
    TEXT = auto()
    LINES = auto()
    FLAG = auto()
    CHOICE = auto()  # of names
    OPTION = auto()  # of values, such as false, true or "model"
    HEADING = auto()
    SWITCH = auto()  # heads a table that may be left out
    ENTRY = auto()  # of a map, whose names are the user's
    NEW_ENTRY = auto()


@dataclass(frozen=True)
class FormRow:
    place: Place
    shape: Shape
    depth: int = 0
    default: str = ""
    required: bool = False
    choices: tuple[str, ...] = ()
    hint: str = field(default="", compare=False)


def unwrapped(annotation: Any) -> tuple[Any, list[Any]]:
    """Return a type without its "or None", and the notes with which it is annotated."""
    if get_origin(annotation) is Annotated:
        inner, notes = unwrapped(get_args(annotation)[0])
        return inner, [*notes, *get_args(annotation)[1:]]
    others = [each for each in get_args(annotation) if each is not NoneType]
    if get_origin(annotation) in (Union, UnionType) and len(others) == 1:
        return unwrapped(others[0])
    return annotation, []


def section_in(annotation: Any) -> type[Section] | None:
    kind = unwrapped(annotation)[0]
    return kind if isinstance(kind, type) and issubclass(kind, Section) else None


def members_of(annotation: Any) -> tuple[Any, type[Section] | None]:
    """For a list or a map of tables, return list or dict, and the schema of the tables."""
    kind = unwrapped(annotation)[0]
    holder = {list: list, Sequence: list, dict: dict}.get(get_origin(kind))
    return holder, section_in(get_args(kind)[-1]) if holder else None


def fields_of(section: type[Section]) -> dict[str, FieldInfo]:
    """Return the section's keys. Those that must be given come first."""
    section.model_rebuild()
    fields = {each.alias or name: each for name, each in section.model_fields.items()}
    return dict(sorted(fields.items(), key=lambda item: not item[1].is_required()))


def _choices(notes: list[Any], data: Mapping[str, Any]) -> tuple[str, ...] | None:
    """Return the names that a key accepts. Its validator lists them in its error when it is given none."""
    for check in (note.func for note in notes if isinstance(note, PlainValidator)):
        arguments: tuple[Any, ...] = (None, SimpleNamespace(context=names_of(dict(data))))
        try:
            check(*arguments[: len(inspect.signature(check).parameters)])
        except UnknownName as error:
            return tuple(error.known)
        except (ValueError, TypeError):
            pass
    return None


def _options(kind: Any) -> list[Any]:
    """Return all values of a type, or none if they cannot be listed."""
    if get_origin(kind) in (Union, UnionType):
        parts = [_options(each) for each in get_args(kind) if each is not NoneType]
        return [value for part in parts for value in part] if all(parts) else []
    return [False, True] if kind is bool else [*get_args(kind)] if get_origin(kind) is Literal else []


def useless_keys(table: Mapping[str, Any]) -> set[str]:
    """Return the keys that belong only to other kinds than this table's."""
    for key, kinds in KINDS.items():
        if (kind := str(value_at(table, (key,))).lower()) in kinds:
            special = {name for keys in kinds.values() for name in " ".join(keys).split()}
            return special - {*" ".join(kinds[kind]).split(), "delay"}
    return set()


def _needed_keys(table: Mapping[str, Any]) -> list[str]:
    kinds = (kinds.get(str(value_at(table, (key,))).lower()) for key, kinds in KINDS.items())
    needed = [name for keys in kinds if keys for name in keys[0].split()]
    return ["file" if name in _IN_A_FILE and name not in table else name for name in needed]


def _inherited(section: type[Section], place: Place, data: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys that a model or a law adds to this table, with the values that apply if they are left out."""
    if section.further == "law parameters":
        law = value_at(data, (*place, "name")) or value_at(data, place)
        return table_at(data, ("law", str(law), "defaults"))
    if not section.further:
        return {}
    part, inner = ("start", ("start",)) if section.further == "states" else ("defaults", ())
    owner = place[: len(place) - len(inner)]
    model = str(value_at(data, (*owner, "model")) or value_at(data, ("generator", "model")) or "fhn")
    own = value_at(data, ("model", model, part))
    values = own if isinstance(own, dict) else getattr(MODELS.get(model.lower()), part, {})
    common = {} if owner == ("generator",) else value_at(data, ("generator", *inner))
    inherited = {key: value_at(common, (key,), exact=True) for key in values}
    return {key: written(values[key]) if value is None else value for key, value in inherited.items()}


def map_rows(place: Place, data: Mapping[str, Any], depth: int) -> Iterator[FormRow]:
    yield from (FormRow((*place, name), Shape.ENTRY, depth) for name in table_at(data, place))
    yield FormRow((*place, ""), Shape.NEW_ENTRY, depth)


def _key_rows(info: FieldInfo, row: FormRow, data: Mapping[str, Any]) -> Iterator[FormRow]:
    (kind, notes), place, depth = unwrapped(info.annotation), row.place, row.depth

    def shaped(shape: Shape, choices: tuple[str, ...] = ()) -> FormRow:
        return FormRow(place, shape, depth, row.default, row.required, choices, row.hint)

    if inner := section_in(kind):
        yield shaped(Shape.SWITCH if info.default is None else Shape.HEADING)
        if info.default is not None or value_at(data, place) is not None:
            yield from rows_of(inner, place, data, depth + 1)
    elif get_origin(kind) is dict:
        yield shaped(Shape.HEADING)
        yield from map_rows(place, data, depth + 1)
    elif kind is bool and info.default is not None:
        yield shaped(Shape.FLAG)
    elif options := _options(kind):
        yield shaped(Shape.OPTION, tuple(map(shown, options)))
    elif (choices := _choices([*notes, *info.metadata], data)) is not None and kind is str:
        yield shaped(Shape.CHOICE, choices)
    elif kind in (str, TimeFormula):
        yield shaped(Shape.LINES if place[-1] == "equations" else Shape.TEXT)
    else:
        yield shaped(Shape.LIST if get_origin(kind) is list else Shape.VALUE)


def has_own_form(info: FieldInfo) -> bool:
    """Return whether this key at the top of a file is a table, or several tables."""
    return bool(
        section_in(info.annotation)
        or members_of(info.annotation)[1]
        or members_of(info.annotation)[0] is dict
    )


def rows_of(
    section: type[Section], place: Place, data: Mapping[str, Any], depth: int = 0, whole: bool = False
) -> Iterator[FormRow]:
    """Yield the rows of a table's form.

    A key that the table has is never left out, so that a wrong one can be seen and emptied. The tables at the top of
    a file have forms of their own, unless the file is shown `whole`.
    """
    table = table_at(data, place)
    fields, inherited = fields_of(section), _inherited(section, place, data)
    hidden, needed = useless_keys(table), _needed_keys(table)
    if section.further:
        hidden |= {*PARAMETERS, "u", "v"} - inherited.keys()
    usual = section.model_construct().model_dump(by_alias=True, exclude_none=True, warnings=False)
    known = {key.lower() for key in fields}
    rows: list[FormRow] = []
    for key, info in sorted(fields.items(), key=lambda item: bool(section_in(item[1].annotation))):
        if (not place and not whole and has_own_form(info)) or members_of(info.annotation)[1]:
            continue
        if key not in hidden or value_at(table, (key,)) is not None:
            default, hint = (
                shown(inherited.get(key, usual.get(key))),
                info.description or hint_for((*place, key)),
            )
            row = FormRow(
                (*place, key), Shape.VALUE, depth, default, info.is_required() or key in needed, hint=hint
            )
            rows += _key_rows(info, row, data)
    further = [key for key in dict.fromkeys([*inherited, *table]) if key not in fields]
    further = [key for key in further if key in inherited or key.lower() not in known]
    tables_from = next(
        (at for at, row in enumerate(rows) if row.shape in (Shape.HEADING, Shape.SWITCH)), len(rows)
    )
    rows[tables_from:tables_from] = (
        FormRow((*place, key), Shape.VALUE, depth, shown(inherited.get(key))) for key in further
    )
    yield from rows
