import collections

import pytest
from support import in_process

import labrig


def test_a_carried_sweep_cannot_vary_the_start(folder):
    with pytest.raises(labrig.InputError, match="z0 sets only the starting state"):
        labrig.sweep("memristive-pair", "ideal", carry=True, axes={"z0": [-2, -1]})


def test_a_sweep_that_cannot_fit_writes_nothing(folder, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: collections.namedtuple("Usage", "free")(10**6))
    with pytest.raises(labrig.InputError, match=r"will not fit.*no --traces"):
        labrig.sweep("ring5", axes={}, trials=2, traces=True)
    assert not [*folder.iterdir()]


@pytest.mark.parametrize("csv", ["nowhere/map.csv", "map.h5"])
def test_a_bad_csv_name_is_refused_before_the_sweep(folder, monkeypatch, capsys, csv):
    assert in_process(monkeypatch, capsys, "sweep", "--out", "map.h5", "--csv", csv).returncode == 2
    assert not [*folder.iterdir()]


def test_traces_cannot_be_added_on_resuming(folder, monkeypatch, capsys):
    sweep = labrig.sweep("ring5", duration="600 tu", axes={}, trials=2)
    resumed = in_process(monkeypatch, capsys, "sweep", sweep.path, "--resume", "--traces")
    assert "begun without them" in " ".join(resumed.stderr.split())


def test_a_span_of_one_period_is_doubtful(folder):
    assert labrig.sweep("ring5", duration="505 tu", axes={}, trials=1)["verdict"][0] == "too short"


def test_a_replayed_trial_runs_again_as_that_trial(folder):
    sweep = labrig.sweep("ring5", duration="600 tu", axes={"k": [-0.1, -0.2]}, trials=2)
    replayed = labrig.run(sweep.path, point=2, trial=2, fast=True)
    assert (labrig.run(replayed.path, fast=True).u == replayed.u).all()
    turned = labrig.run(replayed.path, knobs={"k": -0.01}, fast=True)
    assert (turned.u[0] == replayed.u[0]).all()
    assert turned.summary.regime == "rest"
