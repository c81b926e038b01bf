"""Summaries for people."""

import math
from collections import Counter
from statistics import fmean
from typing import TYPE_CHECKING, Any

from ..config.units import show_hertz, show_seconds
from .console import cell, print_table, say

if TYPE_CHECKING:
    from ..analysis.summary import Summary
    from ..recording.base import Recording
    from ..sweeps.result import Sweep

_MOST_STAGE_COLUMNS = 6
_MOST_ROWS = 40
NODE_COLUMNS = {
    "rate_hz": "rate (Hz)",
    "spikes": "spikes",
    "interval_mean_s": "mean interval (s)",
    "interval_cv": "interval CV",
    "lag": "lag (cycles)",
    "cluster": "cluster",
}
RHYTHM_COLUMNS = {
    "spikes_per_burst": "spikes per burst",
    "burst_rate_hz": "burst rate (Hz)",
    "peak_hz": "spectrum's peak (Hz)",
    "correlation_time_s": "correlation time (s)",
}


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
        line += f", latency {timing['latency_ticks']} tick(s)"
        line += ", compensated" if timing["compensated"] else ""
        line += " by the model" if timing.get("by_model") else ""
    return (
        f"{line}\nLate ticks: {ticks['late']:,}   missed: {ticks['missed']:,}   clipped: {ticks['clipped']:,}"
    )


def _show_fidelity(summary: "Summary") -> None:
    figures = {
        f"Coupling error: {100 * summary.coupling_error:.1f} %": summary.coupling_error,
        f"prediction's miss in u: {summary.prediction_miss:.2g}": summary.prediction_miss,
        f"start's miss in u: {summary.start_miss_u:.2g}": summary.start_miss_u,
        f"in v: {summary.start_miss_v:.2g}": summary.start_miss_v,
    }
    if known := [text for text, value in figures.items() if not math.isnan(value)]:
        say("   ".join(known))


def node_rows(recording: "Recording") -> list[list[Any]]:
    layers = [name for name, nodes in recording.layers.items() for _ in nodes]
    columns = [getattr(recording.summary, name) for name in NODE_COLUMNS]
    return [list(row) for row in zip(recording.names, layers, *columns, strict=True)]


def _show_rhythms(recording: "Recording") -> None:
    """Those of the columns that any node has."""
    values = {title: getattr(recording.summary, name) for name, title in RHYTHM_COLUMNS.items()}
    if values := {title: each for title, each in values.items() if not all(map(math.isnan, each))}:
        say()
        print_table(["node", *values], map(list, zip(recording.names, *values.values(), strict=True)))


def _show_bursts(recording: "Recording") -> None:
    summary = recording.summary
    for name, nodes in recording.layers.items():
        if bursting := [node for node in nodes if summary.spikes_per_burst[node] > 0]:
            size = fmean(summary.spikes_per_burst[node] for node in bursting)
            rate = show_hertz(fmean(summary.burst_rate_hz[node] for node in bursting), 4)
            say(
                f"{cell(name)}: bursts of {size:.3g} spikes at {rate}, in {len(bursting)} of {len(nodes)} node(s)"
            )


def _show_stages(stages: list[dict[str, Any]]) -> None:
    rows = (
        [
            number,
            f"{each['start_s']:.6g}",
            f"{each['stop_s']:.6g}",
            fmean(each["rate_hz"]),
            each["R"],
            each["regime"] or "-",
        ]
        for number, each in enumerate(stages[:_MOST_ROWS], 1)
    )
    say()
    print_table(["stage", "from (s)", "to (s)", "rate (Hz)", "R", "regime"], rows)
    if len(stages) > _MOST_ROWS:
        say(f"And {len(stages) - _MOST_ROWS} more, which --json lists.")


def _cause(regime: dict[str, Any]) -> str:
    return "a step" if regime.get("after_step") else "a stall" if regime.get("after_stall") else ""


