"""The loop itself: wait, read, take commands, couple and limit, write, publish. No Python runs in it."""

import math

import numpy as np

from ..compiled import Entry, Rows, Shared, Struct, call_c, compiled, first_lane, load_float, store_word
from ..compiled.host_clock import HostClock, now_s
from ..realtime import flags
from ..realtime.network import Network
from ..realtime.protocol.schedule import Schedule, take_steps
from ..realtime.tick.coupling_error import clear_audit
from ..realtime.tick.respond import RESET_ALL, reset, respond
from .backend import FAILED, LATE, Clock

# These are the reasons for which `run_loop` returns.
FINISHED, STOPPED, RIG_FAILED, NON_FINITE, RING_FULL, CLIPPING = range(6)
_CLIPPED_FLAG = flags.CLIPPED
_LATE_FLAG, _MISSED_FLAG, _NON_FINITE_FLAG = flags.LATE, flags.MISSED, flags.NON_FINITE
_CARD, _HOST = int(Clock.CARD), int(Clock.HOST)

# The histograms of durations are logarithmic, and reach from 7 ns to 8 s.
BINS_PER_OCTAVE = 16
SHORTEST_BIN_S = 2.0**-27
HISTOGRAM_BINS = 30 * BINS_PER_OCTAVE


class Gauges(Struct):
    """The part of shared memory that the loop writes. A frame is written whole before `published` counts it."""

    published: Shared
    tick: int
    steered_ticks: int  # This counts the ticks before t = 0, which have no frame.
    late_ticks: int
    missed_ticks: int
    longest_work_s: float


class Levers(Struct):
    """The part of shared memory that the controller writes."""

    stop: Shared
    consumed: Shared  # The reader has taken this many frames. An unpaced loop stays within half a ring of it.


class Mailbox(Struct):
    """This passes one change at a time to the loop. Python fills it, and then counts it in `posted`."""

    posted: Shared
    taken: Shared
    taken_at_tick: int
    resets: int
    writes: Rows[int]  # These are pairs of an address and the word to store there.


class Loop(Struct):
    network: Network
    schedule: Schedule
    read: int
    write: int
    rig: int
    gauges: Gauges
    levers: Levers
    mailbox: Mailbox
    host_clock: HostClock
    ring_ticks: Rows[int]
    ring_values: Rows[np.float32]
    taps: Rows[int]  # This has the address of each value of a frame.
    intervals: Rows[int]  # These two are histograms of the time between ticks, and of the work within a tick.
    work: Rows[int]
    clock: int
    paced: int
    period_s: float
    ticks: int
    most_clipping: int  # The run stops after this many ticks of clipping. 0 means no limit.
    clipping_pause: int  # A pause of more ticks than this ends a spell of clipping.

    next_tick: int  # This is below 0 while the generators are steered to their start.
    started: int
    clipping_since: int
    clipping_until: int
    began_s: float
    woke_s: float


@compiled
def _wait(loop: Loop) -> tuple[float, int]:
    """Spin until the next tick is due. Return the time, and by how many whole periods it is late."""
    time_s = now_s(loop.host_clock)
    if not loop.started:
        loop.began_s = time_s - loop.next_tick * loop.period_s
    due_s = loop.began_s + loop.next_tick * loop.period_s
    while time_s < due_s and not loop.levers.stop:
        time_s = now_s(loop.host_clock)
    return time_s, max(int((time_s - due_s) / loop.period_s), 0)


@compiled
def _take_mail(mailbox: Mailbox, network: Network) -> None:
    posted = mailbox.posted
    if posted != mailbox.taken:
        for index in range(0, len(mailbox.writes), 2):
            store_word(mailbox.writes[index], mailbox.writes[index + 1])
        reset(network, mailbox.resets)
        mailbox.taken_at_tick = max(network.tick, network.origin_tick)
        mailbox.taken = posted


@compiled
def _publish(loop: Loop, row: int) -> None:
    taps, values = loop.taps, loop.ring_values
    for column in range(len(taps)):
        values[row * len(taps) + column] = np.float32(load_float(taps[column]))
    loop.ring_ticks[row] = loop.network.tick
    loop.gauges.tick = loop.network.tick
    loop.gauges.published += 1


@compiled
def _count(histogram: Rows[int], duration_s: float) -> None:
    octaves = math.log2(max(duration_s / SHORTEST_BIN_S, 1.0))
    histogram[min(int(octaves * BINS_PER_OCTAVE), HISTOGRAM_BINS - 1)] += 1


@compiled
def _time_tick(loop: Loop, woke_s: float) -> None:
    work_s = now_s(loop.host_clock) - woke_s
    _count(loop.work, work_s)
    loop.gauges.longest_work_s = max(loop.gauges.longest_work_s, work_s)
    if loop.woke_s:
        _count(loop.intervals, woke_s - loop.woke_s)
    loop.woke_s = woke_s


@compiled
def _has_clipped_too_long(loop: Loop) -> bool:
    if loop.network.resting or not int(first_lane(loop.network.flags)) & _CLIPPED_FLAG:
        return False
    if loop.next_tick > loop.clipping_until:
        loop.clipping_since = loop.next_tick
    loop.clipping_until = loop.next_tick + loop.clipping_pause
    return loop.next_tick - loop.clipping_since >= loop.most_clipping


@Entry
def run_loop(loop: Loop) -> int:
    """Run until there is a reason to return, and return that reason. Another call goes on from there."""
    network, gauges = loop.network, loop.gauges
    row = gauges.published % len(loop.ring_ticks)
    while loop.next_tick < loop.ticks:
        woke_s, behind = _wait(loop) if loop.paced and loop.clock != _CARD else (0.0, 0)
        if loop.levers.stop:
            return STOPPED
        if not loop.paced and gauges.published - loop.levers.consumed >= len(loop.ring_ticks) // 2:
            if loop.started:  # A change need not wait for the reader, who can thus choose its tick.
                network.tick = loop.next_tick
                _take_mail(loop.mailbox, network)
            return RING_FULL

        elapsed = call_c(loop.read, (loop.rig,))
        if elapsed == FAILED:
            return RIG_FAILED
        if loop.clock == _CARD:
            woke_s, behind = now_s(loop.host_clock), elapsed - 1
        elif loop.clock == _HOST:
            elapsed = behind + 1
        gauges.missed_ticks += max(min(loop.next_tick + elapsed - 1, loop.ticks) - max(loop.next_tick, 0), 0)
        loop.next_tick += elapsed
        if loop.next_tick > loop.ticks:
            break
        network.tick = loop.next_tick - 1
        if not loop.started:
            loop.started = 1
            reset(network, RESET_ALL)
            network.origin_tick = 0
        _take_mail(loop.mailbox, network)
        take_steps(loop.schedule, network.tick - network.origin_tick)

        respond(network, elapsed)
        if first_lane(network.flags) == _NON_FINITE_FLAG:
            return NON_FINITE
        written = call_c(loop.write, (loop.rig,))

        if network.tick < 0:
            gauges.steered_ticks += 1
        else:
            late = behind > 0 or written == LATE
            gauges.late_ticks += late
            network.flags += _LATE_FLAG * late + _MISSED_FLAG * (elapsed > 1)
            _publish(loop, row)
            clear_audit(network)
            row = row + 1 if row + 1 < len(loop.ring_ticks) else 0
        if loop.paced:
            _time_tick(loop, woke_s)
        if loop.most_clipping and _has_clipped_too_long(loop):
            return CLIPPING
        if written == FAILED:
            return RIG_FAILED
    return FINISHED
