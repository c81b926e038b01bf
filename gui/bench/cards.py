"""Finding the cards, and giving each generator its pins."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import tomlkit
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout

from labrig.calibration.check_tables import describe_card
from labrig.config import limits
from labrig.config.section import Section
from labrig.config.sources import is_hdf5, locate, read_rig, ready_files
from labrig.config.values import Bounds
from labrig.errors import LabrigError, RunError
from labrig.loop.backend import Card, backend_class
from labrig.plugins import backend_names
from labrig.text import read_text

from ..editors.document import EditableToml, value_at
from ..editors.fields import end_typing
from ..editors.form import Form, fault_within
from ..editors.form_rows import fields_of, members_of, rows_of
from ..kit.displays import Report
from ..kit.widgets import (
    Choice,
    Label,
    NumberField,
    Paragraph,
    button,
    column,
    holding,
    row,
    scrolling,
    small_button,
)
from ..panels.file_dialogs import Files
from .draft import Draft
from .task import BenchTask

_PINS = {"ai": "input, wired to u", "ao": "output, to the fast input"}
_MOST_CHANNELS = 256


def _survey() -> tuple[list[Card], str]:
    """Return the cards of the first maker that has any, and a rig file to start from."""
    for vendor in map(backend_class, backend_names()):
        if not vendor.rig_schema.simulated and (cards := vendor.cards()):
            return cards, vendor.starting_rig(cards)
    raise RunError("No card was found. Check its cable and power, and that its maker's own program shows it.")


def _chosen(source: str) -> tuple[list[Card], str, Path | None]:
    rig, path = read_rig(source), locate(source, "rig")
    try:
        cards = backend_class(rig.backend).cards()
    except LabrigError:
        cards = []  # The rig's file can still be edited.
    if is_hdf5(path):
        return cards, tomlkit.dumps(rig.as_written()), None
    return (
        cards,
        rig.relocated(read_text(path, limits.TOML_BYTES)),
        None if path in ready_files("rig").values() else path.absolute(),
    )


class Cards(BenchTask):
    title = "Find the cards"
    purpose = (
        "Each generator needs one analog input and one analog output. With no card at hand, "
        "start from a simulated rig to rehearse these steps. Nothing here drives an output."
    )

    def __init__(self, draft: Draft, files: Files) -> None:
        super().__init__(draft, files)
        self.report = Report("The cards in this computer appear here.")
        self.take_chosen = button("Start from the chosen rig", lambda: self._anew(self._read_chosen))
        self._lay_out([self._main_button("Find the cards"), self.take_chosen], self.report)

    def _anew(self, begin: Callable[[], None]) -> None:
        if self._draft.document.unsaved:
            self._session.ask("The rig that is being set up has not been saved.", "Drop it", begin)
        else:
            begin()

    def act(self) -> None:
        self._anew(
            lambda: self._session.files.do(_survey, lambda found: self._begin("a new rig", *found, None))
        )

    def _read_chosen(self) -> None:
        source = self._session.rig_source
        self._session.files.do(lambda: _chosen(source), lambda found: self._begin(Path(source).name, *found))

    def _begin(self, name: str, cards: list[Card], text: str, path: Path | None) -> None:
        self._draft.cards = cards
        self._draft.begin(text, path)
        self.report.show_parts(
            f"Setting up {name}.", [part for card in cards for part in ("\n".join(describe_card(card)), " ")]
        )
        self.judged.emit(True)


class Pins(BenchTask):
    title = "Pins and settings"
    purpose = (
        "One row for each generator, in the order of the experiment's nodes. A software neuron takes none."
    )

    def __init__(self, draft: Draft, files: Files) -> None:
        super().__init__(draft, files)
        self._document, self.form, self._table = draft.document, Form(draft.document), scrolling()
        self.count = NumberField(1, Bounds(1, _MOST_CHANNELS, whole=True), letters=4)
        self.faults, self.pins = Paragraph(name="fault"), dict[tuple[int, str], Choice]()
        self._shown: object = None
        self._visited = False
        self._channel: int | None = None
        self.undo = button("Undo", self._undo)
        self.general = button("The whole rig's settings", partial(self._show_form, None))
        body = row()
        body.addLayout(column(self._table, self.faults), 4)
        body.addWidget(self.form, 5)
        self._lay_out(["Generators", self.count, "  ", self.general, self.undo], body)
        self.count.entered.connect(lambda count: self._document.edit(partial(self._resize, int(count))))
        draft.document.changed.connect(self._refresh)
        draft.begun.connect(self._begin)
        draft.checker.judged.connect(self._show_faults)

    def showEvent(self, event: QShowEvent) -> None:
        self._visited = True
        self._show_faults()

    def _begin(self) -> None:
        self._visited = False
        self._show_form(None)

    def leave(self) -> None:
        end_typing(self)

    def _undo(self) -> None:
        end_typing(self)
        self._document.undo()

    @property
    def _schema(self) -> type[Section] | None:
        backend = str(value_at(self._document.data, ("backend",))).lower()
        return backend_class(backend).rig_schema if backend in backend_names() else None

    def _offers(self, key: str) -> list[str]:
        return [
            pin for card in self._draft.cards for pin in (card.inputs if key.endswith("ai") else card.outputs)
        ]

    def _show_form(self, channel: int | None) -> None:
        end_typing(self)
        self._channel = channel
        self.general.setEnabled(channel is not None)
        self.form.offers = {key: self._offers(key) for key in (*_PINS, "slow_ai", "slow_ao")}
        if schema := self._schema:
            member = members_of(fields_of(schema)["channel"].annotation)[1]
            if channel is None or not member:
                self.form.show_table(
                    "The whole rig",
                    (),
                    lambda data: [
                        each for each in rows_of(schema, (), data, whole=True) if each.place != ("backend",)
                    ],
                )
            else:
                place = ("channel", channel)
                self.form.show_table(f"Generator {channel + 1}", place, partial(rows_of, member, place))

    def _resize(self, count: int, tables: EditableToml) -> None:
        """Add or remove rows. A new row takes the next free pins after those of the last row."""
        channels = value_at(tables.data, ("channel",)) or []
        for index in reversed(range(count, len(channels))):
            tables.remove(("channel", index))
        while len(channels) < count:
            new = {}
            for key in _PINS:
                offers, used = self._offers(key), [value_at(each, (key,)) for each in channels]
                after = offers.index(used[-1]) if used and used[-1] in offers else 0
                if free := [pin for pin in offers[after:] + offers[:after] if pin not in used]:
                    new[key] = free[0]
            tables.put(("channel", len(channels)), new)
            channels.append(new)

    def _remove(self, index: int) -> None:
        self._document.edit(lambda tables: tables.remove(("channel", index)))

    def _pin_choice(self, index: int, key: str, pin: str) -> Choice:
        choice = self.pins[index, key] = Choice(letters=10)
        pins = list(dict.fromkeys([*self._offers(key), pin]))
        choice.refill(pins, pins.index(pin))
        choice.activated.connect(
            lambda at: self._document.edit(lambda tables: tables.put(("channel", index, key), pins[at]))
        )
        return choice

    def _refresh(self) -> None:
        channels = value_at(self._document.data, ("channel",)) or []
        pins = [[str(value_at(each, (key,)) or "") for key in _PINS] for each in channels]
        self.count.show_value(len(channels))
        self.undo.setEnabled(self._document.can_undo)
        if self._channel is not None and self._channel >= len(channels):
            self._show_form(None)
        if (pins, self._draft.cards) == self._shown:
            return
        self._shown, self.pins, grid = (pins, self._draft.cards), {}, QGridLayout()
        grid.setVerticalSpacing(3)
        wired = bool(self._schema and not getattr(self._schema, "simulated", False))
        for place, words in enumerate(_PINS.values() if wired else ["A simulated rig has no pins."], 1):
            grid.addWidget(Label(words, "hint"), 0, place)
            grid.setColumnStretch(place, 1)
        for index, named in enumerate(pins):
            more = small_button("More…", partial(self._show_form, index))
            remove = small_button("✕", partial(self._remove, index), "Remove")
            choices = [self._pin_choice(index, *each) for each in zip(_PINS, named, strict=True) if wired]
            for place, widget in enumerate([Label(str(index + 1)), *choices, more, remove]):
                grid.addWidget(widget, index + 1, place)
        scrolled = self._table.verticalScrollBar().value()
        if old := self._table.takeWidget():
            old.deleteLater()
        self._table.setWidget(holding(column(grid, None)))
        self._table.verticalScrollBar().setValue(scrolled)

    def _show_faults(self) -> None:
        faults = self._draft.checker.finding.faults
        self.form.show_faults(faults)
        beside = [fault for fault in faults if any(fault_within(fault, place) for place in self.form.fields)]
        self.faults.show_text("\n".join([fault for fault in faults if fault not in beside][:5]))
        if self._document.text and (faults or self._visited):
            self.judged.emit(not faults)
