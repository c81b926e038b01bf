"""Models that need the functions of their papers, in whole runs. The right values are from SciPy's solve_ivp."""

from pathlib import Path

import pytest
from equations.inline import frames_of

import labrig

pytestmark = pytest.mark.usefixtures("folder")
INPUTS = Path(__file__).parent / "inputs"


@pytest.mark.parametrize("name", ["cosh", "own-function"])
def test_a_muscle_fibre_has_its_rate(name):
    run = labrig.run(INPUTS / f"{name}.toml", "ideal", fast=True, out="run.h5")
    assert run.summary.rate_hz[0] == pytest.approx(60.70, abs=0.01)


def test_log10_is_not_log():
    assert frames_of(INPUTS / "log10-hint.toml")["u"][-1, 0] == pytest.approx(-83.94, abs=0.01)


@pytest.mark.slow
def test_a_sweep_passes_through_a_removable_zero():
    sweep = labrig.sweep(INPUTS / "removable-zero-sweep.toml", "ideal")
    assert sweep["rate_hz"].ravel() == pytest.approx([68.24] * 4, rel=2e-3)
