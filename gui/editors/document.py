"""A TOML file that is being edited. Its comments and its order stay, and every edit can be undone."""

import contextlib
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomlkit
from PySide6.QtCore import QObject, Signal
from tomlkit.items import AoT, Table

from labrig.config import limits
from labrig.errors import InputError
from labrig.storage.destination import fresh_path
from labrig.storage.export import write_text
from labrig.text import read_text

Place = tuple[str | int, ...]
_MOST_UNDONE = 500  # so many edits can be undone
# A table is removed by giving it only this key, and then deleting its lines but for the comments.
_MARK = "removed_by_labrig"
_MARKED_TABLE = re.compile(rf"^[ \t]*\[.*\n((?:[ \t]*(?:#.*)?\n)*)[ \t]*{_MARK} = 0\n?", re.MULTILINE)


def _spelled(table: Any, key: str | int) -> Any:
    """Return the key as the table spells it, since keys may be in any letter case."""
    if isinstance(key, int) or key in table:
        return key
    return next((name for name in table if name.lower() == key.lower()), key)


def value_at(data: Any, place: Place, exact: bool = False) -> Any:
    """Return the value at this place, or None if there is none. With `exact`, letter case counts."""
    for key in place:
        if isinstance(key, int):
            data = data[key] if isinstance(data, list) and key < len(data) else None
        else:
            data = data.get(key if exact else _spelled(data, key)) if isinstance(data, Mapping) else None
    return data


def table_at(data: Any, place: Place) -> dict[str, Any]:
    """Return the table at this place. It is empty if there is none, or if something else stands there."""
    return found if isinstance(found := value_at(data, place), dict) else {}


def _item(value: Any, headed: bool) -> Any:
    """Return a value as tomlkit writes it. A `headed` table gets a [line] of its own."""
    if isinstance(value, str) and "\n" in value:
        quoted = tomlkit.string(value.lstrip("\n"), multiline=True).as_string()
        return tomlkit.value(f"{quoted[:3]}\n{quoted[3:]}")  # TOML drops that first newline
    if type(value) is not dict:
        return value
    table = tomlkit.table() if headed else tomlkit.inline_table()
    table.update({key: _item(each, False) for key, each in value.items()})
    return table


class EditableToml:
    """The text of a TOML file, parsed so that its keys can be changed."""

    def __init__(self, text: str) -> None:
        self._root: Any = tomlkit.parse(text)

    def put(self, place: Place, value: Any, exact: bool = False) -> None:
        """Set the value at a place. An index past a list's end adds a table.

        With `exact`, the letter case of the last key counts.
        """
        table = self._root
        for depth, key in enumerate(place[:-1]):
            key, listed = _spelled(table, key), isinstance(place[depth + 1], int)
            if not isinstance(value_at(table, (key,)), list if listed else Mapping) or (
                listed and not table[key]
            ):
                if isinstance(key, str):
                    table.pop(key, None)
                table[key] = tomlkit.aot() if listed else _item({}, depth == 0)
            table = table[key]
        if isinstance(place[-1], int):
            table.append(_item(value, isinstance(table, AoT)))
        else:
            headed = len(place) == 1 or (
                len(place) == 2 and "equations" in (value if type(value) is dict else ())
            )
            table[place[-1] if exact else _spelled(table, place[-1])] = _item(value, headed)

    def remove(self, place: Place, exact: bool = False) -> None:
        """Remove a key or a table. Comments stay, since those that end a table usually speak of the next one."""
        table = value_at(self._root, place[:-1])
        if (gone := value_at(table, place[-1:], exact)) is None:
            return
        if isinstance(gone, Table) and not gone.is_super_table():
            for key in list(gone):
                del gone[key]
            gone[_MARK] = 0
        else:
            del table[_spelled(table, place[-1])]

    def rename(self, place: Place, name: str) -> None:
        """Rename a table such as [model.NAME], and change each key that names it."""
        kind, old = map(str, place)
        header = re.compile(
            rf"""^([ \t]*\[\s*{kind}\s*\.\s*)["']?{re.escape(old)}["']?(?=\s*[].])""", re.I | re.M
        )
        self._root = tomlkit.parse(
            header.sub(lambda found: found[1] + tomlkit.key(name).as_string(), self.text)
        )
        data = self.data
        if value_at(data, (kind, name), exact=True) is None:  # it was written inline
            self.put((kind, name), value_at(data, place), exact=True)
            self.remove(place, exact=True)
        lists = ((key, tables) for key, tables in data.items() if isinstance(tables, list))
        for owner in [
            ("generator",),
            *((key, index) for key, tables in lists for index in range(len(tables))),
        ]:
            for use in ((*owner, kind), (*owner, kind, "name")):
                if value_at(data, use) == old:
                    self.put(use, name)

    @property
    def data(self) -> dict[str, Any]:
        return dict(self._root.unwrap())

    @property
    def text(self) -> str:
        text = tomlkit.dumps(self._root)
        return re.sub(r"\n{3,}", "\n\n", _MARKED_TABLE.sub(r"\1", text)) if _MARK in text else text


