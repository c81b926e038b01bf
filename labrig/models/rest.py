"""This module finds the stable fixed point of generators that have no input, if they have one."""

import numpy as np

from ..compiled.expressions import evaluate
from ..config.plan import Floats
from ..config.rig import PerNode
from .derivatives import jacobian
from .generators import ModelGroup

# Newton's method takes at most this many steps, and none moves a state by more than _LONGEST_STEP.
_ITERATIONS = 40
_LONGEST_STEP = 1.0


@np.errstate(all="ignore")
def resting_states(group: ModelGroup, generators: PerNode) -> dict[str, Floats]:
    """Return each node's stable fixed point in the first lane, or NaN where none is found.

    The search uses Newton's method, and begins at the starting values.
    """
    parsed, count = group.model.parsed, len(group.model.parsed.slopes)
    slopes = [*parsed.slopes.values()]
    growths = [
        each for row in jacobian(slopes, [parsed.named[name] for name in parsed.slopes]) for each in row
    ]
    values = {
        key: np.broadcast_to(each, generators["speed"][group.nodes].shape)[:, 0]
        for key, each in group.at_start(generators).items()
    }
    states = np.array([values[name] for name in parsed.slopes])
    for _ in range(_ITERATIONS):
        found = evaluate([*slopes, *growths], values | dict(zip(parsed.slopes, states, strict=True)))
        table = np.nan_to_num(np.broadcast_arrays(states[0], *found)[1:]).T
        matrices = table[:, count:].reshape(-1, count, count)
        step = np.einsum("nij,nj->in", np.linalg.pinv(matrices), table[:, :count])
        states = states - step / np.maximum(abs(step).max(axis=0) / _LONGEST_STEP, 1)
        if abs(step).max() < 1e-6:
            break
    rests = (abs(table[:, :count]).max(axis=1) < 1e-3) & (np.linalg.eigvals(matrices).real.max(axis=1) < 0)
    return dict(zip(parsed.slopes, np.where(rests, states, np.nan), strict=True))
