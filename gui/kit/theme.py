"""Colours that colour-blind eyes tell apart (Okabe and Ito's), on a dark screen."""

import threading

import pyqtgraph as pg
from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QApplication

SKY, ORANGE, GREEN, YELLOW, PINK, RED, BLUE = (
    "#56b4e9",
    "#e69f00",
    "#009e73",
    "#f0e442",
    "#cc79a7",
    "#d55e00",
    "#0072b2",
)
SCREEN, PANEL, RAISED, LINE, DIM, TEXT = "#101317", "#1d2127", "#2e343d", "#39414c", "#9aa4b1", "#e6e9ed"
HUES = (SKY, ORANGE, "#2fc79c", PINK, YELLOW, RED, "#dddddd")
DRAWING = threading.Lock()  # taken while matplotlib draws, since its style is the whole process's

# Each tone has words of its own as well, so none is told by colour alone.
_STYLE = f"""
QLabel[tone] {{ padding: 2px 7px; border-radius: 3px; font-weight: normal; }}
QLabel[tone="quiet"] {{ color: {DIM}; }}
QLabel[tone="good"] {{ background: #14503f; }}
QLabel[tone="simulated"] {{ background: {BLUE}; color: white; font-weight: bold; }}
QLabel[tone="file"] {{ background: {LINE}; font-weight: bold; }}
QLabel[tone="warn"] {{ background: {YELLOW}; color: black; font-weight: bold; }}
QLabel[tone="alarm"] {{ background: #b84a00; color: white; font-weight: bold; }}
QLabel#hint {{ color: {DIM}; }}
QFrame#banner {{ background: #5a2a08; border: 1px solid {RED}; border-radius: 3px; }}
QFrame#question {{ background: #4a420c; border: 1px solid {YELLOW}; border-radius: 3px; }}
QFrame#banner QPlainTextEdit, QFrame#question QPlainTextEdit {{ background: transparent; border: none; }}
QPushButton#safe {{ background: #b84a00; color: white; font-weight: bold; font-size: 12pt;
    border: 2px solid #ffb27a; border-radius: 5px; padding: 5px 14px; }}
QPushButton#safe:hover {{ background: {RED}; }}
QPushButton#safe:pressed {{ background: #7d3200; }}
QPushButton:checked:enabled {{ background: {BLUE}; color: white; }}
QTabBar#pages::tab {{ color: {DIM}; padding: 5px 13px 4px; border-bottom: 2px solid transparent; }}
QTabBar#pages::tab:hover {{ color: {TEXT}; }}
QTabBar#pages::tab:selected {{ color: white; background: {RAISED}; border-bottom-color: {SKY}; }}
QPushButton#main:enabled {{ background: {BLUE}; color: white; font-weight: bold; }}
QLabel#title {{ font-size: 12pt; font-weight: bold; }}
QLabel#fault {{ color: #ff9d5c; }}
QLabel#caution {{ color: {YELLOW}; }}
QListWidget#outline::item {{ padding: 5px 4px; }}
QHeaderView::section {{ background: {PANEL}; color: {DIM}; border: none; padding: 3px 6px; }}
QToolBar {{ border: none; spacing: 6px; padding: 3px 5px; }}
QStatusBar::item {{ border: none; }}
QMenu, QComboBox QAbstractItemView {{ border: 1px solid {LINE}; }}
QMenu::item:selected {{ background: {BLUE}; }}
QMenu::separator {{ height: 1px; background: {LINE}; margin: 3px 6px; }}
QMenu QTreeView {{ border: 1px solid {DIM}; }}
QCheckBox::indicator:unchecked, QTreeView::indicator:unchecked {{ border: 1px solid {DIM}; }}
QTreeView#library::item {{ padding: 3px 0; }}
QMainWindow::separator {{ background: {PANEL}; width: 5px; height: 5px; }}
QMainWindow::separator:hover {{ background: {BLUE}; }}
"""


def node_colours(layers: dict[str, range]) -> list[QColor]:
    """Return a colour for each node: a shade of its layer's hue. A lone layer has all the hues to itself."""
    if len(layers) == 1:
        return [QColor(HUES[node % len(HUES)]) for nodes in layers.values() for node in nodes]
    colours = []
    for index, nodes in enumerate(layers.values()):
        hue = QColor(HUES[index % len(HUES)])
        for place in range(len(nodes)):
            lightness = 0.44 + 0.38 * (place + 0.5) / len(nodes) if len(nodes) > 1 else hue.lightnessF()
            colours.append(QColor.fromHslF(hue.hslHueF(), hue.hslSaturationF(), lightness))
    return colours


def small_font() -> QFont:
    font = QApplication.font()
    font.setPointSizeF(font.pointSizeF() * 0.88)
    return font


def apply_theme() -> None:
    application, role = QApplication.instance(), QPalette.ColorRole
    assert isinstance(application, QApplication)
    if application.styleSheet() == _STYLE:
        return
    application.setStyle("Fusion")
    palette = QPalette(QColor(RAISED), QColor(PANEL))
    for part, colour in {
        **dict.fromkeys((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), TEXT),
        role.Base: SCREEN,
        role.AlternateBase: PANEL,
        role.ToolTipBase: RAISED,
        role.Highlight: BLUE,
        role.HighlightedText: "white",
        role.PlaceholderText: "#737e8c",
        role.Link: SKY,
    }.items():
        palette.setColor(part, QColor(colour))
    for part in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor("#6b7480"))
    for part, colour in ((role.Button, PANEL), (role.Highlight, LINE), (role.PlaceholderText, "#59616c")):
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor(colour))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)
    pg.setConfigOptions(background=SCREEN, foreground=DIM)
