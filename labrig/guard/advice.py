"""Naming the rate, the time unit or the max_gain that would do."""

import math

import numpy as np

from ..config.plan import Plan
from ..config.units import show_hertz, show_seconds
from ..network.stability import ADVISED, gain_limit, grown_margin, margin

_HOPELESS = 0.01  # a margin that no rate within reach would mend


def rounded(value: float, up: bool) -> float:
    """To two digits, on the safe side."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return (math.ceil(value / unit - 1e-9) if up else math.floor(value / unit + 1e-9)) * unit


def finer_tick(plan: Plan, factor: float) -> str:
    """How to make a tick `factor` times shorter in model time."""
    rate, unit = rounded(plan.rig.rate * factor, True), rounded(plan.time_unit_s * factor, True)
    return f"A rate of {show_hertz(rate)} would do, or generators with a time unit of {show_seconds(unit)}."


def by_model(plan: Plan) -> str:
    """To follow other advice."""
    return "" if plan.by_model else ' Or write compensate_latency = "model" in the rig file.'


def calmer_loop(plan: Plan) -> str:
    """No rate is named for a memristor with no cap, as its gain may outgrow any."""
    limit = float(gain_limit(plan).min())
    room = float(np.minimum(margin(plan), grown_margin(plan)).min())
    cures = [finer_tick(plan, ADVISED / room)] if _HOPELESS < room < ADVISED else []
    if 0 < limit < 1e9 and plan.own_laws:
        cures.insert(
            0, f"A law whose gain stays below {rounded(limit / ADVISED, False):.2g} keeps it stable."
        )
    elif 0 < limit < 1e9:
        cures.insert(0, f"A memristor max_gain of {rounded(limit / ADVISED, False):.2g} keeps it stable.")
    if cures and plan.predicted_ticks:
        cures.append("Latency compensation narrows the margin, so try without it too.")
    return " ".join(cures) or "Raise the rate, or lower the gains."
