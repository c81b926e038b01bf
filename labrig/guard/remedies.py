"""Remedies for doubts, put into words together so that none contradicts another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..config import limits
from ..config.plan import Plan
from ..config.units import show_hertz, show_seconds

USE_MODEL = 'Write compensate_latency = "model" in the rig file.'
_FASTEST_CARDS_HZ = 100e3  # no loop of single samples on a desktop computer is known to hold more
_SMALLEST_FACTOR = 1.1  # a smaller change of the tick is not worth advising


@dataclass(frozen=True)
class FinerTick:
    """The tick should be so many times shorter in model time."""

    factor: float


@dataclass(frozen=True)
class LighterLoad:
    """The computer cannot keep up with the loop."""


Remedy = str | FinerTick | LighterLoad  # a string is one sentence that leaves the loop's rate alone


def rounded(value: float, up: bool) -> float:
    """Round to two digits, in the direction that is safe."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return (math.ceil(value / unit - 1e-9) if up else math.floor(value / unit + 1e-9)) * unit


def finer_tick(plan: Plan, factor: float, overloaded: bool = False) -> str:
    """Advise a higher rate, or slower generators if the loop cannot run so fast."""
    factor = max(_SMALLEST_FACTOR, factor)
    rate_hz = rounded(plan.rig.rate * factor, up=True)
    if overloaded or rate_hz > (limits.RATE_HZ if plan.rig.simulated else _FASTEST_CARDS_HZ):
        unit_s = rounded(plan.time_unit_s * factor, up=True)
        return f"Slower generators would do, with a time unit of {show_seconds(unit_s)}."
    return f"A rate of {show_hertz(rate_hz)} would do."


def worded(remedies: Sequence[Remedy], plan: Plan | None) -> list[str]:
    """Return one sentence for each remedy.

    All that ask for a finer tick name the same one, which satisfies them all. If the computer is overloaded
    as well, the rate can be neither raised nor lowered, so it is left alone.
    """
    factors = [each.factor for each in remedies if isinstance(each, FinerTick)]
    overloaded = LighterLoad() in remedies

    def sentence(remedy: Remedy) -> str:
        if isinstance(remedy, FinerTick):
            assert plan
            return finer_tick(plan, max(factors), overloaded)
        if isinstance(remedy, LighterLoad):
            return "Close other programs." if factors else "Lower the rate."
        return remedy

    return [sentence(each) for each in remedies]
