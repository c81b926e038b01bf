"""What a run came to: its measures, and how far they can be trusted."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields, make_dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..realtime.flags import NAMES
from .arrays import Measures
from .measures import LAYER, MEASURES, NODE
from .meter import Meter
from .notices import levels_notice, withheld
from .own_measures import SHARED_ENDINGS
from .regimes.timeline import regimes_through

# The measures that are attributes of a summary. The others are gathered under `stages`.
SUMMARY_MEASURES = {name: measure for name, measure in MEASURES.items() if "stage" not in measure.dimensions}


def _replaced(value: Any, is_old: Callable[[Any], bool], new: Any) -> Any:
    """Return a copy of nested lists and dicts, with `new` in place of each item for which `is_old` is true."""
    if isinstance(value, dict):
        return {key: _replaced(item, is_old, new) for key, item in value.items()}
    if isinstance(value, list):
        return [_replaced(item, is_old, new) for item in value]
    return new if is_old(value) else value


def without_nan(value: Any) -> Any:
    """Return a copy with None in place of NaN and infinity, which JSON does not have."""
    return _replaced(value, lambda item: isinstance(item, float) and not math.isfinite(item), None)


def _stages(measures: Measures, reached_s: float) -> list[dict[str, Any]]:
    """Return the stages of the first lane, as far as the run has come."""
    columns = {
        name.removeprefix("stage_"): values[0].tolist()
        for name, values in measures.items()
        if name in MEASURES and name not in SUMMARY_MEASURES
    }
    stages = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [
        each | {"stop_s": min(each["stop_s"], reached_s)} for each in stages if each["start_s"] < reached_s
    ]


if TYPE_CHECKING:

    class _MeasureFields:
        def __getattr__(self, name: str) -> Any: ...

else:
    _MeasureFields = make_dataclass(
        "_MeasureFields",
        [(name, Any, field(default=math.nan)) for name in SUMMARY_MEASURES],
        frozen=True,
        kw_only=True,
    )


@dataclass(frozen=True)
class Summary(_MeasureFields):
    """The result of a run. Besides the fields below, each measure is an attribute, such as `rate_hz` or `R`.

    A measure of nodes is a list with one value per node, and a measure of layers is a dict by the layer's name.
    A measure that does not apply is NaN, and null in JSON. The manual's page "Measures" defines them all.
    """

    status: str
    verdict: str
    warnings: list[str]
    layers: dict[str, list[int]]  # node numbers, from 1
    timing: dict[str, Any]
    regimes: list[dict[str, Any]]  # each with start_s, regime, rate_hz, after_step, after_stall and stall_s
    stages: list[dict[str, Any]] = field(default_factory=list)  # each stage_ measure, without that prefix
    doubts: list[dict[str, Any]] = field(default_factory=list)  # each with code, measures and text
    shared: dict[str, float] = field(default_factory=dict)  # such as g_mean; each is an attribute too

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["shared"][name]
        except KeyError:
            raise AttributeError(f'A summary has no "{name}".') from None

    @classmethod
    def of(cls, meter: Meter, status: str, verdict: str, warnings: list[str], timing: dict[str, Any]) -> Self:
        """Return the summary of the meter's first lane."""
        measures, layers = meter.measures(), meter.settings.layers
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
            [*warnings, *levels_notice(measures), *withheld(measures)],
            {name: [node + 1 for node in nodes] for name, nodes in layers.items()},
            timing,
            regimes_through(meter, stages),
            stages=stages,
            shared={name: float(values[0]) for name, values in measures.items() if name not in MEASURES},
            **{name: labelled(measures[name][0], each.dimensions) for name, each in SUMMARY_MEASURES.items()},
        )

    def as_dict(self) -> dict[str, Any]:
        """Return plain values, ready for JSON. The status and the verdict come first."""
        values = without_nan(asdict(self))
        shared: dict[str, Any] = values.pop("shared")
        return dict(sorted(values.items(), key=lambda item: item[0] in SUMMARY_MEASURES)) | shared

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Return the summary that `as_dict` gave. A measure that the file is too old to hold is NaN."""
        blanks: dict[Any, Any] = {NODE: [None] * len(data["rate_hz"]), LAYER: dict.fromkeys(data["layers"])}
        missing = {name: blanks.get(each.dimensions) for name, each in SUMMARY_MEASURES.items()}
        data = _replaced(missing | data, lambda item: item is None, math.nan)
        known = {each.name: data.pop(each.name) for each in fields(cls) if each.name in data}
        shared = {name: value for name, value in data.items() if name.rpartition("_")[2] in SHARED_ENDINGS}
        return cls(**known, shared=shared)
