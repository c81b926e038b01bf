import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import experiment, sim, traced

import labrig

pytestmark = pytest.mark.usefixtures("folder")
EQUATIONS = {
    "fhn": (lambda u, v, eps: [(u - u**3 / 3 - v) / eps, u + 0.9], {"a": 0.9}),
    "fhn-leaky": (
        lambda u, v, eps: [(u - u**3 / 3 - v) / eps, 1.05 * u - v + 0.2],
        {"gamma": 1.05, "beta": 0.2},
    ),
    "fhn-cubic": (lambda u, v, eps: [u * (u - 0.01) * (1 - u) - v, eps * (u - 0.01)], {"a": 0.01, "I": 0.01}),
}
AT_REST = {"start": {"u": -1.05, "v": -1.05 + 1.05**3 / 3}}


@pytest.mark.parametrize("rig", ["sim", "ideal"])
@pytest.mark.parametrize(
    ("model", "eps"), [("fhn", 0.1), ("fhn", 0.002), ("fhn-leaky", 0.05), ("fhn-cubic", 0.02)]
)
def test_each_model_is_integrated_accurately(model, eps, rig):
    slopes, values = EQUATIONS[model]
    generator = {"model": model, "eps": eps, **values, "start": {"u": 0.5, "v": 0.1}}
    u, _ = traced(experiment(1, "10 tu", generator=generator), sim(bits=0) if rig == "sim" else rig)
    time = np.arange(len(u)) * 0.02
    exact = solve_ivp(
        lambda _, y: slopes(*y, eps), (0, 10), [0.5, 0.1], "LSODA", time, rtol=1e-10, atol=1e-12
    )
    assert np.quantile(abs(u[:, 0] - exact.y[0]), 0.98) < 2e-3


@pytest.mark.parametrize("latency", [0, 1, 7])
def test_an_output_acts_from_its_tick_plus_the_latency(latency):
    pulse = {"kind": "pulse", "amplitude": 0.1, "start": 1, "width": 1}
    u, K = traced(experiment(1, generator=AT_REST, stimulus=[pulse]), sim(bits=0, latency_ticks=latency))
    assert np.argmax(K[:, 0] > 0) == 50
    assert np.argmax(abs(u[:, 0] + 1.05) > 1e-4) == 50 + latency + 1


def test_quantisation_and_range():
    sweep = labrig.sweep(
        experiment(generator={"a": 0.7}), sim({"output_limit_v": 1}, bits=6, range_v=1.6), traces=True
    )
    codes = sweep["u"].ravel() / 0.05
    np.testing.assert_allclose(codes, codes.round(), atol=1e-4)
    assert (codes.round().min(), codes.round().max()) == (-32, 31)
    assert sweep["verdict"][0] == "input at the rail"


@pytest.mark.parametrize(("bits", "level", "volts"), [(4, 5, 1.75), (4, -5, -2), (0, 5, 2), (0, -5, -2)])
def test_an_output_ends_at_the_converters_last_step(bits, level, volts):
    pulse = {"kind": "pulse", "amplitude": level, "start": 0, "width": 100}
    rig = sim({"output_limit_v": 2}, bits=bits, range_v=2, loopback=True, dac_offset_v=[-0.1 * level])
    u, _ = traced(experiment(1, "1 tu", stimulus=[pulse]), rig)
    assert u[-1, 0] == pytest.approx(volts - 0.1 * level)


def test_a_looped_back_rig_begins_at_the_generators_start():
    u, _ = traced(experiment(1, "1 tu", generator=AT_REST), sim(bits=0, loopback=True))
    assert u[:2, 0] == pytest.approx([-1.05, 0])


def test_converter_noise_and_offsets():
    flaws = sim(bits=0, adc_noise_v=0.002, adc_offset_v=[0.01, -0.02])
    u, _ = traced(experiment(2, "200 tu", generator=AT_REST), flaws)
    np.testing.assert_allclose(u.mean(axis=0) + 1.05, [0.01, -0.02], atol=1e-4)
    np.testing.assert_allclose(u.std(axis=0), 0.002, rtol=0.03)


def test_circuit_noise_is_scaled_as_a_gaussian_stimulus():
    generator = {"a": 1.3, "start": {"u": -1.3, "v": -1.3 + 1.3**3 / 3}}
    u, _ = traced(experiment(20, "400 tu", generator=generator), sim(bits=0, circuit_noise=0.001))
    assert u.var() == pytest.approx(0.001**2 / (2 * (1.3**2 - 1)), rel=0.1)  # of the linearised equations


def resting_a(rig, duration="60 tu", **keys):
    return -traced(experiment(200, duration, generator={"a": 1.5}, record={"every": 500}, **keys), rig)[0]


def test_the_rigs_seed_fixes_the_mismatch_and_the_experiments_does_not():
    def bench(seed):
        return sim({"seed": seed}, bits=0, mismatch={"a": 0.01})

    a = resting_a(bench(7))[-1]
    assert a.std() / 1.5 == pytest.approx(0.01, rel=0.15)
    np.testing.assert_allclose(resting_a(bench(7), seed=5)[-1], a, atol=1e-6)
    assert abs(np.corrcoef(resting_a(bench(8))[-1], a)[0, 1]) < 0.25


def test_drift_wanders_by_its_share_over_its_time():
    a = resting_a(sim(bits=0, drift={"a": 0.01}, drift_time="100 ms"), "500 tu")
    assert a[-1].std() / 1.5 == pytest.approx(0.01, rel=0.2)
    assert np.corrcoef(a[-1], a[-11])[0, 1] == pytest.approx(np.exp(-1), abs=0.2)


def test_stalls_hold_the_outputs_while_the_generators_run_on():
    file = experiment(1, "4 s", generator={"a": 0.7})
    stalled, steady = (
        labrig.run(file, sim(**flaws), fast=True, seed=1)
        for flaws in ({"stalls": {"every": "50 ms", "length": "0.7 ms"}}, {})
    )
    ticks = np.rint(stalled.time * 50e3).astype(int)
    missed = np.diff(ticks)[np.diff(ticks) > 1] - 1
    assert len(missed) == pytest.approx(80, abs=25)
    assert np.median(missed) == 35
    np.testing.assert_array_equal(stalled.u, steady.u[ticks])


def test_a_scan_samples_each_input_later_than_the_one_before():
    file = experiment(3, generator={"a": 0.7, "start": {"u": 0.0, "v": 0.0}})
    spikes = labrig.run(file, sim(scan_rate="200 kHz"), fast=True).spikes()
    assert [spikes[0][-1] - each[-1] for each in spikes] == pytest.approx([0, 5e-6, 10e-6], abs=5e-7)


def test_the_desktops_circuits_differ_a_little_from_each_of_their_models():
    layers = [
        {"name": "fhn", "size": 1, "a": 0.7},
        {"name": "leaky", "size": 1, "model": "fhn-leaky"},
        {"name": "cubic", "size": 1, "model": "fhn-cubic"},
    ]
    file = experiment(duration="2 s", settle=500, layer=layers)
    ideal, desktop = (
        np.array(labrig.run(file, rig, fast=True).summary.rate_hz) for rig in ("ideal", "sim-desktop")
    )
    assert (abs(desktop / ideal - 1) > 0.002).all()
    assert desktop == pytest.approx(ideal, rel=0.06)
