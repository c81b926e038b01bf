"""The real window, off screen unless QT_QPA_PLATFORM says otherwise."""

import os

import pytest

from .user import scope_in

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


@pytest.fixture(scope="module", autouse=True)
def settings_away_from_home(tmp_path_factory):
    """Qt's file dialog keeps settings of its own."""
    from PySide6.QtCore import QSettings

    folder = str(tmp_path_factory.mktemp("settings"))
    for kind in (QSettings.Format.NativeFormat, QSettings.Format.IniFormat):
        QSettings.setPath(kind, QSettings.Scope.UserScope, folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CONFIG_HOME", folder)
        patch.setenv("LABRIG_SCOPE_SETTINGS", f"{folder}/scope.ini")
        yield


@pytest.fixture
def window(qtbot, tmp_path):
    """With ring5 on sim chosen, and nothing started."""
    with scope_in(tmp_path) as opened:
        yield opened
