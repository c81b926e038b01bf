"""Spotting the loop's own oscillation: large swings, far quicker than any generator makes by itself."""

from ...compiled import Lanes, Mask, Rows, Struct, anywhere, compiled, where
from ...realtime.network import Node

_SWING = 0.3  # model units: far above the converters' noise, and a tenth of a spike
_TURNS = 16  # a stable loop that rings after a jolt makes fewer


class Zigzag(Struct):
    """The last turn of one node's u, and how many quick turns in a row have led to it."""

    quick_s: float  # turns closer than this are the loop's
    direction: Lanes
    extreme: Lanes
    turned_s: Lanes
    quick_turns: Lanes


@compiled
def is_zigzagging(zigzags: Rows[Zigzag], nodes: Rows[Node], time_s: float) -> Mask:
    """Take one sample, and return the lanes in which some node has just made yet another of many quick turns."""
    found = False
    for node in range(len(nodes)):
        zigzag, u = zigzags[node], nodes[node].u
        onward = (u - zigzag.extreme) * zigzag.direction
        turning = onward < -_SWING
        zigzag.extreme = where((onward > 0.0) | turning, u, zigzag.extreme)
        if anywhere(turning):
            in_a_row = where(time_s - zigzag.turned_s <= zigzag.quick_s, zigzag.quick_turns + 1.0, 0.0)
            zigzag.quick_turns = where(turning, in_a_row, zigzag.quick_turns)
            zigzag.turned_s = where(turning, time_s, zigzag.turned_s)
            zigzag.direction = where(turning, -zigzag.direction, zigzag.direction)
            found |= turning & (in_a_row >= _TURNS)
    return found
