"""What a user does to the window, and sees in it."""

import contextlib
import os
import time

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QPoint, QPointF, QSettings, Qt, QTimer
from PySide6.QtGui import QImage, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMenu

from labrig.control.prepare import prepare
from labrig.gui.frame.application import favouring_this_thread
from labrig.gui.frame.window import ScopeWindow
from labrig.gui.session.session import Session

LEFT = Qt.MouseButton.LeftButton


def let_run(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def until(condition, patience_s=180):
    """Patient, because the first run compiles."""
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline
        let_run(0.02)
    return result


@contextlib.contextmanager
def scope_in(folder, experiment="ring5", rig="sim", **options):
    session = Session(prepare(experiment, rig, **options))
    session.folder = folder
    with favouring_this_thread():
        window = ScopeWindow(session, QSettings(str(folder / "scope.ini"), QSettings.Format.IniFormat))
        window.resize(1366, 700)  # what a task bar and a title leave of 768
        if not (folder / "scope.ini").exists():
            window.workspace.arrange()  # the screen that is not there is 800 pixels wide
        window.show()
        window.activateWindow()
        try:
            yield window
        finally:
            window.leave()
            window.deleteLater()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def click(button):
    assert button.isEnabled() and button.isVisible()
    QTest.mouseClick(button, LEFT)


def start(window):
    click(window.toolbar.start)
    until(lambda: window.traces.picture or window.banner.isVisible())
    assert not error_in(window)
    return window.session.run


def enter(field, text):
    field.selectAll()
    QTest.keyClick(field, Qt.Key.Key_Delete)
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def take_keyboard(window):
    """With no window manager, nothing gives it back after a list or a dialog."""
    let_run(0.01)
    window.activateWindow()
    let_run(0.01)


def pick(choice, text):
    """By the keyboard, as `choose` does at once."""
    QTest.keyClick(choice, Qt.Key.Key_Space)
    view = choice.view()
    until(view.isVisible, 30)
    QTest.keyClick(view, Qt.Key.Key_Home)
    for _ in range(choice.count()):
        if view.currentIndex().data() != text:
            QTest.keyClick(view, Qt.Key.Key_Down)
    assert view.currentIndex().data() == text
    window = choice.window()
    QTest.keyClick(view, Qt.Key.Key_Return)
    take_keyboard(window)


def pick_from_menu(button, text):
    def select():
        for _ in button.menu().actions():
            if not button.menu().activeAction() or button.menu().activeAction().text() != text:
                QTest.keyClick(button.menu(), Qt.Key.Key_Down)
        QTest.keyClick(button.menu(), Qt.Key.Key_Return)

    QTimer.singleShot(0, select)  # the click returns only once the menu has closed
    click(button)
    take_keyboard(button.window())


def click_item(listing, text):
    click_row(listing, next(at for at in range(listing.count()) if text in listing.item(at).text()))


def choose(choice, text):
    index = choice.findText(text)
    assert index >= 0 and choice.isEnabled()
    choice.setCurrentIndex(index)
    choice.activated.emit(index)


def menu(window, text):
    # Old releases of PySide delete a menu that was reached through `QAction.menu`.
    menus = window.menus.findChildren(QMenu, options=Qt.FindChildOption.FindDirectChildrenOnly)
    actions = [action for each in menus for action in each.actions()]
    (action,) = (each for each in actions if each.text().replace("&", "").startswith(text))
    action.trigger()


def name_file(window, path):
    (dialog,) = until(lambda: [each for each in window.findChildren(QFileDialog) if each.isVisible()], 30)
    field = dialog.findChild(QLineEdit, "fileNameEdit")
    field.setText(str(path))  # as pasted: typing would open a list of completions
    QTest.keyClick(field, Qt.Key.Key_Return)
    until(lambda: not window.session.files.jobs)
    take_keyboard(window)


def through_dialog(window, menu_text, path):
    menu(window, menu_text)
    name_file(window, path)


def click_row(view, row, modifiers=Qt.KeyboardModifier.NoModifier):
    view.scrollTo(index := view.model().index(row, 0))
    QTest.mouseClick(view.viewport(), LEFT, modifiers, view.visualRect(index).center())


def column_of(table, place):
    return np.array([row[place] for row in table.rows])


def look(window, name):
    """Keeps a picture of the window, if LABRIG_SCREENS names a folder for them."""
    if folder := os.environ.get("LABRIG_SCREENS"):
        let_run(0.7)
        window.grab().save(f"{folder}/{name}.png")
    assert (window.width(), window.height()) == (1366, 700)


def error_in(window):
    return window.banner.words.toPlainText() if window.banner.isVisible() else ""


def pixels(widget):
    """Rows × columns × (red, green, blue), as rendered."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def painted(widget, colour):
    """Where the widget shows this colour."""
    return abs(pixels(widget) - colour.getRgb()[:3]).max(axis=-1) <= 2


def traced(screen, colour):
    """Where a trace of this colour covers half of a pixel or more."""
    above, full = pixels(screen.canvas) - (20, 23, 28), np.subtract(colour.getRgb()[:3], (20, 23, 28))
    share = above @ full / (full @ full)
    return (share > 0.5) & (abs(above - share[..., None] * full).max(axis=-1) <= 5)


def question_in(window):
    return window.question.words.toPlainText() if window.question.isVisible() else ""


def agree(window, words=""):
    assert words in until(lambda: question_in(window), 30)
    click(window.question.yes)


def press(key, modifiers=Qt.KeyboardModifier.NoModifier):
    """As the system delivers it: to the window that has the keyboard."""
    QTest.keyClick(until(QApplication.focusWindow, 30), key, modifiers)


def turn_to(window, title):
    index = list(window.pages).index(title)
    QTest.mouseClick(window.tabs, LEFT, pos=window.tabs.tabRect(index).center())
    assert window.pages[title].isVisible()
    return window.pages[title]


def pixel_of(canvas, view, x, y):
    return canvas.mapFromScene(view.mapViewToScene(QPointF(x, y)))


def drag(canvas, start, end):
    QTest.mouseMove(canvas.viewport(), start)
    let_run(0.03)
    QTest.mousePress(canvas.viewport(), LEFT, pos=start)
    for point in ((start + end) / 2, end):
        let_run(0.03)  # pyqtgraph drops moves that follow each other too closely
        QTest.mouseMove(canvas.viewport(), point)
    QTest.mouseRelease(canvas.viewport(), LEFT, pos=end)


def turn_wheel(canvas, at, notches):
    viewport, at = canvas.viewport(), QPointF(at)
    plain = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False)
    wheel = QWheelEvent(at, viewport.mapToGlobal(at), QPoint(), QPoint(0, 120 * notches), *plain)
    QApplication.sendEvent(viewport, wheel)
