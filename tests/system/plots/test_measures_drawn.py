"""The figures of spectra, fields, profiles, phases and borders, against what is known of their data."""

import shutil
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy import signal
from support import experiment

import labrig
from labrig.plots import recordings, view

pytestmark = pytest.mark.usefixtures("folder")
TIME = np.arange(40_000) / 20e3


def sine(hz, lag=0.0):
    return 2 * np.sin(2 * np.pi * (hz * TIME - lag))


def saved(*columns, kept=slice(None), time=TIME):
    header = ",".join(["time (s)", *"abcdefg"[: len(columns)]])
    np.savetxt("u.csv", np.column_stack([time, *columns])[kept], "%.8g", ",", header=header, comments="")
    return Path("u.csv")


def labels(axes):
    return [text.get_text().strip() for text in axes.get_legend().get_texts()]


def test_the_spectrum_and_the_autocorrelation(draw):
    path = saved(sine(130), 0.1 * sine(47.5))
    axes = draw(path, kind="spectrum").axes[0]
    assert labels(axes) == ["a: 130 Hz", "b: 47.5 Hz"]
    hz, density = axes.lines[1].get_data()
    assert hz[density.argmax()] == approx(47.5, abs=1)
    lag_ms, correlation = draw(path, kind="autocorrelation", nodes="a").axes[0].lines[1].get_data()
    assert correlation == approx(np.cos(2 * np.pi * 0.13 * lag_ms), abs=0.01)


def test_the_mean_field_keeps_what_the_nodes_share(draw):
    trace, spectrum = draw(saved(sine(130) + 0.2 * sine(30), 0.2 * sine(30) - sine(130)), kind="field").axes
    time_s, field = trace.lines[0].get_data()
    assert field == approx(0.4 * np.sin(2 * np.pi * 30 * time_s), abs=1e-4)
    assert labels(spectrum) == ["2 nodes: 30 Hz"]


def test_the_profile_of_rates_over_a_span_with_a_gap(draw, monkeypatch):
    monkeypatch.setattr(view, "_SPIKES_AT_ONCE", 100)
    changing = np.where(TIME < 1, sine(100), sine(150))
    path = saved(sine(130), changing, 0 * TIME, kept=abs(TIME - 1.5) > 0.1)
    rates, snapshot = draw(path, kind="profile", start="1.1s").axes
    assert rates.lines[0].get_ydata() == approx([130, 150, 0], rel=1e-4)
    assert snapshot.lines[0].get_ydata() == approx([sine(130)[-1], changing[-1], 0], abs=1e-5)
    assert draw(path, kind="profile").axes[0].lines[0].get_ydata() == approx(
        labrig.load(path).summary.rate_hz
    )


@pytest.mark.parametrize("at_once", [10**6, 100])
def test_phase_differences_over_time(draw, monkeypatch, at_once):
    monkeypatch.setattr(view, "_SPIKES_AT_ONCE", at_once)
    steady, drifting = draw(saved(sine(100), sine(100, 0.3), sine(99.7, 0.05)), kind="phases").axes[0].lines
    assert steady.get_ydata() == approx([0.3] * 198, abs=1e-4)
    assert drifting.get_ydata() == approx(0.05 + 0.3 * drifting.get_xdata(), abs=1e-4)


@pytest.mark.parametrize("kind", sorted(recordings.KINDS.keys() - {"uv", "states", "network", "steps"}))
def test_each_kind_bears_a_few_samples_that_stand_still(draw, kind):
    assert draw(saved(0 * TIME, 0 * TIME, kept=slice(3)), kind=kind).axes


def test_uneven_steps_are_no_breaks(draw):
    time = np.tile(np.repeat([3e-5, 2e-4], [60, 15]), 50).cumsum()
    line = draw(saved(2 * np.sin(1300 * time), time=time), kind="traces", start="0").axes[0].lines[0]
    assert not np.isnan(line.get_ydata()).any()


def test_a_longer_file_takes_no_more_memory(monkeypatch):
    monkeypatch.setattr("labrig.recording.source._BLOCK_VALUES", 2**14)
    monkeypatch.setattr("labrig.recording.spectral._TRIED_VALUES", 2**14)
    recording = labrig.run("ring5", "sim-clean", knobs={"k": -0.1}, duration="10 s", fast=True)
    peaks = []
    for stop_s in (0.1, 2.5, 10):  # the first loads the compiled code
        tracemalloc.start()
        hz, density = recording.spectrum(0, stop_s)
        view.View(recording, [0, 1], 0, stop_s).mean_envelope([[0, 1]])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
    welch_hz, welch = signal.welch(recording.u[:, 0], 50e3, nperseg=2**15)
    assert hz[density[:, 0].argmax()] == approx(welch_hz[welch.argmax()], abs=hz[1])


