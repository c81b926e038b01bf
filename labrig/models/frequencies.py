"""This module estimates how fast a user's model oscillates by itself, from its equations alone."""

import functools

import numpy as np

from ..compiled.expressions import Expr, evaluate
from ..config.equations import Equations
from ..config.models import BuiltInModel
from ..config.plan import Floats, Plan, per_plan
from .derivatives import jacobian
from .generators import ModelGroup, model_groups

# The Jacobian is taken at three points near the start, each given as a factor and a shift. A stiff model rings only
# close to a fold, and so not at all three.
_AROUND = ((1.0, 0.0), (0.6, 0.03), (1.4, -0.03))


@functools.cache
def _growths(equations: Equations) -> list[Expr]:
    rows = jacobian([*equations.slopes.values()], [equations.named[name] for name in equations.slopes])
    return [each for row in rows for each in row]


def _ringing(group: ModelGroup, plan: Plan, factor: float, shift: float) -> Floats:
    """Return the highest angular frequency among the Jacobian's eigenvalues that turn faster than they decay."""
    parsed, values = group.model.parsed, group.at_start(plan.generators)
    values |= {name: factor * values[name] + shift for name in parsed.slopes}
    table = np.stack(
        np.broadcast_arrays(*evaluate(_growths(parsed), values), values[next(iter(parsed.slopes))])[:-1], -1
    )
    matrices = np.where(np.isfinite(table), table, 0.0).reshape(*table.shape[:-1], -1, len(parsed.slopes))
    roots = np.linalg.eigvals(matrices)
    return np.asarray(np.where(abs(roots.imag) > -roots.real, abs(roots.imag), 0.0).max(axis=-1))


@per_plan
def swing_per_tu(plan: Plan) -> Floats:
    """Return each model's own angular frequency in rad/tu, as nodes × lanes.

    It is 0 for the built-in models, since their periods are known.
    """
    found = np.zeros((plan.nodes, plan.lanes))
    for group in model_groups(plan):
        if not isinstance(group.model, BuiltInModel):
            ringing = np.min([_ringing(group, plan, *place) for place in _AROUND], axis=0)
            found[group.nodes] = ringing * plan.generators["speed"][group.nodes]
    return found
