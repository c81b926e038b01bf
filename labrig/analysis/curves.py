"""What plots and the scope draw, beyond the samples themselves."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled_on_arrays
from .measures import Floats

RUNNING_SPIKES = 20


def running_rate(spike_times_s: Floats, spikes: int = RUNNING_SPIKES) -> tuple[Floats, Floats]:
    """One node's rate in Hz over its last `spikes` intervals, and the time of the last of them."""
    return spike_times_s[spikes:], spikes / (spike_times_s[spikes:] - spike_times_s[:-spikes])


@compiled_on_arrays
def _peaks(
    values: NDArray[np.float32], span: int, low: NDArray[np.float32], high: NDArray[np.float32]
) -> None:
    for group in range(len(low)):
        lowest, highest = low[group], high[group]
        for row in range(group * span, min((group + 1) * span, len(values))):
            for column in range(values.shape[1]):
                lowest[column] = min(lowest[column], values[row, column])
                highest[column] = max(highest[column], values[row, column])


def peaks(values: NDArray[np.float32], span: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The lowest and the highest of each `span` rows, so that thinning a trace loses no spike."""
    values = np.require(values, np.float32, ["C", "W"])
    low, high = values[::span].copy(), values[::span].copy()
    _peaks(values, span, low, high)
    return low, high
