"""Whether the coupling that acted was that of the equations."""

from typing import Any

import numpy as np

from ..config.plan import Plan
from ..config.rig import CouplingMode
from ..models.laws import VOLTAGES
from ..network.links import bundles
from .evidence import Evidence, highest
from .remedies import USE_MODEL, FinerTick, Remedy

INEXACT = 0.1  # of the coupling error; below it, rates are seldom over 2 % off
RARE_SHARE = 0.001  # of the ticks; a fault on fewer hardly shows in the coupling error
_SYNCHRONY = 0.9  # of R
# Nodes count as alike if their means, and their standard deviations, are within these shares of the latter.
_ALIKE_MEANS, _ALIKE_SWINGS = 0.2, 0.1
_MISFIT = 0.02  # of prediction_miss; from here on, rings of bent circuits are over 1 % off
_USUAL_SWING = 1.5  # the standard deviation of u for which that holds; larger swings allow more
_SOME_LEVEL = 0.7317  # a voltage at which no law is likely to vanish by chance
_RATE_SHARE = 0.7  # of the coupling error; most ready experiments' rates are off by less


def _vanishes_in_synchrony(plan: Plan) -> bool:
    for bundle in bundles(plan):
        alike = dict.fromkeys([*VOLTAGES, *bundle.law.start], _SOME_LEVEL)
        outputs = [expr for name, expr in bundle.law.parsed.named.items() if name in ("K", "S")]
        if bundle.delay_tu.any() or any(each.any() for each in bundle.at_start(outputs, **alike)):
            return False
    return True


def _moves_as_one(run: Evidence) -> Any:
    """Tell whether like nodes are in synchrony. Unlike ones are dragged along by a K that is far from 0."""
    swing = run["u_sd"].mean(axis=1)
    alike = np.ptp(run["u_mean"], axis=1) < _ALIKE_MEANS * swing
    return (run["R"] > _SYNCHRONY) & alike & (np.ptp(run["u_sd"], axis=1) < _ALIKE_SWINGS * swing)


def misfits_model(run: Evidence) -> Any:
    """Tell whether the generators keep departing from the model by which the outputs are worked out."""
    relied_on = run.plan.mode is CouplingMode.PREDICTED and bool(run.plan.couplings or run.plan.trims)
    allowed = _MISFIT * np.fmax(run["u_sd"].mean(axis=1) / _USUAL_SWING, 1.0)
    return (run["prediction_miss"] > allowed) & relied_on


def is_inexact(run: Evidence) -> Any:
    """Where the loop clips or oscillates, that is the cause of the error, and has a remedy of its own."""
    explained = (run.ticks_with("oscillating") > 0) | (run.share_with("clipped") > RARE_SHARE)
    inexact = (run["coupling_error"] > INEXACT) & ~explained
    if inexact.any() and _vanishes_in_synchrony(run.plan):
        inexact &= ~_moves_as_one(run)
    return inexact


def describe(run: Evidence) -> str:
    percent = 100 * highest(run["coupling_error"])
    return (
        f"The coupling was {percent:.0f} % off what continuous coupling would have given. The spike rates may "
        f"differ from those of the equations by up to {_RATE_SHARE * percent:.0f} %. The regime may differ too."
    )


def truer_coupling(run: Evidence) -> Remedy:
    """With prediction the error falls as the square of the tick. Half of the limit is aimed at."""
    if run.plan.mode is not CouplingMode.PREDICTED:
        return USE_MODEL
    return FinerTick(max(1.5, (2 * highest(run["coupling_error"]) / INEXACT) ** 0.5))
