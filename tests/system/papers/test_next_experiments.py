"""The six ready experiments that need equations, against an independent RK4 integration. Rates are a tu's spikes."""

import numpy as np
import pytest
from equations.inline import TICK_TU, frames_of

import labrig

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(
    ("name", "knobs", "rate", "R"),
    [
        ("one-way-ring", {}, 0.05702, None),
        ("synaptic-pair", {}, 0.23862, 0.297),
        ("adaptive-pair", {}, 0.27646, 0.947),
        ("mean-field", {"k": 0}, 0.29363, 0.905),
        ("mean-field", {"tau": 1}, None, 0.294),
        ("mean-field", {"tau": 2}, 0.29166, 0.988),
    ],
)
def test_rates_and_synchrony(name, knobs, rate, R):
    sweep = labrig.sweep(name, "ideal", knobs=knobs, axes={})
    assert rate is None or sweep["rate_hz"] / 1000 == pytest.approx(rate, rel=0.003)
    assert R is None or sweep["R"] == pytest.approx(R, abs=0.005)
    assert name != "one-way-ring" or sweep["regime"].item() == "travelling wave"


def test_the_chimera():
    """It is chaotic, so its rates hold only to 1 %."""
    summary = labrig.run("chimera", "ideal").summary
    rates = np.array(summary.rate_hz) / 1000
    assert [rates.min(), rates.max()] == pytest.approx([0.392, 0.418], rel=0.01)
    assert 25 <= (rates < 1.003 * rates.min()).sum() <= 40
    assert pytest.approx(0.48, abs=0.03) == summary.R
    assert summary.regime == "chimera"


def test_a_generator_bursts_with_the_software_neuron_that_drives_it():
    u = frames_of("software-burster")["u"][100_000:]
    for trace, expected in zip(u.T, [[12.1, 17.4, 94.7], [12.2, 17.5, 94.4]], strict=True):
        intervals = np.diff(np.flatnonzero((trace[:-1] < 0) & (trace[1:] >= 0))) * TICK_TU
        bursts = intervals[intervals[:3].argmax() + 1 :][:36].reshape(12, 3)
        assert bursts == pytest.approx(
            np.tile(expected, (12, 1)), rel=0.003, abs=0.07
        )  # the values have one decimal
