"""Passing the samples of an array to a tally, and listing the spikes that it finds."""

import numpy as np

from ...compiled import Entry, Lanes, Rows, Struct, compiled, first_lane
from ...realtime.network import Node
from .tally import Tally, note_spike, observe


class Block(Struct):
    """Recorded samples, on their way into a one-lane tally."""

    tally: Tally
    nodes: Rows[Node]
    time_s: Rows[float]
    flags: Rows[np.uint32]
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
    """Go on from `row` until the samples end, their time reaches `until_s`, or the list of spikes is full."""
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
            note_spike(tally, block.given_node[block.given], True, block.given_s[block.given])
            block.given += 1
            tally.spiked += 1
        block.troubles = float(block.flags[row])
        observe(tally, nodes, block.time_s[row], block.troubles)
        if tally.spiked:
            tally.spiked = 0
            _list_new_spikes(block)
        block.row += 1
    return 0
