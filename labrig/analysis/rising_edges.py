"""Where a trace rises through a level, as an oscilloscope's trigger finds it."""

import numpy as np

from .arrays import Floats

LEAD = 0.1  # the share of the screen that lies before the edge
_HYSTERESIS = 0.05  # of the swing, so that noise on a falling edge is not taken for a rising one


def rising_edges(time_s: Floats, values: Floats, level: float) -> Floats:
    """Return the times at which the values rise through the level, interpolated between the samples."""
    if not len(values):
        return time_s
    above = values >= level
    decided = np.flatnonzero(above | (values < level - _HYSTERESIS * np.ptp(values)))
    after = decided[1:][above[decided[1:]] & ~above[decided[:-1]]]
    share = (level - values[after - 1]) / (values[after] - values[after - 1])
    return np.asarray(time_s[after - 1] + share * (time_s[after] - time_s[after - 1]))
