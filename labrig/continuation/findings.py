"""The axis of a branch, and what a continuation finds along it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..config.plan import Floats

FOLD, HOPF, PERIOD_DOUBLING, TORUS, BRANCH_POINT = "fold", "hopf", "period doubling", "torus", "branch point"
PHASES = 200  # A point's waveform is kept at so many even phases.
_REAL = 1e-4  # Rounding can split a double real eigenvalue into a pair, with an imaginary part below this.


class Axis(NamedTuple):
    """A knob, and the range over which it is followed."""

    knob: str
    first: float
    last: float

    @property
    def low(self) -> float:
        return min(self.first, self.last)

    @property
    def high(self) -> float:
        return max(self.first, self.last)

    @property
    def width(self) -> float:
        return self.high - self.low


@dataclass(frozen=True)
class Point:
    """One state on a branch. What does not apply to it is NaN."""

    knob: float
    u: Floats  # This is one period, as PHASES × nodes. At rest all rows are equal.
    stable: bool
    period_s: float = math.nan
    multiplier: float = math.nan
    multiplier_angle: float = math.nan  # A bench tells the kind of a bifurcation by this.
    control_rms: float = 0.0
    gain: float = 0.0
    knob_error: float = math.nan
    multiplier_error: float = math.nan


@dataclass(frozen=True)
class Bifurcation:
    """A place on a branch at which so many equal multipliers, or eigenvalues, become unstable or stable."""

    kind: str
    knob: float
    period_s: float = math.nan
    multiplicity: int = 1


class End(NamedTuple):
    """Why one direction of a branch goes no further."""

    reason: str
    is_early: bool = False  # The branch itself goes on, but it could not be followed.


Found = Point | Bifurcation | End
LEFT_THE_RANGE = End("It has reached the end of the range.")
CLOSED = End("It is a closed loop, and has come back to the state in which it began.")


def kind_of_crossing(exponent: complex, turns: bool, at_rest: bool = False) -> str:
    """Name the bifurcation at which an eigenvalue, or the logarithm of a multiplier, has no real part.

    `turns` says whether the branch turns back in the knob there.
    """
    if abs(exponent.imag) < _REAL:
        return FOLD if turns else BRANCH_POINT
    if at_rest:
        return HOPF
    return PERIOD_DOUBLING if math.pi - abs(exponent.imag) < _REAL else TORUS
