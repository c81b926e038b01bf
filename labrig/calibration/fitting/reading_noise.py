"""The noise of the reading, from the voltage alone."""

import math

import numpy as np

from ...config.plan import Floats
from .state_space import Response

_ORDER = 6  # A difference of this order leaves almost nothing of a smooth voltage.
_FINEST_SHARE = 1e-4  # Of the voltage's span. No model is expected to foresee a reading more finely.


def input_noise_v(response: Response, latency: int) -> float:
    """Return it from high differences just before each step of the drive acts, but for those on a spike's edge."""
    ends = np.flatnonzero(np.diff(response.drive_v)) + latency
    ends = ends[(ends >= _ORDER) & (ends < len(response.input_v))]
    sizes = abs(np.diff(response.input_v, _ORDER))[ends - _ORDER]
    for _ in range(3):
        sizes = sizes[sizes <= 5 * np.median(sizes)]
    return float(np.sqrt(np.mean(sizes**2) / math.comb(2 * _ORDER, _ORDER)))


def reading_variance(response: Response, noise_v: float) -> float:
    """Return the variance that the filter is to expect of a reading."""
    return noise_v**2 + float(_FINEST_SHARE * np.ptp(response.input_v)) ** 2


def converter_step_v(input_v: Floats) -> float:
    return float(np.quantile(np.diff(np.unique(input_v)), 0.1))
