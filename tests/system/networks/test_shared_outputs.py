"""The variables of [shared] in recordings, exports, figures and measures."""

import json
from pathlib import Path

import numpy as np
import pytest
from cluster import dask_cluster
from scipy.io import loadmat
from support import experiment, in_process

import labrig
from labrig.control.prepare import prepare

pytestmark = pytest.mark.usefixtures("folder")

# `wave` swings by a billionth of its mean, and `time` has the name of a recording's own dataset.
SHARED = {"equations": "X = mean(u)\ng' = rate\nwave = 1000 + 1e-6*sin(t)\ntime = 2*t", "start": {"g": 1}}
MEASURED_TU = np.arange(500, 2000) * 0.02


def shared(**keys):
    generator = {"a": [0.7, 0.9]}
    return experiment(2, "40 tu", settle=10, params={"rate": 0.1}, shared=SHARED, generator=generator, **keys)


def exact(rate):
    g = 1 + rate * MEASURED_TU
    return {"g_mean": g.mean(), "g_sd": g.std(), "g_last": g[-1], "time_last": 2 * MEASURED_TU[-1]}


@pytest.mark.parametrize("rig", ["ideal", "sim-clean"])
def test_a_run_records_and_measures_them(rig):
    recording = labrig.run(shared(), rig, fast=True)
    summary = recording.summary
    assert {name: getattr(summary, name) for name in exact(0.1)} == pytest.approx(exact(0.1), rel=1e-6)
    assert (summary.X_mean, summary.X_sd) == pytest.approx((summary.field_mean, summary.field_sd), rel=1e-5)
    np.testing.assert_allclose(recording.read("X")[:, 0], recording.u.mean(axis=1), atol=1e-6)
    np.testing.assert_allclose(recording.read("shared_time")[:, 0], 2000 * recording.time, rtol=1e-6)
    assert (recording.names, len(summary.rate_hz)) == (["1", "2"], 2)
    assert labrig.load(recording.path, settle=30).summary.g_mean == pytest.approx(1 + 0.1 * 34.99, rel=1e-6)


def test_they_stand_in_every_export_and_figure(monkeypatch, capsys):
    recording = labrig.run(shared(), "ideal", fast=True, out="r.h5")
    options = ("--json", "--csv", "measures.csv", "--traces", "traces.csv", "--mat", "r.mat")
    facts = json.loads(in_process(monkeypatch, capsys, "analyze", "r.h5", *options).stdout)
    table, traces = (
        np.genfromtxt(name, delimiter=",", names=True, encoding="utf-8-sig")
        for name in ("measures.csv", "traces.csv")
    )
    mat = loadmat("r.mat", simplify_cells=True)
    assert [facts["g_sd"], table["g_sd"][0], mat["measures"]["g_sd"]] == pytest.approx(
        [exact(0.1)["g_sd"]] * 3
    )
    np.testing.assert_allclose([traces["g"], mat["g"]], [1 + 100 * recording.time] * 2, rtol=1e-6)
    assert "wave" in in_process(monkeypatch, capsys, "analyze", "r.h5").stdout
    panels = labrig.plot("r.h5", kind="states", nodes=1).axes
    assert {axes.get_ylabel() for axes in panels} == {"X", "g", "wave", "shared_time"}


@pytest.mark.parametrize(
    "way", ["alone", *(pytest.param(each, marks=pytest.mark.slow) for each in ("batched", "cluster"))]
)
def test_a_sweep_measures_and_draws_them(request, way):
    if way == "batched":
        request.getfixturevalue("batched")
    if way == "cluster":
        with dask_cluster(1) as cluster:
            sweep = labrig.sweep(shared(), "ideal", axes={"rate": [0.1, 0.3]}, scheduler=cluster.address)
    else:
        sweep = labrig.sweep(shared(), "ideal", axes={"rate": [0.1, 0.3]})
    assert {name: sweep[name][1, 0] for name in exact(0.3)} == pytest.approx(exact(0.3), rel=1e-10)
    np.testing.assert_allclose(sweep["wave_sd"], 1e-6 * np.sin(MEASURED_TU).std(), rtol=1e-5)
    assert sweep.final_states(2)["g"] == {"shared": sweep["g_last"][1, 0]}
    axes = labrig.plot(sweep, measure="g_mean").axes[0]
    np.testing.assert_allclose(axes.lines[0].get_ydata(), sweep["g_mean"][:, 0])
    assert axes.get_ylabel() == "time mean of g"
    sweep.export_csv("s.csv")
    assert "g_mean,g_sd,g_last" in Path("s.csv").read_text("utf-8")


def test_a_doubt_harms_them_as_it_harms_the_voltages():
    sweep = labrig.sweep(
        shared(coupling=[{"topology": "ring", "k": "rate"}]), "sim-clean", axes={"rate": [0, 5]}
    )
    assert sweep.harmed("X_sd").ravel().tolist() == [False, True]
    assert "X_sd" in sweep["doubts"][1, 0][0]["measures"]


@pytest.mark.parametrize(("name", "params"), [("field", {}), ("phase", {}), ("X", {"X_sd": 1})])
def test_a_name_whose_measure_is_taken_is_refused(name, params):
    with pytest.raises(labrig.InputError, match=f"{name} would give the measure"):
        prepare(experiment(params=params, shared={"equations": f"{name} = mean(u)"}))
