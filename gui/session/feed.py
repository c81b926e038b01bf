"""The source from which the views draw. A run and a file have the same interface."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labrig.analysis.arrays import Floats
from labrig.analysis.meter import Window
from labrig.config.plan import Plan
from labrig.config.rig import Channel
from labrig.control.run import Run
from labrig.guard.run_events import Event
from labrig.loop.ring import Ring
from labrig.recording.base import Recording
from labrig.recording.settings_at import as_begun, settings_at

from ..kit.beam import compile_beam
from ..kit.theme import node_colours
from .event_index import Timeline
from .ring_samples import RingSamples, Thinned, compile_thinning


@dataclass(frozen=True)
class Picture:
    """The span of samples that is on the screen. The time axis counts from `origin_s`."""

    samples: Recording
    start_s: float
    stop_s: float
    origin_s: float = 0.0


def compile_drawing() -> None:
    """Compile the drawing code. Call this on a worker's thread, so that the first frame does not wait for it."""
    compile_beam()
    compile_thinning()


def caption_of(title: str, simulated: bool) -> str:
    """Return the caption that is drawn on the screen itself, so that an exported picture has it too."""
    words = ["SIMULATED" if simulated else "", " ".join(title.split())[:64]]
    return "  ·  ".join(filter(None, words))


class TraceFeed(ABC):
    """A source of traces. `plan` is that of the run as it began, or None for another program's file."""

    live = False
    longest_step_s = 0.0  # that is no break, where samples are uneven by nature

    def __init__(self, plan: Plan | None, layers: dict[str, range], names: list[str], caption: str) -> None:
        self.plan, self.layers, self.names, self.caption = plan, layers, names, caption
        self.colours = node_colours(layers)
        self.signals, self.unit = ["u", "K"], "V"
        self._timeline = Timeline()
        self._scales: dict[str, Floats] = {}
        self.software: set[int] = set()  # nodes that have no pins, and so no volts
        if plan:
            self.software = {*np.flatnonzero(plan.is_software).tolist()}
            wired = {node: plan.rig.channel_of(at) for at, node in enumerate(plan.wired.tolist())}
            channels = [wired.get(node, Channel()) for node in range(plan.nodes)]
            self._scales = {
                "u": np.array([(each.ai_scale, each.ai_offset_v) for each in channels]).T,
                "K": np.array([(each.ao_scale, each.ao_offset_v) for each in channels]).T,
            }

    def scale_of(self, signal: str, nodes: list[int]) -> tuple[Floats, Floats]:
        """Return the volts per unit, and the offset in volts, at the card's pins."""
        if signal not in self._scales:
            return np.ones(len(nodes)), np.zeros(len(nodes))
        scale, offset = self._scales[signal]
        return scale[nodes], offset[nodes]

    def volts(self, signal: str, values: NDArray[Any], nodes: list[int]) -> Floats:
        """Return these nodes' columns in volts, as they are at the card's pins."""
        scale, offset = self.scale_of(signal, nodes)
        return np.asarray(values[:, nodes] * scale + offset)

    def use_model_units(self) -> None:
        self._scales, self.unit = {}, ""

    def unit_of(self, node: int) -> str:
        return "" if node in self.software else self.unit

    def name_of(self, signal: str, node: int) -> str:
        return f"{signal}{self.names[node]}" if self.plan else self.names[node]

    @abstractmethod
    def recent(self) -> Recording:
        """Return all the samples that are kept."""

    def spikes(self, start_s: float, stop_s: float) -> list[Floats]:
        return self.recent().spikes(start_s, stop_s)

    def gaps(self, start_s: float, stop_s: float) -> Floats:
        return self.recent().gaps(start_s, stop_s)

    @property
    def spikes_until_s(self) -> float:
        return math.inf

    def logged(self) -> list[Event]:
        return []

    @property
    def timeline(self) -> Timeline:
        return self._timeline.take(self.logged())

    def network_at(self, time_s: float) -> tuple[Plan | None, bool]:
        """Return the plan with the knobs as they stood at this time, and whether the coupling was on."""
        if not self.plan:
            return None, True
        return settings_at(self.plan, self.timeline.changes, round(time_s * self.plan.rig.rate))

    def windows(self) -> list[Window]:
        return []


class RingFeed(TraceFeed):
    """A feed of a loop's samples alone, with no spikes and no events."""

    live = True
    plan: Plan

    def __init__(self, plan: Plan, ring: Ring, timing: Callable[[], dict[str, Any]]) -> None:
        """`timing` is a function that returns the `timing` of a summary."""
        names = [str(node + 1) for node in range(plan.nodes)]
        super().__init__(plan, plan.layers, names, caption_of(plan.title, plan.rig.simulated))
        self._ring, self.timing = ring, timing
        self._thinned: dict[str, Thinned] = {}

    @property
    def time_s(self) -> float:
        return int(self._ring.gauges["tick"][0]) / self.plan.rig.rate

    def recent(self) -> RingSamples:
        return RingSamples(self._ring, self.plan, self.names, self._thinned)


class RunFeed(RingFeed):
    def __init__(self, run: Run) -> None:
        super().__init__(run.plan, run.ring, lambda: run.summary().timing)
        self.run = run

    def now(self) -> tuple[Plan, bool]:
        """Return the plan with the knobs as they stand now, and whether the coupling is on."""
        return settings_at(self.plan, self.timeline.changes, round(self.time_s * self.plan.rig.rate))

    def spikes(self, start_s: float, stop_s: float) -> list[Floats]:
        return [times[times <= stop_s] for times in self.run.spikes(start_s)]

    def gaps(self, start_s: float, stop_s: float) -> Floats:
        return self.run.gaps()

    @property
    def spikes_until_s(self) -> float:
        return self.run.spikes_until_s

    def logged(self) -> list[Event]:
        return self.run.events

    def windows(self) -> list[Window]:
        return self.run.windows()


class FileFeed(TraceFeed):
    def __init__(self, recording: Recording, plan: Plan | None) -> None:
        caption = caption_of(recording.title or recording.path.name, recording.simulated)
        if plan:
            plan = as_begun(plan, recording)
        super().__init__(plan, recording.layers, recording.names, caption)
        self._recording = recording
        if not plan:
            self.longest_step_s = recording._settings.longest_step_s
            self.signals, self.unit = ["u"], recording.unit if len(recording.unit) < 6 else ""

    def recent(self) -> Recording:
        return self._recording

    def logged(self) -> list[Event]:
        return self._recording.events
