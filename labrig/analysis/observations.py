"""All that a meter has gathered, in the form from which each measure is worked out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .accumulating.loop_errors import LoopErrors
from .accumulating.phase_response import PulsePhases
from .accumulating.phase_slips import Slips
from .accumulating.sums import Sums
from .arrays import Floats, Ints
from .rates import SpikeRates
from .regimes.classifier import Pattern
from .stages import StageResults


@dataclass(frozen=True)
class Observations:
    """The last axis of every array counts the lanes, which are the trials that ran side by side.

    `Pattern` is the exception: its arrays of nodes are lanes × nodes.
    """

    layers: list[slice]  # the nodes of each layer
    has_slow: bool  # whether v was seen as well as u

    # These cover the measured time, which leaves out the settling.
    sums: Sums
    rates: SpikeRates
    slips: Slips
    is_locked: NDArray[np.bool_]
    chosen_levels: Floats  # the threshold and the rearm × nodes × lanes
    uncounted_spikes: Floats  # nodes × lanes, like the five arrays below it
    uncounted_trough: Floats
    uncounted_cycles: Floats
    growing_range: Floats
    peak_hz: Floats
    correlation_time_s: Floats
    switches: Ints
    disturbed_switches: Ints
    pulse: PulsePhases
    loop: LoopErrors
    stages: StageResults

    # These cover the last window.
    pattern: Pattern
    regimes: NDArray[np.object_]  # the name for each layer and then for the whole network, × lanes

    # These cover the whole run, settling included.
    u_min: Floats  # nodes × lanes, like the two arrays below it
    u_max: Floats
    u_last: Floats
    ticks: int
    gaps: int
    trouble_ticks: Floats  # flags × lanes
    trouble_onset_s: Floats
