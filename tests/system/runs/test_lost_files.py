"""Broken copies, a disk that is full from the start, and folders that move or vanish in mid-run."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import command, experiment, in_process, launch, read_live, recorded_s, until

import labrig
from labrig.control.prepare import read_plan
from labrig.control.sweep_run import SweepRun
from labrig.watcher import Watcher

pytestmark = pytest.mark.usefixtures("folder")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows allows none of this")
LOSSES = {"renamed": lambda: Path("data").rename("other"), "deleted": lambda: shutil.rmtree("data")}
FOUND_IN = {"renamed": "other", "deleted": "data"}


@pytest.mark.parametrize("kind", ["recording", "sweep"])
def test_no_zeroed_or_cut_block_passes(monkeypatch, capsys, kind):
    file = experiment(duration="100 tu")
    made = labrig.run(file, fast=True) if kind == "recording" else labrig.sweep(file, traces=True)
    whole = made.path.read_bytes()
    assert "is whole" in in_process(monkeypatch, capsys, "recover", made.path).stdout
    assert made.path.read_bytes() == whole
    for start in range(0, len(whole), 4096):
        zeroed = whole[:start] + bytes(len(whole[start : start + 4096])) + whole[start + 4096 :]
        for copy in {zeroed, whole[:start].ljust(len(whole), b"\0"), whole[:start]} - {whole}:
            Path("copy.h5").write_bytes(copy)
            with pytest.raises(labrig.InputError, match=r"copy\.h5: it is .*damaged"):
                labrig.load("copy.h5")
    Path("copy.h5").write_bytes(whole[:-20_000] + b"damage" + whole[-19_994:])
    for verb in (["analyze"], ["recover"], ["sweep", "--resume"]):
        result = in_process(monkeypatch, capsys, *verb, "copy.h5")
        assert result.returncode == 2
        assert "copy.h5" in result.stderr


@posix_only
@pytest.mark.parametrize("verb", ["sweep", "run"])
def test_a_disk_that_is_full_from_the_start_leaves_no_file(verb):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100 * 1024,) * 2)

    result = command(verb, experiment(1, duration="1 tu"), "--out", "a.h5", preexec_fn=limit)
    assert (result.returncode, Path("a.h5").exists()) == (1, False)
    assert "Free some space" in result.stderr
    assert "Traceback" not in result.stderr


@posix_only
@pytest.mark.parametrize("loss", LOSSES)
def test_a_run_whose_own_working_folder_is_lost(folder, loss):
    file = experiment(duration="1 h").absolute()
    Path("data").mkdir()
    process = launch("run", file, "--out", "a.h5", "--json", cwd="data")
    until(lambda: recorded_s("data/a.h5") > 0.1)
    before = read_live("data/a.h5", lambda recording: recording.u)
    LOSSES[loss]()
    path = folder / FOUND_IN[loss] / "a.h5"
    until(lambda: recorded_s(path) > 0 and read_live(path, lambda recording: recording.events))
    process.terminate()
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    summary = json.loads(output)
    assert (summary["file"], summary["status"]) == (str(path), "stopped")
    assert any("while it was being written" in text for text in summary["warnings"])
    np.testing.assert_array_equal(labrig.load(path).u[: len(before)], before)


@posix_only
@pytest.mark.parametrize("loss", LOSSES)
def test_a_sweep_whose_folder_is_lost(folder, loss):
    plan, warnings, pending = read_plan(experiment(sweep={"trials": 3}), "sim"), [], [LOSSES[loss]]
    watcher = Watcher(caution=warnings.append, finished=lambda _: pending and pending.pop()())
    sweep = SweepRun(plan, Path("data/a.h5"), workers=1).run(watcher)
    assert (sweep.path, sweep.status) == (folder / FOUND_IN[loss] / "a.h5", "completed")
    assert "while it was being written" in warnings[-1]
    np.testing.assert_array_equal(sweep["u_sd"], SweepRun(plan).run()["u_sd"])
