"""Generators that are not the textbook's, hidden behind the sim rig's converters."""

from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from calibration.helpers import command, pair_rate_hz, rate_hz, read, sim_rig, write
from scipy.optimize import brentq

import labrig
from labrig.calibration.calibration import examine
from labrig.calibration.probe import Probe
from labrig.calibration.staircase import design_probe, last_stage, probe_generators
from labrig.config.curves import Curve
from labrig.config.sources import locate
from labrig.watcher import Watcher

# It oscillates by itself, has a lopsided curve with one exponential branch, and is three times slower than said.
TUNNEL = {
    "equations": "0.2*x' = 2.5*tanh(1.5*x) - x - 0.05*exp(2*x) - w + K\n3*w' = x + 0.4 - 0.1*w\n0.03*u' = x - u",
    "start": {"x": 0.1, "u": 0.1, "w": 0.0},
}


def tunnel_curve(x):
    return 2.5 * np.tanh(1.5 * x) - x - 0.05 * np.exp(2 * x)


def calibrated(rig, *options, out="found.toml"):
    done = command("calibrate", "--rig", rig, "--nodes", "1", "--out", out, "--json", *options)
    assert done.code == 0, done.out + done.err
    return done.json


def best(report):
    return {key: each["value"] for key, each in report["channels"][0]["values"].items()}


@pytest.mark.slow
def test_a_lopsided_oscillator_with_other_scales_is_learned_in_the_units_of_its_knees():
    wires = {"volts_per_unit": -0.7, "offset_v": 1.2, "ao_volts_per_unit": 1.5}
    rig = sim_rig("bench.toml", [wires], {"rate": "20 kHz", "model": {"tunnel": TUNNEL}}, model="tunnel")
    report = calibrated(rig)
    low, high = (brentq(lambda x: tunnel_curve(x + 1e-6) - tunnel_curve(x), 0, end) for end in (-3, 3))
    middle, half_width = (low + high) / 2, (high - low) / 2
    height, unit = (
        (tunnel_curve(low) + tunnel_curve(high)) / 2,
        0.75 * (tunnel_curve(high) - tunnel_curve(low)),
    )
    time_unit_s = 3e-3 * unit / half_width
    exact = {
        "volts_per_unit": -0.7 * half_width,
        "offset_v": 1.2 - 0.7 * middle,
        "ao_volts_per_unit": 1.5 * unit,
        "time_unit_s": time_unit_s,
        "eps": 0.2e-3 * half_width / unit / time_unit_s,
        "a": (middle + 0.4 - 0.1 * height) / half_width,
        "leak": 0.1 * unit / half_width,
        "lag_s": 30e-6,
        "latency_ticks": 1,
    }
    [channel] = report["channels"]
    assert best(report) == pytest.approx(exact, rel=0.02)
    for key, value in channel["values"].items():
        assert abs(value["value"] - exact[key]) < 3 * value["sd"], key
    u = np.linspace(-2, 1.5)
    learned = Curve(**channel["curve"])(u)
    assert learned == pytest.approx((tunnel_curve(middle + half_width * u) - height) / unit, abs=0.02)

    pair = {"duration": "0.3 s", "settle": "0.1 s", "model": {"tunnel": TUNNEL}}
    pair["layer"] = [{"name": "pair", "size": 2, "model": "tunnel", "start": {"x": [1, -1]}}]
    pair["coupling"] = [{"topology": "ring", "k": -0.2}]
    true_hz, twin = rate_hz(write("true.toml", pair), "ideal"), read("found-twin.toml") | {"backend": "ideal"}
    assert pair_rate_hz(twin, -0.2 * 1.5 / -0.7) == pytest.approx(true_hz, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "bent", "lag_s"),
    [
        ("fhn-leaky", lambda x: x - x**3 / 3 - 0.004 * x**5, 5e-6),
        ("fhn-cubic", lambda x: x * (x - 0.01) * (1 - x) - 0.05 * x**5, 1e-4),
    ],
)
def test_the_other_models_are_learned_too(model, bent, lag_s):
    report = calibrated("sim-desktop", "--model", model)
    [channel], found = report["channels"], best(report)
    assert found["lag_s"] == pytest.approx(lag_s, rel=0.05)
    u = np.linspace(*0.8 * np.array(channel["probed"]))
    learned = Curve(**channel["curve"])(u) * found["ao_volts_per_unit"]
    exact = bent(found["offset_v"] + found["volts_per_unit"] * u)
    assert np.ptp(learned - exact) < 0.002 * np.ptp(exact)


