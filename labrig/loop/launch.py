"""Starting the loop's process. This imports nothing slow, so the process can load while its parent does."""

import atexit
import subprocess
from typing import NamedTuple

from ..system import Handle, new_memory, spawn


class Launched(NamedTuple):
    process: "subprocess.Popen[bytes]"  # idle until it gets its order
    memory: Handle


_waiting: list[Launched] = []


def _launch() -> Launched:
    memory = new_memory()
    return Launched(spawn("labrig.loop.child", memory), memory)


def launch_early() -> None:
    _waiting.append(_launch())


def take_launched() -> Launched:
    return _waiting.pop() if _waiting else _launch()


@atexit.register
def _end_unused() -> None:
    for launched in _waiting:
        launched.process.kill()
        launched.process.communicate()
