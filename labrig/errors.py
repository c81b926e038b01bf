"""The two ways in which labrig fails. Their text is written for the person at the bench."""

import re
from collections.abc import Iterable


class LabrigError(Exception):
    """An error that is reported as a plain message, without a traceback."""

    exit_status = 1


class InputError(LabrigError):
    """A file, a name or an option is wrong. Each fault says where it is and how to fix it."""

    exit_status = 2

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = list(faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class RunError(LabrigError):
    """The run, the disk or the hardware failed."""


class Diverged(RunError):
    """A value became infinite or not a number."""


class StillLive(RunError):
    """The outputs could not be brought to the safe level."""


def _slips(typed: str, meant: str) -> int:
    """Return the edit distance: the number of letters dropped, added, mistyped, or swapped with a neighbour."""
    rows = [list(range(len(meant) + 1))]
    for i, letter in enumerate(typed):
        row = [i + 1]
        for j, other in enumerate(meant):
            row.append(min(row[j] + 1, rows[-1][j + 1] + 1, rows[-1][j] + (letter != other)))
            if i and j and (typed[i - 1], letter) == (other, meant[j - 1]):
                row[-1] = min(row[-1], rows[-2][j - 1] + 1)
        rows.append(row)
    return rows[-1][-1]


def _remoteness(typed: str, meant: str) -> int | None:
    """Return how far apart two names are, or None if they are not alike.

    They are alike if one is a misspelling of the other, its beginning, or some of its words.
    """
    short, long = sorted((typed, meant), key=len)
    # Longer names may have more typing errors. A name that is only part of the other ranks after those, at 3.
    allowed = 0 if len(long) < 3 else 1 if len(long) < 7 else 2
    if len(long) - len(short) <= allowed and (slips := _slips(typed, meant)) <= allowed:
        return slips
    fewer, more = (set(re.split(r"[\W_]+", each)) for each in (short, long))
    begins = long.startswith(short) and (len(short) >= 3 or len(long) == len(short) + 1)
    return 3 if short and (begins or (len(short) >= 3 and fewer <= more)) else None


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown word. It lists the nearest known words, or else all of them."""
    known = list(dict.fromkeys(known))
    if not known:
        return "None is defined."
    if not word.isascii() and all(name.isascii() for name in known):
        return f"It has a letter that is not Latin. Choose from: {', '.join(known)}."
    near = {name: far for name in known if (far := _remoteness(word.lower(), name.lower())) is not None}
    nearest = [f'"{name}"' for name in near if near[name] == min(near.values())]
    if 0 < len(nearest) <= 3:
        return f"Did you mean {' or '.join(nearest)}?"
    return f"Choose from: {', '.join(known)}."
