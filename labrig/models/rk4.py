"""The classical Runge-Kutta method of fourth order, as expressions.

One tableau and one formula for a stage serve every integrator: a row that crosses a tick by itself, and the network
as a whole. A fifth stage, which Zonneveld added to the method, gives an estimate of a step's error.
"""

from typing import Any, NamedTuple

from ..compiled.expressions import ONE, ZERO, Expr, expression, node, symbol

TICK_TU = symbol("tick in tu")


class Stage(NamedTuple):
    """One row of the Butcher tableau. Its fields are numbers, or the places from which a routine reads them."""

    time: Any  # The slope is taken at this share of the step.
    weight: Any  # The slope counts so much in the total, and so much in the two other sums.
    probe_weight: Any
    error_weight: Any
    # The next state is the step's start, plus these shares of the slope, the total and the probe.
    by_slope: Any
    by_total: Any
    by_probe: Any


STAGES = (
    Stage(0, 1, 0, 0, 1 / 2, 0, 0),
    Stage(1 / 2, 2, 0, 0, 1 / 2, 0, 0),
    Stage(1 / 2, 2, 0, 0, 1, 0, 0),
    Stage(1, 1, 0, 0, 0, 1 / 6, 0),
)
# These stages give the same solution, and Zonneveld's fifth stage gives its error.
CHECKED_STAGES = (
    Stage(0, 1, 5 / 32, 2 / 3, 1 / 2, 0, 0),
    Stage(1 / 2, 2, 7 / 32, -2, 1 / 2, 0, 0),
    Stage(1 / 2, 2, 13 / 32, -2, 1, 0, 0),
    Stage(1, 1, -1 / 32, -2, 0, 0, 1),
    Stage(3 / 4, 0, 0, 16 / 3, 0, 1 / 6, 0),
)


class SlopeSums(NamedTuple):
    """The weighted sums of one state's slopes so far. The step times `error` estimates the step's error."""

    total: Expr = ZERO
    probe: Expr = ZERO
    error: Expr = ZERO


def _times(factor: Any, value: Expr) -> Expr:
    """Return a product that is not rearranged, so that only one multiplication waits for `value`."""
    factor = expression(factor)
    if ZERO in (factor, value):
        return ZERO
    return value if factor is ONE else node("mul", factor, value)


def take_stage(stage: Stage, step: Expr, start: Expr, slope: Expr, sums: SlopeSums) -> tuple[Expr, SlopeSums]:
    """Return one state's value for the next stage, and its new sums."""
    weights = stage.weight, stage.probe_weight, stage.error_weight
    sums = SlopeSums(*(each + _times(weight, slope) for each, weight in zip(sums, weights, strict=True)))
    shares = (stage.by_slope, slope), (stage.by_total, sums.total), (stage.by_probe, sums.probe)
    return sum((_times(share * step, value) for share, value in shares), start), sums
