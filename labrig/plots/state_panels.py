"""The panels that show more than u: the states of laws and models, and the plane of u and v."""

import numpy as np
from matplotlib.axes import Axes

from ..config.plan import Plan
from ..errors import InputError
from ..models.generators import slopes
from ..network.recorded_states import SHARED
from ..recording.reader import RunRecording
from ..recording.settings_at import recorded_settings_at
from .style import PALETTE, legend, spaced, words
from .trace_panels import band, time_axis, u_label
from .view import View

_GRID = 200  # points a side, on which the nullclines are traced
_NULLCLINES = {"u": (PALETTE[3], "solid"), "v": (PALETTE[2], "dashed")}


def recorded(view: View) -> dict[str, list[str]]:
    """Return the states, and then the slow variable and input, each with the labels of its columns."""
    recording = view.recording
    return {**recording.states, **{name: recording.names for name in ("v", "S") if name in recording.signals}}


def columns_of(view: View, state: str) -> list[int]:
    """Return the columns of a state that belong to one of the view's nodes, or to a link with an end among them."""
    if state not in view.recording.states:
        return view.nodes
    numbers = {SHARED, *(str(node + 1) for node in view.nodes)}
    ends = (label.replace("→", "–").split("–") for label in view.recording.states[state])
    return [column for column, each in enumerate(ends) if numbers.intersection(each)]


def state(axes: Axes, view: View, name: str) -> None:
    (time_s, low, high), columns = view.envelope(name), columns_of(view, name)
    if len(columns) > len(PALETTE):
        view.notes.append("Of each state, only the columns in the legend are shown.")
    columns = spaced(columns, len(PALETTE))
    names = [recorded(view)[name][column] for column in columns]
    lines = [
        band(axes, view, time_s, low[:, column], high[:, column], colour)
        for column, colour in zip(columns, view.colours(names), strict=True)
    ]
    if names != [SHARED]:
        legend(axes, lines, names)
    axes.set_ylabel(words(name, 16))
    time_axis(axes, view)


def _slow_columns(recording: RunRecording, nodes: list[int]) -> dict[int, tuple[str, int]]:
    """Return the signal and the column of each node's v, where its model has one and it was recorded."""
    plan, found = recording._plan, {}
    for node in nodes:
        own = f"{plan.model_names[node]}_v"
        if "v" in recording.signals and "v" in plan.models[node].start:
            found[node] = "v", node
        elif str(node + 1) in recording.states.get(own, ()):
            found[node] = own, recording.states[own].index(str(node + 1))
    return found


def slow_variables(view: View) -> tuple[Plan, dict[int, tuple[str, int]]]:
    """Return the plan as it stood at the end of the view, and where each node's v is stored."""
    recording = view.recording
    if not isinstance(recording, RunRecording):
        raise InputError(
            f"--kind uv: {recording.path} names no model, so it has no nullclines. To draw one channel against "
            "another, give --kind portrait, with --channels if need be."
        )
    if not (columns := _slow_columns(recording, view.nodes)):
        raise InputError(
            f"--kind uv: {recording.path} holds no v of these nodes. Set slow = true under [record], and run again. "
            "On cards that takes slow_ai."
        )
    return recorded_settings_at(recording, view.stop_s)[0], columns


def plane(axes: Axes, view: View, plan: Plan, node: int, signal: str, column: int) -> None:
    """Draw one node's path in the plane of u and v, with the nullclines of its model."""
    u, v = view.samples([node])[:, 0], view.samples([column], signal)[:, 0]
    axes.plot(u, v, color=PALETTE[0], linewidth=0.6, rasterized=len(u) > 20_000)
    threshold, rearm = (levels[node] for levels in view.recording._settings.levels)
    low, high = np.nanmin([u, v], axis=1), np.nanmax([u, v], axis=1)
    # The path of a node at rest is a dot, too small to frame the nullclines.
    fires = high[0] - low[0] > threshold - rearm
    margins = 0.2 * (high - low) if fires else np.array([3.0, 1.5]) * (threshold - rearm)
    limits = np.column_stack([low - margins, high + margins])
    axes.plot(u[-1], v[-1], "o", color=PALETTE[0], ms=3)
    us, vs = np.meshgrid(*(np.linspace(least, most, _GRID) for least, most in limits))
    with np.errstate(all="ignore"):
        found = slopes(plan, node, u=us, v=vs)
    for name, (colour, style) in _NULLCLINES.items():
        slope = np.ma.masked_invalid(np.broadcast_to(found[name], us.shape))
        if slope.min() < 0 < slope.max():
            axes.contour(us, vs, slope, [0], colors=[colour], linestyles=style, linewidths=0.9)
    axes.set(xlim=limits[0], ylim=limits[1], xlabel=u_label(view), ylabel=u_label(view, "v"), box_aspect=1)
    axes.set_title(f"node {node + 1}")
    others = ", ".join(name for name in found if name not in _NULLCLINES)
    view.notes.append(
        "Nullclines: u′ = 0 solid, v′ = 0 dashed; of the model alone, with the knobs as at the end."
    )
    if others:
        view.notes.append(f"For them, {words(others)} is held at its start.")
