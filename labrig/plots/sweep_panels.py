"""The panels that show a sweep."""

from collections.abc import Sequence
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_rgba
from matplotlib.patheffects import withStroke

from ..analysis.arrays import Floats
from ..analysis.regimes.naming import REGIMES
from .knob_axis import plain_log_ticks
from .measured import definition_of
from .page import DOUBTFUL, FEWER, MIXED, UNFINISHED
from .style import BLANK, PALETTE, colours, say_in
from .swept_measure import SweptMeasure

REGIME_COLOURS = (
    "#FFFFFF",
    *PALETTE[:3],
    "#F0E442",
    PALETTE[4],
    "#444444",
    PALETTE[5],
    PALETTE[3],
    "#BBBBBB",
    "#882255",
)
_MARKERS = {DOUBTFUL: "x", UNFINISHED: "o", MIXED: "D"}
_SHARES = ("R", "layer_R", "stage_R", "locked")  # These lie between 0 and 1.
# A scale spans at least this share of its values, so that equal values are not magnified into a shape.
_LEAST_SPAN = 0.02
_MOST_COUNTS = 16  # Along an axis of more points than this, their numbers of trials find no room.
_LEAST_SPREAD = 1e-3  # cycles; the foot of its log scale


def _is_log(quantity: SweptMeasure) -> bool:
    return quantity.measure == "phase_spread" and not quantity.is_difference


def value_range(
    quantities: Sequence[SweptMeasure], bars: str = "none", for_colours: bool = False
) -> tuple[float, float]:
    """Return one range for all panels of these quantities, so that they can be compared."""
    quantity = quantities[0]
    values = np.concatenate([np.ravel([each.typical[0], *each.error_bars(bars)]) for each in quantities])
    if for_colours:  # the rate of an unstable loop would wash out all the others
        sound = [each.typical[0][:, ~each.doubtful | each.doubtful.all()] for each in quantities]
        values = np.concatenate(sound, axis=None)
    values = values[np.isfinite(values)]
    top = float(abs(values).max(initial=0)) or 1.0
    if quantity.is_regime:
        return -0.5, len(REGIMES) - 0.5
    if definition_of(quantity.measure).kind is str:
        return 0, 1
    if quantity.is_difference:
        return -top, top
    if _is_log(quantity):
        return max(0.8 * values.min(initial=0.02), _LEAST_SPREAD), 1
    if quantity.is_cyclic or not len(values):
        return 0, 1
    low, high = float(values.min()), float(values.max())
    least = _LEAST_SPAN * (1.0 if quantity.measure in _SHARES else top)
    widening = max(least - (high - low), 0) / 2
    return (max(low - widening, 0) if low >= 0 else low - widening), high + widening


def colour_scale(quantities: Sequence[SweptMeasure]) -> ScalarMappable:
    quantity, (low, high) = quantities[0], value_range(quantities, for_colours=True)
    usual = "twilight_shifted" if quantity.is_cyclic else matplotlib.rcParams["image.cmap"]
    name = "RdBu_r" if low == -high else usual
    colour_map = ListedColormap(REGIME_COLOURS) if quantity.is_regime else matplotlib.colormaps[name]
    norm = (LogNorm if _is_log(quantity) else Normalize)(low, high)
    return ScalarMappable(norm, colour_map)


def colour_bar(
    panels: Sequence[Axes], scale: ScalarMappable, quantities: Sequence[SweptMeasure], below: bool
) -> None:
    """Draw a colour bar beside the panels or below them. It is equally thick however many they are."""
    places: list[Any] = [axes.get_subplotspec() for axes in panels]
    length = len({(place.colspan if below else place.rowspan).start for place in places})
    quantity, (low, high) = quantities[0], scale.get_clim()
    means = np.concatenate([each.typical[0] for each in quantities], axis=None)
    extend = ("neither", "min", "max", "both")[int((means < low).any()) + 2 * int((means > high).any())]
    bar = panels[0].figure.colorbar(
        scale, ax=panels, location="bottom" if below else "right", aspect=18 * length, pad=0.02, extend=extend
    )
    axis = bar.ax.xaxis if below else bar.ax.yaxis
    if quantity.is_regime:
        axis.set_ticks(range(len(REGIMES)), REGIMES, size="small", rotation=90 * below)
        return
    bar.set_label(quantity.label)
    if _is_log(quantity):
        plain_log_ticks(axis, *scale.get_clim())


