"""The spectrum and the autocorrelation of evenly spaced samples, added up segment by segment as in Welch's method."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from ..arrays import STILL, Floats, ratio

_AT_ONCE = 2**15  # values in one transform
_FEWEST_SAMPLES = 32
_FEWEST_CYCLES = 3  # of a peak, in a segment
_LEAST_SEEN = 0.6  # of the variance: the rest was too quick or too slow for the segments
_LEFT_OVER = 0.25  # of the integral over the first half of the lags, in the second half
# These two are mean square changes between samples, in variances.
_CORRELATED = 0.2  # A change that is so far from 2 is not that of white noise.
_SMALL_CHANGE = 0.3  # A sine changes so much in 1/11 of its period.


@dataclass(frozen=True)
class Spectra:
    """Sums over segments, with one column per signal. Adding two of them gives the sums over the segments of both."""

    step_s: float
    power: Floats  # frequencies × columns
    weight: float  # of the windows
    products: Floats  # lags × columns
    pairs: Floats  # how many products each lag has
    longest: int  # samples in a segment

    @classmethod
    def of(cls, values: NDArray[Any], step_s: float, segment: int, taper: float = 1.0) -> Self:
        """Return the sums of one segment, which has up to `segment` rows. A missing row is NaN.

        The window falls off over the share `taper` of the rows. With 1 it is Hann's, which gives the cleanest
        lines but hardly sees the ends.
        """
        known = ~np.isnan(values).all(axis=1)
        place = np.arange(1, len(values) + 1) / (len(values) + 1)
        window = known * np.sin(np.pi * np.minimum(np.minimum(place, 1 - place) / taper, 0.5)) ** 2
        columns, lags = values.shape[1], segment // 4 + 1
        power, products = np.empty((columns, segment + 1)), np.empty((columns, lags))

        def squared(series: Floats, length: int) -> Any:
            transform = fft.rfft(series, length)
            return transform.real**2 + transform.imag**2

        def lagged(series: Floats) -> Any:
            length = 2 * -(-(segment + lags - 1) // 2)  # so that no lag wraps round
            return fft.irfft(squared(series, length))[..., :lags]

        width = max(_AT_ONCE // segment, 1)
        with np.errstate(all="ignore"):  # a column may have diverged
            for some in (slice(first, first + width) for first in range(0, columns, width)):
                series = np.array(values[:, some].T, np.float64, order="C")
                series[:, ~known] = 0.0
                series -= series.sum(axis=1, keepdims=True) / max(known.sum(), 1)
                series[:, ~known] = 0.0
                power[some], products[some] = squared(series * window, 2 * segment), lagged(series)
        pairs = lagged(known.astype(np.float64)).round()
        return cls(step_s, power.T, float(window @ window), products.T, pairs, len(values))

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.step_s,
            self.power + other.power,
            self.weight + other.weight,
            self.products + other.products,
            self.pairs + other.pairs,
            max(self.longest, other.longest),
        )

    @property
    def segments(self) -> int:
        return max(round(float(self.pairs[0]) / max(self.longest, 1)), 1)

    @property
    def frequency_hz(self) -> Floats:
        return np.linspace(0, 0.5 / self.step_s, len(self.power))

    @property
    def density(self) -> Floats:
        """Return the one-sided power density as frequencies × columns, in the signal's unit squared per Hz."""
        return ratio(2 * self.step_s * self.power, self.weight)

    @property
    def lag_s(self) -> Floats:
        """Return the lags, up to a quarter of a segment. Longer ones have too few products."""
        return np.arange(self.longest // 4 + 1, dtype=np.float64) * self.step_s

    @property
    def _covariance(self) -> Floats:
        lags = len(self.lag_s)
        return ratio(self.products[:lags], self.pairs[:lags, None])

    @property
    def autocorrelation(self) -> Floats:
        """Return lags × columns, starting from 1 at lag 0. It is NaN for a signal that stands still."""
        covariance = self._covariance
        return ratio(covariance, np.where(covariance[0] > STILL, covariance[0], 0.0))

    def _seen(self, variance: Floats | None) -> Floats:
        """Return the share of each signal's variance that the segments hold, or NaN if that is too little."""
        own = self._covariance[0]
        share = own / own if variance is None else np.minimum(own / variance, 1.0)
        enough = (own > STILL) & (share > _LEAST_SEEN) & (self.pairs[0] >= _FEWEST_SAMPLES)
        return np.where(enough, share, np.nan)

    @np.errstate(all="ignore")
    def peak_hz(self, variance: Floats | None = None) -> Floats:
        """Return the frequency of each spectrum's peak, or NaN unless it stands clear of the lower frequencies.

        Where the samples are means of finer ones, `variance` is the variance of those.
        """
        power, columns = self.power, np.arange(self.power.shape[1])
        top = power[1:-1].argmax(axis=0) + 1
        before, peak, after = (np.log(power[top + side, columns]) for side in (-1, 0, 1))
        between = 0.5 * (before - after) / (before - 2 * peak + after)
        peak_hz = (top + between) * self.frequency_hz[1]
        below = power.cumsum(axis=0)[top // 2, columns] / (top // 2 + 1)
        # The highest of many random values passes their mean by about this much.
        clear = power[top, columns] > (2 + 16 / self.segments) * below
        clear &= peak_hz * self.longest * self.step_s >= _FEWEST_CYCLES
        return np.where(clear & (self._seen(variance) > 0), peak_hz, np.nan)

    @np.errstate(all="ignore")
    def correlation_time_s(self, variance: Floats | None = None) -> Floats:
        """Return the integral of the squared autocorrelation, or NaN if that does not die away."""
        squares = np.nan_to_num(self.autocorrelation * self._seen(variance)) ** 2
        squares[0] /= 2
        # Chance alone gives each square 2 τ / T, where T is the time over which its products were taken.
        chance, half = np.nan_to_num(ratio(2, self.pairs[: len(squares)])), len(squares) // 2
        steps = squares.sum(axis=0) / (1 + chance.sum())
        early, late = (
            squares[lags].sum(axis=0) - steps * chance[lags].sum()
            for lags in (slice(half), slice(half, None))
        )
        return np.where(late < _LEFT_OVER * early, steps * self.step_s, np.nan)


def spectra_of(values: NDArray[Any], step_s: float, segment: int = 2**14) -> Spectra:
    """Return the spectra of samples × columns that are all in memory."""
    segment = max(-(-len(values) // max(-(-len(values) // segment), 1)), 4)  # all of about one length
    total = Spectra.of(values[:segment], step_s, segment)
    for first in range(segment, len(values), segment):
        total += Spectra.of(values[first : first + segment], step_s, segment)
    return total


def step_that_resolves(values: NDArray[Any], longest: int) -> int:
    """Return how many samples may be averaged into one, with little lost of any column but its noise."""
    step, longest = 1, min(longest, len(values) // 4)
    if longest < 2:
        return step
    variance = values.var(axis=0, dtype=np.float64)

    def change(rows: int) -> Any:
        """Return the mean square change over so many rows, in variances. It is 2 for uncorrelated samples."""
        squares = np.square(values[rows:] - values[:-rows]).mean(axis=0, dtype=np.float64)
        return ratio(squares, np.where(variance > STILL, variance, 0.0))

    noise = change(1)
    has_signal = np.maximum(abs(noise - 2), abs(change(2) - 2)) > _CORRELATED
    if not has_signal.any() or noise[has_signal].max() > 2 * (1 - _LEAST_SEEN):
        return step
    while 2 * step <= longest and (change(2 * step) - noise)[has_signal].max() < _SMALL_CHANGE:
        step *= 2
    return step