@pytest.mark.slow
@pytest.mark.parametrize("time_unit_s", [0.35e-3, 0.1])
def test_the_time_unit_need_only_be_a_guess(time_unit_s):
    found = best(calibrated(sim_rig("bench.toml", [{"time_unit": f"{time_unit_s} s", "a": 0.9}])))
    assert [found[key] for key in ("time_unit_s", "eps", "a")] == pytest.approx(
        [time_unit_s, 0.1, 0.9], rel=0.02
    )


def test_the_probe_is_an_ordinary_recording_from_which_the_same_fit_follows():
    sim_rig("bench.toml", [{"a": 1.1}], {"rate": "20 kHz", "output_limit_v": 1.5})
    Path("bench.toml").write_text("# my bench\n" + Path("bench.toml").read_text("utf-8"), "utf-8")
    first = calibrated("bench.toml", "--duration", "400 tu")
    [channel] = first["channels"]
    assert channel["curve"] is None and not {"leak", "lag_s"} & channel["values"].keys()

    probe = labrig.load(first["files"]["probe"])
    steps = abs(probe.K[:, 0])
    assert steps[:400].max() < 0.03 and 1.4 < steps.max() < 1.5
    assert "clip" not in probe.summary.verdict
    probed = read("found.toml")["channel"][0]["measured"]["probed"]
    assert probed == pytest.approx([probe.u.min(), probe.u.max()], abs=0.005)

    again = command(
        "calibrate", "--from", "found-probe.h5", "--rig", "bench.toml", "--out", "again.toml", "--json"
    )
    assert again.json["channels"] == first["channels"]
    assert "probe" not in again.json["files"] and "# my bench" in Path("again.toml").read_text("utf-8")
    assert command("calibrate", "--from", "found-probe.h5", "--out", "bare.toml").code == 0
    assert read("bare.toml")["channel"] == read("found.toml")["channel"]

    Path("cut.h5").write_bytes(Path("found-probe.h5").read_bytes()[:5000])
    labrig.run("pair", duration="20 tu", out="pair.h5", fast=True)
    for options, words in [
        ("--from pair.h5", "is no probe"),
        ("--from bench.toml", "is no probe"),
        ("--from missing.h5", "missing.h5"),
        ("--from cut.h5", "cut.h5"),
        ("--from found-probe.h5 --amplitude 1", "Leave out"),
        ("--from found-probe.h5 --rig spice", "another bench"),
        ("--from found-probe.h5 --fit a", "always fitted"),
    ]:
        done = command("calibrate", *options.split())
        assert done.code == 2 and words in done.err, options


def test_the_steps_stop_growing_before_the_input_reaches_its_rail():
    built = {"volts_per_unit": 4.0, "ao_volts_per_unit": 1.0}  # Full steps would take it to 11 V.
    report = calibrated(sim_rig("bench.toml", [built], {"rate": "20 kHz"}), "--duration", "600 tu")
    assert "came near the converter's rail" in " ".join(report["notes"])
    assert abs(labrig.load(report["files"]["probe"]).u).max() < 9.5
    assert best(report)["volts_per_unit"] == pytest.approx(4, rel=0.002)


def test_growth_is_judged_by_the_circuits_own_swing():
    wave = np.sin(np.linspace(0, 50, 2000))
    passive, noise = (
        [0.01 * 2**stage * wave for stage in range(7)],
        np.random.default_rng(0).normal(size=(7, 2000)),
    )
    assert last_stage(passive, 10, True) is None
    assert last_stage([*noise], 100, True) is None
    swinging = [size * wave for size in (1, 1, 1.1, 1.2, 1.6, 2, 3)]
    assert last_stage(swinging, 10, True)[0] == 2
    assert last_stage(swinging, 10, False)[0] == 4


def test_the_amplitudes_leave_room_for_each_outputs_scale_and_offset():
    channels = [{"ao_volts_per_unit": 4.0, "ao_offset_v": -1.0}, {}]
    rig = read(locate("sim", "rig")) | {"output_limit_v": 5, "channel": channels}
    staircase = design_probe(write("bench.toml", rig))
    assert [staircase.amplitudes(node)[-1] for node in (0, 1)] == pytest.approx([1, 2], rel=0.002)


def test_where_the_latency_may_be_a_fraction_it_makes_up_the_true_delay_with_the_lag():
    staircase = design_probe("sim-desktop", nodes=1, duration="600 tu")
    probe = probe_generators(staircase, Watcher())
    with mock.patch.object(Probe, "has_whole_latency", False):
        calibration = examine(probe, staircase.target)
        delay_ticks = calibration.latency_ticks + calibration.lag_s(0) * 20e3
    assert calibration.lag_s(0) == pytest.approx(10e-6, rel=0.2)
    assert delay_ticks == pytest.approx(1.2, abs=0.01)
