"""What a run came to: its measures, and how far they can be trusted."""

import math
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

import numpy as np

from ..realtime.flags import NAMES
from .arrays import Measures
from .cautions import withheld
from .measures import MEASURES
from .meter import Meter
from .regimes.timeline import regimes_through

_PLAIN = {name: measure for name, measure in MEASURES.items() if "stage" not in measure.dimensions}


def _mapped(value: Any, old: Any, new: Any) -> Any:
    if isinstance(value, dict):
        return {key: _mapped(item, old, new) for key, item in value.items()}
    if isinstance(value, list):
        return [_mapped(item, old, new) for item in value]
    return new if old(value) else value


def without_nan(value: Any) -> Any:
    """For JSON, which has no NaN."""
    return _mapped(value, lambda item: isinstance(item, float) and not math.isfinite(item), None)


def _stages(measures: Measures, reached_s: float) -> list[dict[str, Any]]:
    """The first lane's, as far as the run has come."""
    columns = {
        name.removeprefix("stage_"): each[0].tolist() for name, each in measures.items() if name not in _PLAIN
    }
    stages = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [
        each | {"stop_s": min(each["stop_s"], reached_s)} for each in stages if each["start_s"] < reached_s
    ]


@dataclass(frozen=True)
class Summary:
    """Lists have one entry a node. A measure that does not apply is NaN, and null in JSON."""

    status: str
    verdict: str
    warnings: list[str]
    layers: dict[str, list[int]]  # node numbers, from 1
    timing: dict[str, Any]
    regimes: list[dict[str, Any]]  # each with start_s, regime, rate_hz, after_step, after_stall and stall_s
    rate_hz: list[float]
    spikes: list[int]
    interval_mean_s: list[float]
    interval_cv: list[float]
    u_sd: list[float]
    lag: list[float]
    cluster: list[int]
    layer_rate_hz: dict[str, float]
    layer_R: dict[str, float]
    layer_regime: dict[str, str]
    layer_locking: dict[str, dict[str, float]]
    R: float
    D: float
    locked: int
    regime: str
    cycle_spikes: int
    switches: int
    period_s: float
    phase: float
    measured_s: float
    ticks: int
    gaps: int
    trouble_ticks: dict[str, int]
    trouble_onset_s: dict[str, float]
    spikes_per_burst: list[float] = field(default_factory=list)
    burst_rate_hz: list[float] = field(default_factory=list)
    uncounted_spikes: list[int] = field(default_factory=list)
    uncounted_trough: list[float] = field(default_factory=list)
    peak_hz: list[float] = field(default_factory=list)
    correlation_time_s: list[float] = field(default_factory=list)
    layer_field_sd: dict[str, float] = field(default_factory=dict)
    field_mean: float = math.nan
    field_sd: float = math.nan
    phase_before: float = math.nan
    phase_shift: float = math.nan
    disturbed_switches: int = 0
    coupling_error: float = math.nan
    prediction_miss: float = math.nan
    unpredicted_ticks: int = 0
    start_miss_u: float = math.nan
    start_miss_v: float = math.nan
    stages: list[dict[str, Any]] = field(default_factory=list)  # each stage_ measure, less that prefix
    doubts: list[dict[str, Any]] = field(default_factory=list)  # each with code, measures and text

    @classmethod
    def of(cls, meter: Meter, status: str, verdict: str, warnings: list[str], timing: dict[str, Any]) -> Self:
        layers, measures = meter.settings.layers, meter.measures()
        labels = {"layer": [*layers], "other_layer": [*layers], "trouble": [*NAMES.values()]}

        def labelled(values: Any, dimensions: tuple[str, ...]) -> Any:
            if not dimensions or dimensions[0] not in labels:
                return np.asarray(values).tolist()
            pairs = zip(labels[dimensions[0]], values, strict=True)
            return {label: labelled(value, dimensions[1:]) for label, value in pairs}

        stages = _stages(measures, round(float(meter.tally["time_s"][0]) + meter.settings.step_s, 12))
        return cls(
            status,
            verdict,
            [*warnings, *withheld(measures)],
            {name: [node + 1 for node in nodes] for name, nodes in layers.items()},
            timing,
            regimes_through(meter, stages),
            stages=stages,
            **{name: labelled(measures[name][0], each.dimensions) for name, each in _PLAIN.items()},
        )

    def as_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        return dict(without_nan(asdict(self)))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """A measure that the file is too old to hold is NaN."""
        blanks = {
            (): None,
            ("node",): [None] * len(data["rate_hz"]),
            ("layer",): dict.fromkeys(data["layers"]),
        }
        missing = {name: blanks[measure.dimensions] for name, measure in _PLAIN.items() if name not in data}
        data = _mapped(missing | data, lambda item: item is None, math.nan)
        return cls(**{each.name: data[each.name] for each in fields(cls) if each.name in data})
