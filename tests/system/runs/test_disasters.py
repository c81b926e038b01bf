"""Kills, and disks that fill up or stall."""

import shutil
import sys
import threading
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest
from support import freeze, in_process, is_gone, kill_all, launch, loop_of, read_live, recorded_s, sim, until

import labrig
from labrig.storage.journal import JournaledFile

pytestmark = pytest.mark.usefixtures("folder")


def recording_process():
    process = launch("run", "--duration", "1h", "--out", "a.h5")
    until(lambda: recorded_s("a.h5") > 0.6)
    return process, loop_of(process)


def plain_status(path):
    with h5py.File(path) as file:
        np.testing.assert_array_equal(file["time"], np.arange(len(file["u"])) / 50e3)
        return file.attrs["status"]


def test_both_processes_killed(monkeypatch, capsys):
    shared = set(Path("/dev/shm").glob("*"))
    process, loop = recording_process()
    assert read_live("a.h5", lambda recording: recording.status) == "running"
    for mode in ("r", "r+"):
        with pytest.raises(OSError, match="lock"):
            h5py.File("a.h5", mode)
    assert in_process(monkeypatch, capsys, "recover", "a.h5").returncode == 1
    seen_s = recorded_s("a.h5")
    until(lambda: recorded_s("a.h5") > seen_s)  # none of that harmed the run

    freeze(loop)
    kill_all(loop.parent(), loop)
    process.communicate()
    recording = labrig.load("a.h5")
    assert (recording.status, recording.summary.verdict) == ("interrupted", "interrupted")
    assert recording.span_s[1] > seen_s
    assert min(recording.summary.rate_hz) > 100
    assert in_process(monkeypatch, capsys, "recover", "a.h5").returncode == 0
    assert plain_status("a.h5") == "interrupted"
    assert not [path for path in set(Path("/dev/shm").glob("*")) - shared if "labrig" in path.name]


def test_the_controller_killed_the_loop_ends_and_closes_the_file():
    process, loop = recording_process()
    loop.parent().kill()
    process.communicate()
    until(lambda: is_gone(loop))
    assert plain_status("a.h5") == "interrupted"


def test_the_loop_killed_the_controller_says_so_and_closes_the_file():
    process, loop = recording_process()
    loop.kill()
    assert "process died" in process.communicate()[1]
    assert (process.returncode, plain_status("a.h5")) == (1, "failed")


@pytest.mark.skipif(sys.platform != "linux", reason="limits a running process's file size")
def test_a_full_disk_ends_the_run_and_keeps_the_data():
    process, _ = recording_process()
    size = Path("a.h5").stat().st_size + 2_000_000
    psutil.Process(process.pid).rlimit(psutil.RLIMIT_FSIZE, (size, size))
    errors = process.communicate()[1]
    assert (process.returncode, plain_status("a.h5")) == (1, "failed")
    assert "What came before is kept" in errors
    assert "Traceback" not in errors
    assert recorded_s("a.h5") > 0.6


def test_a_run_that_will_not_fit_is_warned_of():
    assert shutil.disk_usage(".").free < 9e13
    with labrig.start(duration="10000 h") as run:
        assert "will not fit" in run.summary().warnings[-1]


def test_a_stalled_disk_is_buffered_and_beyond_that_leaves_a_marked_gap(monkeypatch):
    monkeypatch.setattr("labrig.loop.ring.RING_S", 4.0)
    flowing, stuck, write = threading.Event(), threading.Event(), JournaledFile._write_at

    def write_when_flowing(*arguments):
        if not flowing.is_set():
            stuck.set()
            flowing.wait()
        return write(*arguments)

    monkeypatch.setattr(JournaledFile, "_write_at", write_when_flowing)

    def stall(run, seconds):
        stuck.clear()
        flowing.clear()
        until(stuck.is_set)  # the recorder reads on until its next write
        start_s = run.time_s
        until(lambda: run.time_s > start_s + seconds)  # so the loop does not wait
        flowing.set()
        until(lambda: recorded_s(run.path) > start_s + seconds)

    flowing.set()
    with labrig.start(rig=sim({"rate": "2 kHz"}), endless=True) as run:
        stall(run, 1.5)
        assert read_live(run.path, lambda recording: recording.events)[-1].kind != "gap"
        stall(run, 4.5)
    recording = labrig.load(run.path)
    (gap,) = (event for event in recording.events if event.kind == "gap")
    assert recording.samples + gap.value == round(recording.time[-1] * 2e3) + 1
    assert recording.time[gap.tick] - recording.time[gap.tick - 1] == pytest.approx((gap.value + 1) / 2e3)
    assert "gaps" in recording.summary.verdict


def test_files_that_are_not_whole_recordings_are_refused_by_name(monkeypatch, capsys):
    fixture = Path(__file__).parents[2] / "fixtures/recording-v1.h5"
    shutil.copy(fixture, "newer.h5")
    with h5py.File("newer.h5", "r+") as file:
        file.attrs["format_version"] = 2
    h5py.File("foreign.h5", "w").close()
    Path("cut.h5").write_bytes(fixture.read_bytes()[:20_000])
    Path("empty.h5").touch()
    causes = {
        "newer": "format_version is 2",
        "foreign": "not written by labrig",
        "cut": "damaged",
        "empty": "damaged",
    }
    for name, cause in causes.items():
        before = Path(f"{name}.h5").read_bytes()
        for verb in ("analyze", "recover"):
            result = in_process(monkeypatch, capsys, verb, f"{name}.h5")
            assert (result.returncode, f"{name}.h5" in result.stderr, cause in result.stderr) == (
                2,
                True,
                True,
            )
        assert Path(f"{name}.h5").read_bytes() == before
