"""The .mat export as SciPy reads it, and the manual's lines as Octave runs them."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat
from support import experiment, in_process

import labrig

ROOT = Path(__file__).parents[3]
RECORDING, SWEEP = ROOT / "tests/fixtures/recording-v1.h5", ROOT / "tests/fixtures/sweep-v1.h5"
needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")


def test_a_part_of_a_recording(folder, monkeypatch):
    monkeypatch.setattr("labrig.recording.source._BLOCK_VALUES", 50)
    recording = labrig.load(RECORDING)
    span_s = recording.time[[20, 250]]
    recording.export_mat("part.mat", *span_s)
    mat = loadmat("part.mat", simplify_cells=True)
    for name in ("time", *recording.signals):
        assert_array_equal(mat[name], recording.read(name)[20:251])
    for found, times_s in zip(mat["spike_times"], recording.spikes(*span_s), strict=True):
        assert_array_equal(found, times_s)
    assert (mat["layer"].tolist(), mat["about"]["title"]) == (["пара"] * 2, recording.title)
    assert mat["measures"]["rate_hz"].tolist() == recording.summary.rate_hz
    assert mat["measures"]["layer_R"] == recording.summary.layer_R["пара"]


def test_any_names_of_states_and_any_title(folder):
    states = {"θ": "theta_2", "theta": "theta", "φ": "phi", "Λ": "Lambda", "names": "names_2", "end": "xend"}
    model = {
        "equations": "\n".join(["u' = K - u", *(f"{name}' = -{name}" for name in states)]),
        "start": {"u": 0} | {name: number for number, name in enumerate(states, 1)},
    }
    layer = {"name": "all", "size": 1, "model": "mine"}
    file = experiment(title="Кольцо 🧠", model={"mine": model}, layer=[layer])
    recording = labrig.run(file, "ideal")
    recording.export_mat("run.mat")
    mat = loadmat("run.mat", simplify_cells=True)
    assert (mat["about"]["title"], mat["names"]) == ("Кольцо 🧠", "1")
    assert dict(zip(mat["signal_names"], mat["signal_variables"], strict=True)).items() >= states.items()
    for name, variable in states.items():
        assert_array_equal(mat[variable], recording.read(name)[:, 0])


def test_an_empty_part(folder):
    labrig.load(RECORDING).export_mat("none.mat", 100, 101)
    assert loadmat("none.mat")["u"].shape == (0, 2)


def test_a_sweep(folder, monkeypatch, capsys):
    in_process(monkeypatch, capsys, "analyze", SWEEP, "--mat", "sweep.mat")
    mat, sweep = loadmat("sweep.mat", simplify_cells=True), labrig.load(SWEEP)
    assert_array_equal(mat["rate_hz"], sweep.rate_hz)
    assert_array_equal(mat["knob_values"], sweep.axes[mat["knobs"]])
    assert np.array(mat["regime"]).tolist() == sweep["regime"].tolist()


def test_refusals_leave_no_file(folder, monkeypatch, capsys):
    assert "--mat" in in_process(monkeypatch, capsys, "analyze", RECORDING, "--traces", "a.mat").stderr
    monkeypatch.setattr("labrig.storage.mat._MOST_VALUES", 500)
    with pytest.raises(labrig.InputError, match='"u" has 600 values'):
        labrig.load(RECORDING).export_mat("a.mat")
    assert not Path("a.mat").exists()


def octave(script):
    command = ["octave-cli", "--no-init-file", "--quiet", "--eval", script]
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    return subprocess.run(command, env=environment, capture_output=True, encoding="utf-8", check=True).stdout


@needs_octave
@pytest.mark.parametrize("block", [0, 1], ids=["mat", "hdf5"])
def test_the_manual_in_octave(folder, block):
    shutil.copy(RECORDING, "run.h5")
    recording = labrig.load("run.h5")
    recording.export_mat("run.mat")
    lines = re.findall(r"```octave\n(.*?)```", (ROOT / "docs/recordings.md").read_text("utf-8"), re.S)[block]
    octave(
        f"{lines}\ndlmwrite('u.txt', [time u], 'precision', 17); dlmwrite('first.txt', first, 'precision', 17)"
    )
    assert_allclose(np.loadtxt("u.txt", delimiter=","), np.column_stack([recording.time, recording.u]))
    assert_allclose(np.loadtxt("first.txt", delimiter=","), recording.spikes()[0])


@needs_octave
def test_octave_keeps_text_whole(folder):
    Path("a.csv").write_text("t (s),Канал µ,мозг 🧠\n0,1,0\n1,0,1", "utf-8")
    labrig.load("a.csv").export_mat("a.mat")
    assert octave("load a.mat; disp(names{1}); disp(names{2})") == "Канал µ\nмозг 🧠\n"
