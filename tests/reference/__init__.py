"""The independent reference: a plain NumPy and SciPy integration that shares no code with labrig.

A network is a pair of ordinary functions. Each takes by name what it needs, and returns a dictionary in
which "x'" is the slope of the state x. Times are in model time units (tu).

    def coupling(u, past, **_):
        return {"K": 0.3 * (past("u", 2.0)[..., ::-1] - u)}

    course = integrate(fhn(eps=0.1, a=1.05), coupling, {"u": [1.5, -1], "v": [0, 0]}, 300, longest_delay=2)
    rates(course)  # spikes per tu, for each node

States may have any shape. A step costs about the same for hundreds of nodes as for two, so put many cases
side by side, as in cases × nodes. `papers/` does so for the systems of the papers.
"""

from .equations import diffusive, fhn, gaussian_noise, levy_noise, pulse, ring, uncoupled
from .integration import Course, SampledLoop, integrate
from .measures import intervals, lags, rates, spike_times, synchrony

__all__ = [
    "Course",
    "SampledLoop",
    "diffusive",
    "fhn",
    "gaussian_noise",
    "integrate",
    "intervals",
    "lags",
    "levy_noise",
    "pulse",
    "rates",
    "ring",
    "spike_times",
    "synchrony",
    "uncoupled",
]
