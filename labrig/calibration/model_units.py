"""From a generator's equation in volts and ticks to a built-in model's own values.

The units put the two knees of the generator's curve where the model's own cubic has them.
"""

import math
from typing import NamedTuple

import numpy as np

from ..config.curves import Curve
from ..config.models import MODELS
from ..config.plan import Floats
from .fitting.state_space import LAG, StateSpace

_SYMMETRIC = 0.01  # With an a or a beta below this, a generator does not show its polarity.
_CUBIC_A = MODELS["fhn-cubic"].usual["a"]
_MIRRORED = "The equations look the same upside down, so the input's polarity is the one that {}."
UNKNOWABLE = {
    "fhn": [
        _MIRRORED.format("makes a positive"),
        "An offset on the output cannot be seen: the slow variable takes it up.",
    ],
    "fhn-leaky": [
        _MIRRORED.format("makes beta positive"),
        "An offset on the output cannot be told from beta, and counts as part of it.",
    ],
    "fhn-cubic": [
        f"a cannot be identified, and is taken to be {_CUBIC_A:g}. "
        "Any other would fit as well, with another scale, offset, time unit, eps and I.",
        _MIRRORED.format("puts I below the cubic's middle"),
        "An offset on the output cannot be seen: the slow variable takes it up.",
    ],
}


class Knees(NamedTuple):
    """Where a curve's minimum and maximum lie. The first two values give the point half-way between them."""

    middle: float
    height: float
    half_width: float
    slope: float  # At the middle of the cubic that has the same knees.


def model_cubic(model: str, u: Floats) -> Floats:
    return u * (u - _CUBIC_A) * (1 - u) if model == "fhn-cubic" else u - u**3 / 3


def _model_knees(model: str) -> Knees:
    if model != "fhn-cubic":
        return Knees(0, 0, 1, 1)
    middle, slope = (1 + _CUBIC_A) / 3, (1 - _CUBIC_A + _CUBIC_A**2) / 3
    return Knees(middle, float(model_cubic(model, np.array(middle))), math.sqrt(slope / 3), slope)


def _knees(system: StateSpace) -> Knees:
    """Return those between which the curve rises most. All values are NaN if it has no such pair."""
    curve = system.curve
    turns = curve.derivative().roots()
    turns = np.sort(turns[(system.knots[0] < turns) & (turns < system.knots[-1])])
    rises = np.triu(curve(turns)[None, :] - curve(turns)[:, None])
    if not rises.max(initial=0) > 0:
        return Knees(*[math.nan] * 4)
    low, high = turns[[*np.unravel_index(rises.argmax(), rises.shape)]]
    # A cubic's slope at its middle is 1.5 times that of the line through its knees.
    return Knees(
        (low + high) / 2, curve([low, high]).mean(), (high - low) / 2, 1.5 * rises.max() / (high - low)
    )


def generator_values(system: StateSpace, model: str, tick_s: float, polarity: int) -> dict[str, float]:
    """Return the scales, which are signed, and the model's parameters. Some are NaN if no such model behaves so.

    `polarity` is the input's, for a generator that is too symmetric to show its own.
    """
    b, p, q, leak = (np.float64(system.values[name]) for name in ("b", "p", "q", "leak"))
    knees, own_knees = _knees(system), _model_knees(model)
    with np.errstate(all="ignore"):
        fast_ticks = own_knees.slope / np.float64(knees.slope)
        unit_ticks = {"fhn": 1 / (p * fast_ticks), "fhn-leaky": 1 / leak, "fhn-cubic": fast_ticks}[model]
        scale = knees.half_width / own_knees.half_width
        bias = (
            (p * knees.middle + q - leak * knees.height) * fast_ticks * unit_ticks / scale
        )  # v' at the middle.
        sign = np.sign(bias) if model == "fhn-cubic" or abs(bias) > _SYMMETRIC else polarity
        scale, bias = sign * scale, sign * bias
        if model == "fhn":
            own = {"eps": fast_ticks / unit_ticks, "a": bias, "leak": leak * unit_ticks}
        elif model == "fhn-leaky":
            own = {"eps": fast_ticks / unit_ticks, "gamma": p * fast_ticks * unit_ticks, "beta": bias}
        else:
            eps, model_leak = p * fast_ticks**2, leak / (p * fast_ticks)
            own = {
                "eps": eps,
                "I": own_knees.middle - model_leak * own_knees.height - bias / eps,
                "leak": model_leak,
            }
        found = {
            "volts_per_unit": scale,
            "offset_v": knees.middle - scale * own_knees.middle,
            "ao_volts_per_unit": scale / (b * fast_ticks),
            "time_unit_s": unit_ticks * tick_s,
            **own,
            "lag_s": system.values[LAG] * tick_s,
        }
    return {key: float(value) for key, value in found.items()}


def in_model_units(
    system: StateSpace, model: str, values: dict[str, float], volts: Floats
) -> tuple[Floats, Floats]:
    """Return u and f(u) for these voltages. `values` are the generator's."""
    knees, own_knees, scale = _knees(system), _model_knees(model), values["volts_per_unit"]
    heights = own_knees.height + (system.curve(volts) - knees.height) * own_knees.slope / (
        knees.slope * scale
    )
    return (volts - values["offset_v"]) / scale, heights


def learned_curve(system: StateSpace, model: str, values: dict[str, float]) -> Curve:
    rising = system.knots if values["volts_per_unit"] > 0 else system.knots[::-1]
    u, f = in_model_units(system, model, values, rising)
    return Curve(u=np.round(u, 6).tolist(), f=np.round(f, 6).tolist())


def circuit_noise(system: StateSpace, values: dict[str, float], tick_s: float) -> float:
    """Return the noise on the slow variable, as the `sim` rig's circuit_noise."""
    per_unit = (
        system.values["p"] * values["volts_per_unit"] / values.get("gamma", 1)
    )  # w' for each unit of S.
    return math.sqrt(system.process_noise[0, 1] * tick_s / values["time_unit_s"]) / abs(per_unit)
