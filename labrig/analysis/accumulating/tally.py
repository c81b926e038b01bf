"""What the measures take from each sample: spikes, running sums, and counts of the loop's flags."""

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
from .envelope import EnvelopeSegment, Extremes, extend_envelope
from .loop_oscillation import Zigzag, is_zigzagging
from .phase_response import PeakFollower, follow_peaks
from .phase_slips import PhaseDifference, sample_difference
from .uncounted_spikes import Swing, follow_swing

RECENT = 256  # spikes of each node whose times are kept
_LONG_GAP = 20  # times the shortest gap, which makes a period: it could pass for a pause between bursts
_EARLIEST_PHASE = (
    -0.25
)  # cycles; a node in step with the first may have fired just before that one's last spike
_NEVER = math.inf


class Train(Struct):
    """One node's voltage, and the state of its spike detector."""

    level: Lanes  # the threshold once the detector is armed, and otherwise infinite
    before: Lanes  # u at the last sample
    lowest: Lanes  # over the whole run
    highest: Lanes
    total: Lanes
    squares: Lanes
    threshold: Fixed[float]
    rearm: Fixed[float]


class LaneLevels(Struct):
    """One node's spike levels, where they may differ between lanes. Reading them costs a batch 5 % of its time."""

    threshold: Lanes
    rearm: Lanes


class Intervals(Struct):
    """The sums over one node's intervals. The time of a gap is left out of the interval that holds it."""

    spikes: Lanes  # over the whole run
    last_s: Lanes  # the time of the last spike, plus any gaps since; NaN before the first measured spike
    after_gap: Lanes  # 1 if there has been a gap since the last spike
    count: Lanes
    total_s: Lanes
    squares: Lanes


class BrokenIntervals(Struct):
    """The part of those sums that comes from intervals with a gap in them."""

    count: Lanes
    total_s: Lanes
    squares: Lanes


class SummedVoltage(Struct):
    """The sum of u over a layer, or over all nodes."""

    end: Fixed[int]  # the node after its last
    total: Lanes
    squares: Lanes


class FlagCount(Struct):
    ticks: Lanes
    first_s: Lanes


class ResetNode(Struct):
    """A node whose spikes are its resets."""

    node: Fixed[int]


class Tally(Struct):
    """All that compiled code keeps of the samples. A table with no rows switches its feature off."""

    trains: Rows[Train]  # one per node, like the four tables below
    reset_nodes: Rows[ResetNode]
    intervals: Rows[Intervals]
    broken: Rows[BrokenIntervals]
    differences: Rows[PhaseDifference]
    swings: Rows[Swing]
    lane_levels: Rows[LaneLevels]  # one per node, in place of the trains' own levels; or none
    recent: Rows[Slot]  # nodes × a ring of RECENT spike times
    amplitudes: Rows[Slot]  # in the same order, the range of u in the cycle before each spike; or none
    cycles: Rows[Extremes]  # for each node, the extremes of u since its last spike; or none
    fields: Rows[SummedVoltage]  # one per layer, and then one for all nodes
    troubles: Rows[FlagCount]  # one per flag, the lowest bit first
    zigzags: Rows[Zigzag]  # one per node, or none
    followers: Rows[PeakFollower]  # one, or none
    cells: Rows[Slot]  # for the spectra, or none
    envelope: EnvelopeSegment
    has_slow: Fixed[int]
    summing: int  # whether the sums for R and D are wanted now
    measuring: int  # whether the settling time is over
    glance_samples: int  # The swings are looked at once in so many samples.
    cells_start_s: float
    cells_per_s: float
    step_s: float
    stall_s: float
    longest_step_s: float
    long_enough_s: float  # the shortest stretch from which a regime is named

    time_s: float
    samples: int
    covered_s: float
    gaps: int
    stalled_s: float  # the end of the last stall
    resumed_s: float  # the end of the last gap
    unbroken_s: float  # the end of the last long gap
    clear_from_s: float  # the last stretch between two gaps that lasted `long_enough_s`
    clear_to_s: float
    until_glance: int
    slow_scatter: Lanes  # N Σv² - (Σv)², summed over the samples
    spiked: int  # samples with a spike, since Python last looked


@compiled_aside
def _compare_phases(tally: Tally, spiking: Mask, time_s: Lanes) -> None:
    """Sample each node's phase against the first node's, which is about to note a spike at this time."""
    first = tally.intervals[0]
    per_s = 1.0 / (time_s - first.last_s)
    for node in range(1, len(tally.intervals)):
        own = tally.intervals[node]
        phase = (own.last_s - first.last_s) * per_s  # of the first node, at this node's last spike
        is_known = spiking & (phase > _EARLIEST_PHASE) & (first.after_gap + own.after_gap == 0.0)
        sample_difference(tally.differences[node], is_known, own.spikes - first.spikes - phase)


@compiled_aside
def _note_broken(tally: Tally, node: int, spiking: Mask, interval: Lanes) -> None:
    row, broken = tally.intervals[node], tally.broken[node]
    counted = (interval > 0.0) & (row.after_gap != 0.0)
    broken.count += where(counted, 1.0, 0.0)
    broken.total_s += where(counted, interval, 0.0)
    broken.squares += where(counted, interval * interval, 0.0)
    row.after_gap = where(spiking, 0.0, row.after_gap)


