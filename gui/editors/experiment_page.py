"""The page on which an experiment is edited, with its network drawn beside it."""

from collections.abc import Callable
from functools import partial
from importlib import resources
from pathlib import Path

import tomlkit
from PySide6.QtGui import QColor, QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QLineEdit, QMenu, QPushButton, QStackedWidget, QWidget

from labrig.config import limits
from labrig.config.experiment import parse_experiment
from labrig.config.plan import Plan
from labrig.config.sources import is_hdf5, locate, read_rig, ready_files
from labrig.config.toml import parse_toml
from labrig.errors import InputError
from labrig.text import read_text

from ..kit.displays import Report
from ..kit.theme import ORANGE, TEXT
from ..kit.widgets import ElidedLabel, button, column, counted, holding, outline, row
from ..panels.file_dialogs import Files
from ..panels.network_view import NetworkView
from ..panels.protocol_view import ProtocolView
from ..session.activity import IDLE
from ..session.session import Session
from .checking import Checker, CheckResult
from .document import Document, Place
from .fields import LinesField, end_typing
from .form import Form, fault_within
from .outline import Part, addable, new_table, parts_of

_MOST_LETTERS = 100_000  # a longer file is not edited here, since each edit reads the whole text
_AS_TEXT = Part("the file as text", ("",))


def _text_of(plan: Plan) -> tuple[str, Path | None]:
    """Return the experiment's text, and the path of its file if that is the user's own."""
    try:
        path = locate(plan.experiment_source, "experiment")
    except InputError:
        path = None
    if not path or is_hdf5(path):
        text, path = tomlkit.dumps(plan.experiment.model_dump(exclude_none=True, exclude_defaults=True)), None
    else:
        text = read_text(path, limits.TOML_BYTES)
    if len(text) > _MOST_LETTERS:
        raise InputError(
            f"{plan.experiment_source} is too long to edit here. Keep its matrix or its list in a CSV file."
        )
    return text, None if not path or path in ready_files("experiment").values() else path.absolute()


