"""The code that estimates one model's states, and that predicts, steers and trims by them."""

import functools
from dataclasses import replace
from typing import NamedTuple

from ..compiled.expressions import ONE, ZERO, Expr, apply, substitute, symbol
from ..compiled.programs import Program, program
from ..compiled.statements import Statement, When, anywhere_above, at, by, local, own
from ..config.models import Model
from ..models.derivatives import derivatives
from ..models.kalman import QUICKNESS, KalmanFilter
from ..models.learned import LAG, LearnedModel
from ..models.rk4 import TICK_TU
from ..models.steering import can_be_steered, steering_input
from ..models.systems import SPEED, System, start_of
from ..models.trim import TrimLaw
from ..realtime.network import Network
from .routines import (
    Routines,
    limited_by_rate,
    moment,
    node_field,
    node_system,
    response_of,
    shown,
    signal,
    staged,
)
from .software_tables import published

SCAN_LAG = symbol("lag in ticks")  # A generator's sample is taken so long after the tick's time.
_TYPICAL_LAG = 0.1  # A reading whose lag is not known is taken to trail by so many fast times.
_MOST_GROWTH = 3.0
_OLD_TRAIL, _SLOPE = own("trail at the start of a step"), local("slope")
_TRAIL = own("trail")  # A lagging reading is so far below the circuit's own voltage.
_K, _S = node_field("K"), node_field("S")


class Duties(NamedTuple):
    """The tasks that a plan's predictor has, besides following u."""

    shows_v: bool
    reads_v: bool
    scanning: bool
    steers: bool
    checked: bool  # The laws' states, which move with the estimate, have their error controlled.


def _estimate(field: str) -> Expr:
    return at("predictor", "estimates", by("node"), field)


def _trim(field: str) -> Expr:
    return at("predictor", "trims", by("node"), field)


def _correction(kalman: KalmanFilter, reads_v: bool, scan_lag: Expr) -> list[Statement]:
    fresh, system = _estimate("fresh"), kalman.system
    anew = {
        place: apply("if_above", fresh, 0, value, place)
        for place, value in kalman.begun(node_field("u")).items()
    }
    steps: list[Statement] = [
        When(anywhere_above(fresh, 0), [anew]),
        {_estimate("miss"): node_field("u") - kalman.foreseen("u", scan_lag)},
        kalman.corrected("u", _estimate("miss"), scan_lag),
    ]
    if reads_v and "v" in system.named:
        steps += [
            {own("miss"): node_field("v") - system.named["v"]},
            kalman.corrected("v", own("miss"), ZERO),
        ]
    return steps


def _read_slope(system: System, scan_lag: Expr) -> Expr:
    """Return u' as a lagging reading feels it. Soon after the tick's time, that still follows the output before."""
    before = at("delay_line", "drives", by("node"), "K")
    K = _K + (before - _K) * apply("exp", -scan_lag * TICK_TU * QUICKNESS / _TYPICAL_LAG)
    return substitute([SPEED * system.slopes[system.names.index("u")]], {_K: K})[0]


def _trail_at_sample(system: System, scan_lag: Expr) -> Expr:
    """Return the trail when the input is sampled. By then it has begun to follow the next output."""
    kept = apply("exp", -scan_lag * TICK_TU * SPEED / LAG)
    return _TRAIL * kept + (1 - kept) * LAG * system.slopes[0]


def _trail_after(lags: Expr, start: Expr, slope: Expr) -> Expr:
    """Return the trail after a time of so many lags, under a constant u'.

    The trail obeys trail' = u' - trail / lag. That is too stiff for the predictor's steps, so it is solved directly.
    """
    kept = 1 / (1 + lags * (1 + lags * (0.5 + lags / 4)))  # This stands for exp(-lags).
    return (LAG / SPEED) * slope + kept * (start - (LAG / SPEED) * slope)


def _trail_at_end(start: Expr, total: Expr) -> dict[Expr, Expr]:
    """Return the trail at the end of a step. It takes u' as it was at the mean age of what the trail remembers."""
    lags = 6 * moment("by_total") * (SPEED / LAG)
    age = (12 + 2 * lags) / (
        12 + lags * (4 + lags)
    )  # This stands for twice that age, as a share of the step.
    return {_TRAIL: _trail_after(lags, start, _SLOPE + age * (total / 6 - _SLOPE))}


def _stage(system: System, checked: bool, lagging: bool, trim: TrimLaw | None) -> list[Statement]:
    """Return one stage of RK4. The trail moves in each stage only where the links see it."""
    slopes, total = [SPEED * slope for slope in system.slopes], system.beside("total")[0]
    plain, is_last = staged(system, slopes, checked), anywhere_above(moment("by_total"), 0)
    if trim:
        inputs = {_K: trim.fast_gain * _K + trim.bias, _S: trim.slow_gain * _S}
        trimmed = staged(system, substitute(slopes, inputs), checked) | {_trim("bias"): trim.bias}
        ending = [When(is_last, [{_OLD_TRAIL: _TRAIL}, _trail_at_end(_OLD_TRAIL, total)])] if lagging else []
        return [When(anywhere_above(moment("coupled"), 0), [trimmed], [plain | {_SLOPE: slopes[0]}, *ending])]
    if not lagging:
        return [plain]
    lags = (moment("by_slope") + 0.75 * moment("by_probe")) * (SPEED / LAG)
    return [
        plain | {_SLOPE: slopes[0], _OLD_TRAIL: apply("if_above", moment("first"), 0, _TRAIL, _OLD_TRAIL)},
        When(is_last, [_trail_at_end(_OLD_TRAIL, total)], [{_TRAIL: _trail_after(lags, _OLD_TRAIL, _SLOPE)}]),
    ]


