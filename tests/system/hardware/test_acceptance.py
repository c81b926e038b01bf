"""Accept a real bench: set LABRIG_BENCH_RIG to its rig file. These tests drive its outputs.

They want five calibrated generators with a near 1.05 and eps near 0.1, on the first five channels.
"""

import os
from pathlib import Path

import numpy as np
import pytest

import labrig

RIG = os.environ.get("LABRIG_BENCH_RIG", "")
pytestmark = [
    pytest.mark.skipif(not RIG, reason="LABRIG_BENCH_RIG names no rig file of a real bench"),
    pytest.mark.skipif("PYTEST_XDIST_WORKER" in os.environ, reason="a bench takes one run at a time"),
]


@pytest.fixture
def ring(tmp_path):
    def run(k):
        out = tmp_path / f"ring{k}.h5"
        return labrig.run("ring5", rig=Path(RIG), knobs={"k": k}, duration="2000 tu", out=out)

    return run


def test_the_computer_holds_the_rate(ring):
    recording = ring(0.0)
    assert recording.summary.status == "completed"
    steps_s = np.diff(recording.time)
    assert 1 - np.median(steps_s) / steps_s.mean() < 0.01, "over 1 % of the ticks were missed: lower the rate"


def test_uncoupled_generators_rest(ring):
    u = ring(0.0).u
    np.testing.assert_allclose(u[len(u) // 2 :].mean(axis=0), -1.05, atol=0.1)
    assert u[len(u) // 2 :].max() < 0


def test_repulsion_makes_the_ring_spike_at_one_rate_and_more_makes_it_faster(ring):
    weak, strong = (np.array(ring(k).summary.rate_hz) for k in (-0.1, -0.25))
    assert weak.min() > 0
    np.testing.assert_allclose(weak, weak.mean(), rtol=0.03)
    assert strong.mean() > 1.2 * weak.mean()
