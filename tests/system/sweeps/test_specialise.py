"""A batch's specialised code gives the bits that one lane gives, and a sweep survives without it."""

import numpy as np
import pytest
from support import experiment, in_process

import labrig
from labrig.sweeps.batch import advance

pytestmark = pytest.mark.usefixtures("folder", "batched")


def test_a_network_too_large_to_outline_replays_bit_for_bit():
    file = experiment(
        duration="20 tu",
        layer=[{"name": "ring", "size": 150, "a": {"mean": 0.9, "sd": 0.02}}],
        coupling=[{"topology": "ring", "k": -0.05}],
        sweep={"trials": 3},
    )
    sweep = labrig.sweep(file, "sim", traces=True)
    np.testing.assert_array_equal(labrig.run(sweep.path, trial=3, fast=True).u, sweep["u"][2])


@pytest.mark.parametrize("carry", [False, True])
def test_a_sweep_whose_batch_does_not_compile_runs_trial_by_trial_and_says_so(monkeypatch, capsys, carry):
    file = experiment(
        nodes=5,
        duration="100 tu",
        params={"k": -0.1},
        coupling=[{"topology": "ring", "k": "k"}],
        sweep={"trials": 3, "axes": {"k": [-0.1, -0.25]}, "carry": carry},
    )
    side_by_side, attempts = labrig.sweep(file, "sim", traces=True), []

    def fail(argument, outline):
        attempts.append(outline)
        raise RuntimeError("LLVM IR parsing error\nand a long listing")

    for name, value in {"_specialise": fail, "_specialised": {}, "_failures": {}}.items():
        monkeypatch.setattr(advance, name, value)
    done = in_process(monkeypatch, capsys, "sweep", file, "--rig", "sim", "--traces", "--out", "alone.h5")
    alone = labrig.load("alone.h5")
    assert done.returncode == 0
    assert "one by one" in " ".join((done.stdout + done.stderr).split())
    (notice,) = {*alone.warnings} - {*side_by_side.warnings}
    assert "(RuntimeError: LLVM IR parsing error)" in notice
    assert len(attempts) == len({*attempts})
    for name in ("u", "K", "rate_hz", "verdict"):
        np.testing.assert_array_equal(alone[name], side_by_side[name])
