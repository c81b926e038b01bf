"""Log-off, sleep and the double click, with real processes and the stand-in's outputs."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import h5py
import psutil
import pytest
from hardware.conftest import bench, standin_library  # noqa: F401
from support import experiment, is_gone, launch_python, loop_of, recorded_s, until
from windows_events import CTRL_CLOSE, console_event, end_session, put_to_sleep

import labrig
from labrig.system import staying_awake

pytestmark = [
    pytest.mark.skipif(sys.platform != "win32", reason="is about Windows"),
    pytest.mark.usefixtures("folder"),
]

ROOT = Path(__file__).parents[3]
SAFE, LIVE = [0.25, 0.25], [0.5, 0.5]
COMMAND = ["-m", "labrig", "run", "live.toml", "--rig", "bench.toml", "--out", "a.h5"]
SCRIPT = ["-c", "import labrig, time; labrig.start('live.toml', 'bench.toml', out='a.h5'); time.sleep(600)"]


@contextlib.contextmanager
def recording(process):
    """Gives its interpreter and its loop, once a.h5 has samples."""
    family = []
    with process:
        try:
            until(lambda: process.poll() is not None or recorded_s("a.h5") > 0.2)
            assert process.poll() is None, process.communicate()
            family = psutil.Process(process.pid).children(recursive=True)
            loop = loop_of(process)
            yield loop.parent(), loop
        finally:
            for each in (*family, process):
                with contextlib.suppress(psutil.Error):
                    each.kill()


@pytest.fixture
def outputs_v(bench):  # noqa: F811
    pulse = {"kind": "pulse", "amplitude": 0.5, "start": 0, "width": 1e7}
    experiment(duration="1 h", stimulus=[pulse]).rename("live.toml")
    bench.wire(2).rig({"safe_v": 0.25}, rate="5 kHz")
    bench.state.top_speed = 1.0
    bench.inject("stop", stall_s=0.3)  # so that a handler that did not wait would be too early
    return bench.outputs_v


def stored_status():
    with h5py.File("a.h5") as file:
        return file.attrs["status"]


def test_log_off_waits_until_the_outputs_are_safe_and_the_file_is_closed(outputs_v):
    with recording(launch_python(*COMMAND)) as (controller, loop):
        for process in (controller, loop):
            end_session(process, cancelled=True)
        seen_s = recorded_s("a.h5")
        until(lambda: recorded_s("a.h5") > seen_s + 0.3)
        assert outputs_v() == LIVE
        end_session(controller)
        assert outputs_v() == SAFE
        until(lambda: is_gone(controller))
    assert stored_status() == "stopped"


def test_log_off_reaches_the_loop_of_a_script_that_takes_no_notice(outputs_v):
    with recording(launch_python(*SCRIPT)) as (controller, loop):
        controller.suspend()  # or it would come to the rescue
        assert outputs_v() == LIVE
        end_session(loop)
        assert outputs_v() == SAFE


def test_a_forced_sleep_fails_the_run_with_the_outputs_safe_beforehand(outputs_v):
    with recording(process := launch_python(*COMMAND)) as (_, loop):
        assert outputs_v() == LIVE
        put_to_sleep(loop)
        assert outputs_v() == SAFE
        assert "went to sleep" in process.communicate()[1]
    assert (process.returncode, stored_status()) == (1, "failed")
    assert any("went to sleep" in text for text in labrig.load("a.h5").summary.warnings)


def test_idle_sleep_is_held_off_for_just_as_long_as_asked():
    from labrig.system.win32 import kernel32

    def needs():
        """Setting them gives those before. Bit 0 is the system, and bit 1 the screen."""
        before = kernel32.SetThreadExecutionState(-(2**31))
        kernel32.SetThreadExecutionState(before | -(2**31))
        return before & 3

    with staying_awake(lambda: None):
        assert needs() == 3
    assert needs() == 0


def test_a_colon_in_a_name_is_refused_since_it_would_hide_the_recording(folder):
    with pytest.raises(labrig.InputError, match="cannot have : in it"):
        labrig.run(out="run 12:30.h5")
    assert not [*folder.iterdir()]


@pytest.mark.skipif(Path(sys.prefix) != ROOT / ".venv", reason="would set labrig up a second time")
@pytest.mark.parametrize("ending", ["log-off", "closed console"])
def test_a_double_click_opens_the_scope_and_windows_can_end_it(folder, ending):
    environment = {
        **os.environ,
        "QT_QPA_PLATFORM": "offscreen",
        "LABRIG_SCOPE_SETTINGS": str(folder / "a.ini"),
    }
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    clicked = subprocess.Popen([ROOT / "Start scope.bat", "--out", folder / "a.h5"], env=environment, **pipes)
    with recording(clicked) as (scope, loop):
        end_session(scope) if ending == "log-off" else console_event(scope, CTRL_CLOSE)
        said = clicked.communicate()[0]
        assert (b"labrig data" in said, b"Traceback" in said) == (True, False)
        until(lambda: is_gone(loop))
    assert stored_status() == "stopped"
