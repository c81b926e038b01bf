"""Equations with events, integrated by SciPy, which finds the time of each event by root finding."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

_CLEAR = 1e-7  # A condition is false again once its margin has fallen so far below 0.


def integrate_events(slopes, events, start, duration, edges=()):
    """Return the states at the end, and for each event the times at which it happened.

    - `start` gives each state's first value, which is a number.
    - `slopes(t, STATES…)` returns the slopes as "x'". A state that it leaves out stands still. The slopes may depend
      on t only by jumping at the `edges`, as a pulse does.
    - An event is a pair of functions of the states. It happens as the first rises through 0, and the second then
      returns the new values.
    """

    def named(x):
        return dict(zip(start, x, strict=True))

    def watch(margin, is_true):
        def crossing(t, x):
            return -margin(**named(x)) - _CLEAR if is_true else margin(**named(x))

        crossing.terminal, crossing.direction = True, 1
        return crossing

    x, times = [*start.values()], [[] for _ in events]
    true = [margin(**start) > 0 for margin, _ in events]
    for t, stop in pairwise(sorted({0, *edges, duration})):
        middle = (t + stop) / 2  # The slopes see this time, so that an edge belongs to neither side.

        def flat(_, x, middle=middle):
            found = slopes(t=middle, **named(x))
            return [found.get(f"{name}'", 0.0) for name in start]

        while t < stop:
            watched = [watch(margin, is_true) for (margin, _), is_true in zip(events, true, strict=True)]
            piece = solve_ivp(
                flat, (t, stop), x, "DOP853", events=watched, rtol=1e-9, atol=1e-11, max_step=0.2
            )
            t, x = piece.t[-1], piece.y[:, -1]
            for index, (margin, act) in enumerate(events):
                if not true[index] and (len(piece.t_events[index]) or margin(**named(x)) > 0):
                    times[index].append(t)
                    x, true[index] = [*(named(x) | act(**named(x))).values()], True
                elif len(piece.t_events[index]):
                    true[index] = False
            true = [
                was and margin(**named(x)) > -_CLEAR for (margin, _), was in zip(events, true, strict=True)
            ]
    return named(x), [np.array(each) for each in times]
