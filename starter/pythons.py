"""The Pythons that are installed on this computer."""

from __future__ import annotations

import contextlib
import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

OLDEST = (3, 11)
PROVEN = (3, 14)  # the newest for which every package is known to have a wheel

_QUESTION = """
import json, sys, sysconfig
base = getattr(sys, "_base_executable", sys.executable)
print(json.dumps([base, sys.version_info[:2], sysconfig.get_platform(), sys.maxsize > 2**32]))
"""


class Python(NamedTuple):
    path: str
    version: tuple[int, int]
    platform: str
    is_64_bit: bool

    def __str__(self) -> str:
        return f"Python {dotted(self.version)} ({self.path})"

    @property
    def flaw(self) -> str:
        if self.version < OLDEST:
            return f"is too old: labrig needs {dotted(OLDEST)} or later"
        return "" if self.is_64_bit else "is a 32-bit one: labrig needs 64 bits"


def dotted(version: tuple[int, int]) -> str:
    return f"{version[0]}.{version[1]}"


def _ask(path: str) -> Python | None:
    """Ask a Python about itself. Return None if it only looks like one, as the Microsoft Store's placeholder does."""
    with contextlib.suppress(OSError, subprocess.SubprocessError, ValueError):
        command = [path, "-I", "-c", _QUESTION]
        answer = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=30, check=True
        )
        base, (major, minor), platform, is_64_bit = json.loads(answer.stdout)
        return Python(
            os.path.realpath(base) if os.name == "posix" else base, (major, minor), platform, is_64_bit
        )
    return None


def _registered() -> Iterator[str]:
    """Yield the Pythons in Windows's registry (PEP 514), which need not be on the PATH."""
    if sys.platform == "win32":
        import winreg

        def below(hive: int, key: str) -> list[str]:
            with contextlib.suppress(OSError), winreg.OpenKey(hive, key, 0, access) as opened:
                return [f"{key}\\{winreg.EnumKey(opened, n)}" for n in range(winreg.QueryInfoKey(opened)[0])]
            return []

        def value(hive: int, key: str, name: str) -> str:
            with winreg.OpenKey(hive, key, 0, access) as opened:
                return str(winreg.QueryValueEx(opened, name)[0])

        access = winreg.KEY_READ | winreg.KEY_WOW64_64KEY  # also when this Python is a 32-bit one
        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            for company in below(hive, r"Software\Python"):
                for tag in below(hive, company):
                    with contextlib.suppress(OSError):
                        yield value(hive, rf"{tag}\InstallPath", "ExecutablePath")
    else:
        yield from ()


def _in_folders() -> Iterator[str]:
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (unlike Path's, it never raises)
    managed = [*home.glob(".pyenv/versions/*/bin"), *home.glob(".local/share/uv/python/*/bin")]
    for folder in (*map(Path, filter(None, os.get_exec_path())), *managed):
        with contextlib.suppress(OSError):
            for path in sorted(folder.glob("python*")):
                if re.fullmatch(r"python(3(\.\d+)?)?(\.exe)?", path.name):
                    yield str(path)


def candidates() -> Iterator[Python]:
    """Yield this Python, and then the others that may do, the likeliest first. Those are slow to find."""
    this = _ask(sys.executable)
    if this:
        yield this
    answers = map(_ask, dict.fromkeys([*_registered(), *_in_folders()]))
    others = {each.path: each for each in answers if each and each != this and not each.flaw}
    yield from sorted(others.values(), key=lambda each: (each.version <= PROVEN, each.version), reverse=True)
