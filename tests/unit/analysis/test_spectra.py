"""Spectra, correlation times and mean fields, of signals whose answers are known."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal
from support import experiment

import labrig
from labrig.analysis.sample_meter import SampleMeter
from labrig.analysis.settings import Settings
from labrig.analysis.spectra.welch import spectra_of, step_that_resolves

STEP_S = 2e-5
TIME = np.arange(400_000) * STEP_S


def sine(hz, time=TIME):
    return np.sin(2 * np.pi * hz * time)


def ringing(decay_s, hz=0.0, seed=1):
    """Noise whose autocorrelation is exp(-t / decay) cos(2π hz t)."""
    kicks = np.random.default_rng(seed).normal(size=(len(TIME), 2)) @ [1, 1j]
    u = signal.lfilter([1], [1, -np.exp(STEP_S * (2j * np.pi * hz - 1 / decay_s))], kicks).real
    return u / u.std()


def measured(*columns, kept=slice(None), block=10**9):
    nodes, time, u = len(columns), TIME[kept], np.column_stack(columns)[kept]
    settings = Settings({"all": range(nodes)}, 0.0, [-1.0] * nodes, STEP_S, 5e-3, 0.2, spectrum_step_s=3e-4)
    meter = SampleMeter(settings)
    for first in range(0, len(time), block):
        meter.feed(time[first : first + block], u[first : first + block])
    return {name: value[0] for name, value in meter.measures().items()}


def test_the_spectrum_is_welchs_and_adds_up_to_the_variance():
    u = np.column_stack([3 + 2 * sine(203.3), ringing(1e-3)])
    found = spectra_of(u, STEP_S, 8000)
    window = np.hanning(8002)[1:-1]
    hz, density = signal.welch(u, 1 / STEP_S, window, noverlap=0, nfft=16_000, axis=0)
    assert found.frequency_hz == approx(hz)
    assert found.density[1:-1] == approx(density[1:-1], rel=1e-6, abs=1e-15)
    assert found.density.sum(axis=0) * hz[1] == approx([2, 1], rel=0.03)


def test_the_autocorrelation_of_a_sine_and_of_ringing_noise():
    found = spectra_of(np.column_stack([sine(200), ringing(0.01, 200)]), STEP_S)
    wave = np.cos(2 * np.pi * 200 * found.lag_s)
    assert found.autocorrelation[:, 0] == approx(wave, abs=0.004)  # parts of a cycle leave up to 1 / ωT
    assert found.autocorrelation[:, 1] == approx(wave * np.exp(-found.lag_s / 0.01), abs=0.08)


def test_peaks_fall_between_the_bins_and_are_withheld_where_there_is_none():
    white = np.random.default_rng(1).normal(size=len(TIME))
    found = measured(sine(203.3), sine(61.7) + 0.5 * sine(185.1), ringing(0.05, 300))["peak_hz"]
    assert found == approx([203.3, 61.7, 300], abs=3)
    assert found[:2] == approx([203.3, 61.7], abs=0.01)
    too_quick, too_slow = sine(3000), sine(0.5)
    assert np.isnan(measured(0 * TIME + 1, white, ringing(0.003), too_quick, too_slow)["peak_hz"]).all()


def test_correlation_times():
    found = measured(ringing(0.003), ringing(0.02, 200), sine(200), 1.0 * (sine(200) > 0.9), 0 * TIME)
    assert found["correlation_time_s"][:2] == approx([0.003 / 2, 0.02 / 4], rel=0.12)
    assert np.isnan(found["correlation_time_s"][2:]).all()


def test_a_short_records_correlation_time_is_not_biased_by_chance():
    pieces = np.concatenate([ringing(0.004, seed=seed).reshape(8, -1) for seed in range(8)]).T[::10]
    assert np.nanmean(spectra_of(pieces, 10 * STEP_S).correlation_time_s()) == approx(0.002, rel=0.07)


def test_neither_blocks_nor_gaps_move_them():
    columns = sine(203.3), ringing(0.02, 200)
    whole, in_blocks = measured(*columns), measured(*columns, block=977)
    broken = measured(*columns, kept=(TIME % 0.4 > 0.003) & (abs(TIME - 4) > 0.9))
    for name in ("peak_hz", "correlation_time_s"):
        np.testing.assert_array_equal(in_blocks[name], whole[name])
    assert broken["correlation_time_s"] == approx([np.nan, 0.02 / 4], rel=0.15, nan_ok=True)
    assert broken["peak_hz"][1] == approx(200, abs=1 / (2 * np.pi * 0.02))  # the line's half-width
    assert broken["peak_hz"][0] == approx(203.3, abs=0.02)


def test_the_step_follows_the_quickest_signal_and_not_its_noise():
    noise = np.random.default_rng(1).normal(size=len(TIME))
    assert (
        step_that_resolves(np.column_stack([sine(10), sine(150) + 0.2 * noise, 0 * TIME, noise]), 1000) == 16
    )
    assert step_that_resolves(noise[:, None], 1000) == 1


def test_the_mean_field():
    found = measured(1 + sine(200), 2 + sine(200, TIME + 1 / 800))
    assert (found["field_mean"], found["field_sd"], *found["layer_field_sd"]) == approx((1.5, 0.5, 0.5))


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("uneven", [False, True])
def test_an_imported_file_has_them_with_no_spike_and_at_any_pace(uneven):
    steps = np.random.default_rng(1).uniform(0.5, 1.5, 30_000) if uneven else np.ones(30_000)
    time = steps.cumsum() * 1e-8
    u = 0.3 * np.column_stack([sine(41.7e3, time), sine(307e3, time)])
    np.savetxt("u.csv", np.column_stack([time, u]), "%.9g", ",", header="time (s),a,b", comments="")
    recording = labrig.load("u.csv")
    assert recording.summary.peak_hz == approx([41.7e3, 307e3], rel=1e-3)
    hz, density = recording.spectrum()
    assert hz[density.argmax(axis=0)] == approx([41.7e3, 307e3], abs=hz[1])
    assert density.sum(axis=0) * hz[1] == approx([0.045] * 2, rel=0.02)
    lag_s, correlation = recording.autocorrelation(1e-4)
    assert correlation[:, 1] == approx(np.cos(2 * np.pi * 307e3 * lag_s), abs=0.02)
    assert np.isnan(recording.spectrum(1.0)[1]).all()


@pytest.mark.usefixtures("folder")
def test_a_sweep_that_asks_for_them_has_the_runs_spectra_and_shows_coherence_resonance():
    keys = {
        "params": {"sigma": 0.06},
        "generator": {"eps": 0.01, "time_unit": "5 ms"},
        "stimulus": [{"kind": "gaussian", "input": "slow", "sigma": "sigma"}],
    }
    plain, asking = (experiment(1, "1500 tu", measure=each, **keys) for each in ({}, {"spectrum": True}))
    assert np.isnan(labrig.sweep(plain, "ideal", duration="50 tu")["correlation_time_s"]).all()
    sweep = labrig.sweep(asking, "ideal", axes={"sigma": [0.015, 0.08, 0.5]})
    weak, best, strong = sweep["correlation_time_s"].ravel()
    assert best > 1.3 * max(weak, strong)
    replayed = labrig.run(sweep.path, point=2).summary
    for name in ("peak_hz", "correlation_time_s"):
        assert getattr(replayed, name) == approx(sweep[name][1, 0], rel=1e-4, nan_ok=True)
