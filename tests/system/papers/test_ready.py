import pytest

import labrig
from labrig.config.sources import ready_files

LONG = ("chimera", "memristive-ring", "memristive-pair-k")
RUNS = [
    pytest.param(name, rig, marks=[pytest.mark.slow] if rig == "ideal" or name.startswith(LONG) else [])
    for name in ready_files("experiment")
    for rig in ("sim", "ideal")
    if (name, rig) != ("chimera", "ideal")  # it takes long, and tests/unit/equations runs it
]
# A tick's latency at 50 kHz puts the coupling of these over 12 % off.
INEXACT = ("chimera", "delayed-ring", "memristive-pair", "memristive-pair-k")
REGIMES = {"chimera": "chimera", "one-way-ring": "travelling wave", "synaptic-pair": "antiphase"}


@pytest.mark.parametrize(("name", "rig"), RUNS)
def test_a_ready_experiment_fires_and_is_sound(folder, name, rig):
    summary = labrig.run(name, rig, fast=True).summary
    inexact = rig == "sim" and name in INEXACT
    assert (summary.verdict, len(summary.warnings)) == (("inexact coupling", 1) if inexact else ("sound", 0))
    assert summary.regime == REGIMES.get(name, summary.regime)
    assert min(summary.spikes) >= 10
