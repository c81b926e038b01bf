"""The page that lists the recordings and sweeps in the folder."""

from pathlib import Path

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QPersistentModelIndex,
    QSortFilterProxyModel,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QFrame, QHeaderView, QLineEdit, QTreeView, QWidget

from labrig.guard.verdict import SOUND

from ..kit.displays import Report
from ..kit.theme import YELLOW
from ..kit.widgets import ElidedLabel, button, column, counted, row
from ..panels.file_dialogs import Files
from ..session.activity import words_of
from ..session.catalogue import BRANCH, RECORDING, SWEEP, CatalogueEntry, catalogue
from ..session.session import Session

# Of the columns, in letters; those with 0 share the rest.
_WIDTHS = {"date": 21, "title": 0, "kind": 26, "rig": 12, "knobs": 0, "notes": 0, "verdict": 20, "file": 0}
Index = QModelIndex | QPersistentModelIndex


def _cells(entry: CatalogueEntry) -> list[str]:
    kind = rig = ""  # as they stay for a file that cannot be read
    if entry.kind:
        kind, rig = f"{entry.kind}, {entry.extent}", "simulated" if entry.simulated else "cards"
    texts = (
        entry.date,
        entry.title,
        kind,
        rig,
        entry.knobs,
        "; ".join(entry.notes),
        entry.verdict,
        entry.path.name,
    )
    return [" ".join(text.split()) for text in texts]


class _Entries(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.entries: list[CatalogueEntry] = []
        self._cells: list[list[str]] = []

    def replace(self, entries: list[CatalogueEntry]) -> None:
        self.beginResetModel()
        self.entries, self._cells = entries, [*map(_cells, entries)]
        self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.entries)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(_WIDTHS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> object:
        return [*_WIDTHS][section] if role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> object:
        if role == Qt.ItemDataRole.DisplayRole:
            return self._cells[index.row()][index.column()]
        if role == Qt.ItemDataRole.ForegroundRole and [*_WIDTHS][index.column()] == "verdict":
            return None if self.entries[index.row()].verdict == SOUND else QColor(YELLOW)
        return None


class LibraryPage(QWidget):
    figure_wanted = Signal(list)  # of these files

    def __init__(self, session: Session, files: Files) -> None:
        super().__init__()
        self._session, self._entries, self._shown = session, _Entries(), QSortFilterProxyModel(self)
        self._worker = session.new_worker(lambda error: self._list([], words_of(error)))
        self._shown.setSourceModel(self._entries)
        self._shown.setFilterKeyColumn(-1)
        self._shown.setFilterCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.search = QLineEdit(
            placeholderText="Find a title, date, knob, note or verdict", clearButtonEnabled=True
        )
        self.search.setFixedWidth(320)
        self.folder, self.details = (
            ElidedLabel(),
            Report("Select a file to see its notes, changes and warnings."),
        )
        self.list = self._new_list()
        self.open = button("Open", self._open, "View it. A double click does the same.")
        self.open.setObjectName("main")
        self.figure = button(
            "Figure", self._figure, "Of one file, or of two recordings, sweeps or branches side by side"
        )
        self.resume = button(
            "Resume sweep", lambda: session.resume(self.selected[0].path), "Run the trials that are left"
        )
        top = row(
            self.search,
            self.open,
            self.figure,
            self.resume,
            "  ",
            self.folder,
            button("Folder…", files.choose_folder),
        )
        layout = column(top, margin=6)
        layout.addWidget(self.list, 5)
        layout.addWidget(self.details, 2)
        self.setLayout(layout)
        self.search.textChanged.connect(self._shown.setFilterFixedString)
        self.list.selectionModel().selectionChanged.connect(lambda *_: self._describe())
        self.list.activated.connect(lambda _: self._open())
        files.folder_chosen.connect(self.refresh)
        session.told.connect(lambda text: self.refresh() if text.startswith("Saved") else None)
        self._describe()

    def _new_list(self) -> QTreeView:
        view = QTreeView(rootIsDecorated=False, uniformRowHeights=True)
        view.setAlternatingRowColors(True)
        view.setObjectName("library")
        view.setModel(self._shown)
        view.setFrameShape(QFrame.Shape.NoFrame)
        view.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        view.header().setSortIndicator(-1, Qt.SortOrder.DescendingOrder)
        view.setSortingEnabled(True)
        for place, letters in enumerate(_WIDTHS.values()):
            view.setColumnWidth(place, letters * self.fontMetrics().averageCharWidth() + 8)
            if not letters:
                view.header().setSectionResizeMode(place, QHeaderView.ResizeMode.Stretch)
        return view

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if self.isVisible():
            folder = self._session.folder
            self.folder.setText(f"Reading {folder}…")
            self._worker.do_newest(
                lambda: catalogue(folder),
                lambda found: self._list(found, f"{counted(len(found), 'file')} in {folder}"),
            )

    def _list(self, entries: list[CatalogueEntry], words: str) -> None:
        self.folder.setText(words)
        if entries != self._entries.entries:
            self._entries.replace(entries)
            self._describe()

    @property
    def selected(self) -> list[CatalogueEntry]:
        rows = self.list.selectionModel().selectedRows()
        return [self._entries.entries[self._shown.mapToSource(index).row()] for index in rows]

    def _describe(self) -> None:
        selected = self.selected
        one = selected[0] if len(selected) == 1 else None
        self.open.setEnabled(bool(one and one.kind))
        two_alike = [each.kind for each in selected] in ([SWEEP] * 2, [RECORDING] * 2, [BRANCH] * 2)
        self.figure.setEnabled(self.open.isEnabled() or two_alike)
        self.resume.setEnabled(bool(one and one.resumable))
        if one:
            facts = "  ·  ".join(filter(None, (one.path.name, one.status, one.knobs)))
            parts = [facts, *(f"Note: {text}" for text in one.notes), *one.changes]
            self.details.show_parts(one.title or one.path.name, parts, one.warnings)
        else:
            self.details.clear()

    def _open(self) -> None:
        if self.open.isEnabled():
            self._session.open(str(self.selected[0].path))

    def _figure(self) -> None:
        paths: list[Path] = [each.path for each in self.selected]
        self.figure_wanted.emit(paths)
