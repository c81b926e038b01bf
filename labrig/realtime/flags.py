"""The flags that say what was wrong with a tick. A tick carries the sum of its flags.

To add a flag, append one line to the table below. The ring, the counts in a summary, recordings, sweeps and
their exports all follow from it. Never reorder or remove a line, because stored files hold these bits.
"""

import numpy as np

_MOST_FLAGS = 24  # The ring carries the sum as a float32, which is exact up to 2^24.

NAMES: dict[int, str] = {}  # This has the name of each flag under its bit, the lowest first.


def define_flag(name: str) -> int:
    """Give the next free bit to a new flag, and return that bit's value."""
    if len(NAMES) == _MOST_FLAGS:
        raise OverflowError(f'The flag "{name}" does not fit: the ring carries at most {_MOST_FLAGS} flags.')
    bit = 1 << len(NAMES)
    NAMES[bit] = name
    return bit


def stored_type() -> np.dtype[np.unsignedinteger]:
    """Return the smallest integer type that holds the sum of all flags."""
    return np.min_scalar_type(sum(NAMES))


CLIPPED = define_flag("clipped")  # An output was limited.
RAILED = define_flag("railed")  # An input was at its converter's rail.
LATE = define_flag("late")  # The outputs were written after their deadline.
MISSED = define_flag("missed")  # Some ticks before this one never ran.
OVERGAIN = define_flag("overgain")  # A law's growing gain is past the loop's stability limit.
DEFERRED = define_flag("deferred")  # Part of the noise waits for a later tick.
NON_FINITE = define_flag("non_finite")  # A value was infinite or NaN.
OSCILLATING = define_flag("oscillating")  # The measures set this flag, and the loop never does.
INACCURATE = define_flag("inaccurate")  # The integration of typed equations missed its tolerance.
OVERLONG = define_flag("overlong")  # A delay of [shared] was below 0 or past longest_delay.
CROWDED = define_flag("crowded")  # A neuron was reset twice within the tick, which counts as one spike.
