"""The folder .venv, with labrig and its packages in it."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from .failures import NEEDED_GB, Unsuited, diagnose, no_disk, no_python
from .pythons import Python, candidates

_PIP = ["-m", "pip", "install", "--disable-pip-version-check", "--no-input", "--no-compile"]
_WHEELS_ONLY = ["--only-binary", ":all:"]  # a build from source needs compilers, and fails at great length


def tell(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


@contextlib.contextmanager
def _set_up_lock(path: Path) -> Iterator[None]:
    """Make a second double click wait for the first. The lock is on an existing file, and ends with its holder."""

    def try_lock() -> bool:
        try:
            if sys.platform == "win32":
                import msvcrt

                file.seek(2**30)  # past the text, which others must still read
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # some network drives have no locks at all
            return not isinstance(error, (BlockingIOError, PermissionError))
        return True

    with path.open("rb", buffering=0) as file:
        if not try_lock():
            tell("labrig is being set up in another window. Waiting for that.")
            while not try_lock():
                time.sleep(0.5)
        yield


class Environment:
    def __init__(self, root: Path) -> None:
        self.root, self.folder = root, root / ".venv"
        self.python = self.folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")

    def _stamp(self, extras: str) -> Path:
        """Return the file that marks a finished set-up. Its name changes with the project's needs and folder."""
        state = hashlib.sha256((self.root / "pyproject.toml").read_bytes() + os.fsencode(self.root))
        return self.folder / f"labrig-{state.hexdigest()[:16]}{'-test' if extras else ''}"

    def _has(self, stamp: str) -> bool:
        """Return whether there is a stamp whose name begins with `stamp`, and the base Python still exists."""
        with contextlib.suppress(OSError):
            home = re.search(r"^home = (.+)$", (self.folder / "pyvenv.cfg").read_text("utf-8"), re.MULTILINE)
            base_remains = sys.platform != "win32" or bool(
                home and os.path.lexists(Path(home[1], "python.exe"))
            )
            return base_remains and self.python.exists() and any(self.folder.glob(f"{stamp}*"))
        return False

    def _run(self, *command: str) -> None:
        """Run a command, and show only its progress. If it fails, raise a diagnosis of its output."""
        output, dots = [], 0
        with subprocess.Popen(
            command,
            cwd=self.root,
            env={**os.environ, "PYTHONIOENCODING": "utf-8", "PIP_USER": "0"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process:
            for line in process.stdout or ():
                output.append(line)
                if line.startswith("Collecting"):
                    dots += 1
                    tell(".", end="")
                elif dots and line.startswith("Installing collected"):
                    tell(" unpacking", end="")
        if dots:
            tell("")
        if process.returncode:
            raise diagnose("".join(output), self.root)

    def _install(self, extras: str) -> None:
        self._run(str(self.python), *_PIP, *_WHEELS_ONLY, "--editable", f".{extras}")
        self._stamp(extras).touch()

    def _create(self, python: Python) -> None:
        if python.flaw:
            raise Unsuited(python.flaw)
        self._run(python.path, "-m", "venv", "--clear", "--without-pip", str(self.folder))
        if shutil.disk_usage(self.folder).free < NEEDED_GB * 1e9:
            raise no_disk(self.root)
        # Left to venv, this step's failures come without their reason.
        self._run(str(self.python), "-m", "ensurepip", "--default-pip")

    def _set_up(self, extras: str) -> None:
        tell(f"Setting labrig up in {self.folder}. That takes a few minutes at most, once.")
        if self._has("labrig-"):
            with contextlib.suppress(Unsuited):
                return self._install(extras)
        reasons: list[str] = []
        pip_has_tried = set()
        for python in candidates():
            kind = (python.version, python.platform)
            if kind in pip_has_tried:
                continue
            if reasons:
                tell(f"{reasons[-1]} Trying {python}.")
            try:
                self._create(python)
                pip_has_tried.add(kind)
                return self._install(extras)
            except Unsuited as reason:
                reasons.append(f"{python} {reason}.")
        raise no_python(reasons)

    def prepare(self, extras: str = "") -> None:
        """Set the environment up, unless that is done for the project as it now is. Raise SetupError on failure."""
        try:
            stamp = self._stamp(extras).name
            if not self._has(stamp):
                with _set_up_lock(self.root / "start.py"):
                    if not self._has(stamp):
                        self._set_up(extras)
        except OSError as error:
            raise diagnose(str(error), self.root) from None
