"""What the .mat file of a recording holds. No name hides a function that scripts need, as `title` would."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..storage.mat import Streamed, identifiers
from .source import SampleSource


def mat_variables(
    recording: SampleSource, blocks: list[slice], start_s: float, stop_s: float
) -> dict[str, Any]:
    """Return the variables for these blocks of rows, with the spikes and events between the two times."""
    rows = sum(block.stop - block.start for block in blocks)

    def streamed(name: str) -> Streamed:
        columns = 1 if name == "time" else recording.read(name, slice(0)).shape[1]
        return Streamed(rows, columns, (recording.read(name, block) for block in blocks))

    layers, measures = [*recording.layers], asdict(recording.summary)
    measures |= measures.pop("shared")
    about = ("title", "status", "simulated", "unit", "read_as")
    variables = {
        "time": streamed("time"),
        "spike_times": [times_s[:, None] for times_s in recording.spikes(start_s, stop_s)],
        "names": recording.names,
        "layer": [name for name, nodes in recording.layers.items() for _ in nodes],
        "layer_names": layers,
        "sample_rate_hz": recording.sample_rate_hz,
        "measures": {name: _by_place(value, layers) for name, value in measures.items()},
        "event_log": [asdict(event) for event in recording.events if start_s <= event.time_s <= stop_s],
        "about": {"file": recording.path.name} | {name: getattr(recording, name) for name in about},
        "signal_names": recording.signals,
    }
    signal_variables = identifiers(recording.signals, taken=[*variables, "signal_variables"])
    signals = dict(zip(signal_variables, map(streamed, recording.signals), strict=True))
    return {**signals, **variables, "signal_variables": signal_variables}


def _by_place(value: Any, layers: list[str]) -> Any:
    """Turn values that are keyed by layer into a list, since a layer's name may not suit a struct's field."""
    if not isinstance(value, dict) or [*value] != layers:
        return value
    items = [_by_place(item, layers) for item in value.values()]
    return np.array(items) if isinstance(value[layers[0]], dict) else items
