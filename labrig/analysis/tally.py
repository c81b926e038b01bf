"""What the measures take from each sample: spikes, sums and troubles."""

import math

import numpy as np

from ..compiled import (
    Entry,
    Fixed,
    Lanes,
    Mask,
    Rows,
    Slot,
    Struct,
    anywhere,
    compiled,
    compiled_aside,
    first_lane,
    floor,
    fma,
    scatter,
    where,
)
from ..network.structs import Node
from ..network.troubles import MISSED, OSCILLATING
from .oscillation import Zigzag, is_zigzagging
from .phase import PeakFollower, follow_peaks

RECENT = 32  # spikes of each node that are kept
_NEVER = math.inf
_UNKNOWN = math.nan


class Train(Struct):
    """One node's voltage and spikes."""

    level: Lanes  # the threshold once armed, else infinite
    before: Lanes
    total: Lanes
    squares: Lanes
    threshold: Fixed[float]
    rearm: Fixed[float]


class Intervals(Struct):
    spikes: Lanes  # ever
    last_s: Lanes  # NaN after a gap, across which no interval is taken
    count: Lanes
    total_s: Lanes
    squares: Lanes


class Field(Struct):
    """The summed voltage of a layer. The last one is of all nodes."""

    end: Fixed[int]
    total: Lanes
    squares: Lanes


class Count(Struct):
    ticks: Lanes
    first_s: Lanes


class Tally(Struct):
    trains: Rows[Train]
    intervals: Rows[Intervals]
    recent: Rows[Slot]  # nodes × a ring of RECENT spike times
    fields: Rows[Field]
    troubles: Rows[Count]  # one for each flag, the lowest first
    zigzags: Rows[Zigzag]  # one a node, or none
    followers: Rows[PeakFollower]  # one, or none
    has_slow: Fixed[int]
    summing: int  # for R and D
    step_s: float
    longest_step_s: float

    time_s: float
    samples: int
    covered_s: float
    gaps: int
    slow_scatter: Lanes  # N Σv² - (Σv)², summed
    spiked: int  # samples with a spike, since Python last looked


@compiled
def _note_spike(tally: Tally, node: int, spiking: Mask, time_s: Lanes) -> None:
    row = tally.intervals[node]
    place = node * RECENT + row.spikes - RECENT * floor(row.spikes * (1.0 / RECENT))
    scatter(tally.recent, place, time_s, spiking)
    interval = where(spiking & (row.last_s == row.last_s), time_s - row.last_s, 0.0)
    row.spikes += where(spiking, 1.0, 0.0)
    row.last_s = where(spiking, time_s, row.last_s)
    row.count += where(interval > 0.0, 1.0, 0.0)
    row.total_s += interval
    row.squares = fma(interval, interval, row.squares)


@compiled_aside
def _count_troubles(tally: Tally, troubles: Lanes, step_s: float) -> None:
    for bit in range(len(tally.troubles)):
        count, higher = tally.troubles[bit], floor(0.5 * troubles)
        present, troubles = troubles != 2.0 * higher, higher
        ticks = max(floor(step_s / tally.step_s - 0.5), 1.0) if 1 << bit == MISSED else 1.0
        count.first_s = where(present & (count.ticks == 0.0), tally.time_s, count.first_s)
        count.ticks += where(present, ticks, 0.0)


@compiled
def _advance(tally: Tally, time_s: float) -> float:
    step_s = time_s - tally.time_s if tally.time_s == tally.time_s else tally.step_s
    tally.time_s = time_s
    tally.samples += 1
    if step_s > tally.longest_step_s:
        tally.gaps += 1
        for node in range(len(tally.trains)):
            tally.trains[node].level, tally.intervals[node].last_s = _NEVER, _UNKNOWN
    else:
        tally.covered_s += step_s
    return step_s


@compiled
def _add(field: Field, total: Lanes) -> None:
    field.total += total
    field.squares = fma(total, total, field.squares)


