"""This module starts the loop's process. It imports nothing slow, so that process can load while its parent does."""

import atexit
import contextlib
import gc
from collections.abc import Iterator
from typing import NamedTuple

from ..system import ChildProcess, Handle, new_memory

# A start creates fewer objects than this, and a compilation creates more.
_OBJECTS_BETWEEN_SEARCHES = 500_000


class Launched(NamedTuple):
    process: ChildProcess  # It is idle until it gets its order.
    memory: Handle


_waiting: list[Launched] = []


def _launch() -> Launched:
    memory = new_memory()
    return Launched(ChildProcess("labrig.loop.child", memory), memory)


@contextlib.contextmanager
def loading() -> Iterator[None]:
    """Put off garbage collection while libraries load. Their objects all stay, and it would take a sixth of a start."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def launch_early() -> None:
    _waiting.append(_launch())


def take_launched() -> Launched:
    return _waiting.pop() if _waiting else _launch()


@atexit.register
def _end_unused() -> None:
    for launched in _waiting:
        launched.process.kill()
        launched.process.communicate()
        launched.process.last_words()
