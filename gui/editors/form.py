"""One table of a file as a form, with each fault beside its field."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFrame, QGridLayout, QLineEdit, QScrollArea, QWidget

from labrig.config.section import show_place

from ..kit.theme import small_font
from ..kit.widgets import Label, Paragraph, button, column, holding, row, small_button
from .document import Document, EditableToml, Place, value_at
from .fields import Field, end_typing, field_for
from .form_rows import KINDS, FormRow, Shape, useless_keys
from .hints import hint_for
from .typed_values import typed_value

Rows = Callable[[Mapping[str, Any]], Iterable[FormRow]]
_NAMING_A_LAYER = ("layer", "hub")  # the keys whose value is the name of a layer


def fault_within(fault: str, place: Place) -> str | None:
    """Return the fault's words after the place, or None unless it is about that place or something in it."""
    for lead in dict.fromkeys([show_place(place), ": ".join(show_place(place).rsplit(", ", 1))]):
        if place and fault.lower().startswith(lead.lower()) and fault[len(lead) : len(lead) + 1] in ":, ":
            return fault[len(lead) :].lstrip(":, ")
    return None


def _rename_layer(tables: EditableToml, name: str, old: Any) -> None:
    data = tables.data
    for kind in ("coupling", "stimulus"):
        for index, table in enumerate(found if isinstance(found := value_at(data, (kind,)), list) else []):
            for key in _NAMING_A_LAYER:
                if value_at(table, (key,)) == old:
                    tables.put((kind, index, key), name)
            if isinstance(pair := value_at(table, ("layers",)), list) and old in pair:
                tables.put((kind, index, "layers"), [name if each == old else each for each in pair])


def _change(row: FormRow, value: Any, tables: EditableToml) -> None:
    place, exact, data = row.place, row.shape is Shape.ENTRY, tables.data
    if isinstance(name := value_at(data, place[:-1]), str):  # short for a table with that name
        tables.put(place[:-1], {"name": name})
    if value is None and not exact:
        tables.remove(place)
        if place[0] == "knob" and not value_at(tables.data, place[:2]):
            tables.remove(place[:2])
        return None
    tables.put(place, "" if value is None else value, exact)
    if place[-1] in KINDS:
        for key in useless_keys({str(place[-1]): value}):
            tables.remove((*place[:-1], key))
    if place[0] == "layer" and place[2:] == ("name",) and (old := value_at(data, place)):
        _rename_layer(tables, value, old)


def _remove_entry(place: Place, tables: EditableToml) -> None:
    tables.remove(place, exact=True)
    if place[0] == "params":
        tables.remove(("knob", place[1]))


