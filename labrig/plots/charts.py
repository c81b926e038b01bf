"""The panels that show a sweep."""

from collections.abc import Sequence
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patheffects import withStroke

from ..analysis.arrays import Floats
from ..analysis.regimes.naming import REGIMES
from .field import Field
from .knob_axis import plain_log_ticks
from .measured import DRAWABLE
from .page import BLANK, PALETTE, colours, say_in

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
DOUBTFUL, UNFINISHED = "×", "○"
_MARKERS = {DOUBTFUL: "x", UNFINISHED: "o"}
_SHARES = ("R", "layer_R", "stage_R", "locked")
_LEAST_SPREAD = 1e-3  # cycles; the foot of its log scale


def _is_log(field: Field) -> bool:
    return field.measure == "phase_spread" and not field.is_difference


def value_range(fields: Sequence[Field], for_colours: bool = False) -> tuple[float, float]:
    """One for all panels of these fields, so that they can be compared."""
    field = fields[0]
    values = np.concatenate([np.ravel(each.typical) for each in fields])
    if for_colours:  # the rate of an unstable loop would wash out all the others
        sound = [each.typical[0][:, ~each.doubtful | each.doubtful.all()] for each in fields]
        values = np.concatenate(sound, axis=None)
    values = values[np.isfinite(values)]
    top = float(abs(values).max(initial=0)) or 1.0
    if field.is_regime:
        return -0.5, len(REGIMES) - 0.5
    if DRAWABLE[field.measure].kind is str:
        return 0, 1
    if field.is_difference:
        return -top, top
    if _is_log(field):
        return max(0.8 * values.min(initial=0.02), _LEAST_SPREAD), 1
    if field.is_cyclic or field.measure in _SHARES:
        return 0, 1
    return (float(values.min()), max(float(values.max()), 0)) if (values < 0).any() else (0, top)


def colour_scale(fields: Sequence[Field]) -> ScalarMappable:
    field, (low, high) = fields[0], value_range(fields, for_colours=True)
    name = "RdBu_r" if low == -high else "twilight_shifted" if field.is_cyclic else "viridis"
    colour_map = ListedColormap(REGIME_COLOURS) if field.is_regime else matplotlib.colormaps[name]
    norm = (LogNorm if _is_log(field) else Normalize)(low, high)
    return ScalarMappable(norm, colour_map)


def colour_bar(panels: Sequence[Axes], scale: ScalarMappable, fields: Sequence[Field], below: bool) -> None:
    """Beside the panels or below them, and as thick however many they are."""
    places: list[Any] = [axes.get_subplotspec() for axes in panels]
    length = len({(place.colspan if below else place.rowspan).start for place in places})
    field, top = fields[0], scale.get_clim()[1]
    beyond = any((abs(each.typical[0]) > top).any() for each in fields)
    extend = ("both" if field.is_difference else "max") if beyond else "neither"
    bar = panels[0].figure.colorbar(
        scale, ax=panels, location="bottom" if below else "right", aspect=18 * length, pad=0.02, extend=extend
    )
    axis = bar.ax.xaxis if below else bar.ax.yaxis
    if field.is_regime:
        axis.set_ticks(range(len(REGIMES)), [name.replace(" ", "\n", below) for name in REGIMES], size=7)
        return
    bar.set_label(field.label)
    if _is_log(field):
        plain_log_ticks(axis, *scale.get_clim())


def _mark(axes: Axes, field: Field, x: Any, y: Any, size_pt: float = 5.0, **style: Any) -> None:
    halo = [withStroke(linewidth=0.3 * size_pt, foreground="white")]
    style |= {"ms": size_pt, "mew": 0.14 * size_pt, "mfc": "none", "color": "black", "path_effects": halo}
    for sign, where in ((DOUBTFUL, field.doubtful), (UNFINISHED, field.unfinished)):
        if where.any():
            axes.plot(x[where], y[where], _MARKERS[sign], gid=sign, rasterized=where.sum() > 2000, **style)


def _mark_foot(axes: Axes, field: Field, x: Floats) -> None:
    """On the frame, where the marks cannot pass for values."""
    _mark(axes, field, x, np.zeros(len(x)), transform=axes.get_xaxis_transform(), clip_on=False, zorder=3)


def _hatch(axes: Axes) -> None:
    """What shows where there is no value. Any plain colour could pass for one."""
    axes.patch.set(hatch="//////", edgecolor=BLANK)
    axes.spines[:].set_visible(True)


def mark_cells(axes: Axes, field: Field) -> None:
    x, y = np.meshgrid(field.axes[1].centres, field.axes[0].centres)
    _mark(axes, field, x, y, float(np.clip(70 / max(x.shape), 1.2, 5)))


