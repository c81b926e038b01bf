"""A sweep's points, as a map over two knobs or a curve over one."""

import html
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtWidgets import QWidget

from labrig.analysis.measures import LAYER, NODE, WHOLE
from labrig.analysis.own_measures import own_measures
from labrig.config.plan import Plan
from labrig.guard.verdict import harmed_trials
from labrig.sweeps.aggregation import AVERAGEABLE, as_numbers, layer_means, mean_of
from labrig.sweeps.attractors.census import ATTRACTOR, trial_features
from labrig.sweeps.attractors.grouping import UNSETTLED, group
from labrig.sweeps.points import CODES, SPIKE_TIMES, Finished
from labrig.sweeps.result import Sweep

from ..kit.plotting import new_plot, screen_of
from ..kit.theme import SCREEN, SKY, TEXT
from ..kit.widgets import Choice, ElidedLabel, Label, column, counted, figure, row

_FIRST = ("stage_rate_hz", "layer_rate_hz", "R")  # These head the list, and the others follow.
_WORDS = ("regime", "verdict")  # the measures that are shown as words when the mouse points at a cell
_MOST_LAYERS = 20  # only so many layers are offered in the list


def _offered(layers: list[str], stages: int, own: list[str]) -> dict[str, tuple[str, int]]:
    """Return the list of what can be shown. Under each title stand the measure and the layer's or stage's place."""
    offered: dict[str, tuple[str, int]] = {}
    for name in dict.fromkeys([*_FIRST, *own, *AVERAGEABLE]):
        measure = AVERAGEABLE[name]
        if measure.kind is str:
            continue
        if measure.dimensions == WHOLE:
            parts = [""]
        elif measure.dimensions in (LAYER, NODE):
            parts = [f" of {layer}" for layer in layers[:_MOST_LAYERS]]
        else:
            parts = [f" in stage {stage + 1}" for stage in range(stages)]
        for place, part in enumerate(parts):
            offered.setdefault(replace(measure, label=measure.short_name + part).heading, (name, place))
    return offered


class Points:
    """What is known of a sweep so far. A measure of nodes is kept as the mean over each layer."""

    def __init__(self, plan: Plan, stages: int, stored: Sweep | None = None) -> None:
        self._plan, axes, trials = plan, plan.sweep.axes, plan.sweep.trials
        self.axes = {name: np.asarray(values) for name, values in axes.items()}
        self.done = stored.done.copy() if stored else np.zeros((*map(len, axes.values()), trials), bool)
        self.measures = _offered(
            [*plan.layers], stages, stored._own_measures if stored else own_measures(plan)
        )
        self._stored = stored
        self._parts = {name: place + 1 for name, place in self.measures.values()}
        # Under each name: axes × trial, × layers or stages for numbers. Those are read when they are first needed.
        self.values = {
            name: stored[name] if stored else np.full(self.done.shape, "", object) for name in _WORDS
        }
        no_doubts = np.fromiter((() for _ in self.done.flat), object).reshape(self.done.shape)
        self.values[CODES] = stored.doubt_codes.copy() if stored else no_doubts
        # These are axes × trial: the trials that a mean takes. They are those of the point's commonest attractor.
        self._averaged, self._changed = np.ones(self.done.shape, bool), np.asarray(self.done.any(axis=-1))
        self._tells_attractors = trials > 1 and (not stored or ATTRACTOR in stored.measures)
        self._features = stored._features() if stored and self._tells_attractors else None

    @classmethod
    def of(cls, sweep: Sweep) -> "Points":
        stages = sweep["stage_R"].shape[-1] if "stage_R" in sweep.measures else 0
        return cls(sweep.plan, stages, sweep)

    def _reduced(self, name: str, stored: NDArray[Any]) -> NDArray[np.float64]:
        measure = AVERAGEABLE[name]
        values = as_numbers(stored, measure)
        if measure.dimensions == NODE:
            values = np.stack([*layer_means(values, measure, self._plan.layers).values()], axis=-1)
        return values[..., : self._parts[name]]

    def _numbers(self, name: str) -> NDArray[np.float64]:
        if name not in self.values and self._stored and name in self._stored.measures:
            self.values[name] = self._reduced(name, self._stored[name])
        elif name not in self.values:
            self.values[name] = np.full((*self.done.shape, self._parts[name]), np.nan)
        return self.values[name]

    def add(self, finished: Finished) -> None:
        where = np.unravel_index(finished.members, self.done.shape)
        self.done[where] = True
        for name in (*_WORDS, CODES):
            self.values[name][where] = finished.values[name]
        for name in self._parts.keys() & finished.values.keys():
            self._numbers(name)[where] = self._reduced(name, finished.values[name])
        if self._tells_attractors and SPIKE_TIMES in finished.values:
            features = trial_features(self._plan, finished.values[SPIKE_TIMES], finished.values[CODES])
            if self._features is None:
                self._features = np.full((*self.done.shape, features.shape[1]), np.nan)
            self._features[where], self._changed[where[:-1]] = features, True

    def averaged(self) -> NDArray[np.bool_]:
        """Return axes × trial: those that have been run and ended in their point's commonest state."""
        if self._features is not None:
            for point in map(tuple, np.argwhere(self._changed)):
                groups = group(self._features[point])
                counts = np.bincount(groups[self.done[point]]).astype(float)
                counts[UNSETTLED] -= 0.5  # In a tie, a settled state is shown.
                self._averaged[point] = groups == counts.argmax()
            self._changed[...] = False
        return self._averaged & self.done

    def mean(self, title: str) -> NDArray[np.float64]:
        """Return the mean at each point, over the trials in its commonest state."""
        name, place = self.measures[title]
        return mean_of(np.where(self.averaged(), self._numbers(name)[..., place], np.nan), AVERAGEABLE[name])

    def harmed(self, measure: str) -> NDArray[np.bool_]:
        """Return the trials in which a doubt harms this measure."""
        return harmed_trials(self.values[CODES], self.measures[measure][0], self._plan)


