"""A disk cache for compiled code that cannot go stale and does no harm when damaged or unwritable.

numba's own notices edits only in a function's own file, and trusts whatever bytes it finds.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

_DIGEST_BYTES = hashlib.sha256().digest_size
_ENTRY_NAME = re.compile(r".+-[0-9a-f]{32}(\.[0-9a-f]{32})?")  # or the draft of a writer that was killed
_MOST_BYTES = 2**28
_LONGEST_UNUSED_S = 90 * 86400
_IN_USE_S = 3600  # a newer entry is never dropped: a sweep's workers may be about to load it


def _folder() -> Path:
    return (
        Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("labrig", False)) / "compiled"
    )


@functools.cache
def _toolchain() -> str:
    sources = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
    versions = sys.version, numba.__version__, llvmlite.__version__
    return hashlib.sha256(repr((versions, sources)).encode()).hexdigest()


@functools.cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@functools.cache
def _source_digest(function: Any) -> str:
    """Covers the function's file, and every constant and compiled function that it may reach."""
    reached, parts = [function], []
    for each in reached:
        code = each.__code__
        parts.append(f"{_file_digest(code.co_filename)} {code.co_firstlineno}")
        for name in code.co_names:
            value = each.__globals__.get(name)
            if hasattr(value, "py_func") and value.py_func not in reached:
                reached.append(value.py_func)
            elif isinstance(value, int | float | tuple):
                parts.append(f"{name}={value!r}")
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def path_for(name: str, source: str, context: Any) -> Path:
    """Named by all that goes into the code."""
    key = (_toolchain(), source, context.codegen().magic_tuple())
    return _folder() / f"{name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"


def path_of(function: Any, variant: str, context: Any) -> Path:
    return path_for(function.__name__, f"{_source_digest(function)} {variant}", context)


def load(path: Path, context: Any) -> Any:
    """None unless the file is there and its checksum holds."""
    with contextlib.suppress(OSError):
        sealed = path.read_bytes()
        digest, payload = sealed[:_DIGEST_BYTES], sealed[_DIGEST_BYTES:]
        if hashlib.sha256(payload).digest() == digest:
            with contextlib.suppress(OSError):
                os.utime(path)  # its last use, for `prune`
            rtsys.initialize(context)  # all that loading needs; numba's own full refresh takes a second
            return pickle.loads(payload)
    return None


def save(path: Path, code: Any) -> None:
    payload = serialize.dumps(code)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(path)
    prune(path.parent)


def prune(folder: Path, most_bytes: int = _MOST_BYTES) -> None:
    """Drops what has long been unused, and the least recently used past the size limit.

    It takes no lock: an entry is read whole or missed, and a miss costs only a compile.
    """
    entries = []
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            if _ENTRY_NAME.fullmatch(path.name):  # the user may have chosen a folder with other things in it
                with contextlib.suppress(OSError):
                    status = path.stat()
                    entries.append((time.time() - status.st_mtime, status.st_size, path))
    total_bytes = 0
    for unused_s, size_bytes, path in sorted(entries):
        total_bytes += size_bytes
        if unused_s > _LONGEST_UNUSED_S or (total_bytes > most_bytes and unused_s > _IN_USE_S):
            with contextlib.suppress(OSError):
                path.unlink()


class CheckedCache(caching.NullCache):  # type: ignore[misc]
    """In place of numba's own."""

    def __init__(self, function: Any, on_miss: Callable[[], None]) -> None:
        self._function, self._on_miss = function, on_miss

    def _path(self, signature: Any, context: Any) -> Path:
        return path_of(self._function, str(getattr(signature, "args", signature)), context)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if stored := load(self._path(signature, context), context):
            return compiler.CompileResult._rebuild(context, *stored)
        self._on_miss()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        save(self._path(signature, result.target_context), result._reduce())
