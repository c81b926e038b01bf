"""The callbacks through which long work reports its progress."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .sweeps.points import Finished

COMPILING = "Compiling for this computer. That takes up to a minute, and only the first time."


@dataclass(frozen=True)
class Watcher:
    """A set of callbacks. All but `compiling` are called on the thread that does the work."""

    compiling: Callable[[], None] = lambda: None
    caution: Callable[[str], None] = lambda text: None
    progress: Callable[[float, float, str], None] = lambda done, total, words: None
    finished: Callable[["Finished"], None] = lambda finished: None
    # This is given the function that stops a probe's loop.
    stoppable: Callable[[Callable[[], None]], None] = lambda stop: None
