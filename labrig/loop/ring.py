"""The shared memory between the two processes: gauges, levers, and a ring of frames, one a tick."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import Table
from ..config.plan import Plan
from ..network.build import audited
from ..network.recorded_states import recorded_states
from ..network.stimulus_tables import pulse_stimuli
from ..system import Handle, map_memory, new_memory
from .realtime import HISTOGRAM_BINS, Gauges, Levers

RING_S = 16.0  # how long a reader or the disk may stall with nothing lost
_RING_BYTES = 512 * 2**20  # unless that would take more than this
_FEWEST_ROWS = 256
_LINE = 128  # the two sides write to separate cache lines


def frame_columns(plan: Plan) -> dict[str, slice]:
    """Where each signal stands in a frame. Signals that the run does not have are left out."""
    nodes = plan.nodes
    widths = {"flags": 1, "u": nodes, "K": nodes, "v": nodes if plan.uses_slow_input else 0}
    widths |= {"S": nodes if plan.uses_slow_output else 0}
    widths |= {state.name: len(state.rows) for state in recorded_states(plan)}
    widths |= {
        "audit": len(audited(plan)),
        "fired": len(pulse_stimuli(plan)),
        "spike": nodes if plan.reset_nodes else 0,
    }
    ends = np.cumsum(list(widths.values())).tolist()
    return {
        name: slice(end - width, end)
        for (name, width), end in zip(widths.items(), ends, strict=True)
        if width
    }


def signals_among(columns: dict[str, slice]) -> list[str]:
    """The rest of a frame says how well the loop did, and which pulses began."""
    return [name for name in columns if name not in ("flags", "audit", "fired", "spike")]


@dataclass(frozen=True)
class Frames:
    """Some ticks, as a copy. `frames["u"]` is ticks × nodes; likewise K, and v, S and states where present."""

    ticks: NDArray[np.int64]
    values: NDArray[np.float32]
    columns: dict[str, slice]
    lost: int = 0  # frames just before these that were overwritten unread

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, name: str) -> NDArray[np.float32]:
        return self.values[:, self.columns[name]]

    @property
    def audits(self) -> NDArray[np.float32]:
        return self.values[:, self.columns.get("audit", slice(0))]

    def rows(self, chosen: Any) -> "Frames":
        return Frames(self.ticks[chosen], self.values[chosen], self.columns, self.lost)


class Ring:
    """The loop is the only writer and never waits. Any thread may read, each with a cursor of its own.

    The loop stores its count with release order. Python's plain loads rely on x86-64 keeping loads in order.
    """

    def __init__(
        self, plan: Plan, memory: Handle | None = None, rows: int | None = None, endless: bool = True
    ) -> None:
        self.columns = frame_columns(plan)
        width = max(columns.stop for columns in self.columns.values())
        most = min(round(RING_S * plan.rig.rate), _RING_BYTES // (8 + 4 * width))
        self.rows = rows or max(most if endless else min(most, 2 * plan.ticks), _FEWEST_ROWS)
        sizes = [_LINE, _LINE, 16 * HISTOGRAM_BINS, 8 * self.rows, 4 * self.rows * width]
        self._bytes = np.frombuffer(
            map_memory(new_memory() if memory is None else memory, sum(sizes)), np.uint8
        )
        gauges, levers, histograms, ticks, values = np.split(self._bytes, np.cumsum(sizes)[:-1])
        self.gauges, self.levers = Table(Gauges, memory=gauges), Table(Levers, memory=levers)
        self.intervals, self.work = histograms.view(np.int64).reshape(2, -1)
        self.ticks: NDArray[Any] = ticks.view(np.int64)
        self.values: NDArray[Any] = values.view(np.float32).reshape(self.rows, width)

    def map_every_page(self) -> None:
        """Now, and not in the loop. It halts a process's other threads, so the readers leave it to the loop's."""
        self._bytes[::4096].sum()

    @property
    def published(self) -> int:
        return int(self.gauges["published"][0])

    @property
    def progress(self) -> int:
        """It grows with each tick, even before t = 0."""
        return self.published + int(self.gauges["steered_ticks"][0])

    def read(self, cursor: int, most: int) -> tuple[Frames, int]:
        """Up to `most` frames from the count `cursor` on, and the next cursor."""
        published = self.published
        lapped = published - cursor >= self.rows - 1
        start = (
            published - self.rows * 7 // 8 if lapped else cursor
        )  # with a head start, or it is lapped again
        stop = min(published, start + most)
        first, wrapped = start % self.rows, max(start % self.rows + stop - start - self.rows, 0)
        ticks, values = (
            np.concatenate([ring[first : first + stop - start], ring[:wrapped]])
            for ring in (self.ticks, self.values)
        )
        torn = min(
            max(self.published + 2 - self.rows - start, 0), stop - start
        )  # overwritten while we copied
        return Frames(ticks[torn:], values[torn:], self.columns, start + torn - cursor), stop

    def rewound(self, count: int) -> tuple[int, int]:
        """The cursor up to `count` frames back, and a tick no later than the first that it will read."""
        published = self.published
        cursor = max(published - min(count, self._reach), 0)
        return cursor, int(self.ticks[(cursor - 1) % self.rows]) + 1 if cursor else 0

    @property
    def _reach(self) -> int:
        return self.rows * 3 // 4  # older frames may be overwritten before they are copied

    def latest(self, count: int) -> Frames:
        count = min(count, self._reach)
        return self.read(max(self.published - count, 0), count)[0]
