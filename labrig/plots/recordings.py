"""The figures of a recording: which panels each kind has, and how much time it shows."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.plot_series import RUNNING_SPIKES
from ..analysis.spectra.welch import Spectra
from ..errors import InputError
from ..loop.backend import on_simulated_cards
from ..recording.base import Recording
from ..recording.settings_at import plan_as_begun
from ..recording.spectral import spectra_between
from . import network_figure, profiles, rhythms, state_panels, steps_figure, trace_panels
from .style import PALETTE, caption, is_narrow, new_figure, page_width_in, setting, spaced
from .view import View
from .volts import in_volts

_CLOSE_PERIODS = 6  # shown where the shape of each cycle matters
_WIDE_PERIODS = 40  # shown where the pattern of many cycles matters
_MOST_LAYERS = 6
_MOST_PORTRAITS = 6
_MOST_STATES = 6
_IN_VOLTS = ("overview", "traces", "spacetime", "portrait", "spectrum", "field", "profile")

Panel = tuple[float, Callable[[Axes], None]]  # its height in inches, and what draws it


def _trace_groups(view: View) -> dict[str, list[int]]:
    if 1 < len(view.layers) <= _MOST_LAYERS:
        return view.layers
    return {"": view.nodes}


def _rows_in(view: View) -> float:
    """Return the height in inches of a panel that has one row per node."""
    return min(1.0 + 0.08 * len(view.nodes), 3.0)


def _state_panels(view: View, wanted: Iterable[str]) -> list[Panel]:
    names = [name for name in wanted if state_panels.columns_of(view, name)]
    if len(names) > _MOST_STATES:
        view.notes.append(f"The first {_MOST_STATES} of {len(names)} states.")
    return [(1.1, partial(state_panels.state, view=view, name=name)) for name in names[:_MOST_STATES]]


def _stack(*spans: list[Panel]) -> Figure:
    """Stack the panels in one figure. Those of one span share their time axis."""
    spans = tuple(filter(None, spans))
    heights_in = [height_in for span in spans for height_in, _ in span]
    figure = new_figure(sum(heights_in) + 0.4 * len(spans))
    panels = iter(figure.subplots(len(heights_in), squeeze=False, height_ratios=heights_in)[:, 0])
    for span in spans:
        for place, ((_, fill), axes) in enumerate(zip(span, panels, strict=False), 1):
            fill(axes)
            if place < len(span):
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
    figure.align_ylabels()
    return figure


def _trace_panels(view: View) -> list[Panel]:
    if setting("stacked"):
        rows = len(trace_panels.stacked_nodes(view))
        return [(min(0.7 + 0.25 * rows, 7.0), partial(trace_panels.stacked_traces, view=view))]
    groups = _trace_groups(view)
    return [
        (1.2 if len(groups) > 1 else 1.7, partial(trace_panels.traces, view=view, title=title, nodes=nodes))
        for title, nodes in groups.items()
    ]


def _overview(view: View) -> Figure:
    close = view.last(_CLOSE_PERIODS)
    near, whole = _trace_panels(close), list[Panel]()
    if len(view.nodes) > 2:
        near.append((0.8 * _rows_in(view), partial(trace_panels.spacetime, view=close)))
    if max(view.recording.summary.spikes[node] for node in view.nodes) > RUNNING_SPIKES:
        whole.append((1.5, partial(trace_panels.rate, view=view)))
    return _stack(near + _state_panels(close, view.recording.states), whole)


def _traces(view: View) -> Figure:
    return _stack(_trace_panels(view.last(_CLOSE_PERIODS)))


def _states(view: View) -> Figure:
    if not (panels := _state_panels(view, state_panels.recorded(view))):
        raise InputError(
            f"--kind states: {view.recording.path} holds none for these nodes. Memristors have states, and so can "
            "the laws and models that an experiment writes as equations. For v, set slow = true under [record]."
        )
    return _stack(panels)


def _squares(count: int) -> tuple[Figure, list[Axes]]:
    """Return a figure with so many square panels."""
    columns = 2 if count == 4 else min(count, 3)
    rows, side_in = -(-count // columns), 3.2 if count == 1 else 2.3
    if is_narrow():
        columns = min(count, 2)
        rows, width_in = -(-count // columns), page_width_in()
        figure = new_figure(0.95 * width_in / columns * rows, width_in)
    else:
        figure = new_figure(side_in * rows, max(side_in * columns, 3.5))
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def _uv(view: View) -> Figure:
    plan, columns = state_panels.slow_variables(view)
    nodes, view = spaced([*columns], _MOST_PORTRAITS), view.settled().last(_WIDE_PERIODS)
    if len(nodes) < len(view.nodes):
        view.notes.append(f"{len(nodes)} of {len(view.nodes)} nodes.")
    figure, panels = _squares(len(nodes))
    for axes, node in zip(panels, nodes, strict=True):
        state_panels.plane(axes, view, plan, node, *columns[node])
    view.note_span()
    return figure


def _raster(view: View) -> Figure:
    figure = new_figure(_rows_in(view) + 0.4)
    trace_panels.raster(figure.subplots(), view.last(_WIDE_PERIODS))
    return figure


def _spacetime(view: View) -> Figure:
    figure = new_figure(_rows_in(view) + 0.4)
    trace_panels.spacetime(figure.subplots(), view.last(_CLOSE_PERIODS))
    return figure


def _rate(view: View) -> Figure:
    figure = new_figure(2.4)
    trace_panels.rate(figure.subplots(), view)
    return figure


def _synchrony(view: View) -> Figure:
    if len(view.nodes) < 2:
        raise InputError("--kind synchrony: it needs two or more nodes.")
    figure = new_figure(2.0)
    profiles.synchrony(figure.subplots(), view)
    return figure


def _portrait(view: View) -> Figure:
    most = _MOST_PORTRAITS + 1
    if len(view.nodes) < 2 or (view.nodes_given and len(view.nodes) > most):
        raise InputError(
            f"--kind portrait: it draws nodes against the first, and needs from 2 to {most} of them, "
            f"not {len(view.nodes)}. Choose others with --nodes, or another kind."
        )
    if len(view.nodes) > most:
        view.notes.append(f"The first {most} of {len(view.nodes)} nodes.")
    nodes, view = view.nodes[:most], view.last(_WIDE_PERIODS)
    figure, panels = _squares(len(nodes) - 1)
    trace_panels.portraits(panels, view, nodes)
    view.note_span()
    return figure


def _spectra(view: View, groups: dict[str, list[int]]) -> tuple[View, Spectra, list[str]]:
    view = view.settled()
    view.note_span()
    return view, spectra_between(view.recording, view.start_s, view.stop_s, [*groups.values()]), [*groups]


def _single_nodes(view: View) -> dict[str, list[int]]:
    if view.nodes_given and len(view.nodes) > len(PALETTE):
        raise InputError(
            f"--nodes: this kind has room for {len(PALETTE)}, not {len(view.nodes)}. Choose fewer."
        )
    return {view.recording.names[node]: [node] for node in trace_panels.representatives(view)}


def _spectrum(view: View) -> Figure:
    figure = new_figure(2.6)
    rhythms.spectrum(figure.subplots(), *_spectra(view, _single_nodes(view)))
    return figure


def _autocorrelation(view: View) -> Figure:
    figure = new_figure(2.4)
    rhythms.autocorrelation(figure.subplots(), *_spectra(view, _single_nodes(view)))
    return figure


def _field(view: View) -> Figure:
    groups = {f"{len(view.nodes)} nodes" if view.nodes[1:] else "1 node": view.nodes}
    if 1 < len(view.layers) <= _MOST_LAYERS:
        groups = view.layers | groups
    figure = new_figure(4.2)
    above, below = figure.subplots(2)
    rhythms.mean_field(above, view.last(2 * _CLOSE_PERIODS), groups)
    rhythms.spectrum(below, *_spectra(view, groups))
    figure.align_ylabels()
    return figure


def _profile(view: View) -> Figure:
    figure, view = new_figure(3.6), view.settled()
    above, below = figure.subplots(2)
    profiles.rates(above, view)
    profiles.snapshot(below, view)
    above.set_xlabel("")
    figure.align_ylabels()
    view.note_span()
    return figure


def _phases(view: View) -> Figure:
    if len(view.nodes) < 2:
        raise InputError("--kind phases: it sets nodes against the first, and needs two or more of them.")
    figure = new_figure(2.4)
    profiles.phase_differences(figure.subplots(), view)
    return figure


def _network(view: View) -> Figure:
    shown, (unit, unit_s) = network_figure.ShownNetwork.at_end(view), view.time_unit
    view.notes.append(f"As it stood at {view.stop_s / unit_s:.5g} {unit}.")
    return network_figure.draw(shown, view.notes)


def _steps(view: View) -> Figure:
    if view.nodes_given:
        raise InputError("--nodes: --kind steps draws knobs, not nodes. Leave the option out.")
    return steps_figure.draw(plan_as_begun(view.run_for("steps")), view.notes, (view.start_s, view.stop_s))


KINDS: dict[str, Callable[[View], Figure]] = {
    "overview": _overview,
    "traces": _traces,
    "raster": _raster,
    "spacetime": _spacetime,
    "portrait": _portrait,
    "rate": _rate,
    "synchrony": _synchrony,
    "spectrum": _spectrum,
    "autocorrelation": _autocorrelation,
    "field": _field,
    "profile": _profile,
    "phases": _phases,
    "uv": _uv,
    "states": _states,
    "network": _network,
    "steps": _steps,
}


def doubts_of(recording: Recording, where: str = "") -> list[str]:
    """Return the caption's warning for a recording whose verdict is not sound."""
    codes = ", ".join(doubt["code"] for doubt in recording.summary.doubts)
    return [f"DOUBTFUL{where}: {codes}."] if codes else []


def details_of(recording: Recording, letter: str = "") -> list[str]:
    """Return the lines of a caption file that name a recording and explain its doubts."""
    return [f"{f'{letter}: ' if letter else ''}Data from {recording.path.name}.", *recording.summary.warnings]


def draw(view: View, kind: str) -> Figure:
    recording = view.recording
    if kind in _IN_VOLTS and setting("volts"):
        view = replace(view, recording=in_volts(recording, view.nodes))
    figure, origin = (
        KINDS[kind](view),
        ["SIMULATED."] if recording.simulated or on_simulated_cards(recording.summary.timing) else [],
    )
    title, details = recording.title or recording.path.name, [*details_of(recording), *view.details]
    caption(figure, title, doubts_of(recording), [*origin, *view.notes], details)
    return figure