def heat_map(axes: Axes, field: Field, scale: ScalarMappable) -> None:
    """Of one part, over two axes."""
    up, across = field.axes
    values = field.typical[0][0]
    values = np.maximum(values, _LEAST_SPREAD) if _is_log(field) else values
    axes.pcolormesh(
        across.edges, up.edges, values, norm=cast(Normalize, scale.norm), cmap=scale.cmap, rasterized=True
    )
    across.lay_out(axes, "x", cells=True)
    up.lay_out(axes, "y", cells=True)
    _hatch(axes)
    mark_cells(axes, field)


def curves(axes: Axes, series: Sequence[Field], limits: tuple[float, float]) -> list[Any]:
    """Each is one part over one axis. Returns their lines."""
    lines, first = [], series[0]
    x = first.axes[0].values
    for number, (field, colour) in enumerate(zip(series, colours(len(series)), strict=True)):
        mean, low, high = (each[0] for each in field.typical)
        if _is_log(field):
            mean = low = high = np.maximum(mean, _LEAST_SPREAD)
        if field.is_cyclic:  # a line would cut across where the phase wraps
            axes.vlines(x, low, high, color=colour, alpha=0.4)
        else:
            axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        style: Any = {"marker": "os^Dv"[number % 5], "ms": min(3, 150 / len(x)), "mew": 0}
        lines += axes.plot(x, mean, color=colour, linestyle="" if field.is_cyclic else "-", **style)
        if len(set(x)) < len(x):  # there and back, for hysteresis: each point shows the way it was reached
            for marker, chosen in ((">", np.diff(x) > 0), ("<", np.diff(x) < 0)):
                axes.plot(x[1:][chosen], mean[1:][chosen], marker, color=colour, ms=5, mfc="none", mew=0.7)
        _mark(axes, field, x, mean)
    valueless = np.any([np.isnan(each.typical[0][0]) for each in series], axis=0)
    if valueless.any():
        axes.vlines(x[valueless], 0, 1, "0.7", "dotted", transform=axes.get_xaxis_transform())
    for field in series:
        _mark_foot(axes, field.at([np.flatnonzero(valueless)]), x[valueless])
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


def regime_shares(axes: Axes, field: Field) -> None:
    """Of one part, over one axis: stacked bars."""
    axis, tops = field.axes[0], field.shares[0].cumsum(axis=-1)
    for code in reversed(range(len(REGIMES))):
        axes.stairs(np.nan_to_num(tops[:, code]), axis.edges, fill=True, color=REGIME_COLOURS[code], lw=0)
    axis.lay_out(axes, "x", cells=True)
    axes.set(ylim=(0, 1), ylabel="share of trials")
    _hatch(axes)
    _mark_foot(axes, field, axis.centres)


def bin_edges(fields: Sequence[Field]) -> Floats:
    """One set for all of them."""
    if fields[0].is_regime:
        return np.arange(-0.5, len(REGIMES), dtype=np.float64)
    values = np.concatenate([each.values[np.isfinite(each.values)] for each in fields])
    if fields[0].is_cyclic or not len(values):
        return np.linspace(0, 1, 101)
    low, high = values.min(), values.max()
    if DRAWABLE[fields[0].measure].kind is int and high - low < 60:
        return np.arange(low - 1, high + 3) - 0.5
    margin = max(0.05 * (high - low), 0.01 * abs(high)) or 1.0
    return np.linspace(low - margin, high + margin, 61)


def percentages(field: Field, edges: Floats) -> Floats:
    """Parts × bins, of the trials that have a value."""
    counts = np.array([np.histogram(part[np.isfinite(part)], edges)[0] for part in field.values])
    return np.asarray(100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1))


def histogram(axes: Axes, field: Field, edges: Floats, percent: Floats, unit: str) -> list[Any]:
    """Returns a handle for each part."""
    parts = len(percent)
    handles: list[Any] = []
    for part, colour in enumerate(colours(parts)):
        if field.is_regime:
            rows = np.arange(len(REGIMES)) + 0.8 * ((part + 0.5) / parts - 0.5)
            handles.append(axes.barh(rows, percent[part], 0.8 / parts, color=colour))
            labels = [
                f"{share:.1f}".replace("-", "−") if share and parts == 1 else "" for share in percent[part]
            ]
            axes.bar_label(handles[-1], labels, padding=2, size=7)
        else:
            handles.append(axes.stairs(percent[part], edges, fill=True, color=colour, alpha=parts**-0.6))
    if field.is_regime:
        axes.set_yticks(range(len(REGIMES)), REGIMES)
        axes.use_sticky_edges = bool(percent.min() >= 0)
        axes.set(ylim=edges[[-1, 0]], xlabel=unit, xmargin=0.4 if percent.min() < 0 else 0.15)
    else:
        axes.set(xlabel=field.label, ylabel=unit, xlim=edges[[0, -1]])
    if not np.isfinite(field.values).any():
        say_in(axes, "no trial has a value")
    return handles
