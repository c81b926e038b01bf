"""This module finds what a plan's steps do to the settings in its tables.

Nothing here knows what a knob does. The tables are built with the knobs as they are at several ticks, each in a
lane of its own, and compared. So a step can set whatever a sweep can, and no trial depends on its neighbours.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import Table
from ..config import limits
from ..config.plan import Floats, Plan
from ..config.protocol import COUPLED, courses, knobs_at, standing, step_ticks
from ..errors import InputError
from ..realtime.protocol.schedule import DEGREE
from .ramp_bends import cut_at_bends

Ints = NDArray[np.int64]
# It builds tables from a plan, and from the coupling's switch, which is 1 or 0 in each lane.
Build = Callable[[Plan, Floats], Sequence[Table]]

# A setting is interpolated at these shares of a span. _TO_POWERS turns those values into coefficients.
_NODES = np.linspace(0, 1, DEGREE + 1)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
# A fit is checked at this share of its span. That lies between the nodes, where a missed kink or ripple shows.
_CHECK = 0.382
_ROUNDING = 1e-13  # This much rounding error is allowed in a setting whose larger parts cancel.
_ROUGHEST = 1e-5  # The fourth difference may be this share of the value. The polynomial is then good to a part in 10⁷.
# These bound the memory that one build of the tables takes.
_VALUES_AT_ONCE, _LANES_AT_ONCE = 2**22, 2**12


class SettingsSampler:
    """This reads all settings of the tables, as one long column, at any tick of any lane."""

    def __init__(self, plan: Plan, coupled: bool, build: Build, running: Sequence[Table]) -> None:
        self._plan, self._coupled, self._build, self._running = plan, coupled, build, running
        self._courses = courses(plan, coupled)
        self.fields = list(self._built(np.zeros(2, np.int64), np.zeros(2), np.zeros(2)))
        settings = sum(table.rows for table, _ in self.fields)
        self.most = max(min(_VALUES_AT_ONCE // settings, _LANES_AT_ONCE), 2 * len(_NODES))

    def _built(self, lanes: Ints, ticks: Floats, begun_by: Floats) -> dict[tuple[Table, str], Floats]:
        knobs = knobs_at(self._courses, lanes, ticks, begun_by)
        coupled = knobs.pop(COUPLED, np.full(len(lanes), float(self._coupled)))
        tables = zip(self._running, self._build(standing(self._plan, lanes, knobs), coupled), strict=True)
        return {
            (mine, name): theirs[name]
            for running, built in tables
            for mine, name, theirs in running.lane_settings(built)
        }

    def __call__(self, lanes: Ints, ticks: Floats, begun_by: Floats) -> Floats:
        """Return the settings at these ticks.

        The first axis runs over the settings, and the rest are the arguments'.
        """
        arguments: Any = np.broadcast_arrays(lanes, ticks, begun_by)
        built = self._built(*(each.ravel() for each in arguments))
        return np.concatenate([*built.values()]).reshape(-1, *arguments[0].shape)


def _differ(a: Floats, b: Floats) -> NDArray[np.bool_]:
    return np.asarray((a != b) & ~(np.isnan(a) & np.isnan(b)))


@dataclass(frozen=True)
class Changes:
    """Changes of settings. Each gives one setting in one lane, from a tick on, a value or a polynomial in time."""

    setting: Ints
    lane: Ints
    tick: Ints
    values: Floats

    @classmethod
    def joined(cls, parts: Iterator["Changes"], width: int, plan: Plan) -> "Changes":
        none = np.zeros(0, np.int64)
        kept, count = [cls(none, none, none, np.zeros((0, width)))], 0
        for part in parts:
            kept.append(part)
            if (count := count + part.values.size) > limits.STEP_VALUES:
                raise InputError(
                    f"{plan.experiment_source}: step: the steps change more than {limits.STEP_VALUES:,} stored "
                    "values in all. Use fewer steps, ramps or links."
                )
        return cls(
            *(np.concatenate(column) for column in zip(*(vars(each).values() for each in kept), strict=True))
        )


def _pieces(count: int, size: int) -> Iterator[slice]:
    return (slice(first, first + size) for first in range(0, count, size))


def _jumps(sampler: SettingsSampler, lanes: Ints, earlier: Floats, ticks: Floats) -> Iterator[Changes]:
    """Yield the settings that differ between the ticks `earlier` and `ticks`."""
    for some in _pieces(len(lanes), sampler.most // 2):
        times = np.stack([earlier[some], ticks[some]])
        before, after = np.swapaxes(sampler(lanes[some], times, times), 0, 1)
        setting, which = np.nonzero(_differ(before, after))
        yield Changes(
            setting, lanes[some][which], ticks[some][which].astype(np.int64), after[setting, which, None]
        )


@np.errstate(invalid="ignore")
def _fitted(
    sampler: SettingsSampler, lanes: Ints, starts: Floats, stops: Floats, wanted: Any
) -> tuple[Changes, Any]:
    """Return the polynomials that fit over these spans, and a mask of the settings × spans where none fits."""
    spans = stops - starts
    reach = np.maximum(spans, DEGREE)  # In so short a span, the nodes are the ticks themselves.
    ticks = starts[:, None] + np.minimum(np.r_[_NODES, _CHECK] * reach[:, None], spans[:, None])
    values = sampler(lanes[:, None], ticks, starts[:, None])
    moving: Any = _differ(values, values[..., :1]).any(axis=-1)
    setting, which = np.nonzero(moving if wanted is None else wanted)
    values = values[setting, which]
    finite: Any = np.isfinite(values).all(axis=1)
    rises = np.where(finite[:, None], values - values[:, :1], 0.0)
    powers = sum(rises[:, node, None] * _TO_POWERS[:, node] for node in range(len(_NODES)))
    miss = (powers * _CHECK ** np.arange(len(_NODES))).sum(axis=1) - rises[:, -1]
    rough = np.maximum(abs(np.diff(rises[:, :-1], DEGREE)[:, 0]), 100 * abs(miss))
    fits = finite & (rough <= _ROUGHEST * abs(values).max(axis=1) + _ROUNDING)
    fits |= np.asarray(spans <= DEGREE)[which] | ~moving[setting, which]
    scaled = powers / reach[which, None] ** np.arange(len(_NODES))
    scaled[:, 0] = values[:, 0]
    curved = np.zeros_like(moving)
    curved[setting, which] = ~fits
    setting, which = setting[fits], which[fits]
    return Changes(setting, lanes[which], starts[which].astype(np.int64), scaled[fits]), curved


def _glides(
    sampler: SettingsSampler, lanes: Ints, starts: Floats, stops: Floats, wanted: Any = None
) -> Iterator[Changes]:
    """Yield the polynomials that the settings follow during ramps.

    A setting need not be linear in its knob, so a span is halved until a polynomial fits.
    """
    for some in _pieces(len(lanes), sampler.most // len(_NODES)):
        lane, start, stop = lanes[some], starts[some], stops[some]
        fitted, curved = _fitted(sampler, lane, start, stop, None if wanted is None else wanted[:, some])
        yield fitted
        left = curved.any(axis=0)
        middle = np.floor((start + stop) / 2)[left]
        yield from _glides(
            sampler,
            np.tile(lane[left], 2),
            np.r_[start[left], middle],
            np.r_[middle, stop[left]],
            np.tile(curved[:, left], 2),
        )


def _landings(
    sampler: SettingsSampler, glides: Changes, lanes: Ints, starts: Floats, stops: Floats
) -> Iterator[Changes]:
    """Yield the exact value of each ramped setting at the end of each span."""
    for some in _pieces(len(lanes), sampler.most):
        # Two lanes are built, because a table of one lane would have its routines compiled.
        ticks = np.stack([stops[some]] * 2)
        values = sampler(lanes[some], ticks, ticks)[:, 0]
        for index, (lane, start, stop) in enumerate(zip(lanes[some], starts[some], stops[some], strict=True)):
            setting = glides.setting[(glides.lane == lane) & (glides.tick == start)]
            yield Changes(
                setting,
                np.full_like(setting, lane),
                np.full_like(setting, stop),
                values[setting, index, None],
            )


def _spans(plan: Plan, ticks: Floats) -> tuple[Any, Floats, Floats, Any]:
    """Return the lane, the start and the stop of each span between two of these ticks, and whether it is a ramp's."""
    starts, ends = (np.minimum(each, limits.TICKS) for each in step_ticks(plan))
    ticks = np.sort(ticks, axis=0)
    earlier = np.vstack([np.full(plan.lanes, -1.0), ticks[:-1]])
    row, lanes = np.nonzero(ticks > earlier)
    earlier, ticks = earlier[row, lanes], ticks[row, lanes]
    return lanes, earlier, ticks, ((starts[:, lanes] <= earlier) & (ends[:, lanes] > earlier)).any(axis=0)


