"""Random values as pure functions of a seed and a purpose: no draw depends on what else was drawn."""

import zlib

import numpy as np
from numpy.typing import ArrayLike, NDArray


def mixed(seeds: NDArray[np.uint64], counter: ArrayLike) -> NDArray[np.uint64]:
    """Return the `counter`-th word of each seed's sequence. The method and its constants are SplitMix64's."""
    word = seeds + (np.atleast_1d(counter).astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        word = (word ^ (word >> np.uint64(shift))) * np.uint64(factor)
    return word


class Draws:
    """Each method gives `count` rows, with one column for each seed. More rows leave the first ones as they were."""

    def __init__(self, seeds: ArrayLike) -> None:
        self.seeds = np.atleast_1d(np.asarray(seeds, np.uint64))

    def words(self, purpose: str, count: int) -> NDArray[np.uint64]:
        return mixed(mixed(self.seeds, zlib.crc32(purpose.encode())), np.arange(count)[:, None])

    def uniform(self, purpose: str, count: int) -> NDArray[np.float64]:
        """Return numbers strictly between 0 and 1, each made from the top 52 bits of a word."""
        return ((self.words(purpose, count) >> np.uint64(12)) + 0.5) / 2.0**52

    def normal(self, purpose: str, count: int) -> NDArray[np.float64]:
        radius = np.sqrt(-2 * np.log(self.uniform(f"{purpose} radius", count)))
        return np.asarray(radius * np.cos(2 * np.pi * self.uniform(f"{purpose} angle", count)))