def cells(axes):
    return axes.collections[0].get_array().filled(np.nan)


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    axes, out = {"k3": [-0.25, -0.1], "k2": [-0.05, 0, 0.05]}, tmp_path_factory.mktemp("hub") / "hub.h5"
    return labrig.sweep("hub", duration="0.55 s", axes=axes, trials=3, out=out)


def test_the_rate_difference_between_layers(draw, hub):
    rates = hub["layer_rate_hz"]
    axes = draw(hub.path, measure="rate_difference_hz", nodes="ring1,ring2").axes[0]
    assert axes.get_title("left") == "|ring1 − ring2|"
    assert cells(axes) == approx(abs(rates[..., 0] - rates[..., 2]).mean(axis=-1))
    assert len(draw(hub.path, measure="rate_difference_hz").axes) == 3 + 1


def test_a_sweeps_profile_shows_single_trials(draw, hub):
    lines = draw(hub.path, kind="profile").axes[0].lines
    assert np.array([line.get_ydata() for line in lines]) == approx(hub.rate_hz[:, :, 0].reshape(6, 11))


def border(axes):
    return np.concatenate(
        [path.vertices for each in axes.collections if not each.filled for path in each.get_paths()]
    )


def test_the_threshold_curve_of_a_ring_is_its_hopf_line(draw):
    """A ring of five leaves rest at k = (1 − a²) / 3.618, and spikes just beyond."""
    axes = {"s0": {"from": -0.135, "to": 0.005, "points": 15}, "a": [1.05, 1.1, 1.15, 1.2]}
    sweep = labrig.sweep("remote-link", "ideal", knobs={"s1": 0}, duration="150 tu", axes=axes)
    for options in ({"kind": "threshold"}, {"border": "rest"}, {"border": "3", "nodes": "2"}):
        a, k = border(draw(sweep.path, **options).axes[0]).T
        on_a_column = np.isin(a.round(9), axes["a"])
        assert on_a_column.sum() == 4
        assert k[on_a_column] == approx((1 - a[on_a_column] ** 2) / 3.618, abs=0.008)


def test_the_phase_after_a_pulse_against_the_phase_before(draw):
    sweep = labrig.sweep("phase-reset-chain", "ideal", axes={"amplitude": [0, 3]}, trials=8)
    _, idle, strong = draw(sweep.path, kind="reset").axes[0].lines
    assert np.diff(np.sort(idle.get_xdata())) == approx(1 / 8, abs=1e-3)
    assert (idle.get_ydata() - idle.get_xdata() + 0.5) % 1 == approx(0.5, abs=1e-3)
    assert (strong.get_ydata() - 0.986 + 0.5) % 1 == approx(0.5, abs=0.026)


def test_a_measure_of_many_nodes_is_drawn_as_their_mean_or_with_advice_that_works(draw):
    layers = [{"name": "left", "size": 8}, {"name": "right", "size": 7}]
    keys = {"params": {"a": 0.7}, "generator": {"a": "a"}, "layer": layers}
    sweep = labrig.sweep(experiment(duration="40 tu", **keys), axes={"a": [0.5, 0.9]})
    axes = draw(sweep.path, measure="interval_cv").axes[0]
    assert labels(axes) == ["mean of left", "mean of right"]
    assert axes.lines[1].get_ydata() == approx(sweep["interval_cv"][:, 0, 8:].mean(axis=-1))
    with pytest.raises(labrig.InputError, match="--nodes 1-5, or --kind profile"):
        draw(sweep.path, measure="lag")
    assert len(labels(draw(sweep.path, measure="lag", nodes="1-5").axes[0])) == 5
    assert len(draw(sweep.path, measure="lag", kind="profile").axes[0].lines[0].get_ydata()) == 15


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"measure": "correlation_time_s"}, r"Set spectrum = true under \[measure\]"),
        ({"measure": "rate_difference_hz", "nodes": "1-3"}, "needs the nodes of two or more"),
        ({"kind": "reset"}, "needs a pulse"),
        ({"kind": "profile", "measure": "R"}, "Choose from: rate_hz"),
        ({"kind": "threshold", "measure": "u_sd"}, "give a number"),
        ({"border": "0.5", "measure": "regime"}, "give a regime"),
        ({"border": "synchrny"}, 'Did you mean "synchrony"'),
        ({"border": "1", "kind": "map"}, "it is for --kind threshold"),
        ({"kind": "spectrum"}, "replay a trial"),
    ],
)
def test_a_wrong_option_is_explained(draw, hub, options, words):
    with pytest.raises(labrig.InputError, match=words):
        draw(hub.path, **options)


def test_a_sweep_from_before_a_measure_says_how_to_get_it(draw, hub):
    with h5py.File(path := shutil.copy(hub.path, "old.h5"), "r+") as file:
        del file["field_sd"]
    with pytest.raises(labrig.InputError, match="Run it again"):
        draw(path, measure="field_sd")
