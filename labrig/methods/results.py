"""The sentences about what was run and measured, and about how far the results can be trusted."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from ..analysis.arrays import Floats
from ..config.plan import Plan
from ..guard.doubts import DYNAMICS
from ..guard.every_point import spread_over
from ..guard.run_events import CHANGES, Event
from ..guard.verdict import explain
from ..recording.base import Recording
from ..recording.reader import RunRecording
from ..sweeps.result import Sweep
from .wording import MOST_LISTED, Values, counted, hertz, listed, number, seconds

_NO_DOUBT = "labrig's automatic checks raised no doubt about the results."


def spike_rule(thresholds: Any, rearms: Any, signal: str = "u") -> str:
    def levels(each: Any) -> str:
        texts = [number(float(f"{level:.4g}")) for level in each]
        if len({*texts}) == 1:
            return texts[0]
        return f"({', '.join(texts)})" if len(texts) <= MOST_LISTED else f"{min(each):.4g} to {max(each):.4g}"

    in_turn = "" if len({*zip(thresholds, rearms, strict=True)}) == 1 else ", node by node"
    rule = f"{signal} rose through {levels(thresholds)} after a fall below {levels(rearms)}"
    return f"A spike was counted when {rule}{in_turn}."


def _spike_rules(plan: Plan, thresholds: Any, rearms: Any, by_reset: Collection[int]) -> Iterator[str]:
    """Yield the rule of the nodes that have a threshold, and that of the nodes whose spike is an event."""
    if others := [node for node in range(plan.nodes) if node not in by_reset]:
        yield spike_rule([thresholds[node] for node in others], [rearms[node] for node in others])
    for name in dict.fromkeys(plan.model_names[node] for node in by_reset):
        yield f'In the model "{name}", a spike was counted whenever the condition of its first "when" became true.'


def _doubt(doubt: dict[str, Any], where: str = "") -> str:
    """Return what was found and what it harms. The remedy is left out, since it is advice to the user."""
    finding, harmed = doubt["text"].partition(". ")[0].removesuffix("."), doubt["measures"]
    affected = "all measures of the dynamics" if {*harmed} >= DYNAMICS else listed(harmed)
    if len(harmed) > MOST_LISTED and not {*harmed} >= DYNAMICS:
        affected = f"{len(harmed)} measures, among them {listed(harmed[:3])}"
    effect = f" It may affect {affected}." if harmed else ""
    return f'labrig raised the doubt "{doubt["code"]}"{where}. {finding}.{effect}'


def doubts_of(recording: Recording) -> list[str]:
    return [*map(_doubt, recording.summary.doubts)]


def _change(event: Event) -> str:
    what = {
        "knob": f"{event.name} was set to {number(event.value)}",
        "coupling": f"the coupling was switched {'on' if event.value else 'off'}",
        "pulse": "a pulse was given",
        "reset": "the states were reset",
    }[event.kind]
    return f"{what} at {seconds(event.time_s)}"


def changes_by_hand(recording: Recording) -> list[Event]:
    return [event for event in recording.events if event.kind in CHANGES]


def _lost_ticks(ticks: dict[str, Any]) -> str:
    return (
        f"In all, {ticks['late']:,} ticks were late, {ticks['missed']:,} were missed and {ticks['clipped']:,} "
        "had a clipped output."
    )


def of_run(recording: RunRecording, values: Values) -> Iterator[str]:
    plan, summary, (first_s, last_s) = values.plan, recording.summary, recording.span_s
    stop_s = last_s + 1 / recording.sample_rate_hz if recording.samples else 0.0
    yield (
        f"One run was recorded, from t = {seconds(first_s)} to {seconds(stop_s)}, at {hertz(recording.sample_rate_hz)} "
        f"(seed {plan.seed})."
    )
    if plan.members is not None:
        point, trial = (int(each[0]) + 1 for each in plan.points_and_trials)
        yield f"It repeats trial {trial} at point {point} of a sweep."
    if recording.status != "completed":
        yield f'The run did not complete its planned duration: its status is "{recording.status}".'
    if changes := changes_by_hand(recording):
        more = [f"{counted(len(changes) - MOST_LISTED, 'more change')} followed"] * (
            len(changes) > MOST_LISTED
        )
        yield f"By hand, {listed([*map(_change, changes[:MOST_LISTED]), *more])}."
    settle_s = recording._settings.settle_s
    transient = f", after a transient up to t = {seconds(settle_s)}" if settle_s > first_s else ""
    yield f"The measures cover {seconds(summary.measured_s, 4)}{transient}."
    by_reset = [] if recording._overrides.moves_levels else plan.reset_nodes
    yield from _spike_rules(plan, *recording._settings.levels, by_reset)
    if not plan.rig.continuous:
        yield _lost_ticks(summary.trouble_ticks)
        if plan.couplings and math.isfinite(summary.coupling_error):
            yield f"The coupling differed from continuous coupling by {100 * summary.coupling_error:.2g} % (rms)."
    yield from doubts_of(recording) or [_NO_DOUBT]


def _axis(name: str, values: Floats, unit: str) -> str:
    """Return a knob's values, as a range if they are evenly spaced and too many to list."""
    unit, ends = f" {unit}" if unit else "", f"from {number(values[0])} to {number(values[-1])}"
    if len(values) > 3:
        with np.errstate(all="ignore"):
            spacings = {"evenly": np.diff(values), "logarithmically": np.diff(np.log(values / values[0]))}
        for spacing, steps in spacings.items():
            if np.isfinite(steps).all() and np.allclose(steps, steps[0], rtol=1e-6, atol=0):
                return f"{name} ({len(values):,} {spacing} spaced values {ends}{unit})"
    if len(values) > 2 * MOST_LISTED:
        return (
            f"{name} ({len(values):,} values between {number(values.min())} and {number(values.max())}{unit})"
        )
    return f"{name} ({', '.join(map(number, values))}{unit})"