def _arrival(system: System, scan_lag: Expr) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
    """Return what to note before each correction, and how far the states are from the start after the last one.

    An input that is scanned late shows a generator that is already on its way. So there the forecast counts, with
    its last miss.
    """
    offs = {name: system.named[name] - symbol(start_of(name)) for name in ("u", "v") if name in system.names}
    foreseen = {
        own(f"off_{name}"): off + (_estimate("miss") if name == "u" else 0) for name, off in offs.items()
    }
    lateness = scan_lag * TICK_TU * QUICKNESS
    return foreseen, {
        _estimate(f"off_{name}"): apply("if_above", lateness, _TYPICAL_LAG, own(f"off_{name}"), off)
        for name, off in offs.items()
    }


@functools.cache
def trim_law(circuit: Model, generator: Model) -> TrimLaw:
    return TrimLaw.of(node_system(circuit), generator, _K, _S)


def _growth(system: System) -> Expr:
    """Return by what share an error in u grows in one tick, within the range in which a first order will do."""
    if "u" not in system.names:
        return ZERO
    [growth] = derivatives([system.slopes[system.names.index("u")]], system.named["u"])
    return apply("min", apply("max", TICK_TU * SPEED * growth, -_MOST_GROWTH), _MOST_GROWTH)


def _motion(
    system: System, duties: Duties, lagging: bool, trim: TrimLaw | None
) -> tuple[Routines, dict[Expr, Expr]]:
    """Return the routines that move the estimate, and the assignments that show its voltages to the links."""
    u, v = signal("node"), signal("signal_v") if duties.shows_v else None
    show, own_limit = shown(system, u, v), limited_by_rate(system.rate, response_of(system), SPEED)
    coupled_limit, memory = own_limit, [*system.states, *([_TRAIL] if lagging else [])]
    if trim:
        show = {u: trim.u} | ({} if v is None else {v: trim.v})
        coupled_limit = limited_by_rate(trim.rate, SPEED * response_of(system) * trim.fast_gain, ONE)
    elif lagging:
        show[u] -= _TRAIL
    growth = {_estimate("growth"): _growth(system)}
    routines: Routines = {
        "weigh": [[When(anywhere_above(moment("coupled"), 0), [coupled_limit | growth], [own_limit])]],
        "stage": [[*_stage(system, duties.checked, lagging, trim), show]],
        "show": [[show]],
    }
    for keep, restore in (("keep", "restore"), ("keep_ahead", "restore_ahead")):
        aside = {own(f"{keep} {index}"): each for index, each in enumerate(memory)}
        routines |= {keep: [[aside]], restore: [[{each: place for place, each in aside.items()}, show]]}
    if duties.checked:  # The samples correct the estimate, so its own error is not judged.
        starts = dict(zip(system.states, system.beside("start"), strict=True)) | (
            {_TRAIL: _OLD_TRAIL} if lagging else {}
        )
        back = {each: apply("if_above", moment("accepted"), 0, each, start) for each, start in starts.items()}
        routines |= {"judge": [[]], "settle": [[back, show]]}
    return routines, show


@functools.cache
def copying_program(model: Model, duties: Duties) -> Program:
    """Return the predictor's code for software neurons. It need not estimate their states, and copies them."""
    system = node_system(model)
    if (
        system.events
    ):  # A reset cannot be foreseen with a bounded number of steps, so such a neuron is not predicted.
        system = replace(system, slopes=[ZERO] * len(system.slopes), rate=ONE)
    routines, show = _motion(system, duties, False, None)
    as_sampled = {
        signal("node"): node_field("u")
    }  # The laws' events and the history must see a spike's peak.
    routines |= {"propagate": [[]], "correct": [[published(system), show, as_sampled]]}
    return program(Network, routines | ({"steer": [[]], "arrive": [[]]} if duties.steers else {}))


@functools.cache
def predictor_program(model: Model, duties: Duties, trimmed_to: Model | None) -> Program:
    """Return the predictor's code for the nodes of one model. With a trim, `trimmed_to` is the experiment's model."""
    system, scan_lag = node_system(model), SCAN_LAG if duties.scanning else ZERO
    lagging = isinstance(model, LearnedModel) and model.lags
    trim = trim_law(model, trimmed_to) if trimmed_to else None
    routines, show = _motion(system, duties, lagging, trim)
    trail = _trail_at_sample(system, scan_lag) if lagging else ZERO
    kalman = KalmanFilter(system, trail)
    propagate: list[Statement] = [kalman.propagated()]
    correct = _correction(kalman, duties.reads_v, scan_lag)
    inputs: dict[Expr, Expr] = {}
    arrived: dict[Expr, Expr] = {}
    if duties.steers and can_be_steered(model):
        learning = kalman if lagging else KalmanFilter(system, trail, _read_slope(system, scan_lag))
        steering, (foreseen, arrived) = anywhere_above(moment("steering"), 0), _arrival(system, scan_lag)
        propagate = [When(steering, [learning.propagated()], propagate)]
        correct = [When(steering, [foreseen, *_correction(learning, duties.reads_v, scan_lag)], correct)]
        inputs = {_K: steering_input(system, _K, -system.time)}
    if lagging:  # A trail that has diverged must not outlive its estimate.
        correct.insert(0, {_TRAIL: apply("if_above", _estimate("fresh"), 0, 0, _TRAIL)})
    if trim:
        correct.append({_trim("u_shift"): trim.u - system.states[0] + (_TRAIL if lagging else 0)})
    routines |= {"propagate": [propagate], "correct": [[*correct, show]]}
    if duties.steers:
        routines |= {"steer": [[inputs]], "arrive": [[arrived]]}
    return program(Network, routines)
