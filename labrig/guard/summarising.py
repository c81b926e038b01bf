"""A run's summary: its measures, with the verdict on them and the warnings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.meter import Meter
from ..analysis.summary import Summary
from ..config.plan import Plan
from ..config.protocol import ProtocolMoment, moments
from ..realtime.flags import NAMES
from .doubts import BY_CODE
from .evidence import Evidence
from .run_events import CHANGES, Event, by_hand
from .verdict import codes_in_old_verdict, explain, harmed_by, holding, verdict_of
from .wiring_watch import WIRING

NOT_JUDGED = "not known: another program ran the loop"
_DISTORTION = "distortion"  # the name of a warning by which the backend says that numbers are wrong
_MOST_SHOWN = 8  # events of one kind
# A file that keeps only some of the ticks cannot show these again, so they are taken from its stored summary.
_SEEN_ONLY_LIVE = ("ticks", "trouble_ticks", "trouble_onset_s", "disturbed_switches")
# So are these, if it uses the run's own spikes.
_SEEN_WITH_SPIKES = ("uncounted_spikes", "uncounted_trough", "uncounted_cycles")


def _turned_settings(plan: Plan, events: Sequence[Event]) -> list[ProtocolMoment]:
    """Return the settings made by hand that can raise a doubt: those that were warned of, and the last.

    Each turn was judged as it was made. So of the thousands that a dragged slider makes, few need a second look.
    """
    turns = {each.tick: each for each in events if each.kind == "knob"}
    warned = {
        each.name or each.text: each.tick for each in events if each.kind == "warning" and each.tick in turns
    }
    found = []
    for tick in sorted({*warned.values(), *sorted(turns)[-1:]}):
        for moment in moments(by_hand(plan, events, tick)[0]):
            place = ", ".join(filter(None, (f"from {turns[tick].time_s:.6g} s", moment.place)))
            found.append(ProtocolMoment(place, moment.plan))
    return found


def _evidence(
    plan: Plan | None, meter: Meter, status: str, events: Sequence[Event], timing: dict[str, Any]
) -> Evidence:
    reported = [*timing.get("distortions", ()), *(each.text for each in events if each.name == _DISTORTION)]
    changes_s = [each.time_s for each in events if each.kind in CHANGES]
    if plan and (turns := [each.tick for each in events if each.kind == "knob"]):
        meter.note_turned_knobs(by_hand(plan, events, max(turns))[0])
    measures = meter.measures()  # This may choose spike levels, and so must come before all else.
    disturbances = [  # a change by hand explains a switch as well as a stall does
        each
        for each in meter.disturbances()[1]
        if all(abs(time_s - each.time_s) > meter.settings.window_s for time_s in changes_s)
    ]
    return Evidence(
        plan,
        measures | {"disturbed_switches": np.array([len(disturbances)])},
        meter.settings,
        status,
        span_s=float(meter.tally["time_s"][0]) + meter.settings.step_s - meter.began_s,
        turned=_turned_settings(plan, events) if plan else (),
        events=events,
        disturbances=disturbances,
        reported=[*dict.fromkeys(reported)],
    )


def _event_notices(meter: Meter, events: Sequence[Event]) -> Iterator[str]:
    if changed := [each for each in events if each.kind in CHANGES and each.time_s > meter.began_s]:
        times = "once" if len(changed) == 1 else f"{len(changed)} times"
        yield (
            f"The experiment was changed {times} within the measured span, first at {changed[0].time_s:.6g} s. "
            "The measures cover what came before and after."
        )
    for kind in ("error", "warning", "gap"):
        texts = [
            f"At {each.time_s:.6g} s: {each.text}" if each.tick > 0 and kind != "error" else each.text
            for each in events
            if each.kind == kind
            and each.name not in (*BY_CODE, _DISTORTION, WIRING)  # the doubts are explained anew
        ]
        yield from texts[:_MOST_SHOWN]
        if len(texts) > _MOST_SHOWN:
            yield f'The recording\'s events hold {len(texts) - _MOST_SHOWN} more of the kind "{kind}".'


def _idle_triggers(plan: Plan, events: Sequence[Event]) -> Iterator[str]:
    fired = {each.name for each in events if each.kind == "stimulus"}
    for number, stimulus in enumerate(plan.stimuli, 1):
        if stimulus.trigger and f"stimulus {number}" not in fired and plan.number(stimulus.amplitude).any():
            node, shared = stimulus.trigger.node, stimulus.trigger.shared
            awaited = f"spikes of node {node}" if node else f"{shared} to rise through its level"
            yield f"Stimulus {number} has given no pulse. It waits for {awaited}."


def _summary(evidence: Evidence, meter: Meter, notices: list[str], timing: dict[str, Any]) -> Summary:
    """The verdict, the doubts and their warnings all come from one list of codes, so they cannot disagree."""
    codes = [*holding(evidence)]
    doubts = explain(codes, evidence)
    verdict = verdict_of(codes) if evidence.known_plan else NOT_JUDGED
    warnings = [*(each["text"] for each in doubts), *notices]
    return replace(Summary.of(meter, evidence.status, verdict, warnings, timing), doubts=doubts)


def summarise(
    plan: Plan,
    meter: Meter,
    status: str,
    events: Sequence[Event],
    timing: dict[str, Any],
    live: Summary | None = None,
) -> Summary:
    """Summarise a run. If the meter has seen only some of its ticks, `live` is the run's own summary."""
    evidence, kept = _evidence(plan, meter, status, events, timing), {}
    if live:
        names = _SEEN_ONLY_LIVE + (() if meter.settings.finds_spikes else _SEEN_WITH_SPIKES)
        kept = {name: getattr(live, name) for name in names}
        kept["trouble_ticks"] = (
            dict.fromkeys(NAMES.values(), 0) | live.trouble_ticks
        )  # it may predate some flags
        kept["trouble_onset_s"] = dict.fromkeys(NAMES.values(), np.nan) | live.trouble_onset_s
        seen = {
            name: np.array([[*each.values()] if isinstance(each, dict) else each])
            for name, each in kept.items()
        }
        fastest_hz = float(np.nan_to_num(live.rate_hz).max())
        evidence = replace(evidence, measures=evidence.measures | seen, live_rate_hz=fastest_hz)
    notices = [
        *_event_notices(meter, events),
        *(_idle_triggers(plan, events) if status == "completed" else ()),
    ]
    return replace(_summary(evidence, meter, notices, timing), **kept)


def summarise_import(meter: Meter, notices: list[str], timing: dict[str, Any]) -> Summary:
    """Summarise another program's file. Only the doubts about its samples can be judged."""
    return _summary(_evidence(None, meter, "imported", (), timing), meter, notices, timing)


def with_old_doubts(summary: Summary, plan: Plan) -> Summary:
    """Give a summary from an older release the doubts that its verdict names. Its warnings have their figures."""
    evidence = Evidence(plan, {})
    doubts = [
        {"code": code, "measures": harmed_by(code, evidence), "text": f'The stored verdict says "{code}".'}
        for code in codes_in_old_verdict(summary.verdict)
    ]
    return replace(summary, doubts=doubts)
