"""The trim: what the fast input must add, so that a circuit behaves as the experiment's generator.

Let the circuit have the states x and w, and the experiment's generator the states u and v. Both slow equations are
linear. So there are constants for which, with

    v = scale × w        u = x + shift + tilt × w,

the circuit's slow equation *is* the experiment's. For `fhn`, the shift is the circuit's a less the experiment's. The
fast input can give x any slope, and it is set so that u obeys the experiment's fast equation too.
"""

from dataclasses import dataclass
from typing import Self

from ..compiled.expressions import STEADY, ZERO, Expr, substitute, symbol, walk
from ..config.models import Model
from .derivatives import derivatives
from .systems import SPEED, System, model_system


def wanted(name: str) -> str:
    """Return the name under which a program is given the experiment's value of a parameter."""
    return f"wanted {name}"


@dataclass(frozen=True)
class TrimLaw:
    """The circuit gets fast_gain × K + bias, and slow_gain × S. All are expressions of the circuit's states."""

    u: Expr
    v: Expr
    v_scale: Expr
    fast_gain: Expr
    slow_gain: Expr
    bias: Expr
    rate: Expr  # This is the fastest rate of the experiment's generator, in the run's time.

    @classmethod
    def of(cls, circuit: System, model: Model, K: Expr, S: Expr) -> Self:
        """Derive the law for a circuit with the inputs K and S. Both it and `model` have the states u and v."""
        generator = model_system(model, {"K": K, "S": S}, circuit.time)
        renamed = {symbol(name): symbol(wanted(name)) for name in model.defaults}
        fast, slow, rate = substitute([*generator.slopes, generator.rate], renamed)
        (x, w), (own_fast, own_slow) = circuit.states, (SPEED * slope for slope in circuit.slopes)

        def slope(expr: Expr, by: Expr) -> Expr:
            return derivatives([expr], by)[0]

        pull = slope(slow, x)
        v_scale = pull / slope(own_slow, x)
        [own_drift] = substitute([own_slow], {x: ZERO, S: ZERO})
        [drift] = substitute([slow], {x: ZERO, w: v_scale * w, S: ZERO})
        offset = (v_scale * own_drift - drift) / pull
        shift, tilt = substitute([offset], {w: ZERO})[0], slope(offset, w)
        assert all(each.rank == STEADY for each in walk([shift, tilt])), "The slow equation must be linear."
        u, v = x + (shift + tilt * w), v_scale * w
        slow_gain = slope(slow, S) / (v_scale * slope(own_slow, S))
        response = slope(own_fast, K)
        needed, rate = substitute([fast, rate], {x: u, w: v, K: ZERO})
        unaided, own_slow = substitute([own_fast, own_slow], {K: ZERO, S: slow_gain * S})
        bias = (needed - tilt * own_slow - unaided) / response
        return cls(u, v, v_scale, slope(fast, K) / response, slow_gain, bias, rate)
