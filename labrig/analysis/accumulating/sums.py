"""What a tally has added up over some span of time, and the measures that follow from that alone."""

from typing import Any, Self

import numpy as np

from ...compiled import Table
from ..arrays import Floats, ratio, synchrony, variance
from ..rates import spike_rate_hz

_ADDED_UP = {
    "trains": ("total", "squares"),
    "fields": ("total", "squares"),
    "intervals": ("count", "total_s", "squares"),
    "": ("slow_scatter", "samples", "covered_s", "gaps"),
}
WHOLE = -1  # the field of all nodes, after those of the layers


def _places(tally: Table) -> dict[str, tuple[Table, str]]:
    return {
        f"{part} {key}".strip(): (tally[part] if part else tally, key)
        for part, keys in _ADDED_UP.items()
        for key in keys
    }


def clear_sums(tally: Table) -> None:
    for table, key in _places(tally).values():
        table[key] = 0


class Sums(dict[str, Any]):
    """A diverged lane overflows, so use it under `np.errstate`. Results are nodes × lanes, or one a lane."""

    @classmethod
    def of(cls, tally: Table, spikes_before: Floats) -> Self:
        sums = {name: table[key] for name, (table, key) in _places(tally).items()}
        return cls(sums, spikes=tally["intervals"]["spikes"] - spikes_before)

    def __add__(self, other: Self) -> Self:
        return type(self)({name: value + other[name] for name, value in self.items()})

    def __sub__(self, other: Self) -> Self:
        return type(self)({name: value - other[name] for name, value in self.items()})

    @property
    def interval_mean_s(self) -> Floats:
        return ratio(self["intervals total_s"], self["intervals count"])

    @property
    def interval_cv(self) -> Floats:
        count = self["intervals count"]
        spread = variance(self["intervals total_s"], self["intervals squares"], count * (count > 1))
        return np.asarray(np.sqrt(spread) / self.interval_mean_s)

    @property
    def rates_hz(self) -> Floats:
        return spike_rate_hz(self["spikes"], self.interval_mean_s, self["covered_s"][0])

    @property
    def means(self) -> Floats:
        return ratio(self["trains total"], self["samples"])

    @property
    def variances(self) -> Floats:
        return variance(self["trains total"], self["trains squares"], self["samples"])

    def _field_variance(self, field: int) -> Floats:
        return variance(self["fields total"][field], self["fields squares"][field], self["samples"])

    def synchrony(self, field: int = WHOLE, nodes: slice = slice(None)) -> Floats:
        return synchrony(self._field_variance(field), self.variances[nodes])

    def field_sd(self, field: int = WHOLE, nodes: slice = slice(None)) -> Floats:
        return np.sqrt(self._field_variance(field)) / len(self["spikes"][nodes])

    @property
    def field_mean(self) -> Floats:
        return ratio(self["fields total"][WHOLE], self["samples"] * len(self["spikes"]))

    @property
    def distance(self) -> Floats:
        """D: the squared distance between two nodes' states, averaged over time and over all pairs."""
        nodes = len(self["spikes"])
        fast = nodes * self["trains squares"].sum(axis=0) - self["fields squares"][WHOLE]
        return ratio(np.maximum(fast + self["slow_scatter"][0], 0), self["samples"] * nodes * (nodes - 1) / 2)
