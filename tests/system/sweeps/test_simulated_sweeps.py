import csv
import json
from pathlib import Path

import numpy as np
import pytest
import xarray
from cluster import dask_cluster
from support import experiment, in_process, interrupt, kill_all, labrig_process, launch_python, sim, until

import labrig
from labrig.control.prepare import read_plan
from labrig.control.sweep_run import SweepRun
from labrig.sweeps.writer import SweepWriter

pytestmark = pytest.mark.usefixtures("folder")


def assert_same(first, second):
    with (
        xarray.open_dataset(first, engine="h5netcdf") as one,
        xarray.open_dataset(second, engine="h5netcdf") as two,
    ):
        del one.attrs["created"], two.attrs["created"]
        xarray.testing.assert_identical(one, two)


def done(path):
    try:
        return labrig.load(path).done.sum()
    except labrig.LabrigError:
        return 0


def everything():
    """Each model, kind of link and kind of stimulus at once."""
    return experiment(
        duration="60 tu",
        params={"k": 0.0, "tau": 0.3, "eps": 0.1},
        layer=[
            {"name": "a", "size": 3, "eps": "eps", "a": {"mean": 0.9, "sd": 0.02}},
            {"name": "b", "size": 2, "model": "fhn-leaky"},
            {"name": "c", "size": 1, "model": "fhn-cubic"},
        ],
        coupling=[
            {"topology": "ring", "layer": "a", "k": "k", "delay": "tau"},
            {"topology": "ring", "layer": "b", "k": 0.01, "memristor": {"max_gain": 0.3}},
            {"topology": "hub", "hub": "c", "k": 0.01},
        ],
        stimulus=[
            {"kind": "levy", "sigma": 0.01, "alpha": 1.5, "input": "slow", "layer": "a"},
            {"kind": "gaussian", "sigma": 0.01},
            {"kind": "sine", "amplitude": 0.05, "omega": 1},
            {"kind": "pulse", "amplitude": 0.3, "width": 1, "start": 20, "stagger": 5},
        ],
        sweep={"trials": 3, "axes": {"tau": [0.11, 0.5], "k": [-0.05, 0.05, 0.1], "eps": [0.1, 0.04]}},
    )


@pytest.mark.parametrize("rig", ["sim", "ideal"])
@pytest.mark.usefixtures("batched")
def test_a_trial_depends_on_no_other_and_replays_bit_for_bit(rig):
    file = everything()
    sweep = labrig.sweep(file, rig, traces=True, workers=1)
    assert_same(sweep.path, labrig.sweep(file, rig, traces=True, workers=5).path)
    assert (sweep.rate_hz.shape, sweep.R.shape) == ((2, 3, 2, 3, 6), (2, 3, 2, 3))
    assert len(np.unique(sweep.R)) == 36
    replay = labrig.run(sweep.path, point=10, trial=2, fast=True)
    np.testing.assert_array_equal(replay.u, sweep["u"][1, 1, 1, 1])
    np.testing.assert_array_equal(replay.K, sweep["K"][1, 1, 1, 1])
    for name in ("rate_hz", "R", "phase"):
        np.testing.assert_allclose(getattr(replay.summary, name), sweep[name][1, 1, 1, 1], rtol=1e-4)


def test_the_command_labels_its_file_and_its_csv(monkeypatch, capsys):
    axes = ("--axis", "K3=-0.1,-0.2", "--axis", "k2=-0.001:-0.1:3:log")
    options = ("--trials", 2, "--duration", "0.6s", "--out", "s.h5", "--csv", "s.csv", "--json")
    facts = json.loads(in_process(monkeypatch, capsys, "sweep", "hub", *axes, *options).stdout)
    assert (facts["status"], facts["axes"]) == (
        "completed",
        {"k3": [-0.1, -0.2], "k2": [-0.001, -0.01, -0.1]},
    )
    with (
        xarray.open_dataset("s.h5", engine="h5netcdf") as data,
        Path("s.csv").open(encoding="utf-8-sig") as file,
    ):
        assert (data.rate_hz.dims, data.R.dims) == (("k3", "k2", "trial", "node"), ("k3", "k2", "trial"))
        assert "u" not in data
        rows = list(csv.DictReader(file))
        assert [int(row["point"]) for row in rows] == [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6]
        for row in rows:
            trial = data.sel(k3=float(row["k3"]), k2=float(row["k2"]), trial=int(row["trial"]))
            assert (float(row["R"]), row["regime"]) == (trial.R, trial.regime)
            assert float(row["layer_rate_hz hub"]) == trial.rate_hz.sel(node=6)