@compiled
def note_spike(tally: Tally, node: int, spiking: Mask, time_s: Lanes) -> None:
    """Count a spike of this node in the chosen lanes."""
    row = tally.intervals[node]
    if node == 0 and tally.measuring:
        _compare_phases(tally, spiking, time_s)
    place = node * RECENT + row.spikes - RECENT * floor(row.spikes * (1.0 / RECENT))
    scatter(tally.recent, place, time_s, spiking)
    if len(tally.cycles):
        cycle = tally.cycles[node]
        scatter(tally.amplitudes, place, cycle.high - cycle.low, spiking)
        cycle.low, cycle.high = where(spiking, _NEVER, cycle.low), where(spiking, -_NEVER, cycle.high)
    interval = where(spiking & (time_s > row.last_s), time_s - row.last_s, 0.0)
    if tally.resumed_s > -_NEVER:
        _note_broken(tally, node, spiking, interval)
    row.spikes += where(spiking, 1.0, 0.0)
    row.last_s = where(spiking, time_s, row.last_s)
    row.count += where(interval > 0.0, 1.0, 0.0)
    row.total_s += interval
    row.squares = fma(interval, interval, row.squares)


@compiled_aside
def _count_troubles(tally: Tally, troubles: Lanes, step_s: float) -> None:
    """Count each flag that is set. Lanes hold floats, so the bits are taken off by halving."""
    for bit in range(len(tally.troubles)):
        count, higher = tally.troubles[bit], floor(0.5 * troubles)
        present, troubles = troubles != 2.0 * higher, higher
        # One sample with the flag MISSED stands for all the ticks that were skipped before it.
        ticks = max(floor(step_s / tally.step_s - 0.5), 1.0) if 1 << bit == MISSED else 1.0
        count.first_s = where(present & (count.ticks == 0.0), tally.time_s, count.first_s)
        count.ticks += where(present, ticks, 0.0)


@compiled_aside
def _note_gap(tally: Tally, time_s: float, gap_s: float) -> None:
    """Note a break in the samples that is long enough to hide a spike."""
    tally.gaps += 1
    if time_s - gap_s - tally.resumed_s >= tally.long_enough_s:
        tally.clear_from_s, tally.clear_to_s = tally.resumed_s, time_s - gap_s
    tally.resumed_s = time_s
    if gap_s > _LONG_GAP * tally.longest_step_s:
        tally.unbroken_s = time_s
    for node in range(len(tally.trains)):
        tally.trains[node].level = _NEVER
        tally.intervals[node].last_s += gap_s
        tally.intervals[node].after_gap = 1.0
        tally.differences[node].after_gap = 1.0
        tally.swings[node].spikes = -1.0


@compiled
def _advance(tally: Tally, time_s: float) -> float:
    """Move the tally's clock on, and return the time since the last sample."""
    step_s = time_s - tally.time_s if tally.time_s == tally.time_s else tally.step_s  # It is NaN at first.
    tally.time_s = time_s
    tally.samples += 1
    if step_s > tally.stall_s:
        tally.stalled_s = time_s
    if step_s > tally.longest_step_s:
        _note_gap(tally, time_s, step_s)
    else:
        tally.covered_s += step_s
    return step_s


@compiled
def _add(field: SummedVoltage, total: Lanes) -> None:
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
def _threshold(tally: Tally, node: int) -> Lanes:
    return tally.lane_levels[node].threshold if len(tally.lane_levels) else tally.trains[node].threshold


@compiled
def _find_spikes(tally: Tally, nodes: Rows[Node], time_s: float, step_s: float) -> None:
    """Note each rise through the threshold after a fall below rearm. Its time is interpolated between the samples."""
    trains = tally.trains
    for node in range(len(nodes)):
        train, u = trains[node], nodes[node].u
        level, threshold = train.level, _threshold(tally, node)
        rearm = tally.lane_levels[node].rearm if len(tally.lane_levels) else train.rearm
        spiking = u >= level
        if anywhere(spiking):
            note_spike(tally, node, spiking, time_s - step_s * (u - threshold) / (u - train.before))
            level = where(spiking, _NEVER, level)
            tally.spiked += 1
        train.level = where(u < rearm, threshold, level)
        train.before = u
        train.lowest, train.highest = minimum(train.lowest, u), maximum(train.highest, u)
    for index in range(len(tally.reset_nodes)):
        node = tally.reset_nodes[index].node
        if anywhere(nodes[node].spike > 0.0):
            note_spike(
                tally, node, nodes[node].spike > 0.0, time_s - (nodes[node].spike - 1.0) * tally.step_s
            )
    for node in range(len(tally.cycles)):
        cycle, u = tally.cycles[node], nodes[node].u
        cycle.low, cycle.high = minimum(cycle.low, u), maximum(cycle.high, u)


@compiled_aside
def _glance(tally: Tally, nodes: Rows[Node]) -> None:
    """Look for swings that were not counted as spikes."""
    tally.until_glance = tally.glance_samples
    for node in range(len(nodes)):
        threshold, spikes = _threshold(tally, node), tally.intervals[node].spikes
        follow_swing(tally.swings[node], nodes[node].u, threshold, spikes, tally.time_s)


@compiled
def observe(tally: Tally, nodes: Rows[Node], time_s: float, troubles: Lanes) -> None:
    """Add one sample of all nodes to the tally. `troubles` holds the flags of its tick."""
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
        if len(tally.envelope.extremes):
            extend_envelope(tally.envelope, nodes)
    if len(tally.zigzags):
        troubles += where(is_zigzagging(tally.zigzags, nodes, time_s), OSCILLATING, 0.0)
    for follower in tally.followers:
        follow_peaks(follower, nodes, time_s, step_s)
    if anywhere(troubles != 0.0):
        _count_troubles(tally, troubles, step_s)
