"""Errors and questions. Neither is a dialog, which would stand between the user and the safe button."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QPushButton

from ..kit.widgets import button, column, row
from ..session.session import Question, Session

_MOST_LINES = 4  # a longer notice scrolls


class _Notice(QFrame):
    def __init__(self, name: str, *buttons: QPushButton) -> None:
        super().__init__()
        self.setObjectName(name)
        self._buttons, self.words = buttons, QPlainTextEdit(readOnly=True)
        self.setLayout(row(self.words, column(row(*buttons), None), margin=3))
        self.hide()

    def tell(self, text: str) -> None:
        self.words.setPlainText(text)
        taken, metrics = sum(each.sizeHint().width() + 30 for each in self._buttons), self.fontMetrics()
        width = max(self.window().width() - taken - 40, 200)
        lines = sum(metrics.horizontalAdvance(line) // width + 1 for line in text.split("\n"))
        self.setFixedHeight(min(lines, _MOST_LINES) * metrics.lineSpacing() + 22)
        self.show()


class Banner(_Notice):
    def __init__(self) -> None:
        super().__init__("banner", button("Dismiss", lambda: self.hide()))


class QuestionBar(_Notice):
    """A question with two buttons. Cancel takes the focus, so that a key that is pressed twice agrees to nothing."""

    def __init__(self, session: Session) -> None:
        self.yes, self.cancel = button("", lambda: self._agree()), button("Cancel", lambda: self.hide())
        super().__init__("question", self.yes, self.cancel)
        self._question: Question | None = None
        session.asked.connect(self.ask)
        session.changed.connect(self._withdraw)

    def ask(self, question: Question) -> None:
        self._question = question
        self.yes.setText(question.yes)
        self.tell(question.text)
        self.cancel.setFocus()

    def _withdraw(self) -> None:
        if self._question and not self._question.stands():
            self.hide()

    def _agree(self) -> None:
        question, self._question = self._question, None
        self.hide()
        if question and question.stands():
            question.act()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.hide()
