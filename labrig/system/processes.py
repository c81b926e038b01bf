"""A child process, its pipes, and the memory that it shares with its parent."""

import mmap
import os
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable
from typing import IO, Any

if sys.platform == "win32":
    from . import win32

Handle = int | str


def new_memory() -> Handle:
    """Shared memory with no name on disk: it ends with the last process that holds it, however that ends."""
    if sys.platform == "win32":
        return f"labrig-{uuid.uuid4().hex}"
    elif hasattr(os, "memfd_create"):
        return os.memfd_create("labrig")
    else:
        with tempfile.TemporaryFile() as file:
            return os.dup(file.fileno())


def map_memory(handle: Handle, size_bytes: int) -> mmap.mmap:
    """Once in each process: it uses the handle up."""
    if sys.platform == "win32":
        return mmap.mmap(-1, size_bytes, tagname=str(handle))
    else:
        with os.fdopen(int(handle), "r+b") as file:
            # Only the loop's process, which comes second: this halts every thread, and so would a window.
            populate = getattr(mmap, "MAP_POPULATE", 0) if os.fstat(file.fileno()).st_size else 0
            file.truncate(size_bytes)
            return mmap.mmap(file.fileno(), size_bytes, mmap.MAP_SHARED | populate)


def spawn(module: str, memory: Handle | None = None) -> "subprocess.Popen[bytes]":
    """A Python process with piped input and output, which neither Ctrl-C nor a closed console reaches."""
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
    command = [python, "-P", "-m", module]
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, **options
    )


def take_parents_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """In a process from `spawn`: its pipes in and out, which cease to be its standard streams.

    A driver's chatter must not reach the one. And on Windows, a library that looks at standard input as it loads,
    as SciPy's BLAS does, hangs for as long as another thread is reading the other.
    """
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1):
        os.dup2(nothing, descriptor)
        if sys.platform == "win32":
            win32.make_standard(descriptor)
    os.close(nothing)
    return incoming, outgoing


def watch_parent() -> Callable[[], bool]:
    """Gives a call that tells whether it still lives. It lists no processes, which can fail while others end."""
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
