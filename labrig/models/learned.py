"""Generators as calibration has learned them: with their own curve, their leak and their reading lag.

    eps x' = f(x) - v + K        v' = x + a - leak v + S        lag u' = x - u

This is the model `fhn`. The other built-in models change in the same way.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..compiled.expressions import HELD, MOVING, STEADY, Expr, apply, leaf, substitute, symbol
from ..compiled.splines import Splines
from ..config.curves import Curve
from ..config.equations import Equations
from ..config.models import BuiltInModel
from ..config.plan import Plan
from ..config.rig import Measured, PerNode
from .derivatives import derivatives
from .generators import ModelGroup, model_groups

LAG = symbol("lag")  # It is in the generator's own time units.
_U, _X = symbol("u", MOVING), symbol("x", MOVING)
_LOOK_AHEAD = 0.5  # A step moves u by up to this share of the fast term, into a part that may be steeper.
_LEAST_STEEPNESS = 5.0  # As for the built-in models, the steps then stay even through an ordinary spike.
# The reading is a plain decay, which RK4 follows with steps somewhat longer than the lag.
_STEPS_PER_LAG = 0.8


def _rate(equations: Equations, curve_slope: Expr) -> Expr:
    """Return the fastest rate in play, which sizes the integration's steps."""
    fast = equations.named["fast"]
    [ahead] = substitute([curve_slope], {_U: _U + _LOOK_AHEAD * fast})
    steepness = 1 + apply("max", abs(curve_slope), abs(ahead))
    [response] = derivatives([equations.slopes["u"]], symbol("K", HELD))
    return apply("max", response, 1) * apply("max", apply("max", steepness, 2 * abs(fast)), _LEAST_STEEPNESS)


def _with_lag(equations: Equations) -> Equations:
    """Rename the circuit's voltage x, and add the reading u that follows it."""
    fast, slow, rate = substitute(
        [equations.slopes["u"], equations.slopes["v"], equations.named["rate"]], {_U: _X}
    )
    named = {"x": _X, "v": equations.named["v"], "u": _U, "rate": apply("max", rate, _STEPS_PER_LAG / LAG)}
    return Equations({"x": fast, "v": slow, "u": (_X - _U) / LAG}, named)


class LearnedModel(BuiltInModel):
    """A built-in model whose cubic is replaced by a learned curve. The parameter `curve` chooses one of `curves`."""

    curves: tuple[Curve, ...] = ()
    lags: bool = False
    # If not, u is the circuit's own voltage, and the predictor allows for the lag.
    lag_is_state: bool = False

    def __hash__(self) -> int:
        return hash((self.equations, self.curves, self.lags, self.lag_is_state))

    @property
    def parsed(self) -> Equations:
        return _equations(self)


@functools.cache
def _equations(model: LearnedModel) -> Equations:
    text = BuiltInModel.parsed.fget(model)  # type: ignore[attr-defined]
    curve = text.named["cubic"]
    if model.curves:
        low, high = min(each.u[0] for each in model.curves), max(each.u[-1] for each in model.curves)
        curve = apply(
            "spline", leaf("table", Splines.through(model.curves, low, high), STEADY), symbol("curve"), _U
        )
    slow = text.slopes["v"] - symbol("leak") * text.named["v"] * derivatives([text.slopes["v"]], _U)[0]
    fast_slope, fast = substitute([text.slopes["u"], text.named["fast"]], {symbol("f"): curve})
    equations = Equations({"u": fast_slope, "v": slow}, {"u": _U, "v": text.named["v"], "fast": fast})
    equations.named["rate"] = _rate(equations, derivatives([curve], _U)[0])
    return _with_lag(equations) if model.lag_is_state else equations


class _Form(NamedTuple):
    """The features that a generator needs beyond its model. Generators of one form share their code."""

    wired: bool = False
    learned: bool = False
    curved: bool = False
    lagged: bool = False


def _form(known: Measured | None, model: str, wired: bool) -> _Form:
    if known is None or not known.is_learned or (known.model or "fhn") != model:
        return _Form(wired)
    return _Form(True, True, known.curve is not None, known.lag is not None)


def _learned(
    plan: Plan, group: ModelGroup, values: PerNode, known: Sequence[Measured], exact: bool
) -> tuple[ModelGroup, PerNode]:
    base, curves = group.model, tuple(each.curve for each in known if each.curve)
    assert isinstance(base, BuiltInModel)
    lags = known[0].lag is not None
    lag_is_state = lags and exact
    own: dict[str, Any] = {
        "curve": np.arange(len(known)),
        "leak": [each.leak or 0.0 for each in known],
        "lag": [(each.lag or 0.0) / (each.time_unit or plan.time_unit_s) for each in known],
        "f": [0.0] * len(known),
    }
    values = {**values, "x": values["u"]}
    for key, numbers in own.items():
        values[key] = np.zeros((plan.nodes, plan.lanes))
        values[key][group.nodes] = np.reshape(numbers, (-1, 1))
    keys: dict[str, Any] = {
        "equations": base.equations.replace("fast = " + base.cubic, f"cubic = {base.cubic}\nfast = f"),
        "defaults": base.defaults | dict.fromkeys(own, 0.0),
        "start": base.start | ({"x": 0.0} if lag_is_state else {}),
    }
    model = LearnedModel.model_construct(
        **dict(base) | keys, curves=curves, lags=lags, lag_is_state=lag_is_state
    )
    return replace(group, model=model), values


def _as_measured(
    plan: Plan,
    groups: Iterator[ModelGroup],
    values: PerNode,
    channels: Sequence[Measured | None],
    exact: bool,
) -> Iterator[tuple[ModelGroup, PerNode]]:
    known = dict(zip(plan.wired.tolist(), channels, strict=False))
    for group in groups:
        forms = [
            _form(known.get(node), group.name, not plan.is_software[node]) for node in group.nodes.tolist()
        ]
        for form in dict.fromkeys(forms):
            chosen = [each == form for each in forms]
            part = replace(group, nodes=group.nodes[chosen], places=group.places[chosen])
            measured = [each for node in part.nodes.tolist() if (each := known.get(node))]
            yield _learned(plan, part, values, measured, exact) if form.learned else (part, values)


def simulated_groups(plan: Plan) -> list[tuple[ModelGroup, PerNode]]:
    """Return the generators behind the channels as a simulator builds them, each group with its values."""
    return [
        *_as_measured(plan, model_groups(plan, plan.wired), plan.built, plan.rig.known_generators(), True)
    ]


def believed_groups(plan: Plan) -> list[tuple[ModelGroup, PerNode]]:
    """Return all nodes as the calibration describes them, which is all that a bench would know."""
    return [*_as_measured(plan, model_groups(plan), plan.believed, plan.rig.measured_generators(), False)]