def test_a_small_sweep_gives_all_that_a_batch_would(request):
    options = {"axes": {"k": [-0.1, -0.25]}, "trials": 2, "duration": "700 tu", "traces": True}
    alone = labrig.sweep("ring5", "sim", **options)
    request.getfixturevalue("batched")
    together = labrig.sweep("ring5", "sim", **options)
    for name in together.measures:
        np.testing.assert_array_equal(alone[name], together[name], name)


def test_sweeps_begun_together_get_a_file_each():
    plan = read_plan(experiment(), sim(), {}, None, None)
    begun = [SweepRun(plan) for _ in range(3)]
    assert len({each.run().path for each in begun}) == 3


def test_a_knob_that_is_set_is_no_longer_swept():
    sweep = labrig.sweep("ring5", "sim-clean", knobs={"k": -0.25}, trials=1)
    assert sweep.axes == {}
    assert sweep.rate_hz == pytest.approx(246.2, abs=0.5)


@pytest.mark.usefixtures("batched")
def test_a_diverged_point_is_marked_and_spares_its_neighbours():
    coupling = {"topology": "ring", "k": -1e-3, "memristor": {"b": "D", "z0": 3}}
    file = experiment(params={"D": 0}, generator={"a": 0.7}, coupling=[coupling])
    sweep = labrig.sweep(file, "ideal", axes={"D": [0, 1e6, 0.01]})
    assert (sweep.status, sweep["verdict"].ravel().tolist()) == ("completed", ["sound", "diverged", "sound"])
    assert np.isnan(sweep.rate_hz).all(axis=(1, 2)).tolist() == [False, True, False]
    assert "1 of 3 trials are doubtful: diverged." in sweep.warnings
    assert sweep.axes["D"].tolist() == [0, 1e6, 0.01]  # though a measure has that name too


@pytest.mark.parametrize("rig", ["sim-clean", "ideal"])
def test_carrying_the_state_on_shows_hysteresis(rig):
    feedback = {"topology": "self", "k": 0.3, "delay": 3}
    generator = {"eps": 0.05, "a": "a", "start": {"u": -1.1, "v": -0.656}}
    file = experiment(1, "200 tu", settle=100, params={"a": 1.1}, generator=generator, coupling=[feedback])
    options = {"axes": {"a": [1.1, 0.5, 1.1]}, "trials": 2}
    assert (labrig.sweep(file, rig, **options).rate_hz[:, 0, 0] > 0).tolist() == [False, True, False]
    carried = labrig.sweep(file, rig, carry=True, **options)
    assert (carried.rate_hz[:, 0, 0] > 0).tolist() == [False, True, True]
    with pytest.raises(labrig.InputError, match="none can be run alone"):
        labrig.run(carried.path, point=3)


@pytest.mark.parametrize("rig", ["sim-clean", "ideal"])
@pytest.mark.usefixtures("batched")
def test_two_equal_carried_points_are_one_run_of_twice_the_length(rig):
    link = {"topology": "ring", "k": "k", "delay": 0.5, "memristor": {"max_gain": 0.3}}
    file = experiment(params={"k": 0.01}, generator={"a": [0.8, 0.9]}, coupling=[link])
    carried = labrig.sweep(file, rig, axes={"k": [0.01, 0.01]}, carry=True, traces=True)
    unbroken = labrig.sweep(file, rig, duration="40 tu", traces=True)
    np.testing.assert_array_equal(carried["K"].ravel(), unbroken["K"].ravel())


