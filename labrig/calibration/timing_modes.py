"""Which of a rig's timing modes to use, and at what rate."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..config.plan import Plan
from ..watcher import Watcher
from .rate_check import RATES_HZ, Trial, search, try_rate

_AMPLE_TICKS_PER_TU = 50  # a higher rate adds little but data and crosstalk
_UNCLOCKED_GAIN = 2  # samples that jitter are worth it only for more than this many times the rate


def ample_rate_hz(plan: Plan) -> float:
    """The highest that is advised. Never below the rig's own."""
    ample_hz = 1.001 * _AMPLE_TICKS_PER_TU / plan.time_unit_s
    return max([plan.rig.rate, *(rate for rate in RATES_HZ if rate <= ample_hz)])


@dataclass(frozen=True)
class Mode:
    timing: str  # as the rig file has it
    trials: list[Trial]  # the first is at the rig's own rate
    ample_hz: float

    @property
    def best(self) -> Trial | None:
        usable = (each for each in self.trials if each.held and each.asked_hz <= self.ample_hz)
        return max(usable, key=lambda each: each.asked_hz, default=None)


def try_mode(plan: Plan, timing: str, searching: bool, watcher: Watcher, known: list[Trial]) -> Mode:
    """`known` are the trials of this mode that have been made already, if any."""
    keys = {"timing": timing, "latency_ticks": plan.rig.latency}
    ample_hz, plan = ample_rate_hz(plan), replace(plan, rig=plan.rig.model_copy(update=keys))
    trials = list(known) or [try_rate(plan, watcher, tolerant=True)]
    if searching and not known:
        trials += search(plan, trials[0], watcher, ample_hz)
    leapt = any(each.held and each.asked_hz > ample_hz for each in trials)
    if leapt and all(each.asked_hz != ample_hz for each in trials):
        trials.append(try_rate(plan.at_rate(ample_hz), watcher, tolerant=True))
    return Mode(timing, trials, ample_hz)


def best_trial(modes: Iterable[Mode]) -> Trial | None:
    """The highest rate; of equal ones, the first mode's, which is the steadiest."""
    held = [mode.best for mode in modes if mode.best]
    return max(held, key=lambda each: each.asked_hz / (1 if each.clocked else _UNCLOCKED_GAIN), default=None)
