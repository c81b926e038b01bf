"""All that is known of a run, or of several trials side by side, in the form in which doubts examine it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Measures
from ..analysis.measures import MEASURES
from ..analysis.regimes.switches import Disturbance
from ..analysis.settings import Settings
from ..config.plan import Floats, Plan
from ..config.protocol import ProtocolMoment, moments
from ..realtime.flags import NAMES
from .run_events import Event

Figure = Callable[[Plan], Any]  # gives one number for each lane of a plan without steps


@dataclass(frozen=True)
class Evidence:
    """`evidence["R"]` is a measure, as lanes × its dimensions.

    A measure that is not known is NaN, with which every comparison is false. So before a run, when none is
    known, exactly those doubts hold that follow from the settings alone.
    """

    known_plan: Plan | None  # None for another program's file
    measures: Measures
    known_settings: Settings | None = None  # None if the samples were measured as the plan says
    status: str = "running"
    span_s: float = math.nan  # the time that would have been measured, had there been no gap
    turned: Sequence[ProtocolMoment] = ()  # further settings, which the user made by hand during the run
    events: Sequence[Event] = ()
    disturbances: Sequence[Disturbance] = ()  # known only for a single run
    reported: Sequence[str] = ()  # the backend's own warnings that numbers are wrong
    live_rate_hz: float = 0.0  # for a file that is measured again: the highest rate that the run itself saw

    @classmethod
    def of_trials(
        cls, plan: Plan, measures: Measures, reported: Sequence[str] = (), events: Sequence[Event] = ()
    ) -> Self:
        """Gather the evidence on trials of a sweep, which run to their end with no change by hand."""
        span_s = (plan.duration_tu - plan.settle_tu) * plan.time_unit_s
        return cls(plan, measures, status="completed", span_s=span_s, reported=reported, events=events)

    @property
    def plan(self) -> Plan:
        assert self.known_plan, "A doubt that is marked `of_samples` must not use the plan."
        return self.known_plan

    @property
    def lanes(self) -> int:
        return self.known_plan.lanes if self.known_plan else 1

    @cached_property
    def settings(self) -> Settings:
        return self.known_settings or Settings.of(self.plan)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self.measures:
            return self.measures[name]
        sizes = {"node": self.plan.nodes, "trouble": len(NAMES)}
        return np.full((self.lanes, *(sizes.get(each, 1) for each in MEASURES[name].dimensions)), np.nan)

    @cached_property
    def moments(self) -> list[ProtocolMoment]:
        """Every setting that the run had: at its start, at its steps, and after turns of a knob."""
        return [*moments(self.plan), *self.turned]

    def largest(self, figure: Figure) -> Floats:
        """Return each lane's largest value of the figure, over all the settings that the run had."""
        return np.asarray(np.max([figure(moment.plan) for moment in self.moments], axis=0))

    def where_largest(self, figure: Figure) -> ProtocolMoment:
        """Return the first setting at which the figure has its largest value, in any lane."""
        return max(self.moments, key=lambda moment: float(np.max(figure(moment.plan))))

    def ticks_with(self, flag: str) -> NDArray[Any]:
        """Return the number of ticks that had this per-tick flag, in each lane."""
        return self["trouble_ticks"][:, [*NAMES.values()].index(flag)]

    def share_with(self, flag: str) -> Floats:
        """Return the same as a share of all ticks, the missed ones included."""
        return np.asarray(self.ticks_with(flag) / np.maximum(self["ticks"] + self.ticks_with("missed"), 1))

    def how_often(self, flag: str) -> str:
        """Return words such as "12 ticks (0.3 %), first at 0.5 s", for the lane with the most such ticks."""
        lane = int(self.ticks_with(flag).argmax())
        count, percent = int(self.ticks_with(flag)[lane]), 100 * self.share_with(flag)[lane]
        return f"{count:,} {'tick' if count == 1 else 'ticks'} ({percent:.3g} %), {self.onset(flag)}"

    def onset(self, flag: str) -> str:
        """Return words such as "first at 0.5 s"."""
        onsets_s = self["trouble_onset_s"][:, [*NAMES.values()].index(flag)]
        return f"first at {np.fmin.reduce(onsets_s):.6g} s"


def highest(values: Any) -> float:
    """Return the highest of the values that are known, or NaN if none is."""
    return float(np.fmax.reduce(np.ravel(values)))


def placed(moment: ProtocolMoment, sentence: str) -> str:
    """Begin the sentence with the step or the time at which this setting held, unless that is the start."""
    return f"{moment.place.capitalize()}: {sentence}" if moment.place else sentence


def named_nodes(chosen: NDArray[np.bool_], most: int = 8) -> str:
    """Return "node 2" or "nodes 1, 3" for the nodes that are chosen in any lane of lanes × nodes."""
    numbers = [str(node + 1) for node in np.flatnonzero(chosen.any(axis=0))]
    listed = ", ".join(numbers[:most]) + (" and others" if numbers[most:] else "")
    return f"nodes {listed}" if numbers[1:] else f"node {listed}"
