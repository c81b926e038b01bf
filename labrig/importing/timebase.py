"""Time axes: which channels share one, and how far a file's own can be trusted."""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.importing.columns import blocks, spooled

ASK_FOR_RATE = "give the sampling rate with --sample-rate"
EVEN_STEP_RATIO = 1.02  # sampling counts as even if the longest step is under so many times the shortest
_FEWEST_DIGIT_STEPS = 20  # with fewer distinct times than this, the true step cannot be told
_TELLING_ROWS = 10_000  # so many rows at each end show how many digits were printed


class SampleClock(NamedTuple):
    """Evenly spaced samples, as a header declares them."""

    start_s: float
    step_s: float

    def times(self, rows: slice) -> NDArray[np.float64]:
        return self.start_s + self.step_s * np.arange(rows.start, rows.stop, dtype=np.float64)

    def axis(self, length: int) -> NDArray[np.float64]:
        return spooled(map(self.times, blocks(length)), np.float64)


def shared_clock(clocks: dict[int, SampleClock]) -> tuple[int, set[int]]:
    """Return a channel with the clock that most channels have, and the channels that have another.

    In a tie, the faster clock is chosen.
    """
    votes = Counter(clocks.values())
    leader = max(clocks, key=lambda channel: (votes[clocks[channel]], -clocks[channel].step_s))
    start_s, step_s = clocks[leader]
    return leader, {
        channel
        for channel, clock in clocks.items()
        if abs(clock.start_s - start_s) > step_s / 2 or not math.isclose(clock.step_s, step_s)
    }


def settle_time(
    time_s: NDArray[np.float64], rate_hz: float | None, fault: Callable[[int, str], InputError]
) -> tuple[NDArray[np.float64], list[str]]:
    """Return an increasing time for every row, and the warnings that it deserves.

    A rate, if one is given, replaces the file's own time.
    """
    length = len(time_s)
    if rate_hz is not None:
        clock = SampleClock(float(time_s[0]), 1 / rate_hz)
        warnings = []
        if (off_s := _distance_s(time_s, clock)) > clock.step_s / 2:
            warnings.append(
                f"Time is taken from the given sample rate, {rate_hz:g} Hz. "
                f"The file's own time differs from it by up to {off_s:.3g} s."
            )
        return clock.axis(length), warnings
    if length == 1:
        return time_s, []

    shortest_s, longest_s = _step_range_s(time_s)
    if shortest_s > 0 and longest_s < EVEN_STEP_RATIO * shortest_s:
        return time_s, []
    if shortest_s >= 0 and (even := _unrounded(time_s, repeats=shortest_s == 0)):
        return even.axis(length), [
            f"Time is written with too few digits, so it is rebuilt as even steps of {even.step_s:.6g} s "
            f"(moved by up to {_distance_s(time_s, even):.2g} s). If you know better, {ASK_FOR_RATE}."
        ]
    if shortest_s <= 0:
        raise _not_increasing(time_s, fault)
    return time_s, [
        f"Sampling is uneven or has gaps: steps range from {shortest_s:.3g} to {longest_s:.3g} s."
    ]


def _steps_s(time_s: NDArray[np.float64], rows: slice) -> NDArray[np.float64]:
    return np.diff(time_s[rows.start : rows.stop + 1])


def _step_range_s(time_s: NDArray[np.float64]) -> tuple[float, float]:
    steps = (_steps_s(time_s, rows) for rows in blocks(len(time_s) - 1))
    extremes = np.array([(step.min(), step.max()) for step in steps])
    return float(extremes.min()), float(extremes.max())


def _distance_s(time_s: NDArray[np.float64], clock: SampleClock) -> float:
    return max(float(np.abs(time_s[rows] - clock.times(rows)).max()) for rows in blocks(len(time_s)))


def _unrounded(time_s: NDArray[np.float64], repeats: bool) -> SampleClock | None:
    """Return the even clock that would be printed as these times, if rounding alone explains them."""
    digit_s = _last_digit_s(time_s)
    if not digit_s or time_s[-1] - time_s[0] < _FEWEST_DIGIT_STEPS * digit_s:
        return None
    clock = _fit(time_s)
    # With a step of about one digit, a lost or doubled row looks just like rounding.
    tells = digit_s > 1.25 * clock.step_s if repeats else digit_s < 0.75 * clock.step_s
    # Rounding moves a time by half a digit, and the fit may be off by a little more.
    return clock if tells and _distance_s(time_s, clock) <= 0.75 * digit_s else None


def _last_digit_s(time_s: NDArray[np.float64]) -> float:
    """Return the value of the last printed digit of the largest times, or 0 if they are not rounded."""
    ends = np.abs(np.concatenate([time_s[:_TELLING_ROWS], time_s[-_TELLING_ROWS:]]))
    if ends.max() < 1e-18:
        return 0.0
    decade = 10.0 ** math.floor(math.log10(0.999 * ends.max()))
    for digit_s in decade / 10.0 ** np.arange(12):
        digits = ends[ends >= decade] / digit_s
        if np.abs(digits - digits.round()).max() < 1e-3:
            return float(digit_s)
    return 0.0


def _fit(time_s: NDArray[np.float64]) -> SampleClock:
    """Fit an even clock to the times by least squares, block by block."""
    length = len(time_s)
    middle, mean_s = (length - 1) / 2, float(time_s.mean())
    moment = sum(
        float(SampleClock(-middle, 1).times(rows) @ (time_s[rows] - mean_s)) for rows in blocks(length)
    )
    step_s = moment / (length * (length**2 - 1) / 12)
    return SampleClock(mean_s - middle * step_s, step_s)


def _not_increasing(time_s: NDArray[np.float64], fault: Callable[[int, str], InputError]) -> InputError:
    faults = (rows.start + np.flatnonzero(_steps_s(time_s, rows) <= 0) for rows in blocks(len(time_s)))
    row = 1 + next(int(found[0]) for found in faults if len(found))
    return fault(
        row,
        f"time must increase, but {time_s[row]:.9g} s follows {time_s[row - 1]:.9g} s. "
        f"Save one recording a file, with enough digits of time; or, if sampling is even, {ASK_FOR_RATE}.",
    )
