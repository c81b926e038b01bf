"""The shared memory between the two processes: gauges, levers, and a ring with one frame per tick."""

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

RING_S = 16.0  # A reader or the disk may stall for this long with nothing lost.
_RING_BYTES = 512 * 2**20  # The ring is shorter where it would take more memory than this.
# Even a very short or slow run gets this many rows.
_FEWEST_ROWS = 256
_LINE = 128  # The two processes write to separate cache lines, of at most this many bytes.


def frame_columns(plan: Plan) -> dict[str, slice]:
    """Return the columns of each signal in a frame. Signals that the run does not have are left out."""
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
    """Return the names of the signals. The other columns say how well the loop did, and when pulses and spikes came."""
    return [name for name in columns if name not in ("flags", "audit", "fired", "spike")]


@dataclass(frozen=True)
class Frames:
    """A copy of some ticks. `frames["u"]` is ticks × nodes, and so are K, v and S. States have a column each."""

    ticks: NDArray[np.int64]
    values: NDArray[np.float32]
    columns: dict[str, slice]
    lost: int = 0  # This many frames just before these were overwritten unread.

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
    """A ring buffer of frames. The loop is the only writer and never waits. Each reader has a cursor of its own.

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
        """Touch every page of the ring now, so that no page fault delays a tick.

        This halts the process's other threads, so only the loop's process calls it.
        """
        self._bytes[::4096].sum()

    @property
    def published(self) -> int:
        return int(self.gauges["published"][0])

    @property
    def progress(self) -> int:
        """A count that grows with each tick, even before t = 0."""
        return self.published + int(self.gauges["steered_ticks"][0])

    def read(self, cursor: int, most: int) -> tuple[Frames, int]:
        """Return up to `most` frames from the count `cursor` on, and the next cursor."""
        published = self.published
        lapped = published - cursor >= self.rows - 1
        # A reader that was lapped gets a head start of an eighth of the ring, or it would be lapped again.
        start = published - self.rows * 7 // 8 if lapped else cursor
        stop = min(published, start + most)
        first, wrapped = start % self.rows, max(start % self.rows + stop - start - self.rows, 0)
        ticks, values = (
            np.concatenate([ring[first : first + stop - start], ring[:wrapped]])
            for ring in (self.ticks, self.values)
        )
        # The loop may have overwritten this many frames while they were copied.
        torn = min(max(self.published + 2 - self.rows - start, 0), stop - start)
        return Frames(ticks[torn:], values[torn:], self.columns, start + torn - cursor), stop

    def rewound(self, count: int) -> tuple[int, int]:
        """Return the cursor up to `count` frames back, and a tick no later than the first that it will read."""
        published = self.published
        cursor = max(published - min(count, self._reach), 0)
        return cursor, int(self.ticks[(cursor - 1) % self.rows]) + 1 if cursor else 0

    @property
    def _reach(self) -> int:
        return self.rows * 3 // 4  # Older frames may be overwritten before they are copied.

    def latest(self, count: int) -> Frames:
        count = min(count, self._reach)
        return self.read(max(self.published - count, 0), count)[0]
