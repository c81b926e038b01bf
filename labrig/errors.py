"""The two ways in which labrig fails. Their text is written for the person at the bench."""

import difflib
from collections.abc import Iterable


class LabrigError(Exception):
    """Anything that is reported as a plain message, without a traceback."""

    exit_status = 1


class InputError(LabrigError):
    """A file, a name or an option is wrong. Each fault says where it is and how to mend it."""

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


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    known = list(known)
    if not word.isascii() and all(name.isascii() for name in known) and known:
        return f"It has a letter that is not Latin. Choose from: {', '.join(known)}."
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5)
    if close:
        return f'Did you mean "{by_lower[close[0]]}"?'
    return f"Choose from: {', '.join(by_lower.values())}." if by_lower else "None is defined."