def _knots(plan: Plan) -> tuple[Any, Floats, Floats, Any]:
    """Return the spans between the ticks at which a step begins or ends, or at which a setting bends in a ramp."""
    corners = np.minimum(np.vstack(step_ticks(plan)), limits.TICKS)
    lanes, earlier, ticks, ramped = _spans(plan, corners)
    cuts, by_lane = cut_at_bends(plan, lanes[ramped], earlier[ramped], ticks[ramped]), []
    for lane in range(plan.lanes):
        by_lane.append(np.unique(cuts[:, lanes[ramped] == lane]))
    padded = np.full((max(map(len, by_lane)), plan.lanes), -1.0)
    for lane, own in enumerate(by_lane):
        padded[: len(own), lane] = own
    return _spans(plan, np.vstack([corners, padded]))


def changes_of(
    plan: Plan, sampler: SettingsSampler
) -> tuple[Changes, Changes, Changes, tuple[Ints, Floats, Floats]]:
    """Return the settings' jumps, their polynomials during ramps, their values at the ramps' ends, and the spans.

    The spans are the lane, the start and the stop of each interval in which a knob is ramped.
    """
    lanes, earlier, ticks, ramped = _knots(plan)
    spans = lanes[ramped], earlier[ramped], ticks[ramped]
    jumps = Changes.joined(_jumps(sampler, lanes, earlier, ticks), 1, plan)
    glides = Changes.joined(_glides(sampler, *spans), len(_NODES), plan)
    landings = Changes.joined(_landings(sampler, glides, *spans), 1, plan)
    return jumps, glides, landings, spans
