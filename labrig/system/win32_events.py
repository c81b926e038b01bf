"""How Windows tells a process that its console closes, that the session ends, or that the computer sleeps.

Once a process has loaded user32, as Python's libraries do, only a window hears of the last two.
"""

import contextlib
import ctypes
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from ctypes import wintypes
from typing import Any

assert sys.platform == "win32"

from .win32 import kernel32  # noqa: E402

# These constants have the names and values of Microsoft's headers.
_WM_CLOSE, _WM_ENDSESSION, _WM_POWERBROADCAST, _WM_APP = 0x10, 0x16, 0x218, 0x8000
_PBT_APMSUSPEND, _PBT_APMRESUMEAUTOMATIC = 0x4, 0x12
_GWLP_WNDPROC = -4
_MESSAGE = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
_WindowProcedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *_MESSAGE)
_ConsoleHandler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)

_user32 = ctypes.WinDLL("user32")
_user32.DefWindowProcW.argtypes, _user32.DefWindowProcW.restype = _MESSAGE, wintypes.LPARAM
_user32.CreateWindowExW.restype = wintypes.HWND
_user32.RegisterSuspendResumeNotification.restype = wintypes.HANDLE


@contextlib.contextmanager
def console_closing(call: Callable[[], None]) -> Iterator[None]:
    def on_event(event: int) -> bool:
        if event > signal.CTRL_BREAK_EVENT:  # that and Ctrl-C arrive as signals
            call()
        return False

    handler = _ConsoleHandler(on_event)
    kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        kernel32.SetConsoleCtrlHandler(handler, False)


@contextlib.contextmanager
def _hidden_window(on_message: Callable[[int, int], None]) -> Iterator[wintypes.HWND]:
    """Open a window on a thread of its own, and give its handle, which is null where there is no desktop.

    It is a top-level window, because no other kind gets broadcasts.
    """
    made: queue.SimpleQueue[wintypes.HWND] = queue.SimpleQueue()

    def procedure(window: Any, message: int, detail: int, more: int) -> int:
        on_message(message, detail)
        if message == _WM_APP:
            _user32.PostQuitMessage(0)
        if message == _WM_CLOSE:  # others may ask that of every window of a process, and this one must stay
            return 0
        return int(_user32.DefWindowProcW(window, message, detail, more))

    def serve() -> None:
        window = wintypes.HWND(_user32.CreateWindowExW(0, "STATIC", "labrig", *[0] * 5, *[None] * 4))
        callback, message = _WindowProcedure(procedure), wintypes.MSG()
        _user32.SetWindowLongPtrW(window, _GWLP_WNDPROC, callback)
        made.put(window)
        while window and _user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            _user32.DispatchMessageW(ctypes.byref(message))
        _user32.DestroyWindow(window)

    thread = threading.Thread(target=serve, name="labrig hidden window", daemon=True)
    thread.start()
    window = made.get()
    try:
        yield window
    finally:
        if window:
            _user32.PostMessageW(window, _WM_APP, None, None)
        thread.join()


@contextlib.contextmanager
def session_ending(call: Callable[[], None]) -> Iterator[None]:
    """Make a log-off or a shutdown call `call`."""

    def on_message(message: int, really: int) -> None:
        if message == _WM_ENDSESSION and really:
            call()

    with _hidden_window(on_message):
        yield


@contextlib.contextmanager
def falling_asleep(call: Callable[[], None]) -> Iterator[None]:
    """Make sleep call `call`. If the sleep came without notice, the call is made on waking."""

    def on_message(message: int, event: int) -> None:
        if message == _WM_POWERBROADCAST and event in (_PBT_APMSUSPEND, _PBT_APMRESUMEAUTOMATIC):
            call()

    with _hidden_window(on_message) as window:
        # Modern Standby tells only those who ask.
        registration = wintypes.HANDLE(_user32.RegisterSuspendResumeNotification(window, 0))
        try:
            yield
        finally:
            _user32.UnregisterSuspendResumeNotification(registration)
