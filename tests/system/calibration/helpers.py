"""The command line in this process, and a bench whose generators are 5 % off nominal."""

import contextlib
import io
import json
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import tomlkit

import labrig
from labrig.cli import main

HIDDEN = {  # its ring has one regime at k = -0.25, and so one rate to compare
    "eps": [0.105, 0.095, 0.104, 0.096, 0.105],
    "a": [0.9975, 1.0, 0.995, 1.0, 1.005],
    "time_unit_s": [1.05e-3, 1.02e-3, 1.05e-3, 1.055e-3, 1.045e-3],
    "volts_per_unit": [1.05, 0.95, -2.0, 1.0, 0.5],
    "offset_v": [0.05, -0.05, 0.3, 0.0, -1.0],
    "ao_volts_per_unit": [0.95, -1.05, 1.0, 1.25, 0.8],
}
TOLERANCES = {"eps": {"rel": 0.02}, "a": {"abs": 0.002}, "offset_v": {"abs": 0.005}}  # 1 % for the rest
TRUE_CHANNELS = [  # what a rig file would say that knew the hidden scales
    {
        "volts_per_unit": abs(ai),
        "ai_polarity": int(np.sign(ai)),
        "ai_offset_v": offset_v,
        "ao_volts_per_unit": abs(ao),
        "ao_polarity": int(np.sign(ao)),
    }
    for ai, offset_v, ao in zip(*list(HIDDEN.values())[3:], strict=True)
]


@dataclass
class Done:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["labrig", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    assert "a fault in labrig" not in err.getvalue(), err.getvalue()
    return Done(ended.value.code, out.getvalue(), err.getvalue())


def sim_rig(path, generators=(), rig=None, **flaws):
    sim = {"adc_noise_v": 0.0005, "circuit_noise": 0.001, **flaws, "generator": list(generators)}
    Path(path).write_text(tomlkit.dumps({"backend": "sim", **(rig or {}), "sim": sim}), "utf-8")
    return path


def assert_found(channels, hidden):
    """Within the promised tolerance, and within three of the stated uncertainties."""
    for key, truths in hidden.items():
        for channel, truth in zip(channels, truths, strict=True):
            found = channel["values"][key]
            assert found["value"] == pytest.approx(truth, **TOLERANCES.get(key, {"rel": 0.01})), key
            assert abs(found["value"] - truth) < 3 * found["sd"] < 0.03 * max(abs(truth), 1), key


def ring_rate_hz(rig, out):
    return np.median(labrig.run("ring5", rig, knobs={"k": -0.25}, out=out, fast=True).summary.rate_hz)


def read(path):
    return tomllib.loads(Path(path).read_text("utf-8"))


def write(path, data):
    Path(path).write_text(tomlkit.dumps(data), "utf-8")
    return path


def rate_hz(experiment, rig, **knobs):
    summary = labrig.run(experiment, rig, knobs=knobs, fast=True).summary
    return np.median(summary.rate_hz)


def pair_rate_hz(rig, k_volts):
    """Return the rate of two copies of the rig's first channel."""
    [channel] = rig["channel"]
    twice = {**rig, "channel": [channel] * 2}
    if "generator" in rig["sim"]:
        twice["sim"] = {**rig["sim"], "generator": rig["sim"]["generator"] * 2}
    k = k_volts * channel["volts_per_unit"] / channel["ao_volts_per_unit"]
    pair = {
        "duration": "0.3 s",
        "settle": "0.1 s",
        "layer": [{"name": "pair", "size": 2}],
        "coupling": [{"topology": "ring", "k": k * channel["ai_polarity"] * channel["ao_polarity"]}],
        "stimulus": [{"kind": "pulse", "amplitude": 1.0, "width": "1 ms", "nodes": [1]}],
    }
    return rate_hz(write("pair.toml", pair), write("two.toml", twice))
