"""Prediction and steering, through the driver."""

import numpy as np
import pytest
from support import experiment
from trust.rings import EQUATIONS_HZ, mean_hz, ring

import labrig

CORRECTED = {"rate": "20 kHz", "compensate_latency": "model", "steer_start": True}


@pytest.mark.parametrize("timing", ["hardware", "clocked-input"])
def test_the_ring_has_the_equations_rate_with_a_skewed_scan(bench, timing):
    bench.wire(5).state.scan_skew = 1
    recording = labrig.run(
        ring(), bench.rig(**CORRECTED, timing=timing, latency_ticks=1 if timing == "hardware" else 0.5)
    )
    assert mean_hz(recording) == pytest.approx(EQUATIONS_HZ[-0.1], rel=0.003)
    assert recording.summary.coupling_error < 0.03
    assert bench.outputs_v() == [0.0] * 5


def test_a_sweep_has_starts_as_axes_only_with_steering(bench):
    bench.wire(2, a=0.7, bent=True).free_run()
    generator = {"a": 0.7, "start": {"u": ["u1", -1.0], "v": 0.2}}
    file, axes = experiment(2, params={"u1": 0.0}, generator=generator), {"u1": [-1.5, 0.0, 1.5]}
    with pytest.raises(labrig.InputError, match="steer_start = true"):
        labrig.sweep(file, bench.rig(rate="20 kHz"), axes=axes)
    sweep = labrig.sweep(file, bench.rig(**CORRECTED, output_limit_v=3), axes=axes, traces=True)
    np.testing.assert_allclose(sweep["u"][:, 0, 0], [[u1, -1.0] for u1 in axes["u1"]], atol=0.03)
    assert sweep["start_miss_u"].max() < 0.03
    assert max(bench.peaks_v()) <= 3
    assert bench.outputs_v() == [0.0] * 2
