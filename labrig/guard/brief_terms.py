"""Whether a term in t changes too briefly or too quickly for the samples, which are one tick apart."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..compiled.expressions import Expr, evaluate, names_in
from ..config.plan import Floats, Plan
from ..models.bends import bends_in, nearest_to_zero
from ..models.generators import model_groups
from ..network.links import Bundle

_SOME_VALUE = 0.7317  # No term is likely to vanish by chance at this value of a state or a voltage.
_SEEN_SHARE = 0.7  # The samples must see this share of a term's rise and fall.
_TICKS = np.arange(-3.0, 4.0)[:, None]
_PHASES = (0.0, 0.25, 0.5, 0.75)  # Whether a sample hits a brief pulse depends on where the ticks lie.
# The fine look crowds about the bend itself, so that it sees a pulse of any width.
_NEAR = np.geomspace(1e-6, 2, 80)
_FINE = np.unique([*-_NEAR, 0.0, *_NEAR, *np.linspace(-2, 2, 97)])[:, None]


def _is_missed(plan: Plan, exprs: list[Expr], values: Mapping[str, Any], sines_only: bool = False) -> Any:
    """Return for each lane whether the samples miss much of what these expressions do about one of their bends."""
    known = dict.fromkeys(names_in(*exprs), _SOME_VALUE) | dict(values)
    missed, start_tu = np.zeros(plan.lanes, bool), np.zeros(plan.lanes)

    def travel(expr: Expr, times_tu: Floats) -> Floats:
        levels = evaluate([expr], known | {"t": times_tu})[0] + np.zeros_like(times_tu)
        return np.asarray(np.nansum(abs(np.diff(levels, axis=0)), axis=0))

    for value, width in bends_in(exprs):
        if "t" not in names_in(value) or (sines_only and width is not None):
            continue
        place_tu = start_tu + plan.duration_tu / 2
        if width is not None:
            place_tu = nearest_to_zero(
                lambda t, value=value: evaluate([value], known | {"t": t})[0],  # type: ignore[misc]
                start_tu,
                start_tu + plan.duration_tu,
            )
        for expr in exprs:
            seen = np.min(
                [travel(expr, place_tu + (_TICKS + each) * plan.tick_tu) for each in _PHASES], axis=0
            )
            missed |= seen < _SEEN_SHARE * travel(expr, place_tu + _FINE * plan.tick_tu) - 1e-9
    return missed


def misses_formula(plan: Plan, formula: Expr) -> Any:
    """Return for each lane whether a sampled loop misses a part of this stimulus."""
    return _is_missed(plan, [formula], plan.knobs) & (not plan.rig.continuous)


def misses_law(plan: Plan, bundle: Bundle) -> Any:
    """Return for each lane whether a sampled loop misses a part of what this law's outputs do in time."""
    outputs = [expr for name, expr in bundle.law.parsed.named.items() if name in ("K", "S")]
    return _is_missed(
        plan, outputs, {key: each[0] for key, each in bundle.values.items()} | {"u_j": -_SOME_VALUE}
    )


def aliases_a_drive(plan: Plan) -> Floats:
    """Return 1 for each lane in which a model is driven by a sine in t that is too quick for the samples."""
    aliased = np.zeros(plan.lanes, bool)
    for group in model_groups(plan):
        values = {key: plan.generators[key][group.nodes[0]] for key in group.model.defaults}
        aliased |= _is_missed(plan, [*group.model.parsed.slopes.values()], values, sines_only=True)
    return aliased.astype(float)
