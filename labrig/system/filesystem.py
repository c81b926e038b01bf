"""Files: their names, and the lock that marks one as being written."""

import contextlib
import os
import sys
from pathlib import Path
from typing import IO

import psutil

if sys.platform == "win32":
    from . import win32
else:
    import fcntl

_LOCKED_BYTE = 2**43  # past any data: on Windows a locked byte cannot be read


def forbidden_in_name(path: Path) -> str:
    """Return the signs in the file's name that Windows forbids.

    With a colon Windows would not fail. It would hide the data in an empty file, named by what precedes the colon.
    """
    return " ".join(sign for sign in '<>:"|?*' if sign in path.name) if sys.platform == "win32" else ""


def current_path(file: IO[bytes], last_path: Path) -> Path | None:
    """Return where an open file now is, or None if it has been deleted. Windows allows neither change."""
    if sys.platform == "win32":
        return last_path
    opened = os.fstat(file.fileno())
    with contextlib.suppress(OSError):
        if os.path.samestat(opened, last_path.stat()):
            return last_path
    if not opened.st_nlink:
        return None
    paths = (Path(each.path) for each in psutil.Process().open_files() if each.fd == file.fileno())
    return next(paths, last_path)


def try_lock(file: IO[bytes], writing: bool) -> bool:
    """Lock the file until it is closed, and return whether that succeeded.

    A writer is refused if anyone has the file, and a reader only if a writer has it.
    HDF5 programs respect the same lock.
    """
    try:
        if sys.platform == "win32":
            win32.lock_byte(file.fileno(), _LOCKED_BYTE, exclusive=writing)
            if not writing:  # Windows may free a closed file's locks late
                win32.unlock_byte(file.fileno(), _LOCKED_BYTE)
        else:
            fcntl.flock(file, (fcntl.LOCK_EX if writing else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except OSError as error:  # some network drives have no locks at all
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
