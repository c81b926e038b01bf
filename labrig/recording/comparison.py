"""Two stretches side by side, for the scope's Compare page and for its figure."""

from typing import NamedTuple, Self

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.rising_edges import LEAD, rising_edges
from .segment import Stretch

PERIODS_SHOWN, MOST_LANES = 4, 12


class LinedUp(NamedTuple):
    start_s: float
    stop_s: float
    origin_s: float
    at_a_rise: bool


def lined_up(stretch: Stretch, span_s: float, node: int = 0) -> LinedUp:
    """A span that begins just before the node's last rise that fills it. With no such rise, the stretch's end."""
    time_s, u = stretch.time_s, stretch.u[:, node]
    u, latest_s = np.nan_to_num(u, nan=float(np.fmin.reduce(u))), time_s[-1] - (1 - LEAD) * span_s
    edges_s = rising_edges(time_s, u, (u.min() + u.max()) / 2)
    fitting_s = edges_s[edges_s <= latest_s]
    edge_s = float(max(fitting_s, default=latest_s))
    return LinedUp(edge_s - LEAD * span_s, edge_s + (1 - LEAD) * span_s, edge_s, len(fitting_s) > 0)


class Comparison(NamedTuple):
    """Each pair is the first side's and the second's, with a value for each node."""

    rate_hz: tuple[Floats, Floats]
    off_percent: Floats  # the first's rate, from the second's
    swing: tuple[Floats, Floats]  # peak to peak
    phase_deg: tuple[Floats, Floats]  # NaN where it is not locked

    @classmethod
    def of(cls, first: Stretch, second: Stretch, behind: int = 0) -> Self:
        rate_hz = first["rate_hz"], second["rate_hz"]
        return cls(
            rate_hz,
            100 * (rate_hz[0] / np.where(rate_hz[1] > 0, rate_hz[1], np.nan) - 1),
            (first.swing, second.swing),
            (360 * first.lag_behind(behind), 360 * second.lag_behind(behind)),
        )
