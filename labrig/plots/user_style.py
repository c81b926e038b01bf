"""Reading the matplotlib style that a user names."""

import ast
import os
import re
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style

from ..errors import InputError, suggest
from ..text import read_text

_MOST_BYTES = 1_000_000
_SETTING = re.compile(r'(?:"[^"]*"|[^#])*')  # A "#" outside double quotes begins a comment.
_IN_A_CYCLER = (
    *(ast.Expression, ast.Call, ast.Name, ast.Load, ast.keyword),
    *(ast.Constant, ast.List, ast.Tuple, ast.BinOp, ast.Add, ast.Mult),
)
# These keys concern the session and not the figure, so a style cannot set them.
_OF_THE_SESSION = (
    "backend",
    "interactive",
    "toolbar",
    "timezone",
    "webagg",
    "savefig.directory",
    "figure.hooks",
)


def _refuse_code(text: str) -> None:
    """Some releases of matplotlib evaluate a cycle of colours as Python, so allow nothing but lists of values."""
    for node in ast.walk(ast.parse(text, mode="eval")):
        if not isinstance(node, _IN_A_CYCLER) or (isinstance(node, ast.Name) and node.id != "cycler"):
            raise ValueError("write it as cycler(color=['k', 'r'])")


def _read_file(path: Path) -> dict[str, Any]:
    settings, faults = matplotlib.RcParams(), []
    for number, line in enumerate(read_text(path, _MOST_BYTES).splitlines(), 1):
        key, _, value = (part.strip() for part in _SETTING.findall(line)[0].partition(":"))
        if not key or key.startswith(_OF_THE_SESSION):
            continue
        value = value[1:-1] if re.fullmatch(r'"[^"]*"', value) else value
        try:
            if key not in settings.validate:
                raise ValueError(f"matplotlib has no such key. {suggest(key, settings.validate)}")
            if key == "axes.prop_cycle":
                _refuse_code(value)
            settings[key] = value
        except (ValueError, SyntaxError) as error:
            faults.append(f"{path}, line {number}: {key}: {error}")
    if faults:
        raise InputError(*faults)
    return dict(settings.items())


def read_style(name: str) -> dict[str, Any]:
    """Return the settings of a style file, or of one of matplotlib's own styles. An address is never opened."""
    for ending in ("", ".mplstyle", ".txt", ".mplstyle.txt"):  # Notepad adds a hidden ".txt"
        if os.path.isfile(name + ending):  # noqa: PTH113 (unlike Path's, it never raises)
            return _read_file(Path(name + ending))
    known = {each.lower(): each for each in matplotlib.style.available if not each.startswith("_")}
    if name.lower() not in known:
        raise InputError(f'--style: there is no file or matplotlib style "{name}". {suggest(name, known)}')
    return dict(matplotlib.style.library[known[name.lower()]].items())
