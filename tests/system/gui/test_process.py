"""The scope as a process: frozen, interrupted, closed, killed, or unable to open."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from hardware.conftest import bench, standin_library  # noqa: F401
from support import loop_of

import labrig
from labrig.gui import open_scope

# The user presses Start, agrees, and closes the window and agrees again once a file named "close" appears.
USER = """
import os, sys
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QPushButton
from labrig.gui import open_scope

def press():
    for widget in QApplication.allWidgets():
        if isinstance(widget, QPushButton) and widget.text() in wanted[:1]:
            del wanted[0]
            widget.click()
        if widget.objectName() == "banner" and widget.isVisible():
            print(widget.words.toPlainText(), file=sys.stderr, flush=True)
            os._exit(1)
    if os.path.exists("close"):
        QApplication.closeAllWindows()

application, wanted, timer = QApplication([]), ["▶ Start", "Enable outputs", "Quit"], QTimer(interval=100)
timer.timeout.connect(press)
timer.start()
open_scope("ring5", "bench.toml", out="run.h5")
"""


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def wait_for(condition):
    while not condition():
        time.sleep(0.05)


def samples_in(path):
    with contextlib.suppress(labrig.LabrigError):  # until it has been laid out
        return labrig.load(path).samples
    return 0


@contextlib.contextmanager
def recording_scope(folder, *arguments):
    """The window's process and the loop's, once some samples are on disk."""
    path = folder / "run.h5"
    with subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, stderr=subprocess.PIPE, encoding="utf-8"
    ) as scope:
        try:
            wait_for(lambda: scope.poll() is not None or samples_in(path) > 10_000)
            assert scope.poll() is None, scope.stderr.read()
            yield scope, loop_of(scope)
        finally:
            scope.kill()


def whole_recording(path):
    recording = labrig.load(path)
    assert np.array_equal(np.round(recording.time * 50e3), np.arange(recording.samples))
    assert recording.summary.gaps == 0 and recording.samples > 10_000
    return recording


@pytest.mark.skipif(sys.platform == "win32", reason="it has no Ctrl-C for one process")
def test_frozen_for_five_seconds_and_then_interrupted(tmp_path):
    with recording_scope(tmp_path, "-m", "labrig", "scope", "hub", "--out", "run.h5") as (scope, loop):
        psutil.Process(scope.pid).suspend()
        on_disk = (tmp_path / "run.h5").stat().st_size
        time.sleep(5)
        scope.send_signal(signal.SIGINT)  # so that all that follows on disk ran during the freeze
        psutil.Process(scope.pid).resume()
        assert scope.wait() == 0 and "Traceback" not in scope.stderr.read()
        assert has_ended(loop)
    recording = whole_recording(tmp_path / "run.h5")
    bytes_a_second = recording.path.stat().st_size / recording.span_s[1]
    assert recording.status == "stopped" and recording.span_s[1] - on_disk / bytes_a_second > 2.5


@pytest.mark.parametrize(("end", "status"), [("closed", "stopped"), ("killed", "interrupted")])
def test_the_outputs_end_safe_and_the_file_whole(bench, tmp_path, end, status):  # noqa: F811
    bench.wire(5).rig({"safe_v": 0.25})
    bench.state.top_speed = 1.0
    with recording_scope(tmp_path, "-c", USER) as (scope, loop):
        assert bench.outputs_v() != [0.25] * 5
        (tmp_path / "close").touch() if end == "closed" else loop.parent().kill()
        assert (scope.wait() == 0) == (end == "closed")
        wait_for(lambda: has_ended(loop))
    assert bench.outputs_v() == [0.25] * 5
    assert whole_recording(tmp_path / "run.h5").status == status


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
@pytest.mark.parametrize(("platform", "words"), [(None, "no display"), ("absent", "apt-get install libegl1")])
def test_with_no_screen(monkeypatch, platform, words):
    for name in {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"} & os.environ.keys():
        monkeypatch.delenv(name)
    if platform:
        monkeypatch.setenv("QT_QPA_PLATFORM", platform)
    with pytest.raises(labrig.RunError, match=words):
        open_scope()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"experiment": "rign5"}, 'Did you mean "ring5"'),
        ({"experiment": "gone.h5"}, "no such file"),
        ({"experiment": "gone.h5", "seed": 1}, "do not apply"),
        ({"knobs": {"q": "1"}}, "no knob"),
        ({"out": __file__}, "never overwrites"),
        ({"out": "no folder/run.h5"}, "no folder"),
    ],
)
def test_bad_input_is_refused_before_a_window_opens(arguments, words):
    with pytest.raises(labrig.InputError, match=words):
        open_scope(**arguments)
