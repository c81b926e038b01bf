"""The panels that show a recording's voltages, spikes and running rates."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator

from ..analysis.plot_series import RUNNING_SPIKES
from ..analysis.regimes.naming import REGIMES, UNDETERMINED
from ..guard.run_events import CHANGES
from .page import STALL
from .style import (
    ALARM,
    BLANK,
    FAINT,
    MOST_COLOURS,
    PALETTE,
    colours,
    is_narrow,
    legend,
    say_in,
    spaced,
    words,
)
from .view import BINS, View

_MOST_LINES = 5  # of a large layer, unless the user names the nodes
_ONLY_SOME = "Lines show only the nodes in the legend."
_MARKED_EVENTS = (
    (CHANGES, ":", "Dotted lines: the experiment was changed."),
    (("step",), "-.", "Dash-dotted lines: the protocol's steps."),
)
_MOST_MARKS = 40
_LETTER_WIDTH = 0.55  # in a regime's name, as a share of the font's size
_MARGINS_IN = 1.1  # that the labels and the legend take of a figure's width
_MOST_STACKED = 24  # unless the user names the nodes
_MOST_SPIKES = 400  # of a node, drawn one by one


def u_label(view: View, name: str = "u") -> str:
    return f"{name} ({words(view.recording.unit)})"


def _names(view: View, nodes: Sequence[int]) -> list[str]:
    return [view.recording.names[node] for node in nodes]


def _row_labels(view: View, nodes: Sequence[int]) -> list[str]:
    return [words(name, 10 if is_narrow() else 20) for name in _names(view, nodes)]


def time_axis(axes: Axes, view: View) -> None:
    """Label the time axis, and mark each step and each change by hand."""
    name, unit_s = view.time_unit
    axes.set(xlim=(view.start_s / unit_s, view.stop_s / unit_s), xlabel=f"time ({name})")
    for kinds, style, note in _MARKED_EVENTS:
        events = (event for event in view.recording.events if event.kind in kinds)
        times_s = sorted({event.time_s for event in events if view.start_s < event.time_s < view.stop_s})
        for time_s in spaced(times_s, _MOST_MARKS):
            axes.axvline(time_s / unit_s, color=FAINT, linestyle=style, linewidth=0.7, gid=kinds[0])
        if times_s:
            view.notes.append(note)


def _node_axis(axes: Axes, view: View) -> None:
    """Label one row per node, with the first on top and a line between layers."""
    rows = range(0, len(view.nodes), -(-len(view.nodes) // 12))
    axes.set_yticks(rows, _row_labels(view, [view.nodes[row] for row in rows]))
    axes.set(ylim=(len(view.nodes) - 0.5, -0.5), ylabel="node")
    ends = [*itertools.accumulate(map(len, view.layers.values()))]
    for end in ends[:-1] if len(ends) <= _MOST_MARKS else ():
        axes.axhline(end - 0.5, color=BLANK, linewidth=0.7)


def few(view: View, nodes: list[int]) -> list[int]:
    """Return the nodes, or only some of them if they are too many to tell apart."""
    if view.nodes_given or len(nodes) <= len(PALETTE):
        return nodes
    view.notes.append(_ONLY_SOME)
    return nodes[:: -(-len(nodes) // _MOST_LINES)]


def representatives(view: View) -> list[int]:
    """Return the nodes to draw. Of many, those are the first of each layer, or some of the only layer."""
    layers = view.layers.values()
    if view.nodes_given or len(view.nodes) <= len(PALETTE) or not 1 < len(layers) <= len(PALETTE):
        return few(view, view.nodes)
    view.notes.append(_ONLY_SOME)
    return [nodes[0] for nodes in layers]


def band(axes: Axes, view: View, time_s: Any, low: Any, high: Any, colour: Any) -> Any:
    """Draw one line through the lowest and the highest value of each bin. It looks as all the samples would."""
    values = np.column_stack([low, high]).ravel()
    return axes.plot(time_s.repeat(2) / view.time_unit[1], values, color=colour)[0]


def traces(axes: Axes, view: View, title: str, nodes: list[int]) -> None:
    (time_s, low, high), nodes = view.envelope(), few(view, nodes)
    lines = [
        band(axes, view, time_s, low[:, node], high[:, node], colour)
        for node, colour in zip(nodes, view.colours(_names(view, nodes)), strict=True)
    ]
    legend(axes, lines, _names(view, nodes))
    if len(nodes) > MOST_COLOURS:
        view.notes.append(
            "The colours follow the order of the nodes. Stacked traces tell so many apart better."
        )
    axes.set(title=words(title), ylabel=u_label(view))
    time_axis(axes, view)


def stacked_nodes(view: View) -> list[int]:
    return view.nodes if view.nodes_given else spaced(view.nodes, _MOST_STACKED)


def stacked_traces(axes: Axes, view: View) -> None:
    """Draw each node in a row of its own, all to one scale, which a bar on the right gives."""
    (time_s, low, high), nodes = view.envelope(), stacked_nodes(view)
    lowest, highest = np.nanmin(low[:, nodes], axis=0), np.nanmax(high[:, nodes], axis=0)
    swing = float((highest - lowest).max()) or 1.0
    rows, names = -1.15 * swing * np.arange(len(nodes)), _names(view, nodes)
    inks = view.colours(names) if len(nodes) <= MOST_COLOURS else colours(1) * len(nodes)
    for node, shift, colour in zip(nodes, rows - (lowest + highest) / 2, inks, strict=True):
        band(axes, view, time_s, low[:, node] + shift, high[:, node] + shift, colour)
    axes.set_yticks(rows, _row_labels(view, nodes))
    axes.set(ylim=(rows[-1] - 0.65 * swing, 0.65 * swing), ylabel="node")
    power = 10 ** np.floor(np.log10(swing))
    length = max(step * power for step in (1, 2, 5) if step * power <= swing)
    beside: Any = {"transform": axes.get_yaxis_transform(), "clip_on": False}
    foot = rows[-1] - swing / 2
    axes.plot([1.015] * 2, [foot, foot + length], color="black", solid_capstyle="butt", gid="scale", **beside)
    unit = words(view.recording.unit)
    axes.text(1.03, foot, f"{length:g} {unit}", rotation=90, ha="left", va="bottom", size="small", **beside)
    view.notes.append("Each trace of u is centred on its row. The bar gives their scale.")
    if len(nodes) < len(view.nodes):
        view.notes.append(f"{len(nodes)} of {len(view.nodes)} nodes.")
    time_axis(axes, view)


def _image(axes: Axes, view: View, values: Any, label: str, lowest: float | None = None) -> None:
    """Draw values of the view's nodes × bins as colours."""
    unit_s = view.time_unit[1]
    extent = (view.start_s / unit_s, view.stop_s / unit_s, len(values) - 0.5, -0.5)
    image = axes.imshow(values, vmin=lowest, aspect="auto", interpolation="nearest", extent=extent)
    axes.figure.colorbar(image, axes.inset_axes((1.015, 0, 0.018, 1)), label=label)