def _show_details(recording: "Recording") -> None:
    summary = recording.summary
    say()
    print_table(
        ["node", "layer", *NODE_COLUMNS.values()],
        ([*row[:-1], row[-1] or "-"] for row in node_rows(recording)),
    )
    _show_rhythms(recording)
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
    summary = recording.summary
    say(f"{_title(recording)}: {summary.status}, {show_seconds(summary.measured_s, 4)} measured", "bold")
    print_table(
        ["layer", "nodes", "rate (Hz)", "R", "regime"],
        (
            [name, len(nodes), summary.layer_rate_hz[name], summary.layer_R[name], summary.layer_regime[name]]
            for name, nodes in summary.layers.items()
        ),
    )
    if details:
        _show_details(recording)
    else:
        _show_bursts(recording)
    if summary.stages:
        _show_stages(summary.stages)
    extras = {"D": summary.D, "phase after the pulse (cycles)": summary.phase, "period (s)": summary.period_s}
    if details:
        extras["SD of the mean field"] = summary.field_sd
    figures = "".join(
        f"   {name}: {cell(value, 5)}" for name, value in extras.items() if not math.isnan(value)
    )
    say("\nOver all stages:" if summary.stages else "")
    say(
        f"Synchrony R: {cell(summary.R)}   regime: {summary.regime or '-'}   switches: {summary.switches}{figures}"
    )
    if "backend" in summary.timing:
        say(_loop_line(summary.timing, summary.trouble_ticks))
        _show_fidelity(summary)
    say(f"Verdict: {summary.verdict}")
    _warn(summary.warnings)
    say(f"File: {recording.path}")


def sweep_facts(sweep: "Sweep") -> dict[str, Any]:
    return {
        "status": sweep.status,
        "file": str(sweep.path),
        "axes": {name: values.tolist() for name, values in sweep.axes.items()},
        "trials": sweep.trials,
        "done": int(sweep.done.sum()),
        "doubtful": int(sweep.doubtful.sum()),
        "regimes": dict(Counter(filter(None, sweep["regime"].ravel().tolist())).most_common()),
        "warnings": sweep.warnings,
    }


def show_sweep(sweep: "Sweep") -> None:
    import numpy as np

    from ..sweeps.result import overall_verdict

    facts = sweep_facts(sweep)
    rig = f"{sweep.rig_name} ({'SIMULATED' if sweep.simulated else 'real cards'})"
    say(
        f"{_title(sweep)}: {sweep.status}, {facts['done']:,} of {sweep.done.size:,} trials on {rig}",
        "bold",
    )
    if sweep.done.size <= _MOST_ROWS * sweep.trials:
        names, rates_hz = [*sweep.layers], sweep["layer_rate_hz"]
        if "stage_rate_hz" in sweep.measures and sweep["stage_R"].shape[-1] <= _MOST_STAGE_COLUMNS:
            rates_hz = sweep["stage_rate_hz"].mean(axis=-1)
            names = [f"stage {index + 1}" for index in range(rates_hz.shape[-1])]
        values = np.concatenate([rates_hz, sweep.R[..., None]], axis=-1)
        means = np.ma.masked_invalid(values).mean(axis=-2).filled(np.nan)
        phased = ["phase_mean", "phase_spread"] if np.isfinite(sweep["phase"]).any() else []
        if phased and sweep.trials == 1 and "phase_shift" in sweep.measures:  # one trial has no spread
            phased = ["phase", "phase_shift"]
        means = np.concatenate(
            [means, *(sweep[name].reshape(*means.shape[:-1], 1) for name in phased)], axis=-1
        )
        print_table(
            [*sweep.axes, *(f"{name} (Hz)" for name in names), "R", *phased, "doubtful"],
            (
                [
                    *(axis[at] for axis, at in zip(sweep.axes.values(), point, strict=True)),
                    *means[point],
                    sweep.doubtful[point].sum() or "",
                ]
                for point in np.ndindex(means.shape[:-1])
            ),
        )
    say("Regimes: " + (", ".join(f"{name} {count:,}" for name, count in facts["regimes"].items()) or "-"))
    if "undetermined" in facts["regimes"]:
        say("An undetermined trial has too few spikes to name its regime.")
    say(f"Verdict: {overall_verdict(sweep)}")
    _warn(sweep.warnings)
    say(f'File: {sweep.path}\nDraw it with: labrig plot "{sweep.path}"')
