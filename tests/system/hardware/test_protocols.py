"""Steps and triggered pulses on cards."""

import numpy as np
import pytest
from support import experiment

import labrig


def test_each_trial_takes_its_steps_and_counts_its_spikes_from_its_own_start(bench):
    bench.wire(2, a=[0.9, 1.3])
    pulse = {
        "kind": "pulse",
        "nodes": [2],
        "amplitude": 0.05,
        "width": 0.2,
        "count": 2,
        "trigger": {"node": 1},
    }
    file = experiment(
        params={"x": 0.01, "when": 5},
        stimulus=[{"kind": "formula", "formula": "x", "nodes": [1]}, pulse],
        step=[{"at": "when", "set": {"x": 0.03}, "ramp": 4}],
    )
    sweep = labrig.sweep(file, bench.rig(), axes={"when": [5, 10]}, trials=2, rest="10 ms", traces=True)
    for K, when in zip(sweep["K"], (250, 500), strict=True):
        np.testing.assert_allclose(
            K[..., 0], [np.interp(range(1000), [when, when + 200], [0.01, 0.03])] * 2, 1e-6
        )
        np.testing.assert_allclose(K[..., 1].sum(axis=1), 2 * 0.05 * 10, 1e-6)
    assert bench.outputs_v() == [0.0] * 2


def test_a_step_that_the_bench_cannot_take_is_refused(bench):
    bench.wire(2)
    file = experiment(params={"a": 1.1}, generator={"a": "a"}, step=[{"at": 5, "set": {"a": 0.9}}])
    with pytest.raises(labrig.InputError, match="step 1, set, a: it sets the generators' a"):
        labrig.run(file, bench.rig())
