"""What a run, a sweep or a change could do to real outputs. The user is asked about it beforehand."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..config.plan import Floats, Plan
from ..config.protocol import over_moments
from .every_point import every_trial, point_name
from .instability import strain
from .output_bounds import reach_v


def _largest(plan: Plan, figure: Callable[[Plan], Floats]) -> Floats:
    return np.asarray(over_moments(plan, figure).max(axis=0))


def _instability(times: float) -> str:
    return f"The loop would be unstable: its gains would be {times:.3g} times what it can carry."


def _clipping(plan: Plan, volts: float) -> str:
    limit = f"would clip at {plan.rig.output_limit_v:g} V"
    if math.isinf(volts):
        return f"An output could be asked for any voltage, as labrig finds no bound on it, and {limit}."
    return f"An output could be asked for {volts:.3g} V, and {limit}."


def risks(plan: Plan, before: Plan | None = None, pulse: float = 0.0) -> list[str]:
    """Return the risks at any step of the plan. With `before`, return only those that have become graver."""
    found = []
    times, volts = _largest(plan, strain).max(), _largest(plan, partial(reach_v, pulse=pulse)).max()
    if times > 1 and not (before and times <= _largest(before, strain).max()):
        found.append(_instability(times))
    if volts > plan.rig.output_limit_v and not (before and volts <= _largest(before, reach_v).max()):
        found.append(_clipping(plan, volts))
    return found


def risks_of_sweep(plan: Plan) -> list[str]:
    """Return the risks of all the sweep's trials, each at the point where it is gravest."""
    times, volts = (1.0, ""), (plan.rig.output_limit_v, "")  # each with the name of its point

    def graver(known: tuple[float, str], piece: Plan, figure: Callable[[Plan], Floats]) -> tuple[float, str]:
        values = _largest(piece, figure)
        lane = int(values.argmax())
        return (
            (values[lane], point_name(piece, lane) or "its only point") if values[lane] > known[0] else known
        )

    for piece in every_trial(plan):
        times, volts = graver(times, piece, strain), graver(volts, piece, reach_v)
    found = [(times[1], _instability(times[0])), (volts[1], _clipping(plan, volts[0]))]
    return [f"At {point}: {text}" for point, text in found if point]
