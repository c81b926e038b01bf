"""A table of a TOML file, and the reporting of all of a file's faults together."""

import functools
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator
from pydantic_core import InitErrorDetails

from ..errors import InputError, suggest
from .values import ANY, Formula, Knob, Normal, Uniform

S = TypeVar("S", bound="Section")
# These keys hold no knobs and may be long, so they are not searched.
_ONLY_NUMBERS = ("weights", "links", "axes", "samples")


class Section(BaseModel):
    """A table of a file. It accepts its keys in any letter case, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)
    further: ClassVar[str] = ""  # See OpenSection.

    @classmethod
    def file_keys(cls) -> dict[str, Any]:
        return {field.alias or name: field.annotation for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _fold_case(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            return data
        further = (info.context or {}).get(cls.further, ())
        spelled = {key.lower(): key for key in (*further, *cls.file_keys())}
        folded = {
            key if key in further else spelled.get(key.lower(), key): value for key, value in data.items()
        }
        if len(folded) < len(data):
            raise ValueError("a key stands twice here, in different letter case. Keep one.")
        return folded

    def as_written(self) -> dict[str, Any]:
        """Return the file's keys and values, with the defaults filled in. They read back as the same Section."""
        return self.model_dump(by_alias=True, exclude_none=True)

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None}


class OpenSection(Section):
    """A table that also accepts names from the file's own equations. The context lists them under `further`."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_unknown(cls, data: Any, handler: Any, info: ValidationInfo) -> Any:
        further = (info.context or {}).get(cls.further)
        if not isinstance(data, dict) or further is None:
            return handler(data)
        known = {key.lower() for key in (*further, *cls.file_keys())}
        unknown = [key for key in data if key.lower() not in known]
        errors = [InitErrorDetails(type="extra_forbidden", loc=(key,), input=data[key]) for key in unknown]
        try:
            section = handler({key: data[key] for key in data if key not in unknown})
        except ValidationError as failure:
            errors += failure.errors()  # type: ignore[arg-type]
        if errors:
            raise ValidationError.from_exception_data(cls.__name__, errors)
        return section


def refuse(faults: list[str]) -> None:
    if faults:
        raise ValueError("\n".join(faults))


def kind_faults(
    section: Section, kind: str, table: dict[str, tuple[str, str]], always: tuple[str, ...] = ()
) -> list[str]:
    """Return a fault for each key that this kind of section lacks or cannot use.

    For each kind, `table` has the keys that it needs and the keys that it may have.
    """
    needed, allowed = (keys.split() for keys in table[kind])
    special = {key for keys in table.values() for key in " ".join(keys).split()}
    given = section.model_fields_set
    return [
        f'"{kind}" needs the key {"file" if key in ("weights", "samples") else key}. Add it.'
        for key in needed
        if key not in given
    ] + [
        f'"{kind}" has no use for the key {key}. Remove it.'
        for key in sorted(given & special - {*needed, *allowed, *always})
    ]


def path_in(written: str, info: ValidationInfo) -> Path:
    """Return the path of a file that is named relative to the file being read."""
    if not written.isprintable():
        raise ValueError("file: a backslash in double quotes is an escape. Write the path with /.")
    return Path((info.context or {})["folder"], written.replace("\\", "/"))


def entry(data: object, key: str, default: Any = None) -> Any:
    """Return a value from a table that has not been validated yet. The key may be in any letter case."""
    found = [value for name, value in data.items() if name.lower() == key] if isinstance(data, dict) else []
    return found[0] if found else default


def differing_keys(first: dict[str, Any], second: dict[str, Any]) -> list[str]:
    """Return the keys in which two tables differ. The order within a value counts only for a sweep's axes."""

    def spelled(table: dict[str, Any], key: str) -> str:
        return json.dumps(table.get(key), sort_keys=key != "sweep")

    keys = [key for key in first | second if key != "drawn"]  # That table is a result, not a setting.
    return [key for key in keys if spelled(first, key) != spelled(second, key)]


Place = tuple[str | int, ...]


