"""This module gives the course in time of each knob that steps set, for the scope and for figures."""

import numpy as np

from ..config.plan import Floats, Plan
from ..config.protocol import courses, knobs_at, step_ticks


def knob_courses(plan: Plan) -> tuple[Floats, dict[str, Floats]]:
    """Return the times in seconds at which a course has a corner, and each knob's values there.

    Between two corners, a knob is linear in time.
    """
    corners = np.ravel(step_ticks(plan))
    ticks = np.unique(np.clip([0, plan.ticks, *corners, *(corners - 1)], 0, None))
    return ticks / plan.rig.rate, knobs_at(courses(plan), np.zeros(len(ticks), np.int64), ticks, ticks)