@compiled
def _sum(tally: Tally, nodes: Rows[Node]) -> None:
    trains, fields = tally.trains, tally.fields
    first, everything = 0, 0.0
    for layer in range(len(fields) - 1):
        layer_total = 0.0
        for node in range(first, fields[layer].end):
            train, u = trains[node], nodes[node].u
            train.total += u
            train.squares = fma(u, u, train.squares)
            layer_total += u
        _add(fields[layer], layer_total)
        first, everything = fields[layer].end, everything + layer_total
    _add(fields[len(fields) - 1], everything)
    if tally.has_slow:
        total, squares = 0.0, 0.0
        for each in nodes:
            total, squares = total + each.v, fma(each.v, each.v, squares)
        tally.slow_scatter += len(nodes) * squares - total * total


@compiled
def _find_spikes(tally: Tally, nodes: Rows[Node], time_s: float, step_s: float) -> None:
    trains = tally.trains
    for node in range(len(nodes)):
        train, u = trains[node], nodes[node].u
        level = train.level
        spiking = u >= level
        if anywhere(spiking):
            _note_spike(tally, node, spiking, time_s - step_s * (u - train.threshold) / (u - train.before))
            level = where(spiking, _NEVER, level)
            tally.spiked += 1
        train.level = where(u < train.rearm, train.threshold, level)
        train.before = u


@compiled
def observe(tally: Tally, nodes: Rows[Node], time_s: float, troubles: Lanes) -> None:
    step_s = _advance(tally, time_s)
    _find_spikes(tally, nodes, time_s, step_s)
    if tally.summing:
        _sum(tally, nodes)
    if len(tally.zigzags):
        troubles += where(is_zigzagging(tally.zigzags, nodes, time_s), OSCILLATING, 0.0)
    for follower in tally.followers:
        follow_peaks(follower, nodes[follower.node].u, time_s, step_s)
    if anywhere(troubles != 0.0):
        _count_troubles(tally, troubles, step_s)


class Block(Struct):
    """Recorded samples, on their way into a one-lane tally."""

    tally: Tally
    nodes: Rows[Node]
    time_s: Rows[float]
    flags: Rows[np.uint8]
    u: Rows[np.float32]
    v: Rows[np.float32]
    given_s: Rows[float]  # spikes found earlier, at a higher rate than these samples have
    given_node: Rows[int]
    found_s: Rows[float]
    found_node: Rows[int]
    listed: Rows[float]  # how many of each node's spikes have been put among the found
    until_s: float

    row: int
    given: int
    found: int
    troubles: Lanes


@compiled
def _list_new_spikes(block: Block) -> None:
    for node in range(len(block.nodes)):
        row = block.tally.intervals[node]
        if first_lane(row.spikes) > block.listed[node]:
            block.listed[node] = first_lane(row.spikes)
            block.found_s[block.found], block.found_node[block.found] = first_lane(row.last_s), node
            block.found += 1


@Entry
def observe_block(block: Block) -> int:
    """Goes on from `row` until the samples end, their time reaches `until_s`, or the found spikes fill up."""
    tally, nodes, count = block.tally, block.nodes, len(block.nodes)
    while block.row < len(block.time_s) and block.found + count <= len(block.found_s):
        row = block.row
        if block.time_s[row] >= block.until_s:
            break
        for node in range(count):
            nodes[node].u = float(block.u[row * count + node])
            if tally.has_slow:
                nodes[node].v = float(block.v[row * count + node])
        while block.given < len(block.given_s) and block.given_s[block.given] <= block.time_s[row]:
            _note_spike(tally, block.given_node[block.given], True, block.given_s[block.given])
            block.given += 1
        block.troubles = float(block.flags[row])
        observe(tally, nodes, block.time_s[row], block.troubles)
        if tally.spiked:
            tally.spiked = 0
            _list_new_spikes(block)
        block.row += 1
    return 0
