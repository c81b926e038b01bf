"""What a tally has added up over some span of time, and the statistics of u that follow from that alone."""

from typing import Any, Self

import numpy as np

from ...compiled import Table
from ..arrays import Floats, ratio, synchrony, variance

# The tally's fields that add up over time, under the name of the table that holds them.
_ADDED_UP = {
    "trains": ("total", "squares"),
    "fields": ("total", "squares"),
    "intervals": ("count", "total_s", "squares"),
    "broken": ("count", "total_s", "squares"),
    "": ("slow_scatter", "samples", "covered_s", "gaps"),
}
_ALL_NODES = -1  # The field of all nodes comes after those of the layers.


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
    """The sums under names such as "spikes", "samples", "covered_s" and "trains total", which is Σu.

    Those of nodes are nodes × lanes. A diverged lane overflows, so use them under `np.errstate`.
    """

    @classmethod
    def of(cls, tally: Table, spikes_before: Floats) -> Self:
        sums = {name: table[key] for name, (table, key) in _places(tally).items()}
        return cls(sums, spikes=tally["intervals"]["spikes"] - spikes_before)

    def __add__(self, other: Self) -> Self:
        return type(self)({name: value + other[name] for name, value in self.items()})

    def __sub__(self, other: Self) -> Self:
        return type(self)({name: value - other[name] for name, value in self.items()})

    @property
    def means(self) -> Floats:
        """Return each node's mean u."""
        return ratio(self["trains total"], self["samples"])

    @property
    def variances(self) -> Floats:
        """Return each node's variance of u."""
        return variance(self["trains total"], self["trains squares"], self["samples"])

    def _field_variance(self, field: int) -> Floats:
        return variance(self["fields total"][field], self["fields squares"][field], self["samples"])

    def synchrony(self, field: int = _ALL_NODES, nodes: slice = slice(None)) -> Floats:
        """Return R of all nodes, or of the layer with this index and these nodes."""
        return synchrony(self._field_variance(field), self.variances[nodes])

    def field_sd(self, field: int = _ALL_NODES, nodes: slice = slice(None)) -> Floats:
        """Return the standard deviation of the mean field of all nodes, or of one layer."""
        return np.sqrt(self._field_variance(field)) / len(self["spikes"][nodes])

    @property
    def field_mean(self) -> Floats:
        return ratio(self["fields total"][_ALL_NODES], self["samples"] * len(self["spikes"]))

    @property
    def distance(self) -> Floats:
        """Return D: the squared distance between two nodes' states, averaged over time and over all pairs."""
        nodes = len(self["spikes"])
        # The sum of (u_i − u_j)² over all pairs is N Σu² − (Σu)².
        fast = nodes * self["trains squares"].sum(axis=0) - self["fields squares"][_ALL_NODES]
        return ratio(np.maximum(fast + self["slow_scatter"][0], 0), self["samples"] * nodes * (nodes - 1) / 2)
