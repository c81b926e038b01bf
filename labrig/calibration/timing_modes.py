"""Which of a rig's timing modes to use, and at what rate."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..config.plan import Plan
from ..watcher import Watcher
from .rate_check import RATES_HZ, RateTrial, search, try_rate

_AMPLE_TICKS_PER_TU = 50  # A higher rate adds little but data and crosstalk.
_UNCLOCKED_GAIN = 2  # Samples that jitter are worth it only for more than this many times the rate.


def ample_rate_hz(plan: Plan) -> float:
    """Return the highest rate that is advised. It is never below the rig's own."""
    ample_hz = 1.001 * _AMPLE_TICKS_PER_TU / plan.time_unit_s
    return max([plan.rig.rate, *(rate for rate in RATES_HZ if rate <= ample_hz)])


@dataclass(frozen=True)
class TimingMode:
    timing: str  # It is spelled as in a rig file.
    trials: list[RateTrial]  # The first is at the rig's own rate.
    ample_hz: float

    @property
    def best(self) -> RateTrial | None:
        usable = (each for each in self.trials if each.held and each.asked_hz <= self.ample_hz)
        return max(usable, key=lambda each: each.asked_hz, default=None)


def try_mode(
    plan: Plan, timing: str, searching: bool, watcher: Watcher, known: list[RateTrial]
) -> TimingMode:
    """Try one timing mode. `known` has the trials of it that have been made already, if any."""
    keys = {"timing": timing, "latency_ticks": plan.rig.latency}
    ample_hz, plan = ample_rate_hz(plan), replace(plan, rig=plan.rig.model_copy(update=keys))
    trials = list(known) or [try_rate(plan, watcher, tolerant=True)]
    if searching and not known:
        trials += search(plan, trials[0], watcher, ample_hz)
    leapt = any(each.held and each.asked_hz > ample_hz for each in trials)
    if leapt and all(each.asked_hz != ample_hz for each in trials):
        trials.append(try_rate(plan.at_rate(ample_hz), watcher, tolerant=True))
    return TimingMode(timing, trials, ample_hz)


def best_trial(modes: Iterable[TimingMode]) -> RateTrial | None:
    """Return the trial with the highest rate. At equal rates the first mode wins, since it is the steadiest."""
    held = [mode.best for mode in modes if mode.best]
    return max(held, key=lambda each: each.asked_hz / (1 if each.clocked else _UNCLOCKED_GAIN), default=None)
