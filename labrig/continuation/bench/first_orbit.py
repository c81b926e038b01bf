"""Finding the orbit in which a bench settles by itself. The twin has no part in this."""

import math

import numpy as np
from scipy.signal import correlate

from ...config.plan import Floats
from ...errors import RunError
from ..family import Family
from .bench_session import BenchSession
from .target_orbit import TargetOrbit, phase_average, swing

_WINDOW_PERIODS = 40  # The bench is watched for so many typical periods at a time.
_FEWEST_WINDOWS, _MOST_WINDOWS = 5, 100  # It gives up after the experiment's duration, within these limits.
_AVERAGED_PERIODS = 3
_ALIKE = 0.2  # A stretch that differs from the one before by less than this share of its swing repeats it.
_FEWEST_PHASES, _MOST_PHASES = 128, 2048


def _period_ticks(u: Floats, forcing_ticks: float | None) -> float | None:
    """Return the least shift at which the voltages repeat, if there is one."""
    u, most = u - u.mean(axis=0), len(u) // (_AVERAGED_PERIODS + 1)
    last, squares = u[most:], np.append(0, np.sum(u**2, axis=1).cumsum())
    lags = np.arange(most + 1)
    products = correlate(u, last, "valid", "fft")[::-1, 0]
    apart = 1 + (squares[len(u) - lags] - squares[most - lags] - 2 * products) / np.sum(last**2)
    before, here, after = apart[:-2], apart[1:-1], apart[2:]
    dips = np.flatnonzero((here < before) & (here <= after) & (np.maximum.accumulate(here) > 1))
    shifts = (before - after)[dips] / (2 * (before - 2 * here + after)[dips])
    periods, depths = dips + 1 + shifts, here[dips] - (before - after)[dips] * shifts / 4
    if forcing_ticks:
        whole = np.round(periods / forcing_ticks) * forcing_ticks
        periods, depths = whole[abs(whole - periods) < 1], depths[abs(whole - periods) < 1]
    good = periods[depths < min(_ALIKE**2, depths.min(initial=1) + (_ALIKE / 2) ** 2)]
    return float(good[0]) if len(good) else None


def first_orbit(bench: BenchSession, family: Family) -> TargetOrbit:
    """Let the bench run freely until it is periodic, and return its orbit. Raise RunError if it has none."""
    plan, knob = bench.plan, family.start_knob
    forcing_tu = family.forcing_period_tu(knob) if family.is_forced else None
    window_tu = _WINDOW_PERIODS * (forcing_tu or family.typical_period_tu)
    first = min(math.ceil(plan.settle_tu / window_tu), _MOST_WINDOWS // 2)
    for window in range(
        min(max(math.ceil(plan.duration_tu / window_tu), first + _FEWEST_WINDOWS), _MOST_WINDOWS)
    ):
        ticks, u = bench.watch(window_tu)
        if window < first:
            continue
        grid = np.arange(ticks[0], ticks[-1] + 1)
        even = np.column_stack([np.interp(grid, ticks, each) for each in u.T])
        # Noise changes from one sample to the next by about its whole size, and an orbit by far less.
        is_moving = swing(even) > 2 * swing(np.diff(even, axis=0))
        if is_moving and (period := _period_ticks(even, forcing_tu and forcing_tu / plan.tick_tu)):
            last = ticks > ticks[-1] - _AVERAGED_PERIODS * period
            if np.diff(ticks[last]).max() < 3:
                phases = min(max(2 * round(period), _FEWEST_PHASES), _MOST_PHASES)
                return TargetOrbit(
                    phase_average(ticks[last] / period, u[last], phases), period * plan.tick_tu, knob
                )
    raise RunError(
        f"{plan.experiment_source}: at {family.axis.knob} = {knob:g}, the network on {plan.rig_source} has not "
        "settled on a periodic orbit. Begin at another value, with --set. To follow a rest state, use --rig ideal."
    )
