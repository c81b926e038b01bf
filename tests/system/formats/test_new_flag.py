"""A new flag is one entry in the table of flags, and files that are older than it still serve."""

import csv
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import loadmat
from support import experiment, in_process

import labrig
from labrig.loop.ring import Ring
from labrig.realtime import flags

FIXTURES = Path(__file__).parents[2] / "fixtures"
pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture(params=["next", "last"])
def new_flag(request):
    """The bit of a flag named "new", which is either the next free bit or the last that fits."""
    before = dict(flags.NAMES)
    while request.param == "last" and len(flags.NAMES) < 23:
        flags.define_flag(f"spare{len(flags.NAMES)}")
    yield flags.define_flag("new")
    flags.NAMES.clear()
    flags.NAMES.update(before)


@pytest.mark.parametrize("every", [1, 10])
def test_it_is_recorded_counted_and_exported(monkeypatch, new_flag, every):
    read = Ring.read

    def read_with_the_flag(ring, *arguments):
        frames, cursor = read(ring, *arguments)
        frames["flags"][np.isin(frames.ticks, [105, 205, 305])] += new_flag + flags.CLIPPED
        return frames, cursor

    monkeypatch.setattr(Ring, "read", read_with_the_flag)
    recording = labrig.run(experiment(settle=0, record={"every": every}), "sim-clean", fast=True)
    for summary in (recording.summary, labrig.load(recording.path, settle=1).summary):
        assert summary.trouble_ticks["new"] == summary.trouble_ticks["clipped"] == 3
        assert summary.trouble_onset_s["new"] == pytest.approx(105 / (every * recording.sample_rate_hz))
    with h5py.File(recording.path) as file:
        masks = dict(
            zip(file["flags"].attrs["flag_meanings"].split(), file["flags"].attrs["flag_masks"], strict=True)
        )
        assert (file.attrs["format_version"], masks["new"]) == (1, new_flag)
        assert np.count_nonzero(file["flags"][:] & masks["new"]) == 3
    recording.export_mat("run.mat")
    assert loadmat("run.mat", simplify_cells=True)["measures"]["trouble_ticks"]["new"] == 3


def test_a_sweep_has_a_column_for_it(monkeypatch, capsys, new_flag):
    sweep = labrig.sweep(experiment(), "sim-clean")
    in_process(monkeypatch, capsys, "analyze", sweep.path, "--csv", "s.csv", "--mat", "s.mat")
    (row,) = csv.DictReader(Path("s.csv").read_text("utf-8-sig").splitlines())
    assert row["trouble_ticks new"] == "0"
    assert loadmat("s.mat", simplify_cells=True)["trouble_names"][-1] == "new"


def test_an_older_recording_is_measured_again(new_flag):
    stored = labrig.load(FIXTURES / "recording-v1.h5").summary
    again = labrig.load(FIXTURES / "recording-v1.h5", settle=10).summary
    assert again.trouble_ticks.items() >= (stored.trouble_ticks | {"new": 0}).items()


def test_an_older_sweep_is_resumed(new_flag):
    with h5py.File(shutil.copy(FIXTURES / "sweep-v1.h5", "old.h5"), "r+") as file:
        counts = file["trouble_ticks"][...]
        file["done"][1], file["trouble_ticks"][1] = 0, -1
    sweep = labrig.sweep("old.h5", resume=True)
    assert sweep.done.all()
    np.testing.assert_array_equal(sweep["trouble_ticks"], counts)
