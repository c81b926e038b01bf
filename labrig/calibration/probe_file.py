"""Keeping a probe as an ordinary recording, and reading it back."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..analysis.sample_meter import SampleMeter
from ..analysis.settings import Settings
from ..config.plan import Plan
from ..config.sources import is_hdf5, read_experiment, read_rig
from ..errors import InputError
from ..guard.run_events import Event
from ..guard.summarising import summarise
from ..loop.backend import Clock, Timing
from ..recording.writer import RecordingWriter
from ..storage.hdf5 import open_hdf5, status_of
from .probe import MOST_SAMPLES, Probe, assemble, unaided


def write_probe(probe: Probe, path: Path) -> None:
    assert probe.frames
    plan = probe.timing.applied_to(unaided(probe.plan))
    timing = probe.timing.as_recorded(plan) | {"latched": probe.timing.latched}
    events = [Event(0, 0.0, "warning", text=text) for text in probe.warnings]
    events += [Event(0, 0.0, "note", text=text) for text in probe.notes]
    for step in plan.steps:
        tick = round(float(plan.number(step.at)[0]) / plan.tick_tu)
        for name, value in step.set.items():
            amplitude = float(plan.number(value)[0])
            events.append(
                Event(tick, tick / plan.rig.rate, "step", name, amplitude, f"{name} = {amplitude:g}")
            )
    meter = SampleMeter(Settings.of(plan), 0.0)
    spikes = meter.feed_frames(probe.frames, plan.rig.rate)
    summary = summarise(plan, meter, "completed", events, timing)
    writer = RecordingWriter(path, plan, timing)
    try:
        writer.add_frames(probe.frames)
        writer.add_spikes(spikes)
        writer.add_events(events)
        writer.close(summary)
    except BaseException:
        writer.abandon()
        raise


def read_probe(path: Path, rig_source: str | None) -> Probe:
    """Return the probe in a recording. A named rig takes the place of the recorded one in the new files."""
    refusal = (
        f"--from: {path} is no probe. Give a recording that labrig calibrate kept, such as bench-probe.h5."
    )
    if not is_hdf5(path):
        raise InputError(refusal)
    with open_hdf5(path) as file:
        if "K" not in file or "time" not in file or file.attrs["every"] != 1:
            raise InputError(refusal)
        plan = Plan(read_experiment(path), read_rig(path), str(path), str(path))
        is_probe = {each.kind for each in plan.stimuli} == {"steps"} and not plan.couplings
        if not is_probe or plan.is_software.any() or plan.rig.continuous or file["u"].size > MOST_SAMPLES:
            raise InputError(refusal)
        if status_of(file, path) != "completed" or len(file["time"]) < 2:
            raise InputError(f"--from: the run in {path} did not reach its end. Calibrate again.")
        recorded, time_s, u, K = (
            json.loads(file.attrs["timing"]),
            *(file[name][:] for name in ("time", "u", "K")),
        )
    timing = Timing(
        recorded["rate_hz"],
        Clock.SIMULATED if plan.rig.simulated else Clock.CARD,
        recorded["mode"],
        input_lags_s=tuple(recorded.get("input_lags_s", ())),
        latched=recorded.get("latched", False),
    )
    ticks = np.rint((time_s - time_s[0]) * timing.rate_hz).astype(np.int64)
    probe = assemble(plan.at_rate(timing.rate_hz), timing, [], ticks, u, K)
    if rig_source is None:
        return probe
    rig = read_rig(rig_source)
    if rig.backend != plan.rig.backend or (rig.channel_count() or plan.nodes) < plan.nodes:
        raise InputError(
            f"--rig: {path} was recorded on {plan.nodes} channels of a {plan.rig.backend} rig, and {rig_source} is "
            "another bench. Give the rig file of that bench, or leave --rig out."
        )
    named = rig.model_copy(update={"time_unit": rig.time_unit or plan.rig.time_unit})
    return replace(probe, plan=replace(plan, rig=named, rig_source=rig_source).at_rate(timing.rate_hz))
