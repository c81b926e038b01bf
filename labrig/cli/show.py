"""Printing the measures of a recording or a sweep for people. The registry of measures decides what is printed."""

import math
from collections import Counter
from statistics import fmean
from typing import TYPE_CHECKING, Any

from ..config.units import show_hertz, show_seconds
from .console import cell, print_table, say

if TYPE_CHECKING:
    from ..analysis.measures import Measure
    from ..analysis.summary import Summary
    from ..recording.base import Recording
    from ..sweeps.result import Sweep

_MOST_COLUMNS = 6  # of measures in one table, so that it fits a terminal
_MOST_ROWS = 40
_MOST_ATTRACTORS = 8  # that the table lists for one point
_FIGURES_PER_LINE = 4


def _title(data: "Recording | Sweep") -> str:
    return cell(data.title or data.path.name)


def _warn(warnings: list[str]) -> None:
    for text in warnings:
        say(f"Warning: {text}", "yellow")


def _loop_line(timing: dict[str, Any], ticks: dict[str, int]) -> str:
    name = timing.get("rig", timing["backend"])  # older files have only the backend
    rig = f"{name} ({'SIMULATED' if timing['simulated'] else 'real cards'}, {timing['mode']})"
    line = f"Rig: {rig} at {show_hertz(timing['rate_hz'], 6)}"
    if timing["latency_ticks"]:
        line += f", latency {timing['latency_ticks']} {'tick' if timing['latency_ticks'] == 1 else 'ticks'}"
        line += ", compensated" if timing["compensated"] else ""
        line += " by the model" if timing.get("by_model") else ""
    return (
        f"{line}\nLate ticks: {ticks['late']:,}   missed: {ticks['missed']:,}   clipped: {ticks['clipped']:,}"
    )


def _printed(dimensions: tuple[str, ...], details: bool) -> dict[str, "Measure"]:
    """Return the measures to print for each node, layer or stage. Without a dimension, those of the whole run."""
    from ..analysis.measures import ALWAYS, IN_DETAIL, MEASURES

    return {
        name: measure
        for name, measure in MEASURES.items()
        if measure.printed in ((ALWAYS, IN_DETAIL) if details else (ALWAYS,))
        and measure.dimensions[:1] == dimensions
        and "other_layer" not in measure.dimensions
    }


def _is_known(value: Any) -> bool:
    return not (isinstance(value, float) and math.isnan(value))


def _print_columns(leading: dict[str, list[Any]], columns: dict[str, list[Any]]) -> None:
    """Print the columns that hold any value, in as many tables as they need. Each table repeats `leading`."""
    known = [(title, values) for title, values in columns.items() if any(map(_is_known, values))]
    for first in range(0, len(known), _MOST_COLUMNS):
        table = leading | dict(known[first : first + _MOST_COLUMNS])
        say()
        print_table([*table], zip(*table.values(), strict=True))


def _print_figures(summary: "Summary", measures: dict[str, "Measure"]) -> None:
    """Print those of these measures of the whole run that have a value, a few to a line."""
    figures = [
        f"{measure.heading}: {f'{100 * value:.1f} %' if measure.in_percent else cell(value) or '-'}"
        for name, measure in measures.items()
        if _is_known(value := getattr(summary, name))
    ]
    for first in range(0, len(figures), _FIGURES_PER_LINE):
        line = "   ".join(figures[first : first + _FIGURES_PER_LINE])
        say(line[0].upper() + line[1:])


def _show_layers(summary: "Summary", details: bool) -> None:
    columns = {
        measure.heading: [*getattr(summary, name).values()]
        for name, measure in _printed(("layer",), details).items()
    }
    _print_columns({"layer": [*summary.layers], "nodes": [*map(len, summary.layers.values())]}, columns)


def _show_nodes(recording: "Recording", details: bool) -> None:
    columns = {}
    for name, measure in _printed(("node",), details).items():
        values = getattr(recording.summary, name)
        columns[measure.heading] = [each or math.nan for each in values] if name == "cluster" else values
    layers = [name for name, nodes in recording.layers.items() for _ in nodes]
    _print_columns({"node": recording.names, "layer": layers}, columns)