HELD_AFTER_A_BATCH = """
import pathlib, time
from labrig.cli import main
from labrig.sweeps.writer import SweepWriter

def add_and_wait(*given, add=SweepWriter.add):
    add(*given)
    while not pathlib.Path("go on").exists():
        time.sleep(0.01)

SweepWriter.add = add_and_wait
main()
"""


def test_resuming_after_ctrl_c_and_after_a_kill_gives_the_unbroken_file():
    held = ("-c", HELD_AFTER_A_BATCH, "sweep", "ring5", "--trials", 8, "--duration", "1s", "--workers", 1)
    process = launch_python(*held)  # or the sweep may be over before it is interrupted
    path = until(lambda: next(Path().glob("*.h5"), None))
    until(lambda: done(path))
    interrupt(process)
    Path("go on").touch()
    assert "--resume" in process.communicate()[0]
    assert (process.returncode, labrig.load(path).status) == (0, "stopped")

    Path("go on").unlink()
    before, process = done(path), launch_python(*held, "--resume")
    until(lambda: done(path) > before)
    kill_all(labrig_process(process))
    process.communicate()
    broken = labrig.load(path)
    assert broken.status == "interrupted"
    np.testing.assert_array_equal(np.isnan(broken.rate_hz[..., 0]), ~broken.done)

    with pytest.raises(labrig.InputError, match=r"other settings \(the experiment's seed\)"):
        labrig.sweep("ring5", trials=8, duration="1 s", seed=9, out=path, resume=True)
    assert labrig.sweep(path, resume=True).status == "completed"
    assert_same(path, labrig.sweep("ring5", trials=8, duration="1 s").path)


@pytest.fixture
def cluster():
    with dask_cluster(workers=2) as cluster:
        yield cluster


def at_the_first_result(monkeypatch, mishap):
    """Returns a list that is empty once it has happened."""
    waiting, add = [mishap], SweepWriter.add
    monkeypatch.setattr(SweepWriter, "add", lambda *given: (waiting and waiting.pop()(), add(*given)))
    return waiting


def test_a_cluster_that_loses_a_worker_gives_the_same_file(monkeypatch, cluster):
    options = {"trials": 4, "duration": "0.6 s"}
    local = labrig.sweep("ring5", **options)
    waiting = at_the_first_result(monkeypatch, cluster.workers[0].kill)
    clustered = labrig.sweep("ring5", scheduler=cluster.address, **options)
    assert not waiting
    assert_same(local.path, clustered.path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lost", "cause"), [("workers", "has had no workers"), ("scheduler", "no longer answers")]
)
def test_the_command_says_in_one_line_that_its_cluster_is_gone(cluster, lost, cause):
    script = "from labrig import cli; from labrig.sweeps import simulated; simulated._WORKER_RESTART_S = 1; cli.main()"
    options = ("--trials", 400, "--duration", "0.6 s", "--scheduler", cluster.address, "--out", "s.h5")
    process = launch_python("-c", script, "sweep", "ring5", *options)
    until(lambda: done("s.h5"))
    for each in cluster.workers if lost == "workers" else [cluster.scheduler]:
        each.kill()
    errors = process.communicate()[1]
    assert (process.returncode, labrig.load("s.h5").status) == (1, "failed")
    assert cause in errors
    assert "Traceback" not in errors, errors


def test_a_sweep_that_loses_its_scheduler_says_so_and_resumes(monkeypatch, cluster):
    options = {"trials": 40, "duration": "0.6 s"}
    at_the_first_result(monkeypatch, cluster.scheduler.kill)
    with pytest.raises(labrig.RunError, match=r"The cluster at .* failed.*--resume"):
        labrig.sweep("ring5", scheduler=cluster.address, out="s.h5", **options)
    assert 0 < done("s.h5") < labrig.load("s.h5").done.size
    assert_same(labrig.sweep("s.h5", resume=True).path, labrig.sweep("ring5", **options).path)


def test_a_twin_refuses_an_axis_that_it_cannot_set():
    file = experiment(1, params={"eps": 0.1}, generator={"eps": "eps"})
    with pytest.raises(labrig.InputError, match="cannot set"):
        labrig.sweep(file, sim(generator=[{"eps": 0.1}]), axes={"eps": [0.1, 0.2]})
