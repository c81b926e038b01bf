"""The generators' equations, and the step that integrates them accurately."""

import numpy as np

from labrig.compiled import Fixed, Lanes, Struct, Table, compiled, floor, fma, maximum, where
from labrig.config.models import MODELS, PARAMETERS
from labrig.config.plan import Plan

FHN, LEAKY, CUBIC = (list(MODELS).index(name) for name in ("fhn", "fhn-leaky", "fhn-cubic"))
_EPS, _A, _GAMMA, _BETA, _I = (PARAMETERS.index(key) for key in ("eps", "a", "gamma", "beta", "I"))

_RESTING_STIFFNESS = 5.0  # u² at the top of an ordinary spike: the step then stays even through one
_RUNAWAY_STIFFNESS = 2e4  # no step is shortened past this, so a runaway overflows and stops the run


class Generator(Struct):
    u: Lanes
    v: Lanes
    per_eps: Lanes  # 1 / eps where the fast equation is eps u' = …, else 1
    a: Lanes
    tick_tu: Lanes  # in its own time unit, which may not be the run's
    pace: Lanes  # the steps that a tick needs, for each unit of stiffness
    mild: Lanes  # up to this stiffness, one step surely crosses a tick
    half_v: Lanes  # the tick's shares that RK4 takes, worked out beforehand; for u they include per_eps
    sixth_v: Lanes
    whole_u: Lanes
    half_u: Lanes
    sixth_u: Lanes
    eps: Lanes
    gamma: Lanes
    beta: Lanes
    I: Lanes  # noqa: E741
    start_u: Lanes
    start_v: Lanes
    model: Fixed[int]
    eps_sets_speed: Fixed[int]


@compiled
def slopes(model: int, g: Generator, u: Lanes, v: Lanes, K: Lanes, S: Lanes) -> tuple[Lanes, Lanes]:
    """The right-hand sides: u' / per_eps, and v'."""
    if model == CUBIC:
        return fma(u * (u - g.a), 1.0 - u, K - v), g.eps * (u - (g.I + S))
    fast = fma(u, fma(u * u, -1.0 / 3.0, 1.0), K - v)
    if model == LEAKY:
        return fast, fma(g.gamma, u, g.beta + S) - v
    return fast, u + (g.a + S)


@compiled
def set_parameter(g: Generator, index: int, value: Lanes) -> None:
    """By its place in PARAMETERS."""
    if index == _EPS:
        g.eps, g.per_eps = value, 1.0 / value if g.eps_sets_speed else 1.0
        g.whole_u, g.half_u, g.sixth_u = g.tick_tu * g.per_eps, g.half_v * g.per_eps, g.sixth_v * g.per_eps
    elif index == _A:
        g.a = value
    elif index == _GAMMA:
        g.gamma = value
    elif index == _BETA:
        g.beta = value
    elif index == _I:
        g.I = value


@compiled
def present_stiffness(model: int, u: Lanes, fast_slope: Lanes) -> Lanes:
    """The fastest rate in play, over per_eps. The slope counts too: after a jump in v, u has far to go."""
    curvature = 4.0 * u * u if model == CUBIC else u * u
    return maximum(curvature, 2.0 * abs(fast_slope))


@compiled
def stiffness(model: int, u: Lanes, fast_slope: Lanes) -> Lanes:
    return maximum(present_stiffness(model, u, fast_slope), _RESTING_STIFFNESS)


@compiled
def even_share(left: Lanes, steps_needed: Lanes, pace: Lanes) -> Lanes:
    """The next step through what is `left` of a tick."""
    shortened = (steps_needed > 1.0) & (steps_needed < _RUNAWAY_STIFFNESS * left * pace)
    return left / where(shortened, -floor(-steps_needed), 1.0)


def generator_table(plan: Plan, tick_tu: float, reach: float) -> Table:
    """`reach` is the longest step, in the fastest time constants."""
    values, models = plan.generators, plan.experiment.models
    by_eps = np.array([MODELS[model].eps_sets_speed for model in models])
    per_eps, own_tick_tu = np.where(by_eps[:, None], 1 / values["eps"], 1.0), tick_tu * values["speed"]
    pace = own_tick_tu * np.maximum(per_eps, 1.0) / reach
    return Table(Generator, plan.nodes, plan.lanes).fill(
        model=[list(MODELS).index(model) for model in models],
        eps_sets_speed=by_eps,
        per_eps=per_eps,
        tick_tu=own_tick_tu,
        half_v=own_tick_tu / 2,
        sixth_v=own_tick_tu / 6,
        whole_u=own_tick_tu * per_eps,
        half_u=own_tick_tu / 2 * per_eps,
        sixth_u=own_tick_tu / 6 * per_eps,
        pace=pace,
        mild=np.where(_RESTING_STIFFNESS * pace > 1.0, -1.0, 0.999 / pace),  # clear of rounding
        start_u=values["u"],
        start_v=values["v"],
        **{key: values[key] for key in PARAMETERS},
    )
