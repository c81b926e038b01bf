"""The figure of two recordings side by side, and its table."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..analysis.arrays import Floats
from ..analysis.settings import SAMPLES_PER_PERIOD
from ..config.section import differing_keys
from ..errors import InputError
from ..loop.backend import on_simulated_cards
from ..recording.comparison import MOST_LANES, PERIODS_SHOWN, Comparison, lined_up
from ..recording.reader import RunRecording
from ..recording.segment import BREAKS, Segment, measure_between, present_span_s, since_last_change_s
from ..recording.settings_at import recorded_settings_at, without_links
from ..storage.export import write_csv
from .profiles import TOO_SHORT, node_axis, unmagnified
from .recordings import details_of, doubts_of
from .style import FAINT, PALETTE, caption, is_narrow, new_figure, say_in, words
from .trace_panels import u_label
from .view import View, time_unit

_INKS = {"A": PALETTE[0], "B": PALETTE[3]}
_NEAR_DEG = 45  # two phases this close across antiphase are drawn together, not at both ends of the axis
# These keys of an experiment do not change how its network behaves, or are compared apart.
_IDLE_KEYS = ("title", "duration", "settle", "params", "knob", "step", "measure", "record", "sweep")


@dataclass(frozen=True)
class Side:
    """One of the two recordings, with its measures over the span that is compared."""

    letter: str
    view: View  # of the span that is measured
    segment: Segment

    @classmethod
    def of(cls, letter: str, view: View) -> Self:
        """Measure the span that the user has named, or else the end of the recording."""
        recording = view.recording
        if not view.span_given:
            start_s = max(view.settled().start_s, view.stop_s - present_span_s(recording._settings))
            before = (each for each in recording.events if each.time_s < view.stop_s)
            view = replace(view, start_s=since_last_change_s(before, start_s))
        longest_s = 0.0 if isinstance(recording, RunRecording) else recording._settings.longest_step_s
        if not (segment := measure_between(recording, view.start_s, view.stop_s, longest_s)):
            raise InputError(
                f"{recording.path} has too few samples from {view.start_s:.6g} to {view.stop_s:.6g} s to be "
                "measured. Choose a longer span with --start and --stop."
            )
        return cls(letter, replace(view, start_s=max(view.start_s, segment.time_s[0] - 1e-9)), segment)

    @property
    def origin(self) -> str:
        """Return where the samples came from. Another program's file does not tell whether it was measured."""
        recording = self.view.recording
        return (
            "SIMULATED"
            if recording.simulated or on_simulated_cards(recording.summary.timing)
            else "imported"
            if recording.status == "imported"
            else "cards"
        )

    @property
    def label(self) -> str:
        return f"{self.letter}: {self.origin}"

    @property
    def names(self) -> list[str]:
        return [self.view.recording.names[node] for node in self.view.nodes]


def _compared(a: Side, b: Side) -> Comparison:
    return Comparison.of(a.segment, b.segment, a.view.nodes[0])


def export_csv(a: Side, b: Side, path: Path) -> None:
    """Write the table of both sides' measures, with one row per node."""
    found, columns = _compared(a, b), dict[str, Floats]()
    pairs = {"rate (Hz)": found.rate_hz, "peak to peak": found.swing, "phase (°)": found.phase_deg}
    for name, pair in pairs.items():
        columns |= {f"{name}, {side.label}": each for side, each in zip((a, b), pair, strict=True)}
    columns["A's rate off B's (%)"] = found.off_percent
    rows = zip(a.names, *(each[a.view.nodes] for each in columns.values()), strict=True)
    write_csv(path, ["channel", *columns], rows)


def _traces(panels: Any, sides: tuple[Side, Side]) -> None:
    """Draw one row per node, with one scale for all."""
    nodes = sides[0].view.nodes[:MOST_LANES]
    period_s = sides[0].view.recording._settings.typical_period_s
    span_s = min(PERIODS_SHOWN * period_s, max(np.ptp(side.segment.time_s) for side in sides))
    unit, unit_s = time_unit(span_s)
    for lanes, side in zip(panels.T, sides, strict=True):
        start_s, stop_s, origin_s, at_a_rise = lined_up(side.segment, span_s, nodes[0])
        time_s, low, high = replace(side.view, start_s=start_s, stop_s=stop_s).envelope()
        for axes, node, name in zip(lanes, nodes, side.names, strict=False):
            u = np.column_stack([low[:, node], high[:, node]]).ravel()
            axes.plot((time_s.repeat(2) - origin_s) / unit_s, u, color=_INKS[side.letter])
            axes.set_ylabel(
                words(f"u{name}" if name.isdecimal() else name, 12), rotation=0, ha="right", va="center"
            )
            axes.yaxis.set_major_locator(MaxNLocator(2 if len(nodes) > 2 else 4, steps=[1, 2, 5, 10]))
            axes.tick_params(labelsize="small")
            if axes is not lanes[-1]:
                axes.xaxis.set_visible(False)
                axes.spines["bottom"].set_visible(False)
        lanes[0].set_title(f"{side.label}, {words(side.view.recording.path.name, 36)}")
        lanes[-1].set_xlim((start_s - origin_s) / unit_s, (stop_s - origin_s) / unit_s)
        origin = f"a rise of {lanes[0].get_ylabel()}" if at_a_rise else f"{origin_s:.6g} s"
        lanes[-1].set_xlabel(f"time from {origin} ({unit})")


