"""What the scope remembers from one start to the next."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import QByteArray, QMargins, QRect, QSettings
from PySide6.QtWidgets import QWidget

from labrig.config.plan import Plan
from labrig.config.sources import Kind, is_hdf5, ready_files
from labrig.control.prepare import Knobs, read_plan
from labrig.errors import LabrigError

from ..session.session import Session
from ..traces.oscilloscope import Oscilloscope
from .workspace import Workspace

_FRAME = QMargins(8, 32, 8, 8)  # a title bar and borders, which are not known until the window is shown


def user_settings() -> QSettings:
    if named := os.environ.get("LABRIG_SCOPE_SETTINGS"):
        return QSettings(named, QSettings.Format.IniFormat)
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "labrig", "scope")


def last_plan(settings: QSettings, plan: Plan, unnamed: Iterable[Kind], knobs: Knobs) -> tuple[Plan, str]:
    """Return the plan with the last start's files in place of those not named.

    The text that comes with it says why such a file cannot be read, or is empty.
    """
    sources, problem = {"experiment": plan.experiment_source, "rig": plan.rig_source}, ""
    for kind in unnamed:
        wanted = {**sources, kind: str(settings.value(f"last/{kind}", sources[kind]))}
        try:
            if wanted != sources:
                plan, sources = read_plan(wanted["experiment"], wanted["rig"], knobs), wanted
        except LabrigError as error:
            problem = f"The last {kind} cannot be read, so {sources[kind]} stands in for it.\n{error}"
    return plan, problem


def last_folder(settings: QSettings) -> Path | None:
    folder = str(settings.value("last/folder", ""))
    return Path(folder) if folder else None


def note_choices(settings: QSettings, session: Session) -> None:
    if plan := session.plan:
        sources: dict[Kind, str] = {"experiment": plan.experiment_source, "rig": plan.rig_source}
        for kind, source in sources.items():
            if source in ready_files(kind):
                settings.setValue(f"last/{kind}", source)
            elif Path(source).is_file() and not is_hdf5(source):
                settings.setValue(f"last/{kind}", str(Path(source).absolute()))
        settings.sync()


def fit_to_screen(window: QWidget) -> None:
    """Keep the window clear of the task bar, which would hide its status bar."""
    room = window.screen().availableGeometry().marginsRemoved(_FRAME)
    if not window.isMaximized() and not room.contains(window.geometry()):
        window.setGeometry(QRect(room.topLeft(), window.size().boundedTo(room.size())))


def recall(settings: QSettings, window: QWidget, workspace: Workspace, traces: Oscilloscope) -> None:
    for key, restore in (("geometry", window.restoreGeometry), ("panels", workspace.restoreState)):
        if isinstance(saved := settings.value(key), QByteArray):
            restore(saved)
    with contextlib.suppress(ValueError):
        traces.set_span(float(str(settings.value("span_s"))))
    for name, choice in traces.layouts.items():
        choice.setCurrentText(str(settings.value(f"layout_{name}")))


def remember(settings: QSettings, window: QWidget, workspace: Workspace, traces: Oscilloscope) -> None:
    settings.setValue("geometry", window.saveGeometry())
    settings.setValue("panels", workspace.saveState())
    settings.setValue("span_s", traces.span_s)
    for name, choice in traces.layouts.items():
        settings.setValue(f"layout_{name}", choice.currentText())
    settings.sync()
