import itertools
import tomllib
from importlib import resources

import pytest
import tomlkit

import labrig


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    numbers = itertools.count()

    def write(table):
        path = tmp_path / f"file{next(numbers)}.toml"
        path.write_text(tomlkit.dumps(table), "utf-8")
        return path

    return write


@pytest.fixture
def rig(write):
    def rig(latency=1, compensated=False, rate="50 kHz", limit_v=10.0, **flaws):
        keys = {"rate": rate, "compensate_latency": compensated, "output_limit_v": limit_v}
        return write({"backend": "sim", **keys, "sim": {"latency_ticks": latency, **flaws}})

    return rig


@pytest.fixture
def pair(write):
    """The memristive pair with no cap, or with other keys for its coupling."""

    def pair(**coupling):
        table = tomllib.loads(
            (resources.files("labrig.configs") / "experiments/memristive-pair.toml").read_text("utf-8")
        )
        del table["params"]["max_gain"], table["coupling"][0]["memristor"]["max_gain"], table["sweep"]
        if coupling:
            table |= {
                "coupling": [{"topology": "ring", "k": "k", **coupling}],
                "duration": "300 tu",
                "settle": 100,
            }
            table["generator"]["start"] = {"u": [-1.0, 1.0], "v": 0.1}
        return write(table)

    return pair


@pytest.fixture
def sweep(write):
    def sweep(experiment, rig, trials=1, knobs=None, duration=None, traces=False, **axes):
        options = {"knobs": knobs, "duration": duration, "traces": traces}
        return labrig.sweep(experiment, rig, axes=axes, trials=trials, workers=1, **options)

    return sweep
