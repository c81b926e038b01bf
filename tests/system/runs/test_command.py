"""labrig run and analyze, as real processes."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from support import command, experiment, in_process, interrupt, launch, recorded_s, sim, until

import labrig

pytestmark = pytest.mark.usefixtures("folder")


def test_the_default_run_leaves_a_file_that_xarray_opens_and_fast_gives_the_same_numbers():
    result = command("run")
    (path,) = Path().glob("ring5_*.h5")
    assert (result.returncode, "Warning" in result.stdout + result.stderr) == (0, False)
    assert all(
        part in result.stdout for part in ("SIMULATED", "Synchrony R", "Late ticks", "clipped: 0", path.name)
    )
    with xarray.open_dataset(path, engine="h5netcdf") as data:
        assert (data.u.dims, data.K.shape, data.K.dtype) == (("time", "node"), (100_000, 5), np.float32)
        assert (data.time.dtype, data.time.units, data.u.units) == (np.float64, "s", "model units")
        assert (data.format_version, data.status, data.sample_rate_hz, data.time_unit_s) == (
            1,
            "completed",
            50e3,
            1e-3,
        )
        assert json.loads(data.experiment)["params"] == {"k": -0.05}
        np.testing.assert_array_equal(data.time, np.arange(100_000) / 50e3)
        u = data.u.values
    for group in ("spikes", "events", "generators", "overview"):
        with xarray.open_dataset(path, engine="h5netcdf", group=group) as data:
            assert data.data_vars

    again = command("run", path, "--fast", "--json", "--out", "папка с пробелом/ещё раз.h5")
    facts = json.loads(again.stdout)
    np.testing.assert_array_equal(labrig.load(facts["file"]).u, u)
    assert (facts["status"], facts["warnings"], facts["D"]) == ("completed", [], None)
    assert facts["rate_hz"] == labrig.load(path).summary.rate_hz
    assert facts["R"] == pytest.approx(
        u[25_000:].mean(axis=1).var() / u[25_000:].var(axis=0).mean(), rel=1e-3
    )


def test_ctrl_c_twice_ends_cleanly_and_keeps_the_data():
    process = launch("run", "--duration", "1h", "--out", "a.h5", "--json")
    until(lambda: recorded_s("a.h5") > 0.6)
    interrupt(process, times=2)
    output, errors = process.communicate()
    assert (process.returncode, json.loads(output)["status"], "Traceback" in errors) == (0, "stopped", False)
    recording = labrig.load("a.h5")
    assert recording.samples == recording.summary.ticks > 30_000


def test_a_non_finite_value_fails_the_run_and_keeps_what_came_before():
    runaway = experiment(
        2, "1 s", coupling=[{"topology": "ring", "k": -1e-3, "memristor": {"b": 1e6, "z0": 3}}]
    )
    result = command("run", runaway, "--rig", "ideal", "--json", "--out", "a.h5")
    facts = json.loads(result.stdout)
    assert (result.returncode, facts["status"], "failed" in facts["verdict"]) == (1, "failed", True)
    assert "non-finite" in result.stderr
    assert labrig.load("a.h5").status == "failed"


def test_an_existing_file_is_never_overwritten():
    Path("a.h5").write_text("mine")
    result = command("run", "--out", "a.h5")
    assert (result.returncode, "never overwrites" in result.stderr, Path("a.h5").read_text()) == (
        2,
        True,
        "mine",
    )


def test_a_script_needs_no_main_guard_and_may_forget_to_stop():
    Path("script.py").write_text(
        "import labrig\nrun = labrig.start(out='a.h5', endless=True)\nrun.set(k=-0.2)\n"
    )
    subprocess.run([sys.executable, "script.py"], check=True)
    recording = labrig.load("a.h5")
    assert (recording.status, [event.value for event in recording.events]) == ("stopped", [-0.2])


def test_thinned_recordings_keep_full_rate_spikes_and_missed_ticks_show_as_gaps(monkeypatch, capsys):
    layer = "=[bold]1+1[/x]\x1b[2J"
    keys = {"layer": [{"name": layer, "size": 2}], "generator": {"a": 0.7}, "settle": 100}
    rig = sim(missed_ticks=0.02)
    whole = labrig.run(experiment(duration="0.5 s", **keys), rig, fast=True)
    thin = labrig.run(experiment(duration="0.5 s", record={"every": 200}, **keys), rig, fast=True)
    ticks = np.rint(whole.time * 50e3).astype(int)
    np.testing.assert_array_equal(thin.u, whole.u[ticks % 200 == 0])
    np.testing.assert_array_equal(thin.spikes()[1], whole.spikes()[1])
    assert whole.summary.trouble_ticks["missed"] == ticks[-1] + 1 - len(ticks) == pytest.approx(500, abs=100)
    assert whole.summary.verdict == thin.summary.verdict == "missed ticks"
    assert labrig.load(whole.path, settle=100).summary.as_dict() == whole.summary.as_dict()
    later = [labrig.load(each.path, settle="0.2 s").summary for each in (whole, thin)]
    assert later[0].rate_hz == pytest.approx(later[1].rate_hz)
    assert labrig.load(whole.path, threshold=5).summary.rate_hz == [0, 0]

    exports = ("--csv", "m.csv", "--spikes", "s.csv", "--traces", "t.csv")
    shown = in_process(monkeypatch, capsys, "analyze", whole.path, *exports).stdout
    assert "[bold]1+1[/x]" in shown
    assert "\x1b[2J" not in shown
    with Path("m.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["rate_hz"]) for row in rows] == whole.summary.rate_hz
    assert rows[0]["layer"].startswith("'=")
    assert len(Path("s.csv").read_text().splitlines()) == 1 + sum(map(len, whole.spikes()))
    imported = json.loads(
        in_process(monkeypatch, capsys, "analyze", "t.csv", "--settle", "0.1s", "--json").stdout
    )
    assert imported["rate_hz"] == pytest.approx(whole.summary.rate_hz, rel=1e-5)
    assert imported["R"] == pytest.approx(whole.summary.R, rel=1e-4)

    for bins in (20, 2000):  # from the stored overview, and from the samples
        _, low, high = whole.envelope("u", 0, 1, bins)
        assert (low.min(), high.max(), bins <= len(low) < 2 * bins) == (whole.u.min(), whole.u.max(), True)
