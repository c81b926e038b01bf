"""This module reads TOML, and explains the mistakes that people often make in it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..text import read_text
from . import limits

_MANY_LINES = re.compile(r"(\"{3}|'{3}).*?\1", re.DOTALL)
_EQUATIONS = re.compile(r'^[ \t]*equations *= *""".*?(?:"""|\Z)', re.DOTALL | re.MULTILINE | re.IGNORECASE)
_LATEX = re.compile(r"^[^#\n\\]*(\\[A-Za-z]+).*", re.MULTILINE)
_QUOTED_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*"|\'[^\'\n]*\'|#.*')
# Each pattern finds a common mistake in a line that TOML has refused. The first match is reported.
_SLIPS = (
    (r"[−–—‑]", 'a pasted dash stands for the minus sign. Type "-".'),
    (r"[“”„«»‘’]", 'the quotes are curly. Type straight ones: ".'),
    (r"[\u00a0\u2009\u202f\u200b\ufeff]", "an invisible pasted space is in the line. Retype its spaces."),
    (r"=\s*-?\d+,\d|\d,0\d", "a number has a decimal comma. Write a point: 0.5."),
    (r"[=\[,]\s*-?\.\d", "a number starts with its point. Write 0.5, not .5."),
    (
        r"^\s*\w*[^\W\x00-\x7f]\w*\s*=",
        "the key has a letter that is not Latin. Retype it on the English layout.",
    ),
    (r";", "a semicolon separates values. Use a comma."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in small letters."),
    (r"=\s*[\d.]+\s*[^\W\deE]", 'a value with a unit needs quotes: "2 s".'),
    (r"=\s*(?!true|false)[^\W\d]", 'text and names need quotes: "ring".'),
)
# TOML reads [0,5, 0,7] as four whole numbers.
_DECIMAL_COMMAS_IN_LIST = re.compile(
    r"(?<!nodes)(?<!nodes )=\s*\[\s*(?=[^\[\]]*\d,\d)(?=[^\[\]]*(,\s|\b0,\d))[-+\d,\s]*\]"
)


def _cause(line: str, error: Exception) -> str:
    bare = _QUOTED_OR_COMMENT.sub('""', line)
    if re.match(r"\s*\w+['′’]\s*=", line) or "Unterminated string" in str(error):
        return 'equations stand between three quotes, at both ends: equations = """ … """.'
    for pattern, cause in _SLIPS:
        if re.search(pattern, bare):
            return cause
    if "\\" in line:
        return "a backslash in double quotes is an escape. Write the path with /, or in 'single quotes'."
    if line.strip().lower().startswith("equations"):
        return 'equations of several lines stand between three quotes: equations = """ … """.'
    if "overwrite" in str(error) or "twice" in str(error):
        return "this key or table stands twice. Keep one."
    return f"this is not valid TOML ({str(error).split(' (at ')[0]}). A line reads: key = value."


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path, limits.TOML_BYTES), path)


def _refuse_latex(text: str, path: Path) -> None:
    """Refuse LaTeX in equations. TOML would silently read the command for nu as a new line followed by a u."""
    for block in _EQUATIONS.finditer(text):
        if command := _LATEX.search(block[0]):
            number = text.count("\n", 0, block.start() + command.start()) + 1
            raise InputError(
                f"{path}: line {number}: {command[1]} is LaTeX. Write equations with no backslash, "
                f"as in tau*u' = (a - u)/2. The line: {command[0].strip()[:200]}"
            )


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    _refuse_latex(text, path)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        lines = text.split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = int(found[1]) if found else len(text.rstrip().split("\n"))
        line = lines[number - 1]
        raise InputError(
            f"{path}: line {number}: {_cause(line, error)} The line: {line.strip()[:200]}"
        ) from None
    bare = _QUOTED_OR_COMMENT.sub('""', _MANY_LINES.sub(lambda found: "\n" * found[0].count("\n"), text))
    if doubtful := _DECIMAL_COMMAS_IN_LIST.search(bare):
        number = bare.count("\n", 0, doubtful.start()) + 1
        raise InputError(
            f"{path}: line {number}: this list seems to have decimal commas. Write points, "
            "and a space after each comma between values: [0.5, 0.7]."
        )
    return data