@dataclass(eq=False)
class _Itself:
    """A cache key that compares a Section by identity. Comparing the content would cost more than the cache saves."""

    section: Section

    def __hash__(self) -> int:
        return id(self.section)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and other.section is self.section


@functools.lru_cache(128)
def _settings_of(key: _Itself) -> list[tuple[Place, Knob | Formula]]:
    """Return a Section's settings. They are cached, since turning a knob leaves nearly all Sections unchanged."""
    return [*settings_in(key.section.given())]


def settings_in(value: object, where: Place = ()) -> Iterator[tuple[Place, Knob | Formula]]:
    """Yield each knob or formula of knobs within `value`, with its place."""
    if isinstance(value, Knob | Formula):
        yield where, value
    elif isinstance(value, Section):
        yield from (((*where, *place), setting) for place, setting in _settings_of(_Itself(value)))
    elif isinstance(value, Normal | Uniform | dict):
        for key, item in (value if isinstance(value, dict) else vars(value)).items():
            if key not in _ONLY_NUMBERS and not isinstance(item, float | str):
                yield from settings_in(item, (*where, key))
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            yield from settings_in(item, (*where, index))


def knobs_in(value: object) -> Iterator[tuple[Place, Knob]]:
    """Yield each use of a knob, with its place. A knob within a formula has no bounds of its own."""
    for where, setting in settings_in(value):
        for knob in [setting] if isinstance(setting, Knob) else [Knob(name, ANY) for name in setting.names]:
            yield where, knob


def show_place(where: Place) -> str:
    """Return a place as messages show it. For example, ("coupling", 1, "k") becomes "coupling 2, k"."""
    return "".join(f" {part + 1}" if isinstance(part, int) else f", {part}" for part in where).removeprefix(
        ", "
    )


def _section_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _unknown_key(schema: type[Section], where: Place, context: Mapping[str, Any]) -> str:
    section, key = schema, str(where[-1])
    for part in where[:-1]:
        section = _section_in(section.file_keys().get(str(part))) or section
    if section is not schema and key in schema.file_keys():
        return "this key belongs at the top of the file. Move it above the first [table]."
    for name, annotation in section.file_keys().items():
        if (inner := _section_in(annotation)) and key in inner.file_keys() and section is schema:
            brackets = f"[[{name}]]" if get_origin(annotation) is list else f"[{name}]"
            return f"this key belongs in a table, such as {brackets}. Move it there."
    return f"unknown key. {suggest(key, [*section.file_keys(), *context.get(section.further, ())])}"


def _explain(schema: type[Section], error: Mapping[str, Any], context: Mapping[str, Any]) -> str:
    kind, where, given = error["type"], error["loc"], error["input"]
    if kind == "extra_forbidden":
        return _unknown_key(schema, where, context)
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "list_type" and isinstance(given, dict):
        return f"write [[{where[-1]}]], with double brackets."
    if kind == "model_type" and isinstance(given, list):
        return f"write [{where[-1]}], with single brackets, once."
    return {
        "missing": "this key is missing. Add it.",
        "int_type": f"{given!r} is not a whole number. Write one without quotes or a point.",
        "bool_type": f"{given!r} is not true or false. Write one of them, without quotes.",
        "string_type": f"{given!r} is not text. Put it in quotes.",
        "list_type": f"{given!r} is not a list. Write it in square brackets.",
        "dict_type": f"{given!r} is not a table. Write it as {{ key = value }}.",
        "model_type": f"{given!r} is not a table. Write it as {{ key = value }}.",
    }.get(kind, f"{error['msg'].replace('Input should', 'it should')}.")


def validate(schema: type[S], data: object, source: str, context: dict[str, Any] | None = None) -> S:
    try:
        return schema.model_validate(data, context=context)
    except ValidationError as failure:
        faults = []
        for error in failure.errors():
            place = show_place(tuple(part for part in error["loc"] if part != "[key]"))
            for line in _explain(schema, error, context or {}).splitlines():
                faults.append(": ".join(part for part in (source, place, line) if part))
        raise InputError(*faults) from None
