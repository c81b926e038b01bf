"""The measures on made-up traces, whose right values are known."""

from dataclasses import replace

import numpy as np
import pytest

from labrig.analysis.accumulating.phase_response import mean_and_spread
from labrig.analysis.plot_series import peaks, running_rate
from labrig.analysis.sample_meter import SampleMeter
from labrig.analysis.settings import Settings

TIME = np.arange(100_000) / 50e3


def waves(lags, hz=203.0):
    return 2 * np.sin(2 * np.pi * (np.multiply.outer(TIME, hz * np.ones(len(lags))) - np.array(lags)))


def measure(u, v=None, time=TIME, block=10**9, **changes):
    nodes = u.shape[1]
    settings = Settings({"all": range(nodes)}, 0.0, [-1.0] * nodes, 2e-5, 5e-3, 0.2, has_slow=v is not None)
    meter = SampleMeter(replace(settings, **changes))
    for start in range(0, len(time), block):
        rows = slice(start, start + block)
        meter.feed(time[rows], u[rows], None if v is None else v[rows])
    return meter, {name: value[0] for name, value in meter.measures().items()}


def test_spike_times_fall_between_samples():
    settings = Settings({"all": range(1)}, 1.0, [-1.5], 2e-5, 5e-3, 0.2)
    spikes = SampleMeter(settings).feed(TIME, waves([0.0]))
    np.testing.assert_allclose(spikes.time_s, (np.arange(1, 406) + 1 / 12) / 203, atol=1e-7)


def test_a_ripple_makes_no_second_spike():
    u = waves([0.0]) + 0.3 * np.sin(2 * np.pi * 9000 * TIME)[:, None]
    assert measure(u)[1]["rate_hz"] == pytest.approx(203, abs=0.01)


def test_R_and_D_are_the_papers_whatever_the_blocks():
    rng = np.random.default_rng(1)
    u, v = (waves([0, 0.2]) + rng.normal(0, 0.1, (len(TIME), 2)) for _ in "uv")
    late = TIME >= 0.5
    for block in (10**9, 977):
        found = measure(u, v, block=block, settle_s=0.5)[1]
        assert found["R"] == pytest.approx(u[late].mean(axis=1).var() / u[late].var(axis=0).mean(), rel=1e-6)
        assert found["D"] == pytest.approx((np.diff(u[late]) ** 2 + np.diff(v[late]) ** 2).mean(), rel=1e-6)
        assert found["measured_s"] == pytest.approx(1.5)


def test_a_node_that_fires_briefly_is_not_given_its_bursts_rate():
    assert measure(np.where(TIME[:, None] < 0.1, waves([0.25]), -1.2))[1]["rate_hz"] == pytest.approx(10.5)


def test_no_interval_is_taken_across_a_gap():
    kept = (TIME < 0.7) | (TIME > 1.1)
    found = measure(waves([0.0])[kept], time=TIME[kept])[1]
    assert (found["gaps"], found["switches"]) == (1, 0)
    assert found["rate_hz"] == pytest.approx(203, abs=0.01)
    assert found["interval_cv"] < 1e-4


@pytest.mark.parametrize(
    ("u", "regime", "clusters"),
    [
        (np.full((len(TIME), 3), -1.05), "rest", [0, 0, 0]),
        (waves([0, 0.01, -0.01]), "synchrony", [1, 1, 1]),
        (waves([0, 0.4, 0, 0.41, 0.4]), "clusters", [1, 2, 1, 2, 2]),
        (waves([0, 0.4, 0.8, 0.2, 0.6]), "travelling wave", [1, 2, 3, 4, 5]),
        (waves([0, 0.06, 0.12, 0.06]), "standing pattern", [1, 2, 3, 2]),
        (waves([0, 0, 0]) * [1, 0.1, 1], "partly silent", [0, 0, 0]),
        (waves([0, 0, 0], np.array([203, 171, 229])), "irregular", [0, 0, 0]),
    ],
)
def test_regimes(u, regime, clusters):
    found = measure(u)[1]
    assert (found["regime"], found["cluster"].tolist(), found["switches"]) == (regime, clusters, 0)
    assert np.isnan(found["R"]) == (regime == "rest")


def test_lags_are_behind_the_first_node():
    np.testing.assert_allclose(measure(waves([0.1, 0.35, 0.0]))[1]["lag"], [0, 0.25, -0.1], atol=1e-4)


def test_switches_have_their_times():
    lags = [0, 0.2, 0.4, 0.6, 0.8]
    u = np.select(
        [TIME[:, None] < 0.65, TIME[:, None] < 1.3], [waves([0] * 5), waves(lags)], waves(lags, 160)
    )
    meter, found = measure(u)
    assert found["switches"] == 2
    assert [each["regime"] for each in meter.regimes] == ["synchrony", "travelling wave", "travelling wave"]
    np.testing.assert_allclose([each["start_s"] for each in meter.regimes], [0, 0.65, 1.3], atol=0.2)


def test_locking_between_layers():
    layers = {"a": range(2), "b": range(2, 3), "c": range(3, 4)}
    found = measure(waves([0] * 4, np.array([200, 200, 100, 173])), layers=layers)[1]
    np.testing.assert_array_equal(found["layer_locking"][0], [1, 2, np.nan])
    assert not found["locked"]


def test_phase_after_a_pulse_against_the_period_before_it():
    u = np.where(TIME[:, None] < 1, waves([0.0], 200), waves([0.3], 200))
    found = measure(u, pulse_s=np.array([1.0]))[1]
    assert found["period_s"] == pytest.approx(0.005, rel=1e-6)
    assert (found["phase_before"], found["phase"]) == pytest.approx((0.25, 0.25 + 0.3), abs=1e-3)


def test_phase_spread_goes_round_the_circle():
    mean, spread = mean_and_spread(np.array([0.98, 0.99, 0.04, 0.03]))
    assert (mean, spread) == pytest.approx((0.01, 0.06))


def test_running_rate_and_peaks():
    times = np.concatenate([np.arange(30) * 0.01, 0.29 + np.arange(1, 31) * 0.005])
    at, rate_hz = running_rate(times, np.empty(0))
    assert (at[0], rate_hz[0], rate_hz[-1]) == pytest.approx((0.2, 100, 200))
    low, high = peaks(np.array([[0], [5], [0], [-3], [1]], np.float32), 2)
    assert (low.ravel().tolist(), high.ravel().tolist()) == ([0, -3, 1], [5, 0, 1])


def test_the_extremes_of_u_cover_the_settling_and_its_mean_does_not():
    u = np.where(TIME[:, None] < 0.1, 3.0, 1.0) * waves([0.0], 200) + 0.25
    found = measure(u, settle_s=0.5)[1]
    assert (found["u_min"], found["u_max"]) == (
        pytest.approx([-5.75], abs=1e-3),
        pytest.approx([6.25], abs=1e-3),
    )
    assert (found["u_mean"], found["u_last"]) == (pytest.approx([0.25]), pytest.approx(u[-1]))
