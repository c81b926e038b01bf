"""The Qt application around the window."""

import contextlib
import gc
import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from labrig.config.plan import Plan
from labrig.config.sources import Kind
from labrig.control.prepare import Knobs
from labrig.errors import RunError
from labrig.system import stop_signals_calling

from ..session.opening import Opened
from ..session.session import Session
from .preferences import last_folder, last_plan, user_settings
from .window import ScopeWindow

# Garbage is collected this often; a full pass takes two frames, so it is rare.
_PASS_MS, _PASSES_TO_A_FULL_ONE = 200, 100
# A frame releases Python's lock hundreds of times, and each time a busy worker keeps it this long.
_TURN_S = 2e-4


@contextlib.contextmanager
def favouring_this_thread() -> Iterator[None]:
    """Keep the window smooth, and collect garbage on its thread alone.

    Python would collect on whichever thread is running, but Qt's objects must be destroyed on their own thread.
    """
    timer = QTimer(interval=_PASS_MS)
    passes = itertools.count(1)
    timer.timeout.connect(lambda: gc.collect(1 if next(passes) % _PASSES_TO_A_FULL_ONE else 2))
    usual_turn_s = sys.getswitchinterval()
    sys.setswitchinterval(_TURN_S)
    gc.disable()
    gc.freeze()  # the libraries' objects would make each pass cost several frames
    timer.start()
    try:
        yield
    finally:
        timer.stop()
        gc.unfreeze()
        gc.enable()
        sys.setswitchinterval(usual_turn_s)


def run_window(
    plan: Plan | None,
    opened: Opened | None,
    rig: str,
    timed: bool,
    out: Path | None,
    unnamed: list[Kind],
    knobs: Knobs,
) -> None:
    """Show the window until it is closed. For the `unnamed` kinds of file, those of the last start are used."""
    application, settings, problem = QApplication.instance() or QApplication(["labrig"]), user_settings(), ""
    assert isinstance(application, QApplication)
    if plan and not opened:
        plan, problem = last_plan(settings, plan, unnamed, knobs)
    session = Session(plan, rig, timed=timed, out=out)
    if not out:
        session.folder = last_folder(settings) or session.folder
    window = ScopeWindow(session, settings)
    signalled: list[bool] = []

    def stop() -> None:
        session.make_safe()
        signalled.append(True)

    session.shown.connect(lambda: QTimer.singleShot(500, gc.collect))  # the last run's ring is large
    watch = QTimer(interval=100)
    watch.timeout.connect(lambda: window.leave() if signalled else None)
    watch.start()
    application.commitDataRequest.connect(lambda _: window.leave())  # at log-off
    with stop_signals_calling(stop), favouring_this_thread():
        usual_hook = sys.excepthook
        if not os.environ.get("LABRIG_DEBUG"):
            sys.excepthook = lambda kind, error, trace: session.fail(error)
        try:
            window.show()
            if opened:
                session.take(opened)
            elif not session.real:
                session.start()
            if problem:
                window.banner.tell(problem)
            application.exec()
        finally:
            sys.excepthook = usual_hook
            session.close()
    if session.danger:
        raise RunError(session.danger)
    if session.closing_error:
        raise session.closing_error
