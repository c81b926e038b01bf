"""The stepped knobs over time, for the scope and for figures."""

import numpy as np

from ..config.plan import Floats, Plan
from ..config.protocol import courses, knobs_at, step_ticks


def knob_courses(plan: Plan) -> tuple[Floats, dict[str, Floats]]:
    """Times in seconds and each knob's values, at the corners: between them it runs straight."""
    corners = np.ravel(step_ticks(plan))
    ticks = np.unique(np.clip([0, plan.ticks, *corners, *(corners - 1)], 0, None))
    return ticks / plan.rig.rate, knobs_at(courses(plan), np.zeros(len(ticks), np.int64), ticks, ticks)
