"""Two segments of recordings side by side, for the scope's Compare page and for its figure."""

from typing import NamedTuple, Self

import numpy as np

from ..analysis.arrays import Floats
from ..analysis.rising_edges import LEAD, rising_edges
from .segment import Segment

PERIODS_SHOWN, MOST_LANES = 4, 12  # more of either could not be told apart on a screen


class LinedUp(NamedTuple):
    """A span of time to show, and the moment that is drawn as time 0."""

    start_s: float
    stop_s: float
    origin_s: float
    at_a_rise: bool


def lined_up(segment: Segment, span_s: float, node: int = 0) -> LinedUp:
    """Return a span that begins just before the last rise of the node's voltage that leaves room for it.

    If there is no such rise, the span is the end of the segment.
    """
    time_s, u = segment.time_s, segment.u[:, node]
    u, latest_s = np.nan_to_num(u, nan=float(np.fmin.reduce(u))), time_s[-1] - (1 - LEAD) * span_s
    edges_s = rising_edges(time_s, u, (u.min() + u.max()) / 2)
    fitting_s = edges_s[edges_s <= latest_s]
    edge_s = float(max(fitting_s, default=latest_s))
    return LinedUp(edge_s - LEAD * span_s, edge_s + (1 - LEAD) * span_s, edge_s, len(fitting_s) > 0)


class Comparison(NamedTuple):
    """The measures of two segments. Each pair holds the first's and the second's, with one value per node."""

    rate_hz: tuple[Floats, Floats]
    off_percent: Floats  # the first's rate, from the second's
    swing: tuple[Floats, Floats]  # peak to peak
    phase_deg: tuple[Floats, Floats]  # NaN where it is not locked

    @classmethod
    def of(cls, first: Segment, second: Segment, behind: int = 0) -> Self:
        rate_hz = first["rate_hz"], second["rate_hz"]
        return cls(
            rate_hz,
            100 * (rate_hz[0] / np.where(rate_hz[1] > 0, rate_hz[1], np.nan) - 1),
            (first.swing, second.swing),
            (360 * first.lag_behind(behind), 360 * second.lag_behind(behind)),
        )
