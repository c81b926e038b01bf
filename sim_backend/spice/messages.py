"""What labrig and the solver's process say to each other, pickled over a pair of pipes.

labrig sends a `Transient`, and gets the voltages at the operating point. After that it sends a list of `Hold`s at a
time, and gets the voltages at the end of each. `Said` and `Failed` may arrive at any moment.
"""

from typing import NamedTuple

Hold = tuple[float, list[float]]  # until which time in seconds the inputs keep which voltages
Voltages = list[list[float]]  # for each hold, the voltage at each output node


class Transient(NamedTuple):
    """A circuit that is to be solved in time."""

    deck: list[str]  # the lines that ngspice reads
    sources: list[str]  # the external voltage sources, which are the inputs
    nodes: list[str]  # the outputs
    max_step_s: float
    folder: str  # an empty one, for ngspice to work in


class Said(NamedTuple):
    """A line that ngspice has printed."""

    text: str
    is_complaint: bool  # it is about the circuit, and went to the standard error stream


class Failed(NamedTuple):
    """The last word of the solver's process."""

    reason: str
    has_library: bool = True
