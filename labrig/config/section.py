"""A table of a TOML file, and the reporting of all of a file's faults together."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from ..errors import InputError, suggest
from .values import Knob, Normal, Uniform

S = TypeVar("S", bound="Section")


class Section(BaseModel):
    """Takes keys in any letter case, and no unknown ones."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)

    @classmethod
    def file_keys(cls) -> dict[str, Any]:
        return {field.alias or name: field.annotation for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _fold_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        spelled = {key.lower(): key for key in cls.file_keys()}
        folded = {spelled.get(key.lower(), key): value for key, value in data.items()}
        if len(folded) < len(data):
            raise ValueError("a key stands twice here, in different letter case. Keep one.")
        return folded

    def as_written(self) -> dict[str, Any]:
        """The file's keys and values, with the defaults filled in. It reads back as the same Section."""
        return self.model_dump(by_alias=True, exclude_none=True)


def entry(data: object, key: str, default: Any = None) -> Any:
    """A value from a table that has not been validated yet."""
    found = [value for name, value in data.items() if name.lower() == key] if isinstance(data, dict) else []
    return found[0] if found else default


def differing_keys(first: dict[str, Any], second: dict[str, Any]) -> list[str]:
    """Of two tables as written. The order within a value counts, as it does for a sweep's axes."""
    return [key for key in first | second if json.dumps(first.get(key)) != json.dumps(second.get(key))]


def knobs_in(
    value: object, where: tuple[str | int, ...] = ()
) -> Iterator[tuple[tuple[str | int, ...], Knob]]:
    """Each use of a knob under `value`, with its place."""
    if isinstance(value, Knob):
        yield where, value
    elif isinstance(value, Section | Normal | Uniform):
        for key, item in vars(value).items():
            yield from knobs_in(item, (*where, key))
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            yield from knobs_in(item, (*where, index))


def show_place(where: tuple[str | int, ...]) -> str:
    """("coupling", 1, "k") reads "coupling 2, k"."""
    return "".join(f" {part + 1}" if isinstance(part, int) else f", {part}" for part in where).removeprefix(
        ", "
    )


def _section_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _unknown_key(schema: type[Section], where: tuple[str | int, ...]) -> str:
    section, key = schema, str(where[-1])
    for part in where[:-1]:
        section = _section_in(section.file_keys().get(str(part))) or section
    if section is not schema and key in schema.file_keys():
        return "this key belongs at the top of the file. Move it above the first [table]."
    for name, annotation in section.file_keys().items():
        if (inner := _section_in(annotation)) and key in inner.file_keys() and section is schema:
            brackets = f"[[{name}]]" if get_origin(annotation) is list else f"[{name}]"
            return f"this key belongs in a table, such as {brackets}. Move it there."
    return f"unknown key. {suggest(key, section.file_keys())}"


def _explain(schema: type[Section], error: Mapping[str, Any]) -> str:
    kind, where, given = error["type"], error["loc"], error["input"]
    if kind == "extra_forbidden":
        return _unknown_key(schema, where)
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
        "model_type": f"{given!r} is not a table. Write it as {{ key = value }}.",
    }.get(kind, f"{error['msg'].replace('Input should', 'it should')}.")


def validate(schema: type[S], data: object, source: str, context: dict[str, Any] | None = None) -> S:
    try:
        return schema.model_validate(data, context=context)
    except ValidationError as failure:
        raise InputError(
            *(
                ": ".join(filter(None, (source, show_place(error["loc"]), line)))
                for error in failure.errors()
                for line in _explain(schema, error).splitlines()
            )
        ) from None
