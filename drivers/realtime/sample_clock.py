"""Following the card's sample clock: which edge a sample belongs to, and whether a write may follow it.

The driver's late flag is no count, so the computer's clock counts the edges, locked to the card's. NI does not
say which sample a late read gives, nor what becomes of a second write in one period. So a card that has skipped
an edge is read until it has to wait for a sample, and no period is given a second write.
"""

import math

from labrig.compiled import Rows, Struct, compiled, compiled_aside
from labrig.compiled.host_clock import HostClock, now_s

from .daqmx_calls import Driver, TaskBuffer, read_scan, wait_for_edge

WARM_UP_TICKS = 100  # after a start the driver lets lateness pass; the computer's clock still counts it

# In ticks. A call returns a steady time after its edge, or later; `edge_s` follows the earliest returns.
_EARLY = 0.1  # a moment this far before an edge's time already belongs to it
_PULL_BACK = 0.05  # the most that one early return moves `edge_s`
_PULL_ON = 0.001  # the same for a late return: ten times the drift between two poor crystals
_LOCK_LASTS = 500  # after a longer pause that drift shows, and the clocks are locked anew
_BLOCKED = 0.5  # a call that took so long has waited for an edge, unless the computer paused in it
_PUNCTUAL = 0.2  # which is unlikely if it returned within this of its time

_MOST_UNWAITED = 2  # edges; the driver takes a third for an error
_CONFIRMING_READS = 2  # so many reads that had to wait show that no old sample is left; or one punctual read
MOST_CALLS = 300  # for one sample, before the tick gives up


class EdgeTracker(Struct):
    """The count of the sample clock's edges, and their times on the computer's clock."""

    driver: Driver
    readers: Rows[TaskBuffer]  # the first owns the clock
    host_clock: HostClock
    period_s: float
    waits: int  # the outputs are on the clock too

    ticks: int  # since the tasks last started
    locked: int
    edge: int  # the latest, counted through restarts
    edge_s: float  # its time on the computer's clock
    returned_s: float  # the last call's
    written_edge: int  # the latest that may have come before the last write ended
    repeated_reads: int  # of the first reader, that returned although no new edge was due


@compiled
def _edges_until(edges: EdgeTracker, time_s: float) -> int:
    return max(math.floor((time_s - edges.edge_s) / edges.period_s + _EARLY), 0)


@compiled
def _advance(edges: EdgeTracker, time_s: float, pulls: bool) -> None:
    passed = _edges_until(edges, time_s)
    edges.edge += passed
    edges.edge_s += passed * edges.period_s
    if passed > _LOCK_LASTS:
        edges.locked = 0
    elif passed and pulls:
        edges.edge_s += min(
            max(time_s - edges.edge_s, -_PULL_BACK * edges.period_s), _PULL_ON * edges.period_s
        )


@compiled
def _took_ticks(edges: EdgeTracker) -> float:
    """Return how long the call took that has just returned, in ticks."""
    began_s, edges.returned_s = edges.returned_s, now_s(edges.host_clock)
    return (edges.returned_s - began_s) / edges.period_s


@compiled_aside
def _lock_on(edges: EdgeTracker) -> bool:
    """Find the edges' times. The first call may return anywhere in a tick, but two a tick apart follow edges."""
    leader = edges.readers[0]
    for call in range(MOST_CALLS):
        if not (wait_for_edge(edges.driver, leader) if edges.waits else read_scan(edges.driver, leader)):
            return False
        if abs(_took_ticks(edges) - 1) < _EARLY and call:
            break
    edge_s = edges.returned_s - (0.0 if edges.waits else leader.scan_s)
    edges.edge += round((edge_s - edges.edge_s) / edges.period_s)
    edges.edge_s, edges.locked = edge_s, 1
    for task in edges.readers:
        task.edge, task.unconfirmed = edges.edge - 1, _CONFIRMING_READS
    return True


@compiled
def _read(edges: EdgeTracker, place: int) -> bool:
    task = edges.readers[place]
    if not read_scan(edges.driver, task):
        return False
    blocked = _took_ticks(edges) > _BLOCKED
    sampled_s = edges.returned_s - task.scan_s  # or before
    _advance(edges, edges.returned_s if edges.waits else sampled_s, place == 0 and not edges.waits)
    edges.repeated_reads += place == 0 and edges.edge == task.edge
    if edges.edge > task.edge + 1:
        task.unconfirmed = _CONFIRMING_READS
    elif task.unconfirmed and blocked and edges.edge > task.edge:
        task.unconfirmed = (
            0 if abs(sampled_s - edges.edge_s) < _PUNCTUAL * edges.period_s else task.unconfirmed - 1
        )
    task.edge = edges.edge
    return True


@compiled
def _unsettled(edges: EdgeTracker) -> tuple[int, int]:
    """Return the place of a reader that is behind the latest edge, and of an unconfirmed one; -1 if none is."""
    behind = unconfirmed = -1
    for place in range(len(edges.readers) - 1, -1, -1):
        if edges.readers[place].edge < edges.edge:
            behind = place
        if edges.readers[place].unconfirmed:
            unconfirmed = place
    return behind, unconfirmed


@compiled
def next_sample(edges: EdgeTracker) -> bool:
    """Read until every card has given its sample of a new edge, and the outputs can take a write."""
    served_edge = waited_edge = edges.edge
    writable_after = edges.written_edge if edges.waits else served_edge
    for _ in range(MOST_CALLS):
        if not edges.locked:
            if not _lock_on(edges):
                return False
            waited_edge = edges.edge
        behind, unconfirmed = _unsettled(edges)
        if behind < 0 and unconfirmed < 0 and edges.edge > writable_after:
            return True
        if edges.waits and behind < 0 and (unconfirmed < 0 or edges.edge >= waited_edge + _MOST_UNWAITED):
            if not wait_for_edge(edges.driver, edges.readers[0]):
                return False
            edges.returned_s = now_s(edges.host_clock)
            _advance(edges, edges.returned_s, True)
            waited_edge = edges.edge
            # The driver's word that the wait was in time shows that the last write came before this edge.
            if edges.ticks > WARM_UP_TICKS and not edges.driver.late:
                writable_after = served_edge
        elif not _read(edges, behind if behind >= 0 else max(unconfirmed, 0)):
            return False
    return False


@compiled
def note_write(edges: EdgeTracker) -> None:
    """Note which edge a write has just followed. The driver's `late` must refer to that write alone."""
    edges.returned_s = now_s(edges.host_clock)
    edges.written_edge = edges.edge + max(_edges_until(edges, edges.returned_s), edges.driver.late)
