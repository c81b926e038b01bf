"""Reading a netlist with the files that it includes, and finding its generator."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from labrig.errors import InputError
from labrig.text import read_text

from .netlist_rules import Statement, admitted, statements

SUBCIRCUIT = "generator"
PINS = ["u", "in"]
HEADING = f".subckt {SUBCIRCUIT} {' '.join(PINS)}"
_MOST_BYTES = 4_000_000  # of all files together, with each counted as often as it is included
_MOST_FILES = 200  # likewise; this also ends a file that includes itself
_ARGUMENT = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")


@dataclass(frozen=True)
class Netlist:
    """A circuit whose includes have been written out, and whose statements have all been checked."""

    path: Path
    text: str
    pins: list[str]  # of the generator's subcircuit; empty if there is none
    parameters: list[str]  # likewise

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()


def _arguments(statement: Statement) -> list[str]:
    return ["".join(groups) for groups in _ARGUMENT.findall(statement.text)][1:]


class _Reader:
    """Follows .include and .lib statements, within the limits on their number and size."""

    def __init__(self) -> None:
        self._files = self._bytes = 0

    def read(self, path: Path, section: str | None = None) -> Iterator[Statement]:
        """Yield a file's statements outside its .lib sections, or else those of one section."""
        text = read_text(path, _MOST_BYTES)
        is_main_file = self._files == 0
        self._files += 1
        self._bytes += len(text)
        current, sections = None, []
        for statement in list(statements(text, path, titled=is_main_file)):
            keyword = statement.keyword
            if keyword == ".end":
                break
            if keyword == ".lib" and self._opens_section(statement):
                current = _arguments(statement)[0].lower()
                sections.append(current)
            elif keyword == ".endl":
                current = None
            elif current == section and keyword in (".include", ".inc", ".lib"):
                yield from self._included(statement)
            elif current == section and (clean := admitted(statement)):
                yield clean
        if section and section not in sections:
            raise InputError(f'{path}: there is no ".lib {section}" in it. Check the name of the section.')

    @staticmethod
    def _opens_section(statement: Statement) -> bool:
        """A `.lib NAME` opens a section, unless NAME has a dot: then it is a whole file, as LTspice writes it."""
        arguments = _arguments(statement)
        return len(arguments) == 1 and "." not in arguments[0]

    def _included(self, statement: Statement) -> Iterator[Statement]:
        arguments, section = _arguments(statement), None
        if statement.keyword == ".lib" and len(arguments) == 2:
            section = arguments.pop().lower()
        if len(arguments) != 1:
            raise statement.refusal("Name one file, in quotes if its name has spaces.")
        path = statement.path.parent / arguments[0].replace("\\", "/")
        if not os.path.isfile(path):  # noqa: PTH113 (unlike Path's, it never raises)
            raise statement.refusal(f"There is no such file in {statement.path.parent}. Put it there.")
        if self._files >= _MOST_FILES or self._bytes > _MOST_BYTES:
            raise statement.refusal(
                f"The includes are past the limit of {_MOST_FILES} files and {_MOST_BYTES / 1e6:g} MB. "
                "Check that no file includes itself."
            )
        yield from self.read(path, section)


def _generator(circuit: list[Statement]) -> list[Statement]:
    """Return the generator's subcircuit, from its heading to its end. It is empty if there is none."""
    depth, inside = 0, False
    found: list[Statement] = []
    for statement in circuit:
        if depth == 0:
            inside = statement.words[:2] == [".subckt", SUBCIRCUIT]
            if inside and found:
                raise statement.refusal(f"{found[0].path}, line {found[0].line} defines it too. Keep one.")
        depth += (statement.keyword == ".subckt") - (statement.keyword == ".ends")
        if inside:
            found.append(statement)
    return found


def read_netlist(path: Path) -> Netlist:
    circuit = list(_Reader().read(path))
    text = "".join(f"{statement.text}\n" for statement in circuit)
    if not (generator := _generator(circuit)):
        return Netlist(path, text, [], [])  # ngspice will say so in its own words
    heading, *body = generator
    pins = re.split(r"params:|[^\s=]+\s*=", heading.text.lower())[0].split()[2:]
    unused = [pin for pin in pins if not any(pin in statement.words[1:] for statement in body)]
    if unused and len(pins) == len(PINS):  # another number of pins is refused later, in ngspice's words
        raise heading.refusal(f"No part is connected to its pin {unused[0]}. Check the names of the nodes.")
    return Netlist(path, text, pins, re.findall(r"(\w+)\s*=(?!=)", heading.text.lower()))
