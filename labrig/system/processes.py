"""A child process, its pipes, and the memory that it shares with its parent."""

import contextlib
import faulthandler
import mmap
import os
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

if sys.platform == "win32":
    from . import win32

Handle = int | str  # of shared memory: a file descriptor, or on Windows a name

_QUOTED_BYTES = 10_000  # of a child's standard error; a crash report with its stack fits into this


def new_memory() -> Handle:
    """Create shared memory with no name on disk. It ends with the last process that holds it, however that ends."""
    if sys.platform == "win32":
        return f"labrig-{uuid.uuid4().hex}"
    elif hasattr(os, "memfd_create"):
        return os.memfd_create("labrig")
    else:
        with tempfile.TemporaryFile() as file:
            return os.dup(file.fileno())


def map_memory(handle: Handle, size_bytes: int) -> mmap.mmap:
    """Map the shared memory. Call this only once in each process, because it closes the handle."""
    if sys.platform == "win32":
        return mmap.mmap(-1, size_bytes, tagname=str(handle))
    else:
        with os.fdopen(int(handle), "r+b") as file:
            # Mapping all pages at once halts every thread, which would freeze a window. So only the loop's process
            # does it. That process comes second, and so finds the memory with a size already.
            populate = getattr(mmap, "MAP_POPULATE", 0) if os.fstat(file.fileno()).st_size else 0
            file.truncate(size_bytes)
            return mmap.mmap(file.fileno(), size_bytes, mmap.MAP_SHARED | populate)


def _scratch_file() -> IO[bytes]:
    with contextlib.suppress(OSError):  # a full disk must not prevent a run that writes elsewhere
        return tempfile.TemporaryFile()
    return Path(os.devnull).open("w+b")


class ChildProcess(subprocess.Popen[bytes]):
    """A Python process with piped input and output, which neither Ctrl-C nor a closed console reaches.

    Its standard error goes to a file, because on Windows its console is hidden. Call `last_words` when it has ended.
    """

    def __init__(self, module: str, memory: Handle | None = None) -> None:
        options: dict[str, Any]
        python = sys.executable
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "OPENBLAS_NUM_THREADS": "1",
        }
        if sys.platform == "win32":
            options = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
            # A venv's python.exe is only a launcher. Start the real one, as multiprocessing does, to watch and end it.
            python, environment["__PYVENV_LAUNCHER__"] = getattr(sys, "_base_executable", python), python
        else:
            options = {"start_new_session": True, "pass_fds": [] if memory is None else [memory]}
        self._errors = _scratch_file()
        options |= {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        super().__init__([python, "-P", "-m", module], stderr=self._errors, env=environment, **options)

    def last_words(self) -> list[str]:
        """Return the last lines of its standard error, and close that file."""
        if self._errors.closed:
            return []
        with self._errors as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _QUOTED_BYTES, 0))
            lines = file.read().decode(errors="replace").splitlines()
        # A crash report ends with one very long line that lists the loaded modules.
        return [line for line in lines if line.strip() and not line.startswith("Extension modules:")]


def take_parents_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Return a `ChildProcess`'s pipes from and to its parent, which cease to be its standard streams.

    What a driver prints must not get into the outgoing pipe. And on Windows, a library that looks at standard input
    as it loads, as SciPy's BLAS does, hangs for as long as another thread is reading that input.
    """
    faulthandler.enable(all_threads=False)  # a crash in a C library then leaves a report for `last_words`
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1):
        os.dup2(nothing, descriptor)
        if sys.platform == "win32":
            win32.make_standard(descriptor)
    os.close(nothing)
    return incoming, outgoing


def watch_parent() -> Callable[[], bool]:
    """Return a function that tells whether the parent lives. It lists no processes, since that can fail."""
    parent = os.getppid()
    if sys.platform == "win32":
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        except OSError:
            return lambda: False
        return lambda: _winapi.WaitForSingleObject(handle, 0) == _winapi.WAIT_TIMEOUT
    else:
        return lambda: os.getppid() == parent
