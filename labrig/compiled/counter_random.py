"""Random numbers within expressions. Each follows from a key and a count alone, so no generator has a state."""

from .lanes import Bits, Lanes, bits_of, from_bits
from .maths import ONE

# This is Threefry-2x64 with 13 rounds (Salmon and others, 2011), which needs only adds, shifts and XOR.
_ROTATIONS = (16, 42, 12, 31, 16, 32, 24, 21)
_PARITY = 0x1BD11BDAA9FC1A22
_ROUNDS = 13


def _mixed(key: Bits, count: Bits) -> Bits:
    keys = key, key ^ key, key ^ _PARITY
    first, second = count + keys[0], keys[1]
    for number in range(_ROUNDS):
        places = _ROTATIONS[number % len(_ROTATIONS)]
        first = first + second
        second = ((second << places) | (second >> (64 - places))) ^ first
        if number % 4 == 3:
            turn = number // 4 + 1
            first, second = first + keys[turn % 3], second + keys[(turn + 1) % 3] + turn
    return first


def counted_uniform(key: Lanes, count: Lanes) -> Lanes:
    """Return a number strictly between 0 and 1."""
    return from_bits((_mixed(bits_of(key), bits_of(count)) >> 12) | ONE | 1) - 1.0
