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
    monkeypatch.setattr("labrig.recording.base._BLOCK_VALUES", 500)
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
