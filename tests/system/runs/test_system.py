"""What differs between systems, as it must behave on each."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import h5py
import psutil
import pytest
from support import command, experiment, launch_python, recorded_s, until

import labrig
from labrig import system
from labrig.control.prepare import prepare
from labrig.control.run import Run
from labrig.loop.messages import Notice
from labrig.system.cores import Core, loops_cpus

pytestmark = pytest.mark.usefixtures("folder")

PIPES = """
import os, stat, sys
from labrig.system import take_parents_pipes
incoming, outgoing = take_parents_pipes()
print("chatter", flush=True)
piped = [stat.S_ISFIFO(os.fstat(descriptor).st_mode) for descriptor in (0, 1)]
if sys.platform == "win32":
    import _winapi
    piped += [_winapi.GetFileType(_winapi.GetStdHandle(n)) == _winapi.FILE_TYPE_PIPE for n in (-10, -11)]
outgoing.write(incoming.read() + str(any(piped)).encode())
outgoing.flush()
"""

PINNED = """
import psutil, sys
from labrig.system import off_the_loops_core, real_time_priority
allowed = set(psutil.Process().cpu_affinity())
with off_the_loops_core():
    others = set(psutil.Process().cpu_affinity())
assert set(psutil.Process().cpu_affinity()) == allowed
with real_time_priority() as refusals:
    assert not any("core" in text for text in refusals)
if sys.platform == "win32":  # setting a thread's mask gives the one before
    from labrig.system.win32 import _THIS_THREAD, kernel32
    mask = kernel32.SetThreadAffinityMask(_THIS_THREAD, 1 << min(allowed))
    taken = {cpu for cpu in allowed if mask >> cpu & 1}
else:
    taken = set(psutil.Process().cpu_affinity())
print(len(taken), bool(others), bool(taken & others))
"""

FIFO = """
import os, sys, threading
from labrig.system import linux, real_time_priority
try:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
except PermissionError:
    print("no rights")
linux.throttles_real_time = lambda: sys.argv[1] == "throttled"
if sys.argv[1] == "one cpu":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
policy = lambda: "FIFO" if os.sched_getscheduler(0) == os.SCHED_FIFO else "OTHER"
first_has_begun = threading.Event()

def second_loop():
    first_has_begun.wait()
    with real_time_priority():
        print(policy(), len(os.sched_getaffinity(0)) == 1, end=", ")

(second := threading.Thread(target=second_loop)).start()
with real_time_priority():
    print(policy(), len(os.sched_getaffinity(0)) == 1, end=", ")
    first_has_begun.set()
    second.join()
print(policy())
"""


def test_a_childs_pipes_cease_to_be_its_standard_streams():
    assert launch_python("-c", PIPES, stdin=subprocess.PIPE).communicate("piped: ") == ("piped: False", "")


@pytest.mark.parametrize(
    ("allowed", "cpus"), [(range(8), [2, 3]), ([0, 1, 2, 7], [2]), ([5, 6], [6]), ([8, 9], [9])]
)
def test_the_loop_takes_the_last_fast_core_that_is_allowed(allowed, cpus):
    hybrid = [Core(1, [0, 1]), Core(1, [2, 3]), *(Core(0, [cpu]) for cpu in range(4, 8))]
    assert loops_cpus(hybrid, allowed) == cpus


@pytest.mark.skipif(system.usable_cores() < 2 or psutil.MACOS, reason="needs cores to choose from")
def test_the_window_keeps_off_the_core_that_the_loop_takes(folder, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(folder))  # another test's loop may hold the lock in the usual one
    assert launch_python("-c", PINNED).communicate() == ("1 True False\n", "")


@pytest.mark.skipif(sys.platform != "linux" or system.usable_cores() < 2, reason="needs Linux, and two cores")
@pytest.mark.parametrize(
    ("case", "policies"), [("free", "FIFO"), ("throttled", "OTHER"), ("one cpu", "OTHER")]
)
def test_only_one_loop_has_fifo_and_only_where_it_can_be_stopped(folder, monkeypatch, case, policies):
    monkeypatch.setenv("TMPDIR", str(folder))
    said, errors = launch_python("-c", FIFO, case).communicate()
    if "no rights" in said:
        pytest.skip("this user may not ask for SCHED_FIFO")
    second_is_pinned = case != "free"
    assert (said, errors) == (f"{policies} True, OTHER {second_is_pinned}, OTHER\n", "")


@pytest.mark.skipif(sys.platform != "win32", reason="reads Windows's own records")
def test_windows_lists_each_cpu_once():
    from labrig.system.win32 import processor_cores

    assert sorted(cpu for _, cpus in processor_cores() for cpu in cpus) == [*range(min(os.cpu_count(), 64))]


def test_a_killed_run_reads_as_interrupted_while_another_program_has_it_open():
    shutil.copy(Path(__file__).parents[2] / "fixtures/recording-v1.h5", "a.h5")
    with h5py.File("a.h5", "r+") as file:
        file.attrs.modify("status", "running")
    with h5py.File("a.h5", "r", locking=True), Path("a.h5").open("r+b") as file:
        assert labrig.load("a.h5").status == "interrupted"
        assert not system.try_lock(file, writing=True)


def test_redirected_output_keeps_every_letter(monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    narrow = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}  # as Windows's code page is
    Path("a.toml").write_text('"опыт" = 1', "utf-8")
    assert "опыт" in command("run", "a.toml", env=os.environ | narrow).stderr


def test_a_blocked_console_holds_up_neither_the_recorder_nor_a_knob_nor_the_end():
    released, printed = threading.Event(), []

    def blocked(text):
        released.wait()
        printed.append(text)

    plan = prepare(experiment(params={"k": 0.01}, coupling=[{"topology": "ring", "k": "k"}]), "sim-clean")
    try:
        with Run(plan, endless=True, on_caution=blocked).begin(Path("a.h5")) as run:
            run._loop.notices += [Notice(0, "warning", "first"), Notice(0, "warning", "second")]
            until(lambda: recorded_s("a.h5") > 0.6)
            run.set(k=0.02)
        assert (labrig.load("a.h5").status, printed) == ("stopped", [])
    finally:
        released.set()
    system.wait_until_told()
    assert printed[-2:] == ["first", "second"]
