"""Measuring or saving a part of a run, in the same way as a whole run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from labrig.analysis.sample_meter import SampleMeter, Spikes
from labrig.analysis.settings import Settings
from labrig.analysis.summary import Summary
from labrig.config.plan import Plan
from labrig.errors import InputError
from labrig.guard.cautions import doubts_and_notices
from labrig.guard.run_events import Event, by_hand
from labrig.guard.summarising import summarise
from labrig.guard.wiring_watch import WiringWatch
from labrig.loop.ring import Frames
from labrig.recording.segment import present_span_s, since_last_change_s
from labrig.recording.settings_at import settings_at, without_links
from labrig.recording.writer import RecordingWriter

from .feed import Picture, RingFeed, RunFeed, TraceFeed
from .ring_samples import RingSamples

_FEWEST_PERIODS = 8  # a shorter present would give a rough rate and no regime


def _measured(
    plan: Plan, settings: Settings, frames: Frames, events: Sequence[Event], timing: dict[str, Any]
) -> tuple[Summary, Spikes]:
    meter = SampleMeter(settings, frames.ticks[0] / plan.rig.rate)
    spikes = meter.feed_frames(frames, plan.rig.rate)
    return summarise(plan, meter, "completed", events, timing), spikes


def present_start_s(feed: TraceFeed, settings: Settings, now_s: float) -> float:
    """Return the time at which the present begins: some dozens of periods ago, but after the last change."""
    start_s = now_s - present_span_s(settings)
    return since_last_change_s(feed.timeline.between(start_s, math.inf), start_s)


def measure_present(feed: RunFeed, whole: Summary) -> Summary | None:
    """Summarise the run's last moments. Return None if it is too soon after the start or a change."""
    (plan, coupled), samples = feed.now(), feed.recent()
    plan = plan if coupled else without_links(plan)
    settings, now_s = replace(Settings.of(plan), settle_s=0.0, spectrum_step_s=0.0), samples.span_s[1]
    start_s = max(present_start_s(feed, settings, now_s), 0.0)
    kept_s = (
        now_s - samples.span_s[0] if samples.span_s[0] > 0 else math.inf
    )  # a large network's ring is short
    if not samples.samples or now_s - start_s < min(_FEWEST_PERIODS * settings.typical_period_s, kept_s):
        return None
    frames = samples.frames(samples.rows_between(start_s))
    pulses = [each for each in feed.timeline.between(start_s, now_s) if each.kind == "stimulus"]
    miswired = (
        WiringWatch(plan)(frames) if any(each["code"] == "dead channel" for each in whole.doubts) else []
    )
    return _measured(plan, settings, frames, [*pulses, *miswired], whole.timing)[0]


def save_view(feed: RingFeed, picture: Picture, path: Path, every_tick: bool = False) -> None:
    """Save the picture as a recording, with enough before it to be measured. `every_tick` overrules [record]."""
    samples, logged = picture.samples, feed.logged()
    assert isinstance(samples, RingSamples)
    start_s = min(picture.start_s, picture.stop_s - 2 * present_span_s(Settings.of(feed.plan)))
    if len(frames := samples.frames(samples.rows_between(start_s, picture.stop_s))) < 2:
        raise InputError("The screen holds no samples yet.")
    first, last, rate_hz = int(frames.ticks[0]), int(frames.ticks[-1]), feed.plan.rig.rate
    plan = by_hand(feed.plan, feed.timeline.changes, first - 1)[0]
    then, coupled = settings_at(feed.plan, feed.timeline.changes, first - 1)
    events = [
        Event(first, first / rate_hz, "warning", topic, text=text) for topic, text in doubts_and_notices(plan)
    ]
    events += [
        Event(first, first / rate_hz, "step", name, value, f"{name} = {value:g}")
        for name, value in then.params.items()
        if value != plan.params[name]
    ]
    events += [] if coupled else [Event(first, first / rate_hz, "coupling", "coupled", 0.0)]
    events += [each for each in logged if max(first, 1) <= each.tick <= last]
    summary, spikes = _measured(plan, Settings.of(plan), frames, events, feed.timing())
    if every_tick:
        plan = plan.with_keys(record=plan.record.model_copy(update={"every": 1}))
    writer = RecordingWriter(path, plan, summary.timing)
    writer.add_frames(frames)
    writer.add_spikes(spikes)
    writer.add_events(events)
    writer.close(summary)
