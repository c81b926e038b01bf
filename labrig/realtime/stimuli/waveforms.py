"""A stimulus that is given by samples."""

import math

from ...compiled import Rows, Struct, compiled

_ROUNDING_TU = 1e-9  # This margin keeps a sample that falls on a tick from being lost to rounding.


class Waveform(Struct):
    times_tu: Rows[float]
    values: Rows[float]
    start_tu: float
    period_tu: float
    count: float


@compiled
def value_at(waveform: Waveform, time_tu: float) -> float:
    """Return the value at a time. It runs straight between the samples, and is 0 outside them."""
    times, values, low, high = waveform.times_tu, waveform.values, 0, len(waveform.values) - 1
    since = time_tu - waveform.start_tu
    repeats = float(math.floor((since - times[low] + _ROUNDING_TU) / waveform.period_tu))
    since -= min(max(repeats, 0.0), waveform.count - 1.0) * waveform.period_tu
    if not times[low] - _ROUNDING_TU <= since <= times[high] + _ROUNDING_TU:
        return 0.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= since else (low, middle)
    share = min(max((since - times[low]) / (times[high] - times[low]), 0.0), 1.0)
    return values[low] + share * (values[high] - values[low])
