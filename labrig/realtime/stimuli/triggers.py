"""Pulses that a node's spikes set off."""

import math

from ...compiled import (
    Fixed,
    Lanes,
    Rows,
    Slot,
    Struct,
    anywhere,
    clamp,
    compiled,
    floor,
    gather,
    maximum,
    scatter,
    where,
)

WAITING = 256  # This many pulses can be due at once.
NEVER = math.inf
VOLTAGE, RESET, SHARED = range(3)  # A trigger watches a node's u, a node's resets, or a variable of [shared].


class Trigger(Struct):
    """A detector of one node's spikes. Its times may be in any one unit."""

    node: Fixed[int]
    threshold: Lanes
    rearm: Lanes
    start: Lanes  # Spikes count from this time on.
    after: Lanes
    every: Lanes

    armed: Lanes
    before: Lanes  # This is u one sample ago.
    spikes: Lanes  # This counts the spikes since the last pulse.


class Volley(Struct):
    """The pulses of one stimulus that are due or under way."""

    trigger: Trigger
    source: Fixed[int]  # This says what `trigger.node` counts, and what is watched.
    onsets: Rows[Slot]  # This is a ring of WAITING onset times.
    sampled_tu: float
    queued: Lanes  # This counts all pulses that were ever queued.
    begun: Lanes
    on_tu: Lanes  # The latest pulse to begin lasts from `on_tu` to `off_tu`.
    off_tu: Lanes


@compiled
def watch(trigger: Trigger, u: Lanes, time: float, step: float) -> Lanes:
    """Return when a pulse is due if this sample sets one off, or else NEVER. The measures find spikes alike."""
    spiking, onset = (u >= trigger.threshold) & (trigger.armed != 0.0), NEVER
    if anywhere(spiking):
        spike = time - step * (u - trigger.threshold) / (u - trigger.before)
        counted = spiking & (spike >= trigger.start)
        trigger.spikes += where(counted, 1.0, 0.0)
        firing = counted & (trigger.spikes >= trigger.every)
        trigger.spikes = where(firing, 0.0, trigger.spikes)
        onset = where(firing, spike + trigger.after, NEVER)
    trigger.armed, trigger.before = where(u < trigger.rearm, 1.0, where(spiking, 0.0, trigger.armed)), u
    return onset


@compiled
def restart(volley: Volley) -> None:
    volley.trigger.armed, volley.trigger.spikes = 0.0, 0.0
    volley.queued, volley.begun, volley.on_tu, volley.off_tu = 0.0, 0.0, 0.0, 0.0


@compiled
def _place(count: Lanes) -> Lanes:
    return count - WAITING * floor(count * (1.0 / WAITING))


@compiled
def queue(volley: Volley, u: Lanes, sampled_tu: float, earliest_tu: float, most: Lanes) -> None:
    """Queue the pulse that this sample sets off, if any.

    A pulse that is already overdue when its spike is seen begins at once, and keeps its width.
    """
    onset = watch(volley.trigger, u, sampled_tu, sampled_tu - volley.sampled_tu)
    volley.sampled_tu = sampled_tu
    due = (onset < NEVER) & (volley.queued < most) & (volley.queued - volley.begun < WAITING)
    if anywhere(due):
        scatter(volley.onsets, _place(volley.queued), maximum(onset, earliest_tu), due)
        volley.queued += where(due, 1.0, 0.0)


@compiled
def _overlap(on_tu: Lanes, off_tu: Lanes, time_tu: float, until_tu: float) -> Lanes:
    return clamp(off_tu, time_tu, until_tu) - clamp(on_tu, time_tu, until_tu)


@compiled
def covered_tu(volley: Volley, width: Lanes, time_tu: float, until_tu: float) -> Lanes:
    """Return how much of this span the pulses cover. Pulses that overlap run into one."""
    covered = _overlap(volley.on_tu, volley.off_tu, time_tu, until_tu)
    while anywhere(volley.begun < volley.queued):
        onset = gather(volley.onsets, _place(volley.begun))
        beginning = (volley.begun < volley.queued) & (onset < until_tu)
        if not anywhere(beginning):
            break
        off_tu = maximum(onset + width, volley.off_tu)
        covered += where(beginning, _overlap(maximum(onset, volley.off_tu), off_tu, time_tu, until_tu), 0.0)
        volley.on_tu = where(beginning & (onset > volley.off_tu), onset, volley.on_tu)
        volley.off_tu = where(beginning, off_tu, volley.off_tu)
        volley.begun += where(beginning, 1.0, 0.0)
    return covered
