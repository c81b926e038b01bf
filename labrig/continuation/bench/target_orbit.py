"""The orbit that the feedback aims at, as a table of one period."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.signal import resample

from ...config.plan import Floats


class NotHeld(Exception):
    """The bench could not be held on an orbit. The text says why, as the end of a sentence."""


@dataclass(frozen=True)
class TargetOrbit:
    u: Floats  # This is one period, as even phases × nodes.
    period_tu: float
    knob: float

    def moved(self, change: Floats) -> Self:
        """Return the target after a change, which lists that of the table, of log(period), and of the knob."""
        u = self.u + change[:-2].reshape(self.u.shape)
        return type(self)(u, self.period_tu * math.exp(change[-2]), float(self.knob + change[-1]))


def even_phases(count: int) -> Floats:
    return np.arange(count) / count


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def swing(table: Floats) -> float:
    """Return the rms of a table about each node's mean."""
    return rms(table - table.mean(axis=0))


def refined(table: Floats) -> Floats:
    """Return a table at so many phases that straight lines between them are as good as the curve."""
    return np.asarray(resample(table, 8 * len(table)))


def by_phase(table: Floats) -> Floats:
    """Return the derivative of a table by the phase, in cycles."""
    return (np.roll(table, -1, axis=0) - np.roll(table, 1, axis=0)) * (len(table) / 2)


def looked_up(table: Floats, cycles: Floats) -> Floats:
    """Return a table's rows at any phases, along straight lines as in the loop. Each node may have its own."""
    position = (cycles[:, None] if cycles.ndim == 1 else cycles) * len(table)
    rows, nodes = np.floor(position).astype(int), np.arange(table.shape[1])
    before, after = table[rows % len(table), nodes], table[(rows + 1) % len(table), nodes]
    return np.asarray(before + (position - rows) * (after - before))


def phase_average(cycles: Floats, values: Floats, phases: int) -> Floats:
    """Return the mean of samples at each of some even phases.

    If the period is a whole number of ticks, the samples fall on only a few phases. The others are interpolated.
    """
    phase = cycles % 1
    bins = (phase * phases).astype(int)
    counts = np.bincount(bins)
    centres, *means = (
        np.bincount(bins, each)[counts > 0] / counts[counts > 0] for each in (phase, *values.T)
    )
    return np.column_stack([np.interp(even_phases(phases), centres, each, period=1) for each in means])
