"""A measure that is one new entry of the registry appears everywhere."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from support import experiment, launch_python

import labrig

pytestmark = pytest.mark.usefixtures("folder")

# The entry is added before anything else is imported, just as if it stood in the registry's file.
WITH_A_NEW_MEASURE = """
import json, sys
from labrig.analysis.measures import MEASURES, NODE, Measure

MEASURES["u_rms"] = Measure(
    NODE, float, "", "rms voltage", lambda seen: (seen.sums.variances + seen.sums.means**2) ** 0.5
)

import labrig
from labrig.cli import main
from labrig.gui.pages.figure_page import _choices
from labrig.gui.pages.sweep_map import Points

def command(*words):
    sys.argv = ["labrig", *words]
    try:
        main()
    except SystemExit as exit:
        assert not exit.code, words

experiment = sys.argv[1]
recording = labrig.run(experiment, "ideal", out="run.h5")
sweep = labrig.sweep(experiment, "ideal", out="sweep.h5")
command("analyze", "run.h5", "--csv", "run.csv", "--mat", "run.mat")
command("analyze", "sweep.h5", "--csv", "sweep.csv", "--mat", "sweep.mat")
command("plot", "sweep.h5", "--measure", "u_rms", "--out", "figure.svg")
found = {
    "attribute": recording.summary.u_rms,
    "json": recording.summary.as_dict()["u_rms"],
    "sweep": sweep["u_rms"][0, 0].tolist(),
    "map": Points.of(sweep).mean("rms voltage of all")[0],
    "figure's list": _choices([sweep])["measure"],
    "old recording": labrig.load("recording-v1.h5").summary.as_dict()["u_rms"],
    "old sweep": [*labrig.sweep("sweep-v1.h5", resume=True).measures],
}
open("found.json", "w").write(json.dumps(found))
"""


def first_row(name):
    return next(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


@pytest.mark.slow
def test_one_entry_is_all_that_a_new_measure_needs():
    for name in ("recording-v1.h5", "sweep-v1.h5"):
        shutil.copy(Path(__file__).parents[2] / "fixtures" / name, name)
    generator = {"a": "a", "start": {"u": [1, -1], "v": 0}}
    path = experiment(2, "40 tu", params={"a": 0.5}, generator=generator, sweep={"axes": {"a": [0.5, 0.7]}})
    process = launch_python("-c", WITH_A_NEW_MEASURE, path)
    printed, errors = process.communicate()
    assert process.returncode == 0, errors

    expected = np.sqrt(np.mean(labrig.load("run.h5").u.astype(float) ** 2, axis=0))
    found = json.loads(Path("found.json").read_text())
    for values in (
        found["attribute"],
        found["json"],
        found["sweep"],
        scipy.io.loadmat("run.mat", simplify_cells=True)["measures"]["u_rms"],
        scipy.io.loadmat("sweep.mat")["u_rms"][0, 0],
    ):
        assert values == pytest.approx(expected, rel=1e-5)
    assert float(first_row("run.csv")["u_rms"]) == pytest.approx(expected[0], rel=1e-5)
    assert float(first_row("sweep.csv")["u_rms 2"]) == pytest.approx(expected[1], rel=1e-5)
    assert found["map"] == pytest.approx(expected.mean(), rel=1e-5)
    assert "rms voltage" in printed
    assert f"{expected[0]:.4g}" in printed
    assert "rms voltage" in Path("figure.svg").read_text("utf-8")
    assert "u_rms" in found["figure's list"]
    assert found["old recording"] == [None, None]
    assert "R" in found["old sweep"]
    assert "u_rms" not in found["old sweep"]
