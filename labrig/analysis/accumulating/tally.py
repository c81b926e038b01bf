"""What the measures take from each sample: spikes, sums and troubles."""

import math

from ...compiled import (
    Fixed,
    Lanes,
    Mask,
    Rows,
    Slot,
    Struct,
    anywhere,
    compiled,
    compiled_aside,
    floor,
    fma,
    maximum,
    minimum,
    scatter,
    where,
)
from ...realtime.flags import MISSED, OSCILLATING
from ...realtime.network import Node
from ..spectra.decimation import add_to_cell
from .loop_oscillation import Zigzag, is_zigzagging
from .phase_response import PeakFollower, follow_peaks
from .uncounted_spikes import Swing, follow_swing

RECENT = 256  # spikes of each node that are kept
_LONG_GAP = 20  # times the shortest gap: a period, which could pass for a pause between bursts
_NEVER = math.inf
_UNKNOWN = math.nan


class Train(Struct):
    """One node's voltage and spikes."""

    level: Lanes  # the threshold once armed, else infinite
    before: Lanes
    lowest: Lanes  # over the whole run
    highest: Lanes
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
    swings: Rows[Swing]  # one a node
    cells: Rows[Slot]  # for the spectra, or none
    has_slow: Fixed[int]
    summing: int  # for R and D
    measuring: int  # past the settling time
    glance_samples: int  # the swings are looked at once in so many
    cells_start_s: float
    cells_per_s: float
    step_s: float
    stall_s: float
    longest_step_s: float
    long_enough_s: float  # to name a regime by

    time_s: float
    samples: int
    covered_s: float
    gaps: int
    stalled_s: float  # since when there has been no stall
    resumed_s: float  # no gap
    unbroken_s: float  # and no long gap
    clear_from_s: float  # the last stretch between two gaps that lasted `long_enough_s`
    clear_to_s: float
    until_glance: int
    slow_scatter: Lanes  # N Σv² - (Σv)², summed
    spiked: int  # samples with a spike, since Python last looked


@compiled
def note_spike(tally: Tally, node: int, spiking: Mask, time_s: Lanes) -> None:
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
    if step_s > tally.stall_s:
        tally.stalled_s = time_s
    if step_s > tally.longest_step_s:
        tally.gaps += 1
        if time_s - step_s - tally.resumed_s >= tally.long_enough_s:
            tally.clear_from_s, tally.clear_to_s = tally.resumed_s, time_s - step_s
        tally.resumed_s = time_s
        if step_s > _LONG_GAP * tally.longest_step_s:
            tally.unbroken_s = time_s
        for node in range(len(tally.trains)):
            tally.trains[node].level, tally.intervals[node].last_s = _NEVER, _UNKNOWN
            tally.swings[node].spikes = -1.0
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
            note_spike(tally, node, spiking, time_s - step_s * (u - train.threshold) / (u - train.before))
            level = where(spiking, _NEVER, level)
            tally.spiked += 1
        train.level = where(u < train.rearm, train.threshold, level)
        train.before = u
        train.lowest, train.highest = minimum(train.lowest, u), maximum(train.highest, u)


@compiled_aside
def _glance(tally: Tally, nodes: Rows[Node]) -> None:
    tally.until_glance = tally.glance_samples
    for node in range(len(nodes)):
        threshold, spikes = tally.trains[node].threshold, tally.intervals[node].spikes
        follow_swing(tally.swings[node], nodes[node].u, threshold, spikes)


@compiled
def observe(tally: Tally, nodes: Rows[Node], time_s: float, troubles: Lanes) -> None:
    step_s = _advance(tally, time_s)
    _find_spikes(tally, nodes, time_s, step_s)
    if tally.summing:
        _sum(tally, nodes)
    if tally.measuring:
        tally.until_glance -= 1
        if tally.until_glance <= 0:
            _glance(tally, nodes)
        if len(tally.cells):
            add_to_cell(tally.cells, nodes, int((time_s - tally.cells_start_s) * tally.cells_per_s))
    if len(tally.zigzags):
        troubles += where(is_zigzagging(tally.zigzags, nodes, time_s), OSCILLATING, 0.0)
    for follower in tally.followers:
        follow_peaks(follower, nodes, time_s, step_s)
    if anywhere(troubles != 0.0):
        _count_troubles(tally, troubles, step_s)
