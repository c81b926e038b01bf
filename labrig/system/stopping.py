"""The ways in which the system ends a run: signals, a closed console, log-off, shutdown and sleep."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator

if sys.platform == "win32":
    from . import win32, win32_events

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
# Windows grants a program 5 s before it ends it, and 2 s before the computer sleeps.
_END_GRACE_S, _SLEEP_GRACE_S = 4.5, 1.8


@contextlib.contextmanager
def _delaying_windows(stop: Callable[[], None], grace_s: float) -> Iterator[Callable[[], None]]:
    """Give a `stop` that returns only once this block is left, since Windows goes ahead when its handler returns."""
    left = threading.Event()

    def stop_and_wait() -> None:
        stop()
        left.wait(grace_s)

    try:
        yield stop_and_wait
    finally:
        left.set()


@contextlib.contextmanager
def stop_signals_calling(
    stop: Callable[[], None], pass_on: bool = False, first: bool = True
) -> Iterator[None]:
    """Make Ctrl-C, SIGTERM, a closed console, log-off and shutdown call `stop`, which may happen on any thread.

    They raise nothing, so the way to the safe level is never cut short.
    With `pass_on`, the first signal takes its usual course afterwards, so that a
    script ends too. With `first`, a session's end comes here before it reaches this process's launcher or children.
    """
    caught: list[int] = []

    def handle(number: int, _: object) -> None:
        caught.append(number)
        stop()

    with contextlib.ExitStack() as undo:
        undo.callback(lambda: signal.raise_signal(caught[0]) if caught and pass_on else None)
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)):
                under_nohup = signal.getsignal(number) is signal.SIG_IGN and number != signal.SIGINT
                if not under_nohup:
                    before = signal.signal(number, handle)
                    undo.callback(signal.signal, number, signal.SIG_DFL if before is None else before)
        if sys.platform == "win32":
            if first:
                win32.ask_to_be_ended_first()
            # The listeners end last, because they wait for their handlers, which wait for this block's end.
            listening = undo.enter_context(contextlib.ExitStack())
            on_end = undo.enter_context(_delaying_windows(stop, _END_GRACE_S))
            listening.enter_context(win32_events.console_closing(on_end))
            listening.enter_context(win32_events.session_ending(on_end))
        yield


@contextlib.contextmanager
def staying_awake(on_sleep: Callable[[], None]) -> Iterator[None]:
    """On Windows, keep an idle computer awake, and call `on_sleep` before it is sent to sleep."""
    with contextlib.ExitStack() as undo:
        if sys.platform == "win32":
            undo.enter_context(win32.keeping_awake())
            listening = undo.enter_context(contextlib.ExitStack())
            stop_and_wait = undo.enter_context(_delaying_windows(on_sleep, _SLEEP_GRACE_S))
            listening.enter_context(win32_events.falling_asleep(stop_and_wait))
        yield
