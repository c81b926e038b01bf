"""Reading the states with which the links ended in a recording, or in one trial of a sweep."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

FINAL = "final"  # the group of a sweep's file that holds them


class LinkState(NamedTuple):
    """One state of some links. Their ends are node numbers from 1, or 0 for a mean."""

    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    values: NDArray[np.float64]


def end_names(name: str) -> tuple[str, str]:
    """Return the names of the two datasets that hold the ends of a state's links."""
    return ("memristor_plus", "memristor_minus") if name in ("z", "gain") else (f"{name}_from", f"{name}_to")


def link_states(group: Any, place: tuple[int, ...]) -> dict[str, LinkState]:
    """Return the states of links at one place: a row of a recording, or a trial in a sweep's group of final states.

    A sweep over graphs has the ends of each trial's links, and -1 where a trial has fewer links than the others.
    """
    found = {}
    for name in group:
        if all(each in group for each in end_names(name)):
            sources, targets = (
                group[each][place if group[each].ndim > 1 else ...] for each in end_names(name)
            )
            if (exists := targets > 0).any():
                found[name] = LinkState(
                    sources[exists], targets[exists], group[name][place][exists].astype(float)
                )
    return found


def trial_place(file: Any, point: int | None, trial: int | None) -> tuple[int, ...]:
    """Return the index of a sweep's trial. Both numbers count from 1, and may be left out where there is only one.

    Raise ValueError if the sweep has no such trial, or no final states of it.
    """
    shape = file["done"].shape
    counts = {"point": (point, file["done"].size // shape[-1]), "trial": (trial, shape[-1])}
    for name, (number, most) in counts.items():
        if number is None and most > 1:
            raise ValueError(f"{name}: the sweep has {most:,} {name}s. Say which, from 1 to {most}.")
        if number is not None and number not in range(1, most + 1):
            raise ValueError(f"{name}: the sweep has no {name} {number}. Give 1 to {most}.")
    place = tuple(map(int, np.unravel_index(int(((point or 1) - 1) * shape[-1] + (trial or 1) - 1), shape)))
    if f"{FINAL}/u" not in file:
        raise ValueError("the sweep is too old to hold final states. Run it again.")
    if file["done"][place] != 1:
        raise ValueError("that trial has not been run. Choose another, or resume the sweep.")
    return place
