"""Measuring samples that are already in arrays: the live loop's frames, or a file's."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import Table
from ..loop.ring import Frames
from ..realtime.network import Node
from .accumulating.loop_errors import gathered
from .accumulating.sample_block import Block, observe_block
from .arrays import Floats
from .meter import Meter
from .plot_series import peaks
from .settings import Settings


class Spikes(NamedTuple):
    time_s: Floats
    node: NDArray[np.int64]  # from 0

    def rows(self, chosen: Any) -> "Spikes":
        return Spikes(self.time_s[chosen].copy(), self.node[chosen].copy())


NO_SPIKES = Spikes(np.zeros(0), np.zeros(0, np.int64))


def joined(parts: list[Spikes]) -> Spikes:
    return Spikes(*map(np.concatenate, zip(NO_SPIKES, *parts, strict=True)))


class SampleMeter(Meter):
    def __init__(self, settings: Settings, start_s: float = 0.0) -> None:
        super().__init__(settings, 1, start_s)
        nodes = len(settings.rearm)
        self._found = Spikes(np.zeros(nodes + 4096), np.zeros(nodes + 4096, np.int64))
        self._block = Table(Block).fill(
            tally=self.tally,
            nodes=Table(Node, nodes),
            found_s=self._found.time_s,
            found_node=self._found.node,
            listed=np.zeros(nodes),
        )

    def feed(
        self,
        time_s: Floats,
        u: NDArray[np.float32],
        v: NDArray[np.float32] | None = None,
        flags: NDArray[np.generic] | None = None,
        given: Spikes = NO_SPIKES,
    ) -> Spikes:
        """Returns the spikes that it found. `given` ones are counted too, for samples too sparse to show them."""
        block, found = self._block, []
        block.fill(
            time_s=np.ascontiguousarray(time_s, np.float64),
            u=np.ascontiguousarray(u, np.float32),
            v=np.ascontiguousarray(u[:0] if v is None else v, np.float32),
            flags=np.ascontiguousarray(np.zeros(len(time_s)) if flags is None else flags, np.uint32),
            given_s=np.ascontiguousarray(given.time_s),
            given_node=np.ascontiguousarray(given.node),
            row=0,
            given=0,
        )
        while (row := block["row"][0]) < len(time_s):
            if time_s[row] >= self.until_s:
                self.close_window(float(time_s[row]))
            observe_block(block.fill(until_s=self.until_s, found=0))
            found.append(self._found.rows(slice(block["found"][0])))
        spikes = joined(found)
        return spikes.rows(np.argsort(spikes.time_s, kind="stable"))

    def feed_audits(self, time_s: Floats, audits: NDArray[np.floating]) -> None:
        measured = time_s >= self.began_s - self.settings.step_s / 2
        for rows, counts in ((~measured, False), (measured, True)):
            if rows.any():
                self.loop_errors.add(gathered(audits[rows], np.zeros(1, np.int64)).T, counts)

    def feed_frames(self, frames: Frames, rate_hz: float) -> Spikes:
        self.feed_audits(frames.ticks / rate_hz, frames.audits)
        v = frames["v"] if "v" in frames.columns else None
        return self.feed(frames.ticks / rate_hz, frames["u"], v, frames["flags"][:, 0])


def warm_up() -> None:
    """Compile now, so that no reader of the loop's ring starts late."""
    time_s, hz = (
        np.arange(0, 20, 0.1),
        np.linspace(1, 1.5, 10),
    )  # nodes that drift apart reach all of the code
    meter = SampleMeter(
        Settings(
            {"": range(len(hz))},
            0.0,
            [-1.0] * len(hz),
            0.1,
            1.0,
            40.0,
            spectrum_step_s=0.1,
            stages_s=[(0.0, 0.0, 20.0)],
        )
    )
    meter.feed(time_s, (2 * np.sin(2 * np.pi * time_s[:, None] * hz)).astype(np.float32))
    meter.measures()
    peaks(np.zeros((1, 1), np.float32), 1)
