"""Generators with their own curve, leak and lag: the twin and the prediction, against SciPy."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import experiment, toml
from trust.rings import EQUATIONS_HZ, ring, run

import labrig

KNOTS = np.linspace(-3, 3, 61)
CURVES = {
    "bent": lambda x: x - x**3 / 3 - 0.004 * x**5,
    "diodes": lambda x: 0.72 * x - 0.75 * np.logaddexp(0, 8 * (abs(x) - 1.2)) * np.sign(x),
    "sharp": lambda x: -0.9 * x + 1.62 * np.tanh(x**9 / 4 + x) / np.tanh(1.25) * 0.95,
}
START = {"u": [1.0, -1.0], "v": 0.0}


def measured(curve, lag_us=None, **keys):
    values = {"model": "fhn", "time_unit": "1 ms", "eps": 0.1, "a": 1.05, "leak": 0.005, **keys}
    values["curve"] = {"u": KNOTS.tolist(), "f": CURVES[curve](KNOTS).tolist()}
    return values | ({"lag": f"{lag_us} us"} if lag_us else {})


def twin(generators, backend="sim", **keys):
    channels = [{"measured": each} for each in generators]
    sim = {"generator": generators, "adc_noise_v": 0.0005, **keys.pop("sim", {})}
    return toml(backend=backend, **{"rate": "20 kHz", **keys}, channel=channels, sim=sim)


def pair(k):
    return experiment(
        2, "200 tu", settle=50, generator={"start": START}, coupling=[{"topology": "ring", "k": k}]
    )


def continuous_hz(curve, lag_us, k):
    def slopes(*state):
        x, v, u = np.reshape(state, (3, 2))
        read = u if lag_us else x
        fast = (CURVES[curve](x) - v + k * (read[::-1] - read)) / 0.1
        return np.r_[fast, x + 1.05 - 0.005 * v, (x - u) / (lag_us or 1e3) * 1e3]

    return reference_hz(slopes, 200, [1, -1, 0, 0, 1, -1])


def reference_hz(slopes, duration_tu, start=(1, 0)):
    def rises(_, state):
        return state[0]

    rises.direction = 1
    solution = solve_ivp(
        lambda _, y: slopes(*y), (0, duration_tu), start, "LSODA", events=rises, rtol=1e-8, atol=1e-9
    )
    [times] = solution.t_events
    times = times[times > duration_tu / 4]
    return 2e3 / np.diff(times[::2]).mean()  # long and short intervals may alternate


CASES = [("bent", 10, -0.25), ("diodes", None, -0.5), ("sharp", 10, -0.15)]


def rate_hz(experiment, rig):
    return 1 / labrig.sweep(experiment, rig)["interval_mean_s"].mean()


@pytest.mark.parametrize(("curve", "lag_us", "k"), CASES)
def test_twins_that_are_coupled_continuously_follow_their_curves(folder, curve, lag_us, k):
    rig = twin([measured(curve, lag_us)] * 2, "ideal", rate="50 kHz")
    assert rate_hz(pair(k), rig) == pytest.approx(continuous_hz(curve, lag_us, k), rel=5e-4)


@pytest.mark.parametrize(("curve", "lag_us", "k"), CASES)
def test_a_slow_loop_that_predicts_by_the_curves_gives_the_continuous_rate(folder, curve, lag_us, k):
    rig = twin([measured(curve, lag_us)] * 2, compensate_latency="model")
    assert rate_hz(pair(k), rig) == pytest.approx(continuous_hz(curve, lag_us, k), rel=5e-3)


UNEQUAL = list(
    zip([1.0, 1.05, 1.1, 1.15, 1.2], [0.1, 0.11, 0.09, 0.105, 0.095], [1, 1.03, 0.97, 1, 1], strict=True)
)


def unequal_bench(curve=None, **keys):
    plain = [{"model": "fhn", "a": a, "eps": eps, "time_unit": f"{unit} ms"} for a, eps, unit in UNEQUAL]
    return twin([measured(curve, 10, **each) if curve else each for each in plain], trim=True, **keys)


@pytest.mark.parametrize("curve", [None, "bent"])
@pytest.mark.parametrize("k", EQUATIONS_HZ)
def test_trimmed_circuits_give_the_rate_of_identical_generators(folder, curve, k):
    summary = run(ring(k), unequal_bench(curve)).summary
    assert summary.rate_hz == pytest.approx([EQUATIONS_HZ[k]] * 5, rel=5e-3)
    assert summary.verdict == "sound"


def test_the_summary_says_how_large_the_trim_was(folder):
    recording = run(experiment(5, "100 tu", generator={"a": 0.9}), unequal_bench())
    assert recording.summary.trim_rms == pytest.approx(np.sqrt(np.mean(recording.read("K") ** 2)), rel=1e-3)


def test_trim_makes_a_and_eps_axes_of_a_bench_that_is_built(folder):
    generator = {"a": "a", "eps": "eps", "start": START}
    free = experiment(2, "200 tu", settle=50, params={"a": 0.9, "eps": 0.1}, generator=generator)
    axes = {"a": [0.8, 0.95], "eps": [0.07, 0.13]}
    with pytest.raises(labrig.InputError, match="cannot set"):
        labrig.sweep(free, twin([measured("bent")] * 2), axes=axes)
    sweep = labrig.sweep(free, unequal_bench("bent"), axes=axes)
    for (row, a), (column, eps) in itertools.product(*map(enumerate, axes.values())):
        wanted = reference_hz(lambda u, v, a=a, eps=eps: [(u - u**3 / 3 - v) / eps, u + a], 200)
        assert sweep["rate_hz"][row, column, 0] == pytest.approx([wanted] * 2, rel=5e-3)


def leaky_slopes(u, v):
    return [(u - u**3 / 3 - v) / 0.05, u - v + 0.2]


def cubic_slopes(u, v):
    return [u * (u - 0.01) * (1 - u) - v, 0.02 * (u - 0.01)]


@pytest.mark.parametrize(
    ("model", "circuit", "slopes", "period"),
    [
        ("fhn-leaky", {"eps": 0.055, "gamma": 1.1, "beta": 0.25}, leaky_slopes, 5),
        ("fhn-cubic", {"eps": 0.022, "a": 0.01, "I": 0.03}, cubic_slopes, 50),
    ],
)
def test_the_other_built_in_models_can_be_trimmed(folder, model, circuit, slopes, period):
    rig = twin(
        [{"model": model, "time_unit": "1.04 ms", **circuit}],
        trim=True,
        rate="50 kHz",
        sim={"adc_noise_v": 0},
    )
    free = experiment(
        1, f"{40 * period} tu", settle=20 * period, generator={"model": model, "start": {"u": 1, "v": 0}}
    )
    assert run(free, rig).summary.rate_hz == pytest.approx([reference_hz(slopes, 40 * period)], rel=5e-3)


def test_noise_on_a_trimmed_circuit_has_the_strength_that_was_asked(folder):
    noise = [{"kind": "gaussian", "sigma": 0.002}]
    resting = experiment(1, "3000 tu", settle=20, generator={"a": 1.3}, stimulus=noise)
    rig = twin(
        [{"model": "fhn", "a": 1.2, "eps": 0.15, "time_unit": "1 ms"}], trim=True, sim={"adc_noise_v": 0}
    )
    exact_sd = 0.002 / 0.1 / np.sqrt(2 * (1.3**2 - 1) / 0.1)  # of the equations, linearised about their rest
    assert run(resting, rig).summary.u_sd == pytest.approx([exact_sd], rel=0.05)


def test_trimmed_circuits_are_steered_to_the_start_of_the_experiments_generator(folder):
    resting = experiment(5, "30 tu", generator={"a": 0.9, "start": {"u": 0.5, "v": -0.2}})
    recording = run(resting, unequal_bench("bent", steer_start=True, sim={"free_running": True}))
    first_s = [times[0] for times in recording.spikes()]
    assert first_s == pytest.approx([run(resting, "ideal").spikes()[0][0]] * 5, abs=1e-4)


def test_a_trim_that_outweighs_the_circuit_is_a_doubt_and_stays_within_the_limit(folder):
    far = experiment(5, "100 tu", generator={"a": 0.3, "start": {"u": 1, "v": 0}})
    assert "large trim" in run(far, unequal_bench()).summary.verdict
    recording = run(far, unequal_bench(output_limit_v=0.5))
    assert abs(recording.read("K")).max() <= 0.5
    assert "clipped" in recording.summary.verdict


@pytest.mark.parametrize(
    ("uncertainty", "verdict"),
    [
        ({"eps": 0.001, "a": 0.001}, "sound"),
        ({"eps": 0.005}, "rough calibration"),
        ({"a": 0.011}, "rough calibration"),
    ],
)
def test_a_twin_that_rests_on_a_rough_fit_says_so(folder, uncertainty, verdict):
    rig = twin([measured("bent", uncertainty=uncertainty)] * 2, compensate_latency="model")
    assert run(pair(-0.25), rig).summary.verdict == verdict


def test_a_run_that_leaves_the_probed_range_says_so(folder):
    narrow, wide = (
        twin([measured("bent", probed=[-top, top])] * 2, compensate_latency="model") for top in (1.5, 2.6)
    )
    assert run(pair(-0.25), wide).summary.verdict == "sound"
    assert run(pair(-0.25), narrow).summary.verdict == "beyond the probe"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"trim": True}, "channel 1 has not been calibrated"),
        ({"trim": True, "compensate_latency": True}, 'Write "model"'),
        ({"trim": True, "channel": [{"measured": {"model": "fhn-leaky"}}]}, "calibrated as fhn-leaky"),
        ({"channel": [{"measured": {"curve": {"u": [0, 1, 1, 2], "f": [0] * 4}}}]}, "rising order"),
        ({"channel": [{"measured": {"curve": {"u": [0, 1, 2, 3], "f": [0]}}}]}, "one f for each u"),
        ({"channel": [{"measured": {"model": "fnh"}}]}, 'Did you mean "fhn"'),
    ],
)
def test_a_bad_calibration_is_refused(folder, keys, words):
    with pytest.raises(labrig.InputError, match=words):
        run(experiment(1), toml(backend="sim", **keys))


def test_a_reading_that_lags_by_several_ticks_does_not_spoil_the_steering(folder):
    circuit = {"model": "fhn-cubic", "time_unit": "1 ms", "eps": 0.02, "a": 0.01, "I": 0.01, "lag": "100 us"}
    rig = twin([circuit], steer_start=True, sim={"free_running": True})
    started = experiment(1, "60 tu", generator={"model": "fhn-cubic", "start": {"u": 0.3, "v": 0.05}})
    right = solve_ivp(
        lambda _, y: cubic_slopes(*y), (0, 60), [0.3, 0.05], t_eval=np.arange(0, 60, 0.05), rtol=1e-8
    )
    assert run(started, rig).read("u")[2:, 0] == pytest.approx(right.y[0, :-2], abs=0.03)
