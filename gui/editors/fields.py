"""The widget with which each shape of row is edited."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QEvent, QPoint, Qt, QTimer
from PySide6.QtGui import QFocusEvent, QFontDatabase, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QCheckBox, QCompleter, QLineEdit, QPlainTextEdit, QWidget

from ..kit.widgets import Choice
from .form_rows import FormRow, Shape
from .typed_values import shown, typed_value

Put = Callable[[Any, bool], None]  # takes the value, or None for none; and whether typing may go on
_PAUSE_MS = 350  # what is typed takes effect after so long a pause


def _is_undo(event: QEvent) -> bool:
    """Return whether this is the shortcut for undo or redo. Those belong to the whole file, and not to a field."""
    keys = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)
    is_shortcut = event.type() == QEvent.Type.ShortcutOverride
    return is_shortcut and isinstance(event, QKeyEvent) and any(event.matches(key) for key in keys)


class _Typing:
    """Hands on what is typed after a pause, and at once when the field is left."""

    def __init__(self, owner: QWidget, put: Callable[[bool], None]) -> None:
        self._put, self._pause = put, QTimer(owner, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(lambda: put(True))
        self.under_way = False

    def go_on(self) -> None:
        self.under_way = True
        self._pause.start()

    def end(self) -> None:
        self._pause.stop()
        if self.under_way:
            self.under_way = False
            self._put(False)


class LineField(QLineEdit):
    def __init__(self, row: FormRow, put: Put, offers: Sequence[str] = ()) -> None:
        super().__init__(placeholderText="needed" if row.required else row.default)

        def read(more: bool) -> None:
            text = self.text().strip()
            if not text:
                put(None, more)
            elif row.shape is Shape.TEXT:
                put(text, more)
            else:
                put(typed_value(text, row.shape is Shape.LIST), more)

        self.setMaxLength(2**24)
        self.typing = _Typing(self, read)
        self.textEdited.connect(lambda _: self.typing.go_on())
        self.editingFinished.connect(self.typing.end)
        if offers:
            self.setCompleter(QCompleter(list(offers), self, filterMode=Qt.MatchFlag.MatchContains))

    def event(self, event: QEvent) -> bool:
        return not _is_undo(event) and super().event(event)

    def show_value(self, value: Any) -> None:
        if not self.typing.under_way and self.text() != shown(value):
            self.setText(shown(value))
            self.setCursorPosition(0)


class LinesField(QPlainTextEdit):
    def __init__(self, put: Put) -> None:
        super().__init__(tabChangesFocus=True, undoRedoEnabled=False)
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF() + 1)
        self.setFont(font)
        self.setMinimumHeight(7 * self.fontMetrics().lineSpacing())
        self.typing = _Typing(self, lambda more: put(self.toPlainText().rstrip("\n") + "\n", more))
        self.textChanged.connect(self.typing.go_on)

    def event(self, event: QEvent) -> bool:
        return not _is_undo(event) and super().event(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.typing.end()
        super().focusOutEvent(event)

    def show_value(self, value: Any) -> None:
        if not self.typing.under_way and self.toPlainText().rstrip("\n") != shown(value).rstrip("\n"):
            self.blockSignals(True)
            self.setPlainText(shown(value).rstrip("\n"))
            self.blockSignals(False)


class ChoiceField(Choice):
    def __init__(self, row: FormRow, put: Put) -> None:
        super().__init__(letters=8)
        self._unset = [] if row.required else [f"({row.default})" if row.default else "–"]
        self._choices = row.choices
        self.setPlaceholderText("needed" if row.choices else "none is defined yet")
        read = typed_value if row.shape is Shape.OPTION else str
        self.activated.connect(
            lambda at: put(None if at < len(self._unset) else read(self.itemText(at)), False)
        )

    def show_value(self, value: Any) -> None:
        items = [*self._unset, *self._choices]
        if value is None:
            return self.refill(items, len(self._unset) - 1)
        lowered = [item.lower() for item in items]
        if shown(value).lower() in lowered:
            self.refill(items, lowered.index(shown(value).lower()))
        else:
            self.refill([*items, shown(value)], len(items))


class FlagField(QCheckBox):
    def __init__(self, row: FormRow, put: Put) -> None:
        super().__init__()
        self._row = row
        if row.shape is Shape.SWITCH:
            self.clicked.connect(lambda on: put({} if on else None, False))
        else:
            self.clicked.connect(lambda on: put(None if shown(on) == row.default else on, False))

    def hitButton(self, position: QPoint) -> bool:
        return True

    def show_value(self, value: Any) -> None:
        if self._row.shape is Shape.SWITCH:
            return self.setChecked(value is not None)
        self.setChecked(self._row.default == "true" if value is None else value is True)
        self.setText("" if value is None or isinstance(value, bool) else shown(value))


Field = LineField | LinesField | ChoiceField | FlagField


def field_for(row: FormRow, put: Put, offers: Sequence[str] = ()) -> Field:
    if row.shape in (Shape.FLAG, Shape.SWITCH):
        return FlagField(row, put)
    if row.shape in (Shape.CHOICE, Shape.OPTION):
        return ChoiceField(row, put)
    return LinesField(put) if row.shape is Shape.LINES else LineField(row, put, offers)


def end_typing(within: QWidget) -> None:
    """Make what is being typed in any field within this widget take effect now."""
    fields: list[LineField | LinesField] = [*within.findChildren(LineField), *within.findChildren(LinesField)]
    for field in fields:
        field.typing.end()
