"""What all steps of the Bench page share."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLayout, QPushButton, QWidget

from ..kit.widgets import Label, Paragraph, Part, button, column, row
from ..panels.file_dialogs import Files
from .draft import Draft


class BenchTask(QWidget):
    title: str
    purpose: str
    judged = Signal(bool)  # It says whether the step went well.

    def __init__(self, draft: Draft, files: Files) -> None:
        super().__init__()
        self._draft, self._files, self._session = draft, files, draft.session

    def _main_button(self, text: str) -> QPushButton:
        self.go = button(text, self.act)
        self.go.setObjectName("main")
        return self.go

    def _lay_out(self, controls: list[Part], body: QWidget | QLayout) -> None:
        purpose = Paragraph(self.purpose)
        # With two lines for every purpose, each step's button is in the same place.
        purpose.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        layout = column(Label(self.title, "title"), purpose, row(*controls, None))
        layout.addLayout(body if isinstance(body, QLayout) else column(body), 1)
        self.setLayout(layout)

    def act(self) -> None:
        raise NotImplementedError

    def leave(self) -> None:
        pass
