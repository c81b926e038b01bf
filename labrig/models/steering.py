"""This module steers a generator to its start through the fast input alone.

That input can hold u at any level, and v follows u. So u is held beside its target, by an offset that brings v to its
own target just as the offset has died away, on time.
"""

from ..compiled.expressions import STEADY, ZERO, Expr, apply, substitute, symbol
from ..config.models import Model
from .derivatives import derivatives
from .kalman import QUICKNESS, relaxed
from .rk4 import TICK_TU
from .systems import SPEED, System, responses, start_of

# The offset dies away over this many fast times or this many ticks, whichever is longer.
_APPROACH_FAST_TIMES, _APPROACH_TICKS = 10, 20
_SETTLING_TICKS = 3  # In these last ticks only u is steered, and v is left alone.
_FARTHEST = 1.2  # u is taken at most this far from the level at which v stands still.
_LONGEST_MOVE = (
    0.4  # u moves by at most this much in a tick, so that its equation is nearly linear over the move.
)
_FIRMNESS = 0.7  # This share of an error in u is corrected in one tick.


def can_be_steered(model: Model) -> bool:
    response = responses(model.parsed)[0]
    return "u" in model.parsed.slopes and response.rank == STEADY and response is not ZERO


def _within(value: Expr, low: Expr | float, high: Expr | float) -> Expr:
    return apply("min", apply("max", value, low), high)


def _offset(system: System, to_go_tu: Expr) -> tuple[Expr, Expr]:
    """Return the offset of u from its target, now and one tick later. It falls as the square of the time left."""
    u, target = system.named["u"], symbol(start_of("u"))
    if "v" not in system.names:
        return ZERO, ZERO
    slope = SPEED * system.slopes[system.names.index("v")]
    v = system.named["v"]
    drift, pull, leak = substitute([slope, *derivatives([slope], u), *derivatives([slope], v)], {u: target})
    if pull is ZERO:
        return ZERO, ZERO
    longest = apply("max", _APPROACH_FAST_TIMES / QUICKNESS, _APPROACH_TICKS * TICK_TU)
    left = _within(to_go_tu - _SETTLING_TICKS * TICK_TU, 1e-9, longest)
    span = apply("min", to_go_tu, left + _SETTLING_TICKS * TICK_TU)
    shortfall = symbol(start_of("v")) - v - drift * span * relaxed(leak * span)
    # This share of the offset's effect on v outlasts the leak.
    lasting = apply("exp", apply("min", leak, 0) * (span - left / 4))
    still, room = -drift / pull, left / longest
    now = _within(
        3 * shortfall / (pull * left * lasting),
        apply("min", room * (still - _FARTHEST), -0.3 * room),
        apply("max", room * (still + _FARTHEST), 0.3 * room),
    )
    return now, apply("if_above", longest, left, now * apply("max", 1 - TICK_TU / left, 0) ** 2, now)


def steering_input(system: System, K: Expr, to_go_tu: Expr) -> Expr:
    """Return K for the tick that begins with the system's states, `to_go_tu` before the start is due."""
    u, slope = system.named["u"], SPEED * system.slopes[system.names.index("u")]
    now, later = _offset(system, to_go_tu)
    move = _within(_FIRMNESS * (symbol(start_of("u")) + now - u) + later - now, -_LONGEST_MOVE, _LONGEST_MOVE)
    [growth] = substitute(derivatives([slope], u), {u: u + 0.5 * move, K: ZERO})
    others = [pair for pair in zip(system.states, system.slopes, strict=True) if pair[0] is not u]
    halfway = substitute([x + 0.5 * TICK_TU * SPEED * each for x, each in others], {u: u + move / 3, K: ZERO})
    [unaided] = substitute([slope], {K: ZERO, **{x: at for (x, _), at in zip(others, halfway, strict=True)}})
    [response] = derivatives([slope], K)
    return (move / (TICK_TU * relaxed(TICK_TU * growth)) - unaided) / response
