import numpy as np
import pytest
from support import experiment
from trust.rings import loop, ring, run

import labrig

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(
    ("khz", "latency", "independent"), [(50, 1, 0.085), (20, 1, 0.19), (10, 1, 0.35), (50, 5, 0.27)]
)
def test_it_is_that_of_an_independent_simulation_and_of_the_recorded_samples(khz, latency, independent):
    recording = run(ring(), loop(khz, False, latency_ticks=latency))
    summary, rows = recording.summary, recording.rows_between(0.4)
    assert summary.coupling_error == pytest.approx(independent, rel=0.08)
    u, K = recording.u[rows].astype(float), recording.K[rows]
    law = -0.1 * (np.roll(u, 1, axis=1) + np.roll(u, -1, axis=1) - 2 * u)
    stood = (law[latency:-1] + law[latency + 1 :]) / 2
    direct = np.linalg.norm(K[: len(stood)] - stood) / np.linalg.norm(stood)
    assert summary.coupling_error == pytest.approx(direct, rel=0.06)
    assert ("inexact coupling" in summary.verdict) == (independent > 0.12)
    assert ('compensate_latency = "model"' in " ".join(summary.warnings)) == (independent > 0.12)


@pytest.mark.parametrize("a", [1.3, 0.7])
def test_rest_and_synchrony_raise_no_alarm(a):
    summary = run(ring(0.2, {"a": a}), loop(20, False, scan_rate="500 kHz", mismatch={"eps": 0.01})).summary
    assert summary.regime == ("rest" if a > 1 else "synchrony")
    assert summary.verdict == "sound"


def test_the_equations_and_unlinked_nodes_have_none():
    assert run(ring(), "ideal").summary.coupling_error == 0
    assert run(experiment(), loop(20, False)).summary.coupling_error == 0


def test_a_thinned_recording_keeps_it_for_when_it_is_measured_again():
    recording = run(ring(record={"every": 50}), loop(20, False))
    again = labrig.load(recording.path, threshold=0.1).summary
    assert again.coupling_error == pytest.approx(recording.summary.coupling_error, rel=1e-6)
    assert again.coupling_error > 0.15