class Form(QScrollArea):
    def __init__(self, document: Document) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._document, self._place, self._title = document, Place(), ""
        self._find_rows: Rows = lambda data: ()
        self._rows: list[FormRow] | None = None
        self._faults: list[str] = []
        self.offers: dict[str, Sequence[str]] = {}  # what to complete each key's text to
        self.fields: dict[Place, Field] = {}
        self.notes: dict[Place, Paragraph] = {}
        self.new_entries: dict[Place, tuple[QLineEdit, QLineEdit]] = {}
        document.changed.connect(self._refresh)

    def show_table(self, title: str, place: Place, find_rows: Rows) -> None:
        if (title, place) != (self._title, self._place):
            self._rows = None
        self._title, self._place, self._find_rows = title, place, find_rows
        self._refresh()

    def _value(self, row: FormRow) -> Any:
        table = value_at(self._document.data, row.place[:-1])
        table = {"name": table} if isinstance(table, str) else table
        return value_at(table, row.place[-1:], row.shape is Shape.ENTRY)

    def _refresh(self) -> None:
        self.setEnabled(self._document.data is not None)
        if (rows := list(self._find_rows(self._document.data or {}))) != self._rows:
            self._build(rows)
        for each in rows:
            if field := self.fields.get(each.place):
                field.show_value(self._value(each))

    def _put(self, row: FormRow, value: Any, more: bool) -> None:
        self._document.edit(partial(_change, row, value), row.place)
        if not more:
            self._document.end_typing()

    def _add_entry(self, place: Place) -> None:
        end_typing(self)
        name, value = self.new_entries[place]
        if not name.text().strip():
            return name.setFocus()
        if not value.text().strip():
            return value.setFocus()
        key, typed = name.text().strip(), typed_value(value.text())
        name.clear()
        value.clear()
        self._document.edit(lambda tables: tables.put((*place, key), typed, exact=True))
        self.new_entries[place][0].setFocus()

    def _new_entry(self, place: Place) -> tuple[QWidget, QWidget]:
        name, value = self.new_entries[place] = (
            QLineEdit(placeholderText="name"),
            QLineEdit(placeholderText="value"),
        )
        name.setMaximumWidth(110)
        for field in (name, value):
            field.returnPressed.connect(partial(self._add_entry, place))
        return name, holding(row(value, button("Add", partial(self._add_entry, place))))

    def _widgets(self, each: FormRow) -> tuple[QWidget, QWidget | None]:
        if each.shape is Shape.NEW_ENTRY:
            return self._new_entry(each.place[:-1])
        label = Label(str(each.place[-1])[:24])
        if each.shape in (Shape.HEADING, Shape.SWITCH):
            label.setStyleSheet("font-weight: bold")
        if each.shape is Shape.HEADING:
            return label, None
        field = field_for(each, partial(self._put, each), self.offers.get(str(each.place[-1]), ()))
        field.setAccessibleName(show_place(each.place))
        self.fields[each.place] = field
        if each.shape is not Shape.ENTRY:
            return label, field
        remove = partial(self._document.edit, partial(_remove_entry, each.place))
        return label, holding(row(field, small_button("✕", remove, "Remove")))

    def _build(self, rows: list[FormRow]) -> None:
        same_table, scrolled = self._rows is not None, self.verticalScrollBar().value()
        focused = [place for place, field in self.fields.items() if field is QApplication.focusWidget()]
        self._rows, self.fields, self.notes, self.new_entries = rows, {}, {}, {}
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(10)
        grid.setColumnStretch(1, 5)
        grid.setColumnStretch(2, 4)
        grid.setColumnMinimumWidth(0, 110)
        for at, each in enumerate(rows):
            (label, field), hint, note = self._widgets(each), Paragraph(each.hint), Paragraph(name="fault")
            hint.setFont(small_font())
            hint.setAlignment(Qt.AlignmentFlag.AlignVCenter)
            grid.addLayout(indented := row(label), 2 * at, 0)
            indented.setContentsMargins(14 * each.depth, 8 if each.shape is Shape.HEADING else 0, 0, 0)
            if field:
                grid.addWidget(field, 2 * at, 1, 1, 2 if each.shape is Shape.LINES else 1)
            if each.hint:
                grid.addWidget(hint, 2 * at, 2 if field else 1, 1, 1 if field else 2)
            grid.addWidget(note, 2 * at + 1, 1, 1, 2)
            self.notes[each.place] = note
        self.notes[self._place] = Paragraph(name="fault")
        head = (Label(self._title, "title"), Paragraph(hint_for(self._place)), self.notes[self._place])
        if old := self.takeWidget():  # one of its fields may be what called
            old.deleteLater()
        self.setWidget(holding(column(*head, grid, None, margin=8)))
        self.show_faults(self._faults)
        if same_table:
            self.verticalScrollBar().setValue(scrolled)
            for place in focused & self.fields.keys():
                self.fields[place].setFocus()

    def show_faults(self, faults: list[str]) -> None:
        """Show each fault under the innermost row that it names."""
        self._faults = faults
        found: dict[Place, list[str]] = {place: [] for place in self.notes}
        for fault in faults:
            within = {place: words for place in self.notes if (words := fault_within(fault, place))}
            if within:
                place = max(within, key=len)
                needs = (each for each in self.notes if f"needs the key {each[-1:] and each[-1]}." in fault)
                found[next(needs, place)].append(within[place])
        for place, note in self.notes.items():
            note.show_text("\n".join(found[place]))
