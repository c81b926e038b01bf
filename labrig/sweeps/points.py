"""The results of finished trials, and the interface of every way of running them.

A member is one trial of one point. Members are numbered from 0, with the trials of a point next to each other.
"""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Measures
from ..analysis.measures import MEASURES
from ..config.plan import Plan
from ..guard.doubts import DIVERGED
from ..guard.evidence import Evidence
from ..guard.run_events import Event
from ..guard.verdict import codes_by_lane, verdict_of
from ..loop.backend import Timing
from .final_states import Finals, as_stored

Members = NDArray[np.int64]
TRACED = ("u", "K")
SPIKE_TIMES = (
    "spike_time_s"  # for each trial, nodes × KEPT_SPIKES, with the latest last and NaN before the earliest
)
KEPT_SPIKES = 64
CODES = "doubt_codes"  # for each trial, a tuple of the codes of its doubts; a JSON list in the file
MISSING: dict[type, Any] = {float: math.nan, int: -1, str: ""}
_STILL_TRUE = ("ticks", "trouble_ticks", "trouble_onset_s", "growing_range")  # of a trial that diverged


@dataclass(frozen=True)
class Finished:
    """The results of some members."""

    members: Members  # ascending
    values: Measures  # each measure, the verdict, the final states and any traces: members × its dimensions
    outdated: Members | None = None  # members whose earlier results this one makes void
    notice: str = ""  # what the user should know about how they were run


def trace_rows(plan: Plan) -> int:
    """Return the number of samples in the traces of one trial."""
    return -(-plan.ticks // plan.record_every)


def blank_traces(plan: Plan, wanted: bool) -> dict[str, NDArray[np.float32]]:
    shape = (plan.lanes, trace_rows(plan), plan.nodes)
    return {name: np.full(shape, np.nan, np.float32) for name in TRACED if wanted}


def finish(
    plan: Plan,
    measures: Measures,
    traces: dict[str, NDArray[np.float32]],
    finals: Finals,
    repeats: int = 0,
    reported: Sequence[str] = (),
    events: Sequence[Event] = (),
) -> Finished:
    """Judge the trials in the plan's lanes, and blank the measures of those that diverged."""
    assert plan.members is not None
    found = codes_by_lane(Evidence.of_trials(plan, measures, reported, events))
    diverged = np.array([DIVERGED in each for each in found])
    codes = np.fromiter(((DIVERGED,) if DIVERGED in each else each for each in found), object)
    verdict = np.array([verdict_of(each) for each in codes], object)
    for name in measures.keys() - _STILL_TRUE:
        measures[name][diverged] = MISSING[MEASURES[name].kind if name in MEASURES else float]
    members, lanes = np.unique(plan.members, return_index=True)  # a lone member runs twice, to fill a batch
    values = {
        **measures,
        **traces,
        **as_stored(plan, finals, diverged),
        "verdict": verdict,
        CODES: codes,
        "repeats": np.full(len(verdict), repeats),
    }
    return Finished(members, {name: value[lanes] for name, value in values.items()})


class Source(ABC):
    """Where a sweep's members are run. `plan` has the true rate once `open` has returned."""

    def __init__(self, plan: Plan, traces: bool, stopping: threading.Event) -> None:
        self.plan, self._traces, self._stopping = plan, traces, stopping

    @abstractmethod
    def open(self) -> Timing:
        """Get ready to run, and return the rig's timing. No output is enabled yet."""

    @abstractmethod
    def run(self, done: NDArray[np.bool_]) -> Iterator[Finished]:
        """Yield at least the members that are not yet done, in any order, until `stopping` is set."""

    def interrupt(self) -> None:  # noqa: B027
        """Do what must not wait until `run` notices that `stopping` is set. Any thread may call it."""

    @abstractmethod
    def close(self) -> None: ...
