"""Files laid out as instruments and simulators write them. Each trace is 4 sin⁶(π f t) − 2 V, at 200 and 250 Hz."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import labrig
from labrig.importing.matrix import read_matrix

INPUTS = Path(__file__).parent / "inputs"
CHANNELS = ["CH1", "CH2"]
TRACES = {  # the names, and part of a warning that is due
    "counter-after-time.csv": (CHANNELS, None),
    "counter-and-time-no-header.csv": (["column 3", "column 4"], "Column 2 is taken as time"),
    "time-headed-x-axis.csv": (CHANNELS, "no unit"),
    "time-in-another-group.tdms": (CHANNELS, None),
    "waveform-step-in-ms.tdms": (CHANNELS, None),
    "unit-in-channel-name.tdms": (CHANNELS, None),
    "settings-row-under-names.csv": (CHANNELS, None),
    "data-marker-under-names.csv": (CHANNELS, None),
    "units-row-above-names.csv": (CHANNELS, None),
    "spice-node-names.txt": (["V(n001)", "V(n002)"], "no unit"),
    "spice-nodes-mv-and-uv.csv": (["v(mv)", "v(uv)"], "no unit"),
    "remark-in-brackets.csv": (["CH1 (ring)", "CH1 (hub)"], None),
    "no-header-one-x-column.lvm": (["column 2", "column 3"], "no unit"),
    "preamble-sample-interval.csv": (CHANNELS, "no unit"),
    "preamble-sample-rate-khz.txt": (CHANNELS, None),
    "preamble-dt-comment.csv": (CHANNELS, None),
    "zero-rows-at-end.csv": (CHANNELS, "last 112 row"),
    "over-range-infinity-sign.csv": (CHANNELS, "2 of 400"),
    "settings-beside-two-blocks.csv": (CHANNELS, None),
    "plain-table.dat": (CHANNELS, "no unit"),
    "empty-channel-first.lvm": (CHANNELS, '"Spare"'),
    "empty-channels-outnumber-filled.lvm": (CHANNELS, '"Spare", "Spare 1", "Spare 2"'),
    "rows-are-channels-named.csv": (CHANNELS, "each row is taken as a channel"),
    "null-bytes-between-rows.csv": (CHANNELS, "line 212"),
}


def assert_right(recording):
    assert recording.sample_rate_hz == pytest.approx(1e4)
    assert recording.span_s == pytest.approx((0, 0.0399))
    assert_allclose(recording.u, 4 * np.sin(np.pi * np.outer(recording.time, [200, 250])) ** 6 - 2, atol=1e-3)
    assert recording.summary.rate_hz == pytest.approx([200, 250], rel=1e-4)


@pytest.mark.parametrize("name", TRACES)
def test_traces(name):
    recording, (names, warning) = labrig.load(INPUTS / name), TRACES[name]
    assert_right(recording)
    assert recording.names == names
    assert [warning in text for text in recording.summary.warnings] == ([True] if warning else [])


@pytest.mark.parametrize("name", ["no-header-no-x-column.lvm", "rows-are-channels.txt"])
def test_traces_without_time(name):
    with pytest.raises(labrig.InputError, match="--sample-rate"):
        labrig.load(INPUTS / name)
    assert_right(labrig.load(INPUTS / name, sample_rate="10 kHz"))


def test_time_after_the_value():
    recording = labrig.load(INPUTS / "value-then-time-no-header.csv")
    assert (recording.time[0], *recording.summary.rate_hz) == pytest.approx((-0.02, 200))


def test_uneven_steps():
    recording = labrig.load(INPUTS / "uneven-dense-at-spikes.txt")
    summary = recording.summary
    assert (summary.R, *summary.u_sd) == pytest.approx((0.5, 1.431, 1.431), abs=0.005)
    assert "uneven steps, mostly 31 us to 190 us; 604 samples" in recording.read_as


@pytest.mark.parametrize("name", ["matrix-row-labels-from-0.csv", "matrix-labels-101-to-103.csv"])
def test_matrices(name):
    assert read_matrix(INPUTS / name, 3).tolist() == [[0, 0.5, 0], [0.25, 0, 1], [0, 2, 0]]


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("edge-list-source-target-weight.csv", 3),
        ("edge-list-source-target-weight.csv", 5),
        ("edge-list-no-header.txt", 5),
    ],
)
def test_a_list_of_links_is_no_matrix(name, size):
    with pytest.raises(labrig.InputError, match=f'{name}.*list of links.*topology = "links"'):
        read_matrix(INPUTS / name, size)