def _show_shared(summary: "Summary") -> None:
    from ..analysis.own_measures import SHARED_ENDINGS

    names = [*dict.fromkeys(name.rpartition("_")[0] for name in summary.shared)]
    columns = {ending: [summary.shared[f"{name}_{ending}"] for name in names] for ending in SHARED_ENDINGS}
    _print_columns({"shared": names}, columns)


def _show_bursts(recording: "Recording") -> None:
    summary = recording.summary
    for name, nodes in recording.layers.items():
        if bursting := [node for node in nodes if summary.spikes_per_burst[node] > 0]:
            size = fmean(summary.spikes_per_burst[node] for node in bursting)
            rate = show_hertz(fmean(summary.burst_rate_hz[node] for node in bursting), 4)
            say(
                f"{cell(name)}: bursts of {size:.3g} spikes at {rate}, in {len(bursting)} of its {len(nodes)} nodes"
            )


def _show_stages(stages: list[dict[str, Any]], details: bool) -> None:
    shown, columns = stages[:_MOST_ROWS], {}
    for name, measure in _printed(("stage",), details).items():
        values = [stage.get(name.removeprefix("stage_"), math.nan) for stage in shown]
        columns[measure.heading] = [fmean(each) if isinstance(each, list) else each for each in values]
    _print_columns({"stage": [*range(1, len(shown) + 1)]}, columns)
    if len(stages) > _MOST_ROWS:
        say(f"And {len(stages) - _MOST_ROWS} more, which --json lists.")


def _cause(regime: dict[str, Any]) -> str:
    return "a step" if regime.get("after_step") else "a stall" if regime.get("after_stall") else ""


def _show_details(recording: "Recording") -> None:
    summary = recording.summary
    if summary.cycle_spikes > 1:
        cycle = show_seconds(summary.cycle_spikes * summary.interval_mean_s[0], 3)
        say(f"The intervals are uneven: a cycle of the lags is {summary.cycle_spikes} spikes, about {cycle}.")
    names = list(summary.layers)
    for place, name in enumerate(names):
        for other in names[place + 1 : _MOST_ROWS]:
            ratio = summary.layer_locking[name][other]
            locking = "not locked" if math.isnan(ratio) else f"locked, rates in the ratio {ratio:.3g}"
            say(f"{cell(name)} and {cell(other)}: {locking}")
    if len(summary.regimes) > 1:
        say()
        rows = (
            [f"{each['start_s']:.6g}", each["regime"], each["rate_hz"], _cause(each)]
            for each in summary.regimes[:_MOST_ROWS]
        )
        print_table(["from (s)", "regime", "rate (Hz)", "after"], rows)
        if len(summary.regimes) > _MOST_ROWS:
            say(f"And {len(summary.regimes) - _MOST_ROWS} more, which --json lists.")


def show_recording(recording: "Recording", details: bool = False) -> None:
    from ..analysis.measures import LOOP

    summary = recording.summary
    say(f"{_title(recording)}: {summary.status}, {show_seconds(summary.measured_s, 4)} measured", "bold")
    _show_layers(summary, details)
    _show_nodes(recording, details)
    _show_shared(summary)
    if details:
        _show_details(recording)
    else:
        _show_bursts(recording)
    if summary.stages:
        _show_stages(summary.stages, details)
    say("\nOver all stages:" if summary.stages else "")
    figures = _printed((), details)
    _print_figures(summary, {name: each for name, each in figures.items() if each.rests_on != LOOP})
    if "backend" in summary.timing:
        say(_loop_line(summary.timing, summary.trouble_ticks))
        _print_figures(summary, {name: each for name, each in figures.items() if each.rests_on == LOOP})
    say(f"Verdict: {summary.verdict}")
    _warn(summary.warnings)
    say(f"File: {recording.path}")


def sweep_facts(sweep: "Sweep") -> dict[str, Any]:
    """Return what --json prints for a sweep."""
    return {
        "status": sweep.status,
        "file": str(sweep.path),
        "axes": {name: values.tolist() for name, values in sweep.axes.items()},
        "trials": sweep.trials,
        "done": int(sweep.done.sum()),
        "doubtful": int(sweep.doubtful.sum()),
        "doubts": sweep.distinct_doubts,
        "regimes": dict(Counter(filter(None, sweep["regime"].ravel().tolist())).most_common()),
        "warnings": sweep.warnings,
    }


