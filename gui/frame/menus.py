"""Filling a menu bar from a table of its items."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QMenuBar

MenuItem = tuple[str, Callable[[], object], str] | None  # the text, the action and the key; or a separator


def fill_menus(bar: QMenuBar, menus: dict[str, list[MenuItem]], docks: Iterable[QDockWidget]) -> None:
    for title, items in menus.items():
        menu = bar.addMenu(title)
        for item in items:
            if not item:
                menu.addSeparator()
                continue
            action = menu.addAction(item[0])
            action.setShortcut(item[2])
            action.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)  # also in a floating panel
            action.setAutoRepeat(False)
            action.triggered.connect(lambda _=False, act=item[1]: act())
        if title == "&View":
            menu.addMenu("&Panels").addActions([dock.toggleViewAction() for dock in docks])