def spacetime(axes: Axes, view: View) -> None:
    time_s, _, high = view.envelope()
    nearest = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, view.bin_times_s)
    values = high[:, view.nodes][nearest].T
    breaks = np.flatnonzero(np.isnan(high[:-1, 0]))
    for first, last in zip(view.bins_of(time_s[breaks]), view.bins_of(time_s[breaks + 1]), strict=True):
        values[:, first:last] = np.nan
    if (view.stop_s - view.start_s) * view.recording.sample_rate_hz > 20 * BINS:
        view.notes.append("Colour shows the highest u within each thin column.")
    _image(axes, view, values, u_label(view))
    _node_axis(axes, view)
    time_axis(axes, view)


def raster(axes: Axes, view: View) -> None:
    counts, kept = np.zeros((len(view.nodes), BINS)), []
    for trains in view.spike_pieces():
        counts += [np.bincount(view.bins_of(train), minlength=BINS) for train in trains]
        kept += [trains] if counts.sum(axis=1).max() <= _MOST_SPIKES else []
    if (most := counts.sum(axis=1).max()) > _MOST_SPIKES:
        view.notes.append("The spikes are too many to draw one by one, and are shown as a rate.")
        columns = max(count for count in (10, 20, 50, 100, 200, 500) if 40 * count <= most)
        counts = counts.reshape(len(counts), columns, -1).mean(axis=-1)
        _image(axes, view, counts * BINS / (view.stop_s - view.start_s), "spike rate (Hz)", 0)
    elif counts.any():
        rows = [np.concatenate(pieces) / view.time_unit[1] for pieces in zip(*kept, strict=True)]
        of_row = [
            colour
            for nodes, colour in zip(
                view.layers.values(), itertools.cycle(colours(min(len(view.layers), MOST_COLOURS)))
            )
            for _ in nodes
        ]
        axes.eventplot(rows, linelengths=0.75, linewidths=0.7, colors=of_row)
    else:
        say_in(axes, "no spikes")
    _node_axis(axes, view)
    time_axis(axes, view)


