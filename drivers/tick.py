"""The compiled half of the driver: one tick's calls to the DAQmx C functions."""

import math

import numpy as np

from labrig.compiled import Entry, Rows, Struct, call_c, compiled, load_float
from labrig.compiled.clock import HostClock, now_s
from labrig.loop.backend import FAILED, LATE, Pin

from .remedies import LATE_WARNINGS

_BY_CHANNEL = 0
_RESET_TIMER = 0
_FIRST_LATE, _LAST_LATE = min(LATE_WARNINGS), max(LATE_WARNINGS)

# In ticks. A read returns a steady time after its edge, or later; `sampled_s` follows the earliest returns.
_EARLY = 0.2  # a read this far before its time still belongs to its edge
_PULL_BACK = 0.05
_PULL_ON = 0.001  # ten times the drift between two poor crystals


class Task(Struct):
    handle: int
    volts: int  # the address of its part of `input_v` or `output_v`
    channels: int


class Cards(Struct):
    wait: int  # the C functions
    read: int
    write: int
    feed: int
    readers: Rows[Task]  # the first owns the clock
    writers: Rows[Task]
    watchdogs: Rows[int]
    pins: Rows[Pin]
    input_v: Rows[float]
    fast_inputs: Rows[int]  # for each pin, its place in `input_v`
    slow_inputs: Rows[int]
    output_v: Rows[float]
    sources: Rows[int]  # the address of each output's value
    answer: Rows[np.int32]
    host_clock: HostClock
    timed: int
    period_s: float
    timeout_s: float
    feed_every_s: float

    ticks: int  # since the tasks last started
    sampled_s: float  # on the host's clock: the earliest that the last sample could have been read
    fed_s: float
    late: int
    late_waits: int  # in a row
    error: int
    warning: int  # the first that is not about lateness
    warnings: int


@compiled
def _failed(cards: Cards, status: int) -> bool:
    if status < 0:
        cards.error = status
    elif _FIRST_LATE <= status <= _LAST_LATE:
        cards.late = 1
    elif status:
        cards.warning = cards.warning or status
        cards.warnings += 1
    return status < 0


@compiled
def _wait(cards: Cards) -> bool:
    """A late wait may return at once, and leave the waiting to the read. Then the next is late as well, and
    so on for ever: so the second in a row is repeated, which falls into step again."""
    while not _failed(cards, call_c(cards.wait, (cards.readers[0].handle, cards.timeout_s, cards.answer))):
        if not cards.answer[0]:
            cards.late_waits = 0
            return True
        cards.late = 1
        cards.late_waits = (cards.late_waits + 1) % 3
        if cards.late_waits != 2:
            return True
    return False


@compiled
def _sample(cards: Cards) -> bool:
    if cards.timed and not _wait(cards):
        return False
    for task in cards.readers:
        layout, size = np.int32(_BY_CHANNEL), np.int32(task.channels)
        arguments = (task.handle, np.int32(1), cards.timeout_s, layout, task.volts, size, cards.answer, 0)
        if _failed(cards, call_c(cards.read, arguments)):
            return False
    return True


@compiled
def _first_sample(cards: Cards) -> int:
    """After a start. The first pass may come anywhere within a tick; the second follows an edge."""
    for _ in range(2):
        if not _sample(cards):
            return FAILED
    before_s, cards.sampled_s, cards.late = cards.sampled_s, now_s(cards.host_clock), 0
    return max(round((cards.sampled_s - before_s) / cards.period_s), 1) if before_s else 1


@compiled
def _next_sample(cards: Cards) -> int:
    """The driver's late flag is no count, so the host's clock counts the edges, locked to the card's."""
    while _sample(cards):
        since = (now_s(cards.host_clock) - cards.sampled_s) / cards.period_s
        elapsed = math.floor(since + _EARLY)
        if elapsed > 0:  # otherwise this tick has been served, and a second write in it would be an error
            cards.sampled_s += (elapsed + min(max(since - elapsed, -_PULL_BACK), _PULL_ON)) * cards.period_s
            return elapsed
    return FAILED


@Entry
def read(cards: Cards) -> int:
    if not cards.timed:
        elapsed = 1 if _sample(cards) else FAILED
    elif cards.ticks:
        elapsed = _next_sample(cards)
    else:
        elapsed = _first_sample(cards)
    cards.ticks += 1
    pins, input_v = cards.pins, cards.input_v
    for node in range(len(cards.fast_inputs)):
        pins[node].input_v = input_v[cards.fast_inputs[node]]
    for node in range(len(cards.slow_inputs)):
        pins[node].slow_input_v = input_v[cards.slow_inputs[node]]
    return elapsed


@Entry
def write(cards: Cards) -> int:
    output_v, sources = cards.output_v, cards.sources
    for index in range(len(sources)):
        output_v[index] = load_float(sources[index])
    for task in cards.writers:
        auto_start, layout = np.int32(0), np.int32(_BY_CHANNEL)
        arguments = (
            task.handle,
            np.int32(1),
            auto_start,
            cards.timeout_s,
            layout,
            task.volts,
            cards.answer,
            0,
        )
        if _failed(cards, call_c(cards.write, arguments)):
            return FAILED
    written_s = now_s(cards.host_clock)
    if written_s - cards.fed_s > cards.feed_every_s:
        cards.fed_s = written_s
        for watchdog in cards.watchdogs:
            if _failed(cards, call_c(cards.feed, (watchdog, np.int32(_RESET_TIMER)))):
                return FAILED
    late = cards.late or (cards.timed and written_s - cards.sampled_s > cards.period_s)
    cards.late = 0
    return LATE if late else 0
