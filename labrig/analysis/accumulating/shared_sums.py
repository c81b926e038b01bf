"""The mean, the standard deviation and the last value of each variable of [shared].

They are gathered by Welford's method, which stays accurate where a variable swings little about a large mean.
"""

import numpy as np
from numpy.typing import NDArray

from ...compiled import Lanes, Rows, Slot, Struct, Table, compiled
from ..arrays import Floats, Measures, ratio


class RunningSum(Struct):
    """One variable's samples, since a batch last passed them on."""

    count: float
    mean: Lanes
    scatter: Lanes  # This sums the squared distances from the mean.


@compiled
def observe_shared(sums: Rows[RunningSum], values: Rows[Slot]) -> None:
    for index in range(len(sums)):
        own, value = sums[index], values[index].value
        own.count += 1.0
        distance = value - own.mean
        own.mean += distance * (1.0 / own.count)
        own.scatter += distance * (value - own.mean)


class SharedSums:
    """The variables over the measured time. Each array is variables × lanes."""

    def __init__(self, names: list[str], lanes: int) -> None:
        self._names, self._count = names, 0.0
        self._mean, self._scatter = np.zeros((2, len(names), lanes))
        self._last = np.full((len(names), lanes), np.nan)

    @np.errstate(all="ignore")  # A lane may have diverged.
    def _add(self, count: float, mean: Floats, scatter: Floats) -> None:
        share, distance = count / (self._count + count), mean - self._mean
        self._scatter = self._scatter + scatter + distance**2 * self._count * share
        self._mean, self._count = self._mean + distance * share, self._count + count

    def take_from(self, sums: Table, values: Table, measured: bool) -> None:
        """Take over a batch's running sums, and clear them."""
        if self._names and (count := float(sums["count"][0])):
            if measured:
                self._add(count, sums["mean"], sums["scatter"])
            self._last = values["value"]
            sums.fill(count=0.0, mean=0.0, scatter=0.0)

    @np.errstate(all="ignore")
    def add_samples(self, samples: NDArray[np.floating], measured: NDArray[np.bool_]) -> None:
        """Add the samples × variables of one lane. Those that are not `measured` count only as the last value."""
        if len(kept := samples[measured].astype(float)):
            self._add(len(kept), kept.mean(axis=0)[:, None], len(kept) * kept.var(axis=0)[:, None])
        if len(samples):
            self._last = samples[-1, :, None].astype(float)

    def measures(self) -> Measures:
        """Return NAME_mean, NAME_sd and NAME_last for each variable, with one value per lane."""
        mean = self._mean + (0.0 if self._count else np.nan)
        found = {"mean": mean, "sd": np.sqrt(ratio(self._scatter, self._count)), "last": self._last}
        return {
            f"{name}_{ending}": values[row].copy()
            for row, name in enumerate(self._names)
            for ending, values in found.items()
        }
