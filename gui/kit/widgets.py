"""Small parts that every panel uses. Users' text stays text in all of them."""

import html
import math
from collections.abc import Callable, Iterable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QListWidget,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

from labrig.config.values import ANY, Bounds, plain_number


def round_up(size: float, factors: Sequence[float] = (1, 2, 5)) -> float:
    """Return the smallest round number that is at least `size`: one of the `factors` times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(size))
    factor = next(each for each in (*factors, 10) if each * decade >= size * (1 - 1e-9))
    return float(f"{factor * decade:.3g}")  # printing it removes the product's rounding error


def figure(value: float, digits: int = 4) -> str:
    """Return a number as text with so many significant digits, or a dash for NaN."""
    return "–" if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}" if count == 1 else f"{count:,} {thing}s"


def set_tip(widget: QWidget, text: str) -> None:
    widget.setToolTip(text and f"<p>{html.escape(text)}</p>".replace("\n", "<br>"))


class Label(QLabel):
    def __init__(self, text: str = "", name: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setObjectName(name)
        self.setText(text)

    def say(self, text: str, tone: str = "plain", tip: str = "") -> None:
        self.setText(text)
        set_tip(self, tip)
        if tone != self.property("tone"):
            self.setProperty("tone", tone)
            self.setStyleSheet("" if self.styleSheet() else "/**/")  # only a new sheet restyles the padding


class ElidedLabel(Label):
    """One line of text that is cut short in the middle if there is no room, so that it cannot widen the window."""

    def __init__(self, text: str = "", name: str = "hint") -> None:
        super().__init__(text, name)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideMiddle, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


class Paragraph(Label):
    def __init__(self, text: str = "", name: str = "hint") -> None:
        super().__init__(text, name)
        self.setWordWrap(True)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setMinimumWidth(40)

    def show_text(self, text: str) -> None:
        self.setText(text)
        self.setVisible(bool(text))


class Choice(QComboBox):
    def __init__(self, items: Iterable[str] = (), tip: str = "", letters: int = 0) -> None:
        super().__init__()
        self.addItems(list(items))
        self.setMaxVisibleItems(24)
        set_tip(self, tip)
        if letters:
            self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            self.setMinimumContentsLength(letters)

    def refill(self, items: Iterable[str], index: int = 0) -> None:
        self.blockSignals(True)
        self.clear()
        self.addItems(list(items))
        self.setCurrentIndex(min(index, self.count() - 1))
        self.blockSignals(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # a wheel that passes over must not change the experiment


class NumberField(QLineEdit):
    """A field that reads numbers as the files do. A wrong entry is explained on the spot, and changes nothing."""

    entered = Signal(float)

    def __init__(
        self, value: float, bounds: Bounds = ANY, letters: int = 6, tip: str = "", needs_enter: bool = False
    ) -> None:
        """With `needs_enter`, leaving the field takes back what was typed."""
        super().__init__()
        self._bounds, self._needs_enter = bounds, needs_enter
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * letters) + 12)
        set_tip(self, tip)
        self.show_value(value)
        (self.returnPressed if needs_enter else self.editingFinished).connect(self.commit)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        if self._needs_enter and event.reason() != Qt.FocusReason.PopupFocusReason:
            self.show_value(self.value)
        super().focusOutEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.show_value(self.value)
        super().keyPressEvent(event)

    def show_value(self, value: float) -> None:
        self.value = value
        self.setText(figure(value, 15))
        self.setCursorPosition(0)

    def commit(self) -> bool:
        """Accept what was typed, and return whether it is a valid number."""
        if self.text() == figure(self.value, 15):
            self.setModified(False)
            return True
        try:
            self.show_value(plain_number(self.text(), self._bounds))
        except ValueError as error:
            QToolTip.showText(self.mapToGlobal(self.rect().bottomLeft()), f"<p>{html.escape(str(error))}</p>")
            self.show_value(self.value)
            return False
        self.entered.emit(self.value)
        return True


def button(text: str, act: Callable[[], object], tip: str = "", checkable: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setCheckable(checkable)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: act())
    set_tip(made, tip)
    return made


def small_button(text: str, act: Callable[[], object], tip: str = "") -> QToolButton:
    made = QToolButton()
    made.setText(text)
    made.setAutoRaise(len(text) == 1)
    made.clicked.connect(lambda: act())
    set_tip(made, tip)
    return made


Part = QWidget | QLayout | str | None  # text is a label, and None is room to spare


def _filled(layout: QBoxLayout, parts: Iterable[Part], margin: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(5)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(
                Label(part) if isinstance(part, str) else part, int(isinstance(part, ElidedLabel))
            )
    return layout


def row(*parts: Part, margin: int = 0) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts, margin)


def column(*parts: Part, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, margin)


def outline() -> QListWidget:
    """Return a list for the side of a page, in which the user chooses what the page shows."""
    listing = QListWidget()
    listing.setObjectName("outline")
    listing.setFrameShape(QFrame.Shape.NoFrame)
    listing.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    listing.ensurePolished()  # or its rows are laid out with no padding
    return listing


def scrolling(widget: QWidget | None = None) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    if widget:
        area.setWidget(widget)
    return area


def holding(layout: QLayout) -> QWidget:
    """Return a plain widget with this layout."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget
