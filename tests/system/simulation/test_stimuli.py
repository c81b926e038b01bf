import numpy as np
import pytest
from scipy import stats
from support import experiment, sim, traced

import labrig

pytestmark = pytest.mark.usefixtures("folder")
TICK_TU = 0.02


def written(stimulus, rig=None, nodes=2, duration="20 tu"):
    return traced(experiment(nodes, duration, stimulus=[stimulus]), rig or sim(bits=0))[1]


@pytest.mark.parametrize("rig", ["sim-clean", "ideal"])
def test_sine_reaches_its_nodes_alone(rig):
    K = written({"kind": "sine", "amplitude": 0.1, "omega": 2.0, "nodes": [2]}, rig)
    np.testing.assert_allclose(K[:, 1], 0.1 * np.sin(2 * TICK_TU * np.arange(1000)), atol=1e-7)
    assert not K[:, 0].any()


def test_a_train_keeps_its_area_when_edges_fall_between_ticks():
    K = written(
        {"kind": "pulse", "amplitude": 0.5, "start": 1.005, "width": 0.333, "period": "2 ms", "count": 3}
    )[:, 0]
    assert K.sum() * TICK_TU == pytest.approx(3 * 0.5 * 0.333)
    assert np.flatnonzero(np.diff(K > 0)).tolist() == [49, 66, 149, 166, 249, 266]


def test_gaussian_noise_has_its_scale_and_is_independent():
    steps = written({"kind": "gaussian", "sigma": 0.01}, duration="400 tu") * TICK_TU / (0.01 * TICK_TU**0.5)
    assert stats.kstest(steps.ravel(), "norm").pvalue > 0.001
    assert abs(np.corrcoef(steps.T)[0, 1]) < 0.03
    assert abs(np.corrcoef(steps[1:, 0], steps[:-1, 0])[0, 1]) < 0.03


@pytest.mark.parametrize(("alpha", "beta"), [(2, 0), (1.6, 0), (1.5, 0.7), (1, 0), (1, -0.5), (0.7, 1)])
def test_levy_noise_follows_scipy(alpha, beta):
    K = written({"kind": "levy", "sigma": 1e-9, "alpha": alpha, "beta": beta}, duration="400 tu")
    steps = K.ravel() * TICK_TU / (1e-9 * TICK_TU ** (1 / alpha))
    shares = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
    np.testing.assert_allclose(
        stats.levy_stable.cdf(np.quantile(steps, shares), alpha, beta), shares, atol=0.008
    )


def test_what_the_dac_cannot_deliver_of_a_jump_comes_later():
    noise = {"kind": "levy", "sigma": 0.002, "alpha": 1.3}
    free = written(noise, sim({"output_limit_v": 1000}, bits=0, range_v=1000), duration="400 tu")
    limited = written(noise, sim({"output_limit_v": 0.2}, bits=0), duration="400 tu")
    assert abs(free).max() > 2
    assert abs(limited).max() <= 0.2 + 1e-7
    np.testing.assert_allclose(limited.sum(axis=0), free.sum(axis=0), atol=1e-4)


@pytest.mark.parametrize("rig", ["sim-clean", "ideal"])
def test_a_slow_stimulus_moves_the_resting_point(rig):
    step = {"kind": "pulse", "amplitude": 0.25, "width": 100, "input": "slow"}
    u, K = traced(experiment(1, "60 tu", stimulus=[step]), rig)
    assert u[-1, 0] == pytest.approx(-1.05 - 0.25, abs=1e-3)
    assert not K.any()


def test_what_the_tick_cannot_resolve_names_the_rate_that_would():
    short = experiment(coupling=[{"topology": "ring", "k": 0.1, "delay": 0.005}])
    with pytest.raises(labrig.InputError, match=r"coupling 1, delay.*A rate of 1 MHz would do"):
        labrig.run(short)
    assert labrig.sweep(short, sim({"rate": "1 MHz"})).warnings == []
    fast = experiment(generator={"eps": 0.01}, coupling=[{"topology": "ring", "k": 0.01}])
    assert "too fast for the tick" in labrig.sweep(fast, "sim-clean").warnings[0]