def _doubts_of_sweep(sweep: Sweep) -> Iterator[str]:
    members: dict[str, list[int]] = {}
    for member in np.flatnonzero(sweep.doubtful).tolist():
        for code in sweep.doubt_codes.flat[member]:
            members.setdefault(code, []).append(member)
    evidences = sweep._evidence_on(spread_over(sweep.plan, own) for own in members.values())
    for (code, own), evidence in zip(members.items(), evidences, strict=True):
        [doubt] = explain([code], evidence)
        yield _doubt(doubt, f" in {len(own):,} of the {counted(int(sweep.done.sum()), 'trial')}")
    if sweep.done.any() and not members:
        yield _NO_DOUBT


def of_sweep(sweep: Sweep, values: Values) -> Iterator[str]:
    plan, done = values.plan, int(sweep.done.sum())
    trials = counted(sweep.trials, "trial")
    if sweep.axes:
        axes = listed(_axis(name, each, plan.unit_of(name)) for name, each in sweep.axes.items())
        yield f"The sweep varied {axes}, with {trials} at each of {counted(plan.sweep.points, 'point')}."
    else:
        yield f"The experiment was planned with {trials}."
    if done < sweep.done.size:
        yield f"Only {done:,} of these {sweep.done.size:,} trials were run."
    if plan.sweep.carry:
        yield "Each point began in the state in which the one before had ended."
    elif not plan.rig.simulated:
        yield f"Before each trial the outputs stayed at their safe level for {values.time(plan.sweep.rest)}."
    yield values.others(plan.sweep, "axes trials carry rest")
    experiment = plan.experiment
    transient = (
        f", of which the first {values.time(experiment.settle)} were not measured" if plan.settle_tu else ""
    )
    yield f"Each trial lasted {values.time(experiment.duration)}{transient}."
    yield f"Each trial had its own random numbers, derived from the seed {plan.seed}."
    if "repeats" in sweep.measures and (repeated := np.count_nonzero(sweep["repeats"] > 0)):
        yield f"After a stall had changed the regime, {counted(int(repeated), 'trial')} had to be run again."
    yield from _spike_rules(plan, *plan.spike_levels, plan.reset_nodes)
    if "chosen_threshold" in sweep.measures and (chosen := np.isfinite(sweep["chosen_threshold"])).any():
        yield (
            f"In {counted(int(chosen.any(axis=-1).sum()), 'trial')} those levels did not suit some nodes, "
            "and were chosen from the signal itself. The data file has the levels of each trial."
        )
    if not plan.rig.continuous and done:
        totals = sweep["trouble_ticks"][sweep.done].clip(0).sum(axis=0).tolist()
        yield _lost_ticks(dict(zip(sweep._labels["trouble"], totals, strict=True)))
        errors = sweep["coupling_error"][sweep.done] if "coupling_error" in sweep.measures else np.empty(0)
        if plan.couplings and np.isfinite(errors).any():
            yield (
                f"The coupling differed from continuous coupling by {100 * np.nanmedian(errors):.2g} % (rms) "
                f"in the median trial, and by at most {100 * np.nanmax(errors):.3g} %."
            )
    yield from _doubts_of_sweep(sweep)
