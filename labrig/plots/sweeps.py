"""The figures of one sweep, or of two side by side with their difference."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from ..errors import InputError
from ..sweeps.result import Sweep
from . import attractor_figure, borders, measured, sweep_caption, sweep_panels, trial_figures
from .appearance import ERROR_BARS
from .grid import MOST_CURVES, MOST_SLICES, grid, legend_beside, parts, slices
from .page import DOUBTFUL, FEWER, MIXED, UNFINISHED
from .style import caption, is_narrow, legend, setting, words
from .swept_measure import SweptMeasure, default_measure

_BY_AXES = ("histogram", "curves", "map")  # for no axis, for one, and for more


@dataclass(frozen=True)
class SweepView:
    """What the code of a kind draws from. It adds its own sentences to `notes`."""

    sweeps: Sequence[Sweep]  # one, or two to compare
    quantities: list[SweptMeasure]  # the measure in each sweep
    sides: list[str]  # the title of each sweep, and of two also that of their difference
    notes: list[str]
    measure: str | None  # as the user chose it
    nodes: list[int] | None  # from 0, if the user chose some
    border: float | str | None

    @property
    def with_difference(self) -> list[SweptMeasure]:
        first, *others = self.quantities
        return [first, *others, *map(first.minus, others)]


@dataclass(frozen=True)
class SweepKind:
    """One kind of figure of a sweep."""

    draw: Callable[[SweepView], Figure]
    axes: int = 0  # It needs so many knobs that vary.
    measure: str | None = None  # Its usual measure. With `choices`, the one whose doubts apply to it.
    choices: tuple[str, ...] = ()  # Its own words for --measure, in place of the measures' names.
    marks: tuple[str, ...] = (DOUBTFUL, UNFINISHED)  # Those that it draws.


def default_kind(sweep: Sweep) -> str:
    return _BY_AXES[min(sum(len(values) > 1 for values in sweep.axes.values()), 2)]


def _across(quantities: list[SweptMeasure], panels: int) -> int:
    count = len(quantities[0].parts)
    return count if 1 < count <= 3 else 2 if panels == 4 else 3


def _maps(view: SweepView) -> Figure:
    quantities, sides, notes = view.with_difference, view.sides, view.notes
    shown = [part for panel in slices(quantities, 2, MOST_SLICES, notes) for part in parts(panel)]
    compared = len(sides) > 1
    below = (len(shown) > 3 and not compared) if is_narrow() else compared
    figure, panels = grid(
        [title for title, _ in shown], sides, _across(quantities, len(shown)), 0.7 if below else 0
    )
    scales = [sweep_panels.colour_scale(quantities[:2])] * 2 + [sweep_panels.colour_scale(quantities[-1:])]
    for row, (_, each) in zip(panels, shown, strict=True):
        for axes, quantity, scale in zip(row, each, scales, strict=False):
            sweep_panels.heat_map(axes, quantity, scale)
    for axes in panels.flat:
        if not axes.get_subplotspec().is_first_col():
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
    sweep_panels.colour_bar([*panels[:, :2].flat], scales[0], quantities[:2], below)
    if compared:
        sweep_panels.colour_bar([*panels[:, 2]], scales[2], quantities[2:], below)
    if quantities[0].values.shape[-1] > 1:
        notes.append(
            "Colour: the commonest regime." if quantities[0].is_regime else "Colour: the trials' mean."
        )
    if any(quantity.lacks_values for quantity in quantities):
        notes.append("Hatched: no value.")
    return figure


def _curves(view: SweepView) -> Figure:
    """Draw a curve for each layer. With more axes, draw a panel for each layer and a curve for each slice."""
    quantities, sides, notes = view.with_difference, view.sides, view.notes
    first = quantities[0]
    bars = None if first.is_regime else setting("error_bars")
    cuts = [parts(panel) for panel in slices(quantities, 1, MOST_CURVES, notes)]
    groups = {name: [cut[at] for cut in cuts] for at, name in enumerate(first.parts)}
    names = [title for title, _ in slices(quantities, 1, MOST_CURVES, [])]
    if first.is_regime:
        groups = {panel[0]: [panel] for cut in cuts for panel in cut}
    elif len(cuts) == 1:
        groups, names = {"": cuts[0]}, first.parts
    below = first.is_regime and (len(groups) > 3 and len(sides) == 1 if is_narrow() else len(sides) > 1)
    figure, panels = grid([*groups], sides, _across(quantities, len(groups)), 0.7 if below else 0)
    limits = [
        sweep_panels.value_range(each, bars or "range") for each in (*[quantities[:2]] * 2, quantities[-1:])
    ]
    for row, group in zip(panels, groups.values(), strict=True):
        for side, axes in enumerate(row):
            series = [each[side] for _, each in group]
            if series[0].is_regime:
                sweep_panels.regime_shares(axes, series[0])
            else:
                lines = sweep_panels.curves(axes, series, limits[side], bars)
    if first.is_regime:
        sweep_panels.colour_bar(
            [*panels[:, :2].flat], sweep_panels.colour_scale(quantities[:1]), [first], below
        )
    elif len(names) > 1:
        legend_beside(panels, lines, names)
    if len(set(first.axes[-1].values)) < len(first.axes[-1].values):
        notes.append("Arrows show the way in which each point was reached.")
    if first.values.shape[-1] > 1 and not first.is_regime:
        notes.append("Points: the trials' mean.")
        if spread := ERROR_BARS[bars or "range"]:
            notes.append(f"{'Bars' if bars or first.is_cyclic else 'Shaded'}: {spread}.")
    elif bars not in (None, "none"):
        notes.append("There are no error bars, since each point has one value.")
    if any(quantity.lacks_values for quantity in quantities):
        notes.append(f"{'Hatched' if first.is_regime else 'Dotted'}: no value.")
    return figure


def _histograms(view: SweepView) -> Figure:
    regimes = [] if view.measure else [[SweptMeasure.of(sweep, "regime", None) for sweep in view.sweeps]]
    rows = [*regimes, view.quantities]
    if view.quantities[0].axes:
        view.notes.append("All points together.")
    figure, panels = grid([""] * len(rows), view.sides, 2, 0.3 * len(rows) * len(view.sides) * is_narrow())
    for row, quantities in zip(panels, rows, strict=True):
        edges = sweep_panels.bin_edges(quantities)
        percent = [sweep_panels.percentages(quantity, edges) for quantity in quantities]
        for axes, quantity, each in zip(row, quantities, percent, strict=False):
            handles = sweep_panels.histogram(axes, quantity, edges, each, "trials (%)")
        if len(quantities) > 1:
            sweep_panels.histogram(
                row[2], quantities[0], edges, percent[0] - percent[1], "difference (% of trials)"
            )
            (row[1].sharex if quantities[0].is_regime else row[1].sharey)(row[0])
            row[0].autoscale(axis="x" if quantities[0].is_regime else "y")
            for axes in row[1:] if quantities[0].is_regime and not is_narrow() else ():
                axes.tick_params(labelleft=False)
    if len(handles) > 1:
        legend(panels.flat[-1], handles, rows[-1][0].parts)
    return figure


def _refuse_unlike(sweeps: Sequence[Sweep], quantities: list[SweptMeasure], with_axes: bool) -> None:
    def layout(quantity: SweptMeasure) -> list[Any]:
        axes = [(axis.name, [f"{value:.9g}" for value in axis.values]) for axis in quantity.axes]
        return [quantity.parts, axes if with_axes else []]

    if layout(quantities[0]) != layout(quantities[-1]):
        what = "layers or nodes" if quantities[0].parts != quantities[-1].parts else "axes"
        raise InputError(
            f"{sweeps[0].path} and {sweeps[1].path} have different {what}, so they have no difference. "
            "Run the same sweep on both rigs, or draw them one at a time."
        )


def _threshold(view: SweepView) -> Figure:
    border = borders.Border.of(view.quantities[0].measure, view.border)
    return borders.draw(view.quantities, view.sides[:2], border, view.notes)


def _profile(view: SweepView) -> Figure:
    return trial_figures.profiles(view.quantities, view.sides[:2], view.notes)


def _reset(view: SweepView) -> Figure:
    return trial_figures.phase_maps(view.sweeps, view.quantities, view.sides[:2], view.notes)


def _attractors(view: SweepView) -> Figure:
    if view.sweeps[1:] or view.measure:
        raise InputError("--kind attractors: it draws one sweep, and takes neither --measure nor --nodes.")
    return attractor_figure.draw(view.sweeps[0], view.quantities[0], view.notes)


KINDS = {
    "histogram": SweepKind(_histograms, marks=()),
    "curves": SweepKind(_curves, axes=1),
    "map": SweepKind(_maps, axes=2),
    "threshold": SweepKind(_threshold, axes=2),
    "profile": SweepKind(_profile, measure="rate_hz", marks=(DOUBTFUL,)),
    "attractors": SweepKind(_attractors, measure="regime"),
    "reset": SweepKind(_reset, measure="phase", marks=(DOUBTFUL,)),
}


def _write_caption(figure: Figure, view: SweepView, name: str, shown: Any) -> None:
    about, doubts, details, marks = list[str](), list[str](), list[str](), KINDS[name].marks
    letters = ["A", "B"] if view.sweeps[1:] else [""]
    for sweep, letter, quantity in zip(view.sweeps, letters, view.quantities, strict=True):
        harmed = measured.harmed(sweep, quantity.measure)
        if name == "histogram" and not view.measure:
            harmed = harmed | sweep.harmed("regime")
        about.append(sweep_caption.about(sweep, letter, quantity))
        doubts += sweep_caption.doubts(sweep, f" in {letter}" if letter else "", harmed, marks)
        if setting("clean"):  # A large sweep's details take long.
            as_stored = SweptMeasure.unsorted(sweep, shown, view.nodes, every_node=name == "profile")
            details += sweep_caption.details(sweep, letter, harmed, as_stored.counts)
    if view.sweeps[1:]:
        doubts += sweep_caption.unlike_settings(*view.sweeps)
    gids = {artist.get_gid() for artist in figure.findobj()}
    about += [mark for mark in (FEWER, MIXED) if mark in gids]
    first = view.sweeps[0]
    caption(figure, first.title or first.path.name, doubts, [*about, *view.notes], details)


def draw(
    sweeps: Sequence[Sweep], name: str, measure: Any, nodes: list[int] | None, border: float | str | None
) -> Figure:
    """Draw the kind of this name. `measure` is a name, the user's own array, or None for the usual one."""
    first, kind = sweeps[0], KINDS[name]
    shown = (kind.measure or default_measure(first)) if measure is None or kind.choices else measure
    quantities = [SweptMeasure.of(sweep, shown, nodes, every_node=name == "profile") for sweep in sweeps]
    if len(quantities[0].axes) < kind.axes:
        raise InputError(f"--kind {name}: {first.path} has too few axes. Try --kind {default_kind(first)}.")
    quantities = [quantity.ordered_like(quantities[0]) for quantity in quantities]
    _refuse_unlike(sweeps, quantities, name != "histogram")
    sides = [""]
    if sweeps[1:]:
        sides = [f"A: {words(first.rig_name, 24)}", f"B: {words(sweeps[1].rig_name, 24)}", "A − B"]
    chosen = measure if isinstance(measure, str | None) else measured.OWN
    view = SweepView(sweeps, quantities, sides, [], chosen, nodes, border)
    figure = kind.draw(view)
    _write_caption(figure, view, name, shown)
    return figure
