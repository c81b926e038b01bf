"""A run's summary: its measures, with all that the guard has to say about them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.arrays import Measures
from ..analysis.cautions import lively_but_silent
from ..analysis.meter import Meter
from ..analysis.regimes.switches import Disturbance
from ..analysis.summary import Summary
from ..config.plan import Plan
from .verdict import SOUND, findings, verdicts

CHANGES = ("knob", "coupling", "reset", "pulse")
_MOST_SHOWN = 8


@dataclass(frozen=True)
class Event:
    """Something that happened at a tick. Its kind is one of CHANGES, or step, stimulus, note, gap, warning or error."""

    tick: int
    time_s: float
    kind: str
    name: str = ""
    value: float = math.nan
    text: str = ""


def _disturbed(meter: Meter, events: Sequence[Event]) -> list[Disturbance]:
    """The changes of pattern after a stall, but for those that a change by hand explains."""
    changes_s, window_s = [each.time_s for each in events if each.kind in CHANGES], meter.settings.window_s
    _, found = meter.disturbances()
    return [each for each in found if all(abs(time_s - each.time_s) > window_s for time_s in changes_s)]


def _remarks(plan: Plan, meter: Meter, measures: Measures, events: Sequence[Event]) -> Iterator[str]:
    if not measures["measured_s"][0]:
        yield "Nothing was measured: the run has not got past its settling time."
    yield from lively_but_silent(measures, meter.settings, has_channels=not plan.rig.continuous)
    if disturbed := _disturbed(meter, events):
        first = disturbed[0]
        yield (
            f"{len(disturbed)} switch(es) of regime followed a stall of the loop, and may be its doing: the first to "
            f"{first.regime} at about {first.time_s:.6g} s, with a stall at {first.stall_s:.6g} s. "
            "Close other programs, and run again."
        )
    changed = [each for each in events if each.kind in CHANGES and each.time_s > meter.began_s]
    if changed:
        yield (
            f"The experiment was changed {len(changed)} time(s) within the measured span, first at "
            f"{changed[0].time_s:.6g} s. The measures mix what came before and after."
        )
    for kind in ("error", "warning", "gap"):
        texts = [
            f"At {each.time_s:.6g} s: {each.text}" if each.tick > 0 and kind != "error" else each.text
            for each in events
            if each.kind == kind
        ]
        yield from texts[:_MOST_SHOWN]
        if len(texts) > _MOST_SHOWN:
            yield f'The recording\'s events hold {len(texts) - _MOST_SHOWN} more of the kind "{kind}".'


def _idle_triggers(plan: Plan, events: Sequence[Event]) -> Iterator[str]:
    fired = {each.name for each in events if each.kind == "stimulus"}
    for number, stimulus in enumerate(plan.stimuli, 1):
        if stimulus.trigger and f"stimulus {number}" not in fired and plan.number(stimulus.amplitude).any():
            yield f"Stimulus {number} has given no pulse. It waits for spikes of node {stimulus.trigger.node}."


def summarise(
    plan: Plan, meter: Meter, status: str, events: Sequence[Event], timing: dict[str, Any]
) -> Summary:
    measures = meter.measures()
    # Once the links have been changed, a node may have been still for good reason.
    changed = any(each.kind in CHANGES for each in events)
    judged = {**measures, "u_sd": measures["u_sd"] + math.nan} if changed else {**measures}
    judged["disturbed_switches"] = np.array([len(_disturbed(meter, events))])
    doubts = [verdict for verdict in verdicts(plan, judged) if verdict != SOUND]
    if "unstable" not in "".join(doubts) and any(
        "is unstable" in each.text for each in events if each.kind == "warning"
    ):
        doubts.append("unstable")
    doubts += [status] if status in ("failed", "interrupted") else []
    doubts += (
        ["nothing measured"] if status in ("completed", "stopped") and not measures["measured_s"][0] else []
    )
    warnings = [*findings(plan, judged), *_remarks(plan, meter, measures, events)]
    if status == "completed":
        warnings += _idle_triggers(plan, events)
    if status == "interrupted":
        warnings.append("The run was interrupted: its program was killed, or the computer stopped.")
    return Summary.of(meter, status, ", ".join(doubts) or SOUND, warnings, timing)
