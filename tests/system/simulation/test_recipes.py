"""The manual's recipes for events and pasted equations, in whole runs, against their exact solutions."""

import math

import numpy as np
import pytest
from equations.inline import TICK_TU, frames_of
from support import toml

pytestmark = pytest.mark.usefixtures("folder")


def alone(equations, duration_tu, **keys):
    model = {"equations": equations, **keys}
    layer = {"name": "cell", "size": 1, "model": "mine"}
    return frames_of(toml(duration=f"{duration_tu} tu", model={"mine": model}, layer=[layer]))


@pytest.mark.parametrize(
    "equations",
    [
        "u' = if(wait > 0, 0, 1.5 - u)\nwait' = -1\nwhen u > 1: u = 0; wait = 2",
        "du/dt = 1.5 - u : 1 (unless refractory)\nwait' = -1\nrefractory = wait > 0\nwhen u > 1:\n u = 0\n wait = 2",
        "du/dt=heav(-wait)*(1.5-u)\nwait'=-1\nglobal 1 u-1 {u=0;wait=2}\ndone",
    ],
    ids=["labrig", "Brian2", "XPP"],
)
def test_a_refractory_time_adds_to_the_interval(equations):
    u = alone(equations, 63, start={"u": 0, "wait": 0})["u"][:, 0]
    rising_tu = np.arange(len(u)) * TICK_TU % (2 + math.log(3))
    expected = np.where(rising_tu < math.log(3), 1.5 * (1 - np.exp(-rising_tu)), 0)
    expected[np.flatnonzero(np.diff(expected) < -0.5) + 1] = 1  # The sample after a reset shows the peak.
    assert u == pytest.approx(expected, abs=2e-3)


def test_kicks_at_random_times_are_a_poisson_process():
    equations = "c' = -2\nu' = 0\nwhen c < 0: c = -ln(1 - random()); u += 1"
    counts = np.diff(alone(equations, 2000, start={"u": 0, "c": 1})["u"][:: round(1 / TICK_TU), 0])
    assert (counts.mean(), counts.var()) == pytest.approx((2, 2), rel=0.15)


def test_no_pulse_of_a_train_made_with_mod_is_stepped_over():
    u = alone("u' = 1000*(mod(t + 0.3051, 0.7) < 0.001)", 7.1, start={"u": 0})["u"][:, 0]
    assert u[-1] == pytest.approx(10, rel=1e-3)
