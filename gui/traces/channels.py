"""The choice of nodes to show."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QMenu, QPushButton, QTreeWidget, QTreeWidgetItem, QWidgetAction

from ..session.feed import TraceFeed

_SHOWN_AT_FIRST = 32  # more lanes would be too low to read


class Channels(QPushButton):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__("Channels")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tree = QTreeWidget()
        self.tree.setHeaderHidden(True)
        self.tree.setFixedSize(210, 320)
        menu = QMenu(self)
        action = QWidgetAction(menu)
        action.setDefaultWidget(self.tree)
        menu.addAction(action)
        self.setMenu(menu)
        self._items: list[QTreeWidgetItem] = []
        self._listed: object = None
        self._settled = QTimer(self, singleShot=True, interval=0)  # a layer's box changes each of its nodes
        self._settled.timeout.connect(self.changed)
        self.tree.itemChanged.connect(lambda: self._settled.start())

    def offer(self, feed: TraceFeed) -> None:
        """List the feed's nodes. The user's choice stays from one run of a network to the next."""
        if self._listed == (feed.layers, feed.names):
            return
        self._listed, self._items = (feed.layers, feed.names), []
        self.tree.clear()
        for name, nodes in feed.layers.items():
            layer = QTreeWidgetItem([name])
            layer.setFlags(layer.flags() | Qt.ItemFlag.ItemIsAutoTristate | Qt.ItemFlag.ItemIsUserCheckable)
            for node in nodes:
                item, swatch = QTreeWidgetItem(layer, [feed.names[node]]), QPixmap(10, 10)
                swatch.fill(feed.colours[node])
                item.setIcon(0, swatch)
                shown = node < _SHOWN_AT_FIRST
                item.setCheckState(0, Qt.CheckState.Checked if shown else Qt.CheckState.Unchecked)
                self._items.append(item)
            self.tree.addTopLevelItem(layer)
        self.tree.expandAll()

    def shown(self) -> set[int]:
        nodes = {node for node, item in enumerate(self._items) if item.checkState(0) == Qt.CheckState.Checked}
        self.setText(f"Channels {len(nodes)}/{len(self._items)}")
        return nodes
