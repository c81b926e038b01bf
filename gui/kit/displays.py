"""Tables, pictures and reports. Users' text stays text in all of them."""

import html
from collections.abc import Iterable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QFrame,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QTextEdit,
    QWidget,
)

from .theme import DIM, SCREEN, TEXT, YELLOW
from .widgets import figure

Table = tuple[Sequence[str], Iterable[Sequence[object]]]  # its header, and its rows


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e15 else figure(value)
    return str(value)


class Grid(QTableWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.header: list[str] = []
        self.rows: list[Sequence[object]] = []

    def show_rows(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], colours: Sequence[QColor] = ()
    ) -> None:
        """`colours` are for the first column."""
        self.header, self.rows = list(header), list(rows)
        self.setColumnCount(len(header))
        self.setHorizontalHeaderLabels(self.header)
        self.setRowCount(len(self.rows))
        for row, values in enumerate(self.rows):
            for column, value in enumerate(values):
                if not (item := self.item(row, column)):
                    self.setItem(row, column, item := QTableWidgetItem())
                item.setText(cell(value))
                if column == 0:
                    item.setForeground(colours[row] if colours else QColor(TEXT))


class ImageView(QWidget):
    """A widget that shows an image as large as fits, or some words in its place."""

    def __init__(self, words: str = "") -> None:
        super().__init__()
        self.image, self._fitted, self.words = QImage(), QImage(), words
        self.setMinimumSize(120, 80)

    def show_image(self, image: QImage | None, words: str = "") -> None:
        self.image, self._fitted, self.words = image or QImage(), QImage(), words
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(SCREEN))
            if self.image.isNull():
                painter.setPen(QColor(DIM))
                wrapped = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(30, 0, -30, 0), wrapped, self.words)
                return
            density = self.devicePixelRatioF()
            size = self.image.size().scaled(self.size() * density, Qt.AspectRatioMode.KeepAspectRatio)
            if self._fitted.size() != size:
                self._fitted = self.image.scaled(size, mode=Qt.TransformationMode.SmoothTransformation)
                self._fitted.setDevicePixelRatio(density)
            spare = self.size() - size / density
            painter.drawImage(spare.width() // 2, spare.height() // 2, self._fitted)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f'<td style="color: {DIM}">{html.escape(title)}&nbsp;&nbsp;</td>' for title in header)
    body = "".join(
        "<tr>"
        + "".join(f"<td><nobr>{html.escape(cell(value))}&nbsp;&nbsp;</nobr></td>" for value in row)
        + "</tr>"
        for row in rows
    )
    return f'<table cellpadding="2" style="margin: 4px 0"><tr>{head}</tr>{body}</table>'


class Report(QTextEdit):
    """A text box that shows what a command would print."""

    def __init__(self, words: str = "") -> None:
        super().__init__(readOnly=True, placeholderText=words)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.document().setDocumentMargin(8)

    def show_parts(self, head: str, parts: Iterable[str | Table], warnings: Iterable[str] = ()) -> None:
        def paragraph(text: str, style: str = "") -> str:
            return (
                f'<p style="margin: 3px 0; white-space: pre-wrap; {style}">{html.escape(text)}</p>'
                if text
                else ""
            )

        warned = [paragraph(f"Warning: {text}", f"color: {YELLOW}") for text in warnings]
        body = [paragraph(part) if isinstance(part, str) else _table(*part) for part in parts]
        self.setHtml("".join([paragraph(head, "font-weight: bold"), *warned, *body]))
