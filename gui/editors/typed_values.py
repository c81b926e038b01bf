"""Converting between what is typed in a field and a file's value. Quotes and brackets may be left out."""

import contextlib
import re
from pathlib import Path
from typing import Any

import tomlkit

from labrig.config.toml import parse_toml
from labrig.errors import InputError
from labrig.text import parse_number

_BARE_WORD = re.compile(r"""(?<=[\[=,])(\s*)((?!true\b|false\b)[^\W\d][^"'\[\]{}=,]*?)(?=\s*[,\]}])""")
_CALL = re.compile(r"\(.*\)")  # the commas in a function's call make no list


def shown(value: Any) -> str:
    """Return a file's value as a field shows it."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_quoted(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_quoted, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _quoted(value: Any) -> str:
    return tomlkit.string(value).as_string() if isinstance(value, str) else shown(value)


def _as_toml(text: str, listed: bool) -> Any:
    """Read the text as a file's value, or return None.

    As in a file, a list that may have decimal commas is refused, unless it lists nodes.
    """
    key = "nodes" if listed else "value"
    for spelling in (text, _BARE_WORD.sub(r'\1"\2"', text)) if "#" not in text else ():
        with contextlib.suppress(InputError):
            return parse_toml(f"{key} = {spelling}", Path())[key]
    return None


def typed_value(text: str, listed: bool = False) -> Any:
    """Return the value that was typed. What is neither TOML nor a number stays text, for the file's checks."""
    text = text.strip()
    plain = text.replace("−", "-")
    if listed and not text.startswith("["):
        plain = f"[{plain}]"
    if (item := _as_toml(plain, listed)) is not None:
        return item
    with contextlib.suppress(ValueError):
        return parse_number(text)
    if "=" in text:  # a table whose braces were left out
        item = _as_toml(f"{{ {plain} }}", listed)
    elif ", " in _CALL.sub("", text):  # a list whose brackets were left out
        item = _as_toml(f"[{plain}]", listed)
    return text if item is None else item