def _point_columns(sweep: "Sweep") -> list[tuple[str, Any, "Measure"]]:
    """Return the measures of a sweep's table: each one's title, its values as axes × trial, and its definition."""
    import numpy as np

    from ..analysis.measures import MEASURES
    from ..sweeps.aggregation import as_numbers

    if "stage_rate_hz" in sweep.measures and (stages := sweep["stage_R"].shape[-1]) <= _MOST_COLUMNS:
        titles = {"stage_rate_hz": [f"stage {stage + 1} (Hz)" for stage in range(stages)]}
    else:
        titles = {"layer_rate_hz": [f"{name} (Hz)" for name in sweep.layers]}
    titles["R"] = ["R"]
    if np.isfinite(sweep["phase"]).any() and sweep.trials == 1 and "phase_shift" in sweep.measures:
        titles |= {"phase": ["phase"], "phase_shift": ["phase_shift"]}  # One trial has no spread.
    return [
        (title, values, MEASURES[name])
        for name, parts in titles.items()
        for title, values in zip(
            parts, np.moveaxis(as_numbers(sweep[name], MEASURES[name]), -1, 0), strict=True
        )
    ]


def _show_points(sweep: "Sweep") -> None:
    """Print the means over each point's trials. A point has one row for each attractor, so no mean mixes two."""
    import numpy as np

    from ..analysis.accumulating.phase_response import mean_and_spread
    from ..sweeps.aggregation import mean_of
    from ..sweeps.attractors.shares import name_of, numbers_in, share_of

    columns, phases, regimes = _point_columns(sweep), sweep["phase"], sweep["regime"]
    has_spread = np.isfinite(phases).any() and columns[-1][0] != "phase_shift"
    is_split = bool(sweep._mixed.any())
    numbers = sweep["attractor"] if is_split else np.zeros(sweep.done.shape, np.int64)
    names = {each: name_of(each, regimes[numbers == each]) for each in numbers_in(numbers)}
    rows, left_out = [], 0
    for point in np.ndindex(sweep.done.shape[:-1]):
        found = sorted(numbers_in(numbers[point]), key=lambda each: -np.sum(numbers[point] == each)) or [0]
        left_out += len(found[_MOST_ATTRACTORS:])
        for number in found[:_MOST_ATTRACTORS]:
            chosen = numbers[point] == number
            row = [axis[at] for axis, at in zip(sweep.axes.values(), point, strict=True)]
            if is_split:
                share = share_of(chosen.sum(), sweep.done[point].sum())
                row += [names[number], str(share)] if chosen.any() else ["", ""]
            row += [mean_of(values[point][chosen], measure).item() for _, values, measure in columns]
            if has_spread:
                row += map(float, mean_and_spread(np.where(chosen, phases[point], np.nan)))
            rows.append([*row, sweep.doubtful[point][chosen].sum() or ""])
    titles = [*sweep.axes, *["attractor", "% of trials"] * is_split, *(title for title, *_ in columns)]
    print_table([*titles, *["phase_mean", "phase_spread"] * int(has_spread), "doubtful"], rows)
    if is_split:
        say("In brackets: 95 % confidence intervals. To see the states, plot with --kind attractors.")
    if left_out:
        say(f"{left_out:,} rows of rarer attractors are left out. --csv gives the attractor of every trial.")
    if sweep.trials > 1 and "attractor" not in sweep.measures:
        say("This file is too old to tell attractors apart, so a mean may mix different states.")


def show_sweep(sweep: "Sweep") -> None:
    from ..sweeps.result import overall_verdict

    facts = sweep_facts(sweep)
    rig = f"{sweep.rig_name} ({'SIMULATED' if sweep.simulated else 'real cards'})"
    say(
        f"{_title(sweep)}: {sweep.status}, {facts['done']:,} of {sweep.done.size:,} trials on {rig}",
        "bold",
    )
    if sweep.done.size <= _MOST_ROWS * sweep.trials:
        _show_points(sweep)
    say("Regimes: " + (", ".join(f"{name} {count:,}" for name, count in facts["regimes"].items()) or "-"))
    if "undetermined" in facts["regimes"]:
        say("An undetermined trial has too few spikes to name its regime.")
    say(f"Verdict: {overall_verdict(sweep)}")
    _warn(sweep.warnings)
    say(f'File: {sweep.path}\nDraw it with: labrig plot "{sweep.path}"')
