"""Fitting a model that an experiment types, together with the wiring between it and the converters.

    state' = speed × slope(states, K = gain × drive)        reading = offset + scale × u

A model may look the same with another scale, offset or speed and other parameters. Such a wiring value is not
fitted: it stays as the rig file has it, and the parameters are relative to it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...compiled.expressions import HELD, ZERO, substitute, symbol
from ...config.equations import TIME, Equations
from ...config.plan import Floats
from .assessment import patterned_cost
from .innovations import BLOCKS, innovations
from .prediction_error import Solution, minimise
from .process_noise import negative_log_likelihood, with_tuned_noise
from .state_space import DRIVE, LAG, LATENCY, TICK, Dynamics, Response, StateSpace

# In units of K a volt, tu a tick, volts a unit, and volts. If two cannot be told apart, the earlier is fitted.
WIRING = GAIN, SPEED, SCALE, OFFSET = "the gain", "the speed", "the scale", "the offset"

_INDEPENDENT_SHARE = 3e-4  # Of a parameter's effect. If others can copy all the rest, it is redundant.
_NO_EFFECT = 1e-7  # Of the strongest parameter's effect. The finite differences are no more exact than this.
_MOST_MISMATCH = 30.0  # A start differs from the rig file by at most this factor.
_ROUNDS = 12  # Of tuning the noise and then the parameters.
_CLEAR_GAIN = 0.01  # In the negative log-likelihood, for each tick.
_NOISE_ONLY = 0.05  # A fit whose misses have no larger share of pattern needs no further attempt.


@dataclass(frozen=True)
class FittedModel:
    solution: Solution
    assumed: list[str]  # The wiring values that stayed as they were given.
    redundant: list[str]  # The parameters whose effect is none, or can be copied by other parameters.
    separable: list[str]  # As many of the parameters as can be fitted together.


def _dynamics(equations: Equations) -> Dynamics:
    speed = symbol(SPEED)
    places = {symbol("K", HELD): symbol(GAIN) * DRIVE, symbol("S", HELD): ZERO, TIME: speed * TICK}
    u, *slopes = substitute([equations.named["u"], *equations.slopes.values()], places)
    states = tuple(equations.named[name] for name in equations.slopes)
    return Dynamics(states, tuple(speed * slope for slope in slopes), symbol(OFFSET) + symbol(SCALE) * u)


def _free_run(system: StateSpace, response: Response) -> tuple[Response, Floats]:
    """Return the response and the states that the equations give by themselves, until well before they run away."""
    found = innovations(system, response, (), np.zeros(len(response.read), bool))
    lost = np.flatnonzero(np.isnan(found.foreseen_v))
    ticks = slice(max(lost[0] // 2, 1) if len(lost) else None)
    made = Response(found.foreseen_v, response.drive_v, np.ones(len(response.read), bool))
    return made.part(ticks), found.states[ticks].astype(float)


def _redundant(system: StateSpace, response: Response, names: Sequence[str]) -> Iterator[str]:
    """Yield each name whose effect the earlier ones can copy.

    This is judged on the model's own response. Noise in a measured one would make any parameter seem to matter.
    """
    quick = replace(system, process_noise=_first_noise(system))
    curvature = innovations(quick, _free_run(system, response)[0], names).curvature[BLOCKS // 4 :].sum(axis=0)
    curvature = np.nan_to_num(curvature, posinf=0, neginf=0)
    effects = np.diag(curvature).copy()
    for index, name in enumerate(names):  # Each step of a Cholesky factorisation takes out one name's effect.
        if curvature[index, index] > max(
            _INDEPENDENT_SHARE**2 * effects[index], _NO_EFFECT**2 * effects.max()
        ):
            curvature -= np.outer(curvature[index], curvature[index]) / curvature[index, index]
        else:
            yield name


def _first_noise(system: StateSpace) -> Floats:
    """Return a noise of 3 % of each state's size within a time unit, and of a tenth of its move."""
    return np.array([(0.03 * system.sizes) ** 2 * system.values[SPEED], np.full(len(system.sizes), 0.01)])


def _first_system(
    equations: Equations, values: Mapping[str, float], response: Response, reading_variance: float
) -> StateSpace:
    start = np.array([values[name] for name in equations.slopes])
    scales = {name: abs(value) or 1.0 for name, value in values.items()}
    scales |= {OFFSET: float(np.ptp(response.input_v)), LATENCY: 5.0}
    sizes = np.maximum(abs(start), 1.0)
    system = StateSpace(
        _dynamics(equations),
        {**values, LAG: 0.0},
        scales,
        start,
        sizes,
        np.zeros((2, len(sizes))),
        reading_variance,
    )
    low, high = np.quantile(_free_run(system, response)[1], [0.02, 0.98], axis=0)
    system = replace(system, sizes=np.clip(high - low, 0.1 * sizes, 100 * sizes))
    return replace(system, process_noise=_first_noise(system))