class SweepMap(QWidget):
    picked = Signal(object)  # a point's knobs

    def __init__(self) -> None:
        super().__init__()
        self.points: Points | None = None
        self.plot, self.measure, self.readout = new_plot(timed=False), Choice(letters=18), ElidedLabel()
        self.canvas = screen_of(self.plot)
        self.image = pg.ImageItem()
        self.curve = pg.PlotDataItem(
            pen=SKY, symbol="o", symbolSize=6, symbolBrush=SKY, symbolPen=None, connect="finite"
        )
        self.crosses = pg.ScatterPlotItem(symbol="x", size=13, pen=SCREEN, brush=TEXT)
        self._bar = pg.ColorBarItem(colorMap=pg.colormap.get("viridis"), interactive=False, width=14)
        self._bar.setImageItem(self.image)
        self._bar.getAxis("right").setWidth(48)
        self._bar.layout.setContentsMargins(8, 31, 0, 37)  # level with the map
        self.canvas.addItem(self._bar, 0, 1)
        for item in (self.image, self.curve, self.crosses):
            self.plot.addItem(item)
        self._slices: list[Choice] = []  # for the axes before the last two
        self._slice_row, self._key = row(), Label()

        self.setLayout(
            column(row("Show", self.measure, self._slice_row, None, self._key), self.canvas, self.readout)
        )
        self.measure.activated.connect(lambda _: self.redraw())
        self.canvas.scene().sigMouseMoved.connect(self._hover)
        self.canvas.scene().sigMouseClicked.connect(self._click)
        self.show_points(None)

    def show_points(self, points: Points | None, caption: str = "") -> None:
        self.points, names = points, list(points.axes) if points else []
        for choice in self._slices:
            choice.deleteLater()
        self._slices = []
        for item in (self.image, self._bar):
            item.setVisible(len(names) > 1)
        self._bar.setMaximumWidth(90 if len(names) > 1 else 0)
        self.image.clear()
        self.curve.setData([], [])
        self.crosses.clear()
        self._key.clear()
        self.plot.setTitle(html.escape(caption), color=TEXT, size="9pt")
        self.readout.setText(
            "Point at the plot to read it. Double-click to set the knobs to a point." if points else ""
        )
        for side in ("left", "bottom"):
            self.plot.showAxis(side, bool(points if side == "left" else names))
            self.plot.getAxis(side).setTicks(None)
        self.measure.setEnabled(bool(points))
        if not points:
            return
        known = [*points.measures, self.measure.currentText()].index(self.measure.currentText())
        self.measure.refill(points.measures, known % len(points.measures))
        for name in names[:-2]:
            self._slices.append(
                Choice((f"{name} = {figure(value, 6)}" for value in points.axes[name]), letters=9)
            )
            self._slices[-1].activated.connect(lambda _: self.redraw())
            self._slice_row.addWidget(self._slices[-1])
        self.plot.setLabel("bottom", names[-1] if names else "")
        if len(names) > 1:  # cells are evenly spaced whatever their values, so each tick tells its own
            self.plot.setLabel("left", names[-2])
            self._orders = [np.argsort(points.axes[name], kind="stable") for name in names[-2:]]
            for side, name, order in zip(("left", "bottom"), names[-2:], self._orders, strict=True):
                ticks = [(at, figure(value)) for at, value in enumerate(points.axes[name][order])]
                self.plot.getAxis(side).setTicks([ticks[:: (len(ticks) - 1) // 11 + 1]])
        self.redraw()

    @property
    def _slice(self) -> tuple[int, ...]:
        return tuple(choice.currentIndex() for choice in self._slices)

    @property
    def measure_name(self) -> str:
        """The name that the chosen measure has in the sweep's file."""
        return self.points.measures[self.measure.currentText()][0] if self.points else ""

    def redraw(self) -> None:
        if not (points := self.points):
            return
        measure = self.measure.currentText()
        self._means = points.mean(measure)
        harmed = points.harmed(measure)
        values, doubtful = self._means[self._slice], np.asarray(harmed.any(axis=-1))[self._slice]
        finite = np.asarray(values)[np.isfinite(values)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
        spare = max(0.01 * abs(high) - (high - low), 0 if high > low else 1e-3) / 2
        low, high = low - spare, high + spare
        if len(points.axes) > 1:
            cells = np.ix_(*self._orders)
            area = QRectF(-0.5, -0.5, values.shape[1], values.shape[0])
            self.image.setImage(values[cells].T, levels=(low, high), rect=area)
            self._bar.setLevels((low, high))
            self._bar.getAxis("left").setLabel(html.escape(measure))
            self.crosses.setData(*np.nonzero(doubtful[cells].T))
            self.plot.setRange(area, padding=0)
        else:
            x, y = next(iter(points.axes.values()), np.ones(1)), np.atleast_1d(values)
            self.curve.setData(x, y) if finite.size else self.curve.setData([], [])
            self.crosses.setData(x[doubtful.ravel()], np.where(np.isfinite(y), y, low)[doubtful.ravel()])
            self.plot.setLabel("left", html.escape(measure))
            self.plot.setRange(xRange=(x.min(), x.max()), yRange=(low, high), padding=0.05)
        count = int(harmed.sum())
        keys = [f"× {counted(count, 'doubtful trial')}"] if count else []
        if mixed := int((points.done & ~points.averaged()).any(axis=-1).sum()):
            keys.append(f"Several states at {counted(mixed, 'point')}: the commonest is shown")
        self._key.setText("  ·  ".join(keys))

    def _point_at(self, position: QPointF) -> tuple[int, ...] | None:
        view = self.plot.getViewBox()
        if not self.points or not view.sceneBoundingRect().contains(position):
            return None
        at, axes = view.mapSceneToView(position), list(self.points.axes.values())
        if len(axes) < 2:
            return tuple(int(abs(axis - at.x()).argmin()) for axis in axes)
        places = zip(self._orders, (at.y(), at.x()), strict=True)
        return (
            *self._slice,
            *(int(order[np.clip(round(place), 0, len(order) - 1)]) for order, place in places),
        )

    def _knobs_at(self, point: tuple[int, ...]) -> dict[str, float]:
        axes = self.points.axes.items() if self.points else ()
        return {name: float(values[at]) for (name, values), at in zip(axes, point, strict=True)}

    def _hover(self, position: QPointF) -> None:
        if self.points and (point := self._point_at(position)) is not None:
            words = [f"{name} = {figure(value, 6)}" for name, value in self._knobs_at(point).items()]
            words.append(figure(float(self._means[point])) if self.points.done[point].any() else "not run")
            if (taken := self.points.averaged()[point].sum()) < (done := self.points.done[point].sum()):
                words.append(f"in the commonest state, {taken} of {done} trials")
            for name in _WORDS:
                counts = Counter(filter(None, self.points.values[name][point]))
                words.append(", ".join(f"{text} ×{count}" for text, count in counts.most_common()))
            self.readout.setText("  ·  ".join(filter(None, words)))

    def _click(self, click: Any) -> None:
        if click.double() and (point := self._point_at(click.scenePos())):
            self.picked.emit(self._knobs_at(point))
