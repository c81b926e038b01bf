"""The panels that set a recording's nodes side by side: their rates, their voltages, phases and synchrony."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..analysis import arrays
from ..analysis.plot_series import phase_difference
from ..config.units import show_seconds
from .style import PALETTE, colours, legend, say_in, spaced, words
from .trace_panels import few, time_axis, u_label
from .view import View

TOO_SHORT = "the span is too short for a rate"
_MOST_DOTS = 5000  # of a node
_MOST_WINDOWS = 400
_LOWEST_PHASE = -0.25  # so that neither synchrony nor antiphase lies on the frame


def node_axis(axes: Axes, names: Sequence[str]) -> None:
    """Label the x axis with the nodes, which lie at 0, 1, …"""
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100, 200, 500, len(names)) if len(names) <= 14 * step)
    places = sorted({0, *range(step - 1, len(names), step)} - ({1} if step == 2 else set()))
    axes.set_xticks(places, [words(names[place], 12) for place in places])
    axes.set(xlim=(-0.5, len(names) - 0.5), xlabel="node")


def unmagnified(axes: Axes) -> None:
    """Widen the y axis, so that the last digits of equal values do not look like a shape."""
    low, high = axes.get_ylim()
    margin = max(0.02 * max(abs(low), abs(high)) - (high - low) / 2, 0)
    axes.set_ylim(low - margin, high + margin)


def _over_nodes(axes: Axes, view: View, values: Any, label: str) -> None:
    dots = [
        axes.plot(places, values[places], "o", color=colour, ms=min(4, max(250 / len(values), 1)), mew=0)[0]
        for nodes, colour in zip(
            view.layers.values(), itertools.cycle(colours(min(len(view.layers), len(PALETTE))))
        )
        for places in [np.flatnonzero(np.isin(view.nodes, nodes))]
    ]
    if 1 < len(dots) <= len(PALETTE):
        legend(axes, dots, [*view.layers])
    axes.set_ylabel(label)
    unmagnified(axes)
    node_axis(axes, [view.recording.names[node] for node in view.nodes])


def rates(axes: Axes, view: View) -> None:
    _over_nodes(axes, view, rates_hz := view.rates_hz(), "spike rate (Hz)")
    if view.span_given and np.isnan(rates_hz).all():
        say_in(axes, TOO_SHORT)


def snapshot(axes: Axes, view: View) -> None:
    """Draw each node's last u."""
    last = view.recording.rows_between(view.start_s, view.stop_s).stop - 1
    _over_nodes(
        axes, view, view.recording.read("u", slice(last, last + 1))[0, view.nodes], u_label(view, "last u")
    )


def _synchrony_between(view: View, start_s: float, stop_s: float) -> float:
    recording, count, sums = view.recording, 0, np.zeros((2, len(view.nodes) + 1))
    for block in recording._blocks(recording.rows_between(start_s, stop_s)):
        u = recording.read("u", block)[:, view.nodes].astype(float)
        with_field = np.column_stack([u, u.sum(axis=1)])
        count, sums = count + len(u), sums + np.array([with_field.sum(axis=0), (with_field**2).sum(axis=0)])
    variances = arrays.variance(sums[0], sums[1], count)
    return float(arrays.synchrony(variances[-1], variances[:-1]))


def synchrony(axes: Axes, view: View) -> None:
    """Draw R at the middle of each window. A window with a gap in it is left out."""
    window_s, gaps_s = view.recording._settings.window_s, view.gaps_s
    count = int((view.stop_s - view.start_s + 2 / view.recording.sample_rate_hz) / window_s)
    starts_s = view.start_s + window_s * np.array(spaced(range(count), _MOST_WINDOWS))
    whole = np.searchsorted(gaps_s, starts_s) == np.searchsorted(gaps_s, starts_s + window_s)
    values = [
        _synchrony_between(view, start_s, start_s + window_s) if is_whole else np.nan
        for start_s, is_whole in zip(starts_s, whole, strict=True)
    ]
    axes.plot(
        (starts_s + window_s / 2) / view.time_unit[1], values, "o-", color=colours(1)[0], ms=2, clip_on=False
    )
    if not count:
        say_in(axes, "the span is shorter than one window")
    view.notes.append(f"R of {len(view.nodes)} nodes, in windows of {show_seconds(window_s)}.")
    axes.set(ylim=(0, 1), ylabel="R")
    time_axis(axes, view)


def phase_differences(axes: Axes, view: View) -> None:
    """Draw how far each spike of the other nodes is behind the first node's, in cycles."""
    view = replace(view, nodes=[view.nodes[0], *few(view, view.nodes[1:])])
    recording, names = view.recording, [view.recording.names[node] for node in view.nodes]
    expected = np.nan_to_num(recording.summary.rate_hz)[view.nodes].max() * (view.stop_s - view.start_s)
    if (every := int(expected // _MOST_DOTS) + 1) > 1:
        view.notes.append(f"One spike in {every} is shown.")
    gaps_s, left = view.gaps_s, [np.empty(0)] * len(names)
    found: list[list[Any]] = [[] for _ in names[1:]]
    for piece in view.spike_pieces():
        beats_s, *others = (np.concatenate(parts) for parts in zip(left, piece, strict=True))
        for dots, spikes_s in zip(found, others, strict=True):
            dots.append(np.array(phase_difference(spikes_s, beats_s, gaps_s))[:, ::every].copy())
        last_s = beats_s[-1] if len(beats_s) else np.inf
        left = [each[each >= last_s][-_MOST_DOTS:] for each in (beats_s, *others)]
    lines = []
    for dots, colour in zip(found, view.colours(names[1:]), strict=True):
        time_s, cycles = np.concatenate(dots, axis=1)
        cycles = (cycles - _LOWEST_PHASE) % 1 + _LOWEST_PHASE
        lines += axes.plot(time_s / view.time_unit[1], cycles, "o", color=colour, ms=2, mew=0)
    if not any(len(line.get_xdata()) for line in lines):  # type: ignore[arg-type]
        say_in(axes, f"no spike falls between two of {words(names[0])}")
    legend(axes, lines, names[1:], marker_scale=2)
    axes.set(ylim=(_LOWEST_PHASE, _LOWEST_PHASE + 1), ylabel=f"phase behind {words(names[0], 20)} (cycles)")
    axes.set_yticks(_LOWEST_PHASE + np.arange(5) / 4)
    time_axis(axes, view)
