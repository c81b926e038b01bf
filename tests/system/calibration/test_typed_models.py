"""Fitting models that an experiment types, from guesses that are 25 % off."""

from pathlib import Path

import numpy as np
import pytest
from calibration.helpers import command, read, write
from calibration.typed_models import MODELS, bench, guess

import labrig

OFF = [1.25, 0.75, 0.75, 1.25, 1.25]


def calibrate(*options):
    done = command("calibrate", *options, "--out", "found.toml", "--json")
    return done.code, done.json, done.json["channels"][0]


def errors_in_sds(channel, truths):
    return [
        (channel["values"][key]["value"] - truth) / channel["values"][key]["sd"]
        for key, truth in truths.items()
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_parameters_are_found_and_written(name):
    code, report, channel = calibrate("--rig", bench(name), "--model", guess(name, OFF))
    assert (code, report["model"], channel["status"]) == (0, name, "ok")
    truths = MODELS[name]["defaults"]
    assert np.abs(errors_in_sds(channel, {**truths, "time_unit_s": 1e-3})).max() < 3
    measured = read("found.toml")["channel"][0]["measured"]
    assert (measured["model"], measured["parameters"]) == (name, pytest.approx(truths, rel=0.005))
    assert "swings by itself" in " ".join(report["notes"])


@pytest.mark.slow
def test_other_wiring_is_found_and_the_twin_follows_the_circuit_and_not_the_guess():
    built = {"volts_per_unit": 0.4, "offset_v": 0.7, "ao_volts_per_unit": -0.8, "time_unit": "1.3 ms"}
    code, _, channel = calibrate(
        "--rig", bench("van-der-pol", built=built), "--model", guess("van-der-pol", OFF)
    )
    assert (code, channel["status"]) == (0, "inverted")
    del built["time_unit"]
    assert np.abs(errors_in_sds(channel, {**built, "time_unit_s": 1.3e-3, "mu": 1.5})).max() < 3
    summary = labrig.run("guess.toml", "found-twin.toml", duration="300 tu", fast=True).summary
    assert summary.rate_hz[0] == pytest.approx(1 / (7.0964 * 1.3e-3), rel=0.002)  # The period at mu = 1.5.


@pytest.mark.slow
def test_over_many_noisy_benches_the_errors_are_as_large_as_the_stated_uncertainties(tmp_path, monkeypatch):
    errors = []
    for seed in range(3):
        (tmp_path / str(seed)).mkdir()
        monkeypatch.chdir(tmp_path / str(seed))
        rig = read(bench("rossler", seed, adc_noise_v=0.03))
        rig["sim"]["generator"] *= 3
        rig["channel"] *= 3
        options = ["--model", guess("rossler", OFF[seed:]), "--duration", "400 tu"]
        for channel in calibrate("--rig", write("bench.toml", rig), *options)[1]["channels"]:
            errors += errors_in_sds(channel, MODELS["rossler"]["defaults"])
    assert 0.3 < np.sqrt(np.mean(np.square(errors))) < 1.3


def test_parameters_that_the_data_cannot_fix_are_named_and_never_written():
    equations = "u' = y\ny' = p*q*(1 - u^2)*y - om^2*u + K + idle*S"
    defaults = {"p": 1.2, "q": 1.0, "om": 1.2, "idle": 1.0}
    experiment = guess("van-der-pol", OFF, equations=equations, defaults=defaults)
    code, report, channel = calibrate(
        "--rig", bench("van-der-pol"), "--model", experiment, "--duration", "300 tu"
    )
    assert (code, report["status"], channel["status"]) == (1, "failed", "undetermined")
    assert "cannot fix p, q, idle" in report["warnings"][0] and "--fit p,om" in report["warnings"][0]
    assert not {"p", "q", "idle"} & channel["values"].keys() and not Path("found.toml").exists()

    # The time unit cannot be told from om. So the rig file's stays, and the report says so.
    Path("found.png").unlink()
    Path("found-probe.h5").rename("kept.h5")
    code, report, channel = calibrate("--from", "kept.h5", "--fit", "p, om")
    assert (code, channel["assumed"]) == (0, {"time_unit_s": pytest.approx(1e-3)})
    assert "time_unit_s" not in channel["values"] and "cannot tell time_unit_s" in report["warnings"][0]
    parameters = read("found.toml")["channel"][0]["measured"]["parameters"]
    assert parameters == pytest.approx({"p": 1.5, "om": 1}, rel=0.002)


@pytest.mark.slow
def test_equations_that_do_not_describe_the_circuit_give_no_result():
    options = ["--rig", bench("rossler"), "--model", guess("van-der-pol", OFF), "--duration", "300 tu"]
    code, _, channel = calibrate(*options)
    assert (code, channel["status"], channel["values"]) == (1, "poor fit", {})
    assert not Path("found.toml").exists()


@pytest.mark.slow
def test_a_circuit_that_swings_but_has_no_wire_from_its_output_is_dead():
    rig = bench("van-der-pol", built={"ao_volts_per_unit": 0.0})
    code, _, channel = calibrate("--rig", rig, "--model", guess("van-der-pol", OFF), "--duration", "300 tu")
    assert (code, channel["status"], channel["values"]) == (1, "dead", {})


@pytest.mark.parametrize(
    ("options", "changes", "words"),
    [
        ("--model guess.toml --fit nu", {}, 'no parameter "nu"'),
        ("--model guess.toml", {"equations": "u' = y\ny' = -mu*u"}, "has no K"),
        ("--model guess.toml", {"period": 0.1}, "Raise the rate"),
        ("--model gues.toml", {}, "guess.toml"),
        ("--model bench.toml", {}, "rig file"),
        ("--fit mu", {}, "--model FILE.toml"),
    ],
)
def test_bad_input_is_refused_before_the_probe(options, changes, words):
    guess("van-der-pol", OFF, **changes)
    done = command("calibrate", "--rig", bench("van-der-pol"), *options.split())
    assert done.code == 2 and words in done.err


def test_a_probe_that_drives_a_circuit_out_of_its_basin_is_tried_again_more_gently():
    options = ["--model", guess("chua", OFF), "--amplitude", "10", "--duration", "400 tu"]
    code, report, channel = calibrate("--rig", bench("chua"), *options)
    assert code == 0 and "8 times weaker" in report["notes"][0]
    assert channel["values"]["beta"]["value"] == pytest.approx(28, rel=0.005)
