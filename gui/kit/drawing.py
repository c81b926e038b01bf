"""The start of every drawing, for panels that paint themselves."""

from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QWidget

from .theme import DIM, SCREEN, small_font


@contextmanager
def drawing_on(widget: QWidget) -> Iterator[QPainter]:
    """Give a painter on the cleared widget, with a pen for captions. It is faint while the widget is disabled."""
    with QPainter(widget) as painter:
        painter.fillRect(widget.rect(), QColor(SCREEN))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(small_font())
        painter.setOpacity(1.0 if widget.isEnabled() else 0.35)
        painter.setPen(QColor(DIM))
        yield painter
