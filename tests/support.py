"""Files, commands and waiting, for tests that use the `folder` fixture."""

import contextlib
import itertools
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import tomlkit
import windows_events

import labrig

_numbers = itertools.count()
_launched = []


def toml(**keys):
    path = Path(f"file{next(_numbers)}.toml")
    path.write_text(tomlkit.dumps(keys), "utf-8")
    return path


def experiment(nodes=2, duration="20 tu", **keys):
    return toml(duration=duration, **{"layer": [{"name": "all", "size": nodes}], **keys})


def sim(top=None, **flaws):
    return toml(backend="sim", **(top or {}), sim=flaws)


def traced(experiment, rig, **options):
    """Return u and K of one trial, as ticks × nodes."""
    sweep = labrig.sweep(experiment, rig, traces=True, **options)
    return sweep["u"][0].astype(float), sweep["K"][0].astype(float)


def launch_python(*arguments, **options):
    usual = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    _launched.append(subprocess.Popen([sys.executable, *map(str, arguments)], **usual | options))
    return _launched[-1]


def end_launched():
    """Kill what a test has left running, and close its pipes. It would slow and fail the tests that follow."""
    while _launched:
        with _launched.pop() as process:
            if process.poll() is None:
                with contextlib.suppress(psutil.NoSuchProcess):
                    kill_all(*psutil.Process(process.pid).children(recursive=True))
                process.kill()


def kill_all(*processes):
    """Kill them in this order, and wait until they are gone. A kill returns before files and locks are released."""
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess, psutil.AccessDenied):  # It is ending by itself.
            process.kill()
    until(lambda: all(map(is_gone, processes)))


def freeze(process):
    """Suspend a process, and wait until that has taken effect."""
    process.suspend()
    until(lambda: sys.platform == "win32" or process.status() == psutil.STATUS_STOPPED)


def launch(*arguments, **options):
    return launch_python("-m", "labrig", *arguments, **options)


def interrupt(process, times=1):
    """Send Ctrl-C to a launched process that has got going."""
    interpreter = labrig_process(process)
    for _ in range(times):
        if sys.platform == "win32":
            windows_events.console_event(interpreter, windows_events.CTRL_C)
        else:
            interpreter.send_signal(signal.SIGINT)


def loop_of(process):
    """Return the loop's process below one that was launched."""
    below = psutil.Process(process.pid).children(recursive=True)
    (loop,) = (each for each in below if "labrig.loop.child" in each.cmdline())
    return loop


def labrig_process(process):
    """Return the interpreter that was launched. On Windows a venv's python.exe only passes its arguments on to that."""
    launched = psutil.Process(process.pid)
    below = launched.children() if sys.platform == "win32" else []
    return next((each for each in below if each.cmdline()[1:] == launched.cmdline()[1:]), launched)


def command(*arguments, **options):
    process = launch(*arguments, **options)
    output = process.communicate()
    return subprocess.CompletedProcess(arguments, process.returncode, *output)


def in_process(monkeypatch, capsys, *arguments):
    """Run the command line without the wait for a new interpreter."""
    from labrig.cli import main

    monkeypatch.setattr(sys, "argv", ["labrig", *map(str, arguments)])
    try:
        main()
    except SystemExit as exit:
        return subprocess.CompletedProcess(arguments, exit.code or 0, *capsys.readouterr())


def until(condition, patience_s=120):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def read_live(path, read):
    """Return `read(recording)` of a file that is being written. labrig refuses a read that a commit cuts across."""

    def attempt():
        try:
            return [read(labrig.load(path))]
        except labrig.RunError as error:
            if "changed while it was read" not in str(error):
                raise

    return until(attempt)[0]


def recorded_s(path):
    try:
        return labrig.load(path).span_s[1]
    except labrig.LabrigError:
        return 0.0


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
