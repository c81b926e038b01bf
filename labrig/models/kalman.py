"""An extended Kalman filter for one generator, from its equations' own derivatives.

The voltage that is read is trusted far more than the model. So the filter takes u nearly as read, and blames part of
each miss on the hidden states, which thereby also take up what the model lacks.
"""

from dataclasses import dataclass

from ..compiled.expressions import ONE, ZERO, Expr, apply, expression, substitute, symbol
from ..compiled.statements import own
from .derivatives import jacobian
from .rk4 import TICK_TU
from .systems import SPEED, System

QUICKNESS = symbol("1 / fast time")  # This is measured in the run's time units.

# A reading of u is taken to have this much noise, in model units squared.
_READING_VARIANCE = 0.002**2
_FAST_VARIANCE = 0.02**2  # The model's errors add this variance to u within one fast time.
# With this variance, the error of a hidden state is corrected within about two fast times.
_HIDDEN_VARIANCE = 0.6**2 * _FAST_VARIANCE
# The first estimate is very uncertain, since a real generator does not start where a file says.
_FIRST_VARIANCE = 1.0
_SLOWNESS = own("slowness")  # This is the reading's further lag, in fast times, which the filter may learn.
# These are that lag's first variance, the variance that it gains per fast time, and its largest size.
_SLOWNESS_VARIANCE, _SLOWNESS_WANDER, _MOST_SLOWNESS = 0.2**2, 0.05**2, 0.3

Matrix = list[list[Expr]]


def relaxed(x: Expr) -> Expr:
    """Return a rational approximation of (e^x - 1) / x.

    That is the factor by which a growth rate of x per step changes the move that an Euler step would make.
    """
    x = apply("min", x, 2)
    return (1 - x / 6) / (1 - x * (2 / 3 - x / 6))


def _transposed(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]


def _product(a: Matrix, b: Matrix) -> Matrix:
    return [[sum(map(Expr.__mul__, row, column), ZERO) for column in _transposed(b)] for row in a]


@dataclass(frozen=True)
class KalmanFilter:
    """The filter of one system, whose reading is known to be `trail` below u.

    Given `read_slope`, which is u' just before a reading, it also learns by how much longer the reading trails.
    Steering needs that: it holds u where that is unstable, and a follower's slight delay would make it ring.
    """

    system: System
    trail: Expr = ZERO
    read_slope: Expr | None = None

    @property
    def _states(self) -> list[Expr]:
        return [*self.system.states, *([_SLOWNESS] if self.read_slope else [])]

    @property
    def _slopes(self) -> list[Expr]:
        return [*self.system.slopes, *([ZERO] if self.read_slope else [])]

    @property
    def _covariance(self) -> Matrix:
        count = range(len(self._states))
        return [[own(f"covariance{min(i, j)}_{max(i, j)}") for j in count] for i in count]

    def _stored(self, values: Matrix) -> dict[Expr, Expr]:
        return {row[j]: values[i][j] for i, row in enumerate(self._covariance) for j in range(i + 1)}

    def _transition(self, ticks: Expr) -> Matrix:
        """Return the matrix that carries a small error of the states across this time.

        It is bounded for stiff models.
        """
        span = ticks * TICK_TU * SPEED
        return [
            [(ONE if i == j else ZERO) + relaxed(span * row[i]) * (span * each) for j, each in enumerate(row)]
            for i, row in enumerate(jacobian(self._slopes, self._states))
        ]

    def _later(self, ticks: Expr) -> dict[Expr, Expr]:
        """Return the states a part of a tick later, by an exponential Euler step with a correction for curvature."""
        span, states, slopes = ticks * TICK_TU * SPEED, self._states, self._slopes
        growths = [row[index] for index, row in enumerate(jacobian(slopes, states))]
        moves = [span * slope * relaxed(span * growth) for slope, growth in zip(slopes, growths, strict=True)]
        ends = substitute(slopes, {x: x + move for x, move in zip(states, moves, strict=True)})
        return {
            x: x + move + span / 3 * (end - slope - growth * move) * relaxed(span * growth / 2)
            for x, move, end, slope, growth in zip(states, moves, ends, slopes, growths, strict=True)
        }

    def _reading(self, name: str) -> Expr:
        if self.read_slope and name == "u":
            return self.system.named["u"] - _SLOWNESS * self.read_slope / QUICKNESS
        return self.system.named[name]

    def begun(self, u: Expr) -> dict[Expr, Expr]:
        """Return the assignments that start the filter, when only the voltage that was read is known."""
        values = self.system.begun() | ({self.system.named["u"]: u} if "u" in self.system.names else {})
        variances = [_SLOWNESS_VARIANCE if x is _SLOWNESS else _FIRST_VARIANCE for x in self._states]
        diagonal = [
            [expression(each if i == j else 0) for j in range(len(variances))]
            for i, each in enumerate(variances)
        ]
        return dict.fromkeys(self._states, ZERO) | values | self._stored(diagonal)

    def propagated(self) -> dict[Expr, Expr]:
        """Return the assignments that carry the covariance across one tick."""
        transition, names = self._transition(ONE), self.system.names
        grown = _product(_product(transition, self._covariance), _transposed(transition))
        for index, name in enumerate(names):
            hidden = name != "u" and "u" in names
            grown[index][index] += (_HIDDEN_VARIANCE if hidden else _FAST_VARIANCE) * TICK_TU * QUICKNESS
        # The learned lag may wander, so that the filter forgets what the first, rough ticks taught it.
        if self.read_slope:
            grown[-1][-1] += _SLOWNESS_WANDER * TICK_TU * QUICKNESS
        return self._stored(grown)

    def foreseen(self, name: str, lag_ticks: Expr) -> Expr:
        """Return the predicted reading of u or v, taken `lag_ticks` after the time of the states."""
        reading = self._reading(name) - (self.trail if name == "u" else 0)
        return substitute([reading], self._later(lag_ticks))[0]

    def corrected(self, name: str, miss: Expr, lag_ticks: Expr) -> dict[Expr, Expr]:
        """Return the assignments that update the states and the covariance.

        `miss` is the innovation: the reading minus its prediction.
        """
        transition = self._transition(lag_ticks)
        # An error that fades during the lag must not be magnified when it is traced back.
        for index, row in enumerate(transition):
            row[index] = apply("max", row[index], 1)
        [shares] = jacobian([self._reading(name)], self._states)
        seen = _product([substitute(shares, self._later(lag_ticks))], transition)
        [shared] = _product(seen, self._covariance)
        # The model's own errors add this variance during the lag.
        meanwhile = _FAST_VARIANCE * lag_ticks * TICK_TU * QUICKNESS
        trust = 1 / (_product([shared], _transposed(seen))[0][0] + _READING_VARIANCE + meanwhile)
        gains = [each * trust for each in shared]
        narrowed = [
            [each - gain * other for each, other in zip(row, shared, strict=True)]
            for row, gain in zip(self._covariance, gains, strict=True)
        ]
        moved = {state: state + gain * miss for state, gain in zip(self._states, gains, strict=True)}
        if self.read_slope:
            moved[_SLOWNESS] = apply("min", apply("max", moved[_SLOWNESS], -_MOST_SLOWNESS), _MOST_SLOWNESS)
        return moved | self._stored(narrowed)