def _mark(axes: Axes, quantity: SweptMeasure, x: Any, y: Any, size_pt: float = 5.0, **style: Any) -> None:
    """Mark the points that are doubtful or unfinished, or whose trials end in different states."""
    halo = [withStroke(linewidth=0.3 * size_pt, foreground="white")]
    style |= {"ms": size_pt, "mew": 0.14 * size_pt, "mfc": "none", "color": "black", "path_effects": halo}
    marks = {MIXED: quantity.mixed, DOUBTFUL: quantity.doubtful, UNFINISHED: quantity.unfinished}
    for sign, where in marks.items():
        if where.any():
            axes.plot(x[where], y[where], _MARKERS[sign], gid=sign, rasterized=where.sum() > 2000, **style)


def has_counts(quantity: SweptMeasure) -> bool:
    """Tell whether a figure writes the number of trials at those points that have fewer than were planned."""
    return bool(quantity.is_short.any()) and all(len(axis) <= _MOST_COUNTS for axis in quantity.axes)


def _write_counts(axes: Axes, quantity: SweptMeasure, x: Any, y: Any) -> None:
    short, halo = quantity.is_short[0] & has_counts(quantity), [withStroke(linewidth=1.2, foreground="white")]
    for *place, count in zip(x[short], y[short], quantity.counts[0][short], strict=True):
        look: Any = {
            "size": "x-small",
            "color": "black",
            "path_effects": halo,
            "gid": FEWER,
            "in_layout": False,
        }
        axes.annotate(str(count), (place[0], place[1]), (2.5, 2), textcoords="offset points", **look)


def mark_foot(axes: Axes, quantity: SweptMeasure, x: Floats) -> None:
    """Put the marks on the frame, where they cannot pass for values."""
    _mark(axes, quantity, x, np.zeros(len(x)), transform=axes.get_xaxis_transform(), clip_on=False, zorder=3)


def _hatch(axes: Axes) -> None:
    """Hatch the background, which shows where there is no value. Any plain colour could pass for one."""
    axes.patch.set(hatch="//////", edgecolor=BLANK)
    axes.spines[:].set_visible(True)


def mark_cells(axes: Axes, quantity: SweptMeasure) -> None:
    x, y = np.meshgrid(quantity.axes[1].centres, quantity.axes[0].centres)
    _mark(axes, quantity, x, y, float(np.clip(70 / max(x.shape), 1.2, 5)))
    _write_counts(axes, quantity, x, y)


def heat_map(axes: Axes, quantity: SweptMeasure, scale: ScalarMappable) -> None:
    """Draw one part over two axes as coloured cells."""
    up, across = quantity.axes
    values = quantity.typical[0][0]
    values = np.maximum(values, _LEAST_SPREAD) if _is_log(quantity) else values
    axes.pcolormesh(
        across.edges, up.edges, values, norm=cast(Normalize, scale.norm), cmap=scale.cmap, rasterized=True
    )
    across.lay_out(axes, "x", cells=True)
    up.lay_out(axes, "y", cells=True)
    _hatch(axes)
    mark_cells(axes, quantity)


def curves(
    axes: Axes, series: Sequence[SweptMeasure], limits: tuple[float, float], bars: str | None = None
) -> list[Any]:
    """Draw each of the series, which is one part over one axis, and return their lines.

    Without error `bars`, the range of the trials is shaded.
    """
    lines, first = [], series[0]
    x = first.axes[0].values
    for number, (quantity, colour) in enumerate(zip(series, colours(len(series)), strict=True)):
        mean, (low, high) = quantity.typical[0][0], (each[0] for each in quantity.error_bars(bars or "range"))
        if _is_log(quantity):
            mean = low = high = np.maximum(mean, _LEAST_SPREAD)
        if bars:
            axes.vlines(x, low, high, color=colour, linewidth=0.7, gid="error bars")
            caps = np.where(high > low, [low, high], np.nan)
            axes.scatter(
                [x, x], caps, min(4, 150 / len(x)) ** 2, [to_rgba(colour)], marker="_", linewidths=0.7
            )
        elif quantity.is_cyclic:  # a line would cut across where the phase wraps
            axes.vlines(x, low, high, color=colour, alpha=0.4)
        else:
            axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        style: Any = {"marker": "os^Dv"[number % 5], "ms": min(3, 150 / len(x)), "mew": 0}
        lines += axes.plot(x, mean, color=colour, linestyle="" if quantity.is_cyclic else "-", **style)
        if len(set(x)) < len(x):  # there and back, for hysteresis: each point shows the way it was reached
            for marker, chosen in ((">", np.diff(x) > 0), ("<", np.diff(x) < 0)):
                axes.plot(x[1:][chosen], mean[1:][chosen], marker, color=colour, ms=5, mfc="none", mew=0.7)
        _mark(axes, quantity, x, mean)
        _write_counts(axes, quantity, x, mean)
    valueless = np.any([np.isnan(each.typical[0][0]) for each in series], axis=0)
    if valueless.any():
        axes.vlines(x[valueless], 0, 1, "0.7", "dotted", transform=axes.get_xaxis_transform())
    for quantity in series:
        mark_foot(axes, quantity.at([np.flatnonzero(valueless)]), x[valueless])
    axes.update_datalim([(x.min(), 1), (x.max(), 1)], updatey=False)
    first.axes[0].lay_out(axes, "x", cells=False)
    axes.autoscale(axis="x")
    if _is_log(first):
        axes.set(yscale="log", ylim=(0.9 * limits[0], 1.1))
        plain_log_ticks(axes.yaxis, *limits)
    else:
        margin = 0.05 * (limits[1] - limits[0])
        axes.set_ylim(limits[0] - margin, limits[1] + margin)
    if first.is_difference:
        axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    axes.set_ylabel(first.label)
    return lines


