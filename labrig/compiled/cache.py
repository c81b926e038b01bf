"""A disk cache for compiled code that cannot go stale, and does no harm when it is damaged or unwritable.

numba's own cache notices edits only in a function's own file, and trusts whatever bytes it finds. Here an entry is
named by all that goes into its code, and begins with a checksum of the rest.
"""

import contextlib
import hashlib
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs

from . import numba_internals
from .fingerprint import fingerprint

_DIGEST_BYTES = hashlib.sha256().digest_size
_ENTRY_NAME = re.compile(
    r".+-[0-9a-f]{32}(\.[0-9a-f]{32})?"
)  # The suffix marks the draft of a killed writer.
_MOST_BYTES = 2**28  # This holds the code for some hundreds of networks.
_LONGEST_UNUSED_S = 90 * 86400
_IN_USE_S = 3600  # A newer entry is never deleted, since a sweep's workers may be about to load it.


def _folder() -> Path:
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("labrig", False)
    return Path(root) / "compiled"


def _toolchain() -> str:
    """Return a digest of what turns Python into machine code: this package, and the libraries below it."""
    sources = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    return hashlib.sha256(repr((versions, sources)).encode()).hexdigest()


_TOOLCHAIN = _toolchain()  # It is read at import, so that a later edit cannot lend its name to the old code.


def path_for(name: str, source: str) -> Path:
    """Return the entry for some code. `source` is any text that differs wherever that code does."""
    key = (_TOOLCHAIN, source, numba_internals.processor())
    return _folder() / f"{name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"


def load(path: Path) -> Any:
    """Return what was saved, or None if the entry is missing or fails its checksum."""
    with contextlib.suppress(OSError):
        sealed = path.read_bytes()
        digest, payload = sealed[:_DIGEST_BYTES], sealed[_DIGEST_BYTES:]
        if hashlib.sha256(payload).digest() == digest:
            with contextlib.suppress(OSError):
                os.utime(path)  # `prune` takes this for the time of its last use.
            return pickle.loads(payload)
    return None


def save(path: Path, code: Any) -> None:
    payload = numba_internals.pickled(code)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(path)
    prune(path.parent)


def cached_library(path: Path, build_module: Callable[[], Any]) -> Any:
    """Load machine code from an entry, or make it from an LLVM module and save it. The caller holds the lock."""
    if stored := load(path):
        return numba_internals.restored_library(stored)
    library = numba_internals.new_library(path.name, build_module())
    save(path, numba_internals.stored_form(library))
    return library


def prune(folder: Path, most_bytes: int = _MOST_BYTES) -> None:
    """Delete the entries that have long been unused, and the least recently used ones past the size limit.

    It takes no lock: an entry is read whole or missed, and a miss costs only a compile.
    """
    entries = []
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            if _ENTRY_NAME.fullmatch(path.name):  # The user may have chosen a folder with other things in it.
                with contextlib.suppress(OSError):
                    status = path.stat()
                    entries.append((time.time() - status.st_mtime, status.st_size, path))
    total_bytes = 0
    for unused_s, size_bytes, path in sorted(entries):
        total_bytes += size_bytes
        if unused_s > _LONGEST_UNUSED_S or (total_bytes > most_bytes and unused_s > _IN_USE_S):
            with contextlib.suppress(OSError):
                path.unlink()


@dataclass(frozen=True)
class FunctionCache:
    """The entries of one function. A variant names its argument types, and so the layouts of all its Structs."""

    function: Any
    on_miss: Callable[[], None]

    def path(self, variant: str) -> Path:
        return path_for(self.function.__name__, f"{fingerprint(self.function)} {variant}")

    def load(self, variant: str) -> Any:
        if (stored := load(self.path(variant))) is None:
            self.on_miss()
        return stored

    def save(self, variant: str, code: Any) -> None:
        save(self.path(variant), code)
