"""Blind calibration: the fit sees only the volts at the pins."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from calibration.helpers import HIDDEN, TRUE_CHANNELS, assert_found, command, ring_rate_hz, sim_rig

from labrig.calibration.calibration import examine as examine_for
from labrig.calibration.figure import calibration_figure
from labrig.calibration.rig_files import calibrated_rig
from labrig.calibration.staircase import design_probe, probe_generators
from labrig.calibration.target import built_in_target
from labrig.config.sources import read_rig
from labrig.watcher import Watcher

BUILT = [dict(zip(HIDDEN, values, strict=True)) for values in zip(*HIDDEN.values(), strict=True)]
for built in BUILT:
    built["time_unit"] = f"{built.pop('time_unit_s')} s"


def probed(rig, model=None, duration="600 tu"):
    return probe_generators(design_probe(str(rig), model, duration=duration), Watcher())


def examine(probe, model):
    return examine_for(probe, built_in_target(model))


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    return probed(sim_rig(tmp_path_factory.mktemp("probe") / "one.toml", [{"eps": 0.105, "a": 1.1}]))


def test_a_hidden_bench_is_found_and_its_twin_gives_its_rate():
    sim_rig("hidden.toml", BUILT, latency_ticks=2, adc_noise_v=0.002, bits=14)
    done = command("calibrate", "--rig", "hidden.toml", "--out", "found.toml", "--json")
    report = done.json
    assert (done.code, report["status"], report["simulated"]) == (0, "completed", True)
    assert_found(report["channels"], {**HIDDEN, "latency_ticks": [2] * 5})
    assert [each["status"] for each in report["channels"]] == ["ok", "inverted", "inverted", "ok", "ok"]
    assert "channel 2: inverted" in report["warnings"][0] and "its output" in report["warnings"][0]
    assert "channel 3: inverted" in report["warnings"][1] and "its input." in report["warnings"][1]
    assert report["files"] == {
        "rig": "found.toml",
        "twin": "found-twin.toml",
        "figure": "found.png",
        "probe": "found-probe.h5",
    }
    assert Path("found.png").read_bytes().startswith(b"\x89PNG")

    twin = tomllib.loads(Path("found-twin.toml").read_text("utf-8"))["sim"]
    assert (twin["latency_ticks"], twin["bits"]) == (2, 14)
    assert twin["circuit_noise"] == pytest.approx(0.001, rel=0.3)
    assert [each["adc_noise_v"] for each in twin["generator"]] == pytest.approx([0.002] * 5, rel=0.15)
    channels = [
        each | {"measured": {key: built[key] for key in ("eps", "a", "time_unit")}}
        for each, built in zip(TRUE_CHANNELS, BUILT, strict=True)
    ]
    truly = {"channel": channels, "compensate_latency": "model"}
    truth_hz = ring_rate_hz(sim_rig("true.toml", BUILT, truly, latency_ticks=2), "a.h5")
    assert truth_hz > 150
    assert ring_rate_hz("found-twin.toml", "b.h5") == pytest.approx(truth_hz, rel=0.01)
    assert ring_rate_hz("found.toml", "c.h5") == pytest.approx(truth_hz, rel=0.01)

    again = examine(probed("found.toml"), "fhn").as_dict()
    assert [each["status"] for each in again["channels"]] == ["ok"] * 5
    assert_found(again["channels"], {"volts_per_unit": HIDDEN["volts_per_unit"]})


def test_leaky_generators_are_found_and_as_fhn_they_have_a_large_leak():
    hidden = {"eps": [0.0525], "gamma": [1.05], "beta": [0.19], "volts_per_unit": [-1.5], "offset_v": [0.2]}
    built = {key: value for key, [value] in hidden.items()}
    probe = probed(sim_rig("leaky.toml", [{"model": "fhn-leaky", "time_unit": "0.95 ms", **built}]))
    report = examine(probe, "fhn-leaky").as_dict()
    assert_found(report["channels"], {**hidden, "time_unit_s": [0.95e-3]})
    assert "cannot be told from beta" in " ".join(report["notes"])
    [as_fhn] = examine(probe, "fhn").channels
    assert as_fhn.values["leak"].value == pytest.approx(1 / 1.05, rel=0.01)
    assert "--model fhn-leaky" in as_fhn.remark


def test_cubic_generators_are_found_but_for_a():
    built = {"eps": 0.021, "I": 0.05, "volts_per_unit": 3.0, "ao_volts_per_unit": 1.0}
    sim_rig("cubic.toml", [{**built, "model": "fhn-cubic", "time_unit": "1.05 ms"}])
    done = command("calibrate", "--rig", "cubic.toml", "--out", "found.toml")
    assert done.code == 0
    assert all(words in done.out for words in ("SIMULATED", "a cannot be identified", "±"))
    [found] = tomllib.loads(Path("found-twin.toml").read_text("utf-8"))["sim"]["generator"]
    assert {key: found[key] for key in built} == pytest.approx(built, rel=0.01)
    assert float(found["time_unit"].removesuffix("ms")) == pytest.approx(1.05, rel=0.01)


def test_faulty_channels_are_named_and_no_rig_file_is_written():
    faults = [{"output": 2}, {"output": 1}, {"ao_volts_per_unit": 0.0}, {"volts_per_unit": 0.0}]
    faults += [{"volts_per_unit": 6.0, "ao_volts_per_unit": 1.0}, {"a": 0.5, "ao_volts_per_unit": 0.0}]
    sim_rig("bad.toml", [*faults, {"curve": {"u": [-3, -1, 1, 3], "f": [3, 1, -1, -3]}}, {}])
    done = command("calibrate", "--rig", "bad.toml", "--model", "fhn", "--duration", "250tu", "--json")
    statuses = ["swapped", "swapped", "dead", "dead", "saturated", "dead", "poor fit", "ok"]
    assert (done.code, done.json["status"]) == (1, "failed")
    assert [each["status"] for each in done.json["channels"]] == statuses
    assert [bool(each["values"]) for each in done.json["channels"]] == [False] * 7 + [True]
    assert "channel 1: swapped. Its input answers to the output of channel 2" in done.json["warnings"][0]
    assert "stays at -1.05 V" in done.json["warnings"][2]
    assert "answers to no output" in done.json["warnings"][5]
    assert sorted(path.suffix for path in Path().iterdir()) == [".h5", ".png", ".toml"]


def test_a_slow_loop_that_misses_ticks_is_still_within_its_uncertainties():
    sim_rig("rough.toml", BUILT, {"rate": "20 kHz"}, missed_ticks=0.01)
    channels = examine(probed("rough.toml", duration=None), "fhn").as_dict()["channels"]
    assert [each["noise"]["input_v"] for each in channels] == pytest.approx([0.0005] * 5, rel=0.2)
    for key, truths in HIDDEN.items():
        for channel, truth in zip(channels, truths, strict=True):
            assert abs(channel["values"][key]["value"] - truth) < 3 * channel["values"][key]["sd"]


@pytest.mark.parametrize(
    ("distort", "status"),
    [
        (lambda x: np.minimum(x, 1.5), "saturated"),
        (lambda x: np.maximum(x, -1.9), "saturated"),
        (lambda x: 2.5 * np.tanh(x / 2.5), "poor fit"),
        (lambda x: np.random.default_rng(1).normal(size=x.shape), "dead"),
    ],
)
def test_a_distorted_voltage_is_not_taken_for_a_generator(probe, distort, status):
    [finding] = examine(replace(probe, input_v=distort(probe.input_v)), "fhn").channels
    assert (finding.status, finding.values) == (status, {})


@pytest.mark.parametrize(
    ("bend", "status"), [(lambda x: 24 * np.tanh(x / 24), "ok"), (lambda x: x + 0.01 * x * x, "rough")]
)
def test_a_slight_distortion_widens_the_uncertainties(probe, bend, status):
    [finding] = examine(replace(probe, input_v=bend(probe.input_v)), "fhn").channels
    assert finding.status == status
    for key, truth in {"eps": 0.105, "a": 1.1, "time_unit_s": 1e-3}.items():
        assert abs(finding.values[key].value - truth) < 3 * finding.values[key].sd


def test_a_symmetric_generator_keeps_the_polarity_of_the_rig_file():
    findings = examine(probed(sim_rig("even.toml", [{"a": 0.002}, {"a": -0.002}])), "fhn").channels
    assert [each.status for each in findings] == ["ok", "ok"]
    assert [each.values["a"].value for each in findings] == pytest.approx([0.002, -0.002], abs=3e-4)


def test_a_leak_that_is_not_there_is_not_reported(probe):
    assert examine(probe, "fhn-leaky").channels[0].status == "poor fit"


def test_the_figure_lays_the_fit_over_the_measurement(probe):
    measured, fitted = (line.get_ydata() for line in calibration_figure(examine(probe, "fhn")).axes[0].lines)
    assert np.ptp(measured) > 3
    assert 0 < np.nanmedian(abs(measured - fitted)) < 0.01


@pytest.mark.parametrize(
    "channels",
    ["", "channel = []", "channel = [{ Volts_Per_Unit = 1 }]", "[[Channel]]\n[Channel.Measured]\ngamma = 2"],
)
def test_the_copy_keeps_the_comments_however_the_file_is_written(probe, channels):
    text = f'# my bench\nBackend = "sim"\nTime_Unit = "1 ms"  # a guess\n{channels}\n'
    Path("mine.toml").write_text(text + "[[sim.generator]]\neps = 0.105\n", "utf-8")
    plan = replace(probe.plan, rig=read_rig("mine.toml"), rig_source="mine.toml")
    Path("copy.toml").write_text(copy := calibrated_rig(examine(replace(probe, plan=plan), "fhn")), "utf-8")
    assert "# my bench" in copy and "# a guess" in copy
    [channel] = read_rig("copy.toml").channel
    assert (channel.measured.a, channel.measured.gamma) == (pytest.approx(1.1, abs=0.002), None)
    assert 0 < channel.measured.uncertainty["a"] < 0.002 and "time_unit_s" in channel.measured.uncertainty


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--out taken.toml", "taken-twin.toml exists"),
        ("--out nowhere/new.toml", "--out"),
        ("--model fhm", 'Did you mean "fhn"'),
        ("--nodes 0", "--nodes"),
        ("--amplitude 50", "--amplitude"),
        ("--amplitude nan", "--amplitude"),
        ("--duration 5ms", "too short"),
        ("--duration 3h", "limit"),
        ("--duration 2", "--duration"),
        ("--rig ideal", "bare equations"),
        ("--rig slow.toml", "Raise the rate"),
    ],
)
def test_bad_input_is_refused_before_the_probe(options, words):
    Path("taken-twin.toml").write_text("mine")
    sim_rig("slow.toml", rig={"rate": "1 kHz"})
    done = command("calibrate", *options.split())
    assert done.code == 2
    assert words in done.err
    assert len([*Path().iterdir()]) == 2
    assert Path("taken-twin.toml").read_text() == "mine"
