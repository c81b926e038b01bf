"""The menus, and their keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenuBar

from ..session.session import SAFE_KEY

if TYPE_CHECKING:
    from .window import ScopeWindow

Item = tuple[str, Callable[[], object], str] | None  # the words, the deed and the key; or a line


def _items(window: "ScopeWindow") -> dict[str, list[Item]]:
    files, bar, traces = window.files, window.toolbar, window.traces
    pages = enumerate(window.pages.items(), 1)
    return {
        "&File": [
            ("Open &experiment…", files.open_experiment, "Ctrl+O"),
            ("Open &rig…", files.open_rig, ""),
            ("&Open recording or sweep…", files.open_data, "Ctrl+Shift+O"),
            None,
            ("&Save knobs as experiment…", files.save_knobs, ""),
            ("Sa&ve", window.save, "Ctrl+S"),
            ("&Folder for recordings…", files.choose_folder, ""),
            None,
            ("Export view as fi&gure…", window.exports.as_figure, "Ctrl+G"),
            ("Export view as &CSV…", window.exports.as_csv, "Ctrl+E"),
            ("Export view for &MATLAB…", lambda: files.export_mat(traces.picture), ""),
            ("Export view as &picture…", window.exports.as_picture, "Ctrl+P"),
            ("Export &window as picture…", lambda: files.export_picture(window), ""),
            None,
            ("&Quit", window.close, "Ctrl+Q"),
        ],
        "&Run": [
            ("&Start", window.start, "F5"),
            ("Run once, &and record it", partial(window.start, True), "Ctrl+F5"),
            ("S&top", bar.stop.click, "Shift+F5"),
            ("&Record, or end recording", bar.record.click, "F9"),
            ("&Outputs to safe", window.session.force_safe, SAFE_KEY),
        ],
        "&View": [
            *((title, partial(window.turn_to, page), f"Ctrl+{number}") for number, (title, page) in pages),
            None,
            ("&Freeze", traces.freeze.click, "F8"),
            ("&Cursors", traces.measure.click, "F7"),
            None,
            ("&Reset layout", window.workspace.arrange, ""),
        ],
        "&Help": [("Open the &manual", partial(window.turn_to, window.manual), "F1")],
    }


def fill_menus(bar: QMenuBar, window: "ScopeWindow") -> None:
    for title, items in _items(window).items():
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
            menu.addMenu("&Panels").addActions(
                [dock.toggleViewAction() for dock in window.workspace.docks.values()]
            )
