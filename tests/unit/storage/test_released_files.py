"""Files that commit c4695a1 wrote, with equations, steps and a calibrated rig, give the values that it gave."""

import json
import math
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import labrig
from labrig.config.sources import read_experiment, read_rig

FOLDER = Path(__file__).parents[2] / "fixtures/c4695a1"
RELEASED = json.loads((FOLDER / "values.json").read_text("utf-8"))
RECORDINGS = [name for name in RELEASED if "recording" in name]


def assert_holds(found, released):
    """Later releases may add keys, but all that the release gave must be there."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert_holds(found[key], value)
    elif isinstance(released, list):
        for pair in zip(found, released, strict=True):
            assert_holds(*pair)
    elif released is None:
        assert found is None or not math.isfinite(found)
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=1e-12)
    else:
        assert found == released


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording(name):
    recording = labrig.load(FOLDER / name)
    found = {
        "samples": recording.samples,
        "states": recording.states,
        "sums": {
            each: recording.read(each).sum(axis=0, dtype=float) for each in ("time", *recording.signals)
        },
        "spikes": recording.spikes(),
        "events": [*map(asdict, recording.events)],
        "summary": recording.summary.as_dict(),
    }
    assert_holds(found, RELEASED[name])


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_is_measured_again(name):
    again = labrig.load(FOLDER / name, settle=10).summary
    released = RELEASED[name]["summary"]
    assert again.spikes == released["spikes"]
    assert len(again.stages) == len(released["stages"])
    np.testing.assert_allclose(again.R, released["R"], rtol=0.01)  # one file keeps every tenth tick


def test_the_sweep():
    sweep = labrig.load(FOLDER / "equations-sweep.h5")
    sums = {name: sweep[name].sum(dtype=float) for name in ("u", "K", "time")}
    found = {"axes": sweep.axes, "warnings": sweep.warnings, "measures": sweep, "sums": sums}
    assert_holds(found, RELEASED["equations-sweep.h5"])


@pytest.mark.parametrize(
    ("stored", "experiment", "rig"),
    [
        ("equations-recording.h5", "equations.toml", None),
        ("equations-sweep.h5", "equations.toml", "bench.toml"),
        ("calibrated-recording.h5", "pair.toml", "calibrated.toml"),
        ("twin-recording.h5", "pair.toml", "calibrated-twin.toml"),
    ],
)
def test_the_stored_experiment_and_rig_are_those_of_the_files(stored, experiment, rig):
    assert read_experiment(FOLDER / stored).as_written() == read_experiment(FOLDER / experiment).as_written()
    if rig:
        assert read_rig(FOLDER / stored).as_written() == read_rig(FOLDER / rig).as_written()
