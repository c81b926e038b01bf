"""The bar that says how another program's file was read, and lets the user overrule a guess."""

from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from ..kit.widgets import Choice, Paragraph, button, column, holding, row
from ..session.session import Session

_FIELDS = {
    "time_column": "number or name",
    "time_unit": "s, ms, us",
    "sample_rate": "20 kHz",
    "channels": "1,3-5",
    "threshold": "0",
    "rearm": "-1",
}
_GUESSED = "as guessed"


class ImportBar(QWidget):
    """The import's options. They also show for a file that was refused, since an option may be all that it lacks."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._source, self.words = session, "", Paragraph(name="")
        self.fields = {name: QLineEdit(placeholderText=example) for name, example in _FIELDS.items()}
        self.orientation = Choice([_GUESSED, "columns", "rows"], "Whether each channel is a column or a row")
        self.again = button("Read again", self._read)
        labelled = (part for name, field in self.fields.items() for part in (name.replace("_", " "), field))
        self._options = holding(row(*labelled, "channels in", self.orientation, self.again))
        self.otherwise = button("Read it otherwise…", lambda: self._refresh(), checkable=True)
        top = row()
        top.addWidget(self.words, 1)
        top.addWidget(self.otherwise)
        self.setLayout(column(top, self._options, margin=4))
        for field in self.fields.values():
            field.returnPressed.connect(self._read)
        session.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        source, opened = self._session.foreign, self._session.opened
        if source != self._source:
            self._source = source
            self.orientation.setCurrentIndex(0)
            for field in self.fields.values():
                field.clear()
        read = opened is not None and opened.data.path.absolute() == Path(source).absolute()
        self.words.setText(
            getattr(opened and opened.data, "read_as", "")
            if read
            else f"{Path(source).name} has not been read."
        )
        self._options.setVisible(self.otherwise.isChecked() or not read)
        self.otherwise.setVisible(read)
        self.setVisible(bool(source))

    def _read(self) -> None:
        options = {name: field.text().strip() for name, field in self.fields.items()}
        options["orientation"] = self.orientation.currentText() if self.orientation.currentIndex() else ""
        self._session.view(self._source, **{name: text for name, text in options.items() if text})
