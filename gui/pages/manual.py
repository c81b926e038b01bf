"""The manual, as it was installed with labrig."""

import re
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QShowEvent,
    QTextCursor,
    QTextDocument,
    QTextTable,
)
from PySide6.QtWidgets import QFrame, QLineEdit, QTextBrowser, QWidget

from ..kit.theme import LINE, SKY
from ..kit.widgets import column, holding, outline, row

MANUAL = Path(__file__).resolve().parents[2] / "docs"  # beside gui/, in a checkout and in the wheel
# These pages head the contents, and the others follow by name.
_FIRST = (
    "scope",
    "first-experiment",
    "hardware",
    "calibration",
    "trust",
    "files",
    "equations",
    "protocols",
    "sweeps",
    "measures",
)


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).strip().replace(" ", "-")


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        """Load a picture, and scale it to fit the page."""
        image, density = QImage(str(MANUAL / QUrl(name).path())), self.devicePixelRatioF()
        width = round(min(self.viewport().width() - 70, 900, image.width()) * density)
        if not image.isNull():
            image = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            image.setDevicePixelRatio(density)
        return image

    def show_markdown(self, text: str) -> None:
        document = self.document()
        document.setLayoutEnabled(False)  # or each change lays the whole page out again
        document.setMarkdown(text, QTextDocument.MarkdownFeature.MarkdownDialectGitHub)
        document.setDocumentMargin(20)
        cursor = QTextCursor(document)
        cursor.beginEditBlock()
        for table in document.rootFrame().childFrames():
            if isinstance(table, QTextTable):
                look = table.format()
                look.setCellPadding(4)
                look.setBorderBrush(QColor(LINE))
                look.setTopMargin(8)
                look.setBottomMargin(8)
                table.setFormat(look)
        block = document.begin()
        while block.isValid():
            if (spacing := block.blockFormat()).headingLevel() > 1:
                spacing.setTopMargin(18)
                QTextCursor(block).setBlockFormat(spacing)
            block = block.next()
        cursor.endEditBlock()
        document.setLayoutEnabled(True)

    def scroll_to(self, anchor: str) -> None:
        block = self.document().begin()
        while block.isValid() and not (
            block.blockFormat().headingLevel() and _anchor(block.text()) == anchor
        ):
            block = block.next()
        top = self.document().documentLayout().blockBoundingRect(block).top() if block.isValid() else 0
        self.verticalScrollBar().setValue(round(top))


class ManualPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        names = dict.fromkeys([*_FIRST, *sorted(path.stem for path in MANUAL.glob("*.md"))])
        self._texts = {
            name: path.read_text("utf-8") for name in names if (path := MANUAL / f"{name}.md").exists()
        }
        self.contents, self.text = outline(), _Page(openLinks=False)
        self.contents.setWordWrap(True)
        self.contents.addItems(
            [text.partition("\n")[0].lstrip("# ").partition(":")[0] for text in self._texts.values()]
        )
        self.search = QLineEdit(placeholderText="Find in the manual", clearButtonEnabled=True)
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.setPlaceholderText(f"The manual is missing from {MANUAL}. Install labrig again.")
        self.text.setStyleSheet(f"selection-background-color: {SKY}; selection-color: black")
        side = holding(column(self.search, self.contents))
        side.setFixedWidth(240)
        self.setLayout(row(side, self.text, margin=6))
        self.contents.currentRowChanged.connect(
            lambda at: self.text.show_markdown([*self._texts.values()][at])
        )
        self.text.anchorClicked.connect(self._follow)
        self.search.textChanged.connect(self._narrow)
        self.search.returnPressed.connect(self._find_next)

    def showEvent(self, event: QShowEvent) -> None:
        if self.contents.currentRow() < 0:
            self.open("scope")

    def open(self, page: str, anchor: str = "") -> None:
        if page in self._texts:
            self.contents.setCurrentRow([*self._texts].index(page))
        self.text.scroll_to(anchor)

    def _follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        else:
            self.open(Path(link.path()).stem, link.fragment())

    def _narrow(self, words: str) -> None:
        for at, text in enumerate(self._texts.values()):
            self.contents.setRowHidden(at, words.lower() not in text.lower())

    def _find_next(self) -> None:
        """Find the words further down this page, or else on the next page that has them."""
        count, here = self.contents.count(), self.contents.currentRow()
        others = (at % count for at in range(here + 1, here + count + 1))
        if not self.text.find(self.search.text()):
            self.contents.setCurrentRow(
                next((at for at in others if not self.contents.isRowHidden(at)), here)
            )
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self.text.find(self.search.text())
