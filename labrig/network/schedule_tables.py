"""This module builds the Schedule that carries out a plan's steps."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..compiled import Table
from ..config.plan import Floats, Plan
from ..realtime.protocol.schedule import DEGREE, Schedule, Track
from .step_effects import Build, Changes, Ints, SettingsSampler, changes_of

# No run reaches this tick.
_NEVER = 2**62


class _Writes:
    """This gathers the words that a schedule stores. Those of one tick keep the order in which they were added."""

    def __init__(self, schedule: Table) -> None:
        self._schedule, self._rows = schedule, [np.zeros((0, 4), np.int64)]

    def add(self, group: Any, tick: Any, address: Any, value: Any) -> None:
        word = np.ascontiguousarray(value).view(np.int64)
        self._rows.append(np.stack(np.broadcast_arrays(group, tick, address, word), axis=1))

    def close(self, passed_tick: int = 0) -> Table:
        """Fill in the schedule and return it.

        Overdue words are all stored in one tick, so only the last one for each address is kept.
        """
        groups = np.arange(self._schedule.groups)
        self.add(groups, _NEVER, 0, np.zeros(len(groups)))
        rows = np.concatenate(self._rows)
        rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
        overdue = np.flatnonzero(rows[:, 1] <= passed_tick)[::-1]
        rows = np.delete(rows, np.delete(overdue, np.unique(rows[overdue, 2], return_index=True)[1]), axis=0)
        firsts = np.searchsorted(rows[:, 0], groups)[:, None]
        return self._schedule.fill(
            writes=np.ascontiguousarray(rows[:, 1:]).ravel(), next_write=3 * firsts, due_tick=rows[firsts, 1]
        )


def _places(fields: Sequence[tuple[Table, str]]) -> Callable[[Any, Any], Ints]:
    """Return a function that gives the address of a setting, from its index and its lane."""
    firsts = np.concatenate([table.addresses(name) for table, name in fields])
    strides = np.concatenate([np.full(table.rows, table.group_bytes) for table, _ in fields])
    width = fields[0][0].width
    return lambda setting, lane: firsts[setting] + lane // width * strides[setting] + lane % width * 8


def schedule_for(
    plan: Plan, running: Sequence[Table], build: Build, coupled: bool, passed_tick: int
) -> Table:
    """Return the schedule that applies the plan's steps to the `running` tables.

    Those must be tables such as `build` makes, and must hold the plan's own settings.
    """
    schedule = Table(Schedule, 1, plan.lanes)
    writes, width = _Writes(schedule), schedule.width
    if not plan.steps:
        return writes.close()
    sampler = SettingsSampler(plan, coupled, build, running)
    place = _places(sampler.fields)
    jumps, glides, landings, spans = changes_of(plan, sampler)
    tracked = np.unique(glides.setting)
    tracks = Table(Track, len(tracked), plan.lanes).fill(
        start=np.nan, target=place(tracked, width * np.arange(schedule.groups)[:, None])
    )

    def to_tracks(changes: Changes, name: str, values: Floats) -> None:
        address = _places([(tracks, name)])(np.searchsorted(tracked, changes.setting), changes.lane)
        writes.add(changes.lane // width, changes.tick, address, values)

    for each in (jumps, landings):
        writes.add(each.lane // width, each.tick, place(each.setting, each.lane), each.values[:, 0])
    to_tracks(landings, "start", np.full(len(landings.tick), np.nan))
    to_tracks(glides, "start", glides.tick.astype(np.float64))
    for power in range(DEGREE + 1):
        to_tracks(glides, f"c{power}", glides.values[:, power])
    for group in range(schedule.groups):
        _, starts, stops = (np.sort(each[spans[0] // width == group]) for each in spans)
        edges = np.union1d(starts, stops)
        under_way = np.searchsorted(starts, edges, "right") - np.searchsorted(stops, edges, "right")
        address = schedule.addresses("gliding")[0] + group * schedule.group_bytes
        writes.add(group, edges.astype(np.int64), address, under_way.astype(np.int64))
    schedule["tracks"] = tracks
    return writes.close(passed_tick)
