"""The encoding of standard output and error, and printing that never blocks its caller."""

import atexit
import functools
import io
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from typing import ParamSpec

P = ParamSpec("P")

_PATIENCE_S = 0.2  # a caller waits this long for its own message, so that messages usually appear in order
_pending_calls: queue.Queue[tuple[Callable[[], object], threading.Event]] = queue.Queue()


def use_utf8_when_redirected() -> None:
    """Write UTF-8 to a file or a pipe. Windows would use its code page, which lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if chosen else "utf-8", errors="replace")


def _make_pending_calls() -> None:
    while True:
        printer, done = _pending_calls.get()
        try:
            printer()
        except Exception:
            traceback.print_exc()
        finally:
            _pending_calls.task_done()
            done.set()


def wait_until_told() -> None:
    """Wait until everything that was passed to a `never_blocking` printer has been printed."""
    _pending_calls.join()


@functools.cache
def _start_printing_thread(process_id: int) -> None:
    """Start the thread once in each process. A fork does not inherit it, and so the id is part of the key."""
    threading.Thread(target=_make_pending_calls, name="console", daemon=True).start()


atexit.register(wait_until_told)


def never_blocking(printer: Callable[P, object]) -> Callable[P, None]:
    """Wrap `printer` for callers that must not hang, as printing does while text is selected in a console.

    Calls are made in order on another thread. A caller waits a moment for its own, unless earlier ones are stuck.
    """
    _start_printing_thread(os.getpid())

    def call(*arguments: P.args, **options: P.kwargs) -> None:
        stuck, done = _pending_calls.unfinished_tasks, threading.Event()
        _pending_calls.put((functools.partial(printer, *arguments, **options), done))
        done.wait(0 if stuck else _PATIENCE_S)

    return call
