"""The figure of a census: each attractor's share of the trials, its rate, and an example of its spikes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..analysis.arrays import Floats, ratio
from ..sweeps.attractors.census import ATTRACTOR, start_knobs
from ..sweeps.attractors.grouping import UNSETTLED
from ..sweeps.attractors.shares import name_of, numbers_in, share_of
from ..sweeps.result import Sweep
from .grid import slices
from .profiles import unmagnified
from .style import colours, is_narrow, legend, new_figure, say_in
from .sweep_panels import mark_cells, mark_foot
from .swept_measure import SweptMeasure

_MOST_SHOWN = 9  # attractors; the rarer ones are drawn together
_EXAMPLE_SPIKES = 11  # of the fastest node
_EXAMPLE_SLOW_SPIKES = 3  # The example is also long enough for so many of the longest interval.


@dataclass(frozen=True)
class Category:
    """The trials that the figure draws in one colour."""

    name: str
    numbers: list[int]
    colour: Any

    @property
    def is_one_attractor(self) -> bool:
        return len(self.numbers) == 1 and self.numbers != [UNSETTLED]

    def holds(self, numbers: Any) -> Any:
        return np.isin(numbers, self.numbers)


def _categories(numbers: Any, regimes: Any) -> list[Category]:
    settled = [each for each in numbers_in(numbers) if each != UNSETTLED]
    shown = settled if len(settled) <= _MOST_SHOWN + 1 else settled[:_MOST_SHOWN]
    found = [
        Category(name_of(number, regimes[numbers == number]), [number], colour)
        for number, colour in zip(shown, colours(len(shown)), strict=True)
    ]
    if rarer := settled[len(shown) :]:
        found.append(Category(f"{len(rarer):,} others", rarer, "0.5"))
    if (numbers == UNSETTLED).any():
        found.append(Category(name_of(UNSETTLED, regimes), [UNSETTLED], "0.8"))
    return found


def _bars(axes: Axes, categories: list[Category], numbers: Floats) -> None:
    counts = np.array([each.holds(numbers).sum() for each in categories])
    value, low, high = (100 * each for each in share_of(counts, counts.sum()))
    rows = np.arange(len(categories))
    axes.barh(rows, value, 0.7, color=[each.colour for each in categories])
    axes.errorbar(value, rows, xerr=[value - low, high - value], fmt="none", color="black", capsize=2)
    for row in rows:
        text = str(share_of(counts[row], counts.sum()))
        axes.annotate(text, (high[row], row), (4, 0), textcoords="offset points", va="center", size="small")
    axes.set_yticks(rows, [each.name for each in categories])
    axes.set_xticks(range(0, 101, 25))
    axes.set(xlabel="trials (%)", xlim=(0, 180 if is_narrow() else 120), ylim=(len(rows) - 0.4, -0.6))
    axes.spines["bottom"].set_bounds(0, 100)


def _along_axis(
    panels: list[Axes], categories: list[Category], numbers: SweptMeasure, rates_hz: Floats
) -> None:
    (of_shares, of_rates), axis = panels, numbers.axes[0]
    x, style = axis.values, dict[str, Any](marker="o", ms=min(3, 150 / len(axis)), mew=0)
    for each in categories:
        chosen = each.holds(numbers.values[0])
        counts = chosen.sum(axis=-1)
        value, low, high = 100 * np.where(counts > 0, share_of(counts, numbers.counts[0]), np.nan)
        of_shares.vlines(x, low, high, color=each.colour, alpha=0.5)
        of_shares.plot(x, value, color=each.colour, **style)
        if each.is_one_attractor:
            mean_hz = ratio(np.where(chosen, rates_hz, 0).sum(axis=-1), counts)
            of_rates.plot(x, mean_hz, color=each.colour, **style)
    of_rates.sharex(of_shares)
    for axes in panels:
        axis.lay_out(axes, "x", cells=False)
    of_shares.set(ylabel="trials (%)", ylim=(-4, 104))
    of_rates.set_ylabel("spike rate (Hz)")
    unmagnified(of_rates)
    mark_foot(of_shares, numbers, x)


def _map(axes: Axes, categories: list[Category], numbers: SweptMeasure) -> None:
    up, across = numbers.axes
    counts = np.array([each.holds(numbers.values[0]).sum(axis=-1) for each in categories])
    cells = np.array([to_rgba(each.colour) for each in categories])[counts.argmax(axis=0)]
    cells[..., 3] = counts.max(axis=0) / np.maximum(counts.sum(axis=0), 1)
    axes.pcolormesh(across.edges, up.edges, cells, rasterized=True)
    across.lay_out(axes, "x", cells=True)
    up.lay_out(axes, "y", cells=True)
    mark_cells(axes, numbers)


def _example(axes: Axes, sweep: Sweep, category: Category, chosen: Any, rates_hz: Floats) -> None:
    """Draw the last spikes of a trial with the median rate, at the point where most trials are in this state."""
    point = int(chosen.sum(axis=1).argmax())
    trials = np.flatnonzero(chosen[point])
    trial = int(trials[np.argsort(rates_hz[point, trials])[len(trials) // 2]])
    trains = sweep.spikes(point + 1, trial + 1)
    rate = f", {rates_hz[point, trials].mean():.4g} Hz" if category.is_one_attractor else ""
    where = f"point {point + 1}, " * (len(chosen) > 1) + f"trial {trial + 1}"
    axes.set_title(f"{category.name}{rate}\n{where}", size="small")
    end_s = sweep.plan.ticks / sweep.plan.rig.rate
    span_s = end_s / 2
    if firing := [np.diff(each) for each in trains if len(each) > 1]:
        shortest_s, longest_s = min(each.mean() for each in firing), max(each.max() for each in firing)
        span_s = min(span_s, max(_EXAMPLE_SPIKES * shortest_s, _EXAMPLE_SLOW_SPIKES * longest_s))
        span_s = span_s if any((each > end_s - span_s).any() for each in trains) else end_s / 2
    shown = [1000 * (each[each > end_s - span_s] - end_s) for each in trains]
    nodes = np.repeat(np.arange(1, len(trains) + 1), [*map(len, shown)])
    axes.vlines(np.concatenate(shown), nodes - 0.4, nodes + 0.4, color=category.colour)
    if not len(nodes):
        say_in(axes, "no spikes")
    axes.set(
        xlim=(-1000 * span_s, 0), ylim=(len(trains) + 0.6, 0.4), xlabel="time to the end (ms)", ylabel="node"
    )
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def draw(sweep: Sweep, marks: SweptMeasure, notes: list[str]) -> Figure:
    """Draw the shares as bars, along an axis or as a map, with the examples below. `marks` has the points' doubts."""
    stored, stored_rates_hz = sweep[ATTRACTOR], sweep.rate_hz.mean(axis=-1)
    numbers, rates_hz = (SweptMeasure.of(sweep, each, None) for each in (stored, stored_rates_hz))
    numbers = replace(numbers, doubtful=marks.doubtful, mixed=np.zeros_like(numbers.mixed))
    [(title, (numbers, rates_hz))] = slices([numbers, rates_hz], min(len(numbers.axes), 2), 1, notes)
    categories = _categories(stored, sweep["regime"])
    examples = [each for each in categories if len(each.numbers) == 1]

    across = 2 if is_narrow() or len(examples) in (2, 4) else min(max(len(examples), 1), 3)
    is_stacked = len(numbers.axes) == 1 and is_narrow()
    top_in = (0.55 + 0.22 * len(categories), 1.7 if is_stacked else 2.1, 3.0)[len(numbers.axes)]
    heights_in = [top_in] * (1 + is_stacked) + [1.4] * -(-len(examples) // across)
    figure = new_figure(sum(heights_in) + 0.3)
    layout = figure.add_gridspec(len(heights_in), 2 * across, height_ratios=heights_in)
    places = [layout[0, :]]
    if len(numbers.axes) == 1:
        places = [layout[0, :], layout[1, :]] if is_stacked else [layout[0, :across], layout[0, across:]]
    panels = [figure.add_subplot(place) for place in places]
    panels[0].set_title(title)
    if not categories:
        say_in(panels[0], "no trial has been run")
        return figure
    if not numbers.axes:
        _bars(panels[0], categories, numbers.values[0])
        notes.append("Bars and brackets: 95 % confidence intervals (Wilson).")
    elif len(numbers.axes) == 1:
        _along_axis(panels, categories, numbers, rates_hz.values[0])
        notes.append("Bars: 95 % confidence intervals (Wilson). A state is drawn where a trial reached it.")
    else:
        _map(panels[0], categories, numbers)
        if {axis.name for axis in numbers.axes} <= start_knobs(sweep.plan):
            notes.append("The colours are the basins of attraction.")
        if sweep.trials > 1:
            notes.append("Colour: the commonest state, paler where fewer trials reach it.")
    for place, each in enumerate(examples):
        row, column = divmod(place, across)
        axes = figure.add_subplot(layout[1 + is_stacked + row, 2 * column : 2 * column + 2])
        by_point = (array.reshape(-1, sweep.trials) for array in (each.holds(stored), stored_rates_hz))
        _example(axes, sweep, each, *by_point)
    if (
        numbers.axes
    ):  # In a narrow figure the legend goes below everything, clear of a map's upright tick labels.
        patches = [Patch(color=each.colour) for each in categories]
        legend(figure.axes[-1] if is_narrow() else panels[-1], patches, [each.name for each in categories])
    notes.append(
        "States that a symmetry of the network exchanges count as one. A rate is the mean over the nodes."
    )
    return figure
