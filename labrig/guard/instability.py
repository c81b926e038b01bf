"""Whether the sampled loop oscillates by itself, or is near to doing so, and what would calm it."""

from typing import Any

import numpy as np

from ..config.plan import Floats, Plan
from ..network.stability import ADVISED, gain_limit, grown_margin, margin
from .evidence import Evidence, placed
from .remedies import FinerTick, Remedy, rounded

_HOPELESS_MARGIN = 0.01  # no rate within reach would make up for a smaller one
_NO_LIMIT = 1e9  # a limit on the gain that is as large as this is none


def strain(plan: Plan) -> Floats:
    """Return 1 / margin: the gains, as a multiple of those at which the loop begins to oscillate."""
    return 1 / margin(plan)


def is_unstable(run: Evidence) -> Any:
    return (run.ticks_with("oscillating") > 0) | (run.ticks_with("overgain") > 0) | (run.largest(strain) > 1)


def describe(run: Evidence) -> str:
    """Say all that shows the loop to be unstable."""
    signs, worst = [], run.where_largest(strain)
    if (times := strain(worst.plan).max()) > 1:
        signs.append(f"its gains are {times:.3g} times what it can carry")
    if (run.ticks_with("overgain") > 0).any():
        signs.append(f"a link's growing gain was past its limit on {run.how_often('overgain')}")
    if (run.ticks_with("oscillating") > 0).any():
        signs.append(f"it oscillated by itself, {run.onset('oscillating')}")
    sentence = f"The loop is unstable: {'; '.join(signs)}. R and the rates are then not those of the network."
    return placed(worst, sentence) if times > 1 else sentence


def describe_margin(run: Evidence) -> str:
    worst = run.where_largest(strain)
    spare = margin(worst.plan).min() - 1
    return placed(worst, f"The stability margin is thin: the loop oscillates at {spare:.0%} more gain.")


def calmer_loop(run: Evidence) -> Remedy:
    """Advise a cap on a gain that grows, since it may outgrow any rate. Otherwise advise a finer tick."""
    plan = run.where_largest(strain).plan
    if 0 < (limit := float(gain_limit(plan).min())) < _NO_LIMIT:
        cap = rounded(limit / ADVISED, up=False)
        if plan.own_laws:
            return f"A law whose gain stays below {cap:.2g} keeps it stable."
        return f"A memristor max_gain of {cap:.2g} keeps it stable."
    least = float(np.minimum(margin(plan), grown_margin(plan)).min())
    return FinerTick(ADVISED / least) if _HOPELESS_MARGIN < least < ADVISED else "Lower the gains."