def regime_shares(axes: Axes, quantity: SweptMeasure) -> None:
    """Draw the regimes of one part over one axis as stacked bars."""
    axis, tops = quantity.axes[0], quantity.shares[0].cumsum(axis=-1)
    for code in reversed(range(len(REGIMES))):
        axes.stairs(np.nan_to_num(tops[:, code]), axis.edges, fill=True, color=REGIME_COLOURS[code], lw=0)
    axis.lay_out(axes, "x", cells=True)
    axes.set(ylim=(0, 1), ylabel="share of trials")
    _hatch(axes)
    mark_foot(axes, quantity, axis.centres)
    _write_counts(axes, quantity, axis.centres, np.zeros(len(axis)))


def bin_edges(quantities: Sequence[SweptMeasure]) -> Floats:
    """Return one set of histogram bins for all the quantities."""
    if quantities[0].is_regime:
        return np.arange(-0.5, len(REGIMES), dtype=np.float64)
    values = np.concatenate([each.values[np.isfinite(each.values)] for each in quantities])
    if quantities[0].is_cyclic or not len(values):
        return np.linspace(0, 1, 101)
    low, high = values.min(), values.max()
    if definition_of(quantities[0].measure).kind is int and high - low < 60:
        return np.arange(low - 1, high + 3) - 0.5
    margin = max(0.05 * (high - low), 0.01 * abs(high)) or 1.0
    return np.linspace(low - margin, high + margin, 61)


def percentages(quantity: SweptMeasure, edges: Floats) -> Floats:
    """Return parts × bins: the percentage in each bin, of the trials that have a value."""
    counts = np.array([np.histogram(part[np.isfinite(part)], edges)[0] for part in quantity.values])
    return np.asarray(100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1))


def histogram(axes: Axes, quantity: SweptMeasure, edges: Floats, percent: Floats, unit: str) -> list[Any]:
    """Draw the percentages, and return a handle for each part."""
    parts = len(percent)
    handles: list[Any] = []
    for part, colour in enumerate(colours(parts)):
        if quantity.is_regime:
            rows = np.arange(len(REGIMES)) + 0.8 * ((part + 0.5) / parts - 0.5)
            handles.append(axes.barh(rows, percent[part], 0.8 / parts, color=colour))
            labels = [
                f"{share:.1f}".replace("-", "−") if share and parts == 1 else "" for share in percent[part]
            ]
            axes.bar_label(handles[-1], labels, padding=2, size="small")
        else:
            handles.append(axes.stairs(percent[part], edges, fill=True, color=colour, alpha=parts**-0.6))
    if quantity.is_regime:
        axes.set_yticks(range(len(REGIMES)), REGIMES, size="small")
        axes.use_sticky_edges = bool(percent.min() >= 0)
        axes.set(ylim=edges[[-1, 0]], xlabel=unit, xmargin=0.4 if percent.min() < 0 else 0.15)
    else:
        axes.set(xlabel=quantity.label, ylabel=unit, xlim=edges[[0, -1]])
    if not np.isfinite(quantity.values).any():
        say_in(axes, "no trial has a value")
    return handles
