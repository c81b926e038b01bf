import json
from pathlib import Path

import numpy as np
import pytest
from support import in_process

import labrig


def saved(folder, header, columns, rate_hz=20e3):
    time_s = np.arange(0, 0.5, 1 / rate_hz)
    table = np.column_stack([column(time_s) for column in columns])
    np.savetxt(path := folder / "traces.csv", table, "%.8g", ",", header=header, comments="")
    return path


def time(time_s):
    return time_s


def wave(time_s):
    return 2 * np.sin(2 * np.pi * 130 * time_s)


def test_an_overload_mark_is_no_voltage(folder):
    def overloaded(time_s):
        return np.where(np.arange(len(time_s)) == 4321, 9.9e37, wave(time_s))

    summary = labrig.load(saved(folder, "time (s),a,b", [time, wave, overloaded])).summary
    assert pytest.approx(1) == summary.R
    assert "overload" in summary.warnings[0]


def test_channels_can_be_chosen_and_a_guess_is_owned_up_to(folder):
    path = saved(folder, "time (s),U1,U2,K1", [time, wave, wave, lambda time_s: -wave(time_s)])
    guessed, chosen = labrig.load(path), labrig.load(path, channels="1, k1")
    assert (guessed.names, chosen.names) == (["U1", "U2"], ["U1", "K1"])
    assert pytest.approx((1, 0)) == (guessed.summary.R, chosen.summary.R)
    assert "--channels" in guessed.summary.warnings[0]
    assert not chosen.summary.warnings


def test_a_labview_chart_has_a_time_column_for_each_plot(folder):
    header = "Time - Plot 0,Amplitude - Plot 0,Time - Plot 1,Amplitude - Plot 1"
    assert labrig.load(saved(folder, header, [time, wave] * 2)).summary.rate_hz == pytest.approx([130] * 2)


def test_too_few_samples_a_period_are_warned_of(folder):
    summary = labrig.load(saved(folder, "time (s),a", [time, wave], 500)).summary
    assert "rates may be far too low" in summary.warnings[0]


def test_the_running_rate_takes_no_interval_across_a_gap(folder, monkeypatch, capsys):
    monkeypatch.setattr("labrig.recording.source._BLOCK_VALUES", 500)
    path = saved(folder, "time (s),a", [time, wave])
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:5001] + lines[6001:]))
    assert labrig.load(path).gaps() == pytest.approx([0.275], abs=1e-4)
    in_process(monkeypatch, capsys, "analyze", path, "--spikes", "spikes.csv")
    rates_hz = np.genfromtxt("spikes.csv", delimiter=",", skip_header=1)[:, 2]
    assert np.isnan(rates_hz).sum() == 21
    assert rates_hz[~np.isnan(rates_hz)] == pytest.approx(130, rel=1e-4)


def test_a_channel_whose_name_only_begins_with_t_is_no_time(folder):
    assert labrig.load(saved(folder, "time (s),T - probe", [time, wave])).names == ["T - probe"]


@pytest.mark.parametrize(("dense_s", "sparse_s"), [(1e-6, 1e-4), (2e-5, 4e-4)])
@pytest.mark.parametrize("gap", [False, True])
def test_averages_do_not_favour_dense_samples(folder, monkeypatch, dense_s, sparse_s, gap):
    monkeypatch.setattr("labrig.recording.source._BLOCK_VALUES", 500)
    monkeypatch.setattr("labrig.recording.resampling._GRID_VALUES", 3000)

    def pulses(time_s):
        return 4 * np.sin(np.pi * np.multiply.outer(time_s, [100, 100]) + [0, np.pi / 2]) ** 6 - 2

    time_s = [0.0]
    while time_s[-1] < 0.2:  # as a solver steps: finely through one generator's spikes
        time_s.append(time_s[-1] + (dense_s if pulses(time_s[-1])[0] > 1.5 else sparse_s))
    time_s = np.array([each for each in time_s if not (gap and 0.1 < each < 0.15)])
    np.savetxt("spice.txt", np.column_stack([time_s, pulses(time_s)]), header="time a b")
    even, recording = pulses(np.arange(1000) / 1e5), labrig.load("spice.txt")
    summary = recording.summary
    assert summary.u_sd == pytest.approx(even.std(axis=0), abs=0.02)
    assert pytest.approx(even.mean(axis=1).var() / even.var(axis=0).mean(), abs=0.01) == summary.R
    assert summary.rate_hz == pytest.approx([100, 100], rel=1e-3)
    assert (summary.gaps, len(recording.gaps())) == (gap, gap)
    assert summary.measured_s == pytest.approx(0.15 if gap else 0.2, abs=1e-3)


def test_analyze_says_how_it_read_the_file(folder, monkeypatch, capsys):
    Path("a.dat").write_text("left 1 3 2\nclock 0 2 4\nright_mV 5 1 2")
    options = ("--orientation", "rows", "--time-column", "clock", "--time-unit", "ms")
    line = (
        'Read as: time from row 2 ("clock") in ms; 500 Hz; 3 samples; '
        "2 channels in rows: left [no unit], right [mV to V]"
    )
    assert line in " ".join(in_process(monkeypatch, capsys, "analyze", "a.dat", *options).stdout.split())
    assert (
        json.loads(in_process(monkeypatch, capsys, "analyze", "a.dat", "--json", *options).stdout)["read_as"]
        == line
    )
    assert labrig.load("a.dat", orientation="rows", time_column=2, time_unit="ms").read_as == line
    assert in_process(monkeypatch, capsys, "plot", "a.dat", "--kind", "traces", *options).returncode == 0


@pytest.mark.parametrize(
    ("option", "value"),
    [("time_column", 9), ("time_column", "tme"), ("time_unit", "Hz"), ("orientation", "up")],
)
def test_a_bad_overrule_is_named(folder, option, value):
    for path in (
        saved(folder, "time,a", [time, wave]),
        Path(__file__).parents[2] / "fixtures/recording-v1.h5",
    ):
        with pytest.raises(labrig.InputError, match=f"--{option.replace('_', '-')}"):
            labrig.load(path, **{option: value})