def _mark_regimes(axes: Axes, view: View) -> None:
    """Write the name of each regime above the panel, and mark the stalls that came before a switch."""
    regimes, free_s = view.recording.summary.regimes, [view.start_s] * 3  # on each line of names
    ends_s = [*(each["start_s"] for each in regimes[1:]), view.stop_s]
    spans = [
        (max(each["start_s"], view.start_s), each["regime"])
        for each, end_s in zip(regimes, ends_s, strict=False)
        if end_s > view.start_s and each["start_s"] < view.stop_s
    ]
    stalls_s = [each["stall_s"] for each in regimes if each.get("after_stall")]
    if stalls_s := [time_s for time_s in stalls_s if view.start_s <= time_s <= view.stop_s]:
        foot: Any = {"transform": axes.get_xaxis_transform(), "clip_on": False, "gid": STALL}
        axes.plot(np.divide(stalls_s, view.time_unit[1]), [0] * len(stalls_s), "^", color=ALARM, ms=4, **foot)
        view.notes.append(f"{STALL} A stall of the loop was followed by a switch of the regime.")
        view.details.extend(f"The regime switched after a stall at {time_s:.6g} s." for time_s in stalls_s)
    last, shows_end = view.recording.summary.regime, view.stop_s >= view.recording.span_s[1]
    if spans and shows_end and regimes[-1]["regime"] not in (last, REGIMES[UNDETERMINED]):
        view.notes.append(f"The last window is {last}, too briefly to count as a switch.")
    size_pt = FontProperties().get_size_in_points()
    letter_share = _LETTER_WIDTH * size_pt / 72 / (axes.figure.bbox.width / axes.figure.dpi - _MARGINS_IN)
    for start_s, name in spans if len(spans) <= _MOST_MARKS else ():
        at = start_s / view.time_unit[1]
        if start_s > max(regimes[0]["start_s"], view.start_s):
            axes.axvline(at, color="0.7", linestyle="--", linewidth=0.6, zorder=0)
        line = next((line for line, from_s in enumerate(free_s) if start_s >= from_s), None)
        if line is not None:  # or its name would run into another
            place: Any = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points"}
            axes.annotate(name, (at, 1), (0, 2 + 0.95 * size_pt * line), size="small", color=FAINT, **place)
            free_s[line] = start_s + letter_share * len(name) * (view.stop_s - view.start_s)


def rate(axes: Axes, view: View) -> None:
    view = replace(view, nodes=representatives(view))
    (low, high), inks = view.running_rates(), view.colours(_names(view, view.nodes))
    lines = [
        band(axes, view, view.bin_times_s[known], low[known, column], high[known, column], colour)
        for column, (known, colour) in enumerate(zip(~np.isnan(low.T), inks, strict=True))
    ]
    if np.isnan(low).all():
        say_in(axes, f"no node has more than {RUNNING_SPIKES} spikes")
        axes.set_yticks([])
    else:  # a steady rate must not be magnified until its last digits look like events
        margin_hz = 0.05 * np.nanmax(high)
        axes.set_ylim(max(np.nanmin(low) - margin_hz, 0), np.nanmax(high) + margin_hz)
        legend(axes, lines, _names(view, view.nodes))
    axes.set_ylabel(f"rate over {RUNNING_SPIKES} spikes (Hz)")
    _mark_regimes(axes, view)
    time_axis(axes, view)


def portraits(panels: Sequence[Axes], view: View, nodes: list[int]) -> None:
    """Draw the u of each of the other nodes against that of the first."""
    u = view.samples(nodes)
    names = [words(f"u{name}" if name.isdecimal() else name, 20) for name in _names(view, nodes)]
    for column, axes in enumerate(panels, 1):
        axes.plot(u[:, 0], u[:, column], color=colours(1)[0], linewidth=0.5, rasterized=len(u) > 20_000)
        axes.set(xlabel=u_label(view, names[0]), ylabel=u_label(view, names[column]), box_aspect=1)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
