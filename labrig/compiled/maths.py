"""Elementary functions on lanes, to about 1e-12. The C library's neither vectorise nor agree between systems."""

import math

from .lanes import Lanes, bits_of, clamp, floor, fma, from_bits, traced, where

_LN2 = math.log(2.0)
# These are bit patterns of a float64, which has 52 bits of mantissa below an exponent that is biased by 1023.
ONE = 1023 << 52
_MANTISSA = (1 << 52) - 1
TWO_TO_52 = (1023 + 52) << 52  # Or-ing a whole number n into this gives the float 2^52 + n.

# These are Taylor coefficients, with the highest power first.
_ATANH = tuple(2.0 / n for n in range(15, 0, -2))
_EXP = tuple(1.0 / math.factorial(n) for n in range(10, -1, -1))
_ATAN = tuple((-1.0) ** (n // 2) / n for n in range(31, 0, -2))
_SIN = tuple((-1.0) ** (n // 2) * math.tau**n / math.factorial(n) for n in range(17, 0, -2))
SERIES_REACH = _LN2 / 2  # The series of exp is accurate up to this size of its argument.


def _polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    total = fma(x, coefficients[0], coefficients[1])
    for index in range(2, len(coefficients)):
        total = fma(total, x, coefficients[index])
    return total


@traced
def log(x: Lanes) -> Lanes:
    """Return the natural logarithm of x > 0, from log m = 2 atanh((m − 1) / (m + 1)) for its mantissa m."""
    bits = bits_of(x)
    exponent = from_bits((bits >> 52) | TWO_TO_52) - (2.0**52 + 1023.0)
    mantissa = from_bits((bits & _MANTISSA) | ONE)
    high = mantissa > 2.0**0.5
    mantissa = where(high, 0.5 * mantissa, mantissa)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return fma(where(high, exponent + 1.0, exponent), _LN2, ratio * _polynomial(ratio * ratio, _ATANH))


@traced
def exp(x: Lanes) -> Lanes:
    """Return exp(x), with x limited to ±700 so that the result is finite and not zero."""
    x = clamp(x, -700.0, 700.0)
    doublings = floor(fma(x, 1.0 / _LN2, 0.5))
    power_of_two = from_bits(bits_of(doublings + (2.0**52 + 1023.0)) << 52)
    return power_of_two * _polynomial(fma(doublings, -_LN2, x), _EXP)


def exprel_series(x: Lanes) -> Lanes:
    """Return (exp(x) − 1) / x for |x| up to SERIES_REACH, where the subtraction would lose digits."""
    return _polynomial(x, _EXP[:-1])


def atan(x: Lanes) -> Lanes:
    """Return the arc tangent. The angle is first brought to within π/8 of 0, π/4 or π/2."""
    size = abs(x)
    steep, flat = size > math.tan(3 * math.pi / 8), size < math.tan(math.pi / 8)
    rest = where(flat, size, where(steep, -1.0, size - 1.0)) / where(
        flat, 1.0, where(steep, size, size + 1.0)
    )
    nearest = where(flat, 0.0, where(steep, math.pi / 2, math.pi / 4))
    angle = fma(rest, _polynomial(rest * rest, _ATAN), nearest)
    return where(x < 0.0, -angle, angle)


@traced
def sin_turns(turns: Lanes) -> Lanes:
    """Return sin(2π turns)."""
    x = turns - floor(turns + 0.25)
    x = where(x > 0.25, 0.5 - x, x)
    return x * _polynomial(x * x, _SIN)


@traced
def cos_turns(turns: Lanes) -> Lanes:
    """Return cos(2π turns)."""
    return sin_turns(turns + 0.25)
