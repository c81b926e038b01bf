"""Measuring samples that are already in arrays: the live loop's frames, or a file's."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import Table
from ..config.plan import Plan
from ..loop.ring import Frames
from ..realtime.network import Node
from .accumulating.loop_errors import combined
from .accumulating.sample_block import Block, observe_block
from .arrays import Floats, Measures
from .drives import PeriodicDrive
from .meter import Meter
from .plot_series import peaks
from .settings import Settings

_SPIKES_AT_ONCE = 4096  # that compiled code finds before it returns to Python
_MOST_KEPT_BYTES = 2**26
_BYTES_PER_BLOCK = 1000  # what Python takes for a block's arrays, besides their values


class Spikes(NamedTuple):
    """The spikes of all nodes, in the order of their times."""

    time_s: Floats
    node: NDArray[np.int64]  # from 0

    def rows(self, chosen: Any) -> "Spikes":
        return Spikes(self.time_s[chosen].copy(), self.node[chosen].copy())


NO_SPIKES = Spikes(np.zeros(0), np.zeros(0, np.int64))


def joined(parts: list[Spikes]) -> Spikes:
    """Return the spikes of all parts, one part after another."""
    return Spikes(*map(np.concatenate, zip(NO_SPIKES, *parts, strict=True)))


class SampleMeter(Meter):
    """A meter of one lane, which is fed with arrays of samples.

    While spike levels may yet be chosen from the signal, it keeps what it was fed. Once they are, it measures all of
    that again, so the result is the same as if the user had set those levels.
    """

    def __init__(self, settings: Settings, start_s: float = 0.0) -> None:
        room = settings.nodes + _SPIKES_AT_ONCE
        self._found = Spikes(np.zeros(room), np.zeros(room, np.int64))
        self._kept: list[dict[str, NDArray[Any]]] | None = [] if settings.level_groups else None
        self._kept_bytes = 0
        super().__init__(settings, 1, start_s)

    def _begin(self, settings: Settings) -> None:
        super()._begin(settings)
        self._block = Table(Block).fill(
            tally=self.tally,
            nodes=Table(Node, settings.nodes),
            found_s=self._found.time_s,
            found_node=self._found.node,
            listed=np.zeros(settings.nodes),
        )

    def _observe(self, arrays: dict[str, NDArray[Any]]) -> Spikes:
        block, time_s, found = self._block.fill(**arrays, row=0, given=0), arrays["time_s"], []
        while (row := block["row"][0]) < len(time_s):
            if time_s[row] >= self.until_s:
                self.close_spans(float(time_s[row]))
            observe_block(block.fill(until_s=self.until_s, found=0))
            found.append(self._found.rows(slice(block["found"][0])))
        spikes = joined(found)
        return spikes.rows(np.argsort(spikes.time_s, kind="stable"))

    def _adopt_levels(self, look_now: bool) -> None:
        """Measure the kept samples again, if levels have been chosen since they were measured."""
        while (levels := self.better_levels(look_now)) is not None and self._kept is not None:
            loop_errors = self.loop_errors
            self._begin(replace(self.settings, chosen_levels=levels))
            self.loop_errors = loop_errors
            for arrays in self._kept:
                self._observe(arrays)

    def _keep(self, arrays: dict[str, NDArray[Any]]) -> None:
        """Keep the samples until every node has had a spike, or until they take too much memory."""
        if self._kept is None:
            return
        self._kept.append({name: values.copy() for name, values in arrays.items()})
        self._kept_bytes += sum(values.nbytes for values in arrays.values()) + _BYTES_PER_BLOCK
        is_full = self._kept_bytes > _MOST_KEPT_BYTES
        self._adopt_levels(look_now=is_full)
        spikes = self._so_far()["spikes"]
        if is_full or all(spikes[nodes].all() for nodes in self.settings.level_groups):
            self._kept = None

    def feed(
        self,
        time_s: Floats,
        u: NDArray[np.float32],
        v: NDArray[np.float32] | None = None,
        flags: NDArray[np.generic] | None = None,
        given: Spikes = NO_SPIKES,
    ) -> Spikes:
        """Measure the samples, and return their spikes. The `given` spikes count too, for samples too sparse."""
        arrays: dict[str, NDArray[Any]] = {
            "time_s": np.ascontiguousarray(time_s, np.float64),
            "u": np.ascontiguousarray(u, np.float32),
            "v": np.ascontiguousarray(u[:0] if v is None else v, np.float32),
            "flags": np.ascontiguousarray(np.zeros(len(time_s)) if flags is None else flags, np.uint32),
            "given_s": np.ascontiguousarray(given.time_s),
            "given_node": np.ascontiguousarray(given.node),
        }
        spikes = self._observe(arrays)
        if len(time_s):
            self._keep(arrays)
        return spikes

    def feed_audits(self, time_s: Floats, audits: NDArray[np.floating]) -> None:
        """Add the loop's sums of its own errors, as ticks × AUDITED."""
        measured = time_s >= self.began_s - self.settings.step_s / 2
        for rows, counts in ((~measured, False), (measured, True)):
            if rows.any():
                self.loop_errors.add(combined(audits[rows], np.zeros(1, np.int64)).T, counts)

    def feed_shared(self, time_s: Floats, read: Callable[[str], NDArray[np.float32]]) -> None:
        """Add the variables of [shared]. `read` gives the samples of a recorded signal at these times."""
        if signals := self.settings.shared_signals.values():
            measured = time_s >= self.began_s - self.settings.step_s / 2
            self.shared.add_samples(np.hstack([*map(read, signals)]), measured)

    def feed_frames(self, frames: Frames, rate_hz: float) -> Spikes:
        self.feed_audits(frames.ticks / rate_hz, frames.audits)
        self.feed_shared(frames.ticks / rate_hz, frames.__getitem__)
        v = frames["v"] if "v" in frames.columns else None
        resets = NO_SPIKES
        if nodes := self.settings.reset_nodes:
            row, column = np.nonzero(ages := frames["spike"][:, nodes].astype(float))
            resets = Spikes((frames.ticks[row] + 1 - ages[row, column]) / rate_hz, np.array(nodes)[column])
            resets = resets.rows(np.argsort(resets.time_s, kind="stable"))
        return self.feed(frames.ticks / rate_hz, frames["u"], v, frames["flags"][:, 0], resets)

    def measures(self) -> Measures:
        self._adopt_levels(look_now=True)
        return super().measures()


def warm_up(plan: Plan) -> None:
    """Compile now all that measuring this experiment needs, so that no reader of the loop's ring starts late."""
    time_s, needs = np.arange(0, 20, 0.1), Settings.of(plan)

    def measure(u: Floats, **extras: Any) -> None:
        nodes = u.shape[1]
        meter = SampleMeter(Settings({"": range(nodes)}, 0.0, [-1.0] * nodes, 0.1, 1.0, 40.0, **extras))
        meter.feed(time_s, u.astype(np.float32))
        meter.measures()

    # Nodes that drift apart reach all the rules for regimes.
    waves = 2 * np.sin(2 * np.pi * time_s[:, None] * np.linspace(1, 1.5, 10))
    measure(waves, spectrum_step_s=0.1, stages_s=[(0.0, 0.0, 20.0)])
    if needs.any_waveform:
        measure(waves[:, :1] + 5, any_waveform=True, level_groups=[[0]])
    if needs.drives:
        measure(waves[:, :1], drives=[PeriodicDrive(0.0, np.ones(1))])
    peaks(np.zeros((1, 1), np.float32), 1)
