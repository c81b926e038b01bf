"""This feedback keeps the nodes on a periodic target, K += gain (target - u), for control-based continuation.

It acts on the samples as they were read, in every coupling mode, so the frames tell exactly what it added.
"""

import math

from ...compiled import compiled_aside
from ..network import Network


@compiled_aside
def add_feedback(network: Network) -> None:
    feedback, nodes = network.feedback[0], network.nodes
    cycles = feedback.first_cycle + network.tick * feedback.cycles_per_tick
    if cycles % feedback.repeat_cycles < feedback.free_cycles:
        return
    phases = len(feedback.targets) // len(nodes)
    position = cycles * phases
    share, row = position - math.floor(position), math.floor(position) % phases
    for index in range(len(nodes)):
        before = feedback.targets[row * len(nodes) + index]
        after = feedback.targets[(row + 1) % phases * len(nodes) + index]
        nodes[index].K += feedback.gain * (before + share * (after - before) - nodes[index].u)
