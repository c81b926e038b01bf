"""The way from the command line to an open window. Qt is not imported until it is known to work."""

import os
import subprocess
import sys
from pathlib import Path

from labrig.config.sources import Kind
from labrig.control.prepare import Knobs, prepare
from labrig.errors import InputError, RunError
from labrig.storage.destination import refuse_existing

from .session.opening import holds_data, open_data

QT_PACKAGES = "libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon0 fonts-dejavu-core"
X11_PACKAGES = (
    "libx11-xcb1 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-randr0 libxcb-shape0 libxcb-sync1 "
    "libxcb-xfixes0 libxkbcommon-x11-0"
)
_TRIAL = "from PySide6.QtWidgets import QApplication; QApplication([])"


def _require_screen() -> None:
    """Raise if no window can be opened. Qt would abort the whole process, so another process tries first."""
    if sys.platform == "linux":
        if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
            raise RunError('There is no display for the scope. Start it from a desktop, or use "labrig run".')
        trial = subprocess.run([sys.executable, "-P", "-c", _TRIAL], capture_output=True, check=False)
        if trial.returncode:
            said = trial.stderr.decode(errors="replace").strip().splitlines() or ["nothing"]
            raise RunError(
                f"The scope cannot open a window. Qt said: {said[-1 if trial.returncode == 1 else 0]}\n"
                "Check the display, and that Qt's libraries are there. On Debian or Ubuntu:\n"
                f"sudo apt-get install {QT_PACKAGES} {X11_PACKAGES}"
            )


def open_scope(
    experiment: str | None = None,
    rig: str | None = None,
    *,
    knobs: Knobs | None = None,
    duration: str | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> None:
    """Open the scope, and return once it is closed. With no `duration`, a run goes on until it is stopped."""
    opened, path = None, None if out is None else Path(out)
    if experiment is not None and holds_data(Path(experiment)):
        if knobs or (duration, seed, out) != (None, None, None):
            raise InputError(
                f"{experiment} is opened to be viewed, so --set, --duration, --seed and --out do not apply. "
                "Leave them out."
            )
        opened = open_data(Path(experiment), rig or "sim")
        plan = opened.plan_to_run
    else:
        plan = prepare("ring5" if experiment is None else experiment, rig, knobs, duration, seed)
    if path:
        refuse_existing(path)
        if not path.absolute().parent.is_dir():
            raise InputError(f"--out: there is no folder {path.parent}. Make it, or choose another.")
    _require_screen()
    unnamed: list[Kind] = []
    is_spelled_out = (duration, seed, out) != (None, None, None)  # such a run stays as it was asked for
    if rig is None and not is_spelled_out:
        unnamed = ["rig", "experiment"] if experiment is None and not knobs else ["rig"]
    from .frame.application import run_window

    run_window(plan, opened, rig or "sim", duration is not None, path, unnamed, knobs or {})
