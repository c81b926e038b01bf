"""Putting the sentences together, for a recording, a sweep or another program's file."""

import json
from collections.abc import Iterable, Iterator
from importlib.metadata import version

from ..recording.base import Recording
from ..recording.reader import RunRecording
from ..storage.hdf5 import open_hdf5
from ..sweeps.result import Sweep
from ..text import plain
from . import network, results, rig
from .wording import Values, counted, listed, seconds

_SPELLINGS = {"numpy": "NumPy", "numba": "Numba", "python": "Python"}


def _software(versions: dict[str, str], created: str) -> Iterator[str]:
    others = [
        f"{_SPELLINGS.get(name, name)} {each}"
        for name, each in versions.items()
        if name not in ("labrig", "system")
    ]
    yield (
        f"The data were written on {created[:10]} by labrig {versions['labrig']}, with {listed(others)}, "
        f"on {versions['system']}."
    )
    if version("labrig") != versions["labrig"]:
        yield f"They were read with labrig {version('labrig')}."


def _of_own_file(data: RunRecording | Sweep) -> list[Iterable[str]]:
    with open_hdf5(data.path) as file:
        timing, versions = (json.loads(file.attrs[key]) for key in ("timing", "versions"))
        created = str(file.attrs["created"])
    if isinstance(data, Sweep):
        plan, swept, turned = data.plan, [*data.axes], []
    else:
        plan, swept, turned = data._plan, [], [each.name for each in data.events if each.kind == "knob"]
    values = Values(plan, {*swept, *turned, *(name for step in plan.steps for name in step.set)})
    return [
        [rig.origin(plan, timing)],
        network.generators(values),
        network.couplings(values),
        network.protocol(values, swept),
        rig.rig(values, timing),
        results.of_sweep(data, values) if isinstance(data, Sweep) else results.of_run(data, values),
        [values.others(plan.measure, "threshold rearm spectrum")],
        _software(versions, created),
    ]


def _of_import(recording: Recording) -> Iterator[str]:
    first_s, last_s = recording.span_s
    yield (
        f'The traces were imported from the file "{recording.path.name}", which another program wrote. It does not '
        "say whether they were measured or simulated, nor what the equations, the coupling or the calibration were."
    )
    yield f"It has {counted(len(recording.names), 'analysed channel')} from {seconds(first_s)} to {seconds(last_s)}."
    yield f"It was read as follows: {recording.read_as.removeprefix('Read as: ').removesuffix('.')}."
    yield f"The measures cover {seconds(recording.summary.measured_s, 4)}."
    yield results.spike_rule(*recording._settings.levels, signal="the signal")
    yield from results.doubts_of(recording)
    yield f"The analysis was made with labrig {version('labrig')}."


def methods_paragraph(data: Recording | Sweep) -> str:
    """Return all that the file can tell a referee about how its data were made."""
    parts = _of_own_file(data) if isinstance(data, RunRecording | Sweep) else [_of_import(data)]
    return plain(" ".join(sentence for part in parts for sentence in part if sentence))