class ExperimentPage(QWidget):
    def __init__(self, session: Session, files: Files) -> None:
        super().__init__()
        self._session, self._files, self.document = session, files, Document()
        self._name, self._stale = "experiment", True
        self._running: Plan | None = None
        self._parts: list[Part] = []
        self.checker = Checker(session, self.document, self._reader)
        self.outline, self.form, self.network = outline(), Form(self.document), NetworkView("")
        self.protocol = ProtocolView()
        self.protocol.hide()
        self.text = LinesField(self._put_text)
        self.report, self.state, self._middle = Report(), ElidedLabel(), QStackedWidget()
        self._lay_out()
        for key, act in (
            (QKeySequence.StandardKey.Undo, self.undo),
            (QKeySequence.StandardKey.Redo, self.redo),
        ):
            QShortcut(key, self, act.click)
        self.outline.currentRowChanged.connect(lambda _: self._show_part())
        self.document.changed.connect(self._refresh)
        self.checker.judged.connect(self._show_finding)
        session.chosen.connect(self._follow_choice)

    def _lay_out(self) -> None:
        document = self.document
        self.undo = button("Undo", lambda: self._after_typing(document.undo), "Ctrl+Z")
        self.redo = button("Redo", lambda: self._after_typing(document.redo))
        self.save_button = button("Save", self.save, "With the file's comments (Ctrl+S)")
        self.save_as = button("Save as…", lambda: self.save(anew=True))
        self.run_button = button("▶ Run this", self.run, "On the rig that is chosen, saved or not (F5)")
        self.run_button.setObjectName("main")
        self.new = button("New", lambda: self._discarding(self._begin_new))
        self.revert = button("Edit the chosen one", lambda: self._discarding(self._load), "Drops these edits")
        self.add, self.remove = QPushButton("Add"), button("Remove", self._remove)
        self.add.setMenu(menu := QMenu(self.add))
        for key in addable():
            menu.addAction(key, partial(self._add, key))
        self.rename = QLineEdit(placeholderText="its name")
        self.rename.editingFinished.connect(self._rename)
        self.rename.setMaximumWidth(200)
        self._naming = holding(row("Name", self.rename, None, margin=8))
        left = holding(column(self.outline, row(self.add, self.remove)))
        left.setFixedWidth(200)
        for page in (self.form, self.text):
            self._middle.addWidget(page)
        right, body = column(), row(left)
        right.addWidget(self.network, 3)
        right.addWidget(self.protocol, 2)
        right.addWidget(self.report, 2)
        body.addLayout(column(self._naming, self._middle), 3)
        body.addLayout(right, 2)
        top = row(
            self.run_button, " ", self.save_button, self.save_as, self.new, " ", self.undo, self.redo, " "
        )
        top.addLayout(row(self.state, self.revert), 1)
        self.setLayout(column(top, body, margin=6))

    def _after_typing(self, act: Callable[[], object]) -> None:
        end_typing(self)
        act()

    def _discarding(self, act: Callable[[], None]) -> None:
        end_typing(self)
        if self.document.unsaved:
            self._session.ask(f"The edits to {self._name} have not been saved.", "Drop them", act)
        else:
            act()

    def _follow_choice(self) -> None:
        """Catch up with the chosen experiment and rig. Unsaved edits are never dropped without asking."""
        plan = self._session.plan
        self._stale = not (plan and self._running and plan.experiment is self._running.experiment)
        if self.isVisible():
            self._catch_up()

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def _catch_up(self) -> None:
        if self._stale and not self.document.unsaved:
            self._load()
        else:
            self._refresh()
            self.checker.check()

    def _begin(self, name: str, text: str, path: Path | None = None) -> None:
        self._name, self._stale = name, False
        self.document.begin(text, path)

    def _begin_new(self) -> None:
        self._begin("experiment", (resources.files("labrig.configs") / "template.toml").read_text("utf-8"))

    def _load(self) -> None:
        if not (plan := self._session.plan):
            return self._begin_new()
        name = self._session.stem
        self._session.files.do(lambda: _text_of(plan), lambda found: self._begin(name, *found))

    def _reader(self) -> tuple[str, Callable[[], Plan]]:
        document, session = self.document, self._session
        text, path, chosen, rig_source = document.text, document.path, session.plan, session.rig_source
        source = (
            str(path) if path and not document.unsaved else f"{self._name.removesuffix('-edited')}-edited"
        )
        folder = path.parent if path else session.folder

        def read() -> Plan:
            experiment = parse_experiment(parse_toml(text, Path(source)), source, folder)
            return Plan(experiment, chosen.rig if chosen else read_rig(rig_source), source, rig_source)

        return source, read

    @property
    def _part(self) -> Part:
        return self._parts[max(self.outline.currentRow(), 0)]

    def _refresh(self) -> None:
        document, at = self.document, max(self.outline.currentRow(), 0)
        parts = [*parts_of(document.data), _AS_TEXT] if document.data is not None else [_AS_TEXT]
        if parts != self._parts:
            places = [part.place for part in parts]
            at = (
                places.index(self._part.place)
                if self._parts and self._part.place in places
                else max(at - 1, 0)
            )
            self._parts = parts
            self.outline.blockSignals(True)
            self.outline.clear()
            self.outline.addItems([part.title for part in parts])
            self.outline.setCurrentRow(min(at, len(parts) - 1))
            self.outline.blockSignals(False)
            self._show_part(typing_on=True)
        self.text.show_value(document.text)
        self.undo.setEnabled(document.can_undo)
        self.redo.setEnabled(document.can_redo)
        self.add.setEnabled(document.data is not None)
        self.revert.setVisible(self._stale)
        self.state.setText(f"{document.path or self._name}{'  ·  not saved' if document.unsaved else ''}")

    def _show_part(self, typing_on: bool = False) -> None:
        part = self._part
        if not typing_on:
            end_typing(self)
        self._middle.setCurrentWidget(self.text if part is _AS_TEXT else self.form)
        self.form.show_table(part.title.partition(":")[0], part.place, part.rows)
        self.remove.setEnabled(part.removable)
        self._naming.setVisible(part.is_named)
        self.rename.setText(str(part.place[-1]) if part.removable else "")

    def select(self, place: Place) -> None:
        self.outline.setCurrentRow([part.place for part in self._parts].index(place))

    def _put_text(self, text: str, more: bool) -> None:
        self.document.replace(text, _AS_TEXT)
        if not more:
            self.document.end_typing()

    def _add(self, key: str) -> None:
        end_typing(self)
        place, values = new_table(key, self.document.data or {})
        self.document.edit(lambda tables: tables.put(place, values))
        self.select(place)

    def _remove(self) -> None:
        self._after_typing(lambda: self.document.edit(lambda tables: tables.remove(self._part.place)))

    def _rename(self) -> None:
        place, name = self._part.place, self.rename.text().strip()
        if not name or not self._part.is_named or (place[0], name) in [part.place for part in self._parts]:
            return self._show_part()
        self.document.edit(lambda tables: tables.rename(place, name))
        self.select((place[0], name))

    def _show_finding(self) -> None:
        finding = self.checker.finding
        self.form.show_faults(finding.faults)
        self.network.setEnabled(bool(finding.plan))
        self.protocol.setEnabled(not finding.faults)
        if finding.plan:
            self.network.show_plan(finding.plan)
        if finding.plan and not (finding.faults and finding.plan.steps):
            self.protocol.show_plan(finding.plan)
            self.protocol.setVisible(bool(finding.plan.steps))
        for at, part in enumerate(self._parts):
            places = [part.place, ("knob",)] if part.place == ("params",) else [part.place]
            faulty = any(fault_within(fault, place) for fault in finding.faults for place in places)
            self.outline.item(at).setForeground(QColor(ORANGE if faulty else TEXT))
            self.outline.item(at).setText(f"{part.title}  ⚠" if faulty else part.title)
        rig = Path(self._session.rig_source).name
        head = (
            f"{counted(len(finding.faults), 'fault')} to fix" if finding.faults else f"It can run on {rig}."
        )
        self.report.show_parts(head, finding.faults, finding.cautions)

    def run(self, once: bool = False) -> None:
        def go(finding: CheckResult) -> None:
            if finding.faults or not finding.plan:
                return self._session.fail(InputError(*finding.faults))
            self._running = finding.plan
            self._session.take(finding.plan, starting=False)
            if self._session.plan is finding.plan:
                self._session.start(once)

        self._after_typing(lambda: self.checker.check(go))

    def save(self, anew: bool = False) -> None:
        end_typing(self)
        document, session = self.document, self._session
        text, write = document.text, document.saver()

        def choose(finding: CheckResult) -> None:
            if finding.plan and session.state == IDLE and not session.run and not session.opened:
                self._running = finding.plan
                session.take(finding.plan, starting=False)

        def saved(path: Path) -> None:
            self._name = path.stem
            document.saved_as(path.absolute(), text)
            self.checker.check(choose)

        if document.path and not anew:
            self._files.write(document.path, write, saved)
        else:
            self._files.save("Save the experiment", ".toml", write, saved, self._name)
