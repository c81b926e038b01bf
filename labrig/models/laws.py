"""This module finds how a law's outputs depend on its inputs, which decides the step size and the stability."""

import functools
from dataclasses import dataclass

from ..compiled.expressions import HELD, JUMPS, STEADY, ZERO, Expr, apply, names_in, symbol, walk
from ..config.equations import Equations
from ..config.models import MEMRISTIVE
from .derivatives import derivatives

VOLTAGES = ("u_i", "u_j", "v_i", "v_j")


@dataclass(frozen=True)
class Gains:
    slopes: dict[tuple[str, str], Expr]  # These are the nonzero derivatives of K and S by each voltage.
    jumps: bool  # The law jumps at some voltage, where no derivative describes it.
    # This is the gain if only the states or the time change it. The loop then watches it.
    watched: Expr | None

    @property
    def load(self) -> Expr:
        """The size of the largest gain of K, plus that of the largest gain of S."""
        largest = {"K": ZERO, "S": ZERO}
        for (output, _), slope in self.slopes.items():
            largest[output] = (
                abs(slope) if largest[output] is ZERO else apply("larger", largest[output], abs(slope))
            )
        return largest["K"] + largest["S"]

    @property
    def is_linear(self) -> bool:
        """Whether the law is linear in the voltages, whatever its states do."""
        return not self.jumps and not names_in(*self.slopes.values()) & {*VOLTAGES}

    @property
    def is_fixed(self) -> bool:
        return not self.jumps and all(slope.rank == STEADY for slope in self.slopes.values())


@functools.cache
def gains_of(law: Equations) -> Gains:
    outputs: dict[str, Expr] = {name: law.named[name] for name in ("K", "S") if name in law.named}
    slopes = {
        (output, voltage): slope
        for voltage in VOLTAGES
        for output, slope in zip(outputs, derivatives(outputs.values(), symbol(voltage, HELD)), strict=True)
        if slope is not ZERO
    }
    jumps = any(part.op in JUMPS and names_in(part) & {*VOLTAGES} for part in walk(outputs.values()))
    gains = Gains(slopes, jumps, None)
    if law is MEMRISTIVE.parsed:
        return Gains(slopes, jumps, law.named["gain"])
    return Gains(slopes, jumps, gains.load) if gains.is_linear and not gains.is_fixed else gains