def _pace(volts: Floats, span: int) -> float:
    """Return how much a voltage changes within `span` ticks, as a share of its spread."""
    return float(np.std(volts[span:] - volts[:-span]) / (volts.std() or 1)) if len(volts) > 2 * span else 0.0


def _starts(system: StateSpace, response: Response) -> Iterator[StateSpace]:
    """Yield the places to start from: the rig file's wiring, and wiring that matches the measured voltage."""
    yield system
    scale, offset, speed = (system.values[name] for name in (SCALE, OFFSET, SPEED))
    u, volts = (_free_run(system, response)[0].input_v - offset) / scale, response.input_v
    span = next(
        (2**power for power in range(12) if _pace(volts, 2**power) > 0.2), 1
    )  # It is clear of the noise.
    quicker = float(np.clip(_pace(volts, span) / (_pace(u, span) or 1), 1 / _MOST_MISMATCH, _MOST_MISMATCH))
    if len(u) < len(volts):  # The guesses run away, and tell nothing. Most models swing by about 1 around 0.
        u, quicker = (volts - volts.mean()) / volts.std(), 1.0
    larger = float(np.clip(volts.std() / abs(scale * u.std() or 1), 1 / _MOST_MISMATCH, _MOST_MISMATCH))
    # Wrong guesses give a wrong swing and pace too, so the match is also tried in part.
    for by_scale, by_speed in ((larger, quicker), (1.0, 1.0), (2 * larger, quicker), (larger / 2, quicker)):
        for sign in (1, -1):
            matched = sign * by_scale * scale
            wiring = {SCALE: matched, OFFSET: volts.mean() - matched * u.mean(), SPEED: by_speed * speed}
            scales = {**system.scales, SCALE: abs(matched), SPEED: wiring[SPEED]}
            yield replace(system.changed(wiring), scales=scales)


def _anneal(system: StateSpace, response: Response, free: Sequence[str]) -> Solution:
    """Improve the parameters and the filter's noise in turn, until neither changes the likelihood any more.

    The wiring stays as it is at first. Otherwise it could hide the model's nonlinear part, which is a false minimum.
    """
    score = np.inf
    for count in range(_ROUNDS):
        chosen = free if count > 1 else [name for name in free if name not in (SPEED, SCALE, OFFSET)]
        system = with_tuned_noise(minimise(system, response, chosen, 6).system, response, 2)
        before, score = score, negative_log_likelihood(system, response)
        if count > 1 and not score < before - _CLEAR_GAIN:
            break
    return minimise(with_tuned_noise(system, response, 6), response, [*free, LATENCY], 20)


def _attempt(
    system: StateSpace, given: Mapping[str, float], response: Response, names: Sequence[str]
) -> FittedModel:
    """Fit from one start. Which wiring values are redundant may show only once the model behaves as the circuit."""
    assumed: list[str] | None = None
    for _ in range(3):
        surplus = [*_redundant(system, response, [*names, *WIRING])]
        wiring = [name for name in surplus if name in (SPEED, SCALE, OFFSET)]
        if wiring == assumed:
            break
        assumed = wiring
        system = system.changed({name: given[name] for name in assumed})
        solution = _anneal(system, response, [name for name in (*names, *WIRING) if name not in assumed])
        system = solution.system
    assert assumed is not None
    # Of two parameters that copy each other, both are to be named. So each in turn comes last.
    own = [*names, GAIN]
    hidden = [name for name in own if name in _redundant(system, response, sorted(own, key=name.__eq__))]
    return FittedModel(solution, assumed, hidden, [name for name in names if name not in surplus])


def fit_model(
    equations: Equations,
    values: Mapping[str, float],
    names: Sequence[str],
    response: Response,
    reading_variance: float,
) -> FittedModel:
    """Fit the parameters in `names`. `values` has a guess for each parameter, state, wiring value and the latency.

    A model's mirror image may fit just as well. Of equally good fits, the one with the guesses' signs is taken.
    """

    def flipped_signs(found: FittedModel) -> int:
        return sum(found.solution.system.values[name] * values[name] < 0 for name in found.separable)

    attempts: list[tuple[float, FittedModel]] = []
    for system in _starts(_first_system(equations, values, response, reading_variance), response):
        found = _attempt(system, values, response, names)
        attempts.append((negative_log_likelihood(found.solution.system, response), found))
        lowest = min(score for score, _ in attempts)
        equals = [each for score, each in attempts if not score > lowest + _CLEAR_GAIN]
        best = min(equals, key=lambda each: (not each.solution.converged, flipped_signs(each)))
        is_exact = patterned_cost(best.solution, response) < _NOISE_ONLY * best.solution.cost
        if best.solution.converged and is_exact and (best.redundant or not flipped_signs(best)):
            break
    return best
