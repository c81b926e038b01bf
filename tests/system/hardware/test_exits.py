"""Every way out of a run, with real processes and signals, ends with the outputs at the safe level."""

import contextlib
import math
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from hardware.inline import drive
from support import freeze, kill_all, loop_of
from windows_events import CTRL_BREAK, CTRL_C, CTRL_CLOSE, console_event

import labrig

WINDOWS = sys.platform == "win32"
SAFE = [0.25, -0.125]
LIVE = """
duration = "1 h"
[[layer]]
name = "pair"
size = 2
[[stimulus]]
kind = "pulse"
amplitude = 0.5
start = 0
width = 1e7
"""
RUN = ["-m", "labrig", "run", "live.toml", "--rig", "bench.toml"]
SCRIPT = """
import sys, labrig
run = labrig.start("live.toml", rig="bench.toml")
sys.stdin.readline()
raise ZeroDivisionError
"""


def until(condition):
    """pytest's own time limit ends a wait that never would."""
    while not condition():
        time.sleep(0.005)


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture(autouse=True)
def files(bench, tmp_path):
    (tmp_path / "live.toml").write_text(LIVE)
    bench.wire(2).rig([{"safe_v": volts} for volts in SAFE], rate="5 kHz")


@pytest.fixture
def go_live(bench):
    """Starts Python with these arguments, and once the outputs are live gives it, its interpreter and its loop."""
    with contextlib.ExitStack() as cleanup:

        def start(arguments=RUN, **options):
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            controller = cleanup.enter_context(
                subprocess.Popen(
                    [sys.executable, *arguments], encoding="utf-8", start_new_session=True, **pipes | options
                )
            )
            cleanup.callback(controller.kill)
            until(lambda: bench.outputs_v() == [0.5, 0.5] or controller.poll() is not None)
            assert controller.poll() is None, controller.communicate()
            loop = loop_of(controller)
            cleanup.callback(lambda: has_ended(loop) or loop.kill())
            return controller, loop.parent(), loop

        yield start


@pytest.mark.parametrize("signals", ["SIGINT SIGINT", "SIGBREAK" if WINDOWS else "SIGTERM"])
def test_signals(bench, go_live, signals):
    controller, interpreter, loop = go_live()
    bench.inject("stop", stall_s=1.0)  # so that a second signal comes in the middle of the shutdown
    for name in signals.split():
        if WINDOWS:
            console_event(interpreter, CTRL_C if name == "SIGINT" else CTRL_BREAK)
        else:
            os.killpg(interpreter.pid, getattr(signal, name))
        until(lambda: any(line.startswith("stop") for line in bench.log))
    _, errors = controller.communicate()
    assert "Traceback" not in errors
    assert has_ended(loop)
    assert bench.outputs_v() == SAFE


def close_a_terminal(go_live):
    window, terminal = os.openpty()
    take_terminal = f"import os, signal, sys; os.open({os.ttyname(terminal)!r}, os.O_RDWR); "
    # Under nohup the tests inherit an ignored SIGHUP, and labrig then rightly runs on.
    take_terminal += "signal.signal(signal.SIGHUP, signal.SIG_DFL); "
    arguments = ["-c", f"{take_terminal}os.execv(sys.executable, [sys.executable, *{RUN}])"]
    controller, _, loop = go_live(arguments, stdin=terminal, stdout=terminal, stderr=terminal)
    os.close(terminal)
    os.close(window)
    return controller, loop


def close_a_console(go_live):
    controller, interpreter, loop = go_live()
    console_event(interpreter, CTRL_CLOSE)
    return controller, loop


def test_a_closed_console(bench, go_live):
    controller, loop = (close_a_console if WINDOWS else close_a_terminal)(go_live)
    controller.wait()
    until(lambda: has_ended(loop))
    assert bench.outputs_v() == SAFE


def test_a_crash_in_the_driver_is_quoted(bench, go_live):
    controller, _, _ = go_live()
    bench.state.crashes = 1
    _, errors = controller.communicate()
    assert controller.returncode == 1 and "The outputs were then set to the safe level" in errors
    assert "The stand-in is about to crash" in errors
    if not WINDOWS:  # there the stand-in has another C library than Python, which so does not see its abort
        assert "Fatal Python error: Aborted" in errors and "engine.py" in errors
    assert bench.outputs_v() == SAFE


def test_an_exception_in_a_script(bench, go_live):
    controller, _, loop = go_live(["-c", SCRIPT])
    assert "ZeroDivisionError" in controller.communicate("\n")[1]
    until(lambda: has_ended(loop))
    assert bench.outputs_v() == SAFE


@pytest.mark.parametrize(
    ("mishap", "message", "outputs_v"),
    [
        (lambda bench: bench.inject("read", -200284), "NI-DAQmx error -200284: An injected fault", SAFE),
        (lambda bench: setattr(bench.generators[1], "offset_v", math.nan), "non-finite", SAFE),
        (
            lambda bench: setattr(bench.cards["PXI1Slot3"], "unplugged", 1),
            "(?s)THE OUTPUTS MAY STILL BE LIVE.*did not reach PXI1Slot3/ao0, PXI1Slot3/ao1",
            [0.5, 0.5],
        ),
    ],
    ids=["driver error", "non-finite value", "card gone"],
)
def test_failures(bench, mishap, message, outputs_v):
    run = labrig.start("live.toml", rig="bench.toml")
    until(lambda: bench.outputs_v() == [0.5, 0.5])
    mishap(bench)
    with pytest.raises(labrig.RunError, match=message):
        run.wait()
    assert bench.outputs_v() == outputs_v


def test_the_loop_killed(bench, go_live):
    controller, _, loop = go_live()
    loop.kill()
    assert "The outputs were then set to the safe level." in " ".join(controller.communicate()[1].split())
    assert (controller.returncode, bench.outputs_v()) == (1, SAFE)


def test_the_controller_killed(bench, go_live):
    _, interpreter, loop = go_live()
    interpreter.kill()
    until(lambda: has_ended(loop))
    assert bench.outputs_v() == SAFE


def test_both_killed_leaves_it_to_the_watchdog_and_the_next_run_clears_that(bench, go_live):
    controller, interpreter, loop = go_live()
    freeze(interpreter)
    kill_all(loop, interpreter)
    controller.communicate()
    assert bench.outputs_v() == [0.5, 0.5]
    bench.pass_time(0.5)
    assert bench.outputs_v() == SAFE
    assert drive(bench, bench.folder / "bench.toml").error is None


def test_a_second_run_on_the_rig_is_refused_and_the_first_goes_on(bench, go_live):
    first, _, _ = go_live()
    with pytest.raises(labrig.RunError, match="in use by another labrig run"):
        labrig.run("live.toml", rig="bench.toml")
    assert first.poll() is None
    assert bench.outputs_v() == [0.5, 0.5]
