"""Random numbers on lanes. Each source of noise has a stream of its own, so that no source moves another."""

import math

import numpy as np
from numpy.typing import NDArray

from .draws import Draws
from .jit import compiled
from .lanes import Bits, Lanes, anywhere, from_bits, maximum, sqrt, where
from .maths import ONE, TWO_TO_52, cos_turns, exp, log, sin_turns
from .structs import Struct
from .table import Table

_EVERY_OTHER_BYTE = 0x00FF00FF00FF00FF
_PER_SD_OF_FOUR_BYTES = (4 * (256**2 - 1) / 12) ** -0.5  # One random byte has the variance (256² − 1) / 12.


class Stream(Struct):
    """This is the state of xoroshiro128++ (Blackman and Vigna), a generator that needs only adds and shifts."""

    seed_low: Bits
    seed_high: Bits
    low: Bits
    high: Bits


def streams(draws: Draws, purpose: str, count: int) -> Table:
    """Return `count` independent streams for each seed."""
    words = draws.words(purpose, 2 * count)
    return Table(Stream, count, len(draws.seeds)).fill(seed_low=words[0::2], seed_high=words[1::2])


@compiled
def rewind(stream: Stream) -> None:
    stream.low, stream.high = stream.seed_low, stream.seed_high


@compiled
def _rotate(bits: Bits, places: int) -> Bits:
    return (bits << places) | (bits >> (64 - places))


@compiled
def _next_bits(stream: Stream) -> Bits:
    low, high = stream.low, stream.high
    mixed = low ^ high
    stream.low = _rotate(low, 49) ^ mixed ^ (mixed << 21)
    stream.high = _rotate(mixed, 28)
    return _rotate(low + high, 17) + low


@compiled
def _fraction(bits: Bits) -> Lanes:
    """Return the top 51 bits as a number strictly between 0 and 1."""
    return from_bits((bits >> 12) | ONE | 1) - 1.0


@compiled
def uniform(stream: Stream) -> Lanes:
    return _fraction(_next_bits(stream))


@compiled
def normal(stream: Stream) -> Lanes:
    """Return a normal variate by Box and Muller's method. One draw gives 40 bits of radius and 24 of angle."""
    bits = _next_bits(stream)
    radius = sqrt(-2.0 * log(_fraction(bits)))
    return radius * cos_turns(_fraction(bits << 40))


@compiled
def _standardised(sum_of_bytes: Bits) -> Lanes:
    """Centre and scale the sum in the last ten bits. One random byte has the mean 127.5."""
    return (from_bits((sum_of_bytes & 0x3FF) | TWO_TO_52) - (2.0**52 + 4 * 127.5)) * _PER_SD_OF_FOUR_BYTES


@compiled
def bell_pair(stream: Stream) -> tuple[Lanes, Lanes]:
    """Return two sums of four random bytes. Each has unit variance and is nearly normal, but never passes 3.5.

    It costs far less than `normal`, and serves where noise is drawn on every tick and its tails do not matter.
    """
    bits = _next_bits(stream)
    twos = (bits & _EVERY_OTHER_BYTE) + ((bits >> 8) & _EVERY_OTHER_BYTE)
    fours = twos + (twos >> 16)
    return _standardised(fours), _standardised(fours >> 32)


def stable_shift_and_scale(alpha: NDArray[np.float64], beta: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the two constants that `stable` needs beside alpha and beta."""
    skew = beta * np.tan(np.pi * alpha / 2)
    return np.stack([np.arctan(skew) / math.tau, (1 + skew**2) ** (0.5 / alpha)])


@compiled
def stable(stream: Stream, alpha: Lanes, beta: Lanes, shift_turns: Lanes, scale: Lanes) -> Lanes:
    """Return a standard stable variate in SciPy's default form, S1, by the method of Chambers, Mallows and Stuck."""
    turns = 0.5 * uniform(stream) - 0.25
    wait = -log(uniform(stream))
    cosine = cos_turns(turns)
    turned = alpha * turns + shift_turns
    rest = maximum(cos_turns(turns - turned), 1e-300)
    general = scale * sin_turns(turned) * exp(((1.0 - alpha) * log(rest / wait) - log(cosine)) / alpha)
    if not anywhere(alpha == 1.0):
        return general
    arm = 1.0 + 4.0 * beta * turns
    cauchy = arm * sin_turns(turns) / cosine - (2.0 / math.pi) * beta * log(wait * cosine / arm)
    return where(alpha == 1.0, cauchy, general)
