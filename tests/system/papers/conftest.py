"""The papers' systems are the ready experiments, changed where a row asks for it, and run as sweeps.

Every expected value comes from the independent integration in tests/reference/papers.
"""

import itertools
import tomllib
from importlib import resources

import pytest
import tomlkit

import labrig
from labrig.config.units import parse_seconds


class Result:
    def __init__(self, sweep, time_unit_s):
        self.sweep, self._time_unit_s = sweep, time_unit_s

    def __call__(self, measure, **knobs):
        """Return a measure at these knobs, as the other axes × trial × its own dimensions."""
        axes = self.sweep.axes
        assert knobs.keys() <= axes.keys()
        place = [axes[name].tolist().index(knobs[name]) if name in knobs else slice(None) for name in axes]
        return self.sweep[measure][tuple(place)]

    def rates(self, **knobs):
        """Return each node's spikes per time unit."""
        return self("rate_hz", **knobs) * self._time_unit_s

    def layer_rates(self, **knobs):
        return self("layer_rate_hz", **knobs) * self._time_unit_s


def _change(table, place, value):
    *path, last = (int(key) if key.isdecimal() else key for key in place.split("."))
    for key in path:
        table = table[key] if isinstance(key, int) else table.setdefault(key, {})
    if value is None:
        del table[last]
    else:
        table[last] = value


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """`changes` are like {"coupling.0.k": 1}; None removes a key. A dict for a rig is a `sim` rig's flaws.

    A knob given a list is swept.
    """
    folder, numbers = tmp_path_factory.mktemp("papers"), itertools.count()

    def saved(table):
        path = folder / f"{next(numbers)}.toml"
        path.write_text(tomlkit.dumps(table), "utf-8")
        return path

    def run(name, rig="ideal", changes=None, trials=1, **knobs):
        table = tomllib.loads(
            (resources.files("labrig.configs") / f"experiments/{name}.toml").read_text("utf-8")
        )
        for place, value in (changes or {}).items():
            _change(table, place, value)
        axes = {knob: values for knob, values in knobs.items() if isinstance(values, list)}
        sweep = labrig.sweep(
            saved(table),
            rig if isinstance(rig, str) else saved({"backend": "sim", "sim": rig}),
            knobs={knob: value for knob, value in knobs.items() if knob not in axes},
            axes=axes,
            trials=trials,
            out=folder / f"{next(numbers)}.h5",
        )
        return Result(sweep, parse_seconds(table.get("generator", {}).get("time_unit", "1 ms")))

    return run