class Document(QObject):
    """The text that is being edited, with its history for undo and redo."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.begin("")

    def begin(self, text: str, path: Path | None = None) -> None:
        """Start on a new text. `path` is the user's own file that holds this text, if there is one."""
        self.path, self._saved = path, text
        self._before: list[str] = []
        self._after: list[str] = []
        self._show(text, None)

    def _show(self, text: str, typing_at: object) -> None:
        self.text, self._typing_at = text, typing_at
        self.data: dict[str, Any] | None = None  # while the text is not TOML
        with contextlib.suppress(ValueError, RecursionError):
            self.data = tomllib.loads(text)
        self.changed.emit()

    @property
    def unsaved(self) -> bool:
        return self.text != self._saved

    @property
    def can_undo(self) -> bool:
        return bool(self._before)

    @property
    def can_redo(self) -> bool:
        return bool(self._after)

    def _goes_on(self, typing_at: object) -> bool:
        return typing_at is not None and typing_at == self._typing_at

    def replace(self, text: str, typing_at: object = None) -> None:
        """Replace the whole text. What is typed in one place, without leaving it, is undone as one edit."""
        if text != self.text:
            if not self._goes_on(typing_at):
                self._before = [*self._before[-_MOST_UNDONE:], self.text]
            self._after = []
            self._show(text, typing_at)

    def edit(self, change: Callable[[EditableToml], object], typing_at: object = None) -> None:
        """Apply a change to the parsed text.

        Typing starts from the text before it began, so that emptying a field on the way loses no comment.
        """
        tables = EditableToml(self._before[-1] if self._goes_on(typing_at) else self.text)
        change(tables)
        self.replace(tables.text, typing_at)

    def end_typing(self) -> None:
        self._typing_at = None

    def undo(self) -> None:
        if self._before:
            self._after.append(self.text)
            self._show(self._before.pop(), None)

    def redo(self) -> None:
        if self._after:
            self._before.append(self.text)
            self._show(self._after.pop(), None)

    def saver(self) -> Callable[[Path], None]:
        """Return a function that writes the present text, on any thread.

        It replaces only the file that was opened, and only if that has not changed since.
        """
        text, own, saved = self.text, self.path, self._saved

        def write(path: Path) -> None:
            if path != own or not path.exists():
                return write_text(path, text)
            if read_text(path, limits.TOML_BYTES) != saved:
                raise InputError(
                    f"{path} was changed by another program since it was opened. Save under a new name."
                )
            write_text(beside := fresh_path(path.stem, ".tmp", path.resolve().parent), text)
            try:
                if not os.access(path, os.W_OK):
                    raise PermissionError(0, "it is read-only")
                beside.replace(path.resolve())
            except OSError as error:
                beside.unlink()
                raise InputError(
                    f"{path}: cannot be changed ({error.strerror}). Save under a new name."
                ) from None

        return write

    def saved_as(self, path: Path, text: str) -> None:
        self.path, self._saved = path, text
        self.changed.emit()