def _dots(axes: Axes, values: Floats, **look: Any) -> None:
    axes.plot(values, linestyle="none", ms=min(5, max(120 / len(values), 1.5)), mew=0.8, **look)


def _measures(panels: Any, a: Side, b: Side) -> None:
    found, nodes = _compared(a, b), a.view.nodes
    turns = np.nan_to_num((found.phase_deg[0] - found.phase_deg[1]) / (360 - _NEAR_DEG)).astype(int)
    phases_deg = found.phase_deg[0], found.phase_deg[1] + 360 * turns
    rate, off, swing, phase = panels
    for axes, (first, second) in ((rate, found.rate_hz), (swing, found.swing), (phase, phases_deg)):
        _dots(axes, first[nodes], marker="o", color=_INKS["A"], mfc="none", label=a.label)
        _dots(axes, second[nodes], marker="x", color=_INKS["B"], label=b.label)
        axes.margins(y=0.12)
        unmagnified(axes)
    _dots(off, found.off_percent[nodes], marker="o", color="black")
    off.axhline(0, color=FAINT, linewidth=0.5, visible=not np.isnan(found.off_percent[nodes]).all())
    off.set_ylim(np.multiply([-1.15, 1.15], np.nanmax([*abs(found.off_percent[nodes]), 0.1])))
    phase.set(ylim=(-190 - _NEAR_DEG, 190 + _NEAR_DEG), yticks=range(-180, 181, 90))
    titles = (
        "rate (Hz)",
        "A's rate off B's (%)",
        "peak to peak",
        f"phase behind {words(a.names[0], 12)} (°)",
    )
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
        node_axis(axes, a.names)
    for axes, values, why in (
        (rate, np.fmax(*found.rate_hz), TOO_SHORT),
        (off, found.off_percent, "B is silent" if (found.rate_hz[1][nodes] == 0).all() else TOO_SHORT),
        (phase, np.fmax(*phases_deg), "not locked"),
    ):
        if np.isnan(values[nodes]).all():
            say_in(axes, why)
    place: Any = {"loc": "outside lower center", "ncols": 2}
    if not is_narrow():
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1.04)}
    (off.figure if is_narrow() else off).legend(*rate.get_legend_handles_labels(), **place)


def _doubts(side: Side) -> Iterator[str]:
    view, recording = side.view, side.view.recording
    yield from doubts_of(recording, f" in {side.letter}")
    second_s = side.segment.time_s[1]  # a span may begin with a change
    if any(each.kind in BREAKS and second_s < each.time_s < view.stop_s for each in recording.events):
        yield f"{side.letter} WAS CHANGED within its span."
    if recording._settings.typical_period_s * recording.sample_rate_hz < SAMPLES_PER_PERIOD:
        yield f"TOO FEW SAMPLES A PERIOD in {side.letter}: its rates and peaks may be too low."


def _unlike_settings(a: Side, b: Side) -> list[str]:
    """Return a warning if the experiments differ, since that could pass for a difference between the rigs."""
    tables = []
    for view in (a.view, b.view):
        if not isinstance(view.recording, RunRecording):
            return []
        plan, coupled = recorded_settings_at(view.recording, view.stop_s)
        tables.append((plan if coupled else without_links(plan)).as_written())
    keys = differing_keys(tables[0]["params"], tables[1]["params"])
    keys += [key for key in differing_keys(*tables) if key not in _IDLE_KEYS]
    return [f"THE EXPERIMENTS DIFFER in {words(', '.join(keys), 80)}."] if keys else []


def _about(side: Side) -> str:
    (unit, unit_s), view, order = side.view.time_unit, side.view, side.segment["R"]
    regime = side.segment["regime"] + ("" if math.isnan(order) else f", R = {order:.2g}")
    span = f"{view.start_s / unit_s:.5g} to {view.stop_s / unit_s:.5g} {unit}"
    return f"{side.label}, from {span}, {u_label(view)}: {regime}."


def draw(a: Side, b: Side) -> Figure:
    count = len(a.view.nodes)
    lanes = min(count, MOST_LANES)
    heights_in = [0.5 + max(0.32 * lanes, 1.1), 3.6 if is_narrow() else 2.9]
    figure = new_figure(sum(heights_in))
    figure.set_layout_engine("constrained", h_pad=0.02, hspace=0.0)  # or the gaps take half of each lane
    above, below = figure.subfigures(2, squeeze=False, height_ratios=heights_in, hspace=0.04)[:, 0]
    _traces(above.subplots(lanes, 2, sharex="col", sharey=True, squeeze=False), (a, b))
    _measures(below.subplots(2, 2).ravel(), a, b)
    notes = [_about(a), _about(b)]
    if a.segment["regime"] != b.segment["regime"]:
        notes.append("Not the same regime.")
    if lanes < count:
        notes.append(f"The traces are of the first {lanes} of {count} nodes.")
    titles = dict.fromkeys(side.view.recording.title or side.view.recording.path.name for side in (a, b))
    details = [line for side in (a, b) for line in details_of(side.view.recording, side.letter)]
    caption(
        figure, " against ".join(titles), [*_doubts(a), *_doubts(b), *_unlike_settings(a, b)], notes, details
    )
    return figure
