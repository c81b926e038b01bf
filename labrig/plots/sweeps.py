"""The figures of one sweep, or of two side by side with their difference."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.figure import Figure

from ..config.section import differing_keys
from ..config.sources import read_experiment
from ..errors import InputError
from ..sweeps.result import Sweep
from . import borders, measured, sweep_panels, trial_figures
from .grid import MOST_CURVES, MOST_SLICES, grid, legend_beside, parts, slices
from .style import caption, legend, words
from .swept_measure import SweptMeasure, default_measure

_BY_AXES = ("histogram", "curves", "map")  # for no axis, for one, and for more
KINDS = {"histogram": 0, "curves": 1, "map": 2, "threshold": 2, "profile": 0, "reset": 0}  # the axes needed
_USUAL_MEASURES = {"profile": "rate_hz", "reset": "phase"}


def default_kind(sweep: Sweep) -> str:
    return _BY_AXES[min(sum(len(values) > 1 for values in sweep.axes.values()), 2)]


def _across(quantities: list[SweptMeasure], panels: int) -> int:
    count = len(quantities[0].parts)
    return count if 1 < count <= 3 else 2 if panels == 4 else 3


def _maps(quantities: list[SweptMeasure], sides: list[str], notes: list[str]) -> Figure:
    shown = [part for panel in slices(quantities, 2, MOST_SLICES, notes) for part in parts(panel)]
    compared = len(sides) > 1
    figure, panels = grid(
        [title for title, _ in shown], sides, _across(quantities, len(shown)), 0.7 if compared else 0
    )
    scales = [sweep_panels.colour_scale(quantities[:2])] * 2 + [sweep_panels.colour_scale(quantities[-1:])]
    for row, (_, each) in zip(panels, shown, strict=True):
        for axes, quantity, scale in zip(row, each, scales, strict=False):
            sweep_panels.heat_map(axes, quantity, scale)
    for axes in panels.flat:
        if not axes.get_subplotspec().is_first_col():
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
    sweep_panels.colour_bar([*panels[:, :2].flat], scales[0], quantities[:2], below=compared)
    if compared:
        sweep_panels.colour_bar([*panels[:, 2]], scales[2], quantities[2:], below=True)
    if quantities[0].values.shape[-1] > 1:
        notes.append(
            "Colour: the commonest regime." if quantities[0].is_regime else "Colour: the trials' mean."
        )
    if any(quantity.lacks_values for quantity in quantities):
        notes.append("Hatched: no value.")
    return figure


def _curves(quantities: list[SweptMeasure], sides: list[str], notes: list[str]) -> Figure:
    """Draw a curve for each layer. With more axes, draw a panel for each layer and a curve for each slice."""
    first = quantities[0]
    cuts = [parts(panel) for panel in slices(quantities, 1, MOST_CURVES, notes)]
    groups = {name: [cut[at] for cut in cuts] for at, name in enumerate(first.parts)}
    names = [title for title, _ in slices(quantities, 1, MOST_CURVES, [])]
    if first.is_regime:
        groups = {panel[0]: [panel] for cut in cuts for panel in cut}
    elif len(cuts) == 1:
        groups, names = {"": cuts[0]}, first.parts
    below = first.is_regime and len(sides) > 1
    figure, panels = grid([*groups], sides, _across(quantities, len(groups)), 0.7 if below else 0)
    limits = [sweep_panels.value_range(quantities[:2])] * 2 + [sweep_panels.value_range(quantities[-1:])]
    for row, group in zip(panels, groups.values(), strict=True):
        for side, axes in enumerate(row):
            series = [each[side] for _, each in group]
            if series[0].is_regime:
                sweep_panels.regime_shares(axes, series[0])
            else:
                lines = sweep_panels.curves(axes, series, limits[side])
    if first.is_regime:
        sweep_panels.colour_bar(
            [*panels[:, :2].flat], sweep_panels.colour_scale(quantities[:1]), [first], below
        )
    elif len(names) > 1:
        legend_beside(panels, lines, names)
    if len(set(first.axes[-1].values)) < len(first.axes[-1].values):
        notes.append("Arrows show the way in which each point was reached.")
    if first.values.shape[-1] > 1 and not first.is_regime:
        notes.append("Points: the trials' mean. Shaded: from the lowest to the highest.")
    if any(quantity.lacks_values for quantity in quantities):
        notes.append(f"{'Hatched' if first.is_regime else 'Dotted'}: no value.")
    return figure


def _histograms(rows: list[list[SweptMeasure]], sides: list[str]) -> Figure:
    figure, panels = grid([""] * len(rows), sides, 2)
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
            for axes in row[1:] if quantities[0].is_regime else ():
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


def _doubts(sweep: Sweep, name: str, kind: str, harmed: Any) -> Iterator[str]:
    total, verdicts = f"{sweep.done.size:,} trials", Counter(sweep["verdict"][harmed].tolist())
    if verdicts:
        reasons = "; ".join(reason for reason, _ in verdicts.most_common(3))
        sign = "" if kind == "histogram" else sweep_panels.DOUBTFUL
        yield f"{sign} DOUBTFUL{name}: {verdicts.total():,} of {total} ({reasons})."
    if left := int((~sweep.done).sum()):
        yield f"{sweep_panels.UNFINISHED if KINDS[kind] else ''} UNFINISHED{name}: {left:,} of {total}."


def _origin(sweep: Sweep) -> str:
    return f"{'SIMULATED' if sweep.simulated else 'Measured'} ({words(sweep.rig_name, 40)} rig)"


def _unlike_settings(first: Sweep, second: Sweep) -> list[str]:
    """Return a warning if the experiments differ, since that could pass for a difference between the rigs."""
    a, b = (read_experiment(sweep.path).as_written() for sweep in (first, second))
    knobs = [name for name in differing_keys(a["params"], b["params"]) if name not in first.axes]
    others = [key for key in differing_keys(a, b) if key not in ("params", "sweep", "title")]
    return [f"THE EXPERIMENTS DIFFER in {words(', '.join(knobs + others), 80)}."] if knobs or others else []


def _about(sweep: Sweep, letter: str, has_axes: bool) -> str:
    facts = [f"{words(name)} = {each[0]:g}" for name, each in sweep.axes.items() if len(each) == 1]
    if sweep.trials > 1:
        facts.append(f"{sweep.trials:,} trials a point" if has_axes else f"{sweep.trials:,} trials")
    name = f"{letter}, {words(sweep.path.name, 60)}: " if letter else ""
    return f"{name}{', '.join([_origin(sweep), *facts])}."


def draw(
    sweeps: Sequence[Sweep],
    kind: str,
    measure: str | None,
    nodes: list[int] | None,
    border: float | str | None,
) -> Figure:
    first, letters = sweeps[0], ["A", "B"] if len(sweeps) > 1 else [""]
    shown = measure or _USUAL_MEASURES.get(kind) or default_measure(first)
    quantities = [SweptMeasure.of(sweep, shown, nodes, every_node=kind == "profile") for sweep in sweeps]
    if len(quantities[0].axes) < KINDS[kind]:
        raise InputError(f"--kind {kind}: {first.path} has too few axes. Try --kind {default_kind(first)}.")
    quantities = [quantity.ordered_like(quantities[0]) for quantity in quantities]
    _refuse_unlike(sweeps, quantities, kind != "histogram")
    sides, notes, doubts = [""], list[str](), list[str]()
    for sweep, letter in zip(sweeps, letters, strict=True):
        notes.append(_about(sweep, letter, bool(quantities[0].axes)))
        harmed = measured.harmed(sweep, shown) | (
            kind == "histogram" and not measure and sweep.harmed("regime")
        )
        doubts += _doubts(sweep, f" in {letter}" if letter else "", kind, harmed)
    if len(sweeps) > 1:
        sides = [f"A: {words(first.rig_name, 24)}", f"B: {words(sweeps[1].rig_name, 24)}", "A − B"]
        doubts += _unlike_settings(*sweeps)
    if kind == "threshold":
        figure = borders.draw(quantities, sides[:2], borders.Border.of(shown, border), notes)
    elif kind == "profile":
        figure = trial_figures.profiles(quantities, sides[:2], notes)
    elif kind == "reset":
        figure = trial_figures.phase_maps(sweeps, quantities, sides[:2], notes)
    elif kind == "histogram":
        regimes = [] if measure else [[SweptMeasure.of(sweep, "regime", None) for sweep in sweeps]]
        notes += ["All points together."] if quantities[0].axes else []
        figure = _histograms([*regimes, quantities], sides)
    else:
        quantities += [quantities[0].minus(quantities[1])] if len(sweeps) > 1 else []
        figure = (_maps if kind == "map" else _curves)(quantities, sides, notes)
    caption(figure, first.title or first.path.name, doubts, notes)
    return figure
