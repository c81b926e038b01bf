"""Learning a generator of the FitzHugh-Nagumo kind: its curve, its leak and the lag of its reading.

The equations are those of `regression`. All three are fitted first. Then each is left out again, unless the
generator is foreseen clearly better with it on the blocks that the fit has not seen.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from ...compiled.expressions import MOVING, symbol
from ...config.plan import Floats
from .assessment import FittedValue, estimates
from .innovations import innovations
from .prediction_error import HELD_OUT, Solution, losses, minimise, ticks_in
from .process_noise import with_tuned_noise
from .regression import Windows, first_guess
from .state_space import (
    CUBIC_KNOTS,
    CURVE,
    DRIVE,
    LAG,
    LATENCY,
    Dynamics,
    Response,
    StateSpace,
    curve_through,
    knot_name,
)

_X, _W = symbol("x", MOVING), symbol("w", MOVING)
_DYNAMICS = Dynamics(
    (_X, _W), (CURVE - _W + symbol("b") * DRIVE, symbol("p") * _X + symbol("q") - symbol("leak") * _W), _X
)
FEATURES = ("curve", "leak", "lag")  # What a real generator may have beyond the textbook's.

_FIRST_KNOTS, _KNOTS, _FEWER_KNOTS = 16, 40, (12, 20)
_RARE_SHARE = 5e-4  # So many readings lie beyond each end knot. Fewer would leave the end's slope to chance.
_CLEARLY_BETTER = (
    0.005  # A feature is kept if the cost of the held-out blocks is this much higher without it,
)
_BEYOND_CHANCE = 25.0  # and higher by five standard deviations, squared.


@dataclass(frozen=True)
class LearnedGenerator:
    solution: Solution
    features: frozenset[str]
    delay: FittedValue  # The latency and the lag together, in ticks. The sum is surer than either part.


def _with_knots(system: StateSpace, knots: Floats, heights: Floats) -> StateSpace:
    names = [knot_name(index) for index in range(len(knots))]
    values = {name: value for name, value in system.values.items() if name not in system.knot_names}
    return replace(
        system,
        knots=knots,
        values=values | dict(zip(names, heights.tolist(), strict=True)),
        scales={**system.scales, **dict.fromkeys(names, float(system.sizes[1]))},
    )


def _first_system(
    response: Response, windows: Windows, latency: float, reading_variance: float
) -> StateSpace:
    low, high = np.quantile(response.input_v, [_RARE_SHARE, 1 - _RARE_SHARE]).tolist()
    knots = np.linspace(low, high, _FIRST_KNOTS)
    guess = first_guess(response, windows, knots, latency)
    heights = curve_through(knots, guess.heights)(response.input_v[:: len(response.input_v) // 1000 + 1])
    sizes, p = np.array([high - low, np.ptp(heights) or 1.0]), abs(guess.p) or 1.0
    values = {"b": guess.b, "p": guess.p, "q": guess.q, "leak": guess.leak, LATENCY: guess.latency, LAG: 0.0}
    fast_ticks = sizes[0] / sizes[1]
    scales = {"b": abs(guess.b) or 1.0, "p": p, "q": p * sizes[0], "leak": p * fast_ticks}
    system = StateSpace(
        _DYNAMICS,
        values,
        scales | dict.fromkeys((LATENCY, LAG), max(fast_ticks, 1.0)),
        start=np.array([response.input_v[0], np.median(heights)]),
        sizes=sizes,
        process_noise=np.array([1e-3 * sizes, [0.01, 0.01]]) ** 2,
        reading_variance=reading_variance,
    )
    return _with_knots(system, knots, guess.heights)


def _with_placed_knots(system: StateSpace, count: int) -> StateSpace:
    """Return the same curve on so many knots, of which half are spread evenly and half go where it bends."""
    grid = np.linspace(system.knots[0], system.knots[-1], 1000)
    bends = gaussian_filter1d(abs(system.curve(grid, 2)), 10, mode="nearest")
    covered = cumulative_trapezoid(1 + bends / (bends.mean() or 1), grid, initial=0)
    knots = np.interp(np.linspace(0, covered[-1], count), covered, grid)
    return _with_knots(system, knots, system.curve(knots))


def _without(
    system: StateSpace, dropped: Collection[str], response: Response, whole_ticks: bool
) -> StateSpace:
    if "curve" in dropped:
        knots, seen = np.linspace(system.knots[0], system.knots[-1], CUBIC_KNOTS), response.input_v[::7]
        system = _with_knots(system, knots, np.polynomial.Polynomial.fit(seen, system.curve(seen), 3)(knots))
    if "leak" in dropped:
        values = system.values
        system = system.changed({"leak": 0.0, "q": values["q"] - values["leak"] * system.start[1]})
    if "lag" in dropped:
        delay = system.values[LATENCY] + (0 if whole_ticks else system.values[LAG])
        system = system.changed({LAG: 0.0, LATENCY: delay})
    return system


def _free(system: StateSpace, features: Collection[str], whole_ticks: bool) -> list[str]:
    optional = {"leak": "leak" in features, LAG: "lag" in features, LATENCY: not whole_ticks}
    middle = knot_name(len(system.knots) // 2)  # It stays, since w takes up any constant in the curve.
    knots = [name for name in system.knot_names if name != middle]
    return [*knots, "b", "p", "q", *(name for name, is_free in optional.items() if is_free)]


def _with_best_latency(system: StateSpace, response: Response, choices: Iterable[float]) -> StateSpace:
    """Try each latency, with the rest of the guessed delay as the lag."""
    delay, late = system.values[LATENCY], response.part(slice(-len(response.read) // 4, None))
    tried = [
        minimise(
            system.changed({LATENCY: each, LAG: max(delay - each, 0)}), late, _free(system, FEATURES, True), 4
        )
        for each in choices
    ]
    return min(tried, key=lambda each: each.cost).system


def learn(
    response: Response,
    windows: Windows,
    latency: float,
    reading_variance: float,
    scan_lag_ticks: float | None,
    required: Collection[str] = (),
) -> LearnedGenerator:
    """Fit the generator, from a rough `latency`. The `required` features are kept in any case.

    `scan_lag_ticks` is given where outputs act a whole number of ticks after they are written. The latency is then
    such a number, less the scan's lag, and all further delay is the reading's. Elsewhere both are fitted.
    """
    whole_ticks = scan_lag_ticks is not None
    system = _first_system(response, windows, latency, reading_variance)
    system = with_tuned_noise(system, response, 2)
    if scan_lag_ticks is None:
        system = system.changed({LATENCY: system.values[LATENCY] - 0.3, LAG: 0.3})
    else:
        nearest = round(system.values[LATENCY] + scan_lag_ticks)
        choices = [max(nearest - fewer, 0) - scan_lag_ticks for fewer in range(3)]
        system = _with_best_latency(system, response, dict.fromkeys(choices))
    for most_steps in (4, 4, 20):
        system = with_tuned_noise(system, response, 4)
        full = minimise(system, response, _free(system, FEATURES, whole_ticks), most_steps)
        system = _with_placed_knots(full.system, _KNOTS)

    def held_out_cost(system: StateSpace) -> float:
        each = losses(response.input_v - innovations(system, response).foreseen_v, full.innovations.variance)
        return float(each[ticks_in(HELD_OUT, response)].sum())

    allowed = (1 + _CLEARLY_BETTER) * held_out_cost(full.system) + _BEYOND_CHANCE

    def simplified(system: StateSpace, features: Collection[str]) -> Solution | None:
        """Fit a simpler system, and return it unless the full one foresees clearly better."""
        trial = minimise(system, response, _free(system, features, whole_ticks), 2)
        return (
            minimise(trial.system, response, trial.free, 20)
            if held_out_cost(trial.system) < allowed
            else None
        )

    best, features = full, frozenset(FEATURES)
    optional = [name for name in FEATURES if name not in required]
    for dropped in [optional, *([name] for name in optional)]:  # The textbook's generator is tried first.
        kept = features.difference(dropped)
        if kept != features and (
            simpler := simplified(_without(best.system, dropped, response, whole_ticks), kept)
        ):
            best, features = simpler, kept
    if "curve" in features:  # With fewer knots, the knees are surer, and so are the units.
        smoother = (simplified(_with_placed_knots(best.system, count), features) for count in _FEWER_KNOTS)
        best = next(filter(None, smoother), best)

    def delay(system: StateSpace) -> dict[str, float]:
        return {"delay": system.values[LATENCY] + system.values[LAG]}

    return LearnedGenerator(best, features, estimates(full, response, delay)["delay"])
