"""Where on the screen each trace lies. Every lane has a voltage axis of its own."""

import time
from dataclasses import dataclass
from typing import Any

from ..kit.widgets import round_up
from ..session.feed import TraceFeed

STACKED, OVERLAID, HIDDEN = LAYOUTS = ("Stacked", "Overlaid", "Hidden")
_HEADROOM = 1.25  # a lane reaches this far past its outer ticks
_OVERLAID_HEIGHT = {"u": 3.0, "K": 1.25}  # heights and gaps are in units of one stacked lane
_GROUP_GAP = 0.15
_SMALLEST_V = 0.001  # the finest automatic scale
_SHRINK_AFTER_S = 2.0  # a scale shrinks once the signal has not filled it for so long


class VoltageScale:
    """The voltage at a lane's outer ticks. Unless it is fixed, it grows at once and shrinks after a delay."""

    def __init__(self) -> None:
        self.volts = 2.0
        self.fixed_v: float | None = None
        self._filled_at = -_SHRINK_AFTER_S

    def fit(self, peak_v: float, at_once: bool) -> None:
        needed = round_up(max(peak_v / _HEADROOM, _SMALLEST_V), (1, 1.5, 2, 2.5, 3, 4, 5, 8))
        if self.fixed_v:
            self.volts = self.fixed_v
        elif at_once or needed > self.volts or time.monotonic() - self._filled_at > _SHRINK_AFTER_S:
            self.volts = needed
        if needed >= self.volts:
            self._filled_at = time.monotonic()


@dataclass(frozen=True)
class Lane:
    signal: str
    nodes: list[int]
    name: str
    group: int  # one layer's lanes of one signal
    middle: float
    height: float
    scale: VoltageScale
    unit: str

    def y_of(self, volts: Any) -> Any:
        return self.middle + volts * (self.height / 2 / _HEADROOM / self.scale.volts)

    def volts_at(self, y: float) -> float:
        return float((y - self.middle) / (self.y_of(1.0) - self.middle))

    @property
    def top(self) -> float:
        return self.middle + self.height / 2

    @property
    def bottom(self) -> float:
        return self.middle - self.height / 2


def lay_out(
    feed: TraceFeed, shown: set[int], layouts: dict[str, str], scales: dict[str, VoltageScale]
) -> list[Lane]:
    """Return the lanes of the shown nodes, from the top, at y = 0, downwards."""
    lanes, top, group = [], 0.0, 0
    for signal in (name for name in feed.signals if layouts[name] != HIDDEN):
        for layer, members in feed.layers.items():
            if not (nodes := [node for node in members if node in shown]):
                continue
            if layouts[signal] == OVERLAID:
                parts = [(nodes, f"{signal}  {layer[:12]}", _OVERLAID_HEIGHT[signal])]
            else:
                names = [feed.name_of(signal, node)[:20] for node in nodes]
                if len(feed.layers) > 1:
                    names[0] += f"  {layer[:12]}"
                parts = [([node], name, 1.0) for node, name in zip(nodes, names, strict=True)]
            for each, name, height in parts:
                middle, unit = top - height / 2, feed.unit_of(each[0])
                lanes.append(Lane(signal, each, name, group, middle, height, scales[signal], unit))
                top -= height
            top, group = top - _GROUP_GAP, group + 1
    return lanes


def lane_at(lanes: list[Lane], y: float) -> Lane:
    return min(lanes, key=lambda lane: max(y - lane.top, lane.bottom - y))
