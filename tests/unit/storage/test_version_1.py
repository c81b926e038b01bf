"""Files of format version 1, which every later release must open whole."""

from pathlib import Path

import numpy as np
import pytest

import labrig
from labrig.config.sources import read_experiment, read_rig

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_recording():
    recording = labrig.load(FIXTURES / "recording-v1.h5")
    assert (recording.status, recording.samples, recording.layers) == ("completed", 300, {"пара": range(2)})
    assert recording.signals == ["u", "K", "v", "S", "z", "gain"]
    np.testing.assert_allclose(recording.u[-1], [-1.3699341, -1.2408447])
    np.testing.assert_allclose(recording.read("z")[-1], [-2.0229492, 0.02294922], rtol=1e-6)
    assert [len(times) for times in recording.spikes()] == [21, 21]
    assert pytest.approx((0.9106622, 0.7446473)) == (recording.summary.R, recording.summary.D)
    measured_again = labrig.load(recording.path, settle=10).summary
    assert measured_again.rate_hz == pytest.approx([363.7498336, 363.1538064])


def test_sweep():
    sweep = labrig.load(FIXTURES / "sweep-v1.h5")
    assert (sweep.status, sweep.axes["k"].tolist(), sweep.trials, sweep.warnings) == (
        "completed",
        [0.01, 0.1],
        2,
        [],
    )
    np.testing.assert_allclose(sweep.R, [[0.9106622, 0.90881949], [0.99721778, 0.99719805]])
    assert all(sweep[name].shape[0] == 2 for name in sweep.measures)


@pytest.mark.parametrize("stored", ["recording-v1.h5", "sweep-v1.h5"])
def test_experiment_and_rig(stored):
    assert read_experiment(FIXTURES / stored) == read_experiment(FIXTURES / "experiment-v1.toml")
    assert read_rig(FIXTURES / stored).as_written() == read_rig(FIXTURES / "rig-v1.toml").as_written()


def test_the_public_names():
    assert {"InputError", "LabrigError", "Recording", "Run", "RunError", "Summary", "Sweep"} < {
        *labrig.__all__
    }
    assert all(callable(getattr(labrig, name)) for name in (*labrig.__all__, "load", "run", "start", "sweep"))
